"""Carrying one population of a joint model into the future, on the same random numbers as the others."""

from typing import TypedDict

import numpy as np
import xarray as xr

from bayesmort.data._seeds import data_seeds
from bayesmort.forecast._index_projection import IndexProjection, ar1, continued
from bayesmort.forecast._projection import FIRST_PERIOD_STREAM, JumpOff
from bayesmort.models._design import Design

_OWN_STREAM = FIRST_PERIOD_STREAM + 1


class Membership(TypedDict):
    """A population's place in its joint fit, and a digest of all the populations' data."""

    position: int
    count: int
    digest: str


class MemberProjection(IndexProjection):
    """The rates of one population of Li-Lee."""

    def __init__(
        self, design: Design, parameters: xr.Dataset, seed: int, jump_off: JumpOff, membership: Membership
    ) -> None:
        self._membership = membership
        super().__init__(design, parameters, seed, jump_off)

    def normals(self, stream: int, horizon: int, *shape: int) -> np.ndarray:
        rng = np.random.default_rng(data_seeds(self._membership["digest"], self.seed, stream))
        return np.moveaxis(rng.standard_normal((horizon, *self.draws_shape, *shape)), 0, -1)

    def _futures(self, horizon: int) -> dict[str, xr.DataArray]:
        count, fitted, target = self._membership["count"], self._parameters["own_period"], self._scalar("own_target")
        normals = self.normals(_OWN_STREAM, horizon, count)
        own = (normals[:, :, self._membership["position"]] - normals.mean(axis=2)) * np.sqrt(count / (count - 1))
        gap = ar1(
            fitted.to_numpy()[..., -1:] - target, self._scalar("own_persistence"), self._scalar("own_volatility") * own
        )
        return super()._futures(horizon) | {"own_period": continued(fitted, target + gap)}
