"""The terms of the one family: level[x] + sum of loading[x] * period[t] + loading[x] * cohort[t - x].

A term is a description. It names its parameters and their default priors; the PyMC graph, the starting values and
the forecast are all derived from a model's list of terms.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesmort.models._age_curves import Level, Shock
from bayesmort.models._dynamic_terms import Dynamic
from bayesmort.models._priors import POSITIVE, REAL, Parameter, Prior

_CORRELATION = (-1.0, 1.0)
# For what must be said of a term before there are data.
ANY_AGES = np.arange(131.0)
HIGHEST_DEGREE = 3
_ANY_CORRELATION = Prior("Uniform", lower=-1, upper=1)


class _Shape(NamedTuple):
    formula: str
    # From the ages and the term.
    values: Callable[[np.ndarray, "Indexed"], np.ndarray]
    # How the printout puts the term's parameters on the predictor's scale.
    standardised: str = "{} * rms(loading)"


_FIXED_SHAPES = {
    "constant": _Shape("", lambda x, _: np.ones_like(x), "{}"),
    "linear": _Shape("(x - mean x) * ", lambda x, _: x - x.mean(), "{} * sd(x)"),
    "falling": _Shape("(mean x - x) * ", lambda x, _: x.mean() - x, "{} * sd(x)"),
    "young": _Shape("max(mean x - x, 0) * ", lambda x, _: np.maximum(x.mean() - x, 0)),
    "quadratic": _Shape("((x - mean x)^2 - var x) * ", lambda x, _: (x - x.mean()) ** 2 - x.var()),
    "pivoted": _Shape("({pivot:g} - x) * ", lambda x, term: term.pivot - x),
    "given": _Shape("line({knots})[x] * ", lambda x, term: np.interp(x, *np.transpose(term.knots))),
}


@dataclass(frozen=True, kw_only=True)
class Indexed(ABC):
    """An index over time, times a loading on age that is "free", "smooth" or has a fixed shape."""

    loading: str
    pivot: float = 0.0
    # The pairs of age and value that a "given" loading passes through.
    knots: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "knots", tuple(map(tuple, self.knots)))

    @abstractmethod
    def name(self, part: str) -> str:
        """Name one of this term's variables."""

    @abstractmethod
    def _mean_loading(self, count: int) -> float:
        """Give the mean of an estimated loading over `count` ages."""

    @property
    def index_name(self) -> str:
        return self.name("period")

    @property
    def is_free(self) -> bool:
        return self.loading in ("free", "smooth")

    @property
    def spread_name(self) -> str:
        return self.name("loading_roughness" if self.loading == "smooth" else "loading_spread")

    @property
    def contrast_name(self) -> str:
        """The zero-mean Gaussian variable behind an estimated loading."""
        return self.name("loading_bends" if self.loading == "smooth" else "loading_contrast")

    def shape(self, ages: np.ndarray) -> np.ndarray:
        """Give the fixed loading, or the centre of an estimated one."""
        if self.is_free:
            return np.full(len(ages), self._mean_loading(len(ages)))
        return _FIXED_SHAPES[self.loading].values(ages, self)

    def unit(self, ages: np.ndarray) -> float:
        """Give the change in the index that moves the predictor by about one."""
        return float(np.mean(self.shape(ages) ** 2) ** -0.5)

    def _loading_formula(self) -> str:
        if self.is_free:
            return f"{self.name('loading')}[x] * "
        knots = ", ".join(f"{age:g}: {value:g}" for age, value in self.knots)
        return _FIXED_SHAPES[self.loading].formula.format(pivot=self.pivot, knots=knots)

    def _loading_process(self, mean: str, constraint: str) -> list[str]:
        if self.loading == "smooth":
            return [
                f"second differences of {self.name('loading')}[x] ~ Normal, scaled by {self.spread_name}; {constraint}"
            ]
        return [f"{self.name('loading')}[x] ~ Normal({mean}, {self.spread_name}), {constraint}"] if self.is_free else []

    def _loading_parameters(self, ages: np.ndarray, standardised: str) -> list[Parameter]:
        if not self.is_free:
            return []
        scale = 1 / self.unit(ages), 0, standardised
        if self.loading == "free":
            spread = Prior("HalfNormal", sigma=0.7)
            return [Parameter(self.spread_name, "how much the loadings differ between ages", POSITIVE, spread, *scale)]
        tilt, roughness = Prior("Normal", mu=0, sigma=0.5), Prior("Exponential", scale=1)
        return [
            Parameter(self.name("loading_tilt"), "change in the loadings over one sd of age", REAL, tilt, *scale),
            Parameter(self.spread_name, "prior sd of the loadings around that line", POSITIVE, roughness, *scale),
        ]


