"""The results of a forecast, as files."""

import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import pandas as pd

from bayesmort.classical import BaselineFit
from bayesmort.cli._folder import REPORT, Output
from bayesmort.forecast._summaries import NO_UNCERTAINTY, summarize_by_year
from bayesmort.forecast._valuation import Valuation
from bayesmort.inference import Diagnostics, Fit
from bayesmort.inference._checks import cautions

TABLES = ("rates.csv", "life_expectancy.csv", "annuities.csv")
FILES = ("fit.nc", *TABLES)
BASELINE_FILES = (*TABLES, "parameters.csv")


def write_results(output: Output, fit: Fit, valuation: Valuation, settings: dict[str, Any]) -> None:
    """Write the fit, its tables, the summary and any report."""
    others: dict[str, str | bytes] = {"fit.nc": fit._to_bytes()}
    if output.report:
        from bayesmort.reporting._report import render

        others[REPORT] = render(fit, valuation)
    summary = fit_summary(fit, cautions(fit, valuation.forecast))
    output.write(forecast_tables(valuation), summary | forecast_summary(valuation, settings), others)


def fit_summary(fit: Fit, cautions: list[str]) -> dict[str, Any]:
    """Give what summary.json says of a Bayesian fit."""
    specification = fit.model._specification
    return {
        **verdict_summary(fit.diagnostics),
        "cautions": cautions,
        "seed": fit.random_seed,
        "versions": fit._record["versions"],
        "model": {
            "name": specification.name,
            "likelihood": fit.model.likelihood,
            "equations": specification.equations(),
            "priors": fit._record["priors"],
        },
        "sampler": sampler_summary(fit._record),
    }


def verdict_summary(diagnostics: Diagnostics) -> dict[str, Any]:
    """Give what summary.json says of any sampler's convergence."""
    return {"converged": diagnostics.converged, **asdict(diagnostics), "advice": diagnostics._advice()}


def sampler_summary(record: dict[str, Any]) -> dict[str, Any]:
    """Give how the sampler ran, without its timing, which no seed repeats."""
    return {key: value for key, value in record["sampler"].items() if key != "seconds"}


def write_baseline_results(output: Output, fit: BaselineFit, valuation: Valuation, settings: dict[str, Any]) -> None:
    """Write a classical method's estimates, its tables, the summary and any report."""
    versions = {"python": platform.python_version()} | {name: version(name) for name in ("bayesmort", "numpy", "scipy")}
    others: dict[str, str | bytes] = {}
    if output.report:
        from bayesmort.reporting._baseline_report import render_baseline

        others[REPORT] = render_baseline(fit, valuation)
    summary = {
        "converged": fit.converged,
        "advice": [fit._failure] if fit._failure else [],
        "cautions": [*fit._all_cautions(valuation.forecast), *valuation.cautions()],
        "seed": fit.random_seed,
        "versions": versions,
        "model": {"name": fit.model._name, "equations": fit.model._equations(), "options": fit.model._options()},
        "fit": fit._measures() | {"findings": fit._findings()},
    }
    tables = forecast_tables(valuation) | {"parameters.csv": _parameter_table(fit)}
    output.write(tables, summary | forecast_summary(valuation, settings), others)


def forecast_tables(valuation: Valuation) -> dict[str, pd.DataFrame]:
    """Give the rates, life expectancies and annuities, by file name."""
    rates = summarize_by_year(valuation.forecast.rates).reset_index()
    if not valuation.forecast._has_uncertainty:
        rates["uncertainty"] = NO_UNCERTAINTY
    return dict(zip(TABLES, (rates, valuation.life_expectancies, valuation.annuities), strict=True))


def forecast_summary(valuation: Valuation, settings: dict[str, Any]) -> dict[str, Any]:
    """Give what summary.json says of any forecast."""
    forecast = valuation.forecast
    stated = forecast._attrs(valuation.year)
    return {
        "data_hash": forecast.data._digest(),
        "data": forecast.data._describe(),
        "settings": settings | {"annuity_age": valuation.age, "jump_off": stated["jump_off"]},
        "uncertainty": dict.fromkeys(TABLES, stated["uncertainty"]),
        "closure": forecast._closed.statement,
        "headline": valuation.headline(),
    }


def _parameter_table(fit: BaselineFit) -> pd.DataFrame:
    rows = [
        {"parameter": name, "along": dim, "at": label, "estimate": value}
        for name, values in fit.parameters.items()
        for dim in values.dims or [""]
        for label, value in zip(values[dim].values if dim else [""], values.values.ravel(), strict=True)
    ]
    table = pd.DataFrame(rows)
    return table if fit.converged else table.assign(verdict=fit._verdict)
