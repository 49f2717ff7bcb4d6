"""The model file of a forecast."""

from pathlib import Path
from typing import Any

from bayesmort.cli import _model_file as files
from bayesmort.cli._folder import Output
from bayesmort.cli._job import ForecastSettings, run_job
from bayesmort.cli._model_file import SWITCH, TEXT, WHOLE, Section
from bayesmort.data import DataError
from bayesmort.models._model import Model
from bayesmort.models._named import named_model
from bayesmort.models._priors import prior_from_dict

MODEL: Section = (
    {"name": TEXT, "likelihood": TEXT, "priors": ((dict,), "a table of priors")}
    | {"cohort_process": TEXT, "pivot_age": WHOLE}
    | dict.fromkeys(("exclude_years", "shock_years"), ((list,), "a list of years"))
    | dict.fromkeys(("smooth_loadings", "autocorrelated_steps", "estimate_cohort_loading", "cohort_curvature"), SWITCH)
)
FORECAST: Section = {
    "horizon": WHOLE,
    "annuity_age": WHOLE,
    "interest": ((float, int, list), "a number or a list of spot rates"),
    "closure": ((str, dict), "a name, or a table with a name"),
    "assumption": TEXT,
    "jump_off": TEXT,
}
_SCHEMA = {"data": files.DATA, "model": MODEL, "forecast": FORECAST}


def run_file(path: Path, document: dict[str, Any], sampler: dict[str, int], output: Output) -> None:
    """Run a forecast from the sections of a model file, other than [sampler] and [output]."""
    with files.faults_of(path):
        tables = files.checked(document, _SCHEMA)
        model, settings = model_of(tables["model"]), ForecastSettings(**tables["forecast"])
        data = files.read_data(tables["data"], path.parent)
    run_job(data, model, sampler, settings, output)


def model_of(table: dict[str, Any]) -> Model:
    """Make the model that a [model] section describes."""
    if "name" not in table:
        raise DataError('[model] needs a name, such as name = "lee-carter".')
    priors = {name: prior_from_dict(name, prior) for name, prior in table.get("priors", {}).items()}
    options: dict[str, Any] = table | {"priors": priors}
    return named_model(**options)
