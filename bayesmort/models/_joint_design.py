"""A model of several populations laid out on their common grid."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.linalg import helmert

from bayesmort.data import DataError, MortalityData
from bayesmort.data._labels import as_ranges
from bayesmort.models._design import Design
from bayesmort.models._specification import Specification

type Populations = Mapping[str, MortalityData] | Sequence[MortalityData]

_MOST_POPULATIONS = 20


class JointDesign:
    """One design for each population, by name."""

    def __init__(self, specification: Specification, populations: Populations) -> None:
        self.specification = specification
        self.members: dict[str, Design] = {}
        for name, data in _by_name(specification.name, populations).items():
            try:
                self.members[name] = Design(specification, data)
            except DataError as error:
                raise DataError(f"{name}: {error}") from None
        self.first = next(iter(self.members.values()))
        self._check_grids()
        self.shock_years = np.unique(np.concatenate([design.shock_years for design in self.members.values()]))

    def _check_grids(self) -> None:
        def grid(data: MortalityData) -> str:
            return f"{len(data.ages)} age groups in {data._age_range()} and the years {as_ranges(data.years)}"

        first, ours = next(iter(self.members)), self.first.data
        for name, design in self.members.items():
            theirs = design.data
            if not all(
                np.array_equal(getattr(ours, key), getattr(theirs, key)) for key in ("ages", "age_widths", "years")
            ):
                raise DataError(
                    f"The populations need the same ages and years, but {first} has {grid(ours)}, and {name} has "
                    f"{grid(theirs)}. Select the same range from each."
                )

    @cached_property
    def contrasts(self) -> np.ndarray:
        """Columns, (population, contrast), that make independent series sum to zero and keep their variance."""
        count = len(self.members)
        return helmert(count).T * np.sqrt(count / (count - 1))

    @cached_property
    def observed(self) -> np.ndarray:
        """Which cells enter the likelihood, (population, age, year)."""
        return np.array([design.observed for design in self.members.values()])

    def cells(self, name: str) -> np.ndarray:
        """Give the deaths or the exposure in the observed cells, population by population."""
        return np.concatenate([getattr(design, name) for design in self.members.values()])

    @cached_property
    def coords(self) -> dict[str, np.ndarray]:
        """The named dimensions."""
        own = {
            "population": np.array(list(self.members)),
            "contrast": np.arange(len(self.members) - 1),
            "cell": np.arange(self.observed.sum()),
        }
        return self.first.coords | own | ({"shock_year": self.shock_years} if self.shock_years.size else {})

    def draws_of(self, name: str, parameters: xr.Dataset) -> xr.Dataset:
        """Give the draws that make one population's rates."""
        own = parameters.sel(population=name, drop=True).drop_dims("contrast")
        shock_years = self.members[name].shock_years
        return own.sel(shock_year=shock_years) if shock_years.size else own.drop_dims("shock_year", errors="ignore")


def _by_name(model: str, populations: object) -> dict[str, MortalityData]:
    if isinstance(populations, list | tuple) and all(isinstance(data, MortalityData) for data in populations):
        names = [data.name for data in populations]
        if len(set(names)) < len(names) or "" in names:
            raise DataError(f"The populations need distinct names, but have {names}. Give a dict of them by name.")
        populations = dict(zip(names, populations, strict=True))
    if not isinstance(populations, Mapping) or not 2 <= len(populations) <= _MOST_POPULATIONS:
        raise DataError(
            f"{model} fits from 2 to {_MOST_POPULATIONS} populations together. Give them as "
            "{'female': data, 'male': data}; for one population, use Lee-Carter."
        )
    if not all(isinstance(name, str) and name for name in populations):
        raise DataError(f"The names of the populations must be text, but are {list(populations)}.")
    return dict(populations)
