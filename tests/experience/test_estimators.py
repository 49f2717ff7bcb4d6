import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import bayesmort as bm
from bayesmort.experience import read_records

# Five lives aged 60: entry r, exit, and planned exit s.
LIVES = pd.DataFrame(
    [
        [0, 1, 1, "active"],
        [0.25, 0.5, 1, "died"],
        [0, 0.5, 0.5, "active"],
        [0, 0.4, 0.8, "lapsed"],
        [0.5, 1, 1, "active"],
    ],
    columns=["entry_age", "exit_age", "planned_exit", "status"],
)
R, S = np.array([0, 0.25, 0, 0, 0.5]), np.array([1, 1, 0.5, 0.4, 1])
SURVIVAL = {
    "uniform": lambda q, t: 1 - t * q,
    "constant_force": lambda q, t: (1 - q) ** t,
    "balducci": lambda q, t: (1 - q) / (1 - (1 - t) * q),
}


def rates(frame, estimator, **options):
    ages = frame.assign(**{name: frame[name] + 60 for name in ("entry_age", "exit_age", "planned_exit")})
    return read_records(ages, **options).exposure(["age", *frame.filter(["trial"])]).crude_rates(estimator)


def test_the_closed_forms():
    q, total = 1 / (S - R).sum(), (S - R).sum()
    expected = {
        "initial": (1 / 3.15, (1 / 3.15) * (1 - 1 / 3.15) / 3.15),
        "central": (1 - np.exp(-1 / 2.65), np.exp(-2 / 2.65) / 2.65**2),
        "actuarial": (1 / (3.55 - 0.4), (1 / 3.15) * (1 - 1 / 3.15) / 3.15),
        "linear": (q, (q * total - q**2 * ((S - R) ** 2).sum()) / total**2),
        "linear_binomial": (q, q * (1 - q) / total),
    }
    for estimator, values in expected.items():
        assert rates(LIVES, estimator)[["q", "variance"]].iloc[0].tolist() == pytest.approx(values), estimator


def test_the_actuarial_estimator_takes_off_half_of_each_withdrawal():
    frame = pd.DataFrame({"entry_age": 0, "exit_age": [1] * 6 + [0.9] * 4, "planned_exit": 1})
    frame["status"] = ["active"] * 6 + ["died", "lapsed", "lapsed", "lapsed"]
    assert rates(frame, "actuarial")["q"].item() == pytest.approx(1 / (10 - 3 / 2))


@pytest.mark.parametrize("rule", SURVIVAL)
def test_moment_estimates_expect_the_deaths(rule):
    q = brentq(lambda q: (1 - SURVIVAL[rule](q, S) / SURVIVAL[rule](q, R)).sum() - 1, 1e-9, 0.99)
    assert rates(LIVES, rule)["q"].item() == pytest.approx(q)


@pytest.mark.parametrize("columns", [None, {"amount": "pension"}])
def test_estimates_and_variances_match_repeated_samples(columns):
    rng, size, q = np.random.default_rng(0), 600 * 300, 0.1
    entry = np.where(rng.random(size) < 0.5, 0, rng.uniform(0, 0.5, size))
    planned = np.where(rng.random(size) < 0.5, 1, rng.uniform(0.5, 1, size))
    death = entry + rng.exponential(-1 / np.log1p(-q), size)
    frame = pd.DataFrame({"entry_age": entry, "exit_age": np.minimum(death, planned), "planned_exit": planned})
    frame = frame.assign(died=death < planned, trial=np.arange(size) % 600, pension=rng.lognormal(5, 0.7, size))
    for estimator in ("central", "initial", "actuarial", "linear", *SURVIVAL):
        found = rates(frame, estimator, columns=columns)
        assert found["q"].mean() == pytest.approx(q, rel=0.04), estimator
        assert found["variance"].mean() == pytest.approx(found["q"].var(), rel=0.2), estimator


@pytest.mark.parametrize("estimator", ["initial", "actuarial", "linear", "linear_binomial"])
def test_a_rate_above_one_is_never_returned(estimator):
    with pytest.warns(bm.DataWarning, match="at ages 60, the .* estimator would exceed 1"):
        assert rates(LIVES.iloc[[1]], estimator)[["q", "variance"]].isna().all(axis=None)


def test_estimators_that_need_whole_years_refuse_other_cells(study):
    with pytest.raises(bm.DataError, match="cells of whole years"):
        study.crude_rates("uniform")
    with pytest.raises(bm.DataError, match="each life's entry"):
        study.pooled("age").crude_rates("uniform")


def test_choosing_ages_keeps_each_cells_estimate(portfolio):
    exposure = read_records(portfolio).exposure(start="2003-01-01", end="2012-12-31")
    some = exposure.select(ages=(70, 75)).crude_rates("balducci")
    every = exposure.crude_rates("balducci").query("70 <= age <= 75")
    np.testing.assert_allclose(some, every, rtol=1e-8)
