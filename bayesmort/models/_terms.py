"""The terms of the one family: level[x] + sum of loading[x] * period[t] + cohort[t - x].

A term is a description. It names its parameters and their default priors; the PyMC graph, the starting values and
the forecast are all derived from a model's list of terms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayesmort.models._priors import POSITIVE, REAL, Parameter, Prior

# The default prior of the level: a stationary Gaussian process in age around the typical curve.
LEVEL_SD = 1.2
LEVEL_CORRELATION = 0.985


@dataclass(frozen=True)
class _Shape:
    formula: str
    values: Callable[[np.ndarray], np.ndarray]
    standardised: str


FIXED_SHAPES = {
    "constant": _Shape("", np.ones_like, "{}"),
    "linear": _Shape("(x - mean x) * ", lambda ages: ages - ages.mean(), "{} * sd(x)"),
}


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
        default = f"Normal(typical[x], {LEVEL_SD}), neighbouring ages correlated {LEVEL_CORRELATION}"
        return [Parameter("level", "average over the years, at each age", REAL, default)]


@dataclass(frozen=True)
class Period:
    """A random walk with drift over the years, times a loading on age that is "free" or has a fixed shape."""

    loading: str = "free"
    suffix: str = ""

    @property
    def is_free(self) -> bool:
        return self.loading == "free"

    def name(self, part: str) -> str:
        return part + self.suffix

    def coupling_name(self, earlier: "Period") -> str:
        return self.name("coupling") + earlier.suffix

    def formula(self) -> str:
        loading = f"{self.name('loading')}[x] * " if self.is_free else FIXED_SHAPES[self.loading].formula
        return f"{loading}{self.name('period')}[t]"

    def process(self, earlier: Sequence["Period"]) -> list[str]:
        index, innovation = self.name("period"), self.name("innovation")
        coupled = "".join(f" + {self.coupling_name(term)} * {term.name('innovation')}[t]" for term in earlier)
        lines = [
            f"{index}[t] = {index}[t-1] + {self.name('drift')} + {innovation}[t]{coupled}",
            f"{innovation}[t] ~ Normal(0, {self.name('volatility')})",
        ]
        if self.is_free:
            lines.append(f"{self.name('loading')}[x] ~ Normal(1 / n_ages, {self.name('loading_spread')}), summing to 1")
        return lines

    def shape(self, ages: np.ndarray) -> np.ndarray:
        """Give the fixed loading, or the centre of a free one."""
        return np.full(len(ages), 1 / len(ages)) if self.is_free else FIXED_SHAPES[self.loading].values(ages)

    def unit(self, ages: np.ndarray) -> float:
        """Give the change in the index that moves the predictor by about one."""
        return float(np.mean(self.shape(ages) ** 2) ** -0.5)

    def parameters(self, ages: np.ndarray, earlier: Sequence["Period"], typical: np.ndarray | None) -> list[Parameter]:
        """List the parameters. `typical`, the typical predictor by age, is given where the model has no level."""
        unit = self.unit(ages)
        scale = "{} / n_ages" if self.is_free else FIXED_SHAPES[self.loading].standardised

        def on_index_scale(part: str, meaning: str, support: tuple[float, float], prior: Prior) -> Parameter:
            return Parameter(self.name(part), meaning, support, prior, unit, standardised=scale)

        found = [
            on_index_scale("drift", "mean yearly change of the index", REAL, Prior("Normal", mu=0, sigma=0.03)),
            on_index_scale("volatility", "sd of its yearly innovations", POSITIVE, Prior("Exponential", scale=0.04)),
        ]
        found += [
            Parameter(
                self.coupling_name(term),
                f"response to an innovation in {term.name('period')}",
                REAL,
                Prior("Normal", mu=0, sigma=0.5),
                unit / term.unit(ages),
                standardised=scale,
            )
            for term in earlier
        ]
        if self.is_free:
            spread, meaning = Prior("HalfNormal", sigma=0.7), "how much the loadings differ between ages"
            found.append(Parameter(self.name("loading_spread"), meaning, POSITIVE, spread, 1 / unit, 0, "{} * n_ages"))
        if typical is not None:
            centre = float(np.mean(self.shape(ages) * typical)) * unit**2
            prior, meaning = Prior("Normal", mu=0, sigma=1.2), "average of the index over the years"
            label = scale.format("({} - typical)" if scale != "{}" else "{} - typical")
            found.append(Parameter(self.name("period_mean"), meaning, REAL, prior, unit, centre, label))
        return found


@dataclass(frozen=True)
class Cohort:
    """A stationary AR(1) effect of the year of birth.

    A polynomial of `degree` in the year of birth can be mimicked by the other terms, so the effect is held free of it.
    """

    degree: int = 1

    def formula(self) -> str:
        return "cohort[t-x]"

    def process(self) -> list[str]:
        return ["cohort[c] ~ Normal(cohort_persistence * cohort[c-1], cohort_volatility), free of level and trend"]

    def parameters(self) -> list[Parameter]:
        volatility, persistence = Prior("Exponential", scale=0.03), Prior("Beta", alpha=2, beta=2)
        return [
            Parameter("cohort_volatility", "sd of the cohort effect's innovations", POSITIVE, volatility),
            Parameter("cohort_persistence", "correlation of neighbouring cohorts", (-1.0, 1.0), persistence),
        ]


type Term = Level | Period | Cohort
