import datetime as dt

import numpy as np
import pandas as pd
import pytest

import bayesmort as bm
from bayesmort.experience import read_records

HEADER = "id,birth_date,entry_date,exit_date,status\n"
GOOD = "1,1950-03-04,2010-01-02,2012-05-06,died\n"
DATES = ["birth_date", "entry_date", "exit_date"]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "records.csv").write_text(text)
        return read_records(tmp_path / "records.csv", **options)

    return read


@pytest.fixture(scope="module")
def clean():
    rng = np.random.default_rng(0)
    births = pd.Timestamp("1899-12-31") + pd.to_timedelta(rng.integers(100, 20_000, 40), "D")
    entries = pd.Timestamp("2000-01-01") + pd.to_timedelta(rng.integers(0, 2000, 40), "D")
    exits = entries + pd.to_timedelta(rng.integers(0, 2000, 40), "D")
    return pd.DataFrame(dict(zip(DATES, (births, entries, exits), strict=True))).assign(
        status=["Died", "In force"] * 20
    )


def table(records):
    return records.exposure(["age", "year"]).to_frame()


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%d%b%Y", "%B %d, %Y"),
        *("%d %B %Y", "%Y-%m-%dT13:45:00", "%m/%d/%Y 1:45 PM", "%A, %d %B %Y", "%d%b%Y:00:00:00", "excel", "decimal"),
    ],
)
def test_dates_are_read_in_their_usual_spellings(clean, read, form):
    def spelled(days):
        if form == "excel":
            return (days - pd.Timestamp("1899-12-30")).dt.days
        if form == "decimal":
            return (days.dt.year + (days.dt.day_of_year - 1) / (365 + days.dt.is_leap_year)).round(4)
        return days.dt.strftime(form)

    written = clean.assign(**{name: spelled(clean[name]) for name in DATES})
    pd.testing.assert_frame_equal(table(read(written.to_csv(index=False))), table(read_records(clean)))


def test_workbooks_parquet_and_time_zones_give_the_same(clean, tmp_path):
    clean.to_excel(tmp_path / "r.xlsx", index=False)
    clean.to_parquet(tmp_path / "r.parquet")
    zoned = clean.assign(exit_date=clean["exit_date"].dt.tz_localize("Asia/Tokyo"))
    for source in (tmp_path / "r.xlsx", tmp_path / "r.parquet", zoned):
        pd.testing.assert_frame_equal(table(read_records(source)), table(read_records(clean)))


def test_where_day_and_month_cannot_be_told_apart_the_user_is_asked(read):
    text = HEADER + "1,04/03/1950,02/01/2010,06/05/2012,died\n"
    with pytest.raises(bm.DataError, match=r"line 2: '04/03/1950' may have the day or the month first.*--date-order"):
        read(text)
    pd.testing.assert_frame_equal(table(read(text, date_order="day_first")), table(read(HEADER + GOOD)))
    assert not table(read(text, date_order="month_first")).equals(table(read(HEADER + GOOD)))
    with pytest.raises(bm.DataError, match=r"line 2: '13/03/1950' has the day first, but .*'05/13/2012' the month"):
        read(HEADER + "1,13/03/1950,02/01/2010,05/13/2012,died\n")


@pytest.mark.parametrize(
    ("rows", "fault", "lines"),
    [
        ("2,1950-01-01,2010-01-02,2010-01-01,active", "exit before entry", [3]),
        ("2,2011-01-01,2010-01-02,2012-01-01,active", "entry before birth", [3]),
        ("2,1950-01-01,2010-01-02,,died", "a death with no date", [3]),
        ("2,1950-01-01,2010-01-02,9999-12-31,died", "a death with no date", [3]),
        ("2,1950-01-01,2010-01-02,,lapsed", "a withdrawal with no date", [3]),
        ("2,1950-01-01,2010-01-02,2011-01-01,", "an exit with no status", [3]),
        ("2,,2010-01-02,2011-01-01,died", "no date of birth", [3]),
        ("2,1850-01-01,2010-01-02,2011-01-01,died", "an age above 130", [3]),
        ("2,1950-01-01,2010-01-02,2011-02-29,active", "a date in 'exit_date' that cannot be read", [3]),
        ("2,12-Mar-45,2010-01-02,2011-02-28,active", "a date in 'birth_date' that cannot be read", [3]),
        (
            "2,1950-01-01,2010-01-01,2011-01-01,lapsed\n2,1950-01-01,2010-12-31,2012-01-01,died",
            "overlapping spells of one person",
            [3, 4],
        ),
        (
            "2,1950-01-01,2012-01-01,2013-01-01,active\n2,1950-01-01,2010-01-01,2011-01-01,died",
            "spells of a person who is seen again after death",
            [3, 4],
        ),
        (
            "2,1950-01-01,2010-01-01,2011-01-01,lapsed\n2,1960-01-01,2012-01-01,2013-01-01,died",
            "spells of one person with different dates of birth",
            [3, 4],
        ),
    ],
)
def test_an_impossible_record_stops_the_run_or_is_set_aside(read, rows, fault, lines):
    with pytest.raises(bm.DataError, match=rf"{len(lines)} with {fault} \(lines? {', '.join(map(str, lines))}\)"):
        read(HEADER + GOOD + rows)
    records = read(HEADER + GOOD + rows, set_aside=True)
    assert records.set_aside[["line", "fault"]].to_numpy().tolist() == [[line, fault] for line in lines]
    assert records.set_aside.iloc[:, 2:].to_csv(index=False, lineterminator="\n") == HEADER + rows + "\n"
    assert fault in records.notes[-1]
    pd.testing.assert_frame_equal(table(records), table(read(HEADER + GOOD)))


