"""What `DynamicAPC` says: its one term, its parameters and its equations."""

from dataclasses import dataclass

import numpy as np

from bayesmort.models._priors import POSITIVE, REAL, Parameter, Prior

# For each scale: its meaning, and the median and the sd of the logarithm of its default prior.
_SCALES = {
    "level_roughness": ("scale of the level's departures from a smooth curve", 0.003, 0.8),
    "drift_spread": ("sd of an age's long-run drift around the common pattern", 0.002, 0.6),
    "volatility_broad": ("sd of a year's lasting change, common to most ages", 0.008, 0.6),
    "volatility_local": ("sd of a year's lasting change, in a band of ages", 0.004, 0.6),
    "wander_broad": ("sd of a year's change in the drift, common to most ages", 0.0038, 0.5),
    "wander_local": ("sd of a year's change in the drift, in a band of ages", 0.0026, 0.5),
    "passing_volatility": ("sd of a year's effect that does not last", 0.015, 0.6),
    "cohort_spread": ("sd of the smooth cohort effect", 0.05, 0.6),
    "cohort_noise": ("sd of a single cohort's own effect", 0.007, 0.6),
}


@dataclass(frozen=True, kw_only=True)
class Dynamic:
    """A level and a drift that both wander, smoothly in age, with passing year effects and perhaps cohort effects.

    The constants are fields, so that a saved fit keeps those that it was made with. Lengths are in years of age.
    """

    cohort_effect: bool = True
    damping: float = 0.88
    broad_length: float = 60.0
    passing_length: float = 30.0
    local_length: float = 10.0
    cohort_length: float = 20.0

    def formula(self) -> str:
        return "level[x] + trend[x,t] + passing[x,t]" + (" + cohort[t-x]" if self.cohort_effect else "")

    def process(self) -> list[str]:
        lengths = f"broad: {self.broad_length:g}, local: {self.local_length:g}, passing: {self.passing_length:g}"
        cohort = f"cohort[c] = AR(1) with sd cohort_spread and memory {self.cohort_length:g} + Normal(0, cohort_noise)"
        return [
            "trend[x,t] = trend[x,t-1] + long_run_drift[x] + swing[x,t] + Smooth(volatility_broad, volatility_local)",
            f"swing[x,t] = {self.damping:g} * swing[x,t-1] + Smooth(wander_broad, wander_local)",
            "long_run_drift[x] = drift * taper[x] + Smooth(drift_spread); taper is about 1 at age 70 and 0 from 110",
            "passing[x,t] ~ Smooth(passing_volatility)",
            "Smooth(sd) is a new Gaussian curve in age, with that sd on average over the ages and more at both ends",
            f"its correlation lengths are about ({lengths}) years of adult age, and shorter in childhood",
            "level[x] = typical[x] + a line + level_roughness * (an integrated walk, rougher in youth, + noise)",
            *([cohort] if self.cohort_effect else []),
        ]

    @property
    def scale_names(self) -> list[str]:
        return [name for name in _SCALES if self.cohort_effect or not name.startswith("cohort")]

    def parameters(self) -> list[Parameter]:
        drift = Prior("Normal", mu=-0.016, sigma=0.005)
        found = [Parameter("drift", "long-run yearly change of the predictor at age 70", REAL, drift)]
        for name in self.scale_names:
            meaning, median, sigma = _SCALES[name]
            prior = Prior("LogNormal", mu=round(float(np.log(median)), 2), sigma=sigma)
            found.append(Parameter(name, meaning, POSITIVE, prior))
        return found

    def curves(self) -> list[str]:
        return ["level", "latest_drift", "long_run_drift", *(["cohort"] if self.cohort_effect else [])]
