import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bayesmort as bm
from tests.support import ROOT, SHARED, grid_frame

FRAME = grid_frame(ages=range(60, 64), years=range(2000, 2004), exposure=12_345.67)
EXPECTED = bm.MortalityData.from_frame(FRAME)
CSV = FRAME.to_csv(index=False)


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def assert_expected(data):
    xr.testing.assert_identical(data._grid, EXPECTED._grid)


def hmd_text(content, scale, country="Ruritania", basis="period"):
    rows = [
        f"  {year}  {age:>10}  {1 * scale:12.2f}  {male:>12}  {3 * scale:12.2f}"
        for year in (2000, 2001)
        for age, male in (("108", f"{2.37 * scale:.2f}"), ("109", "."), ("110+", "0.00"))
    ]
    title = f"{country}, {content} ({basis} 1x1), \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)"
    return "\r\n".join([title, "", "  Year   Age   Female   Male   Total", *rows, ""])


@pytest.fixture
def hmd(write):
    return write(hmd_text("Deaths", 1), "Deaths_1x1.txt"), write(hmd_text("Exposure to risk", 10), "Exposures_1x1.txt")


def test_the_example_holds_the_file_and_its_credit():
    raw = pd.read_csv(ROOT / "bayesmort/data/examples/denmark.csv").query("sex == 'female'")
    data = bm.example("denmark", sex="female")
    assert data.deaths.sum() == raw.deaths.sum()
    assert data.deaths.sel(age=0, year=1974) == 303
    assert (data.ages[-1], data.age_widths[-1]) == (99, np.inf)
    assert "Statistics Denmark" in data.source


def test_sexes_are_never_summed(hmd):
    with pytest.raises(bm.DataError, match="several sexes: female, male"):
        bm.example("denmark")
    with pytest.raises(bm.DataError, match="several sexes: female, male, total"):
        bm.read_hmd(*hmd)
    with pytest.raises(bm.DataError, match=r"no sex 'mal'\. Choose from: female, male"):
        bm.example("denmark", sex="mal")


def test_hmd_column_open_age_and_dot(hmd):
    data = bm.read_hmd(*hmd, sex="male")
    np.testing.assert_array_equal(data.deaths.sel(year=2001), [2.37, np.nan, 0])
    np.testing.assert_array_equal(data.exposure.sel(year=2001), [23.7, np.nan, 0])
    assert list(data.age_widths) == [1, 1, np.inf]
    assert data.name == "Ruritania, male"


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (hmd_text("Deaths", 1), "holds deaths"),
        (hmd_text("Death rates", 1), "holds death rates"),
        (hmd_text("Exposure to risk", 10, basis="cohort"), "cohort"),
        (hmd_text("Exposure to risk", 10, country="Syldavia"), "for Ruritania and for Syldavia"),
        (hmd_text("Exposure to risk", 10)[:-30], "line 9: 3 fields, but the header has 5"),
    ],
)
def test_the_wrong_hmd_file_is_refused(hmd, write, second, message):
    with pytest.raises(bm.DataError, match=message):
        bm.read_hmd(hmd[0], write(second), sex="male")


@given(
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", "."), (",", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    order=st.permutations(list(FRAME.columns)),
    title=st.sampled_from(["", "Dødsfald, 2000-2003\n\n"]),
    footer=st.sampled_from(["", "\nSource: made up\n"]),
    upper=st.booleans(),
)
def test_any_dialect_reads_the_same(tmp_path_factory, dialect, encoding, line_end, order, title, footer, upper):
    text = FRAME[order].to_csv(index=False, sep=dialect[0], decimal=dialect[1])
    text = title + (text.upper() if upper else text) + footer
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    assert_expected(bm.read_table(path))


@given(st.lists(st.tuples(st.integers(0, len(CSV) - 1), st.text(',;"\n\t .-+e019a\0', max_size=3)), max_size=4))
def test_damaged_files_raise_nothing_but_data_error(tmp_path_factory, edits):
    text = CSV
    for position, replacement in edits:
        text = text[:position] + replacement + text[position + 1 :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text)
    try:
        data = bm.read_table(path)
    except bm.DataError:
        return
    assert (data.exposure.to_numpy()[data.observed] > 0).all()


@pytest.mark.parametrize("ages_down", [True, False])
@pytest.mark.parametrize("corner", ["", "age/year"])
def test_wide_tables_either_way_round(write, ages_down, corner):
    paths = []
    for column in ("deaths", "exposure"):
        wide = FRAME.pivot(index="age", columns="year", values=column)
        paths.append(write((wide if ages_down else wide.T).to_csv(index_label=corner), f"{column}.csv"))
    assert_expected(bm.read_table(*paths))
    with pytest.raises(bm.DataError, match="deaths first"):
        bm.read_table(*paths[::-1])
    with pytest.raises(bm.DataError, match="same numbers"):
        bm.read_table(paths[0], paths[0])
    with pytest.raises(bm.DataError, match="Give two files"):
        bm.read_table(paths[0])


