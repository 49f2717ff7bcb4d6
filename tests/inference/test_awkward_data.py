"""Small inputs on which mortality software is known to fail. An unconverged fit fails these tests by its warning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesmort as bm
from tests import support
from tests.support import fit, grid_data, grid_frame, true_rate

from_frame = bm.MortalityData.from_frame


def median_rates(fitted):
    return fitted.rates.median(("chain", "draw"))


def yearly_trend(fitted):
    return float(fitted.idata["posterior"]["drift"].mean()) / len(fitted.data.ages)


@pytest.mark.parametrize("model", support.MODELS)
def test_zero_fractional_and_missing_cells(model):
    frame = grid_frame()
    frame.loc[frame.year.between(2006, 2008), "deaths"] = np.nan
    frame.loc[0, "exposure"] = np.nan
    frame.loc[1:5, ["deaths", "exposure"]] = [[0, 0], [0, 80], [12.37, 1000], [0.5, 40], [0.9, 60]]
    fitted = fit(model(), from_frame(frame.drop(index=20)))
    assert "117 cells fitted, 33 missing" in repr(fitted)
    assert {0, 0.5, 0.9, 12.37} <= set(fitted.idata["observed_data"]["deaths"].to_numpy())
    assert_allclose(median_rates(fitted), true_rate(fitted.rates.age, fitted.rates.year), rtol=0.1)


@pytest.mark.parametrize("model", support.MODELS)
def test_a_tiny_population_with_an_age_without_deaths(model):
    frame = grid_frame(exposure=50.0)
    frame.loc[frame.age == 63, "deaths"] = 0
    with pytest.warns(bm.DataWarning, match="No deaths in any year at age 63"):
        fitted = fit(model(), from_frame(frame))
    assert fitted.diagnostics.converged
    assert np.isfinite(np.log(fitted.forecast(40).rates)).all()


def test_an_age_without_data_is_interpolated_with_a_warning():
    with pytest.warns(bm.DataWarning, match="No data at age 63"):
        fitted = fit(bm.LeeCarter(), from_frame(grid_frame().query("age != 63")))
    assert float(median_rates(fitted).sel(age=63, year=2007)) == pytest.approx(true_rate(63, 2007), rel=0.1)


@pytest.mark.parametrize("years", [[2000, 2001, *range(2008, 2016)], range(1960, 2011, 5)])
def test_drift_is_per_calendar_year_across_gaps(years):
    fitted = fit(bm.LeeCarter(), grid_data(years=years, exposure=1e6))
    assert yearly_trend(fitted) == pytest.approx(-0.02, rel=0.03)
    assert list(fitted.forecast(2).years) == [years[-1] + 1, years[-1] + 2]


def test_abridged_ages_give_the_life_expectancy_of_single_ages():
    frame = bm.example(sex="female").select(years=(1995, 2012))._grid.to_dataframe().reset_index()
    frame["age"] = [
        "0" if x == 0 else "1-4" if x < 5 else "95+" if x >= 95 else f"{x - x % 5}-{x - x % 5 + 4}" for x in frame.age
    ]
    grouped = from_frame(frame.groupby(["age", "year"], as_index=False).sum())
    single = bm.example(sex="female")._crude_rates().sel(year=2005)
    forecast = fit(bm.LeeCarter(), grouped).forecast(10)
    expected = bm.LifeTable.from_rates(single, single.age).life_expectancy()
    assert float(forecast.life_expectancy(0, 2005).median()) == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_an_age_that_worsens_has_a_negative_loading(seed):
    data = grid_data(rate=lambda age, year: true_rate(age, year) * np.exp(0.05 * (age == 64) * (year - 2000)))
    posterior = fit(bm.LeeCarter(), data, random_seed=seed).idata["posterior"]
    assert list(np.sign(posterior["loading"].median(("chain", "draw")))) == [1, 1, 1, 1, -1, 1, 1, 1, 1, 1]
    assert (posterior["loading"].sel(age=64) < 0).mean() > 0.99
    assert_allclose(posterior["loading"].sum("age"), 1)
    assert_allclose(posterior["period"].sum("year"), 0, atol=1e-10)


def test_renshaw_haberman_forecasts_agree_across_seeds():
    first, *others = (
        np.log(fit(bm.RenshawHaberman(), grid_data(), random_seed=seed).forecast(20).rates.isel(year=-1, age=[0, 9]))
        for seed in range(5)
    )
    for other in others:
        support.assert_close_in_mean(first, other)


def test_a_replaced_prior_moves_the_posterior_even_if_it_excludes_the_starting_values():
    priors = {
        "drift": bm.Prior("Uniform", lower=0.1, upper=0.11),
        "volatility": bm.Prior("LogNormal", mu=0, sigma=0.01),
        "level": bm.Prior("Normal", mu=-4, sigma=2),
    }
    posterior = fit(bm.LeeCarter(priors=priors), grid_data()).idata["posterior"]
    assert float(posterior["drift"].mean()) == pytest.approx(0.105, abs=0.001)
    assert float(posterior["volatility"].mean()) == pytest.approx(1, abs=0.01)
