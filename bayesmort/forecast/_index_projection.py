"""Carrying a model's indices into the future, one path for each draw of its parameters."""

import numpy as np
import xarray as xr

from bayesmort.data._errors import DataError
from bayesmort.data._labels import as_ranges
from bayesmort.forecast._cautions import trend_cautions
from bayesmort.forecast._projection import COHORT_STREAM, FIRST_PERIOD_STREAM, JumpOff, Projection
from bayesmort.models._design import Design
from bayesmort.models._terms import Cohort


class IndexProjection(Projection):
    """The rates of a model of the family. Each index has its own random stream."""

    def __init__(self, design: Design, parameters: xr.Dataset, seed: int, jump_off: JumpOff = "fitted") -> None:
        shape = parameters.sizes["chain"], parameters.sizes["draw"]
        super().__init__(design.specification.name, design.data, design.likelihood, shape, seed, jump_off)
        self.design = design
        self._parameters = parameters
        self._paths = self._simulate(1)
        self._jump: np.ndarray | None = None
        if jump_off == "observed":
            fitted = design.predictor(parameters, design.data.years[-1:])
            self._jump = design.likelihood.link(last_observed_rates(design))[:, None] - fitted

    def starts_from(self, parameters: xr.Dataset) -> bool:
        """Tell whether these are the draws that are projected."""
        return self._parameters.equals(parameters)

    def uncertainty(self, future: bool) -> list[str]:
        specification = self.design.specification
        sources = {
            "parameters": True,
            "future index paths": future and specification.periods,
            "unborn cohorts": future and specification.cohort,
        }
        return [source for source, included in sources.items() if included]

    def paths(self, last_year: int) -> xr.Dataset:
        """Give the terms' draws with each index, fitted and then future, up to at least `last_year`."""
        paths = self._paths
        if last_year >= self.data.years[0] + paths.sizes["year"]:
            paths = self._paths = self._simulate(last_year - self.design.data.years[-1])
        return paths

    def rates(self, years: np.ndarray, ages: slice = slice(None)) -> np.ndarray:
        predictor = self.design.predictor(self.paths(years.max()), years, ages)
        if self._jump is not None:
            np.add(predictor, self._jump[..., ages, :], out=predictor, where=years > self.design.data.years[-1])
        for chain in predictor:
            chain[...] = self.design.likelihood.rates(chain)
        return predictor

    def extend(self, last_year: int) -> None:
        self.paths(last_year)

    def dispersion(self) -> np.ndarray:
        return self.design.dispersion(self._parameters)

    def cautions(self) -> list[str]:
        return trend_cautions(self.design, self)

    def _scalar(self, name: str) -> np.ndarray:
        return self._parameters[name].to_numpy()[..., None]

    def _simulate(self, horizon: int) -> xr.Dataset:
        fitted_years = self.data.years
        paths = self._parameters.drop_dims(["year", "birth_year"], errors="ignore")
        paths.coords["year"] = np.arange(fitted_years[0], fitted_years[-1] + horizon + 1)
        return paths.assign(self._futures(horizon))

    def _futures(self, horizon: int) -> dict[str, xr.DataArray]:
        """Give each index, fitted and then simulated."""
        specification, paths = self.design.specification, {}
        # For each index, its innovation of the last fitted year and then the future ones.
        innovations: list[np.ndarray] = []
        for position, term in enumerate(specification.periods):
            fitted = self._parameters[term.name("period")]
            expected = np.repeat(self._scalar(term.name("drift")), horizon + 1, axis=-1)
            for other, theirs in zip(specification.periods, innovations, strict=False):
                expected += self._scalar(term.coupling_name(other)) * theirs
            last = np.diff(fitted.to_numpy()[..., -2:]) - expected[..., :1]
            noise = self._scalar(term.name("volatility")) * self.normals(FIRST_PERIOD_STREAM + position, horizon)
            own = ar1(last, self._scalar(term.name("persistence")), noise) if term.autocorrelated else noise
            innovations.append(np.concatenate([last, own], axis=-1))
            paths[str(fitted.name)] = continued(
                fitted, fitted.to_numpy()[..., -1:] + np.cumsum(expected[..., 1:] + own, axis=-1)
            )
        if specification.cohort:
            paths["cohort"] = continued(self._parameters["cohort"], self._unborn(specification.cohort, horizon))
        return paths

    def _unborn(self, term: Cohort, horizon: int) -> np.ndarray:
        noise = self._scalar("cohort_volatility") * self.normals(COHORT_STREAM, horizon)
        process = ar1(
            self._parameters[term.process_name].to_numpy()[..., -1:], self._scalar("cohort_persistence"), noise
        )
        if not term.integrated:
            return process
        steps = process + self._scalar("cohort_drift") if term.has_drift else process
        return self._parameters["cohort"].to_numpy()[..., -1:] + np.cumsum(steps, axis=-1)


def last_observed_rates(design: Design) -> np.ndarray:
    """Give the crude rates of the last year, or refuse if a forecast cannot start from them."""
    data, year = design.data, design.data.years[-1]
    unusable = ~design.observed[:, -1] | (data.deaths.to_numpy()[:, -1] == 0)
    if year in design.shock_years or year in design.specification.excluded_years:
        fault = "it is an excluded or shock year"
    elif unusable.any():
        fault = f"there are no deaths at age {as_ranges(data.ages[unusable])}"
    else:
        return data._crude_rates().to_numpy()[:, -1]
    raise DataError(f"The forecast cannot start from the observed rates of {year}: {fault}. Use the jump-off 'fitted'.")


def ar1(last: np.ndarray, persistence: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Continue from the value `last`, with one step for each innovation on the last axis."""
    values = []
    for step in range(noise.shape[-1]):
        last = persistence * last + noise[..., step, None]
        values.append(last)
    return np.concatenate(values, axis=-1)


def continued(fitted: xr.DataArray, future: np.ndarray) -> xr.DataArray:
    """Append future values to an index, and label them."""
    values, dim = np.concatenate([fitted.to_numpy(), future], axis=-1), fitted.dims[-1]
    return xr.DataArray(values, dims=fitted.dims, coords={dim: int(fitted[dim][0]) + np.arange(values.shape[-1])})