@dataclass(frozen=True, kw_only=True)
class Period(Indexed):
    """A random walk with drift over the years. `suffix` tells several apart."""

    suffix: str = ""
    autocorrelated: bool = False

    def name(self, part: str) -> str:
        return part + self.suffix

    def _mean_loading(self, count: int) -> float:
        return 1 / count

    def coupling_name(self, earlier: "Period") -> str:
        return self.name("coupling") + earlier.suffix

    def formula(self) -> str:
        return f"{self._loading_formula()}{self.name('period')}[t]"

    def process(self, earlier: Sequence["Period"]) -> list[str]:
        index, innovation = self.name("period"), self.name("innovation")
        coupled = "".join(f" + {self.coupling_name(term)} * {term.name('innovation')}[t]" for term in earlier)
        expected = f"{self.name('persistence')} * {innovation}[t-1]" if self.autocorrelated else "0"
        return [
            f"{index}[t] = {index}[t-1] + {self.name('drift')} + {innovation}[t]{coupled}",
            f"{innovation}[t] ~ Normal({expected}, {self.name('volatility')})",
            *self._loading_process("1 / n_ages", "summing to 1"),
        ]

    def parameters(self, ages: np.ndarray, earlier: Sequence["Period"], centre: float | None) -> list[Parameter]:
        """List the parameters. `centre`, the index in a typical population, is given where the model has no level."""
        unit = self.unit(ages)
        scale = "{} / n_ages" if self.is_free else _FIXED_SHAPES[self.loading].standardised

        def on_index_scale(part: str, meaning: str, support: tuple[float, float], prior: Prior) -> Parameter:
            return Parameter(self.name(part), meaning, support, prior, unit, standardised=scale)

        # The shape of the age curve moves several times more slowly than its level.
        drift, volatility = (0.03, 0.04) if self.is_free or self.loading == "constant" else (0.008, 0.012)
        found = [
            on_index_scale("drift", "mean yearly change of the index", REAL, Prior("Normal", mu=0, sigma=drift)),
            on_index_scale("volatility", "sd of its innovations", POSITIVE, Prior("Exponential", scale=volatility)),
        ]
        if self.autocorrelated:
            meaning = "correlation of successive innovations"
            found.append(Parameter(self.name("persistence"), meaning, _CORRELATION, _ANY_CORRELATION))
        for term in earlier:
            meaning, prior = f"response to an innovation in {term.name('period')}", Prior("Normal", mu=0, sigma=0.5)
            label = scale if term.loading == "constant" else f"{scale} / rms(loading of {term.name('period')})"
            found.append(Parameter(self.coupling_name(term), meaning, REAL, prior, unit / term.unit(ages), 0, label))
        found += self._loading_parameters(ages, "{} * n_ages")
        if centre is not None:
            prior, meaning = Prior("Normal", mu=0, sigma=1.2), "average of the index over the years"
            label = scale.format("({} - typical)" if scale != "{}" else "{} - typical")
            found.append(Parameter(self.name("period_mean"), meaning, REAL, prior, unit, centre, label))
        return found


