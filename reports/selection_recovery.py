"""Measure how often 90% intervals hold the true selection coefficients of simulated portfolios.

    python reports/selection_recovery.py [--portfolios 120] [--first 0]

Each portfolio has its own true coefficients, which are not drawn from the model's prior: a level for each sex with a
slope in age, and selection that wears off exponentially or along a line. Half have 8,000 policies and half 30,000, and
a third are weighted by amounts. Results are kept in output/, and the table covers every portfolio found there.
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from _portfolio import END, START, gompertz, gompertz_table, simulate

import bayesmort as bm

FOLDER = Path("output/selection_recovery")
PERIOD, ENTRY_AGE, AGES = 5, 65, np.arange(65, 91, 5)
SEXES = ["male", "female"]


def portfolio(number: int) -> tuple[bm.experience.Exposure, str, Callable, np.ndarray]:
    """Give the exposure, its weights, the true level by age and sex, and the true initial coefficients."""
    rng = np.random.default_rng([2, number])
    levels, slope = rng.uniform(0.5, 1.1, 2), rng.uniform(-0.005, 0.015)
    depth, durations = rng.uniform(0.2, 0.6), np.arange(PERIOD)
    wearing_off = np.exp(-durations / rng.uniform(1, 3)) if rng.random() < 0.5 else 1 - durations / PERIOD
    initial = np.append(1 - depth * wearing_off, 1)

    def level(age: np.ndarray, female: np.ndarray | int) -> np.ndarray:
        return levels[female] * np.exp(slope * (age - 75))

    def force(age: np.ndarray, year: np.ndarray, duration: np.ndarray, female: np.ndarray) -> np.ndarray:
        return gompertz(age) * level(age, female) * initial[np.minimum(duration, PERIOD)]

    size, weights = (8000, 30_000)[number % 2], "lives" if number % 3 else "amounts"
    columns = {"amount": "pension"} if weights == "amounts" else None
    records = bm.experience.read_records(simulate(rng, size, force), columns=columns)
    return records.exposure(["age", "duration", "sex"], start=START, end=END), weights, level, initial


def study(number: int) -> pd.DataFrame:
    exposure, weights, level, initial = portfolio(number)
    model = bm.experience.SelectionModel(select_period=PERIOD)
    fit = model.fit(exposure, gompertz_table(), random_seed=number, progressbar=False)
    classical = exposure.selection_coefficients(gompertz_table(), select_period=PERIOD, confidence=0.9)

    rows = []
    for female, sex in enumerate(SEXES):
        truths = level(AGES + 0.5, female), initial[:-1]
        posterior = fit.level.sel(group=sex, age=AGES), fit.initial(ENTRY_AGE).sel(group=sex)
        frames = classical[0].set_index(["sex", "age"]).loc[sex].loc[AGES], classical[1].query("sex == @sex")
        for name, truth, draws, frame in zip(("level", "initial"), truths, posterior, frames, strict=True):
            bounds = {
                "Bayesian": np.quantile(draws, [0.05, 0.95], axis=(0, 1)),
                "classical": frame[["lower", "upper"]].to_numpy().T,
            }
            for method, (lower, upper) in bounds.items():
                covered = np.mean((lower <= truth) & (truth <= upper))
                rows.append([number, weights, method, name, covered, np.median(upper - lower)])
    frame = pd.DataFrame(rows, columns=["portfolio", "weights", "method", "coefficient", "covered", "width"])
    return frame.assign(converged=fit.diagnostics.converged)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--portfolios", type=int, default=120)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", bm.DataWarning)
    for number in range(arguments.first, arguments.first + arguments.portfolios):
        study(number).to_csv(FOLDER / f"{number}.csv", index=False)

    results = pd.concat(map(pd.read_csv, FOLDER.glob("*.csv")))
    each = results.groupby(["method", "coefficient", "weights", "portfolio"]).mean()
    print(f"{results['portfolio'].nunique()} portfolios; {results['converged'].mean():.1%} converged")
    for labels in (["method", "coefficient"], ["method", "coefficient", "weights"]):
        columns = {"covered": ("covered", "mean"), "error": ("covered", "sem"), "width": ("width", "median")}
        print(each.groupby(labels).agg(**columns).round(3))


if __name__ == "__main__":
    main()
