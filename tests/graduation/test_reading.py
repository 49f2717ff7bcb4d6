import numpy as np
import pandas as pd
import pytest

import bayesmort as bm
from bayesmort import graduation as g
from tests.support import FILES, ROOT, SHARED

DENMARK = ROOT / "bayesmort" / "data" / "examples" / "denmark.csv"
GROUPED = "age,product,deaths,exposure,initial_exposure\n" + "".join(
    f"{age},{product},{deaths},{10 * deaths},{10 * deaths + 0.3}\n"
    for age in (60, 61, 63)
    for product, deaths in (("A", 1), ("B", 2))
)


@pytest.fixture
def write(tmp_path):
    def write(text, name="ages.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


def test_a_table_in_another_dialect_with_gaps_and_a_total(write):
    text = "Pensioners\n\nAlter;Dx;Lives\n63;2,5;40\n60;1;50,5\n61;;48\n64;0;0\n65;3;30\n66+;9;20\nTotal;15,5;188,5\n"
    data = g.read_ages(write(text, encoding="utf-16"))
    assert (data.exposure_type, list(data.ages)) == ("initial", [60, 61, 62, 63, 64, 65])
    assert list(data.deaths) == [1, 0, 0, 2.5, 0, 3]
    assert list(data.exposure) == [50.5, 0, 0, 40, 0, 30]
    assert "3 missing or unexposed" in repr(data)
    assert "open group 66+ was left out" in repr(data)


def test_groups_are_chosen_or_pooled_but_never_summed_unasked(write):
    with pytest.raises(bm.DataError, match=r"product.*A, B"):
        g.read_ages(write(GROUPED))
    assert list(g.read_ages(write(GROUPED), where={"product": "B"}).deaths) == [2, 2, 0, 2]
    pooled = g.read_ages(write(GROUPED), pool=["product"])
    assert list(pooled.exposure) == [30, 30, 0, 30]
    assert "Summed over: product." in pooled.notes


def test_measured_initial_exposure_is_used_rather_than_converted(write):
    central = g.read_ages(write(GROUPED), pool=["product"])
    initial = g.read_ages(write(GROUPED), pool=["product"], exposure_type="initial")
    for data in (initial, central.with_exposure_type("initial")):
        np.testing.assert_allclose(data.exposure, [30.6, 30.6, 0, 30.6])
    np.testing.assert_allclose(initial.with_exposure_type("central").exposure, central.exposure)


def test_one_year_or_several_of_a_surface_in_either_layout(tmp_path):
    surface = bm.example("denmark", sex="male").select(ages=(30, 98))
    for name in ("deaths", "exposure"):
        getattr(surface, name).to_pandas().to_csv(tmp_path / f"{name}.csv")
    for years, span in ((2012, [2012]), ((2010, 2012), [2010, 2011, 2012])):
        long = g.read_ages(DENMARK, sex="male", ages=(30, 98), years=years)
        wide = g.read_ages(tmp_path / "deaths.csv", tmp_path / "exposure.csv", years=years)
        for data in (long, wide, g.AgeData.from_surface(surface, years=years)):
            np.testing.assert_allclose(data.exposure, surface.exposure.sel(year=span).sum("year"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 2012}, "female, male"),
        ({"sex": "male"}, "years 1974-2012. Choose one with --year"),
        ({"sex": "male", "years": 2020}, "holds the years 1974-2012"),
    ],
)
def test_a_surface_needs_its_sex_and_year(options, message):
    with pytest.raises(bm.DataError, match=message):
        g.read_ages(DENMARK, **options)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("63,4,0", r"ages.csv, line 5: 4 deaths at age 63, but exposure is 0"),
        ("63,-4,10", r"ages.csv, line 5: deaths of -4 at age 63,"),
        ("61,4,10", r"ages.csv, line 5: age 61 is given twice.*line 3"),
    ],
)
def test_impossible_rows_are_refused_with_their_line(write, row, message):
    with pytest.raises(bm.DataError, match=message):
        g.read_ages(write(f"age,deaths,exposure\n60,1,10\n61,2,10\n62,3,10\n{row}\n"))


def test_deaths_above_exposure_suit_m_but_not_q(write):
    path = write("age,deaths,exposure\n101,3,9\n102,2,5\n103,2,3\n104,2,1.5\n")
    assert g.Law("gompertz").fit(g.read_ages(path)).graduated.loc[104] > 1
    with pytest.raises(bm.DataError, match=r"age 104: 2 deaths, exposure 1.5.*--ages"):
        g.read_ages(path, exposure_type="initial")
    assert len(g.read_ages(path, exposure_type="initial", ages=(101, 103)).ages) == 3


def test_a_standard_table_from_q_m_or_l(write):
    table = g.read_standard(FILES / "greece_1990.csv", sex="male")
    frame = pd.DataFrame(
        {"q": table, "mx": -np.log1p(-table[:100]), "lx": 1e5 * (1 - table).cumprod().shift(fill_value=1)}
    )
    assert table[0] == pd.read_csv(FILES / "greece_1990.csv").query("sex == 'male'")["qx"].iloc[0]
    for column in ("mx", "lx"):
        np.testing.assert_allclose(g.read_standard(write(frame[[column]].to_csv()))[:100], table[:100], rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,rate\n60,0.01\n61,0.02\n", "--standard-column q=HEADER"),
        ("age,qx\n60,0.9\n61,1.2\n", "line 3: q is too large. If it is per thousand"),
        ("age,qx\n60-64,0.05\n65-69,0.08\n", "line 2: a standard table needs single years"),
        ("age,qx\n60,0.01\n60,0.02\n", "line 3: this age is given twice"),
    ],
)
def test_a_doubtful_standard_table_is_refused(write, text, message):
    with pytest.raises(bm.DataError, match=message):
        g.read_standard(write(text))


def test_a_standard_table_must_cover_the_ages():
    with pytest.raises(bm.DataError, match="no rate for the ages 80-84"):
        g.KimeldorfJones(standard=dict.fromkeys(range(80), 0.1)).fit(g.example())


@pytest.mark.shared_data
def test_standard_tables_in_xtbml():
    aggregate, select = (g.read_standard(SHARED / "data" / "formats" / name) for name in ("t2585.xml", "t1152.xml"))
    assert (aggregate[65], aggregate[120]) == (0.008106, 1)
    assert select.name.endswith("ultimate")
