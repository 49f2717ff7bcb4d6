"""The file that holds a graduation: netCDF groups for the arrays, and JSON in an attribute for the rest."""

import hashlib
import json
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesmort.data import DataError
from bayesmort.graduation._data import AgeData
from bayesmort.graduation._named import describe_method, restore_method
from bayesmort.graduation._result import BOUNDS, Graduation, Sample
from bayesmort.inference._diagnostics import Diagnostics, warn_unless_converged

FORMAT = "bayesmort-graduation"
FORMAT_VERSION = 1
_TABLE = "table"
_DATA_FACTS = ("exposure_type", "name", "source")


def encode(result: Graduation) -> bytes:
    """Give the file's bytes."""
    data, sample = result.data, result._sample
    columns = {"width": data.age_widths, "deaths": data._deaths, "exposure": data._exposure}
    if data._other_exposure is not None:
        columns["other_exposure"] = data._other_exposure
    groups = {_TABLE: xr.Dataset.from_dataframe(result.to_frame().assign(**columns))}
    description: dict[str, Any] = {
        "method": describe_method(result.method),
        "data": {name: getattr(data, name) for name in (*_DATA_FACTS, "notes")},
        "degrees_of_freedom": result.degrees_of_freedom,
        "parameters": result.parameters,
        "cautions": result.cautions,
        "statement": result._statement,
        "uncertainty": result._uncertainty,
    }
    if sample is not None:
        groups |= sample.groups
        verdict = asdict(sample.diagnostics)
        description["sample"] = {"diagnostics": verdict, "random_seed": sample.random_seed, "record": sample.record}
    tree = xr.DataTree.from_dict({name: group.drop_encoding() for name, group in groups.items()})
    text = json.dumps(description, default=np.generic.item)
    tree.attrs = {"format": FORMAT, "format_version": FORMAT_VERSION, "description": text, "checksum": _checksum(text)}
    checked = {f"/{name}": {key: {"fletcher32": True} for key in group.variables} for name, group in groups.items()}
    return bytes(tree.to_netcdf(engine="h5netcdf", encoding=checked))


def load(path: str | PathLike[str]) -> Graduation:
    """Read a graduation that `Graduation.save` or `bayesmort graduate` wrote. The file runs no code.

    Parameters
    ----------
    path : path

    Returns
    -------
    Graduation

    Raises
    ------
    DataError
        If the file is damaged, is not a graduation, or was written in a newer format.
    """
    path = Path(path)
    if not path.is_file():
        raise DataError(f"There is no file {path}. Give the graduation.nc that a graduation wrote.")
    import h5py  # type: ignore[import-untyped]

    try:
        # Where h5netcdf fails to open a file, it prints a traceback as it is cleared away.
        with h5py.File(path) as file:
            list(file.attrs.values())
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="sort") as tree:
            result = _decode(tree, path.name)
    except DataError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError, AttributeError) as error:
        raise DataError(
            f"{path.name} is damaged, or is not a bayesmort graduation. Copy it again, or refit."
        ) from error
    if result.diagnostics is not None:
        warn_unless_converged(result.diagnostics, stacklevel=2)
    return result


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _decode(tree: xr.DataTree, name: str) -> Graduation:
    if tree.attrs.get("format") != FORMAT:
        raise DataError(f"{name} is not a bayesmort graduation. The fit of a forecast is read by bayesmort.load.")
    if (version := tree.attrs["format_version"]) > FORMAT_VERSION:
        raise DataError(f"{name} has format {version}, newer than the {FORMAT_VERSION} read here. Upgrade bayesmort.")
    if _checksum(tree.attrs["description"]) != tree.attrs["checksum"]:
        raise ValueError("the description has changed")
    stored = json.loads(tree.attrs["description"])
    groups = {key: child.to_dataset().load() for key, child in tree.children.items()}
    table = {str(key): values.to_numpy() for key, values in groups.pop(_TABLE).variables.items()}
    data = AgeData(
        table["age"],
        table["width"],
        table["deaths"],
        table["exposure"],
        **{fact: stored["data"][fact] for fact in _DATA_FACTS},
        notes=tuple(stored["data"]["notes"]),
        _other_exposure=table.get("other_exposure"),
    )
    sample = None
    if sampled := stored.get("sample"):
        sample = Sample(groups, Diagnostics(**sampled["diagnostics"]), sampled["random_seed"], sampled["record"])
    return Graduation(
        restore_method(stored["method"]),
        data,
        stored["degrees_of_freedom"],
        stored["parameters"],
        tuple(stored["cautions"]),
        table["graduated"],
        np.array([table[bound] for bound in BOUNDS]) if "lower_95" in table else None,
        tuple(stored["statement"]),
        stored["uncertainty"],
        sample,
    )
