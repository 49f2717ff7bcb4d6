"""What a model says, apart from what it can do: terms, likelihood and priors."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bayesmort.data._errors import unknown_choice
from bayesmort.data._labels import as_ranges
from bayesmort.models._age_curves import Level, Shock, typical_rates
from bayesmort.models._dynamic_terms import Dynamic
from bayesmort.models._likelihoods import LIKELIHOODS, Likelihood
from bayesmort.models._priors import Parameter, Prior, prior_from_dict
from bayesmort.models._terms import ANY_AGES, Cohort, Indexed, Period, Reverting, Term

COMPOSED = "Composed"
_TERM_KINDS = {kind.__name__.lower(): kind for kind in (Level, Period, Reverting, Cohort, Shock, Dynamic)}


@dataclass(frozen=True)
class Specification:
    """An immutable description of a model, with no data in it."""

    name: str
    terms: tuple[Term, ...]
    likelihood_name: str
    replaced_priors: tuple[tuple[str, Prior], ...]
    excluded_years: tuple[int, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.likelihood_name, str) or self.likelihood_name not in LIKELIHOODS:
            raise unknown_choice("likelihood", self.likelihood_name, LIKELIHOODS)
        parameters = self.parameters()
        for name, prior in self.replaced_priors:
            if name not in parameters:
                raise unknown_choice(f"parameter of {self.name}:", name, parameters)
            parameters[name].check(prior)

    @property
    def likelihood(self) -> Likelihood:
        return LIKELIHOODS[self.likelihood_name]

    @property
    def level(self) -> Level | None:
        return next((term for term in self.terms if isinstance(term, Level)), None)

    @property
    def periods(self) -> list[Period]:
        return [term for term in self.terms if isinstance(term, Period)]

    @property
    def cohort(self) -> Cohort | None:
        return next((term for term in self.terms if isinstance(term, Cohort)), None)

    @property
    def shock(self) -> Shock | None:
        return next((term for term in self.terms if isinstance(term, Shock)), None)

    @property
    def reverting(self) -> Reverting | None:
        return next((term for term in self.terms if isinstance(term, Reverting)), None)

    @property
    def dynamic(self) -> Dynamic | None:
        return next((term for term in self.terms if isinstance(term, Dynamic)), None)

    @property
    def indexed(self) -> list[Indexed]:
        return [term for term in self.terms if isinstance(term, Indexed)]

    def curves(self) -> list[str]:
        """Name the parameters that appear in the predictor, each a curve over age, year or year of birth."""
        names = ["level"] if self.level else []
        for term in self.indexed:
            names += [term.name("loading")] if term.is_free else []
            names.append(term.index_name)
        return names + (self.dynamic.curves() if self.dynamic else [])

    def parameters(self, ages: np.ndarray = ANY_AGES) -> dict[str, Parameter]:
        """List the parameters whose priors can be replaced. Only their own scales depend on the ages."""
        found = self.level.parameters() if self.level else []
        centres = {} if self.level else self._typical_indices(ages)
        for position, term in enumerate(self.periods):
            found += term.parameters(ages, self.periods[:position], centres.get(term))
        found += self.reverting.parameters(ages) if self.reverting else []
        found += self.cohort.parameters(ages) if self.cohort else []
        found += self.dynamic.parameters() if self.dynamic else []
        found += self.likelihood.parameters
        return {parameter.name: parameter for parameter in found}

    def _typical_indices(self, ages: np.ndarray) -> dict[Period, float]:
        """Fit the fixed loadings together to the typical curve. An estimated loading takes no part of it."""
        columns = np.transpose([term.shape(ages) * (not term.is_free) for term in self.periods])
        if not columns.size:
            return {}
        fitted = np.linalg.lstsq(columns, self.likelihood.link(typical_rates(ages)))[0]
        return dict(zip(self.periods, fitted.tolist(), strict=True))

    def priors(self, ages: np.ndarray) -> dict[str, Prior | str]:
        """Give the prior of each parameter on its own scale. Text describes a default that has more structure."""
        defaults = {name: parameter.default_on_own_scale() for name, parameter in self.parameters(ages).items()}
        return defaults | dict(self.replaced_priors)

    def equations(self) -> list[str]:
        """Write out the likelihood, the predictor and the processes."""
        predictor = " + ".join(term.formula() for term in self.terms)
        lines = [self.likelihood.statement, f"{self.likelihood.linked}[x,t] = {predictor}"]
        for position, term in enumerate(self.periods):
            lines += term.process(self.periods[:position])
        if self.level:
            lines += [f"{term.name('period')} sums to 0 over the years fitted" for term in self.periods]
        lines += [line for term in self.terms if not isinstance(term, Level | Period) for line in term.process()]
        return lines + ([f"years left out: {as_ranges(self.excluded_years)}"] if self.excluded_years else [])

    def prior_lines(self) -> list[str]:
        """Write out the priors as they stand before there are data."""
        replaced = dict(self.replaced_priors)
        return [
            f"{name} ~ {replaced[name]}" if name in replaced else f"{item.standardised.format(name)} ~ {item.default}"
            for name, item in self.parameters().items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """Give the form in which a saved fit holds its model."""
        return {
            "name": self.name,
            "terms": [{"kind": type(term).__name__.lower(), **asdict(term)} for term in self.terms],
            "likelihood": self.likelihood_name,
            "priors": {name: prior._to_dict() for name, prior in self.replaced_priors},
            "excluded_years": self.excluded_years,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Specification":
        """Undo `to_dict`."""
        terms = tuple(
            _TERM_KINDS[term["kind"]](**{key: value for key, value in term.items() if key != "kind"})
            for term in stored["terms"]
        )
        priors = tuple((name, prior_from_dict(name, table)) for name, table in stored["priors"].items())
        return cls(stored["name"], terms, stored["likelihood"], priors, tuple(stored["excluded_years"]))
