"""The file that holds a fit."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from bayesmort.data import MortalityData
from bayesmort.inference._diagnostics import Diagnostics
from bayesmort.inference._netcdf import FileFormat, Groups
from bayesmort.models._model import Description
from bayesmort.models._named import restore_model
from bayesmort.models._priors import Prior, prior_from_dict
from bayesmort.models._specification import Specification

_FORMAT = FileFormat("fit", 1, "description_sha256", "Give the fit.nc that a forecast wrote.")
_DATA_GROUP = "mortality_data"


class Contents(NamedTuple):
    """Everything that makes a fit."""

    model: Description
    data: MortalityData
    diagnostics: Diagnostics
    random_seed: int
    groups: dict[str, xr.Dataset]
    record: dict[str, Any]


def priors_to_record(priors: dict[str, Prior | str]) -> dict[str, Any]:
    """Store the priors in force, so that a later change of the defaults cannot misreport an old fit."""
    return {name: prior._to_dict() if isinstance(prior, Prior) else prior for name, prior in priors.items()}


def priors_from_record(record: dict[str, Any]) -> dict[str, Prior | str]:
    """Undo `priors_to_record`."""
    stored = record["priors"].items()
    return {name: prior if isinstance(prior, str) else prior_from_dict(name, prior) for name, prior in stored}


def encode(fit: Contents) -> bytes:
    """Give the file's bytes."""
    data = fit.data
    description = {
        "model": fit.model._specification.to_dict(),
        "data": {"exposure_type": data.exposure_type, "name": data.name, "source": data.source, "notes": data.notes},
        "diagnostics": asdict(fit.diagnostics),
        "random_seed": fit.random_seed,
        "record": fit.record,
    }
    return _FORMAT.encode(fit.groups | {_DATA_GROUP: data._grid}, description, verdict=fit.diagnostics._verdict)


def read(path: Path) -> Contents:
    """Read a file whole into memory."""
    return _FORMAT.read(path, _decode)


def _decode(groups: Groups, description: dict[str, Any]) -> Contents:
    about = description["data"]
    data = MortalityData(
        groups.pop(_DATA_GROUP), about["exposure_type"], about["name"], about["source"], tuple(about["notes"])
    )
    model = restore_model(Specification.from_dict(description["model"]))
    if absent := set(model._specification.parameters()) - set(groups["posterior"]):
        raise KeyError(absent)
    diagnostics = Diagnostics(**description["diagnostics"])
    return Contents(model, data, diagnostics, description["random_seed"], groups, description["record"])
