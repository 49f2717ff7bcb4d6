"""Fit every model with default settings to every country and sex in a folder of Human Mortality Database files.

    python reports/convergence_sweep.py HMD_FOLDER [--ages 55-89] [--years 1970-2019] [--models lee-carter cbd]

HMD_FOLDER holds one folder for each country, with Deaths_1x1.txt and Exposures_1x1.txt.
"""

import argparse
import time
import warnings
from itertools import product
from pathlib import Path

import pandas as pd

import bayesmort as bm

MODELS = {"lee-carter": bm.LeeCarter, "cbd": bm.CBD, "renshaw-haberman": bm.RenshawHaberman}


def span(text: str) -> tuple[int, int]:
    first, last = text.split("-")
    return int(first), int(last)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ages", type=span, default=(55, 89))
    parser.add_argument("--years", type=span, default=(1970, 2019))
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    options = parser.parse_args()
    warnings.simplefilter("ignore", bm.ConvergenceWarning)

    rows = []
    countries = sorted(path.parent for path in options.folder.glob("*/Deaths_1x1.txt"))
    for seed, (country, sex, model) in enumerate(product(countries, ("female", "male"), options.models)):
        files = country / "Deaths_1x1.txt", country / "Exposures_1x1.txt"
        data = bm.read_hmd(*files, sex=sex, ages=options.ages, years=options.years)
        started = time.perf_counter()
        fit = MODELS[model]().fit(data, random_seed=seed, progressbar=False)
        seconds, runs = time.perf_counter() - started, len(fit._record["sampler"]["runs"])
        print(f"{country.name:7}{sex:7}{model:17}{seconds:6.1f} s  {runs} run(s)  {fit.diagnostics}", flush=True)
        rows.append({"model": model, "converged": fit.diagnostics.converged, "runs": runs, "seconds": seconds})

    summary = (
        pd.DataFrame(rows)
        .groupby("model")
        .agg(
            fits=("converged", "size"),
            converged=("converged", "sum"),
            repeated=("runs", lambda runs: (runs > 1).sum()),
            median_seconds=("seconds", "median"),
            most_seconds=("seconds", "max"),
        )
    )
    print(summary.round(1).to_string())


if __name__ == "__main__":
    main()
