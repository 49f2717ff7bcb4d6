"""bayesmort forecast."""

from pathlib import Path

from bayesmort.cli import _options as options
from bayesmort.cli._file_options import DataFile, ExposureFile, Out, Reading, Writing
from bayesmort.cli._job import ForecastSettings, run_job
from bayesmort.cli._joint_job import joint_model_of, read_both_sexes, run_joint_job
from bayesmort.cli._method_options import Intervals, ModelName, Settings, method_of, parse_settings
from bayesmort.models._named import JOINT_MODEL


def forecast(
    data: DataFile,
    exposure: ExposureFile = None,
    *,
    reading: Reading,
    model: ModelName = "lee-carter",
    likelihood: options.Likelihood = None,
    exclude_years: options.ExcludeYears = None,
    shock_years: options.ShockYears = None,
    intervals: Intervals = None,
    option: Settings = None,
    sampling: options.Sampling,
    valuing: options.Valuing,
    out: Out = Path("output/forecast"),
    writing: Writing,
) -> None:
    """Fit a model to your deaths and exposures; write the forecast, annuity values and a report."""
    excluded = options.parse_years("--exclude-years", exclude_years)
    shocks = options.parse_years("--shock-years", shock_years)
    given = options.given(likelihood=likelihood, exclude_years=excluded, shock_years=shocks, intervals=intervals)
    table = {"name": model} | given | parse_settings(option or [], taken=["name", *given])
    job = sampling.arguments(), ForecastSettings(**valuing.arguments()), writing.to(out)
    if model.lower() == JOINT_MODEL:
        joint = joint_model_of(table)
        run_joint_job(read_both_sexes(reading, data, exposure), joint, *job)
    else:
        method = method_of(table)
        run_job(reading.read(data, exposure), method, *job)
