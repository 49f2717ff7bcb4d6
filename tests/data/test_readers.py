import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesmort as bm
from tests.support import ROOT, grid_frame

FRAME = grid_frame(ages=range(60, 64), years=range(2000, 2004), exposure=12_345.67)
EXPECTED = bm.MortalityData.from_frame(FRAME)
CSV = FRAME.to_csv(index=False)


def assert_expected(data):
    xr.testing.assert_identical(data._grid, EXPECTED._grid)


def test_the_example_holds_the_file_and_its_credit():
    raw = pd.read_csv(ROOT / "bayesmort/data/examples/denmark.csv").query("sex == 'female'")
    data = bm.example("denmark", sex="female")
    assert data.deaths.sum() == raw.deaths.sum()
    assert data.deaths.sel(age=0, year=1974) == 303
    assert (data.ages[-1], data.age_widths[-1]) == (99, np.inf)
    assert "Statistics Denmark" in data.source


def test_sexes_are_never_summed():
    with pytest.raises(bm.DataError, match="several sexes: female, male"):
        bm.example("denmark")
    with pytest.raises(bm.DataError, match=r"no sex 'mal'\. Choose from: female, male"):
        bm.example("denmark", sex="mal")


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


@pytest.mark.parametrize(
    ("male", "female"),
    [("M", "F"), ("Men", "Women"), ("H", "F"), ("H", "M"), ("m", "w"), ("Mænd", "Kvinder"), ("männlich", "weiblich")],
)
def test_spellings_of_the_sexes(write, male, female):
    both = pd.concat([FRAME.assign(sex=male, deaths=1), FRAME.assign(sex=female)])
    assert_expected(bm.read_table(write(both.to_csv(index=False)), sex="female"))


@pytest.mark.parametrize(("other", "chosen"), [("1", "2"), ("M", "V")])
def test_codes_that_countries_use_differently_are_chosen_as_written(write, other, chosen):
    path = write(pd.concat([FRAME.assign(sex=other, deaths=1), FRAME.assign(sex=chosen)]).to_csv(index=False))
    assert_expected(bm.read_table(path, sex=chosen))
    with pytest.raises(bm.DataError, match=f"Choose from: {other.lower()}, {chosen.lower()}"):
        bm.read_table(path, sex="male")


def test_a_misspelt_sex_is_stated(write):
    data = bm.read_table(write(FRAME.assign(sex=["mael"] + 15 * ["male"]).to_csv(index=False)), sex="male")
    assert "1 row(s) of another sex were left out: mael" in data.notes[0]


def test_columns_for_each_sex(write):
    wide = FRAME.rename(columns={"deaths": "Deaths_F", "exposure": "female exposure"}).assign(DeathsM=1, Male_Ex=9)
    assert_expected(bm.read_table(write(wide.to_csv(index=False)), sex="female"))


def test_unusual_headers_are_named_by_the_user(write):
    path = write(CSV.replace("age,year,deaths,exposure", "Ikä,Vuosi,Kuolleet,Väestö"))
    columns = {"age": "ikä", "year": "Vuosi", "deaths": "Kuolleet", "exposure": "Väestö"}
    assert_expected(bm.read_table(path, columns=columns))
    with pytest.raises(bm.DataError, match="--column age=HEADER"):
        bm.read_table(path)
    with pytest.raises(bm.DataError, match="Did you mean 'deaths'"):
        bm.read_table(path, columns={"death": "Kuolleet"})
    with pytest.raises(bm.DataError, match="no column 'Dead'; it has: age, year, deaths"):
        bm.read_table(write(CSV), columns={"deaths": "Dead"})


def test_two_columns_for_one_role_are_not_guessed(write):
    path = write(FRAME.rename(columns={"deaths": "Dx"}).assign(D=1).to_csv(index=False))
    with pytest.raises(bm.DataError, match=r"both 'Dx' and 'D'.*--column deaths="):
        bm.read_table(path)
    assert_expected(bm.read_table(path, columns={"deaths": "Dx"}))


