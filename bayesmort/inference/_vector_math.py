"""Exponentials made of multiplications alone, which the compiler can vectorise as it cannot calls to the C library.

They take most of the time in a gradient. These agree with the library's to about 1e-12 for arguments within +-30.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph import graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable as Tensor
from pytensor.tensor.elemwise import Elemwise

_SQUARINGS = 6
# Far beyond any rate, and near enough for the series to stay positive and increasing.
_LARGEST_ARGUMENT = np.float64(100)


def _polynomial(x: ps.ScalarVariable, coefficients: Sequence[float]) -> ps.ScalarVariable:
    total = np.float64(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = x * total + np.float64(coefficient)
    return total


def _elementwise(formula: Callable[[ps.ScalarVariable], ps.ScalarVariable]) -> Elemwise:
    """Wrap a formula as one operation, so that PyTensor's algebra leaves it as it is."""
    x = ps.float64()
    return Elemwise(ps.Composite([x], [formula(x)]))


@_elementwise
def exp(x: ps.ScalarVariable) -> ps.ScalarVariable:
    """Sum Taylor's series at x / 64, and square it six times."""
    small = ps.minimum(ps.maximum(x, -_LARGEST_ARGUMENT), _LARGEST_ARGUMENT) * np.float64(2.0**-_SQUARINGS)
    value = _polynomial(small, [1 / math.factorial(power) for power in range(13)])
    for _ in range(_SQUARINGS):
        value = ps.sqr(value)
    return value


@_elementwise
def _log1p_up_to_one(x: ps.ScalarVariable) -> ps.ScalarVariable:
    ratio = x / (x + np.float64(2))
    return ratio * _polynomial(ps.sqr(ratio), [2 / (2 * power + 1) for power in range(15)])


def softplus(x: Tensor) -> Tensor:
    """Give log(1 + exp(x))."""
    return pt.maximum(x, 0) + _log1p_up_to_one(exp(-abs(x)))


def sigmoid(x: Tensor) -> Tensor:
    """Give 1 / (1 + exp(-x)), sharing its exponential with `softplus`."""
    small = exp(-abs(x))
    return pt.switch(x > 0, 1, small) / (1 + small)


def vectorised(outputs: list[Tensor]) -> list[Tensor]:
    """Put these functions in place of the library's wherever they act on a surface. Take gradients first."""
    twins = {pt.exp: exp, pt.softplus: softplus, pt.sigmoid: sigmoid}
    while True:
        found = (item for item in ancestors(outputs) if item.owner and item.owner.op in twins and item.type.ndim > 1)
        if (call := next(found, None)) is None:
            return outputs
        # Flattening gives the function a loop of its own. Fused with the rest, it may be too long to be vectorised.
        (surface,) = call.owner.inputs
        outputs = graph_replace(outputs, {call: twins[call.owner.op](surface.ravel()).reshape(surface.shape)})
