"""The ArviZ groups that a fit holds only on request, because each is as large as the rate surface."""

from typing import Any

import numpy as np
import xarray as xr

from bayesmort.models._design import Design
from bayesmort.models._joint_design import JointDesign
from bayesmort.models._priors import Prior

PRIOR_DRAWS = 500


def generator(seed: int, group: str) -> np.random.Generator:
    """Give each group a stream of its own, so that its draws do not depend on which others were asked for."""
    return np.random.default_rng([seed, *group.encode()])


def log_likelihood(design: Design, posterior: xr.Dataset) -> xr.Dataset:
    """Give the log-probability of each observed cell under each draw."""
    predictor = design.cell_predictor(posterior)
    values = design.likelihood.log_density(design.deaths, predictor, design.exposure, design.dispersion(posterior))
    return xr.Dataset({"deaths": design.label_cells(values)})


def replicated_deaths(design: Design, parameters: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    """Draw deaths in the observed cells, once for each draw of the parameters."""
    # Wide priors can ask for more deaths than a 64-bit count holds; e^20 a year is as absurd as any more.
    predictor = np.minimum(design.cell_predictor(parameters), np.minimum(20, 40 - np.log(design.exposure)))
    deaths = design.likelihood.simulate(rng, predictor, design.exposure, design.dispersion(parameters))
    return xr.Dataset({"deaths": design.label_cells(deaths)})


def prior_draws(design: Design, priors: dict[str, Prior | str], rng: np.random.Generator) -> xr.Dataset:
    """Draw the parameters from the PyMC model's priors."""
    from bayesmort.models._graph import build_graph
    from bayesmort.models._joint_graph import build_joint_graph

    if not design.specification.reverting:
        return _draw(build_graph(design, priors), design.coords, rng)
    # A population's prior is the same whichever others it is fitted with.
    pair = JointDesign(design.specification, {"own": design.data, "other": design.data})
    return pair.draws_of("own", _draw(build_joint_graph(pair, priors), pair.coords, rng))


def _draw(model: Any, coords: dict[str, np.ndarray], rng: np.random.Generator) -> xr.Dataset:
    import pymc as pm

    variables = model.free_RVs + model.deterministics
    # A few hundred draws take less time uncompiled than compiling would.
    values = pm.draw(variables, draws=PRIOR_DRAWS, random_seed=rng, mode="FAST_COMPILE")
    named = {
        variable.name: (("chain", "draw", *model.named_vars_to_dims.get(variable.name, ())), value[None])
        for variable, value in zip(variables, values, strict=True)
    }
    prior = xr.Dataset(named, {"chain": [0], "draw": np.arange(PRIOR_DRAWS)})
    return prior.assign_coords({dim: labels for dim, labels in coords.items() if dim in prior.dims})
