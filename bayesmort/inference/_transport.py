"""A change of coordinates under which the posterior is close to a standard normal.

Given the hyperparameters, the other parameters are nearly Gaussian. The map draws them block by block from that
Gaussian, each block given the earlier ones, in a basis where both its prior and its data precision are diagonal:

    precision[j] = (1 - share[j]) + share[j] * exp(sensitivity[j] . (hyper - hyper at the centre))
    coordinate[j] = (target[j] - coupling[j] . earlier offsets) / precision[j] + position[j] / sqrt(precision[j])

`share` is the prior's part of the precision at the centre. Where the data dominate it is 0, and the map is plain
whitening; where the prior does it is 1, and the map is the non-centred parametrisation. So there is no funnel
whatever the size of the population. The map is exact and its Jacobian is counted: a poor one costs time, not truth.
"""

import ctypes
from itertools import pairwise

import numpy as np
from scipy import linalg

from bayesmort.inference import _kernels
from bayesmort.inference._density import Density

_LOG_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)(_kernels.log_density.address)
# Wide, since the sensitivities should hold across the hyperparameters' posterior and not only at its centre.
_HYPER_STEP = 0.5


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
        # One row for each coordinate: coupling | its direction | zeros | sensitivity | centre | target | share.
        self._table = table = np.zeros((size, size + hypers + 3))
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
        """Give the slope of each direction's log prior precision in each hyperparameter."""
        hyper = self.centre[self.density.hyper]

        def log_precisions(shift: np.ndarray, chosen: np.ndarray) -> np.ndarray:
            return np.log((chosen * self._prior_gradients(block, hyper + shift, chosen)).sum(axis=0))

        slopes = np.zeros((directions.shape[1], len(hyper)))
        probe = directions[:, :1]
        for position, step in enumerate(np.eye(len(hyper)) * _HYPER_STEP):
            if abs(log_precisions(step, probe) - log_precisions(-step, probe)) > 1e-8:
                slopes[:, position] = log_precisions(step, directions) - log_precisions(-step, directions)
        return slopes / (2 * _HYPER_STEP)

    def shape_hyperparameters(self, factor: np.ndarray) -> None:
        """Let the hyperparameters' offset from the centre be `factor @ position`, softened for the scales.

        On the log scale, the posterior of a poorly known sd ends in a wall that makes the sampler diverge. Softened,
        the sd grows exponentially below the centre and only linearly above it.
        """
        hyper = self.density.hyper
        self._table[hyper, hyper] = factor
        self._table[hyper, -1] = self.density.on_log_scale

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Give the log-density of a position and its gradient."""
        position = np.ascontiguousarray(position, dtype=float).reshape(self.size)
        gradient, value = np.empty(self.size), np.empty(1)
        _LOG_DENSITY(self.size, *(array.ctypes.data for array in (position, gradient, value, self.header)))
        return value[0], gradient
