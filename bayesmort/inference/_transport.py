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
from itertools import pairwise

import numpy as np
from scipy import linalg, optimize
from scipy.special import expit

from bayesmort.inference import _kernels
from bayesmort.inference._density import Density

_LOG_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)(_kernels.log_density.address)
_MODEL_POINT = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_uint64] * 2, *[ctypes.c_void_p] * 3)(
    _kernels.model_point.address
)


class Transport:
    """The map for one density, fitted at `centre`: the mode of the latent parameters given the hyperparameters.

    `curvature` is the negative Hessian in the latent parameters there, and must be positive definite.
    """

    def __init__(self, density: Density, centre: np.ndarray, curvature: np.ndarray) -> None:
        self.density = density
        self.centre = centre
        self.size = size = len(centre)
        hypers = density.hyper.stop
        edges = sorted({hypers, size, *(block.stop for block in density.shrunk)})
        # One row for each coordinate: coupling | its direction | zeros | sensitivities | centre | target | share.
        self._table = table = np.zeros((size, size + 3 * hypers + 3))
        table[:hypers, :hypers] = np.eye(hypers)
        table[:, -3] = centre

        marginal = curvature
        for first, end in reversed(list(pairwise(edges))):
            block, earlier = slice(first, end), first - hypers
            own, across = marginal[earlier:, earlier:], marginal[earlier:, :earlier]
            is_shrunk = block in density.shrunk
            prior = self._prior_precision(block, centre[:hypers]) if is_shrunk else np.diag(np.diag(own))
            shares, directions = linalg.eigh(prior, own)
            coupling = directions.T @ across
            table[block, hypers:first] = coupling
            table[block, block] = directions.T
            if is_shrunk:
                table[block, size:-3] = self._sensitivities(block, directions)
                table[block, -2] = directions.T @ own @ centre[block]
                table[block, -1] = np.clip(shares, 0, 1)
            marginal = marginal[:earlier, :earlier] - coupling.T @ coupling

        pointers = [array.ctypes.data for array in (density.reals, density.integers, table)]
        self.header = np.array([density.function.address, *pointers, size, hypers, len(edges) - 1, *edges], np.int64)

    def _prior_gradients(self, block: slice, hyper: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Multiply each direction by the block's prior precision: a Gaussian's gradient is linear."""
        point, gradients = self.centre.copy(), []
        point[self.density.hyper] = hyper
        # Small, so that the switched-off likelihood cannot overflow.
        scale = 1e-3 / np.abs(directions).max()
        for direction in (0, *directions.T):
            point[block] = scale * direction
            gradients.append(self.density.prior(point)[1][block])
        return (gradients[0] - np.array(gradients[1:])).T / scale

    def _prior_precision(self, block: slice, hyper: np.ndarray) -> np.ndarray:
        return self._prior_gradients(block, hyper, np.eye(block.stop - block.start))

    def _sensitivities(self, block: slice, directions: np.ndarray) -> np.ndarray:
        """Give each direction's exponents, linear and square coefficients, from three values of each hyperparameter."""
        hyper = self.centre[self.density.hyper]

        def precisions(shift: np.ndarray | float, chosen: np.ndarray) -> np.ndarray:
            return (chosen * self._prior_gradients(block, hyper + shift, chosen)).sum(axis=0)

        found = np.zeros((directions.shape[1], 3, len(hyper)))
        at_centre, probe = precisions(0, directions), directions[:, :1]
        for i, step in enumerate(np.eye(len(hyper))):
            if np.isclose(precisions(step, probe), precisions(-step, probe), rtol=1e-8, atol=0):
                continue
            ratios = np.array([precisions(step, directions), precisions(-step, directions)]) / at_centre
            if i in self.density.correlations:
                changes = expit(hyper[i] + np.array([1, -1])) - expit(hyper[i])
                found[:, 1:, i] = np.linalg.solve(np.transpose([changes, changes**2]), ratios - 1).T
            else:
                found[:, 0, i] = np.log(ratios[0] / ratios[1]) / 2
        return found.reshape(len(found), -1)

    def shape_hyperparameters(self, factor: np.ndarray) -> None:
        """Let the hyperparameters' offset from the centre be `factor @ position`, softened for the scales.

        On the log scale, the posterior of a poorly known sd ends in a wall that makes the sampler diverge. Softened,
        the sd grows exponentially below the centre and only linearly above it.
        """
        hyper = self.density.hyper
        self._table[hyper, hyper] = factor
        self._table[hyper, -1] = self.density.on_log_scale

    def log_mass(self) -> float:
        """Give Laplace's estimate of the posterior mass around the centre, up to a constant."""
        hyper, latent = self.density.hyper, slice(self.density.hyper.stop, self.size)
        volume = sum(np.linalg.slogdet(self._table[part, part]).logabsdet for part in (hyper, latent))
        return self(np.zeros(self.size))[0] + volume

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
