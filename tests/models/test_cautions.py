import numpy as np
import pytest

import bayesmort as bm
from bayesmort.models._cautions import data_cautions
from bayesmort.models._design import Design
from tests.support import grid_frame


def cautions(frame, **options):
    return " ".join(data_cautions(Design(bm.LeeCarter(**options)._specification, bm.MortalityData.from_frame(frame))))


def scaled(year, factor):
    frame = grid_frame(exposure=100_000.0)
    frame.loc[frame.year == year, "deaths"] *= factor
    return frame


@pytest.mark.parametrize("exposure", [100.0, 1e6])
def test_ordinary_data_raise_none(exposure):
    assert not cautions(grid_frame(exposure=exposure))
    assert not cautions(grid_frame(exposure=exposure, years=range(1960, 2011, 5)))


@pytest.mark.parametrize("factor", [1.2, 0.5])
def test_a_shock_or_an_incomplete_year_is_named_until_it_is_dealt_with(factor):
    assert "jumps by more than 12% into 2014" in cautions(scaled(2014, factor))
    assert not cautions(scaled(2014, factor), shock_years=[2014])
    assert not cautions(scaled(2014, factor), exclude_years=[2014])


def test_a_year_of_zeros_is_refused():
    with pytest.raises(bm.DataError, match="no deaths at all in 2014"):
        bm.LeeCarter().fit(bm.MortalityData.from_frame(scaled(2014, 0)))


def test_empty_last_years_few_years_and_stray_shock_years():
    assert "no data after 2013" in cautions(scaled(2014, np.nan))
    assert "Only 5 ordinary years" in cautions(grid_frame(years=range(2000, 2005)))
    assert "2041 lie outside the data" in cautions(grid_frame(), shock_years=[2041])


@pytest.mark.parametrize(("year", "end"), [(2000, "first"), (2014, "last")])
def test_a_thinly_covered_year_at_either_end_is_named_until_it_is_left_out(year, end):
    frame = grid_frame()
    few_ages = frame[(frame.year != year) | (frame.age < 63)]
    assert f"The {end} year, {year}, has data at 3 ages, against 10" in cautions(few_ages)
    assert not cautions(few_ages, exclude_years=[year])
    assert not cautions(frame[(frame.year != year) | (frame.age < 69)])
    frame.loc[frame.year == year, ["deaths", "exposure"]] /= 4
    assert f"The {end} year, {year}, has exposure for only 25%" in cautions(frame)
