"""What titles, file names, footnotes and units say about a table is honoured, or the table is refused."""

import numpy as np
import pytest

import bayesmort as bm
from tests.support import grid_frame

FRAME = grid_frame(years=range(2000, 2004)).assign(exposure=lambda rows: 10_000.0 + 100 * (rows.year - 2000))
DEATHS, EXPOSURE = (FRAME.pivot(index="age", columns="year", values=name) for name in ("deaths", "exposure"))
RATES = DEATHS / EXPOSURE
close = np.testing.assert_allclose


@pytest.fixture
def pair(write):
    def pair(titles=("", ""), names=("a.csv", "b.csv"), **options):
        texts = (f"{title}\n{table.to_csv()}" for title, table in zip(titles, (DEATHS, EXPOSURE), strict=True))
        return bm.read_table(*map(write, texts, names), **options)

    return pair


@pytest.mark.parametrize(
    ("title", "name"), [("Initial exposed to risk", "b.csv"), ("", "initial_exposure.csv"), ("Exposure (initial)", "b")]
)
def test_exposure_that_is_called_initial(pair, title, name):
    data = pair(("", title), ("a.csv", name))
    close(data.central_exposure, EXPOSURE - DEATHS / 2)
    assert "taken as initial" in " ".join(data.notes)
    close(pair(("", title), ("a.csv", name), exposure_type="central").central_exposure, EXPOSURE)


def test_exposure_that_is_called_central_stays_so(pair, write):
    assert pair(("", "Central exposed to risk"), ("a.csv", "initial_exposure.csv")).exposure_type == "central"
    assert pair(("", "Exposure, initial estimates")).exposure_type == "central"
    text = FRAME.rename(columns={"exposure": "central exposure"}).to_csv(index=False)
    assert bm.read_table(write(text, "initial_exposure.csv")).exposure_type == "central"


@pytest.mark.parametrize("title", ["Probability of death qx", "Mortality rates (qx)"])
def test_q_is_not_read_as_m(write, title):
    close(bm.read_table(write(f"{title}\n{(-np.expm1(-RATES)).to_csv()}"))._crude_rates(), RATES)


def test_unnamed_values_may_be_probabilities(write):
    path = write(f"mx or qx\n{(-np.expm1(-RATES)).to_csv()}")
    with pytest.raises(bm.DataError, match="--column probability=value"):
        bm.read_table(path)
    close(bm.read_table(path, columns={"probability": "value"})._crude_rates(), RATES)


def test_the_sexes_in_file_names_must_agree(pair):
    female = "deaths_female.csv", "exposure_female.csv"
    for options in (
        {"names": ("deaths_female.csv", "exposure_male.csv")},
        {"names": female, "sex": "male"},
        {"names": ("deaths_female.csv", "b.csv"), "titles": ("", "Exposure, males")},
    ):
        with pytest.raises(bm.DataError, match="is named as"):
            pair(**options)
    close(pair(names=female, sex="f").deaths, DEATHS)
    close(pair(names=("deaths_male_female.csv", "exposure_male.csv")).deaths, DEATHS)


def test_exposure_in_thousands_is_refused(write):
    with pytest.raises(bm.DataError, match="deaths far exceed exposure"):
        bm.read_table(write(FRAME.assign(exposure=FRAME.exposure / 1000).to_csv(index=False)))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (FRAME.to_csv(index=False) + "\nExposure in thousands\n", "a footnote says 'thousands'"),
        (FRAME.assign(unit="thousands").to_csv(index=False), "the column 'unit' says 'thousands'"),
    ],
    ids=["footnote", "column"],
)
def test_a_unit_is_refused_until_the_values_are_confirmed(write, text, fault):
    with pytest.raises(bm.DataError, match=f"{fault}.*--column exposure=exposure"):
        bm.read_table(write(text))
    close(bm.read_table(write(text), columns={"exposure": "exposure"}).exposure, EXPOSURE)


def test_plain_units_and_footnotes_pass(write):
    text = FRAME.assign(unit="persons").to_csv(index=False) + "\nNote: rates per 1,000 are in table 2\n"
    close(bm.read_table(write(text)).exposure, EXPOSURE)


@pytest.mark.parametrize(
    ("title", "first", "exposure"),
    [
        ("Population on 1 January", 2000, 10_050),
        ("Population at 31st December", 2001, 10_050),
        ("Population\nPublished on 1 January 2020", 2000, 10_000),
    ],
)
def test_the_date_of_a_population_is_taken_from_its_title(pair, title, first, exposure):
    data = pair(("Deaths", title))
    assert (data.years[0], data.exposure[0, 0]) == (first, exposure)
    close(pair(("Deaths", title), population_date="mid-year").exposure, EXPOSURE)


def test_tables_by_year_of_birth_are_refused(pair):
    titles = "Deaths by year of birth", "Exposure by year of birth"
    with pytest.raises(bm.DataError, match=r"by year of birth.*--column year=year"):
        pair(titles)
    close(pair(titles, columns={"year": "year"}).deaths, DEATHS)


def test_improvements_are_not_death_rates(write):
    path = write(f"Mortality improvement rates\n{RATES.to_csv()}")
    with pytest.raises(bm.DataError, match="improvements in mortality"):
        bm.read_table(path)
    close(bm.read_table(write(FRAME.to_csv(index=False), "mortality_improvement.csv")).deaths, DEATHS)
