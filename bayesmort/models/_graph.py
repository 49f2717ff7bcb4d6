"""From a design to its PyMC model."""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable as Tensor

from bayesmort.models import _distributions
from bayesmort.models._builder import Builder
from bayesmort.models._design import Design
from bayesmort.models._dynamic_design import DynamicDesign
from bayesmort.models._dynamic_graph import dynamic_parts
from bayesmort.models._priors import Prior


def build_graph(design: Design, priors: dict[str, Prior | str], *, for_sampler: bool = False) -> pm.Model:
    """Build the PyMC model of a design under the given priors.

    The form `for_sampler` has the same posterior, and differs in two ways. Every number is a shared variable, so
    that one compilation serves all data and priors; PyMC's predictive functions would take those for changed data.
    And it observes the whole surface, with no deaths and no exposure in missing cells, which is faster than picking
    the cells out but would put empty cells into LOO.
    """
    builder = Builder(design, priors, for_sampler)
    with pm.Model(coords=design.coords) as model:
        parts = dynamic_parts(design, builder) if isinstance(design, DynamicDesign) else builder.parts()
        if design.shock_years.size:
            parts.append(builder.shock(design.shock_years))
        observe(builder, sum(parts[1:], parts[0]), design.observed, design.exposure, design.deaths)
    return model


def observe(builder: Builder, predictor: Tensor, observed: np.ndarray, *counts: np.ndarray) -> None:
    """Add the deaths. `counts` are exposure and deaths in the `observed` cells of the predictor's grid."""
    likelihood, dims = builder.design.likelihood, ("population", "age", "year")[-observed.ndim :]
    if builder.shared:
        surfaces = np.zeros((2, *observed.shape))
        surfaces[:, observed] = counts
        counts = tuple(surfaces)
    else:
        indices = [pm.Data(f"{dim}_index", at, dims="cell") for dim, at in zip(dims, np.nonzero(observed), strict=True)]
        predictor, dims = predictor[tuple(indices)], ("cell",)
    exposure, deaths = pm.Data("exposure", counts[0], dims=dims), pm.Data("observed_deaths", counts[1], dims=dims)
    noise = [builder.variable(parameter.name) for parameter in likelihood.parameters]
    _distributions.observe_deaths(likelihood.name, [predictor, exposure, *noise], deaths, dims)
