"""The file that holds a graduation."""

from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesmort.graduation._data import AgeData
from bayesmort.graduation._named import describe_method, restore_method
from bayesmort.graduation._result import BOUNDS, Graduation, Sample
from bayesmort.inference._diagnostics import Diagnostics, warn_unless_converged
from bayesmort.inference._netcdf import FileFormat, Groups

_REMEDY = "Give the graduation.nc that a graduation wrote. The fit of a forecast is read by bayesmort.load."
_FORMAT = FileFormat("graduation", 1, "checksum", _REMEDY)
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
    return _FORMAT.encode(groups, description)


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
    result = _FORMAT.read(Path(path), _decode)
    if result.diagnostics is not None:
        warn_unless_converged(result.diagnostics, stacklevel=2)
    return result


def _decode(groups: Groups, stored: dict[str, Any]) -> Graduation:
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
