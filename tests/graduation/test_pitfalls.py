"""Inputs that could give a wrong table without a word."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesmort as bm
from bayesmort import graduation as g
from tests.graduation.support import AGES, STANDARD, age_data, exact, simulated, true_rates


def read(tmp_path, text, reader=g.read_ages, **options):
    (tmp_path / "table.csv").write_text(text)
    return reader(tmp_path / "table.csv", **options)


def five_year_groups():
    """Give the stationary population of the standard table."""
    table = g.GivenTable(table=STANDARD).fit(simulated()).life_table().to_frame().loc[60:89]
    sums = table.groupby(table.index // 5 * 5).sum()
    return age_data(sums.index, sums["d"].to_numpy(), sums["L"].to_numpy())


def test_lives_are_an_exposure_only_alone_and_by_single_ages(tmp_path):
    with pytest.raises(bm.DataError, match="those who enter it"):
        read(tmp_path, "age,lives,deaths\n60-64,1000,50\n65-69,950,70\n70-74,880,100\n")
    text = "age,lives,exposure,deaths\n60,140,100,2\n61,140,100,2\n62,140,100,2\n"
    assert list(read(tmp_path, text).with_exposure_type("initial").exposure) == [101] * 3
    with pytest.raises(bm.DataError, match="must lie between"):
        read(tmp_path, text.replace("lives", "initial_exposure"))


def test_measured_initial_exposure_is_kept_from_a_frame_and_a_dataset():
    frame = pd.DataFrame({"age": [60, 61, 62], "deaths": 10, "exposure": 100, "initial_exposure": 108})
    assert list(g.AgeData.from_frame(frame).with_exposure_type("initial").exposure) == [108] * 3
    ones = xr.DataArray(np.ones((4, 4)), {"age": range(4), "year": range(4)})
    surface = xr.Dataset({"deaths": ones, "exposure": 9 * ones}, attrs={"exposure_type": "initial"})
    assert g.WhittakerHenderson(smoothing=1).fit_surface(surface).attrs["rate"] == "q"


def test_a_table_fits_its_own_population_in_groups():
    with pytest.warns(bm.DataWarning, match="Life expectancies run low"):
        result = g.GivenTable(table=STANDARD).fit(five_year_groups())
    np.testing.assert_allclose(result.graduated, result.crude)


def test_invented_single_ages_are_not_tested():
    with pytest.warns(bm.DataWarning, match="do not apply"):
        tests = g.SmoothJunction().fit(five_year_groups()).tests
    assert list(tests["statistic"].dropna().index) == ["smoothness", "actual_over_expected"]


def test_ages_that_may_be_uneven_groups_are_refused():
    with pytest.raises(bm.DataError, match="unevenly spaced"):
        age_data([60, 65, 70, 80, 85], 5, 100)
    deaths = np.where(np.arange(60, 71) % 5 == 0, 5.0, np.nan)
    with pytest.raises(bm.DataError, match="No two ages are adjacent"):
        age_data(range(60, 71), deaths, 20 * deaths)


def test_a_graduation_of_m_is_converted_when_it_serves_as_a_table():
    result = g.Law("gompertz").fit(simulated())
    np.testing.assert_allclose(g.GivenTable(table=result).fit(simulated()).graduated, result.graduated)


def test_a_standards_open_group_is_no_single_age(tmp_path):
    assert list(read(tmp_path, "age,mx\n83,0.05\n84,0.06\n85+,0.17\n", g.read_standard).index) == [83, 84]


def test_a_fit_that_misses_the_total_deaths_is_warned_of():
    with pytest.warns(bm.DataWarning, match="the level is off"):
        g.Law("de-moivre", estimator="least_squares").fit(simulated())


@pytest.mark.parametrize("factor", [0.5, 20])
def test_wild_rates_at_old_ages_are_warned_of(factor):
    with pytest.warns(bm.DataWarning, match="rates at age 90 fall steeply or pass"):
        g.Kernel(bandwidth=0.1).fit(exact(true_rates() * np.where(AGES == 90, factor, 1)))
