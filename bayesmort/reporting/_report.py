"""The report of a Bayesian fit to one population."""

from bayesmort.forecast._valuation import Valuation
from bayesmort.inference import Fit
from bayesmort.inference._checks import cautions, predictive_check
from bayesmort.inference._diagnostics import MAX_RHAT, MIN_ESS
from bayesmort.reporting import _check_plots as checks
from bayesmort.reporting import _result_plots as results
from bayesmort.reporting._html import drawing, figure, fill
from bayesmort.reporting._terms_view import curve_figures, parameter_table, sampler_figures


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
