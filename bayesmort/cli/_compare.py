"""bayesmort compare."""

from pathlib import Path
from typing import Any

import pandas as pd

from bayesmort import evaluation
from bayesmort.cli import _options as options
from bayesmort.cli import _study_options as study
from bayesmort.cli._file_options import DataFile, ExposureFile, Out, Reading, Writing
from bayesmort.cli._folder import REPORT
from bayesmort.cli._status import finish
from bayesmort.forecast._summaries import summarize_by_year

_DEFAULT_MODELS = ("dynamic-apc", "lee-carter", "ml-lee-carter", "ml-apc")


def compare(
    data: DataFile,
    exposure: ExposureFile = None,
    *,
    reading: Reading,
    choosing: study.Choosing,
    sampling: options.Sampling,
    scheduler: study.Scheduler = None,
    valuing: options.Valuing,
    out: Out = Path("output/compare"),
    writing: Writing,
) -> None:
    """Fit several models, Bayesian or classical, and set their fit, forecasts and annuity values side by side."""
    methods, output = choosing.methods(_DEFAULT_MODELS), writing.to(out)
    output.check("comparison.csv", "rates.csv")
    population = reading.read(data, exposure)
    result = evaluation.compare(
        population, methods, **valuing.arguments(), **study.run_arguments(sampling, scheduler, output)
    )
    output.say(result._digest())
    # Made afresh and not kept, so that one model's draws are in memory at a time.
    rates = {name: summarize_by_year(each._surface(each.years)) for name, each in result.forecasts.items()}
    tables = {
        "comparison.csv": result.table.reset_index(),
        "rates.csv": pd.concat(rates, names=["model"]).reset_index(),
    }
    summary: dict[str, Any] = study.status_summary(result.table["status"], result.fits.random_seed) | {
        "cautions": result.cautions,
        "data_hash": population._digest(),
        "data": population._describe(),
        "values": result._titles(),
        "closure": next(iter(result.forecasts.values()))._closed.statement,
        "models": result.table.to_dict("index"),
    }
    others = {}
    if output.report:
        from bayesmort.reporting._comparison_report import render

        others[REPORT] = render(result)
    output.write(tables, summary, others)
    finish(summary["converged"])
