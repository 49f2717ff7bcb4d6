"""The self-contained HTML report."""

from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bayesmort.data import DataError
from bayesmort.data._atomic import write_atomically
from bayesmort.forecast import Forecast, summarize
from bayesmort.forecast._index_projection import IndexProjection
from bayesmort.forecast._valuation import DEFAULT_INTEREST, Valuation
from bayesmort.inference import Fit
from bayesmort.inference._checks import PredictiveCheck, cautions
from bayesmort.inference._diagnostics import MAX_RHAT, MIN_ESS
from bayesmort.inference._file import priors_from_record
from bayesmort.reporting import _check_plots as checks
from bayesmort.reporting import _result_plots as results
from bayesmort.reporting._html import drawing, figure, fill

_CAPTIONS = {
    "level": "The level: each age's average over the years.",
    "loading": "The loading: each age's share in the change of the period index.",
    "period": "A period index, fitted and then simulated as a random walk with drift.",
    "cohort_loading": "The cohort loading: how strongly the cohort effect acts at each age.",
    "cohort": "The cohort effect. Right of the dotted line are cohorts that the data have not met.",
}


def write_report(
    fit: Fit,
    path: str | PathLike[str],
    *,
    forecast: Forecast | None = None,
    age: int | None = None,
    interest: ArrayLike = DEFAULT_INTEREST,
) -> None:
    """Write one HTML file, with its plots inside, that sets out a fit and its forecast for a reviewer.

    Parameters
    ----------
    fit : Fit
    path : path
        An earlier file is replaced whole or not at all.
    forecast : Forecast, optional
        From this fit; by default `fit.forecast()`.
    age : int, optional
        For the headline figures; by default the modelled age nearest to 65.
    interest : float or array_like
        For the annuities, as in `Forecast.annuity`.
    """
    forecast = forecast or fit.forecast()
    projection = forecast._projection
    if not (isinstance(projection, IndexProjection) and projection.starts_from(fit._groups["posterior"])):
        raise DataError("The forecast comes from another fit. Pass one made by this fit's .forecast().")
    write_atomically({Path(path): render(fit, Valuation(forecast, age, interest))})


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
            check=PredictiveCheck(fit),
            forecast=forecast,
            valuation=valuation,
            headline=valuation.headline(),
            annuity=annuity.attrs,
            tail_error=float(az.mcse(annuity, method="quantile", prob=0.995)),
            parameters=_parameter_table(fit),
            figures=_figures(fit, valuation),
        )


def _parameter_table(fit: Fit) -> list[dict[str, Any]]:
    posterior, priors = fit._groups["posterior"], priors_from_record(fit._record)
    replaced = dict(fit.model._specification.replaced_priors)
    return [
        {"name": name, "meaning": parameter.meaning, "prior": priors[name], "replaced": name in replaced}
        | {"posterior": summarize(posterior[name]).iloc[0].to_dict() if posterior[name].ndim == 2 else None}
        for name, parameter in fit.model._specification.parameters().items()
    ]


def _figures(fit: Fit, valuation: Valuation) -> dict[str, list[dict[str, str]]]:
    forecast, specification, age = valuation.forecast, fit.model._specification, valuation.age
    scalars = [name for name in specification.parameters() if name != "level"]
    ranked = [*scalars[:2], scalars[-1]]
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
        "parameters": [
            figure(_CAPTIONS[name.rstrip("_0123456789")], results.plot_parameter, forecast, name)
            for name in specification.curves()
        ],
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
        "sampler": [
            *(
                figure(f"Rank plot of {name}: chains that agree stay near zero.", checks.plot_rank, fit, name)
                for name in dict.fromkeys(ranked)
            ),
            figure("Energy plot: the two curves should be about as wide.", checks.plot_energy, fit),
        ],
    }