@pytest.mark.parametrize("header", ["Population (thousands)", "exposure (1000s)"])
def test_a_scaled_column_does_not_pass_for_a_plain_one(write, header):
    with pytest.raises(bm.DataError, match="no column 'exposure'"):
        bm.read_table(write(CSV.replace("exposure", header)))


def test_groups_are_chosen_and_never_summed(write):
    groups = [FRAME.assign(region=region, duration=duration) for region in ("North", "=1+1") for duration in (0, 1)]
    groups[:3] = [group.assign(deaths=3.0) for group in groups[:3]]
    table = pd.concat(groups).assign(initial_exposure=lambda rows: rows.exposure + rows.deaths / 2, withdrawals=2)
    path = write(table.to_csv(index=False).replace("=1+1", "'=1+1"))
    with pytest.raises(bm.DataError, match=r"several values of region: '=1\+1, North.*--where"):
        bm.read_table(path)
    with pytest.raises(bm.DataError, match="several values of duration: 0, 1"):
        bm.read_table(path, where={"Region": "north"})
    with pytest.raises(bm.DataError, match="no region 'South'"):
        bm.read_table(path, where={"region": "South"})
    assert_expected(bm.read_table(path, where={"region": "=1+1", "duration": 1}))


def test_two_countries_are_not_spliced_even_where_their_years_differ(write):
    path = write(FRAME.assign(country=np.where(FRAME.year < 2002, "Ruritania", "Syldavia")).to_csv(index=False))
    with pytest.raises(bm.DataError, match="several values of country"):
        bm.read_table(path)


def test_a_dash_means_what_the_user_says(write):
    path = write(CSV + "64,2000,-,10\n")
    assert bm.read_table(path, dash="zero").deaths.sel(age=64, year=2000) == 0
    assert bm.read_table(path, dash="missing").deaths.sel(age=64, year=2000).isnull()


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("980", "1.250", 1250),
        ("980", "1,250", 1250),
        ("0.500", "1.250", 1.25),
        ("1.5", "12,34,567", 1234567),
        ("1", "\uff11\uff12", 12),
        ("1", "1'234.5", 1234.5),
        ("1", "1,5E+03", 1500),
    ],
)
def test_what_settles_a_number(write, first, second, expected):
    path = write(f"age;year;deaths;exposure\n60;2000;0;{first}\n61;2000;0;{second}\n")
    assert bm.read_table(path).exposure[1].item() == expected


@pytest.mark.parametrize("cell", ["12\u00b2", "12 3", "1e999", "5%", "<10", "1_000", "0x10", "#DIV/0!"])
def test_what_is_nearly_a_number_is_refused(write, cell):
    with pytest.raises(bm.DataError, match=r"line 18: .* is not a number"):
        bm.read_table(write(CSV + f"64,2000,{cell},1000\n"))


@pytest.mark.parametrize("year", [20019, 201, 2119])
def test_a_mistyped_year_builds_no_grid(write, year):
    with pytest.raises(bm.DataError, match=f"line 18: the year {year} is far"):
        bm.read_table(write(CSV + f"60,{year},1,10\n"))
    wide = [
        FRAME.pivot(index="age", columns="year", values=name).rename(columns={2003: year}) for name in FRAME.columns[2:]
    ]
    with pytest.raises(bm.DataError, match=f"the year {year} is far"):
        bm.read_table(write(wide[0].to_csv(), "d.csv"), write(wide[1].to_csv(), "e.csv"))


def test_matrices_as_r_writes_them_without_a_corner(write):
    paths = []
    for column in ("deaths", "exposure"):
        text = (
            FRAME.pivot(index="age", columns="year", values=column).add_prefix("X").to_csv(sep=" ", index_label=False)
        )
        paths.append(write(text, f"{column}.txt"))
    assert_expected(bm.read_table(*paths))


