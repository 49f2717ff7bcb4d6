"""The PyMC model of the selection coefficients. One graph serves any groups, ages and select period."""

from typing import Any

import numpy as np
import pymc as pm

from bayesmort.experience._design import Design, log_initial, log_level
from bayesmort.inference._density import Coordinates, Density
from bayesmort.models._builder import graph_number, prior_variable
from bayesmort.models._distributions import observe_deaths
from bayesmort.models._priors import Prior

# Each block of coefficients, with its standard deviation and its dimensions.
_BLOCKS = {
    "level_age": ("level_age_sd", ("age_term",)),
    "level_group": ("level_group_sd", ("group_term",)),
    "level_interaction": ("level_interaction_sd", ("group_term", "age_term")),
    "initial_duration": ("initial_duration_sd", ("duration_term",)),
    "initial_age": ("initial_age_sd", ("age_term",)),
    "initial_group": ("initial_group_sd", ("group_term",)),
}
# An empty cell then adds nothing to the log-likelihood, where a zero would make it NaN.
_NEXT_TO_NOTHING = 1e-100


def build_graph(design: Design, priors: dict[str, Prior]) -> pm.Model:
    """Build the model with every number as a shared variable, so that it is compiled once."""
    numbers = design.numbers(design.ages)
    coords = {"duration": np.arange(design.period + 1), "group": design.group_names, "age": design.ages}
    terms = {f"{axis}_term": np.arange(numbers[f"{axis}_basis"].shape[1]) for axis in coords}
    with pm.Model(coords=coords | terms) as model:
        values = {name: prior_variable(name, prior, shared=True) for name, prior in priors.items()}
        for name, (sd, dims) in _BLOCKS.items():
            values[name] = pm.Normal(name, 0, values[sd], dims=dims)
        shared = {name: graph_number(name, value, shared=True) for name, value in numbers.items()}
        predictor = log_level(values, shared) + log_initial(values, shared)
        expected = pm.Data("expected_deaths", np.maximum(design.expected, _NEXT_TO_NOTHING), dims=tuple(coords))
        deaths = pm.Data("observed_deaths", design.deaths, dims=tuple(coords))
        observe_deaths("poisson", [predictor, expected], deaths, tuple(coords))
    return model


def build_density(design: Design, priors: dict[str, Prior], announce: bool = False) -> Density:
    """Give the compiled log-posterior."""
    model = build_graph(design, priors)

    def unconstrained(*names: str) -> list[Any]:
        return [model.rvs_to_values[model[name]] for name in names]

    hyper = unconstrained(*(sd for sd, _ in _BLOCKS.values()))
    coordinates = Coordinates(hyper, [], unconstrained(*_BLOCKS), unconstrained("level_mean", "initial_mean"), {})
    start = {"level_mean": np.log(design.deaths.sum() / design.expected.sum())}
    return Density(model, coordinates, [start], announce)
