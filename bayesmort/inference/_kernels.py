"""Machine code that carries the sampler's coordinates to the model's and the gradient back, without Python's lock.

`_transport` explains the map and lays out the arrays that these functions read.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_DOUBLES, _INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)
# The entries of the header before those of the blocks.
_HEADER = 8
_LOG_TWO = np.log(2.0)
_jit = numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")


@intrinsic
def _doubles_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], ir.DoubleType().as_pointer())

    return _DOUBLES(types.int64), generate


@intrinsic
def _call_density(context: Any, function: Any, point: Any, gradient: Any, reals: Any, integers: Any) -> Any:
    """Call the compiled density by its address, so that this file's code is compiled once for every model."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.IntType(8).as_pointer()] * 4)
        function, *pointers = arguments
        callee = builder.inttoptr(function, kind.as_pointer())
        return builder.call(callee, [builder.inttoptr(pointer, kind.args[0]) for pointer in pointers])

    return types.float64(*[types.int64] * 5), generate


@_jit
def _address(array: np.ndarray) -> Any:
    return np.int64(array.ctypes.data)


@_jit
def evaluate_rows(function: int, reals: np.ndarray, integers: np.ndarray, points: np.ndarray) -> tuple[Any, Any]:
    """Give the compiled density's value and gradient at each row of `points`."""
    values, gradients = np.empty(len(points)), np.full(points.shape, np.nan)
    for row in range(len(points)):
        values[row] = _call_density(
            function, _address(points[row]), _address(gradients[row]), _address(reals), _address(integers)
        )
    return values, gradients


@_jit
def _soften(value: float) -> tuple[float, float, float]:
    """Give log softplus, scaled to pass through zero with slope one; its slope; and the slope of that slope's log."""
    argument = 2 * _LOG_TWO * value
    softplus, sigmoid = np.logaddexp(0.0, argument), 1 / (1 + np.exp(-argument))
    return (
        np.log(softplus / _LOG_TWO),
        2 * _LOG_TWO * sigmoid / softplus,
        2 * _LOG_TWO * (1 - sigmoid - sigmoid / softplus),
    )


@_jit
def _sigmoid(value: float) -> float:
    return 1 / (1 + np.exp(-value))


@_jit
def _matrix(address: int, rows: int, columns: int) -> np.ndarray:
    return numba.carray(_doubles_at(address), (rows, columns))


@_jit
def _block(header: Any, block: int) -> tuple[Any, ...]:
    """Give a block's first row, its end, its autocorrelation's row (or -1), exponents, directions and coupling."""
    at, hypers = _HEADER + 6 * block, header[6]
    first, end = header[at], header[at + 1]
    exponents = _matrix(header[at + 3], 1, hypers)[0]
    directions = _matrix(header[at + 4], end - first, end - first)
    return first, end, header[at + 2], exponents, directions, _matrix(header[at + 5], end - first, first - hypers)


@_jit
def _transport(header: Any, position: Any, point: Any, gradient: Any, with_gradient: bool) -> float:
    """Fill `point` from `position`; if asked, also fill `gradient` and give the log-density of the position."""
    size, hypers, blocks = header[5], header[6], header[7]
    factor = _matrix(header[4], hypers, hypers)
    # Row by row, because Numba forgets that the rows of an unpacked matrix are contiguous.
    given, scratch = _matrix(header[3], 6, size), np.zeros((9, size))
    centre, softened, target, share, linear, square = given[0], given[1], given[2], given[3], given[4], given[5]
    offset, pull, sd, from_prior, by_change = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    slope, work, stretch, bend = scratch[5], scratch[6], scratch[7], scratch[8]

    log_jacobian = 0.0
    for i in range(hypers):
        for k in range(hypers):
            offset[i] += factor[i, k] * position[k]
        stretch[i] = 1.0
        if softened[i]:
            offset[i], stretch[i], bend[i] = _soften(offset[i])
            log_jacobian += np.log(stretch[i])
    for block in range(blocks):
        first, end, correlation, exponents, directions, coupling = _block(header, block)
        if first > hypers:
            np.dot(coupling, offset[hypers:first], pull[first:end])
        log_scale, change = 0.0, 0.0
        for i in range(hypers):
            log_scale += exponents[i] * offset[i]
        if correlation >= 0:
            change = _sigmoid(centre[correlation] + offset[correlation]) - _sigmoid(centre[correlation])
        scale = np.exp(log_scale)
        for j in range(np.uint64(first), np.uint64(end)):
            from_prior[j] = share[j] * scale * (1 + change * (linear[j] + change * square[j]))
            by_change[j] = share[j] * scale * (linear[j] + 2 * change * square[j])
            sd[j] = 1 / np.sqrt(1 - share[j] + from_prior[j])
            pull[j] = target[j] - pull[j]
            work[j] = (pull[j] * sd[j] + position[j]) * sd[j] - target[j]
        np.dot(work[first:end], directions, offset[first:end])
    for i in range(size):
        point[i] = centre[i] + offset[i]
    if not with_gradient:
        return 0.0

    # Logarithms are slow, so take them of running products.
    product = 1.0
    for j in range(hypers, size):
        product *= sd[j]
        if j % 8 == 0 or j == size - 1:
            log_jacobian += np.log(product)
            product = 1.0
    value = _call_density(header[0], _address(point), _address(slope), header[1], header[2])
    for block in range(blocks - 1, -1, -1):
        first, end, correlation, exponents, directions, coupling = _block(header, block)
        np.dot(directions, slope[first:end], work[first:end])
        by_log_scale, by_correlation = 0.0, 0.0
        for j in range(np.uint64(first), np.uint64(end)):
            gradient[j] = work[j] * sd[j]
            work[j] = gradient[j] * sd[j]
            by_precision = -(work[j] * pull[j] + 0.5 * (gradient[j] * position[j] + 1)) * sd[j] ** 2
            by_log_scale += by_precision * from_prior[j]
            by_correlation += by_precision * by_change[j]
        for i in range(hypers):
            slope[i] += by_log_scale * exponents[i]
        if correlation >= 0:
            slope[correlation] += by_correlation * _sigmoid(point[correlation]) * _sigmoid(-point[correlation])
        if first > hypers:
            np.dot(work[first:end], coupling, work[hypers:first])
            for j in range(np.uint64(hypers), np.uint64(first)):
                slope[j] -= work[j]
    for k in range(hypers):
        gradient[k] = 0.0
        for i in range(hypers):
            gradient[k] += factor[i, k] * (slope[i] * stretch[i] + bend[i])
    return value + log_jacobian


@numba.cfunc(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _INTEGERS), cache=True)
def log_density(size: Any, position: Any, gradient: Any, value: Any, header: Any) -> int:
    """Evaluate as nutpie asks: 0 is success, and a positive code makes the step a divergence."""
    slope = numba.carray(gradient, size)
    value[0] = _transport(header, numba.carray(position, size), np.empty(size), slope, np.bool_(True))
    total = value[0]
    for i in range(size):
        total += slope[i]
    return 0 if np.isfinite(total) else 3


@numba.cfunc(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, _INTEGERS), cache=True)
def model_point(size: Any, stored_size: Any, position: Any, point: Any, header: Any) -> int:
    """Give the model's unconstrained parameters, which nutpie stores as the draw."""
    out = numba.carray(point, size)
    _transport(header, numba.carray(position, size), out, out, np.bool_(False))
    return 0
