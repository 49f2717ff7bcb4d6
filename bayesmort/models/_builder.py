"""The variables of each kind of term in a PyMC model."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayesmort.models import _distributions
from bayesmort.models._age_curves import AGE_CURVE_CORRELATION, AGE_CURVE_SD, typical_rates
from bayesmort.models._design import Design
from bayesmort.models._priors import Prior
from bayesmort.models._terms import Cohort, Indexed, Period


def walk_name(design: Design, term: Period) -> str:
    """Name the random walk of a period term: the index itself, unless that has a mean of its own to be added."""
    return term.name("period" if design.specification.level else "period_centred")


def graph_number(name: str, value: np.ndarray | float, shared: bool) -> Tensor:
    """Put numbers in a graph. Shared ones stay out of its compiled code, which then serves all data."""
    array = np.array(value, dtype=float, order="C")
    return pytensor.shared(array, name=name) if shared else pt.constant(array)


def prior_variable(name: str, prior: Prior, shared: bool, dims: tuple[str, ...] | None = None) -> Tensor:
    """Add a variable with this prior to the current model."""
    arguments = {key: graph_number(f"{name}_{key}", value, shared) for key, value in prior.arguments.items()}
    return getattr(pm, prior.distribution)(name, **arguments, dims=dims)


class Builder:
    """Adds the variables of each term to the current model, over any `leading` dimensions besides their own."""

    def __init__(self, design: Design, priors: dict[str, Prior | str], shared: bool) -> None:
        self.design = design
        self.priors = priors
        self.shared = shared
        self.innovations: dict[Period, Tensor] = {}

    def number(self, name: str, value: np.ndarray | float) -> Tensor:
        return graph_number(name, value, self.shared)

    def variable(self, name: str, dims: tuple[str, ...] | None = None) -> Tensor:
        prior = self.priors[name]
        assert isinstance(prior, Prior)
        return prior_variable(name, prior, self.shared, dims)

    def parts(self) -> list[Tensor]:
        """Add the terms of the family, and give their parts of the predictor, which broadcast to (age, year)."""
        specification = self.design.specification
        parts = [self.level()[:, None]] if specification.level else []
        parts += [self.loading(term)[:, None] * self.period(term) for term in specification.periods]
        if specification.cohort:
            effect = self.by_birth_year(self.cohort(specification.cohort))
            parts.append(self.loading(specification.cohort)[:, None] * effect)
        return parts

    def by_birth_year(self, effect: Tensor) -> Tensor:
        """Spread an effect of the year of birth over the grid."""
        cohort = pm.Data("cohort_index", self.design.cohort_index, dims=("age", "year"))
        # Indexing the flat way keeps it out of the loop over cells, which could not be vectorised otherwise.
        return effect[cohort.ravel()].reshape(cohort.shape)

    def level(self, *leading: str) -> Tensor:
        if isinstance(self.priors["level"], Prior):
            return self.variable("level", (*leading, "age"))
        typical = self.design.likelihood.link(typical_rates(self.design.age_centres))
        return self._age_curve("level", typical, (*leading, "age"))

    def shock(self, years: np.ndarray, *leading: str) -> Tensor:
        excess = self._age_curve("shock", np.zeros_like(self.design.age_centres), (*leading, "shock_year", "age"))
        return excess.mT @ self.number("in_shock_year", years[:, None] == self.design.data.years)

    def _age_curve(self, name: str, mean: np.ndarray, dims: tuple[str, ...]) -> Tensor:
        links = AGE_CURVE_CORRELATION ** np.diff(self.design.age_centres)
        arguments = {"mean": mean, "sd": AGE_CURVE_SD, "links": links}
        numbers = {key: self.number(f"{name}_{key}", np.asarray(value)) for key, value in arguments.items()}
        return _distributions.gaussian_markov(name, dims=dims, **numbers)

    def loading(self, term: Indexed, *leading: str) -> Tensor:
        shape = self.number(term.name("age_shape"), term.shape(self.design.age_centres))
        if not term.is_free:
            return shape
        spread = self.variable(term.spread_name)
        if term.loading == "smooth":
            line, bends = self.design.smooth_basis()
            tilt = self.variable(term.name("loading_tilt"), leading or None)[..., None]
            weights = pm.Normal(term.contrast_name, 0, spread, dims=(*leading, "bend"))
            contrast = tilt * self.number(term.name("line"), line) + weights @ self.number(term.name("bends"), bends).T
        else:
            contrast = pm.ZeroSumNormal(term.contrast_name, sigma=spread, dims=(*leading, "age"))
        return pm.Deterministic(term.name("loading"), shape + contrast, dims=(*leading, "age"))

    def period(self, term: Period) -> Tensor:
        expected = pt.full((pm.modelcontext(None).dim_lengths["year"] - 1,), self.variable(term.name("drift")))
        for earlier, innovations in self.innovations.items():
            expected += self.variable(term.coupling_name(earlier)) * innovations
        volatility = self.variable(term.name("volatility"))
        persistence = (
            self.variable(term.name("persistence")) if term.autocorrelated else pt.constant(0, dtype="float64")
        )
        walk = _distributions.centred_walk(walk_name(self.design, term), expected, volatility, persistence, "year")
        self.innovations[term] = walk[1:] - walk[:-1] - expected
        if self.design.specification.level:
            return walk
        return pm.Deterministic(term.name("period"), walk + self.variable(term.name("period_mean")), dims="year")

    def cohort(self, term: Cohort) -> Tensor:
        held, free = self.design.cohort_bases(term)
        process = _distributions.constrained_ar1(
            term.process_name,
            self.variable("cohort_volatility"),
            self.variable("cohort_persistence"),
            self.number("cohort_free_basis", free),
            self.number("cohort_held_products", _distributions.lagged_products(held)),
            held=held.shape[1],
            dim="birth_step" if term.integrated else "birth_year",
        )
        if not term.integrated:
            return process
        steps = process + self.variable("cohort_drift") if term.has_drift else process
        return pm.Deterministic("cohort", _distributions.centred_path(steps), dims="birth_year")
