"""The self-contained HTML report."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from bayesmort.classical import BaselineFit
from bayesmort.data import DataError
from bayesmort.data._atomic import write_atomically
from bayesmort.forecast import Forecast
from bayesmort.forecast._index_projection import IndexProjection
from bayesmort.forecast._valuation import DEFAULT_INTEREST, Valuation
from bayesmort.inference import Fit, JointFit
from bayesmort.inference._checks import cautions, predictive_check
from bayesmort.inference._diagnostics import MAX_RHAT, MIN_ESS
from bayesmort.reporting import _check_plots as checks
from bayesmort.reporting import _result_plots as results
from bayesmort.reporting._baseline_report import render_baseline
from bayesmort.reporting._html import drawing, figure, fill
from bayesmort.reporting._joint_report import render_joint
from bayesmort.reporting._terms_view import curve_figures, parameter_table, sampler_figures


def write_report(
    fit: Fit | JointFit | BaselineFit,
    path: str | PathLike[str],
    *,
    forecast: Forecast | Mapping[str, Forecast] | None = None,
    age: int | None = None,
    interest: ArrayLike = DEFAULT_INTEREST,
) -> None:
    """Write one HTML file, with its plots inside, that sets out a fit and its forecast for a reviewer.

    Parameters
    ----------
    fit : Fit, JointFit or BaselineFit
    path : path
        An earlier file is replaced whole or not at all.
    forecast : Forecast, or dict of them, optional
        From this fit; by default `fit.forecast()`.
    age : int, optional
        For the headline figures; by default the modelled age nearest to 65.
    interest : float or array_like
        For the annuities, as in `Forecast.annuity`.
    """
    given = forecast or fit.forecast()
    if isinstance(fit, JointFit):
        by_name = given if isinstance(given, Mapping) else {}
        valuations = {name: Valuation(_own(by_name.get(name), member), age, interest) for name, member in fit.items()}
        page = render_joint(fit, valuations)
    elif isinstance(fit, BaselineFit):
        page = render_baseline(fit, Valuation(_own(given, fit), age, interest))
    else:
        page = render(fit, Valuation(_own(given, fit), age, interest))
    write_atomically({Path(path): page})


def _own(forecast: object, fit: Fit | BaselineFit) -> Forecast:
    if isinstance(forecast, Forecast):
        projection = forecast._projection
        if isinstance(fit, BaselineFit):
            if forecast.data is fit.data and projection.name == fit._forecast(1)._projection.name:
                return forecast
        elif isinstance(projection, IndexProjection) and projection.starts_from(fit._groups["posterior"]):
            return forecast
    raise DataError("The forecast comes from another fit. Pass one made by this fit's .forecast().")


def render(fit: Fit, valuation: Valuation) -> str:
    """Give the report's HTML."""
    import arviz as az

    forecast, specification = valuation.forecast, fit.model._specification
    with drawing():
        annuity = valuation.annuity(valuation.age)
        return fill(
            "report.html",
            fit=fit,
            model=specification,
            data=fit.data._describe(),
            digest=fit.data._digest(),
            diagnostics=fit.diagnostics,
            limits={"rhat": MAX_RHAT, "ess": MIN_ESS},
            record=fit._record,
            cautions=cautions(fit, forecast),
            check=predictive_check(fit),
            forecast=forecast,
            valuation=valuation,
            headline=valuation.headline(),
            annuity=annuity.attrs,
            tail_error=float(az.mcse(annuity, method="quantile", prob=0.995)),
            parameters=parameter_table(fit),
            figures=_figures(fit, valuation),
        )


def _figures(fit: Fit, valuation: Valuation) -> dict[str, list[dict[str, str]]]:
    forecast, specification, age = valuation.forecast, fit.model._specification, valuation.age
    return {
        "data": [
            figure("Crude death rates in some of the years.", results.plot_data, fit.data),
        ],
        "priors": [
            figure(
                "Prior predictive check: the bands should be wide, and hold the data.",
                checks.plot_prior_predictive,
                fit,
            ),
        ],
        "parameters": curve_figures(forecast, specification.curves()),
        "forecast": [
            figure("Death rates. The dots are crude rates, whose noise the bands omit.", results.plot_fan, forecast),
            figure(f"Period life expectancy at {age}.", results.plot_life_expectancy, forecast, age),
            figure(f"The annuity at {age} in {valuation.year}.", results.plot_annuity, valuation.annuity(age)),
        ],
        "checks": [
            figure(
                "Residuals: red is more deaths than fitted. Diagonal streaks are cohort effects that the model misses.",
                checks.plot_residuals,
                fit,
            ),
            *(
                figure(f"Posterior predictive check, by {by}.", checks.plot_predictive_check, fit, by)
                for by in ("age", "year", "cohort")
            ),
        ],
        "sampler": sampler_figures(fit),
    }
