"""bayesmort forecast."""

from pathlib import Path

from bayesmort.cli import _options as options
from bayesmort.cli._file_options import DataFile, ExposureFile, Out, Reading, Writing
from bayesmort.cli._job import ForecastSettings, run_job
from bayesmort.cli._method_options import Intervals, ModelName, Settings, method_of, parse_settings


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
    chosen = method_of({"name": model} | given | parse_settings(option or [], taken=["name", *given]))
    settings = ForecastSettings(**valuing.arguments())
    run_job(reading.read(data, exposure), chosen, sampling.arguments(), settings, writing.to(out))
