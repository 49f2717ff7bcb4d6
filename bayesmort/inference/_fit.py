"""A model fitted to data."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from bayesmort.actuarial._closure import Closure
from bayesmort.actuarial._life_table import Assumption
from bayesmort.data import DataWarning, MortalityData
from bayesmort.data._atomic import write_atomically
from bayesmort.data._errors import check_seed, unknown_choice
from bayesmort.data._labels import as_ranges
from bayesmort.forecast import Forecast
from bayesmort.forecast._dynamic_projection import DynamicProjection
from bayesmort.forecast._index_projection import IndexProjection
from bayesmort.forecast._member_projection import MemberProjection
from bayesmort.forecast._projection import JumpOff
from bayesmort.forecast._tables import DEFAULT_HORIZON
from bayesmort.inference import _file, _groups
from bayesmort.inference._diagnostics import Diagnostics, warn_unless_converged
from bayesmort.inference._settings import SAMPLER_STREAM, SamplerSettings, library_versions
from bayesmort.models._cautions import data_cautions, refuse_unreported_years
from bayesmort.models._design import Design
from bayesmort.models._dynamic_design import DynamicDesign
from bayesmort.models._model import Description, Model
from bayesmort.models._normalization import Normalization, normalized

_OPTIONAL_GROUPS = ("log_likelihood", "posterior_predictive", "prior", "prior_predictive")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A model, its data, posterior draws and their verdict, from `model.fit` or `load`; the constructor is private.

    Attributes
    ----------
    model
        The model that was fitted.
    data : MortalityData
    diagnostics : Diagnostics
        The convergence verdict.
    random_seed : int
        The seed that reproduces the fit, whether it was given or drawn.
    """

    model: Description
    data: MortalityData
    diagnostics: Diagnostics
    random_seed: int
    _groups: dict[str, xr.Dataset]
    # How the draws were made: the sampler's settings and runs, the priors in force, and library versions.
    _record: dict[str, Any]

    def __post_init__(self) -> None:
        for group in self._groups.values():
            for variable in group.data_vars.values():
                variable.values.flags.writeable = False

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws for ArviZ: posterior, sample_stats, observed_data, and whatever `with_groups` added."""
        tree = xr.DataTree.from_dict({name: group.copy() for name, group in self._groups.items()})
        tree.attrs["verdict"] = self.diagnostics._verdict
        return tree

    @cached_property
    def rates(self) -> xr.DataArray:
        """Fitted central death rates m, missing cells included: (chain, draw, age, year)."""
        return self._forecast(1)._surface(self.data.years)

    @cached_property
    def _design(self) -> Design:
        return self.model._design(self.data)

    def parameters(self, normalization: Normalization = "sums") -> xr.Dataset:
        """Give draws of the model's curves, with the drift and volatility of each period index.

        Parameters
        ----------
        normalization : {"sums", "last_year"}
            With "sums", as in `idata`, estimated loadings sum to 1 and, beside a level, period indices sum to 0. With
            "last_year", the squared loadings sum to 1 and those indices are 0 in the last year. Rates are the same.

        Returns
        -------
        Dataset
        """
        curves = normalized(self._design, self._groups["posterior"], normalization)
        return curves.assign_attrs(verdict=self.diagnostics._verdict, normalization=normalization)

    def forecast(
        self,
        horizon: int = DEFAULT_HORIZON,
        *,
        random_seed: int | None = None,
        closure: Closure | str | None = None,
        assumption: Assumption = "constant_force",
        jump_off: JumpOff = "fitted",
    ) -> Forecast:
        """Simulate one future for each posterior draw.

        Parameters
        ----------
        horizon : int
            Years after the last in the data, up to 200.
        random_seed : int, optional
            By default the fit's, so that the same fit always gives the same forecast.
        closure : Kannisto, Gompertz, Plateau or their names in lower case, optional
            The rates past the oldest age in life tables. By default Kannisto, unless the data end in an open group.
        assumption : {"constant_force", "uniform"}
            How deaths fall within a year of age in life tables.
        jump_off : {"fitted", "observed"}
            Which rates of the last year the forecast starts from. The observed ones remove any misfit in that year,
            but keep its noise for ever and count it as certain.

        Returns
        -------
        Forecast
        """
        warn_unless_converged(self.diagnostics, stacklevel=2)
        forecast = self._forecast(horizon, random_seed, closure, assumption, jump_off)
        for caution in forecast._projection.cautions():
            warnings.warn(caution, DataWarning, stacklevel=2)
        return forecast

    def _forecast(
        self,
        horizon: int,
        seed: int | None = None,
        closure: Closure | str | None = None,
        assumption: Assumption = "constant_force",
        jump_off: JumpOff = "fitted",
    ) -> Forecast:
        seed = self.random_seed if seed is None else check_seed(seed)
        arguments = self._design, self._groups["posterior"], seed, jump_off
        if "membership" in self._record:
            projection: IndexProjection = MemberProjection(*arguments, self._record["membership"])
        else:
            projection = (DynamicProjection if isinstance(self._design, DynamicDesign) else IndexProjection)(*arguments)
        return Forecast(projection, horizon, closure, assumption, self.diagnostics._verdict)

    def with_groups(self, *groups: str) -> Fit:
        """Give this fit with more groups in its `idata`.

        Parameters
        ----------
        *groups : {"log_likelihood", "posterior_predictive", "prior", "prior_predictive"}
            All four if none is named. `az.loo` and `az.compare` need the first. The two prior groups come together.

        Returns
        -------
        Fit
        """
        for name in groups:
            if name not in _OPTIONAL_GROUPS:
                raise unknown_choice("group", name, _OPTIONAL_GROUPS)
        wanted = set(groups or _OPTIONAL_GROUPS) - set(self._groups)
        design, posterior, added = self._design, self._groups["posterior"], {}
        if "log_likelihood" in wanted:
            added["log_likelihood"] = _groups.log_likelihood(design, posterior)
        if "posterior_predictive" in wanted:
            rng = _groups.generator(self.random_seed, "posterior_predictive")
            added["posterior_predictive"] = _groups.replicated_deaths(design, posterior, rng)
        if wanted & {"prior", "prior_predictive"}:
            added["prior"] = self._prior()
            rng = _groups.generator(self.random_seed, "prior_predictive")
            added["prior_predictive"] = _groups.replicated_deaths(design, added["prior"], rng)
        return replace(self, _groups=self._groups | added)

    def _prior(self) -> xr.Dataset:
        rng = _groups.generator(self.random_seed, "prior")
        return _groups.prior_draws(self._design, _file.priors_from_record(self._record), rng)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to one netCDF file, which `load` reads. An earlier file is replaced whole or not at all."""
        write_atomically({Path(path): self._to_bytes()})

    def _to_bytes(self) -> bytes:
        contents = _file.Contents(self.model, self.data, self.diagnostics, self.random_seed, self._groups, self._record)
        return _file.encode(contents)

    def __repr__(self) -> str:
        sizes = self._groups["posterior"].sizes
        lines = [
            f"Fit: {self.model._specification.name}, {self.data.name or 'unnamed'}, ages {self.data._age_range()}, "
            f"years {as_ranges(self.data.years)}",
            f"{sizes['chain']} chains of {sizes['draw']:,} draws, seed {self.random_seed}; "
            f"{len(self._design.deaths):,} cells fitted, {(~self._design.observed).sum():,} "
            "missing, unexposed or excluded",
            repr(self.diagnostics),
            *self.diagnostics._advice(),
            "Next: .forecast(horizon), .rates, .idata, .save(path)",
        ]
        return "\n  ".join(lines)


def fit_model(model: Model, data: MortalityData, settings: SamplerSettings) -> Fit:
    """Check the data, sample, and warn of whatever the user must know."""
    design = model._design(data)
    refuse_unreported_years(design)
    for caution in data_cautions(design):
        warnings.warn(caution, DataWarning, stacklevel=3)

    # Only now, so that bad input is refused without waiting for PyMC to load.
    from bayesmort.inference._coordinates import build_density
    from bayesmort.inference._sampling import sample_density

    priors = model._specification.priors(design.age_centres)
    seeds = data._seeds(settings.seed, SAMPLER_STREAM)
    density = build_density(design, priors, settings.progressbar)
    posterior = sample_density(density, model._specification.name, seeds, settings)
    groups = {
        "posterior": posterior.draws,
        "sample_stats": posterior.statistics,
        "observed_data": xr.Dataset({"deaths": design.label_cells(design.deaths)}),
    }
    record = {
        "sampler": posterior.record,
        "priors": _file.priors_to_record(priors),
        "versions": library_versions(),
    }
    warn_unless_converged(posterior.diagnostics, stacklevel=3)
    return Fit(model, data, posterior.diagnostics, settings.seed, groups, record)
