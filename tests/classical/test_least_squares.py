import numpy as np
import pytest
from scipy.special import logit, xlogy

import bayesmort as bm
from bayesmort.classical import LeastSquares, MaximumLikelihood
from tests.support import grid_data, true_rate


def test_lee_carter_is_the_svd(danes):
    logs = np.log(danes.deaths / danes.exposure).values
    left, sizes, right = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))
    fit = LeastSquares(bm.LeeCarter()).fit(danes)
    np.testing.assert_allclose(fit.parameters["level"], logs.mean(axis=1))
    np.testing.assert_allclose(fit.parameters["loading"], left[:, 0] / left[:, 0].sum())
    np.testing.assert_allclose(fit.parameters["period"], right[0] * sizes[0] * left[:, 0].sum())
    assert fit.variance_explained == pytest.approx(sizes[0] ** 2 / (sizes**2).sum())
    assert "SVD" in repr(fit)


def test_weighted_lee_carter_is_gnms(danes):
    fit = LeastSquares(bm.LeeCarter(), weights="deaths").fit(danes)
    errors = np.log(danes.deaths / danes.exposure / fit.rates)
    assert (danes.deaths * errors**2).sum() == pytest.approx(1104.69488, abs=1e-4)


def test_cbd_is_a_line_through_each_year(danes):
    slopes, levels = np.polyfit(danes.ages - 77, logit(danes.deaths / danes.initial_exposure), 1)
    found = LeastSquares(bm.CBD()).fit(danes).parameters
    np.testing.assert_allclose([found["period_1"], found["period_2"]], [levels, slopes])


def test_each_adjustment_meets_its_equation(danes):
    def adjusted(kind, **options):
        fit = LeastSquares(bm.LeeCarter(), adjustment=kind, **options).fit(danes)
        assert fit.parameters["period"].sum() == pytest.approx(0, abs=1e-9)
        return fit.rates[0, 0], fit.parameters["loading"]

    def years_lived(rates):
        rates = rates.sel(age=slice(70, None))
        return (np.exp(rates - rates.cumsum("age")) * -np.expm1(-rates) / rates).sum("age")

    np.testing.assert_allclose((adjusted("deaths")[0] * danes.exposure).sum("age"), danes.deaths.sum("age"))
    rates = adjusted("life_expectancy", adjustment_age=70)[0]
    np.testing.assert_allclose(years_lived(rates), years_lived(danes.deaths / danes.exposure))
    rates, loading = adjusted("deviance")
    means = [rates * danes.exposure * np.exp(loading * shift) for shift in (0, -1e-3, 1e-3)]
    best, *others = ((mean - danes.deaths * np.log(mean)).sum("age") for mean in means)
    assert (best < np.minimum(*others)).all()


def test_lee_miller_meets_complete_life_expectancy_and_starts_from_observed_rates():
    data = bm.example(sex="female").select(ages=(40, 99))
    crude = data.deaths / data.exposure
    method = LeastSquares(bm.LeeCarter(), adjustment="life_expectancy", jump_off="observed", intervals="none")
    fit = method.fit(data)
    observed = bm.LifeTable.from_rates(crude.sel(year=1990).values, data.ages).life_expectancy()
    assert fit.forecast(1).life_expectancy(40, 1990).item() == pytest.approx(observed)
    step = np.exp(fit.parameters["loading"] * fit.parameters["drift"])
    np.testing.assert_allclose(fit.forecast(1).rates.squeeze(), crude.sel(year=2012) * step)
    np.testing.assert_allclose(fit.forecast(1, jump_off="fitted").rates.squeeze(), fit.rates[0, 0, :, -1] * step)


@pytest.mark.parametrize("rule", ["deviance_ratio", "r_squared"])
def test_fitting_period_starts_after_a_change_of_trend(rule):
    data = grid_data(years=range(1975, 2015), exposure=1e6, rate=lambda x, t: true_rate(x, np.maximum(t, 1987)))
    fit = MaximumLikelihood(bm.LeeCarter(), fitting_period=rule).fit(data)
    assert 1987 <= fit.data.years[0] <= 1995
    assert fit.parameters["drift"] == pytest.approx(-0.2, rel=0.02)
    assert fit.parameters[rule].sizes["first_year"] == 21


def test_deviance_ratio_is_booth_maindonald_and_smiths(danes):
    method = LeastSquares(bm.LeeCarter(), adjustment="deviance")
    found, (ages, years) = method.fit(danes).parameters, danes.deaths.shape
    line = found["drift"] * (found["year"] - 1993)
    base, total = (danes.exposure * np.exp(found["level"] + found["loading"] * k) for k in (found["period"], line))
    base, total = ((xlogy(danes.deaths, danes.deaths / mean) - danes.deaths + mean).sum() for mean in (base, total))
    ratios = LeastSquares(bm.LeeCarter(), adjustment="deviance", fitting_period="deviance_ratio").fit(danes).parameters
    expected = (total / (ages * (years - 2))) / (base / ((ages - 1) * (years - 2)))
    assert ratios["deviance_ratio"][0].item() == pytest.approx(expected.item())
