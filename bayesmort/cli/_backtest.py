"""bayesmort backtest."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from bayesmort import evaluation
from bayesmort.cli import _options as options
from bayesmort.cli import _study_options as study
from bayesmort.cli._file_options import Out, Reading, Writing
from bayesmort.cli._folder import REPORT
from bayesmort.cli._status import finish
from bayesmort.evaluation._backtest import DEFAULT_HORIZON
from bayesmort.evaluation._holdout import QUANTITIES

_PANEL = "Backtest"
_DEFAULT_MODELS = ("dynamic-apc", "lee-carter", "ml-lee-carter")
_AVERAGES: dict[str, list[str]] = {
    "by_model.csv": [],
    "by_horizon.csv": ["horizon"],
    "by_age.csv": ["age"],
    "by_fit.csv": ["population", "origin"],
}

Origins = Annotated[
    str | None,
    typer.Option(help="The last year of each fit, such as 1999,2009 or 2000-2005.", rich_help_panel=_PANEL),
]
Horizon = Annotated[int, typer.Option(help="Years scored after each origin.", rich_help_panel=_PANEL)]
Window = Annotated[int | None, typer.Option(help="Fit only so many years; all by default.", rich_help_panel=_PANEL)]


def backtest(
    data: study.DataFiles,
    *,
    reading: Reading,
    choosing: study.Choosing,
    origins: Origins = None,
    horizon: Horizon = DEFAULT_HORIZON,
    window: Window = None,
    jump_off: options.JumpOff = None,
    sampling: options.Sampling,
    scheduler: study.Scheduler = None,
    out: Out = Path("output/backtest"),
    writing: Writing,
) -> None:
    """Fit models to the past and score their forecasts of the years after. A rerun resumes."""
    methods, output = choosing.methods(_DEFAULT_MODELS), writing.to(out)
    output.check("scores.csv", "status.csv", *_AVERAGES)
    result = evaluation.backtest(
        study.read_populations(data, reading),
        methods,
        origins=options.parse_years("--origins", origins),
        horizon=horizon,
        window=window,
        **options.given(jump_off=jump_off),
        store=out / study.STORE,
        **study.run_arguments(sampling, scheduler, output),
    )
    output.say(repr(result))
    tables = {"scores.csv": result.scores, "status.csv": result.status}
    for name, groups in _AVERAGES.items():
        averages = {quantity: result.summary(groups, quantity=quantity) for quantity in QUANTITIES}
        tables[name] = pd.concat(averages, names=["quantity"]).reset_index()
    summary: dict[str, Any] = study.status_summary(result.status["status"], result.random_seed) | {
        "cautions": result._cautions(),
        "settings": result._settings | {"origins": sorted(set(result.status["origin"]))},
        "data": {name: each._describe() | {"data_hash": each._digest()} for name, each in result._populations.items()},
        "models": result._overview().to_dict("index"),
        "stacking_weights": result._weights_if_any(),
    }
    others = {}
    if output.report:
        from bayesmort.reporting._backtest_report import render

        others[REPORT] = render(result)
    output.write(tables, summary, others)
    finish(summary["converged"])
