"""Sample Lee-Carter as it is usually first written, under nutpie. Prints the seconds of sampling, ESS and R-hat."""

import sys
import time

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

deaths, exposure = np.load(sys.argv[1])
ages, years = deaths.shape
with pm.Model() as model:
    level = pm.Normal("level", 0, 10, shape=ages)
    loading = pm.Dirichlet("loading", np.ones(ages))
    drift, volatility = pm.Normal("drift", 0, 3), pm.Exponential("volatility", 0.1)
    start = pm.Normal.dist(drift, volatility)
    later = pm.GaussianRandomWalk("period", drift, volatility, init_dist=start, shape=years - 1)
    rates = pt.exp(level[:, None] + pt.outer(loading, pt.concatenate([[0.0], later])))
    pm.Poisson("deaths", exposure * rates, observed=deaths)

compiled = nutpie.compile_pymc_model(model)
started = time.perf_counter()
trace = nutpie.sample(compiled, draws=1000, chains=4, seed=int(sys.argv[2]), progress_bar=False, save_warmup=False)
seconds = time.perf_counter() - started
summary = az.summary(trace, kind="diagnostics", round_to="none")
print(seconds, summary["ess_bulk"].min(), summary["r_hat"].max())
