import numpy as np
import pytest
import xarray as xr

import bayesmort as bm
from bayesmort.reporting import write_report
from tests import support

AGES, YEARS = np.arange(60, 80), np.arange(1985, 2015)


def turning_rate(age, year):
    """No improvement until 2000 and 3% a year after it, with one unlucky cohort."""
    return np.exp(-4.4 + 0.09 * (age - 60) - 0.03 * np.maximum(year - 2000, 0) + 0.1 * (year - age == 1930))


@pytest.fixture(scope="module")
def fit():
    return support.fit(bm.DynamicAPC(), support.grid_data(ages=AGES, years=YEARS, exposure=2e5, rate=turning_rate))


def test_a_change_of_trend_and_a_cohort_are_recovered(fit):
    truth, posterior = turning_rate(AGES[:, None], YEARS), fit.idata["posterior"]
    lower, median, upper = fit.rates.quantile([0.025, 0.5, 0.975], ("chain", "draw"))
    assert ((lower < truth) & (truth < upper)).mean() > 0.92
    assert abs(median / truth - 1).mean() < 0.008
    assert float(posterior["latest_drift"].mean()) == pytest.approx(-0.03, abs=0.007)
    cohort = posterior["cohort"].mean(("chain", "draw"))
    assert float(cohort.sel(birth_year=1930) - cohort.sel(birth_year=[1929, 1931]).mean()) == pytest.approx(
        0.1, abs=0.02
    )


def test_the_forecast_follows_the_recent_trend_and_returns_to_the_long_run(fit):
    forecast = fit.forecast(80)
    ahead = forecast.rates.isel(year=slice(5))
    lower, upper = ahead.quantile([0.1, 0.9], ("chain", "draw"))
    truth = turning_rate(AGES[:, None], ahead["year"].to_numpy())
    assert ((lower < truth) & (truth < upper)).all()
    late = np.log(forecast.rates.sel(year=2094) / forecast.rates.sel(year=2074)) / 20
    assert float(late.mean()) == pytest.approx(float(fit.idata["posterior"]["long_run_drift"].mean()), abs=0.001)
    xr.testing.assert_equal(fit.forecast(5).rates, ahead)


def test_fifty_years_on_rates_still_rise_with_age(fit):
    rates = fit.forecast(50).rates.sel(year=2064)
    assert (rates.median(("chain", "draw")).diff("age") > 0).all()
    assert (rates.sel(age=AGES[::5]).diff("age") > 0).all("age").mean() > 0.99


def test_it_is_saved_and_reported(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = bm.load(tmp_path / "fit.nc")
    assert loaded.model == bm.DynamicAPC()
    xr.testing.assert_identical(loaded.forecast(3).deaths(1000), fit.forecast(3).deaths(1000))
    write_report(loaded, tmp_path / "report.html", forecast=loaded.forecast(5))
    assert "returns toward its long-run value" in (tmp_path / "report.html").read_text()
