"""Bootstrap Lee-Carter 1,000 times with pystmomo, on every core. Prints the seconds and the replicates that fitted."""

import sys
import time

import numpy as np
import pystmomo

deaths, exposure = np.load(sys.argv[1])
started = time.perf_counter()
fit = pystmomo.lc().fit(deaths, exposure, ages=np.arange(len(deaths)), years=np.arange(deaths.shape[1]))
replicates = pystmomo.semiparametric_bootstrap(fit, nboot=1000, seed=int(sys.argv[2]), n_jobs=-1)
print(time.perf_counter() - started, len(replicates.fits))
