"""bayesmort forecast."""

from pathlib import Path
from typing import Annotated

import typer

from bayesmort.cli import _options as options
from bayesmort.cli._job import ForecastSettings, run_job
from bayesmort.data import read_table
from bayesmort.models._named import named_model


def forecast(
    data: Annotated[Path, typer.Argument(help="A table of age, year, deaths and exposure; or the deaths alone.")],
    exposure: Annotated[Path | None, typer.Argument(help="The exposures, if in a file of their own.")] = None,
    sex: options.Sex = None,
    ages: options.Ages = None,
    years: options.Years = None,
    exposure_type: options.ExposureType = None,
    decimal: options.Decimal = None,
    name: options.Name = None,
    model: options.ModelName = "lee-carter",
    likelihood: options.Likelihood = None,
    exclude_years: options.ExcludeYears = None,
    shock_years: options.ShockYears = None,
    draws: options.Draws = None,
    tune: options.Tune = None,
    chains: options.Chains = None,
    cores: options.Cores = None,
    seed: options.Seed = None,
    horizon: options.Horizon = None,
    annuity_age: options.AnnuityAge = None,
    interest: options.Interest = None,
    closure: options.Closure = None,
    jump_off: options.JumpOff = None,
    out: options.Out = Path("output/forecast"),
    no_report: options.NoReport = False,
    quiet: options.Quiet = False,
) -> None:
    """Fit a model to your deaths and exposures; write the forecast, annuity values and a report."""
    excluded = options.parse_years("--exclude-years", exclude_years)
    shocks = options.parse_years("--shock-years", shock_years)
    chosen = named_model(model, **options.given(likelihood=likelihood, exclude_years=excluded, shock_years=shocks))
    table = read_table(
        data,
        exposure,
        sex=sex,
        ages=options.parse_span("--ages", ages),
        years=options.parse_span("--years", years),
        exposure_type=exposure_type,
        decimal=decimal,
        name=name,
    )
    sampler = options.given(draws=draws, tune=tune, chains=chains, cores=cores, random_seed=seed)
    settings = options.given(
        horizon=horizon, annuity_age=annuity_age, interest=interest, closure=closure, jump_off=jump_off
    )
    run_job(table, chosen, sampler, ForecastSettings(**settings), out, with_report=not no_report, quiet=quiet)
