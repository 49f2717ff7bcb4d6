"""The variables of `DynamicAPC` in a PyMC model."""

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayesmort.models._age_curves import typical_rates
from bayesmort.models._builder import Builder
from bayesmort.models._dynamic_design import DynamicDesign, Weights


def dynamic_parts(design: DynamicDesign, builder: Builder) -> list[Tensor]:
    """Add the variables to the current model, and give the parts of the predictor, which broadcast to (age, year)."""
    number = builder.number
    squares = {name: builder.variable(name) ** 2 for name in design.term.scale_names}

    def coefficients(name: str, weights: Weights, dims: tuple[str, ...]) -> Tensor:
        parts = [
            number(f"{name}_by_{scale}", values) * squares.get(scale or "", 1) for scale, values in weights.items()
        ]
        return pm.Normal(name, 0, pt.sqrt(sum(parts[1:], parts[0])), dims=dims)

    basis, weights = design.level_basis
    typical = number("typical", design.likelihood.link(typical_rates(design.age_centres)))
    departure = number("level_basis", basis) @ coefficients("level_modes", weights, ("level_mode",))
    level = pm.Deterministic("level", typical + departure, dims="age")

    patterns = number("patterns", design.patterns)
    own = coefficients("drift_modes", {"drift_spread": design.spectra["local"]}, ("pattern",))
    common = builder.variable("drift") * number("taper", design.taper)
    long_run = pm.Deterministic("long_run_drift", common + patterns @ own, dims="age")

    modes = coefficients("period_modes", design.surface_weights, ("pattern", "year_mode"))
    period = pm.Deterministic("period", modes @ number("year_modes", design.year_modes), dims=("pattern", "year"))
    pm.Deterministic("latest_drift", long_run + patterns @ modes[:, -2:].sum(axis=1), dims="age")

    parts = [
        level[:, None],
        long_run[:, None] * number("elapsed", design.centred(design.data.years)),
        patterns @ period,
    ]
    if design.term.cohort_effect:
        basis, weights = design.cohort_basis
        effect = number("cohort_basis", basis) @ coefficients("cohort_modes", weights, ("cohort_mode",))
        parts.append(builder.by_birth_year(pm.Deterministic("cohort", effect, dims="birth_year")))
    return parts
