"""bayesmort forecast."""

from pathlib import Path

from bayesmort.cli import _options as options
from bayesmort.cli._file_options import DataFile, ExposureFile, Out, Reading, Writing
from bayesmort.cli._job import ForecastSettings, run_job
from bayesmort.models._named import named_model


def forecast(
    data: DataFile,
    exposure: ExposureFile = None,
    *,
    reading: Reading,
    model: options.ModelName = "lee-carter",
    likelihood: options.Likelihood = None,
    exclude_years: options.ExcludeYears = None,
    shock_years: options.ShockYears = None,
    sampling: options.Sampling,
    valuing: options.Valuing,
    out: Out = Path("output/forecast"),
    writing: Writing,
) -> None:
    """Fit a model to your deaths and exposures; write the forecast, annuity values and a report."""
    excluded = options.parse_years("--exclude-years", exclude_years)
    shocks = options.parse_years("--shock-years", shock_years)
    chosen = named_model(model, **options.given(likelihood=likelihood, exclude_years=excluded, shock_years=shocks))
    settings = ForecastSettings(**valuing.arguments())
    run_job(reading.read(data, exposure), chosen, sampling.arguments(), settings, writing.to(out))
