"""A change of coordinates under which the posterior is close to a standard normal.

Given the hyperparameters, the other parameters are nearly Gaussian. The map draws them block by block from that
Gaussian, each block given the earlier ones, in a basis where both its prior and its data precision are diagonal:

    precision[j] = (1 - share[j]) + share[j] * ratio[j]
    coordinate[j] = (target[j] - coupling[j] . earlier offsets) / precision[j] + position[j] / sqrt(precision[j])

`ratio` is the direction's prior precision over that at the centre: a power of each scale, times a quadratic in the
block's autocorrelation, if it has one. `share` is the prior's part of the precision at the centre. Where the data
dominate it is 0, and the map is plain whitening; where the prior does it is 1, and the map is the non-centred
parametrisation. So there is no funnel, whatever the size of the population. The map is invertible and its Jacobian
is counted, so a poor one slows the sampler but does not change the posterior.
"""

import ctypes
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.special import expit

from bayesmort.inference import _kernels
from bayesmort.inference._density import Density

_PROBES = 100
_LOG_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)(_kernels.log_density.address)
_MODEL_POINT = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_uint64] * 2, *[ctypes.c_void_p] * 3)(
    _kernels.model_point.address
)


class _Block(NamedTuple):
    """In the order in which the kernel reads them. Each row of the two matrices belongs to one coordinate."""

    first: int
    end: int
    correlation: int
    exponents: np.ndarray
    directions: np.ndarray
    coupling: np.ndarray


class Transport:
    """The map for one density, fitted at `centre`: the mode of the latent parameters given the hyperparameters.

    `curvature` is the negative Hessian in the latent parameters there, and must be positive definite.
    """

    def __init__(self, density: Density, centre: np.ndarray, curvature: np.ndarray) -> None:
        self.density = density
        self.centre = centre
        self.size = size = len(centre)
        hypers = density.hyper.stop
        self._factor = np.eye(hypers)
        self._vectors = np.zeros((6, size))
        self._vectors[0] = centre
        self._softened, target, share, self._linear, self._square = self._vectors[1:]
        self._blocks: list[_Block] = []

        # Last block first: each is conditional on the earlier ones, with the later ones integrated out.
        marginal = curvature
        for first, end in reversed(list(pairwise(sorted({hypers, size, *(rows.stop for rows in density.shrunk)})))):
            rows, earlier = slice(first, end), first - hypers
            own, across = marginal[earlier:, earlier:], marginal[earlier:, :earlier]
            if rows in density.shrunk:
                shares, columns = linalg.eigh(self._prior_precision(rows, 0, np.eye(end - first)), own)
                directions = np.ascontiguousarray(columns.T)
                target[rows], share[rows] = directions @ own @ centre[rows], np.clip(shares, 0, 1)
                correlation, exponents = self._measure_dependence(rows, directions)
            else:
                directions = np.ascontiguousarray(linalg.inv(linalg.cholesky(own, lower=True)))
                correlation, exponents = -1, np.zeros(hypers)
            coupling = directions @ across
            self._blocks.insert(0, _Block(first, end, correlation, exponents, directions, coupling))
            marginal = marginal[:earlier, :earlier] - coupling.T @ coupling

        entries = [density.function.address, density.reals, density.integers, self._vectors, self._factor]
        entries += [size, hypers, len(self._blocks), *chain(*self._blocks)]
        self.header = np.array(
            [item.ctypes.data if isinstance(item, np.ndarray) else item for item in entries], np.int64
        )

    def _prior_precision(self, rows: slice, shift: np.ndarray | float, directions: np.ndarray) -> np.ndarray:
        """Give a block's prior precision between directions, with the hyperparameters shifted from the centre."""
        points = np.tile(self.centre, (len(directions) + 1, 1))
        points[:, self.density.hyper] += shift
        # A Gaussian's gradient is linear, so any step will do. A small one keeps the unused likelihood finite.
        step = 1e-3 / np.abs(directions).max()
        points[0, rows], points[1:, rows] = 0, step * directions
        gradients = self.density.gradients(points, prior_only=True)[:, rows]
        return (gradients[0] - gradients[1:]) @ directions.T / step

    def _measure_dependence(self, rows: slice, directions: np.ndarray) -> tuple[int, np.ndarray]:
        """Find the block's autocorrelation, if any, with its quadratic, and the exponent of each scale."""
        correlation, exponents = -1, np.zeros(self.density.hyper.stop)
        for i, unit in enumerate(np.eye(len(exponents))):
            above, below = (self._prior_precision(rows, shift, directions[:1]).item() for shift in (unit, -unit))
            if i not in self.density.correlations:
                exponents[i] = np.log(above / below) / 2
            elif not np.isclose(above, below, rtol=1e-8, atol=0):
                correlation = i
                middle, *ends = (np.diag(self._prior_precision(rows, shift, directions)) for shift in (0, unit, -unit))
                changes = expit(self.centre[i] + np.array([1, -1])) - expit(self.centre[i])
                powers = np.transpose([changes, changes**2])
                self._linear[rows], self._square[rows] = np.linalg.solve(powers, np.array(ends) / middle - 1)
        return correlation, exponents

    def shape_hyperparameters(self, factor: np.ndarray) -> None:
        """Let the hyperparameters' offset from the centre be `factor @ position`, softened for the scales.

        On the log scale, the posterior of a poorly known sd ends in a wall that makes the sampler diverge. Softened,
        the sd grows exponentially below the centre and only linearly above it.
        """
        self._factor[...] = factor
        self._softened[self.density.hyper] = self.density.on_log_scale

    def log_mass(self) -> float:
        """Give Laplace's estimate of the posterior mass around the centre, up to a constant."""
        matrices = [self._factor, *(block.directions for block in self._blocks)]
        return self(np.zeros(self.size))[0] + sum(np.linalg.slogdet(matrix).logabsdet for matrix in matrices)

    def departure_from_normal(self) -> float:
        """Give the mean squared difference, per coordinate, between the gradient and a standard normal's."""
        positions = np.random.default_rng(0).standard_normal((_PROBES, self.size))
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.mean((self.gradients(positions) + positions) ** 2))

    def point(self, position: np.ndarray) -> np.ndarray:
        """Carry a position to the model's coordinates."""
        position = np.ascontiguousarray(position, dtype=float).reshape(self.size)
        point = np.empty(self.size)
        _MODEL_POINT(self.size, self.size, *(array.ctypes.data for array in (position, point, self.header)))
        return point

    def position(self, point: np.ndarray) -> np.ndarray:
        """Undo `point`: a small search for the hyperparameters, given which the map is linear."""
        hyper, latent = self.density.hyper, slice(self.density.hyper.stop, self.size)
        position = np.zeros(self.size)

        def miss(guess: np.ndarray) -> np.ndarray:
            return (self.point(np.concatenate([guess, position[latent]])) - point)[hyper]

        position[hyper] = optimize.least_squares(miss, position[hyper]).x
        origin = self.point(position)
        columns = np.array([self.point(position + unit) - origin for unit in np.eye(self.size)[latent]]).T
        position[latent] = np.linalg.solve(columns[latent], (point - origin)[latent])
        return position

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Give the log-density of a position and its gradient."""
        position = np.ascontiguousarray(position, dtype=float).reshape(self.size)
        gradient, value = np.empty(self.size), np.empty(1)
        _LOG_DENSITY(self.size, *(array.ctypes.data for array in (position, gradient, value, self.header)))
        return value[0], gradient

    def gradients(self, positions: np.ndarray) -> np.ndarray:
        """Give the gradient at each row."""
        return np.array([self(position)[1] for position in positions])
