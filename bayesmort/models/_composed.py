"""Models that users put together from terms."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Real
from typing import Any, Unpack

from bayesmort.data._errors import DataError, flag, require_whole, unknown_choice
from bayesmort.models._age_curves import Level
from bayesmort.models._model import Model, Options
from bayesmort.models._options import CohortProcess, cohort_term, documented
from bayesmort.models._specification import COMPOSED
from bayesmort.models._terms import ANY_AGES, HIGHEST_DEGREE, Cohort, Period, mimicked_degree

type Loading = str | Mapping[float, float]

# By the user's name for a loading, the term's.
_LOADINGS = {"estimated": "free"} | {name: name for name in ("smooth", "constant", "linear", "quadratic", "young")}


@dataclass(frozen=True)
class LevelTerm:
    """A free level for each age, level[x]."""


@dataclass(frozen=True)
class PeriodTerm:
    """A loading on age times a random walk with drift, loading[x] * period[t].

    Parameters
    ----------
    loading : str or mapping of age to value
        "estimated", as in Lee-Carter; "smooth", estimated with a second-difference prior; "constant"; "linear",
        x - mean x; "quadratic", (x - mean x)^2 - var x; or "young", max(mean x - x, 0). A mapping such as
        {50: 1, 80: 0} gives a loading of your own, straight between those ages and flat beyond them.
    autocorrelated_steps : bool
        Let the yearly steps be AR(1) instead of independent.
    """

    loading: Loading = "estimated"
    _: KW_ONLY
    autocorrelated_steps: bool = False

    def __post_init__(self) -> None:
        self._term()

    def _term(self) -> Period:
        return Period(**_loading(self.loading), autocorrelated=flag("autocorrelated_steps", self.autocorrelated_steps))


@dataclass(frozen=True)
class CohortTerm:
    """A loading on age times an effect of the year of birth, cohort_loading[x] * cohort[t - x].

    Parameters
    ----------
    loading : str or mapping of age to value
        As for `PeriodTerm`.
    cohort_process : {"ar1", "arima"}
        The effect is AR(1), or ARIMA(1,1,0).
    free_of_degree : int, optional
        The effect is held free of a polynomial of this degree: 0 for a level, 1 for a trend as well, up to 3. By
        default, the highest that the model's other terms can mimic at any ages; a fit refuses one that is too low.
    """

    loading: Loading = "constant"
    _: KW_ONLY
    cohort_process: CohortProcess = "ar1"
    free_of_degree: int | None = None

    def __post_init__(self) -> None:
        self._term(0)

    def _term(self, mimicked: int) -> Cohort:
        degree = mimicked if self.free_of_degree is None else self.free_of_degree
        term = cohort_term(self.cohort_process, require_whole("free_of_degree", degree, 0, HIGHEST_DEGREE))
        return replace(term, **_loading(self.loading))


type UserTerm = LevelTerm | PeriodTerm | CohortTerm
_KINDS: dict[str, type[UserTerm]] = {"level": LevelTerm, "period": PeriodTerm, "cohort": CohortTerm}


@documented
class ComposedModel(Model):
    """A model of your own: the sum of a level, any period terms and a cohort term, each optional.

    Several period indices are named period_1, period_2, ... in the order given, and their steps are correlated.
    """

    __slots__ = ()
    _name = COMPOSED

    def __init__(self, terms: Iterable[UserTerm], *, likelihood: str = "poisson", **options: Unpack[Options]) -> None:
        given = list(terms) if isinstance(terms, Iterable) else [terms]
        if not all(isinstance(term, tuple(_KINDS.values())) for term in given):
            raise DataError("terms must be a list such as [LevelTerm(), PeriodTerm('constant'), CohortTerm()].")
        levels = [Level() for term in given if isinstance(term, LevelTerm)]
        periods = [term._term() for term in given if isinstance(term, PeriodTerm)]
        cohorts = [term for term in given if isinstance(term, CohortTerm)]
        if len(levels) > 1 or len(cohorts) > 1:
            raise DataError("A model has at most one level and one cohort term. Remove the second.")
        if not (periods or cohorts):
            raise DataError("Nothing in these terms changes over the years. Add a PeriodTerm or a CohortTerm.")
        if not levels and not any(term.loading == "constant" for term in periods):
            raise DataError(
                "Nothing in these terms sets the level of the rates. Add LevelTerm() or PeriodTerm('constant')."
            )
        if len(periods) > 1:
            periods = [replace(term, suffix=f"_{number}") for number, term in enumerate(periods, 1)]
        cohort = [term._term(mimicked_degree(bool(levels), periods, term._term(0), ANY_AGES)) for term in cohorts]
        super().__init__((*levels, *periods, *cohort), likelihood, options)


def composed_from_tables(terms: object = None, **options: Any) -> ComposedModel:
    """Make the model from a model file, where each term is a table with a `kind`."""
    if not isinstance(terms, list) or not all(isinstance(table, dict) and "kind" in table for table in terms):
        raise DataError('A composed model needs a model file with terms = [{ kind = "level" }, { kind = "period" }].')
    made = []
    for table in terms:
        arguments = dict(table)
        if not isinstance(kind := arguments.pop("kind"), str) or kind not in _KINDS:
            raise unknown_choice("kind of term", kind, _KINDS)
        known = [field.name for field in fields(_KINDS[kind])]
        if unknown := [key for key in arguments if key not in known]:
            raise unknown_choice(f"key of a {kind} term:", unknown[0], ["kind", *known])
        if isinstance(arguments.get("loading"), dict):
            # The keys of a TOML table are text.
            arguments["loading"] = {
                int(age) if age.isdecimal() else age: to for age, to in arguments["loading"].items()
            }
        made.append(_KINDS[kind](**arguments))
    return ComposedModel(made, **options)


def _loading(loading: object) -> dict[str, Any]:
    if isinstance(loading, str):
        if loading not in _LOADINGS:
            raise unknown_choice("loading", loading, _LOADINGS)
        return {"loading": _LOADINGS[loading]}
    pairs = list(loading.items()) if isinstance(loading, Mapping) else []
    numbers = all(isinstance(item, Real) and math.isfinite(item) for pair in pairs for item in pair)
    if len(pairs) < 2 or not numbers or not any(value for _, value in pairs):
        raise DataError(
            f"A loading is one of {', '.join(_LOADINGS)}, or maps two or more ages to numbers that are not all zero, "
            f"as in {{50: 1, 80: 0}}; but it is {loading!r}."
        )
    return {"loading": "given", "knots": tuple(sorted((float(age), float(value)) for age, value in pairs))}
