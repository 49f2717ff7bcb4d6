"""Carrying a model's indices into the future, one path for each draw of its parameters."""

import numpy as np
import xarray as xr

from bayesmort.models._design import Design

# Saved fits promise the same forecast for the same seed, so these numbers must never change.
COHORT_STREAM, DEATHS_STREAM, FIRST_PERIOD_STREAM = 0, 1, 2


class Projection:
    """Death rates in any year, fitted or future.

    Each index has its own random stream, read year after year, so a longer projection begins with the shorter one.
    """

    def __init__(self, design: Design, parameters: xr.Dataset, seed: int) -> None:
        self.design = design
        self.seed = seed
        self.draws_shape = parameters.sizes["chain"], parameters.sizes["draw"]
        self._parameters = parameters
        self._paths = self._simulate(1)

    def starts_from(self, parameters: xr.Dataset) -> bool:
        """Tell whether these are the draws that are projected."""
        return self._parameters.equals(parameters)

    def uncertainty(self, future: bool) -> list[str]:
        """Name what the draws of a fitted or of a future year vary in."""
        cohorts = ["unborn cohorts"] if self.design.specification.cohort else []
        return ["parameters", "future index paths", *cohorts] if future else ["parameters"]

    def paths(self, last_year: int) -> xr.Dataset:
        """Give the terms' draws with each index, fitted and then future, up to at least `last_year`."""
        paths = self._paths
        if last_year > paths["year"][-1]:
            paths = self._paths = self._simulate(last_year - self.design.data.years[-1])
        return paths

    def rates(self, years: np.ndarray, ages: slice = slice(None)) -> np.ndarray:
        """Give m, (chain, draw, age, year). `ages` picks by position."""
        predictor = self.design.predictor(self.paths(years.max()), years, ages)
        for chain in predictor:
            chain[...] = self.design.likelihood.rates(chain)
        return predictor

    def deaths(self, rates: np.ndarray, central_exposure: np.ndarray, seed: int | None) -> np.ndarray:
        """Draw death counts around draws of the rates."""
        likelihood, rng = self.design.likelihood, self._generator(DEATHS_STREAM, seed)
        return np.array(
            [
                likelihood.simulate(
                    rng, likelihood.link(chain), likelihood.exposure_from_central(central_exposure, chain)
                )
                for chain in rates
            ]
        )

    def _generator(self, stream: int, seed: int | None = None) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed if seed is None else seed, spawn_key=(stream,)))

    def _normals(self, stream: int, horizon: int) -> np.ndarray:
        return np.moveaxis(self._generator(stream).standard_normal((horizon, *self.draws_shape)), 0, -1)

    def _scalar(self, name: str) -> np.ndarray:
        return self._parameters[name].to_numpy()[..., None]

    def _simulate(self, horizon: int) -> xr.Dataset:
        specification = self.design.specification
        paths = self._parameters.drop_dims(["year", "birth_year"], errors="ignore")
        innovations: list[np.ndarray] = []
        for position, term in enumerate(specification.periods):
            own = self._scalar(term.name("volatility")) * self._normals(FIRST_PERIOD_STREAM + position, horizon)
            steps = self._scalar(term.name("drift")) + own
            for other, theirs in zip(specification.periods, innovations, strict=False):
                steps += self._scalar(term.coupling_name(other)) * theirs
            innovations.append(own)
            fitted = self._parameters[term.name("period")]
            paths[fitted.name] = _continued(fitted, fitted.to_numpy()[..., -1:] + np.cumsum(steps, axis=-1))
        if specification.cohort:
            fitted = self._parameters["cohort"]
            unborn = self._scalar("cohort_volatility") * self._normals(COHORT_STREAM, horizon)
            previous, persistence = fitted.to_numpy()[..., -1], self._parameters["cohort_persistence"].to_numpy()
            for step in range(horizon):
                unborn[..., step] += persistence * previous
                previous = unborn[..., step]
            paths["cohort"] = _continued(fitted, unborn)
        return paths


def _continued(fitted: xr.DataArray, future: np.ndarray) -> xr.DataArray:
    values, dim = np.concatenate([fitted.to_numpy(), future], axis=-1), fitted.dims[-1]
    return xr.DataArray(values, dims=fitted.dims, coords={dim: int(fitted[dim][0]) + np.arange(values.shape[-1])})
