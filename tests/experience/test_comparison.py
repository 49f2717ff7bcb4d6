import numpy as np
import pandas as pd
import pytest

import bayesmort as bm
from bayesmort.experience import SelectTable, read_exposure, read_records, read_select_table
from reports._portfolio import gompertz_table
from tests.experience.known import INITIAL, LEVELS
from tests.support import SHARED, grid_data, known_forecast, true_rate

FLAT = pd.Series(0.1, range(60, 70))
SMALL = SelectTable.from_probabilities(
    pd.Series([0.3, 0.4, 1.0], [62, 63, 64]), pd.DataFrame([[0.1, 0.2], [0.15, 0.25]], [60, 61])
)


def cells(*rows, columns=("age", "duration", "deaths", "initial_exposure")):
    return read_exposure(pd.DataFrame(rows, columns=columns))


def test_the_intervals_are_those_of_rs_poisson_test():
    row = cells([60, 0, 14, 105]).actual_over_expected(FLAT).iloc[0]
    assert row[["expected", "lower", "upper"]].tolist() == pytest.approx([10.5, 0.72894574, 2.23710677])
    level, initial = cells([60, 0, 12, 200], [60, 1, 40, 500]).selection_coefficients(
        FLAT, select_period=1, confidence=0.9
    )
    assert level["ratio"].item() == pytest.approx(0.8)
    # poisson.test(c(12, 40), c(20, 50), conf.level = 0.9)
    assert initial[["ratio", "lower", "upper"]].iloc[0].tolist() == pytest.approx([0.75, 0.40325506, 1.32799146])


def test_each_age_has_its_own_level_in_the_initial_coefficient():
    exposure = cells(
        [60, 0, 3, 100], [61, 0, 4, 50], [62, 0, 9, 50], [60, 2, 5, 100], [61, 1, 10, 100], [61, 3, 30, 100]
    )
    with pytest.warns(bm.DataWarning, match="Ages 62 have no ultimate durations.* 9 deaths"):
        level, initial = exposure.selection_coefficients(FLAT, select_period=1)
    assert level["ratio"].tolist() == pytest.approx([0.5, 2])
    assert initial["ratio"].item() == pytest.approx(7 / (0.5 * 10 + 2 * 5))


def test_known_coefficients_are_recovered(study):
    level, initial = study.selection_coefficients(gompertz_table(), select_period=3, age_width=200, confidence=0.999)
    for frame, truth in ((level, LEVELS[::-1]), (initial, np.tile(INITIAL[:3], 2))):
        assert ((frame["lower"] < truth) & (truth < frame["upper"])).all()
    np.testing.assert_allclose(level["ratio"], LEVELS[::-1], rtol=0.05)


def test_intervals_by_amounts_cover_although_the_amounts_vary_widely():
    rng, size = np.random.default_rng(0), 500 * 600
    frame = pd.DataFrame({"entry_age": 60, "exit_age": 61, "died": rng.random(size) < 0.1})
    frame = frame.assign(trial=np.arange(size) % 500, pension=rng.lognormal(8, 0.9, size))
    found = read_records(frame, columns={"amount": "pension"}).exposure(["age", "trial"])
    ratios = found.actual_over_expected(FLAT, "trial", confidence=0.9)
    assert 0.88 < ((ratios["lower"] < 1) & (ratios["upper"] > 1)).mean() < 0.97


def test_a_population_gives_its_rate_of_each_year_and_says_what_it_lacks():
    ages, years = np.arange(60, 70), np.arange(2000, 2015)
    values = {"level": np.log(true_rate(ages, 2000)), "loading": 0.1, "period": -0.2 * (years - 2000)}
    population = known_forecast(bm.LeeCarter(), grid_data(), **values, drift=-0.2, volatility=0)
    rows = [68, 2005, 3, 100], [69, 2020, 3, 100], [70, 2005, 7, 100], [68, 1999, 1, 100]
    exposure = cells(*rows, columns=("age", "year", "deaths", "initial_exposure"))
    with pytest.warns(bm.DataWarning, match=r"\(ages 70, years 1999\). Their 8 deaths"):
        found = exposure.actual_over_expected(population, "year")
    np.testing.assert_allclose(found["expected"], -100 * np.expm1(-true_rate(np.array([68, 69]), found["year"])))


def test_each_group_may_have_its_own_standard(study):
    table = gompertz_table()
    same = study.actual_over_expected(table, "sex")["expected"]
    own = study.actual_over_expected({"F": table / 2, "M": table}, "sex")["expected"]
    np.testing.assert_allclose(own / same, [0.5, 1])
    with pytest.raises(bm.DataError, match="sex has female, male"):
        study.actual_over_expected({"male": table})


def test_a_select_standard_is_looked_up_by_entry_age_and_duration():
    found = cells([61, 0, 1, 100], [61, 1, 1, 100], [63, 5, 1, 100]).actual_over_expected(SMALL, "duration")
    assert found["expected"].tolist() == pytest.approx([15, 20, 40])


def test_select_survivors_are_worked_back_from_the_ultimate_ones():
    expected = [1e5 / 0.8 / 0.9, 1e5 / 0.8, 7e4 / 0.75 / 0.85, 7e4 / 0.75, 1e5, 7e4, 4.2e4]
    assert SMALL.to_frame()["l"].tolist() == pytest.approx(expected)


