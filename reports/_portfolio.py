"""Simulated annuitants with known mortality. Run as a script, it writes the bundled example."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

# Of attained age, calendar year, completed duration, and 1 for a woman.
type Force = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]

START, END = "2003-01-01", "2012-12-31"
EXAMPLE_LEVELS = {"male": 0.75, "female": 0.85}
EXAMPLE_INITIAL = np.array([0.5, 0.65, 0.8, 0.9, 0.95, 1.0])
_STEPS_A_YEAR = 12
_DAY = np.timedelta64(1, "D")


def simulate(rng: np.random.Generator, size: int, force: Force, lapse: float = 0.01) -> pd.DataFrame:
    """Issue policies from 1990 at ages 57-80, and give those that are in force at some time from START to END."""
    first, start, end = (np.datetime64(day) for day in ("1990-01-01", START, END))
    issue = first + rng.integers(0, (end - first) // _DAY + 1, size) * _DAY
    entry_age = rng.triangular(57, 64, 80, size)
    lives = pd.DataFrame(
        {
            "sex": rng.choice(["male", "female"], size),
            "product": rng.choice(["single", "joint"], size, p=[0.6, 0.4]),
            "birth_date": issue - np.rint(entry_age * 365.25).astype(int) * _DAY,
            "issue_date": issue,
            "pension": 100 * np.ceil(rng.lognormal(4, 0.7, size)).astype(int),
        }
    )
    female = (lives["sex"] == "female").to_numpy(int)
    issue_year = 1970 + issue.astype(int) / 365.25
    remaining, lifetime = rng.exponential(size=size), np.full(size, np.inf)
    for step in range(_STEPS_A_YEAR * 23):
        time = (step + 0.5) / _STEPS_A_YEAR
        hazard = force(entry_age + time, issue_year + time, np.full(size, int(time)), female) / _STEPS_A_YEAR
        dies = (remaining >= 0) & (remaining < hazard)
        lifetime[dies] = (step + remaining[dies] / hazard[dies]) / _STEPS_A_YEAR
        remaining -= hazard
    leaves = rng.exponential(1 / lapse, size)
    exit_ = issue + (np.minimum(lifetime, leaves).clip(max=100) * 365.25).astype(int) * _DAY
    lives["exit_date"] = np.where(exit_ <= end, exit_, np.datetime64("NaT", "D"))
    lives["status"] = np.select([exit_ > end, lifetime < leaves], ["active", "died"], "withdrew")
    return lives[exit_ >= start].sort_values("issue_date", kind="stable").reset_index(drop=True)


def gompertz(age: np.ndarray) -> np.ndarray:
    return np.exp(-4.2 + 0.1 * (age - 65))


def gompertz_table() -> pd.Series:
    """Give q at the ages 40-115, by integrating `gompertz` over each year."""
    ages = np.arange(40, 116)
    return pd.Series(-np.expm1(-gompertz(ages) * np.expm1(0.1) / 0.1), ages, name="Gompertz")


def example_force() -> Force:
    """Give the crude Danish rates, times the example's level and initial coefficients."""
    import bayesmort as bm

    danes = {sex: bm.example("denmark", sex=sex) for sex in EXAMPLE_LEVELS}
    rates = np.array([level * (danes[sex].deaths / danes[sex].exposure) for sex, level in EXAMPLE_LEVELS.items()])

    def force(age: np.ndarray, year: np.ndarray, duration: np.ndarray, female: np.ndarray) -> np.ndarray:
        cell = female, np.minimum(age, 99).astype(int), np.minimum(year, 2012).astype(int) - 1974
        return rates[cell] * EXAMPLE_INITIAL[np.minimum(duration, 5)]

    return force


if __name__ == "__main__":
    portfolio = simulate(np.random.default_rng(0), 8000, example_force())
    portfolio.insert(0, "id", portfolio.index + 1)
    path = Path(__file__).parents[1] / "bayesmort" / "data" / "examples" / "simulated_portfolio.csv"
    portfolio.to_csv(path, index=False, lineterminator="\n")
