"""The model file of a forecast."""

from pathlib import Path
from typing import Any

from bayesmort.cli import _model_file as files
from bayesmort.cli._folder import Output
from bayesmort.cli._job import ForecastSettings, run_job
from bayesmort.cli._method_options import MODEL, method_of
from bayesmort.data import DataError
from bayesmort.models._model import Model

_SCHEMA = {"data": files.DATA, "model": MODEL, "forecast": files.FORECAST}


def run_file(path: Path, document: dict[str, Any], sampler: dict[str, int], output: Output) -> None:
    """Run a forecast from the sections of a model file, other than [sampler] and [output]."""
    with files.faults_of(path):
        tables = files.checked(document, _SCHEMA)
        model, settings = method_of(tables["model"], path.parent), ForecastSettings(**tables["forecast"])
        data = files.read_data(tables["data"], path.parent)
    run_job(data, model, sampler, settings, output)


def model_of(table: dict[str, Any]) -> Model:
    """Make the Bayesian model that a section like [model] describes."""
    if not isinstance(model := method_of(table), Model):
        raise DataError(f"{table['name']} is a classical method, and a Bayesian model is needed here, such as cbd.")
    return model