def test_spells_that_share_a_day_expose_it_once_and_keep_one_duration(read):
    split = read(HEADER + "1,1950-03-04,2011-01-07,2012-05-06,died\n1,1950-03-04,2010-01-02,2011-01-07,active\n")
    for by in ("age", "duration"):
        pd.testing.assert_frame_equal(split.exposure(by).to_frame(), read(HEADER + GOOD).exposure(by).to_frame())


def test_statuses_that_could_mean_anything_must_be_explained(read):
    text = HEADER + GOOD.replace("died", "1") + "2,1950-03-04,2010-01-02,2012-05-06,-1\n"
    with pytest.raises(bm.DataError, match=r"'1' \(1 records\), '-1' \(1 records\).*--status"):
        read(text)
    found = table(read(text, statuses={1: "died", -1: "withdrew"}))
    assert (found["deaths"].sum(), found["withdrawals"].sum()) == (1, 1)
    with pytest.raises(bm.DataError, match="Did you mean 'died'"):
        read(text, statuses={1: "dyed"})


def test_a_date_of_death_serves_as_exit_and_status(read):
    text = "dob,date in,date out,date of death\n1950-03-04,2010-01-02,,2012-05-06\n"
    pd.testing.assert_frame_equal(table(read(text)), table(read(HEADER + GOOD)))
    left_first = read(text.replace(",,", ",2011-01-01,"))
    assert table(left_first)["deaths"].sum() == 0
    assert "1 deaths after the date of exit" in left_first.notes[0]


def test_a_bare_age_is_not_taken_for_the_issue_age(read):
    text = "issue_date,age,term_date,status\n2010-01-01,60,,Active\n"
    with pytest.raises(bm.DataError, match="needs a column for birth_date or issue_age"):
        read(text)
    records = read(text, columns={"issue_age": "age"})
    with pytest.raises(bm.DataError, match=r"line 2: 1 records have no date of exit.*--end"):
        records.exposure()
    assert records.exposure(end=dt.date(2011, 12, 31)).to_frame()["age"].tolist() == [60, 61]


def test_an_amount_weights_the_study_only_if_it_is_named(read):
    text = (
        HEADER.replace("\n", ",amount\n") + GOOD.replace("\n", ",5\n") + GOOD.replace("1,", "2,").replace("\n", ",\n")
    )
    assert "deaths_amount" not in table(read(text))
    with pytest.raises(bm.DataError, match=r"an amount that is missing or negative \(line 3\)"):
        read(text, columns={"amount": "amount"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "colour"}, "no column 'colour'"),
        ({"by": 3}, "by must be a name"),
        ({"end": "01/02/2012"}, "as one date"),
        ({"end": 2012}, "as one date"),
        ({"start": "2012-01-01", "end": "2011-01-01"}, "before its start"),
        ({"start": "2020-01-01"}, "No record is observed"),
        ({"interval": "polcy"}, "Did you mean 'policy'"),
    ],
)
def test_a_study_that_cannot_be_made_is_refused(read, options, message):
    with pytest.raises(bm.DataError, match=message):
        read(HEADER + GOOD).exposure(**options)


def test_years_of_birth_are_not_taken_for_excel_dates(read):
    with pytest.raises(bm.DataError, match="holds years, such as 1950, and not dates"):
        read(HEADER + GOOD.replace("1950-03-04", "1950"))
    records = read("entry_age,exit_age,died,born\n60,61.5,1,1950\n")
    assert records.exposure().to_frame()["exposure"].sum() == 1.5
    with pytest.raises(bm.DataError, match="holds years"):
        records.exposure("year")