@dataclass(frozen=True, kw_only=True)
class Cohort(Indexed):
    """An effect of the year of birth: a stationary AR(1), or the running sum of one if `integrated`.

    A polynomial of `degree` in the year of birth can be mimicked by the other terms, so the effect is held free of it.
    """

    degree: int
    integrated: bool = False

    def name(self, part: str) -> str:
        return f"cohort_{part}"

    def _mean_loading(self, count: int) -> float:
        return 1.0

    @property
    def index_name(self) -> str:
        return "cohort"

    @property
    def has_drift(self) -> bool:
        return self.integrated and self.degree == 0

    @property
    def process_name(self) -> str:
        """The variable that is the AR(1)."""
        return "cohort_innovation" if self.integrated else "cohort"

    def formula(self) -> str:
        return f"{self._loading_formula()}cohort[t-x]"

    def process(self) -> list[str]:
        held = ("level", "level and trend", "level, trend and curvature", "a cubic")[self.degree]
        lines = [f"{self.process_name}[c] ~ Normal(cohort_persistence * {self.process_name}[c-1], cohort_volatility)"]
        if self.integrated:
            lines.insert(
                0, f"cohort[c] = cohort[c-1]{' + cohort_drift' if self.has_drift else ''} + cohort_innovation[c]"
            )
        return [f"{lines[0]}, free of {held}", *lines[1:], *self._loading_process("1", "averaging 1")]

    def parameters(self, ages: np.ndarray) -> list[Parameter]:
        unit, scale = self.unit(ages), "{}" if self.is_free else _FIXED_SHAPES[self.loading].standardised
        volatility, drift = Prior("Exponential", scale=0.03), Prior("Normal", mu=0, sigma=0.03)
        persistence = _ANY_CORRELATION if self.integrated else Prior("Beta", alpha=2, beta=2)
        between = "successive innovations" if self.integrated else "neighbouring cohorts"
        found = [
            Parameter(
                "cohort_volatility", "sd of the cohort effect's innovations", POSITIVE, volatility, unit, 0, scale
            ),
            Parameter("cohort_persistence", f"correlation of {between}", _CORRELATION, persistence),
        ]
        if self.has_drift:
            found.append(Parameter("cohort_drift", "mean change between cohorts", REAL, drift, unit, 0, scale))
        return found + self._loading_parameters(ages, "{}")


@dataclass(frozen=True, kw_only=True)
class Reverting(Indexed):
    """One population's departure from a trend that several share: a stationary AR(1) over the years."""

    def name(self, part: str) -> str:
        return f"own_{part}"

    def _mean_loading(self, count: int) -> float:
        return 1 / count

    def formula(self) -> str:
        return f"{self._loading_formula()}own_period[t]"

    def process(self) -> list[str]:
        return [
            "level, own_loading, own_period and own_target belong to each population; the rest is common to them",
            "own_period[t] - own_target ~ Normal(own_persistence * (own_period[t-1] - own_target), own_volatility)",
            "own_period sums to 0 over the years fitted, and over the populations in every year",
            *self._loading_process("1 / n_ages", "summing to 1"),
        ]

    def parameters(self, ages: np.ndarray) -> list[Parameter]:
        volatility, persistence = Prior("Exponential", scale=0.015), Prior("Beta", alpha=8, beta=2)
        meaning = "sd of the innovations of a population's own index"
        return [
            Parameter("own_volatility", meaning, POSITIVE, volatility, self.unit(ages), 0, "{} / n_ages"),
            Parameter("own_persistence", "share of its departure that remains a year on", _CORRELATION, persistence),
            *self._loading_parameters(ages, "{} * n_ages"),
        ]


def mimicked_degree(has_level: bool, periods: Sequence[Period], cohort: Cohort, ages: np.ndarray) -> int:
    """Give the highest degree of a polynomial in t - x that the other terms can take over from the cohort effect.

    Its power of x alone goes to the level, if there is one, and each other product to a period term. An estimated
    loading counts as constant, which it may come close to.
    """
    span = np.reshape([term.shape(ages) * term.unit(ages) for term in periods], (-1, len(ages))).T
    by_age = cohort.shape(ages)[:, None] * np.vander((ages - ages.mean()) / np.ptp(ages), HIGHEST_DEGREE + 1)[:, ::-1]
    taken = np.abs(by_age - span @ np.linalg.pinv(span) @ by_age).max(axis=0) < 1e-8 * np.abs(by_age).max()
    return int(np.clip(np.cumprod(taken).sum() - 1 + has_level, 0, HIGHEST_DEGREE))


type Term = Level | Period | Reverting | Cohort | Shock | Dynamic
