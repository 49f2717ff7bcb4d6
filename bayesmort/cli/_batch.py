"""bayesmort batch."""

import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmort import evaluation
from bayesmort.classical._baseline import Baseline
from bayesmort.cli import _options as options
from bayesmort.cli import _outputs
from bayesmort.cli import _study_options as study
from bayesmort.cli._file_options import Out, Reading, Writing
from bayesmort.cli._folder import Output
from bayesmort.cli._job import ForecastSettings, with_draws
from bayesmort.cli._status import finish
from bayesmort.data import DataError
from bayesmort.evaluation._methods import AnyFit, named_populations
from bayesmort.evaluation._task import FAILED, recording
from bayesmort.forecast._valuation import headline_age
from bayesmort.inference import Fit

_TABLE = "populations.csv"
_LONGEST_FOLDER_NAME = 60
_HEADLINES = ("cohort_life_expectancy", "period_life_expectancy", "annuity")


def batch(
    data: study.DataFiles,
    *,
    reading: Reading,
    choosing: study.Choosing,
    sampling: options.Sampling,
    scheduler: study.Scheduler = None,
    valuing: options.Valuing,
    out: Out = Path("output/batch"),
    writing: Writing,
) -> None:
    """Forecast many populations with one model, each into a folder of its own. A rerun resumes."""
    (method, *others), output = choosing.methods(("lee-carter",)).values(), writing.to(out)
    if others:
        raise DataError("batch fits one model. For several, use compare or backtest.")
    if isinstance(method, Baseline):
        method = with_draws(method, sampling.arguments())
    settings = ForecastSettings(**valuing.arguments())
    output.check(_TABLE)
    populations = named_populations(study.read_populations(data, reading))
    for population in populations.values():
        headline_age(population, settings.annuity_age)
    arguments = study.run_arguments(sampling, scheduler, output)
    fits = evaluation.fit_many(populations, method, store=out / study.STORE, **arguments)

    folders, rows = _folder_names(list(populations)), []
    for row in fits.status.to_dict("records"):
        if (name := row["population"]) in fits:
            own = replace(output, folder=out / folders[name], quiet=True)
            row |= _write_forecast(fits[name], settings, own, row["cautions"])
        rows.append(row)
    table = pd.DataFrame(rows)
    output.say(table.filter(["population", "status", "age", "year", "annuity_median"]).round(2).to_string(index=False))
    summary = study.status_summary(table["status"], fits.random_seed)
    output.write({_TABLE: table}, summary)
    finish(summary["converged"])


def _write_forecast(fit: AnyFit, settings: ForecastSettings, output: Output, cautions: str) -> dict[str, Any]:
    """Write what the command forecast would, and give the population's row of the table."""
    try:
        with recording() as warned:
            valuation = settings.value(fit)
            headline = valuation.headline()
            write = _outputs.write_results if isinstance(fit, Fit) else _outputs.write_baseline_results
            write(output, fit, valuation, asdict(settings))
    except DataError as error:
        return {"status": FAILED, "message": f"It was fitted, but not written. {error}"}
    statistics = "median", "lower_95", "upper_95"
    values = {f"{value}_{name}": headline[value][name] for value in _HEADLINES for name in statistics}
    labels = {"folder": output.folder.name, "age": valuation.age, "year": valuation.year}
    return labels | values | {"cautions": " ".join(filter(None, [cautions, *(w for w in warned if w not in cautions)]))}


def _folder_names(names: list[str]) -> dict[str, str]:
    """Give each population a folder whose name is safe anywhere, and its own."""
    folders: dict[str, str] = {}
    for name in names:
        folder = re.sub(r"\W+", "-", name.casefold()).strip("-")[-_LONGEST_FOLDER_NAME:] or "population"
        while folder in (study.STORE, *folders.values()):
            folder += "-2"
        folders[name] = folder
    return folders
