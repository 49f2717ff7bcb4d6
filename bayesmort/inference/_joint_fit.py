"""A model fitted to several populations together."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from bayesmort.actuarial._closure import Closure
from bayesmort.actuarial._life_table import Assumption
from bayesmort.data import DataError, DataWarning, MortalityData
from bayesmort.data._atomic import write_atomically
from bayesmort.data._errors import unknown_choice
from bayesmort.data._labels import as_ranges
from bayesmort.data._seeds import data_seeds
from bayesmort.forecast import Forecast
from bayesmort.forecast._member_projection import Membership
from bayesmort.forecast._projection import JumpOff
from bayesmort.forecast._tables import DEFAULT_HORIZON
from bayesmort.inference import _file
from bayesmort.inference._diagnostics import Diagnostics, warn_unless_converged
from bayesmort.inference._fit import Fit
from bayesmort.inference._settings import SAMPLER_STREAM, SamplerSettings, library_versions
from bayesmort.models._cautions import data_cautions, refuse_unreported_years
from bayesmort.models._joint_design import JointDesign, Populations
from bayesmort.models._model import Description

_LABELS = ("exposure_type", "name", "source", "notes")


class JointFit(Mapping[str, Fit]):
    """The fit of `LiLee`, from `fit` or `load`; the constructor is private.

    It maps each population's name to its `Fit`. Their draws are aligned, and so are those of their forecasts under
    one seed, so values for different populations can be added or compared draw by draw.
    """

    def __init__(
        self,
        model: Description,
        design: JointDesign,
        diagnostics: Diagnostics,
        random_seed: int,
        groups: dict[str, xr.Dataset],
        record: dict[str, Any],
    ) -> None:
        self._contents = _file.Contents(model, design.first.data, diagnostics, random_seed, groups, record)
        self._design = design
        self._digest = _digest(design)
        self._fits: dict[str, Fit] = {}
        for position, (name, member) in enumerate(design.members.items()):
            own = groups | {
                "posterior": design.draws_of(name, groups["posterior"]),
                "observed_data": xr.Dataset({"deaths": member.label_cells(member.deaths)}),
            }
            place = Membership(position=position, count=len(design.members), digest=self._digest)
            self._fits[name] = Fit(model, member.data, diagnostics, random_seed, own, record | {"membership": place})

    @property
    def model(self) -> Description:
        """The model that was fitted."""
        return self._contents.model

    @property
    def diagnostics(self) -> Diagnostics:
        """The convergence verdict, over all the populations."""
        return self._contents.diagnostics

    @property
    def random_seed(self) -> int:
        """The seed that reproduces the fit, whether it was given or drawn."""
        return self._contents.random_seed

    def __getitem__(self, name: str) -> Fit:
        if name not in self._fits:
            raise KeyError(str(unknown_choice("population", name, self._fits)))
        return self._fits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws for ArviZ, with the dimension `population`: posterior, sample_stats and observed_data."""
        observed = xr.Dataset({"deaths": ("cell", self._design.cells("deaths"))}, {"cell": self._design.coords["cell"]})
        groups = {name: group.copy() for name, group in self._contents.groups.items()}
        tree = xr.DataTree.from_dict(groups | {"observed_data": observed})
        tree.attrs["verdict"] = self.diagnostics._verdict
        return tree

    def forecast(
        self,
        horizon: int = DEFAULT_HORIZON,
        *,
        random_seed: int | None = None,
        closure: Closure | str | None = None,
        assumption: Assumption = "constant_force",
        jump_off: JumpOff = "fitted",
    ) -> dict[str, Forecast]:
        """Simulate one future of all the populations for each draw. The arguments are those of `Fit.forecast`."""
        warn_unless_converged(self.diagnostics, stacklevel=2)
        return {name: fit._forecast(horizon, random_seed, closure, assumption, jump_off) for name, fit in self.items()}

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to one netCDF file, which `load` reads. An earlier file is replaced whole or not at all."""
        write_atomically({Path(path): self._to_bytes()})

    def _to_bytes(self) -> bytes:
        """Store it as the first population's fit would be, with a further group of data for each of the others."""
        labels = {name: {key: getattr(fit.data, key) for key in _LABELS} for name, fit in self.items()}
        grids = {_data_group(position): fit.data._grid for position, fit in enumerate(self.values()) if position}
        contents = self._contents
        # Text cannot carry a checksum in HDF5, so the names are in the description alone.
        grids["posterior"] = contents.groups["posterior"].drop_vars("population")
        return _file.encode(
            contents._replace(groups=contents.groups | grids, record=contents.record | {"populations": labels})
        )

    @classmethod
    def _from_contents(cls, contents: _file.Contents) -> JointFit:
        groups, record, populations = dict(contents.groups), dict(contents.record), {}
        for position, (name, labels) in enumerate(record.pop("populations").items()):
            grid = groups.pop(_data_group(position)) if position else contents.data._grid
            populations[name] = MortalityData(grid, **labels | {"notes": tuple(labels["notes"])})
        groups["posterior"] = groups["posterior"].assign_coords(population=list(populations))
        design = JointDesign(contents.model._specification, populations)
        return cls(contents.model, design, contents.diagnostics, contents.random_seed, groups, record)

    def __repr__(self) -> str:
        data = self._design.first.data
        lines = [
            f"JointFit: {self.model._specification.name}, {'; '.join(self)}; ages {data._age_range()}, "
            f"years {as_ranges(data.years)}, seed {self.random_seed}",
            repr(self.diagnostics),
            *self.diagnostics._advice(),
            f"Next: .forecast(horizon), [{next(iter(self))!r}] for one population's Fit, .idata, .save(path)",
        ]
        return "\n  ".join(lines)


def _data_group(position: int) -> str:
    return f"mortality_data_{position + 1}"


def _digest(design: JointDesign) -> str:
    return hashlib.sha256("".join(member.data._digest() for member in design.members.values()).encode()).hexdigest()


def fit_jointly(model: Description, populations: Populations, settings: SamplerSettings) -> JointFit:
    """Check the data, sample, and warn of whatever the user must know."""
    design = JointDesign(model._specification, populations)
    for name, member in design.members.items():
        try:
            refuse_unreported_years(member)
        except DataError as error:
            raise DataError(f"{name}: {error}") from None
        for caution in data_cautions(member):
            warnings.warn(f"{name}: {caution}", DataWarning, stacklevel=3)

    from bayesmort.inference._coordinates import build_joint_density
    from bayesmort.inference._sampling import sample_density

    priors = model._specification.priors(design.first.age_centres)
    seeds = data_seeds(_digest(design), settings.seed, SAMPLER_STREAM)
    density = build_joint_density(design, priors, settings.progressbar)
    posterior = sample_density(density, model._specification.name, seeds, settings)
    groups = {"posterior": posterior.draws, "sample_stats": posterior.statistics}
    record = {"sampler": posterior.record, "priors": _file.priors_to_record(priors), "versions": library_versions()}
    warn_unless_converged(posterior.diagnostics, stacklevel=3)
    return JointFit(model, design, posterior.diagnostics, settings.seed, groups, record)