def test_the_annuity_of_a_select_life():
    assert SMALL.life_table(60, duration=0).annuity(0.25) == pytest.approx(
        np.cumprod([1, 0.9, 0.8, 0.7, 0.6]) @ 0.8 ** np.arange(5)
    )
    assert SMALL.life_table(62, duration=1).annuity(0) == pytest.approx(1 + 0.75 + 0.75 * 0.6)
    assert SMALL.life_table(62).annuity(0) == pytest.approx(1 + 0.7 + 0.7 * 0.6)
    with pytest.raises(bm.DataError, match="no rate for this life at age 60-61"):
        SMALL.life_table(60)


def test_a_graduated_select_table_follows_the_truth_and_can_be_read_back(study, tmp_path):
    table = study.select(where={"sex": "male"}).select_table(3)
    truth = SelectTable.from_probabilities(
        1 - (1 - gompertz_table()) ** LEVELS[0],
        pd.DataFrame({d: 1 - (1 - gompertz_table().shift(-d)) ** (LEVELS[0] * INITIAL[d]) for d in range(3)}),
    )
    np.testing.assert_allclose(table.ultimate.loc[65:88], truth.ultimate.loc[65:88], rtol=0.08)
    frame = table.to_frame().merge(truth.to_frame(), on=["entry_age", "duration", "age"], suffixes=("", "_true"))
    errors = np.log(frame["upper_95"] / frame["lower_95"]) / (2 * 1.96)
    assert (abs(np.log(frame["q"] / frame["q_true"])) < 3 * errors).all()
    assert errors[frame["duration"].notna()].median() < 0.12
    assert frame["q_true"].between(frame["lower_95"], frame["upper_95"]).mean() > 0.8
    assert frame["deaths"].sum() == study.to_frame().query("sex == 'male'")["deaths"].sum()
    values = [each.life_table(65, duration=0).annuity(0.03) for each in (table, truth)]
    assert values[0] == pytest.approx(values[1], rel=0.01)

    table.to_frame().to_csv(tmp_path / "table.csv", index=False)
    again = read_select_table(tmp_path / "table.csv")
    pd.testing.assert_frame_equal(again.to_frame(), table.to_frame().iloc[:, :5])


@pytest.mark.shared_data
def test_an_soa_select_table():
    table = read_select_table(SHARED / "data" / "formats" / "t1152.xml")
    assert table.select_period == 25
    q = table.life_table(65, duration=0).to_frame()["q"]
    assert q[[65, 66, 89, 120]].tolist() == [0.00206, 0.00358, 0.0884, 1]
    assert q[90] == table.ultimate[90]


def test_a_standard_of_the_other_sex_or_another_age_basis_does_not_pass(portfolio, denmark):
    records, window = read_records(portfolio, sex="female"), {"start": "2003-01-01", "end": "2012-12-31"}
    with pytest.warns(bm.DataWarning, match="female lives are compared with Annuitants, male"):
        records.exposure(**window).actual_over_expected(gompertz_table().rename("Annuitants, male"))
    older = records.exposure(["age", "year", "duration"], age_basis="last", **window).pooled(["age", "year"])
    assert "half a year older" in repr(older)
    with pytest.raises(bm.DataError, match="half a year older"), pytest.warns(bm.DataWarning, match="Denmark, male"):
        older.actual_over_expected(bm.classical.ReductionFactor().fit(denmark))
    with pytest.warns(bm.DataWarning, match="half a year older"):
        read_exposure(older.to_frame()).to_data()


def test_the_age_basis_of_an_exposure_file_is_read_in_any_spelling_or_refused(tmp_path):
    path, rows = tmp_path / "exposure.csv", "Entry Age,Deaths,Exposure,Age Basis\n60,3,400,{}\n61,4,380,{}\n"
    path.write_text(rows.format("Last", "LAST"))
    assert read_exposure(path).to_frame()["age_basis"].tolist() == ["last", "last"]
    path.write_text(rows.format("nearest", "nearest"))
    assert "age_basis" not in read_exposure(path).to_frame()
    for bases in (("next", "next"), ("last", "nearest"), ("last", "")):
        path.write_text(rows.format(*bases))
        with pytest.raises(bm.DataError, match="gives the age basis as"):
            read_exposure(path)


def test_a_select_file_without_rates_says_so(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("age,duration,q\n88,0,0.1\n88,,\n89,,\n")
    with pytest.raises(bm.DataError, match="has no ultimate rates"):
        read_select_table(path)


def test_a_select_file_needs_single_ages_and_loses_its_open_group(tmp_path):
    path, rows = tmp_path / "table.csv", "age,duration,q\n88,0,0.1\n88,,0.15\n89,,0.2\n"
    path.write_text(rows + "90+,,0.3\n")
    assert read_select_table(path).ultimate.to_dict() == {88: 0.15, 89: 0.2}
    path.write_text(rows + "90-94,,0.3\n")
    with pytest.raises(bm.DataError, match="line 5: a standard table needs single years"):
        read_select_table(path)


def test_the_first_year_of_life_does_not_depend_on_how_a_table_ends():
    q = pd.Series(0.1, range(100))
    closed, ended = (SelectTable.from_probabilities(each) for each in (q, q.reindex(range(101), fill_value=1.0)))
    assert ended.life_table(0).columns()["L"][0] == pytest.approx(closed.life_table(0).columns()["L"][0])