def test_damaged_files_raise_nothing_but_data_errors(read):
    rng = np.random.default_rng(0)
    junk = [
        "",
        "-1",
        "0",
        "1e99",
        "99999999",
        "2299-12-31",
        "1500-01-01",
        "x",
        "1/2/3",
        "0.5",
        "129.9",
        "died",
        "\u0663",
    ]
    dated = ["id,dob,issue_date,exit_date,planned_exit,status", "1,1950-03-04,2010-01-02,2012-05-06,,died"]
    aged = ["id,entry_age,exit_age,born,issue_age,died", "1,60.5,70,1900.5,60,1"]
    undated = ["id,issue_age,issue_date,entry_date,exit_date,died", "1,60,2010-01-02,2011-01-01,2012-05-06,1"]
    results = 0
    for header, row in [dated, aged, undated] * 25:
        cells = np.array([row.split(",")] * 3, dtype=object)
        cells[:, 0] = ["1", "2", "3"]
        cells[rng.integers(3, size=2), rng.integers(6, size=2)] = rng.choice(junk, 2)
        try:
            records = read("\n".join([header, *map(",".join, cells)]), set_aside=True)
            frame = records.exposure(["age", "year", "duration"], end="2030-01-01").to_frame()
        except bm.DataError:
            continue
        results += 1
        assert (frame >= 0).all(axis=None)
    assert results > 25


def test_a_window_wider_than_the_record_of_exits_draws_a_warning():
    records = bm.experience.example_records()
    with pytest.warns(bm.DataWarning, match=r"Nobody dies or withdraws before 2003-01-.*--start"):
        records.exposure(end="2012-12-31")
    with pytest.warns(bm.DataWarning, match=r"Nobody dies or withdraws after 2012-12-.*--end"):
        records.exposure(start="2003-01-01", end="2013-12-31")
    assert "Nobody" not in repr(records.exposure(start="2003-01-01", end="2012-12-31"))


def test_the_id_can_be_left_unused_for_policies_held_at_once(read):
    with pytest.raises(bm.DataError, match="--column id="):
        read(HEADER + GOOD + GOOD)
    assert table(read(HEADER + GOOD + GOOD, columns={"id": ""}))["deaths"].sum() == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,entry_age,date in,date out,died\n1,60,2000-01-01,2005-01-01,0\n1,60,2005-01-01,2008-01-01,1", "of birth"),
        ("dob,date in,dod\n1950.25,2010-01-01,\n1948.5,2010-01-01,\n9999,2010-01-01,", r"cannot be read \(line 4"),
        ("dob,date in,dod\n18000,2010-01-01,\n19000,2010-01-01,\n1950,2010-01-01,", r"cannot be read \(line 4"),
        ("dob,date in,dod\n1950-01-01,2010-01-01,3012-06-01", "cannot be read"),
    ],
)
def test_slips_that_would_pass_for_data_are_refused(read, text, message):
    with pytest.raises(bm.DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("entry_age,exit_age,died\n60,70,1", {}, "Every exit age is whole"),
        ("dob,date in,date gone,dod\n1950-01-01,2010-01-01,2011-01-01,2012-01-01", {}, "If 'date gone' gives it"),
        ("entry_age,exit_age,died,sex\n60,61.5,1,m\n60,61.5,1,", {"sex": "male"}, "1 rows whose sex is empty"),
        ("id,entry_age,exit_age,died,band\n1,60,65,0,a\n1,65,66.5,1,b", {"where": {"band": "b"}}, "Durations start"),
    ],
)
def test_readings_that_may_mislead_draw_a_warning(read, text, options, message):
    with pytest.warns(bm.DataWarning, match=message):
        read(text, **options).exposure("duration")


def test_a_distant_exit_of_a_survivor_is_cut_by_the_window(read):
    records = read(HEADER + "1,1950-01-01,2010-01-01,2099-12-31,active")
    assert records.exposure(end="2015-12-31").to_frame()["exposure"].sum() == 6


def test_a_fractional_issue_age_leaves_the_whole_ones_alone(read):
    records = read("issue_date,issue_age,exit_date,died\n2001-01-01,61,2001-12-31,0\n2001-01-01,70.5,2001-02-01,0")
    assert records.exposure().to_frame().iloc[0][["age", "exposure"]].tolist() == [61, 1]
