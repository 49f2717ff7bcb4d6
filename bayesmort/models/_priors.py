"""Priors as printable data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from bayesmort.data._errors import DataError, unknown_choice

REAL = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)

# For each of PyMC's distributions: its arguments, and its support unless the arguments set it.
_FAMILIES: dict[str, tuple[tuple[str, ...], tuple[float, float] | None]] = {
    "Normal": (("mu", "sigma"), REAL),
    "StudentT": (("nu", "mu", "sigma"), REAL),
    "HalfNormal": (("sigma",), POSITIVE),
    "HalfStudentT": (("nu", "sigma"), POSITIVE),
    "HalfCauchy": (("beta",), POSITIVE),
    "Exponential": (("scale",), POSITIVE),
    "Gamma": (("alpha", "beta"), POSITIVE),
    "InverseGamma": (("alpha", "beta"), POSITIVE),
    "LogNormal": (("mu", "sigma"), POSITIVE),
    "Beta": (("alpha", "beta"), (0.0, 1.0)),
    "Uniform": (("lower", "upper"), None),
}
_MAY_BE_NEGATIVE = {"mu", "lower", "upper"}


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior distribution, under PyMC's names for it and its arguments.

    Parameters
    ----------
    distribution : str
        One of Normal(mu, sigma), StudentT(nu, mu, sigma), HalfNormal(sigma), HalfStudentT(nu, sigma),
        HalfCauchy(beta), Exponential(scale), Gamma(alpha, beta), InverseGamma(alpha, beta), LogNormal(mu, sigma),
        Beta(alpha, beta) and Uniform(lower, upper).
    **arguments : float
        All the arguments of that distribution.

    Examples
    --------
    >>> Prior("Normal", mu=-0.5, sigma=0.2)
    Normal(mu=-0.5, sigma=0.2)
    """

    distribution: str
    _arguments: tuple[tuple[str, float], ...]

    def __init__(self, distribution: str, **arguments: float) -> None:
        if not isinstance(distribution, str) or distribution not in _FAMILIES:
            raise unknown_choice("distribution", distribution, _FAMILIES)
        names = _FAMILIES[distribution][0]
        if set(arguments) != set(names):
            raise DataError(f"{distribution} takes {', '.join(names)}, but was given {', '.join(arguments) or 'none'}.")
        for name, value in arguments.items():
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise DataError(f"{name} of {distribution} must be a finite number, but is {value!r}.")
            if value <= 0 and name not in _MAY_BE_NEGATIVE:
                raise DataError(f"{name} of {distribution} must be positive, but is {value}.")
        if arguments.get("lower", 0) >= arguments.get("upper", 1):
            raise DataError(f"lower of {distribution} must be less than upper.")
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "_arguments", tuple((name, float(arguments[name])) for name in names))

    @property
    def arguments(self) -> dict[str, float]:
        """The distribution's arguments, by name."""
        return dict(self._arguments)

    def _support(self) -> tuple[float, float]:
        return _FAMILIES[self.distribution][1] or (self.arguments["lower"], self.arguments["upper"])

    def _to_dict(self) -> dict[str, Any]:
        return {"distribution": self.distribution, **self.arguments}

    def __repr__(self) -> str:
        return f"{self.distribution}({', '.join(f'{name}={value:.4g}' for name, value in self._arguments)})"


def prior_from_dict(name: str, table: object) -> Prior:
    """Make a prior from its form in a model file or a saved fit."""
    if not isinstance(table, Mapping) or "distribution" not in table:
        raise DataError(f'Write the prior as a table: {name} = {{distribution = "Normal", mu = 0, sigma = 1}}.')
    return Prior(**table)


@dataclass(frozen=True)
class Parameter:
    """A parameter whose prior can be replaced.

    The default is stated on the scale of the linear predictor, so that one default suits any range of ages.
    `unit` and `centre` carry it to the parameter's own scale, on which users give theirs.
    """

    name: str
    meaning: str
    support: tuple[float, float]
    default: Prior | str
    unit: float = 1.0
    centre: float = 0.0
    # How the printout writes the parameter on the default's scale, with {} for its name.
    standardised: str = "{}"

    def check(self, prior: object) -> None:
        """Refuse a prior that allows values the parameter cannot take."""
        if not isinstance(prior, Prior):
            raise DataError(f"The prior for {self.name} must be a bayesmort.Prior, such as Prior('Normal', mu=0, ...).")
        lower, upper = prior._support()
        if lower < self.support[0] or upper > self.support[1]:
            raise DataError(
                f"{self.name} lies between {self.support[0]:g} and {self.support[1]:g}, but {prior} goes beyond. "
                f"Choose a prior within those bounds, such as {self.default}."
            )

    def default_on_own_scale(self) -> Prior | str:
        """Give the default as a user would have to write it."""
        if isinstance(self.default, str) or (self.unit, self.centre) == (1, 0):
            return self.default
        arguments = {name: value * self.unit for name, value in self.default.arguments.items()}
        if "mu" in arguments:
            arguments["mu"] += self.centre
        return Prior(self.default.distribution, **arguments)
