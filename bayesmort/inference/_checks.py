"""How well a fit reproduces its own data."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np

from bayesmort.forecast import Forecast
from bayesmort.inference import _groups
from bayesmort.inference._fit import Fit
from bayesmort.models._cautions import data_cautions

_DRAWS = 600
# Beyond this, the misfit matters for the width of the intervals and not only to a significance test.
_NOTABLE_DISPERSION = 1.5
_checks: "WeakKeyDictionary[Fit, PredictiveCheck]" = WeakKeyDictionary()


class PredictiveCheck:
    """Expected and replicated deaths in the observed cells, from a subset of the draws."""

    def __init__(self, fit: Fit) -> None:
        design, posterior = fit._design, fit._groups["posterior"]
        step = max(1, posterior.sizes["chain"] * posterior.sizes["draw"] // _DRAWS)
        draws = posterior.isel(draw=slice(None, None, step))
        predictor = design.cell_predictor(draws).reshape(-1, len(design.deaths))
        dispersion = design.dispersion(draws).reshape(-1, 1)
        self._likelihood = design.likelihood
        self.deaths = design.deaths
        typical = np.median(predictor, axis=0), design.exposure, np.median(dispersion, axis=0)
        self.expected, variance = design.likelihood.moments(*typical)
        self.residuals = (self.deaths - self.expected) / np.sqrt(variance)
        rng = _groups.generator(fit.random_seed, "posterior_predictive")
        self.replicated = design.likelihood.simulate(rng, predictor, design.exposure, dispersion)

    @property
    def dispersion(self) -> float:
        """The mean squared Pearson residual: a little under 1 if the model is right."""
        return float(np.mean(self.residuals**2))

    def coverage(self, level: float) -> float:
        """Give the share of cells whose deaths lie in the central predictive interval."""
        lower, upper = np.quantile(self.replicated, [(1 - level) / 2, (1 + level) / 2], axis=0, method="nearest")
        deaths = np.round(self.deaths)
        return float(np.mean((lower <= deaths) & (deaths <= upper)))

    def caution(self) -> str | None:
        """Say so if the data scatter much more than the model allows."""
        if self.dispersion < _NOTABLE_DISPERSION:
            return None
        wider = "negative_binomial" if self._likelihood.exposure_type == "central" else "beta_binomial"
        remedy = "" if self._likelihood.parameters else f" Try the likelihood {wider}."
        return (
            f"The deaths scatter more than the model allows: the residuals' variance is {self.dispersion:.1f} times "
            f"the expected, and {self.coverage(0.95):.0%} of cells lie in their 95% predictive interval. Intervals "
            f"for single ages and for death counts are too narrow.{remedy}"
        )


def predictive_check(fit: Fit) -> PredictiveCheck:
    """Give a fit's check, which a report asks for many times."""
    if fit not in _checks:
        _checks[fit] = PredictiveCheck(fit)
    return _checks[fit]


def cautions(fit: Fit, forecast: Forecast) -> list[str]:
    """List what a reader of the results must know, besides the verdict."""
    others = predictive_check(fit).caution(), forecast._closed.caution()
    return [*data_cautions(fit._design), *forecast._projection.cautions(), *filter(None, others)]


def joint_cautions(fits: Mapping[str, Fit], forecasts: Mapping[str, Forecast]) -> list[str]:
    """List the cautions of several populations, each under its name."""
    return [f"{name}: {caution}" for name, fit in fits.items() for caution in cautions(fit, forecasts[name])]