def test_wide_tables_with_further_columns(write):
    paths = []
    for column in ("deaths", "exposure"):
        wide = FRAME.pivot(index="age", columns="year", values=column).reset_index().iloc[:, ::-1]
        both = pd.concat([wide.assign(Remarks="", Sex="M"), wide.assign(Remarks="checked", Sex="F")])
        paths.append(write(both.to_csv(index=False), f"{column}.csv"))
    data = bm.read_table(*paths, sex="female")
    assert_expected(data)
    assert "Remarks were left out" in data.notes[0]


def test_two_files_are_aligned_by_label_and_the_rest_is_stated(write):
    longer = grid_frame(ages=range(60, 64), years=range(1998, 2004), exposure=12_345.67)[::-1]
    deaths = write(FRAME.drop(columns="exposure").to_csv(index=False), "d.csv")
    data = bm.read_table(deaths, write(longer.drop(columns="deaths").to_csv(index=False), "e.csv"))
    assert_expected(data)
    assert "years 1998-1999" in data.notes[0]


@pytest.mark.parametrize(("written", "delimiter"), [('"12,345.67"', ","), ("12.345,67", ";"), ("12\u00a0345,67", ";")])
def test_thousands_separators(write, written, delimiter):
    text = FRAME.astype({"deaths": int}).to_csv(index=False, sep=delimiter)
    assert_expected(bm.read_table(write(text.replace("12345.67", written))))


def test_a_number_that_reads_two_ways_is_not_guessed(write):
    path = write("age;year;deaths;exposure\n60;2000;5;1.234\n")
    with pytest.raises(bm.DataError, match=r"line 2: '1.234' may mean 1.234 or 1234.*--decimal"):
        bm.read_table(path)
    assert bm.read_table(path, decimal=",").exposure.item() == 1234


def test_totals_are_left_out_and_noted(write):
    data = bm.read_table(write(CSV + "Total,2000,999,99999\n"))
    assert_expected(data)
    assert "1 total" in data.notes[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("64,2000,14,0", "data.csv, line 18: 14 deaths at age 64 in 2000, but exposure is 0.*--ages 60-63"),
        ("64,2000,-1,10", "data.csv, line 18: deaths of -1"),
        ("60,2000,7,10", "data.csv, line 18: age 60 in 2000 is given twice .*and 7.*data.csv, line 2"),
        ("64,2000,-,10", "line 18: '-' is not a number"),
        ("64,2000,3,1,000.5", "line 18: 5 fields"),
        ("64,20", "line 18: 2 fields"),
        ("sixty,2000,3,10", "line 18: cannot read the age 'sixty'"),
    ],
)
def test_faults_name_file_line_and_values(write, row, message):
    with pytest.raises(bm.DataError, match=message):
        bm.read_table(write(CSV + row + "\n"))


def test_the_remedy_of_leaving_an_age_out_works(write):
    assert_expected(bm.read_table(write(CSV + "64,2000,14,0\n65,2000,x,1\n"), ages=(60, 63)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04\x00\x01", "damaged"),
        (b"\x89PNG" + bytes(range(200)), "not a text file"),
        (b"a,b\n1,2\n", "no header"),
        (CSV[:25], "no rows"),
    ],
)
def test_files_that_are_no_table(write, content, message):
    with pytest.raises(bm.DataError, match=message):
        bm.read_table(write(content))


def test_an_absent_file(tmp_path):
    with pytest.raises(bm.DataError, match=r"Cannot read .*nothing\.csv"):
        bm.read_table(tmp_path / "nothing.csv")


@pytest.mark.shared_data
@pytest.mark.parametrize("country", ["BEL", "ISL", "USA"])
def test_real_hmd_files_agree_with_pandas(country):
    paths = [SHARED / "data/hmd" / country / f"{name}_1x1.txt" for name in ("Deaths", "Exposures")]
    data = bm.read_hmd(*paths, sex="male")
    for path, values in zip(paths, (data.deaths, data.exposure), strict=True):
        raw = pd.read_csv(path, skiprows=2, sep=r"\s+", na_values=".")
        np.testing.assert_allclose(values.T.to_numpy().ravel(), raw["Male"], rtol=1e-12)


@pytest.mark.shared_data
def test_matrices_written_by_r_equal_the_long_file():
    wide = bm.read_table(*(SHARED / f"data/formats/ew_male_{name}_wide.csv" for name in ("deaths", "exposure")))
    assert wide._digest() == bm.read_table(SHARED / "data/ew_male.csv")._digest()
