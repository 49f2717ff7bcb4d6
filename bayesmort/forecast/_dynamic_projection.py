"""Carrying `DynamicAPC` into the future.

The posterior holds the sum of lasting and passing effects. The part of the last year's that will pass, and the smooth
part of the last cohort's, are drawn here from their Gaussian distributions given that sum.
"""

import numpy as np
import xarray as xr

from bayesmort.forecast._index_projection import IndexProjection, ar1, continued
from bayesmort.forecast._projection import COHORT_STREAM, FIRST_PERIOD_STREAM
from bayesmort.models._dynamic_design import DynamicDesign, Weights

_LASTING_STREAM, _SWING_STREAM, _PASSING_STREAM = range(FIRST_PERIOD_STREAM, FIRST_PERIOD_STREAM + 3)


class DynamicProjection(IndexProjection):
    """The rates of `DynamicAPC`."""

    design: DynamicDesign

    def uncertainty(self, future: bool) -> list[str]:
        cohorts = ["unborn cohorts"] if self.design.term.cohort_effect else []
        return [
            "parameters",
            *(["future changes of level and drift", "passing year effects", *cohorts] if future else []),
        ]

    def cautions(self) -> list[str]:
        return []

    def _futures(self, horizon: int) -> dict[str, xr.DataArray]:
        futures = {"period": continued(self._parameters["period"], self._future_period(horizon))}
        if self.design.term.cohort_effect:
            futures["cohort"] = continued(self._parameters["cohort"], self._future_cohorts(horizon))
        return futures

    def _variances(self, weights: Weights) -> np.ndarray:
        return np.sum([np.multiply.outer(self._scalar(str(name))[..., 0] ** 2, by) for name, by in weights.items()], 0)

    def _smooth(self, name: str, stream: int, horizon: int) -> np.ndarray:
        """Draw a new curve in age for each year: (chain, draw, pattern, year)."""
        variances = self._variances({f"{name}_{reach}": self.design.spectra[reach] for reach in ("broad", "local")})
        return np.sqrt(variances)[..., None] * self.normals(stream, horizon, variances.shape[-1])

    def _future_period(self, horizon: int) -> np.ndarray:
        design, modes = self.design, self._parameters["period_modes"].to_numpy()
        passing = self._variances({"passing_volatility": design.spectra["passing"]})
        normals = self.normals(_PASSING_STREAM, horizon + 1, passing.shape[-1])
        links = self._variances({"passing_volatility": design.surface_weights["passing_volatility"]})
        links *= design.year_modes[:, -1]
        passed = _given(modes, self._variances(design.surface_weights), links, passing, normals[..., 0])
        trend = self._parameters["period"].to_numpy()[..., -1] - passed

        first = modes[..., -2:].sum(axis=-1, keepdims=True)
        later = ar1(first, np.array(design.term.damping), self._smooth("wander", _SWING_STREAM, horizon))
        steps = np.concatenate([first, later[..., :-1]], axis=-1) + self._smooth("volatility", _LASTING_STREAM, horizon)
        return trend[..., None] + np.cumsum(steps, axis=-1) + np.sqrt(passing)[..., None] * normals[..., 1:]

    def _future_cohorts(self, horizon: int) -> np.ndarray:
        axes, weights = self.design.cohort_basis
        spread, persistence = self._scalar("cohort_spread"), np.exp(-1 / self.design.term.cohort_length)
        smooth, own = np.moveaxis(self.normals(COHORT_STREAM, horizon + 1, 2), 2, 0)
        modes = self._parameters["cohort"].to_numpy() @ axes
        links = spread**2 * weights["cohort_spread"] * axes[-1]
        last = _given(modes, self._variances(weights), links, spread[..., 0] ** 2, smooth[..., 0])
        innovations = spread * np.sqrt(1 - persistence**2) * smooth[..., 1:]
        return ar1(last[..., None], persistence, innovations) + self._scalar("cohort_noise") * own[..., 1:]


def _given(
    modes: np.ndarray, variances: np.ndarray, covariances: np.ndarray, variance: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """Draw a Gaussian of that `variance`, given independent `modes` on the last axis with which it covaries."""
    slopes = covariances / variances
    remaining = np.maximum(variance - (slopes * covariances).sum(axis=-1), 0)
    return (slopes * modes).sum(axis=-1) + np.sqrt(remaining) * normals
