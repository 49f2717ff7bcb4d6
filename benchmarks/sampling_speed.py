"""Compare effective draws per second with those of the textbook Lee-Carter under nutpie, in one run.

    python benchmarks/sampling_speed.py DATA.csv [--seeds 5]

Both sides run 4 chains of 1,000 draws on ages 55-89. Times include warm-up, and for bayesmort also the search for
the mode and any repeated run. Neither includes compiling. Run nothing else on the machine meanwhile.
"""

import argparse
import time
from collections.abc import Iterator

import arviz as az
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import bayesmort as bm

TEXTBOOK = "textbook Lee-Carter"
TARGETS = {bm.LeeCarter: 1000, bm.CBD: None, bm.RenshawHaberman: 500}


def textbook_model(data: bm.MortalityData) -> pm.Model:
    """Lee-Carter as it is usually first written: Dirichlet loadings, and the first index pinned at zero."""
    ages, years = data.deaths.shape
    with pm.Model() as model:
        level = pm.Normal("level", 0, 10, shape=ages)
        loading = pm.Dirichlet("loading", np.ones(ages))
        drift, volatility = pm.Normal("drift", 0, 3), pm.Exponential("volatility", 0.1)
        start = pm.Normal.dist(drift, volatility)
        later = pm.GaussianRandomWalk("period", drift, volatility, init_dist=start, shape=years - 1)
        rates = pt.exp(level[:, None] + pt.outer(loading, pt.concatenate([[0.0], later])))
        pm.Poisson("deaths", data.exposure.to_numpy() * rates, observed=data.deaths.to_numpy())
    return model


def measure(data: bm.MortalityData, seeds: range) -> Iterator[tuple[str, int, float, float, float]]:
    compiled = nutpie.compile_pymc_model(textbook_model(data))
    for seed in seeds:
        started = time.perf_counter()
        trace = nutpie.sample(compiled, draws=1000, chains=4, seed=seed, progress_bar=False, save_warmup=False)
        seconds = time.perf_counter() - started
        summary = az.summary(trace, kind="diagnostics", round_to="none")
        yield TEXTBOOK, seed, seconds, summary["ess_bulk"].min(), summary["r_hat"].max()
        for model in TARGETS:
            fit = model().fit(data, random_seed=seed, progressbar=False)
            found = fit.diagnostics
            yield model.__name__, seed, fit._record["sampler"]["seconds"], found.min_ess_bulk, found.max_rhat


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", help="a long table of one population, with whole death counts")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()

    data = bm.read_table(options.data, ages=(55, 89))
    runs = pd.DataFrame(measure(data, range(options.seeds)), columns=["model", "seed", "seconds", "ess", "rhat"])
    runs["ess_per_second"] = runs["ess"] / runs["seconds"]
    medians = runs.drop(columns="seed").groupby("model", sort=False).median()
    medians["ratio"] = medians["ess_per_second"] / medians.loc[TEXTBOOK, "ess_per_second"]
    medians["target"] = pd.Series({model.__name__: target for model, target in TARGETS.items()})
    print(runs.round(3).to_string(index=False), "\nMedians", medians.round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
