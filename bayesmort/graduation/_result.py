"""The result of any graduation."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmort.actuarial._closed_table import close_rates
from bayesmort.actuarial._closure import Closure, young_closure_caution
from bayesmort.actuarial._life_table import Assumption, LifeTable
from bayesmort.data import DataError, DataWarning
from bayesmort.data._atomic import write_atomically
from bayesmort.forecast._summaries import CONVERGED, QUANTILES
from bayesmort.graduation import _counts
from bayesmort.graduation._data import AgeData
from bayesmort.graduation._tests import run_tests
from bayesmort.inference._diagnostics import Diagnostics, warn_unless_converged

if TYPE_CHECKING:
    from bayesmort.graduation._method import Method

BOUNDS = {name: level for name, level in QUANTILES.items() if name != "median"}


@dataclass(frozen=True)
class Sample:
    """What a Bayesian method adds. The group `posterior` holds the graduated rates as `rate`."""

    groups: dict[str, xr.Dataset]
    diagnostics: Diagnostics
    random_seed: int
    # The sampler's settings and runs, the priors in force, and library versions.
    record: dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Graduation:
    """A graduated table with its tests, from any method's `fit` or from `load`; the constructor is private.

    Rates are q if `data.exposure_type` is "initial", and m if it is "central".

    Attributes
    ----------
    method
        The method that was fitted.
    data : AgeData
        As the method used them.
    degrees_of_freedom : float
        The effective number of parameters.
    parameters : dict
        The fitted parameters and any smoothing parameters; for a Bayesian method, their posterior medians.
    cautions : tuple of str
        What to know before relying on the table.
    """

    method: Method
    data: AgeData
    degrees_of_freedom: float
    parameters: dict[str, float]
    cautions: tuple[str, ...]
    _rates: np.ndarray
    _bounds: np.ndarray | None
    _statement: tuple[str, ...]
    _uncertainty: str
    _sample: Sample | None

    def __post_init__(self) -> None:
        for values in (
            self._rates,
            *([] if self._sample is None else [self._sample.groups["posterior"]["rate"].values]),
        ):
            values.flags.writeable = False

    @property
    def crude(self) -> xr.DataArray:
        """Deaths over exposure, by age; NaN where there is no exposure."""
        return self.data._label(self.data._crude, "crude").assign_attrs(rate=self.data._symbol)

    @property
    def graduated(self) -> xr.DataArray:
        """The graduated rates, by age; for a Bayesian method, the posterior mean."""
        return self.data._label(self._rates, "graduated").assign_attrs(rate=self.data._symbol)

    def to_frame(self) -> pd.DataFrame:
        """Give crude and graduated rates by age, with 80% and 95% bounds where the method has them."""
        bounds = {} if self._bounds is None else dict(zip(BOUNDS, self._bounds, strict=True))
        columns = {"crude": self.data._crude, "graduated": self._rates} | bounds
        return pd.DataFrame(columns, pd.Index(self.data.ages, name="age"), copy=True)

    @property
    def tests(self) -> pd.DataFrame:
        """The actuarial tests: statistic, p_value, whether it passed at 5%, and its meaning."""
        return self._tests.copy()

    @cached_property
    def _tests(self) -> pd.DataFrame:
        return run_tests(self.data, self._rates, self.degrees_of_freedom)

    @property
    def _failed_tests(self) -> list[str]:
        return list(self._tests.index[~self._tests["passed"].fillna(True)])

    @property
    def draws(self) -> xr.DataArray | None:
        """Posterior draws of the rates, (chain, draw, age); None for a classical method."""
        if self._sample is None:
            return None
        return self._sample.groups["posterior"]["rate"].assign_attrs(rate=self.data._symbol)

    @property
    def diagnostics(self) -> Diagnostics | None:
        """The convergence verdict; None for a classical method."""
        return None if self._sample is None else self._sample.diagnostics

    @property
    def random_seed(self) -> int | None:
        """The seed that reproduces the draws; None for a classical method."""
        return None if self._sample is None else self._sample.random_seed

    @cached_property
    def idata(self) -> xr.DataTree | None:
        """For ArviZ: posterior, sample_stats, observed_data and log_likelihood; None for a classical method."""
        if self._sample is None:
            return None
        tree = xr.DataTree.from_dict({name: group.copy() for name, group in self._sample.groups.items()})
        tree.attrs["verdict"] = self._verdict
        return tree

    @property
    def _verdict(self) -> str:
        return CONVERGED if self.diagnostics is None else self.diagnostics._verdict

    def life_table(
        self, *, closure: Closure | str | None = None, assumption: Assumption = "constant_force", per_draw: bool = False
    ) -> LifeTable:
        """Make a life table, from which annuities, assurances and life expectancies follow.

        Parameters
        ----------
        closure : Kannisto, Gompertz, Plateau or their names in lower case, optional
            The rates past the oldest age; Kannisto by default.
        assumption : {"constant_force", "uniform"}
            How deaths fall within a year of age. The table keeps whichever of q and m was graduated.
        per_draw : bool
            Give one table for each posterior draw, so that every value comes as (chain, draw).

        Returns
        -------
        LifeTable
        """
        if self.diagnostics is not None:
            warn_unless_converged(self.diagnostics, stacklevel=2)
        if (caution := self._closure_caution()) is not None:
            warnings.warn(caution, DataWarning, stacklevel=2)
        return self._closed(closure, assumption, per_draw)[0]

    def _closure_caution(self) -> str | None:
        return young_closure_caution(self.data.ages[-1] + int(self.data.age_widths[-1]))

    def _closed(self, closure: Closure | str | None, assumption: Assumption, per_draw: bool) -> tuple[LifeTable, str]:
        """Give the life table, and its closure in words."""
        if per_draw and self.draws is None:
            raise DataError(f"{self.method._label} has no draws. Use a Bayesian method, such as KimeldorfJones.")
        data, rates = self.data, np.asarray(self.draws) if per_draw else self._rates
        forces = _counts.to_forces(rates, data._likelihood)
        if not (np.isfinite(forces) & (forces >= 0)).all():
            raise DataError("Some rates are negative, or have q of 1 or more. Narrow the ages, or change the method.")
        if data._symbol == "q" and (data.age_widths == 1).all():
            ended = np.concatenate([rates, np.ones_like(rates[..., :1])], axis=-1)
            table = LifeTable.from_probabilities(ended, [*data.ages, data.ages[-1] + 1], assumption=assumption)
            forces = table._rates[..., :-1]
        ages, forces, statement = close_rates(forces, data.ages, data.age_widths, closure)
        return LifeTable.from_rates(forces, ages, assumption=assumption), statement

    def _as_standard(self) -> pd.Series:
        forces = np.repeat(_counts.to_forces(self._rates, self.data._likelihood), self.data.age_widths.astype(int))
        ages = self.data.ages[0] + np.arange(len(forces))
        return pd.Series(-np.expm1(-forces), ages, name=f"the graduation of {self.data.name or 'other data'}")

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `bayesmort.graduation.load` reads. It replaces another whole or not at all."""
        write_atomically({Path(path): self._to_bytes()})

    def _to_bytes(self) -> bytes:
        from bayesmort.graduation._file import encode

        return encode(self)

    def _lines(self) -> list[str]:
        """Set out the fit for a screen."""
        tests, failed = self._tests, self._failed_tests
        digits = 9 if self._sample is None else 3
        values = ", ".join(f"{name} = {value:.{digits}g}" for name, value in self.parameters.items())
        sampled = [] if self.diagnostics is None else [f"seed {self.random_seed}; {self.diagnostics}"]
        return [
            *self._statement,
            *([values if self._sample is None else f"posterior medians: {values}"] if values else []),
            *sampled,
            f"{self.degrees_of_freedom:.1f} effective parameters; chi-square {tests.statistic['chi_square']:.1f}; "
            f"actual over expected {tests.statistic['actual_over_expected']:.3f}",
            f"Tests failed at 5%: {', '.join(failed) or 'none'}",
        ]

    def __repr__(self) -> str:
        facts = self.data._describe()
        head = f"Graduation of {self.data._symbol}: {self.method._label}, {facts['name'] or 'unnamed'}"
        last = "Next: .to_frame(), .tests, .life_table(), .save(path)"
        return "\n  ".join([f"{head}, ages {facts['ages']}", *self._lines(), *self.cautions, last])
