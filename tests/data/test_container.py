import numpy as np
import pandas as pd
import pytest

import bayesmort as bm
from tests.support import grid_data, grid_frame

from_frame = bm.MortalityData.from_frame


def test_rows_land_in_their_cells_whatever_their_order():
    frame = grid_frame()
    data = from_frame(frame.sample(frac=1, random_state=0))
    assert data.deaths.dims == data.exposure.dims == ("age", "year")
    for row in frame.iloc[::17].itertuples():
        assert data.deaths.sel(age=row.age, year=row.year) == row.deaths


def test_data_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        grid_data().deaths.values[0, 0] = 1


def test_central_and_initial_exposure_differ_by_half_the_deaths():
    frame = grid_frame()
    central = from_frame(frame)
    lives = frame.assign(exposure=frame.exposure + frame.deaths / 2)
    for initial in (
        from_frame(lives, exposure_type="initial"),
        from_frame(lives.rename(columns={"exposure": "initial_exposure"})),
    ):
        assert initial.exposure_type == "initial"
        np.testing.assert_allclose(initial.central_exposure, central.exposure)
        np.testing.assert_allclose(central.initial_exposure, initial.exposure)


def test_every_kind_of_missing_cell_is_counted():
    frame = grid_frame()
    frame.loc[frame.year.between(2006, 2008), "deaths"] = np.nan
    frame.loc[0, "exposure"] = np.nan
    frame.loc[1, ["deaths", "exposure"]] = 0
    data = from_frame(frame.drop(index=2))
    assert int((~data.observed).sum()) == 33
    assert "33 missing" in repr(data)


def test_an_absent_year_or_age_is_a_gap_in_the_grid():
    data = from_frame(grid_frame().query("year != 2002 and age != 63"))
    assert list(data.years) == list(range(2000, 2015))
    assert list(data.ages) == list(range(60, 70))
    assert not data.observed.sel(year=2002).any()
    assert not data.observed.sel(age=63).any()


@pytest.mark.parametrize(
    ("labels", "widths"),
    [
        (["0", "1-4", "5-9", "10+"], [1, 4, 5, np.inf]),
        (["< 1 year", "1 to 4", "5\u20139", "10 and over"], [1, 4, 5, np.inf]),
        ([0, 1, 5, 10], [1, 4, 5, 5]),
        ([60, 65, 70, "75+"], [5, 5, 5, np.inf]),
        (["60-64", "70-74"], [5, 5, 5]),
    ],
)
def test_age_groups_get_their_widths(labels, widths):
    frame = pd.DataFrame({"age": labels, "year": 2000, "deaths": 1, "exposure": 100})
    assert list(from_frame(frame).age_widths) == widths


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exposure": 0}, r"row 17: \d+ deaths at age 67 in 2001, but exposure is 0.*--ages 60-66"),
        ({"deaths": -3}, "row 17: deaths of -3 at age 67 in 2001, which cannot be negative"),
        ({"exposure": np.inf}, "row 17: .*inf"),
        ({"age": 66}, "row 17: age 66 in 2001 is given twice.*row 16"),
        ({"age": 66.5}, "row 17: cannot read the age '66.5'"),
        ({"age": 670}, "cannot read the age"),
        ({"age": "67-69"}, "overlaps"),
        ({"year": 20019}, "row 17: the year 20019 is far from the others"),
        ({"year": np.nan}, "cannot read the year"),
        ({"deaths": "many"}, "'many' is not a number"),
    ],
)
def test_faults_name_the_row(change, message):
    frame = grid_frame().astype(object)
    frame.loc[17, list(change)] = list(change.values())
    with pytest.raises(bm.DataError, match=message):
        from_frame(frame)


def test_absent_columns_and_empty_tables_are_refused():
    with pytest.raises(bm.DataError, match="no column 'exposure'; it has: age, year, deaths"):
        from_frame(grid_frame().drop(columns="exposure"))
    with pytest.raises(bm.DataError, match="no rows"):
        from_frame(grid_frame().iloc[:0])
    with pytest.raises(bm.DataError, match="No cell has both"):
        from_frame(grid_frame().assign(deaths=np.nan))


def test_select_includes_both_ends():
    data = grid_data().select(ages=(62, 65), years=(2003, 2010))
    assert (data.ages[0], data.ages[-1], data.years[0], data.years[-1]) == (62, 65, 2003, 2010)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"ages": (55, 69)}, "the data hold 60-69"),
        ({"years": (2000, 2020)}, "the data hold 2000-2014"),
        ({"ages": (69, 60)}, "backwards"),
        ({"ages": 65}, "pair"),
    ],
)
def test_select_never_quietly_gives_less(choice, message):
    with pytest.raises(bm.DataError, match=message):
        grid_data().select(**choice)


def test_select_keeps_groups_whole():
    data = grid_data(ages=range(60, 90, 5))
    assert list(data.select(ages=(65, 79)).ages) == [65, 70, 75]
    with pytest.raises(bm.DataError, match="cut through the group 60-64"):
        data.select(ages=(62, 79))


def test_the_hash_follows_the_numbers_alone():
    frame = grid_frame()
    digest = from_frame(frame)._digest()
    assert from_frame(frame[::-1], name="other")._digest() == digest
    assert from_frame(frame, exposure_type="initial")._digest() != digest
    frame.loc[3, "deaths"] += 0.01
    assert from_frame(frame)._digest() != digest


@pytest.mark.parametrize("ages", [[60, 65, 70, 80], [0, 1, 2, 3, 4, 5, 10, 15, 20]])
def test_bare_ages_that_may_start_uneven_groups_need_their_widths(ages):
    frame = grid_frame(ages=ages)
    with pytest.raises(bm.DataError, match="unevenly spaced"):
        from_frame(frame)
    assert set(from_frame(frame.assign(age=[f"{age}-{age}" for age in frame["age"]])).age_widths) == {1}
