"""The results of a forecast, as files."""

from dataclasses import asdict
from typing import Any

from bayesmort.cli._folder import REPORT, Output
from bayesmort.forecast import summarize
from bayesmort.forecast._valuation import Valuation
from bayesmort.inference import Fit
from bayesmort.inference._checks import cautions

FILES = ("fit.nc", "rates.csv", "life_expectancy.csv", "annuities.csv")


def write_results(output: Output, fit: Fit, valuation: Valuation, settings: dict[str, Any]) -> None:
    """Write the fit, its tables, the summary and any report."""
    rates = summarize(valuation.forecast.rates).swaplevel().sort_index().reset_index()
    tables = {
        "rates.csv": rates,
        "life_expectancy.csv": valuation.life_expectancies,
        "annuities.csv": valuation.annuities,
    }
    others: dict[str, str | bytes] = {"fit.nc": fit._to_bytes()}
    if output.report:
        from bayesmort.reporting._report import render

        others[REPORT] = render(fit, valuation)
    output.write(tables, _summary(fit, valuation, settings), others)


def _summary(fit: Fit, valuation: Valuation, settings: dict[str, Any]) -> dict[str, Any]:
    forecast, specification = valuation.forecast, fit.model._specification
    uncertainty = forecast._attrs(valuation.year)["uncertainty"]
    return {
        "converged": fit.diagnostics.converged,
        **asdict(fit.diagnostics),
        "advice": fit.diagnostics._advice(),
        "cautions": cautions(fit, forecast),
        "seed": fit.random_seed,
        "versions": fit._record["versions"],
        "data_hash": fit.data._digest(),
        "data": fit.data._describe(),
        "model": {
            "name": specification.name,
            "likelihood": fit.model.likelihood,
            "equations": specification.equations(),
            "priors": fit._record["priors"],
        },
        "sampler": {key: value for key, value in fit._record["sampler"].items() if key != "seconds"},
        "settings": settings | {"annuity_age": valuation.age},
        "uncertainty": dict.fromkeys(("rates.csv", "life_expectancy.csv", "annuities.csv"), uncertainty),
        "closure": forecast._closed.statement,
        "headline": valuation.headline(),
    }
