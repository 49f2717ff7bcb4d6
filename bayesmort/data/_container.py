"""Deaths and exposures on a grid of ages and years."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.data import _records
from bayesmort.data._errors import DataError, unknown_choice
from bayesmort.data._labels import age_label, as_ranges, column_role
from bayesmort.data._old_numbers import parse_numbers
from bayesmort.data._records import Span

EXPOSURE_TYPES = ("central", "initial")


@dataclass(frozen=True, eq=False, repr=False)
class MortalityData:
    """Deaths and exposures of one population, by age and calendar year.

    Make one with `read_table`, `read_hmd`, `example` or `MortalityData.from_frame`; the constructor is private.
    The grid holds every calendar year from the first to the last, with NaN where a value is missing.

    Attributes
    ----------
    exposure_type : {"central", "initial"}
        Whether `exposure` counts person-years lived, or lives at the start of the year.
    name : str
        The population, as outputs name it.
    source : str
        Where the data came from, with any credit that is due.
    notes : tuple of str
        What was assumed or left out in reading.
    """

    _grid: xr.Dataset
    exposure_type: str
    name: str
    source: str
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        for variable in self._grid.data_vars.values():
            variable.values.flags.writeable = False

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        sex: str | None = None,
        exposure_type: str | None = None,
        name: str = "",
    ) -> MortalityData:
        """Make the grid from a long table.

        Parameters
        ----------
        frame : pandas.DataFrame
            Columns age, year, deaths and exposure (or initial_exposure), and optionally sex. Ages may be labels
            such as "1-4" and "110+". Absent rows and NaN are missing cells.
        sex : str, optional
            The sex to keep; needed if there are several.
        exposure_type : {"central", "initial"}, optional
            Central, unless the only exposure column is named initial_exposure.
        name : str, optional
            The population's name in outputs.

        Returns
        -------
        MortalityData

        Raises
        ------
        DataError
            If a column is absent, a cell is given twice or a count is impossible.
        """
        source = "The data frame"
        if not isinstance(frame, pd.DataFrame):
            raise DataError(f"from_frame needs a pandas DataFrame, not {type(frame).__name__}. For a file: read_table.")
        positions, exposure_type = locate_columns(list(frame.columns), ("deaths", "exposure"), exposure_type, source)
        table = pd.DataFrame({role: frame.iloc[:, position].to_numpy() for role, position in positions.items()})
        table["place"] = [f"row {label}" for label in frame.index]
        notes: list[str] = []
        table = _records.drop_totals(table, source, notes)
        if "sex" in table:
            table, _ = _records.keep_sex(table, sex, source)
        for column in ("deaths", "exposure"):
            if pd.api.types.is_numeric_dtype(table[column]):
                table[column] = table[column].astype(float)
            else:
                table[column] = parse_numbers([str(cell) for cell in table[column]], list(table["place"]), None, True)
        records = _records.parse_labels(table, notes)
        _records.check_values(records)
        return cls._from_records(records, exposure_type or "central", name, "", notes)

    @classmethod
    def _from_records(
        cls, records: pd.DataFrame, exposure_type: str, name: str, source: str, notes: list[str]
    ) -> MortalityData:
        _records.check_exposed(records, exposure_type)
        widths = _records.age_groups(records)
        years = np.arange(records["year"].min(), records["year"].max() + 1)
        grid = xr.Dataset({"width": ("age", widths.to_numpy())}, {"age": widths.index.to_numpy(), "year": years})
        for column in ("deaths", "exposure"):
            surface = records.pivot(index="age", columns="year", values=column)
            grid[column] = ("age", "year"), surface.reindex(index=widths.index, columns=years).to_numpy(float)
        return cls(grid, exposure_type, name, source, tuple(dict.fromkeys(notes)))._require_observations()

    def _require_observations(self) -> MortalityData:
        if not self.observed.any():
            raise DataError("No cell has both deaths and a positive exposure. Check the columns, ages and years.")
        return self

    def select(self, *, ages: Span | None = None, years: Span | None = None) -> MortalityData:
        """Keep a range of ages and of years.

        Parameters
        ----------
        ages, years : tuple of int, optional
            (first, last), both included. They must lie within the data and not cut through an age group.

        Returns
        -------
        MortalityData
        """
        kept = _records.keep_span(self._grid.to_dataframe().reset_index(), ages, years)
        grid = self._grid.sel(age=np.unique(kept["age"]), year=np.unique(kept["year"]))
        return replace(self, _grid=grid)._require_observations()

    @property
    def deaths(self) -> xr.DataArray:
        """Deaths, (age, year). They may be fractional."""
        return self._grid["deaths"]

    @property
    def exposure(self) -> xr.DataArray:
        """Exposure as it was given, (age, year); see `exposure_type`."""
        return self._grid["exposure"].assign_attrs(exposure_type=self.exposure_type)

    @property
    def central_exposure(self) -> xr.DataArray:
        """Person-years lived, (age, year): initial exposure less half the deaths."""
        converted = self.exposure if self.exposure_type == "central" else self.exposure - self.deaths / 2
        return converted.rename("exposure").assign_attrs(exposure_type="central")

    @property
    def initial_exposure(self) -> xr.DataArray:
        """Lives at the start of the year, (age, year): central exposure plus half the deaths."""
        converted = self.exposure if self.exposure_type == "initial" else self.exposure + self.deaths / 2
        return converted.rename("exposure").assign_attrs(exposure_type="initial")

    @property
    def observed(self) -> xr.DataArray:
        """Whether a cell enters the likelihood, (age, year): it has a death count and a positive exposure."""
        return self.deaths.notnull() & (self.exposure > 0)

    @property
    def ages(self) -> np.ndarray:
        """The first age of each age group."""
        return self._grid["age"].to_numpy()

    @property
    def age_widths(self) -> np.ndarray:
        """The width of each age group in years; infinite for an open last group."""
        return self._grid["width"].to_numpy()

    @property
    def years(self) -> np.ndarray:
        """Every calendar year from the first to the last."""
        return self._grid["year"].to_numpy()

    def _crude_rates(self) -> xr.DataArray:
        return self.deaths / self.central_exposure.where(self.observed)

    def _age_range(self) -> str:
        last, width = self.ages[-1], self.age_widths[-1]
        return f"{self.ages[0]}-{age_label(last, width).split('-')[-1]}"

    def _describe(self) -> dict[str, Any]:
        observed = self.observed.to_numpy()
        return {
            "name": self.name,
            "source": self.source,
            "ages": self._age_range(),
            "years": as_ranges(self.years),
            "exposure_type": self.exposure_type,
            "cells": int(observed.sum()),
            "missing_cells": int((~observed).sum()),
            "deaths": float(self.deaths.to_numpy()[observed].sum()),
            "exposure": float(self.exposure.to_numpy()[observed].sum()),
            "notes": list(self.notes),
        }

    def _digest(self) -> str:
        digest = hashlib.sha256(self.exposure_type.encode())
        for values in (self.ages, self.age_widths, self.years, self.deaths, self.exposure):
            # NaN has many bit patterns, and no count is negative.
            digest.update(np.nan_to_num(np.asarray(values, dtype="<f8"), nan=-1.0).tobytes())
        return digest.hexdigest()

    def _seeds(self, seed: int, stream: int) -> np.random.SeedSequence:
        """Mix the data into a seed, so that two populations fitted with one seed do not share their future."""
        return np.random.SeedSequence([seed, int(self._digest(), 16)], spawn_key=(stream,))

    def __repr__(self) -> str:
        facts = self._describe()
        lines = [
            f"MortalityData: {self.name or 'unnamed'}, ages {facts['ages']}, years {facts['years']}",
            f"{facts['deaths']:,.0f} deaths, {self.exposure_type} exposure {facts['exposure']:,.0f}; "
            f"{facts['cells']:,} cells observed, {facts['missing_cells']:,} missing or unexposed",
        ]
        return "\n  ".join([*lines, *self.notes])


def locate_columns(
    header: list[Any], values: tuple[str, ...], exposure_type: str | None, source: str
) -> tuple[dict[str, int], str | None]:
    """Find the position of age, year, sex and each of `values`, and the type of the exposure found."""
    check_exposure_type(exposure_type)
    positions: dict[str, int] = {}
    for position, name in enumerate(header):
        role = column_role(name)
        if role in positions:
            raise DataError(f"{source}: both {header[positions[role]]!r} and {name!r} name the {role}. Remove one.")
        if role is not None:
            positions[role] = position
    if "initial_exposure" in positions and (exposure_type == "initial" or "exposure" not in positions):
        if exposure_type == "central":
            raise DataError(f"{source} has only initial exposure. Leave out the exposure type; it is converted.")
        positions["exposure"], exposure_type = positions["initial_exposure"], "initial"
    absent = [role for role in ("age", "year", *values) if role not in positions]
    if absent:
        found = ", ".join(str(name) for name in header[:12])
        raise DataError(f"{source} has no column {absent[0]!r}; it has: {found}. Rename or add the column.")
    return {role: positions[role] for role in ("age", "year", "sex", *values) if role in positions}, exposure_type


def check_exposure_type(exposure_type: str | None) -> None:
    """Refuse anything but the two kinds of exposure."""
    if exposure_type is not None and exposure_type not in EXPOSURE_TYPES:
        raise unknown_choice("exposure type", exposure_type, EXPOSURE_TYPES)
