"""The report of a classical forecast."""

import math
from contextlib import suppress
from importlib.metadata import version

import xarray as xr
from matplotlib.axes import Axes

from bayesmort.classical import BaselineFit, ModelFit
from bayesmort.forecast._tables import ImpossibleRatesError
from bayesmort.forecast._valuation import Valuation
from bayesmort.reporting import _drawing
from bayesmort.reporting import _result_plots as results
from bayesmort.reporting._check_plots import plot_residuals
from bayesmort.reporting._html import drawing, figure, fill
from bayesmort.reporting._terms_view import CAPTIONS

_AXIS_NAMES = results.AXIS_NAMES | {"first_year": "First year of the fitting period"}
_CAPTIONS = CAPTIONS | {
    "period": "A period index, estimated and then projected.",
    "cohort": "The cohort effect, projected for the cohorts that have no estimate.",
    "deviance_ratio": "Mean deviance with a straight index, over that of the fit. The least is chosen.",
    "r_squared": "R-squared of a line through the index. The greatest is chosen.",
}


def render_baseline(fit: BaselineFit, valuation: Valuation) -> str:
    """Give the report's HTML."""
    forecast, tests = valuation.forecast, fit._tests()
    with drawing():
        return fill(
            "baseline.html",
            fit=fit,
            data=fit.data._describe(),
            version=version("bayesmort"),
            cautions=[*fit._all_cautions(forecast), *valuation.cautions()],
            forecast=forecast,
            valuation=valuation,
            headline=valuation.headline(),
            stated=forecast._attrs(valuation.year),
            tests=[] if tests is None else tests.to_dict("records"),
            figures={
                "data": [figure("Crude death rates in some of the years.", results.plot_data, fit.data)],
                "parameters": _parameter_figures(fit, valuation),
                "forecast": _forecast_figures(valuation),
                "checks": _check_figures(fit),
            },
        )


def _parameter_figures(fit: BaselineFit, valuation: Valuation) -> list[dict[str, str]]:
    terms = fit._estimate.layout.curves if isinstance(fit, ModelFit) else {}
    figures = [
        figure(_CAPTIONS.get(name.rstrip("_0123456789"), name), results.plot_parameter, valuation.forecast, name)
        for name in terms
    ]
    return figures + [
        figure(_CAPTIONS.get(str(name), f"The estimates of {name}."), _plot_estimates, values, fit._verdict)
        for name, values in fit.parameters.items()
        if values.ndim and name not in terms
    ]


def _forecast_figures(valuation: Valuation) -> list[dict[str, str]]:
    forecast, age = valuation.forecast, valuation.age
    figures = [figure("Death rates. The dots are crude rates.", results.plot_fan, forecast)]
    with suppress(ImpossibleRatesError):
        figures.append(figure(f"Period life expectancy at {age}.", results.plot_life_expectancy, forecast, age))
    if not math.isnan(valuation.headline()["annuity"]["value_at_risk_995"]):
        caption = f"The annuity at {age} in {valuation.year}."
        figures.append(figure(caption, results.plot_annuity, valuation.annuity(age)))
    return figures


def _check_figures(fit: BaselineFit) -> list[dict[str, str]]:
    # A method that takes the past as it was observed leaves nothing to check.
    if not fit.data._has_counts or abs(fit.residuals()).max() < 1e-3:
        return []
    caption = "Residuals: red is more deaths than fitted, and grey was not fitted. Diagonal streaks are cohort effects."
    return [figure(caption, plot_residuals, fit)]


def _plot_estimates(values: xr.DataArray, verdict: str, *, ax: Axes) -> None:
    dim = str(values.dims[0])
    _drawing.prepare(ax, _AXIS_NAMES[dim], str(values.name), verdict).plot(
        values[dim], values, ".-", color=_drawing.BLUE
    )
