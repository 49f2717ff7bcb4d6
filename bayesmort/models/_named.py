"""The named models, each a short list of terms."""

from collections.abc import Mapping
from typing import Any

from bayesmort.data._errors import unknown_choice
from bayesmort.models._model import Model
from bayesmort.models._priors import Prior
from bayesmort.models._specification import Specification
from bayesmort.models._terms import Cohort, Level, Period


class LeeCarter(Model):
    """Lee-Carter: level[x] + loading[x] * period[t], the loadings summing to 1 and the index to 0.

    Parameters
    ----------
    likelihood : {"poisson", "binomial"}
        Poisson models log m on central exposure; binomial models logit q on initial exposure.
    priors : mapping of str to Prior, optional
        Replacements for any of level, drift, volatility and loading_spread. Print the model for the defaults.
    """

    __slots__ = ()

    def __init__(self, *, likelihood: str = "poisson", priors: Mapping[str, Prior] | None = None) -> None:
        super().__init__("Lee-Carter", (Level(), Period("free")), likelihood, priors)


class CBD(Model):
    """Cairns-Blake-Dowd: period_1[t] + (x - mean x) * period_2[t], with correlated steps. For ages above about 50.

    Parameters
    ----------
    likelihood : {"binomial", "poisson"}
        Binomial models logit q on initial exposure; Poisson models log m on central exposure.
    priors : mapping of str to Prior, optional
        Replacements for any of drift_1, volatility_1, period_mean_1, the same with _2, and coupling_2_1.
    """

    __slots__ = ()

    def __init__(self, *, likelihood: str = "binomial", priors: Mapping[str, Prior] | None = None) -> None:
        super().__init__("CBD", (Period("constant", "_1"), Period("linear", "_2")), likelihood, priors)


class RenshawHaberman(Model):
    """Renshaw-Haberman: Lee-Carter + cohort[t - x], a stationary effect that is free of level and trend.

    Parameters
    ----------
    likelihood : {"poisson", "binomial"}
        Poisson models log m on central exposure; binomial models logit q on initial exposure.
    priors : mapping of str to Prior, optional
        Replacements for any of Lee-Carter's, cohort_volatility and cohort_persistence.
    """

    __slots__ = ()

    def __init__(self, *, likelihood: str = "poisson", priors: Mapping[str, Prior] | None = None) -> None:
        super().__init__("Renshaw-Haberman", (Level(), Period("free"), Cohort(degree=1)), likelihood, priors)


MODELS: dict[str, type[LeeCarter | CBD | RenshawHaberman]] = {
    "lee-carter": LeeCarter,
    "cbd": CBD,
    "renshaw-haberman": RenshawHaberman,
}


def named_model(name: str, **options: Any) -> Model:
    """Make a model from its name on the command line or in a model file."""
    if name.lower() not in MODELS:
        raise unknown_choice("model", name, MODELS)
    return MODELS[name.lower()](**options)


def restore_model(specification: Specification) -> Model:
    """Give the model of a saved fit, with the terms it had when it was saved."""
    model = object.__new__(MODELS[specification.name.lower()])
    model._specification = specification
    return model
