"""The model file of a forecast of several populations."""

from pathlib import Path
from typing import Any

from bayesmort.cli import _model_file as files
from bayesmort.cli._folder import Output
from bayesmort.cli._job import ForecastSettings
from bayesmort.cli._joint_job import joint_model_of, run_joint_job
from bayesmort.cli._method_options import MODEL
from bayesmort.data import DataError
from bayesmort.models._named import JOINT_MODEL


def run_file(path: Path, document: dict[str, Any], sampler: dict[str, int], output: Output) -> None:
    """Run Li-Lee on the sections [populations.NAME], each of which adds its own keys to those of [data]."""
    with files.faults_of(path):
        listed = document.pop("populations")
        tables = files.checked(document, {"data": files.DATA, "model": MODEL, "forecast": files.FORECAST})
        if tables["model"].get("name", "").lower() != JOINT_MODEL or not isinstance(listed, dict):
            raise DataError(f'Several populations need a section [populations.NAME] each, and name = "{JOINT_MODEL}".')
        for name, table in listed.items():
            files.check_section(f"populations.{name}", table, files.DATA)
        model, settings = joint_model_of(tables["model"]), ForecastSettings(**tables["forecast"])
        populations = {name: files.read_data(tables["data"] | table, path.parent) for name, table in listed.items()}
    run_joint_job(populations, model, sampler, settings, output)
