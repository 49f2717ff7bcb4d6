"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesmort.actuarial._closure import CLOSURES
from bayesmort.data import DataError
from bayesmort.models._likelihoods import LIKELIHOODS
from bayesmort.models._named import MODELS

_DATA, _SAMPLER, _FORECAST = "Data", "Model and sampler", "Forecast"

Sex = Annotated[str | None, typer.Option(help="The sex to keep, if there are several.", rich_help_panel=_DATA)]
Ages = Annotated[str | None, typer.Option(help="Such as 55-89; all by default.", rich_help_panel=_DATA)]
Years = Annotated[str | None, typer.Option(help="Such as 1961-2011; all by default.", rich_help_panel=_DATA)]
ExposureType = Annotated[str | None, typer.Option(help="central (the default) or initial.", rich_help_panel=_DATA)]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, if it is ambiguous.", rich_help_panel=_DATA)]
Name = Annotated[str | None, typer.Option(help="The population's name in outputs.", rich_help_panel=_DATA)]

ModelName = Annotated[str, typer.Option("--model", help=f"{', '.join(MODELS)}.", rich_help_panel=_SAMPLER)]
Likelihood = Annotated[
    str | None,
    typer.Option(help=f"{', '.join(LIKELIHOODS)}; by default the model's usual one.", rich_help_panel=_SAMPLER),
]
ExcludeYears = Annotated[
    str | None, typer.Option(help="Years to leave out, such as 1914-1918,1940.", rich_help_panel=_SAMPLER)
]
ShockYears = Annotated[
    str | None,
    typer.Option(help="Years whose excess stays out of the forecast, such as 2020-2022.", rich_help_panel=_SAMPLER),
]
Draws = Annotated[int | None, typer.Option(help="Draws in each chain; 1000 by default.", rich_help_panel=_SAMPLER)]
Tune = Annotated[int | None, typer.Option(help="Warm-up draws; 300 by default.", rich_help_panel=_SAMPLER)]
Chains = Annotated[int | None, typer.Option(help="4 by default.", rich_help_panel=_SAMPLER)]
Cores = Annotated[int | None, typer.Option(help="Chains run at once.", rich_help_panel=_SAMPLER)]
Seed = Annotated[int | None, typer.Option(help="Makes the run repeatable.", rich_help_panel=_SAMPLER)]

Horizon = Annotated[int | None, typer.Option(help="Years to forecast; 50 by default.", rich_help_panel=_FORECAST)]
AnnuityAge = Annotated[
    int | None, typer.Option(help="The age for the headline figures; 65 by default.", rich_help_panel=_FORECAST)
]
Interest = Annotated[float | None, typer.Option(help="For annuities; 0.03 by default.", rich_help_panel=_FORECAST)]
Closure = Annotated[
    str | None, typer.Option(help=f"Rates past the oldest age: {', '.join(CLOSURES)}.", rich_help_panel=_FORECAST)
]
JumpOff = Annotated[
    str | None, typer.Option(help="Start from the fitted (the default) or observed rates.", rich_help_panel=_FORECAST)
]

Out = Annotated[Path, typer.Option(help="The folder for the results.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]


def parse_span(option: str, text: str | None) -> tuple[int, int] | None:
    """Read a range such as 55-89."""
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d{1,9})\s*[-:\u2013]\s*(\d{1,9})\+?\s*", text)
    if match is None:
        raise DataError(f"Cannot read {option} {text!r}. Give the first and the last, such as 55-89 or 1961-2011.")
    return int(match[1]), int(match[2])


def parse_years(option: str, text: str | None) -> list[int] | None:
    """Read years and ranges of them, such as 1914-1918,1940."""
    if text is None:
        return None
    years: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})(?:\s*[-:\u2013]\s*(\d{1,4}))?\s*", part)
        if match is None or int(match[2] or match[1]) < int(match[1]):
            raise DataError(f"Cannot read {option} {text!r}. Write years in full, such as 1914-1918,1940.")
        years += range(int(match[1]), int(match[2] or match[1]) + 1)
    return years


def given(**options: Any) -> dict[str, Any]:
    """Keep the options that were set, so that each default lives in one place."""
    return {name: value for name, value in options.items() if value is not None}
