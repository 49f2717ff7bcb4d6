"""From a design to its PyMC model."""

import pymc as pm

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
            parts.append(builder.shock())
        predictor, counts = sum(parts[1:], parts[0]), [design.exposure, design.deaths]
        dims = ("age", "year") if for_sampler else ("cell",)
        if for_sampler:
            counts = [design.on_surface(values, missing=0) for values in counts]
        else:
            age = pm.Data("age_index", design.age_index, dims=dims)
            predictor = predictor[age, pm.Data("year_index", design.year_index, dims=dims)]
        exposure, deaths = pm.Data("exposure", counts[0], dims=dims), pm.Data("observed_deaths", counts[1], dims=dims)
        noise = [builder.variable(parameter.name) for parameter in design.likelihood.parameters]
        _distributions.observe_deaths(design.likelihood.name, [predictor, exposure, *noise], deaths, dims)
    return model
