"""The PyMC model of several populations."""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable as Tensor

from bayesmort.models import _distributions
from bayesmort.models._builder import Builder
from bayesmort.models._graph import observe
from bayesmort.models._joint_design import JointDesign
from bayesmort.models._priors import Prior


def build_joint_graph(design: JointDesign, priors: dict[str, Prior | str], *, for_sampler: bool = False) -> pm.Model:
    """Build the model, in the two forms that `build_graph` describes."""
    specification, builder = design.specification, Builder(design.first, priors, for_sampler)
    (common,), own = specification.periods, specification.reverting
    assert own
    with pm.Model(coords=design.coords) as model:
        predictor = builder.level("population")[..., None] + builder.loading(common)[:, None] * builder.period(common)
        predictor += builder.loading(own, "population")[..., None] * _own_period(design, builder)[:, None]
        if design.shock_years.size:
            predictor += builder.shock(design.shock_years, "population")
        observe(builder, predictor, design.observed, design.cells("exposure"), design.cells("deaths"))
    return model


def _own_period(design: JointDesign, builder: Builder) -> Tensor:
    """Add each population's index, centred over the years so that it cannot trade against the level."""
    series = _distributions.stationary_ar1(
        "own_contrast",
        builder.variable("own_volatility"),
        builder.variable("own_persistence"),
        builder.number("own_year_order", np.arange(len(design.first.data.years))),
        dims=("contrast", "year"),
    )
    path = builder.number("own_contrasts", design.contrasts) @ series
    target = pm.Deterministic("own_target", -path.mean(axis=1), dims="population")
    return pm.Deterministic("own_period", path + target[:, None], dims=("population", "year"))
