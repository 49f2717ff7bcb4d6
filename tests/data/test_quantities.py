"""Populations, rates, and files on different grids."""

import numpy as np
import pandas as pd
import pytest

import bayesmort as bm
from tests.support import grid_frame, true_rate

FRAME = grid_frame(ages=range(60, 70), years=range(2000, 2004))
RATES = FRAME[["age", "year"]].assign(mx=true_rate(FRAME.age, FRAME.year))
TRUTH = RATES.pivot(index="age", columns="year", values="mx")
from_frame = bm.MortalityData.from_frame
close = np.testing.assert_allclose


@pytest.fixture
def pair(write):
    def pair(first, second, **options):
        return bm.read_table(
            write(first.to_csv(index=False), "a.csv"), write(second.to_csv(index=False), "b.csv"), **options
        )

    return pair


@pytest.mark.parametrize(
    ("date", "offset", "years"), [("january-1", 0, [2000, 2001, 2002]), ("december-31", 1, [2001, 2002, 2003])]
)
def test_the_census_method_integrates_a_linear_population(pair, date, offset, years):
    counted = FRAME.drop(columns="exposure").assign(pop=9000 + 100 * (FRAME.year + offset - 2000))
    two_files = pair(counted.drop(columns="pop"), counted.drop(columns="deaths"), population_date=date)
    for data in (from_frame(counted, population_date=date), two_files):
        assert list(data.years) == years
        close(data.exposure.sel(age=60), 9000 + 100 * (np.array(years) + 0.5 - 2000))
        close(data.deaths, from_frame(FRAME).deaths.sel(year=years))
        assert "census method" in data.notes[0]
    chosen = pair(counted.drop(columns="pop"), counted.drop(columns="deaths"), population_date=date, years=(2001, 2002))
    assert chosen.exposure.equals(two_files.exposure.sel(year=[2001, 2002]))


def test_a_plain_population_is_at_mid_year_and_the_output_says_so():
    data = from_frame(FRAME.rename(columns={"exposure": "pop"}))
    assert data._digest() == from_frame(FRAME)._digest()
    assert "mid-year" in data.notes[0]


def test_rates_alone_are_refused_wherever_counts_are_needed():
    data = from_frame(RATES).select(ages=(61, 69))
    close(data._crude_rates(), TRUTH.iloc[1:])
    assert "Death rates alone; 36 cells" in repr(data)
    assert data._digest() != from_frame(RATES.assign(mx=RATES.mx * 1.01)).select(ages=(61, 69))._digest()
    for name in ("deaths", "exposure", "central_exposure", "initial_exposure"):
        with pytest.raises(bm.DataError, match=r"rates alone.*second file"):
            getattr(data, name)
    with pytest.raises(bm.DataError, match="rates alone"):
        bm.LeeCarter().fit(data)


@pytest.mark.parametrize("exposure_type", ["central", "initial"])
def test_rates_with_exposures_give_deaths(pair, exposure_type):
    data = pair(RATES, FRAME.drop(columns="deaths"), exposure_type=exposure_type)
    close(data.deaths / data.central_exposure, TRUTH)


def test_probabilities_are_not_taken_for_rates():
    table = RATES.drop(columns="mx").assign(qx=1 - np.exp(-RATES.mx))
    close(from_frame(table)._crude_rates(), TRUTH)
    close(from_frame(table.assign(initial_exposure=1000)).deaths, 1000 * (1 - np.exp(-TRUTH)))


def test_a_matrix_of_rates_is_known_by_its_name_or_the_users_word(write):
    exposure = write((0 * TRUTH + 10_000).to_csv(), "b.csv")
    close(bm.read_table(write(TRUTH.to_csv(), "death_rates.csv"), exposure).deaths, 10_000 * TRUTH)
    unnamed = write(TRUTH.to_csv(), "a.csv")
    close(bm.read_table(unnamed, columns={"rate": "value"})._crude_rates(), TRUTH)
    with pytest.raises(bm.DataError, match=r"look like rates.*--column rate=value"):
        bm.read_table(unnamed, exposure)


def test_rates_per_thousand_are_refused():
    with pytest.raises(bm.DataError, match="per 1,000"):
        from_frame(RATES.assign(mx=1000 * RATES.mx))


def table(ages, name, values, year=2000):
    return pd.DataFrame({"age": ages, "year": year, name: values})


def test_finer_ages_are_summed_to_the_other_files_groups(pair):
    deaths = table(["0", "1-2", "3+"], "deaths", [1, 2, 3])
    exposure = table(["0", "1", "2", "3", "4", "5+"], "exposure", [10, 20, 30, 40, 50, 60])
    for ages in (None, (0, 3)):
        data = pair(deaths, exposure, ages=ages)
        close(data.exposure[:, 0], [10, 50, 150])
        assert "summed into 1-2, 3+" in data.notes[0]
    assert pair(deaths, exposure.replace(50, np.nan)).exposure[-1].isnull()


def test_an_open_group_is_not_paired_with_a_single_age(pair):
    data = pair(table(["0", "1", "2+"], "deaths", [1, 2, 300]), table([0, 1, 2, 3], "exposure", 100))
    assert list(data.ages) == [0, 1]
    assert data.notes == ("Left out, as only one file has them: ages 2-3, 2+.",)


def test_an_open_group_that_moves_is_taken_from_its_lowest_age():
    frame = pd.concat([table(["0", "1+"], "deaths", [1, 5]), table(["0", "1", "2+"], "deaths", [1, 2, 4], 2001)])
    data = from_frame(frame.assign(exposure=100))
    close(data.deaths, [[1, 1], [5, 6]])
    close(data.exposure, [[100, 100], [100, 200]])


def test_a_population_said_to_be_initial_is_so():
    data = from_frame(FRAME.rename(columns={"exposure": "pop"}), exposure_type="initial")
    assert data._digest() == from_frame(FRAME, exposure_type="initial")._digest()
