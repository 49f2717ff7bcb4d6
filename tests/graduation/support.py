"""Data that the tests of graduation start from."""

import numpy as np
import pandas as pd

import bayesmort as bm
from bayesmort import graduation as g

AGES = np.arange(60, 91)
STANDARD = pd.Series(-np.expm1(-(4e-4 + 2e-5 * 1.105 ** np.arange(0.5, 111))), name="standard")


def age_data(ages, deaths, exposure, exposure_type="central"):
    frame = pd.DataFrame({"age": ages, "deaths": deaths, "exposure": exposure})
    return g.AgeData.from_frame(frame, exposure_type=exposure_type)


def exact(rates, ages=AGES, exposure_type="central", exposure=1e5):
    """Give data whose crude rates are these."""
    return age_data(ages, np.asarray(rates) * exposure, exposure, exposure_type)


def true_rates(ages=AGES):
    return np.exp(-4.6 + 0.09 * (ages - 60))


def simulated(exposure=10_000.0, seed=0, ages=AGES):
    deaths = np.random.default_rng(seed).poisson(exposure * true_rates(ages))
    # Not through a frame, whose checks would take longer than the fits that repeat this.
    return g.AgeData(ages, np.ones(len(ages)), deaths.astype(float), np.full(len(ages), exposure), "central")


def denmark(ages=(30, 98), sex="male"):
    return g.AgeData.from_surface(bm.example("denmark", sex=sex).select(ages=ages), years=2012)


def rounded_london():
    """Give London's example with the crude rates rounded to three decimals, as the published graduations took it."""
    london = g.example()
    lives = london.exposure.to_numpy()
    return age_data(london.ages, np.round(london.deaths.to_numpy() / lives, 3) * lives, lives, "initial")
