"""The terms that are curves in age alone, and the typical curve on which priors are centred."""

from dataclasses import dataclass

import numpy as np

from bayesmort.data._labels import as_ranges
from bayesmort.models._priors import REAL, Parameter

# The default priors of the level and of a shock year's excess: stationary Gaussian processes in age.
AGE_CURVE_SD = 1.2
AGE_CURVE_CORRELATION = 0.985
_AGE_CURVE = f"{AGE_CURVE_SD}), neighbouring ages correlated {AGE_CURVE_CORRELATION}"


def typical_rates(ages: np.ndarray) -> np.ndarray:
    """Give a rough curve of human mortality, near the middle of the last century's range, to centre priors on."""
    senescent = 3e-5 * np.exp(0.1 * ages)
    return 0.012 * np.exp(-2.5 * ages) + 4e-4 + senescent / (1 + senescent)


@dataclass(frozen=True)
class Level:
    """A free level for each age."""

    def formula(self) -> str:
        return "level[x]"

    def parameters(self) -> list[Parameter]:
        return [Parameter("level", "average over the years, at each age", REAL, f"Normal(typical[x], {_AGE_CURVE}")]


@dataclass(frozen=True)
class Shock:
    """An excess in some years, with its own pattern by age, so wide a priori that the other terms ignore it."""

    years: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", tuple(self.years))

    def formula(self) -> str:
        return "shock[t,x]"

    def process(self) -> list[str]:
        return [f"shock[t,x] ~ Normal(0, {_AGE_CURVE}, in {as_ranges(self.years)}; 0 in other years"]
