"""Choosing a Bayesian model or a classical method, on the command line or in the [model] section of a file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayesmort.classical._baseline import Baseline
from bayesmort.classical._named import METHOD_NAMES, named_method
from bayesmort.cli._model_file import (
    NUMBER,
    SWITCH,
    TEXT,
    WHOLE,
    Section,
    check_section,
    parse_value,
    read_priors,
    underscored,
)
from bayesmort.cli._options import MODEL_PANEL
from bayesmort.data import DataError
from bayesmort.graduation._standard import read_standard
from bayesmort.models._model import Model

ModelName = Annotated[
    str,
    typer.Option("--model", help=f"{METHOD_NAMES}; or li-lee, for both sexes together.", rich_help_panel=MODEL_PANEL),
]
Intervals = Annotated[
    str | None,
    typer.Option(
        help="For a classical method: none, index, fisher, poisson-bootstrap or residual-bootstrap.",
        rich_help_panel=MODEL_PANEL,
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE",
        help="Any other option of the model or method, such as clipped_cohorts=3. Repeat it for several.",
        rich_help_panel=MODEL_PANEL,
    ),
]

_BAYESIAN: Section = (
    {"name": TEXT, "likelihood": TEXT, "priors": ((dict,), "a table of priors")}
    | {"cohort_process": TEXT, "pivot_age": WHOLE, "terms": ((list,), "a list of tables")}
    | {"cohort_effect": SWITCH}
    | dict.fromkeys(("exclude_years", "shock_years"), ((list,), "a list of years"))
    | dict.fromkeys(("smooth_loadings", "autocorrelated_steps", "estimate_cohort_loading", "cohort_curvature"), SWITCH)
)
_CHOICES = ("intervals", "adjustment", "fitting_period", "weights", "scale")
_CLASSICAL: Section = (
    dict.fromkeys((*_CHOICES, "law"), TEXT)
    | dict.fromkeys(("clipped_cohorts", "adjustment_age", "degree", "origin", "span", "target_year"), WHOLE)
    | {"spacing": WHOLE, "birth_year": WHOLE, "volatility": NUMBER, "hold_cohort_trend": SWITCH}
    | {"index": ((str, list), "a name or [p, 1, q]"), "smoothing": ((float, int, list), "a number, or two")}
    | {"target": ((str, dict), "a file, or a table of q by age")}
)
MODEL: Section = _BAYESIAN | _CLASSICAL


def parse_settings(settings: list[str], taken: list[str]) -> dict[str, Any]:
    """Read each NAME=VALUE as a line of [model], in which text needs no quotation marks."""
    table: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        name = name.replace("-", "_")
        if not equals:
            raise DataError(f"Cannot read --option {setting!r}. Write NAME=VALUE, such as clipped_cohorts=3.")
        if name in (*table, *taken):
            raise DataError(f"The option {name} is given twice. Keep one.")
        table[name] = parse_value(text)
    try:
        check_section("model", table, MODEL)
    except DataError as error:
        raise DataError(str(error).replace("key in [model]:", "--option").replace(" in [model]", "")) from None
    return table


def method_of(table: dict[str, Any], base: Path = Path()) -> Model | Baseline:
    """Make what a [model] section describes. Its paths are relative to `base`."""
    if "name" not in table:
        raise DataError('[model] needs a name, such as name = "lee-carter".')
    options = underscored(table, (*_CHOICES, "index", "likelihood"))
    name = options.pop("name")
    if "priors" in options:
        options["priors"] = read_priors(table)
    if isinstance(options.get("target"), str):
        options["target"] = read_standard(base / options["target"])
    return named_method(name, **options)
