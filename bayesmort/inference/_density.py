"""A PyMC model as a fast function of one flat vector."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pymc.logprob.transforms import LogTransform
from pytensor.compile import SharedVariable
from pytensor.graph import clone_replace, graph_replace, vectorize_graph
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable as Tensor

from bayesmort.inference._compile import compile_density, pack
from bayesmort.inference._machine import evaluate_rows
from bayesmort.models._distributions import DATA_CONSTANT

_DRAWS_AT_ONCE = 250


@dataclass(frozen=True)
class Coordinates:
    """The unconstrained variables that the sampler moves, in their order in the vector."""

    # Scalars on which the priors of the shrunk blocks depend.
    hyper: list[Tensor]
    # Those of them that are the logit of an AR(1) coefficient; the others are scales.
    correlations: list[Tensor]
    # Vectors whose priors are Gaussian with mean zero, given the hyperparameters.
    shrunk: list[Tensor]
    rest: list[Tensor]
    # Any of the model's own unconstrained variables, written in terms of these. The Jacobian must be constant.
    substitutions: dict[Tensor, Tensor]
    # Whether the shrunk blocks have independent entries, each variance a constant plus multiples of squared scales.
    independent: bool = False


class Density:
    """The log-posterior of a PyMC model, up to a constant.

    Each of `starts` holds values by name: of the model's variables, and of the coordinates that it does not have.
    `announce` says on standard error if the model has to be compiled.

    Attributes
    ----------
    starts : list of ndarray
        The starting values, completed from the priors.
    hyper : slice
        Where the hyperparameters lie in the vector.
    correlations : list of int
        Which of them are autocorrelations.
    on_log_scale : list of bool
        Which of them are the logarithm of a scale.
    shrunk : list of slice
        Where each shrunk block lies.
    """

    def __init__(
        self, model: pm.Model, coordinates: Coordinates, starts: list[dict[str, np.ndarray]], announce: bool
    ) -> None:
        self._model = model
        self.independent = coordinates.independent
        self._substitutions = coordinates.substitutions
        self._inputs = coordinates.hyper + coordinates.shrunk + coordinates.rest
        self.starts = []
        for start in starts:
            values = start | _unconstrained_start(model, start)
            parts = [np.asarray(values[variable.name], dtype=float) for variable in self._inputs]
            self.starts.append(np.concatenate([part.ravel() for part in parts]))
        self._shapes = [part.shape for part in parts]
        self._slices = [slice(*ends) for ends in pairwise(accumulate((part.size for part in parts), initial=0))]
        self.hyper = slice(0, len(coordinates.hyper))
        self.shrunk = self._slices[self.hyper.stop :][: len(coordinates.shrunk)]
        self.correlations = [coordinates.hyper.index(value) for value in coordinates.correlations]
        transforms = [model.rvs_to_transforms[model.values_to_rvs[value]] for value in coordinates.hyper]
        self.on_log_scale = [isinstance(transform, LogTransform) for transform in transforms]

        weight = pytensor.shared(np.array(1.0), name="likelihood_weight")
        logp = clone_replace(_weighted_logp(model, weight), self._substitutions)
        data = [item for item in ancestors([logp]) if isinstance(item, SharedVariable) and item is not weight]
        data.insert(0, weight)
        self.reals, self.integers = pack(parts, [item.get_value() for item in data])
        self._reals_without_likelihood = np.concatenate([[0.0], self.reals[1:]])
        self.function = compile_density(logp, self._inputs, data, announce)

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Give the log-posterior and its gradient."""
        values, gradients = self._evaluate(point, self.reals)
        return values[0], gradients[0]

    def gradients(self, points: np.ndarray, prior_only: bool = False) -> np.ndarray:
        """Give the gradient of the log-posterior, or of the log-prior, at each row."""
        return self._evaluate(points, self._reals_without_likelihood if prior_only else self.reals)[1]

    def _evaluate(self, points: np.ndarray, reals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = np.ascontiguousarray(points, dtype=float).reshape(-1, self._slices[-1].stop)
        return evaluate_rows(self.function.address, reals, self.integers, points)

    def to_dataset(self, points: np.ndarray) -> xr.Dataset:
        """Turn draws (chain, draw, parameter) into the model's named variables."""
        model = self._model
        variables = model.free_RVs + model.deterministics
        batched = {variable: pt.tensor(shape=(None,) * (variable.ndim + 1)) for variable in self._inputs}
        outputs = vectorize_graph(clone_replace(model.replace_rvs_by_values(variables), self._substitutions), batched)
        expand = pytensor.function(list(batched.values()), outputs, mode="FAST_COMPILE")
        # In pieces, because a transform's temporaries may be much larger than its result.
        flat = points.reshape(-1, points.shape[-1])
        pieces = [expand(*self._split(piece)) for piece in np.array_split(flat, 1 + len(flat) // _DRAWS_AT_ONCE)]
        dataset = xr.Dataset(coords={"chain": np.arange(points.shape[0]), "draw": np.arange(points.shape[1])})
        for variable, parts in zip(variables, zip(*pieces, strict=True), strict=True):
            dims = model.named_vars_to_dims.get(variable.name, ())
            draws = np.concatenate(parts).reshape(points.shape[:2] + parts[0].shape[1:])
            coords = {dim: np.asarray(model.coords[dim]) for dim in dims}
            dataset[variable.name] = xr.DataArray(draws, dims=("chain", "draw", *dims), coords=coords)
        return dataset

    def _split(self, points: np.ndarray) -> list[np.ndarray]:
        return [points[:, part].reshape(-1, *shape) for part, shape in zip(self._slices, self._shapes, strict=True)]


def _unconstrained_start(model: pm.Model, start: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    overrides = {name: value for name, value in start.items() if name in model.named_vars}
    with np.errstate(all="ignore"):
        values = make_initial_point_fn(model=model, overrides=overrides, return_transformed=True)(0)
    # A starting value outside a user's prior has no unconstrained image; zero is inside every support.
    return {name: np.nan_to_num(value, posinf=0, neginf=0) for name, value in values.items()}


def _weighted_logp(model: pm.Model, weight: Tensor) -> Tensor:
    """Give the model's own log-density without its constants, with a `weight` that can switch the likelihood off."""
    terms = [term.sum() for term in model.logp(model.free_RVs + model.observed_RVs, sum=False)]
    logp = pt.add(*terms[: len(model.free_RVs)]) + weight * pt.add(*terms[len(model.free_RVs) :])
    constants = [variable for variable in ancestors([logp]) if variable.name == DATA_CONSTANT]
    return graph_replace(logp, {constant: pt.zeros_like(constant) for constant in constants})
