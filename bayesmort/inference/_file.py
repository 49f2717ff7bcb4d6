"""The file that holds a fit: netCDF groups for the arrays, and JSON in attributes for the rest."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from bayesmort.data import DataError, MortalityData
from bayesmort.data._limits import require_memory
from bayesmort.inference._diagnostics import Diagnostics
from bayesmort.models._model import Description
from bayesmort.models._named import restore_model
from bayesmort.models._priors import Prior, prior_from_dict
from bayesmort.models._specification import Specification

FORMAT = "bayesmort-fit"
FORMAT_VERSION = 1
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
    """Give the file's bytes. They are made in memory, as HDF5 does not survive a full disk gracefully."""
    data = fit.data
    description = {
        "model": fit.model._specification.to_dict(),
        "data": {"exposure_type": data.exposure_type, "name": data.name, "source": data.source, "notes": data.notes},
        "diagnostics": asdict(fit.diagnostics),
        "random_seed": fit.random_seed,
        "record": fit.record,
    }
    groups = fit.groups | {_DATA_GROUP: data._grid}
    tree = xr.DataTree.from_dict({name: group.drop_encoding() for name, group in groups.items()})
    described = json.dumps(description)
    tree.attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "verdict": fit.diagnostics._verdict,
        "description": described,
        "description_sha256": _checksum(described),
    }
    # Checksums, so that a damaged file is refused instead of giving other numbers.
    encoding = {f"/{name}": {key: {"fletcher32": True} for key in group.variables} for name, group in groups.items()}
    return bytes(tree.to_netcdf(engine="h5netcdf", encoding=encoding))


def read(path: Path) -> Contents:
    """Read a file whole into memory."""
    if not path.is_file():
        raise DataError(f"There is no file {path}. Give the fit.nc that a forecast wrote.")
    import h5py  # type: ignore[import-untyped]

    try:
        # Where h5netcdf fails to open a file, it prints a traceback as it is cleared away.
        with h5py.File(path) as file:
            list(file.attrs.values())
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="sort") as tree:
            _check_format(tree.attrs, path)
            require_memory(
                tree.nbytes, f"Opening {path.name}", "Open it on a larger machine, or refit with fewer draws."
            )
            groups = {name: child.to_dataset().load() for name, child in tree.children.items()}
            described = tree.attrs["description"]
            # The first files of format 1 have no such checksum.
            if tree.attrs.get("description_sha256", _checksum(described)) != _checksum(described):
                raise ValueError("The description does not match its checksum.")
            description = json.loads(described)
        about = description["data"]
        data = MortalityData(
            groups.pop(_DATA_GROUP), about["exposure_type"], about["name"], about["source"], tuple(about["notes"])
        )
        model = restore_model(Specification.from_dict(description["model"]))
        for name in model._specification.parameters():
            groups["posterior"][name]
        diagnostics = Diagnostics(**description["diagnostics"])
        return Contents(model, data, diagnostics, description["random_seed"], groups, description["record"])
    except (DataError, MemoryError):
        raise
    except PermissionError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    except Exception as error:  # HDF5 reports damage in many ways.
        raise DataError(f"{path.name} is damaged, or is not a bayesmort fit. Copy it again, or refit.") from error


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _check_format(attrs: dict[Any, Any], path: Path) -> None:
    if attrs.get("format") != FORMAT:
        raise DataError(f"{path.name} is not a bayesmort fit. Give the fit.nc that a forecast wrote.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise DataError(
            f"{path.name} has format {attrs['format_version']}, and this bayesmort reads up to {FORMAT_VERSION}. "
            "Upgrade bayesmort."
        )