def test_an_unquoted_decimal_comma_does_not_shift_the_columns(write):
    with pytest.raises(bm.DataError, match="line 2: 5 fields"):
        bm.read_table(write(CSV.replace("12345.67", "12345,67")))


def test_a_frame_may_be_indexed_by_age_and_year():
    assert_expected(bm.MortalityData.from_frame(FRAME.set_index(["age", "year"])))


def test_swapped_digits_and_short_years_do_not_move_the_forecast(write):
    with pytest.raises(bm.DataError, match="line 18: the year 2030 is far"):
        bm.read_table(write(CSV + "64,2030,1,10\n"))
    with pytest.raises(bm.DataError, match="four digits"):
        bm.MortalityData.from_frame(FRAME.assign(year=(FRAME.year - 2) % 100))


def test_years_stored_as_dates():
    assert_expected(bm.MortalityData.from_frame(FRAME.assign(year=pd.to_datetime(FRAME.year.astype(str)))))


def test_a_column_may_say_which_quantity_each_row_holds(write):
    long = FRAME.melt(["age", "year"], var_name="measure")
    wide = long.pivot(index=["measure", "age"], columns="year", values="value")
    for text in (long.to_csv(index=False), wide.to_csv()):
        assert_expected(bm.read_table(write(text)))


def test_parquet_keeps_an_index_that_pandas_stores_apart(tmp_path):
    paths = [tmp_path / "a.parquet", tmp_path / "b.parquet"]
    indexes = pd.RangeIndex(60, 64, name="age"), pd.Index(["60", "61", "62", "63"])
    for path, column, index in zip(paths, ("deaths", "exposure"), indexes, strict=True):
        FRAME.pivot(index="age", columns="year", values=column).rename(columns=str).set_axis(index).to_parquet(path)
    assert_expected(bm.read_table(*paths))


@pytest.mark.parametrize("title", ["Population (thousands)", "Exposure, '000s", "Lives (1000s)"])
def test_a_title_that_scales_the_numbers_is_not_overlooked(write, title):
    path = write(f"{title}\n{CSV}")
    with pytest.raises(bm.DataError, match=r"the title says.*--column exposure=exposure"):
        bm.read_table(path)
    assert_expected(bm.read_table(path, columns={"exposure": "exposure"}))


@pytest.mark.parametrize(
    ("title", "rate", "message"),
    [("Death rates", 10.5, "not between 0 and 1"), ("Death rates per 1,000", 0.5, "title says 'per 1")],
)
def test_scaled_rates_pass_neither_for_deaths_nor_for_rates(write, title, rate, message):
    paths = write(f"{title}\nage,2000,2001\n60,{rate},{rate}\n"), write("age,2000,2001\n60,900,900\n", "b.csv")
    with pytest.raises(bm.DataError, match=message):
        bm.read_table(*paths)
    assert bm.read_table(*paths, columns={"deaths": "value"}).deaths[0, 0] == rate


def test_what_spreadsheets_and_pivot_tables_leave(write):
    assert_expected(bm.read_table(write(CSV + ",,999,99999\n")))
    assert_expected(bm.read_table(write(FRAME.assign(year=FRAME.year.where(FRAME.age == 60)).to_csv(index=False))))
    two_rows = FRAME.assign(d=1, e=9).to_csv(index=False, header=["age", "year", *2 * ["deaths", "exposure"]])
    assert_expected(bm.read_table(write(",,Females,,Males,\n" + two_rows), sex="female"))
    with pytest.raises(bm.DataError, match="both 'deaths' and 'deaths'"):
        bm.read_table(write(",,,Females,,Males\n" + two_rows), sex="female")
    matrices = [
        FRAME.pivot(index="age", columns="year", values=name).to_csv(header=False) for name in FRAME.columns[2:]
    ]
    head = "year,2000,2001,2002,2003\nage,,,,\n"
    assert_expected(bm.read_table(write(head + matrices[0]), write(head + matrices[1], "b.csv")))
