"""The coordinates in which a model of the family is sampled.

The PyMC model holds each index as a path, which reads naturally and suits `pm.sample`. The transport needs blocks
whose priors are Gaussian with mean zero, so here the paths are written in terms of their innovations.
"""

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import clone_replace
from pytensor.tensor import TensorVariable as Tensor

from bayesmort.inference._density import Coordinates, Density
from bayesmort.inference._start import dynamic_start, joint_start, starting_values
from bayesmort.models._builder import walk_name
from bayesmort.models._design import Design
from bayesmort.models._distributions import centred_path
from bayesmort.models._dynamic_design import DynamicDesign
from bayesmort.models._graph import build_graph
from bayesmort.models._joint_design import JointDesign
from bayesmort.models._joint_graph import build_joint_graph
from bayesmort.models._priors import Prior
from bayesmort.models._terms import Period


def build_density(design: Design, priors: dict[str, Prior | str], announce: bool = False) -> Density:
    """Give the compiled log-posterior of a design's PyMC model."""
    model = build_graph(design, priors, for_sampler=True)
    if isinstance(design, DynamicDesign):
        return Density(model, _dynamic_coordinates(design, model), [dynamic_start(design)], announce)
    return Density(model, sampling_coordinates(design, model), starting_values(design), announce)


def build_joint_density(design: JointDesign, priors: dict[str, Prior | str], announce: bool = False) -> Density:
    """Give the compiled log-posterior of several populations."""
    model = build_joint_graph(design, priors, for_sampler=True)
    return Density(model, sampling_coordinates(design.first, model), [joint_start(design)], announce)


def _dynamic_coordinates(design: DynamicDesign, model: pm.Model) -> Coordinates:
    scales = [*design.term.scale_names, *(parameter.name for parameter in design.likelihood.parameters)]
    hyper = [model.rvs_to_values[model[name]] for name in scales]
    shrunk = [value for value in model.value_vars if value.name.endswith("_modes")]
    rest = [value for value in model.value_vars if value not in {*hyper, *shrunk}]
    return Coordinates(hyper, [], shrunk, rest, {}, independent=True)


def sampling_coordinates(design: Design, model: pm.Model) -> Coordinates:
    """Sort the parameters for the transport, and give the substitutions, all of constant Jacobian."""
    hyper: list[str] = []
    shrunk: list[Tensor] = []
    substitutions: dict[Tensor, Tensor] = {}
    innovations: dict[Period, Tensor] = {}

    def unconstrained(name: str) -> Tensor:
        return model.rvs_to_values[model[name]]

    def constrained(name: str) -> Tensor:
        return clone_replace(model.replace_rvs_by_values([model[name]]), substitutions)[0]

    for indexed in design.specification.indexed:
        if indexed.is_free:
            hyper.append(indexed.spread_name)
            shrunk.append(unconstrained(indexed.contrast_name))
    for term in design.specification.periods:
        coupled = sum(constrained(term.coupling_name(other)) * theirs for other, theirs in innovations.items())
        drift = term.name("drift")
        if innovations and model.rvs_to_transforms[model[drift]] is None:
            # The data fix the mean step, drift + mean(coupled), but neither factor of the product in `coupled`.
            # Unshifted, the drift would lie on a thin curved ridge.
            substitutions[unconstrained(drift)] = unconstrained(drift) - pt.mean(coupled)
        innovations[term] = pt.dvector(term.name("innovation"))
        walk = model[walk_name(design, term)]
        path = centred_path(constrained(drift) + coupled + innovations[term])
        substitutions[model.rvs_to_values[walk]] = model.rvs_to_transforms[walk].forward(path)
        hyper += [term.name("volatility"), *([term.name("persistence")] if term.autocorrelated else [])]
        shrunk.append(innovations[term])
    if design.specification.reverting:
        hyper += ["own_volatility", "own_persistence"]
        shrunk.append(unconstrained("own_contrast"))
    if design.specification.cohort:
        hyper += ["cohort_volatility", "cohort_persistence"]
        shrunk.append(unconstrained(design.specification.cohort.process_name))

    walks = [walk_name(design, term) for term in innovations]
    placed = {unconstrained(name) for name in hyper + walks}.union(shrunk)
    rest = [value for value in model.value_vars if value not in placed]
    correlations = [unconstrained(name) for name in hyper if "persistence" in name]
    return Coordinates([unconstrained(name) for name in hyper], correlations, shrunk, rest, substitutions)
