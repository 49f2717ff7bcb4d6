"""Model files: a job written down in TOML. They hold values only, and run no code."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesmort.cli._job import ForecastSettings
from bayesmort.data import DataError, MortalityData, example, read_table
from bayesmort.data._errors import unknown_choice
from bayesmort.data._text import read_text
from bayesmort.models._model import Model
from bayesmort.models._named import named_model
from bayesmort.models._priors import prior_from_dict

_TEXT, _WHOLE, _PAIR = ((str,), "text in quotation marks"), ((int,), "a whole number"), ((list,), "[first, last]")
_SWITCH = ((bool,), "true or false")
_FILE_KEYS = ("path", "exposure_path", "exposure_type", "decimal", "name")
_SCHEMA: dict[str, dict[str, tuple[tuple[type, ...], str]]] = {
    "data": {"example": _TEXT, "sex": _TEXT, "ages": _PAIR, "years": _PAIR} | dict.fromkeys(_FILE_KEYS, _TEXT),
    "model": {"name": _TEXT, "likelihood": _TEXT, "priors": ((dict,), "a table of priors")}
    | {"cohort_process": _TEXT, "pivot_age": _WHOLE}
    | dict.fromkeys(("exclude_years", "shock_years"), ((list,), "a list of years"))
    | dict.fromkeys(
        ("smooth_loadings", "autocorrelated_steps", "estimate_cohort_loading", "cohort_curvature"), _SWITCH
    ),
    "sampler": dict.fromkeys(("draws", "tune", "chains", "cores", "random_seed"), _WHOLE),
    "forecast": {
        "horizon": _WHOLE,
        "annuity_age": _WHOLE,
        "interest": ((float, int, list), "a number or a list of spot rates"),
        "closure": ((str, dict), "a name, or a table with a name"),
        "assumption": _TEXT,
        "jump_off": _TEXT,
    },
    "output": {"folder": _TEXT, "report": _SWITCH},
}


@dataclass(frozen=True)
class ModelFile:
    """A model file, read and checked."""

    data: MortalityData
    model: Model
    sampler: dict[str, int]
    settings: ForecastSettings
    folder: Path | None
    report: bool


def read_model_file(path: Path) -> ModelFile:
    """Read a model file and the data it names. Paths in it are relative to the file."""
    text = read_text(path)
    try:
        tables = _checked(tomllib.loads(text))
        if "name" not in tables["model"]:
            raise DataError('[model] needs a name, such as name = "lee-carter".')
        priors = {name: prior_from_dict(name, table) for name, table in tables["model"].pop("priors", {}).items()}
        model = named_model(**tables["model"], priors=priors)
        settings, output = ForecastSettings(**tables["forecast"]), tables["output"]
        data = _read_data(tables["data"], path.parent)
    except tomllib.TOMLDecodeError as error:
        raise DataError(f"{path.name} is not valid TOML: {error}. Correct that line.") from None
    except DataError as error:
        raise DataError(f"{path.name}: {error}") from None
    folder = path.parent / output["folder"] if "folder" in output else None
    return ModelFile(data, model, tables["sampler"], settings, folder, output.get("report", True))


def _checked(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    for section, table in document.items():
        if section not in _SCHEMA:
            raise unknown_choice("section", section, _SCHEMA)
        if not isinstance(table, dict):
            raise DataError(f"{section} must be a section: a line [{section}], with its keys below.")
        for key, value in table.items():
            if key not in _SCHEMA[section]:
                raise unknown_choice(f"key in [{section}]:", key, _SCHEMA[section])
            kinds, wanted = _SCHEMA[section][key]
            if type(value) not in kinds:
                raise DataError(f"{key} in [{section}] must be {wanted}, but is {value!r}.")
    return {section: document.get(section, {}) for section in _SCHEMA}


def _read_data(table: dict[str, Any], base: Path) -> MortalityData:
    if "example" in table:
        if extra := [key for key in _FILE_KEYS if key in table]:
            raise DataError(f"[data] has both example and {extra[0]}, which is for your own files. Remove one.")
        return example(table["example"], sex=table.get("sex")).select(ages=table.get("ages"), years=table.get("years"))
    if "path" not in table:
        raise DataError('[data] needs path = "your-file.csv", or example = "denmark".')
    paths = {key: base / table[key] for key in ("path", "exposure_path") if key in table}
    return read_table(**(table | paths))
