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
def _dot(left: np.ndarray, right: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total


@_jit
def _add_multiple(target: np.ndarray, source: np.ndarray, factor: float, count: int) -> None:
    for i in range(count):
        target[i] += factor * source[i]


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
def _transport(header: Any, position: Any, point: Any, gradient: Any, with_gradient: bool) -> float:
    """Fill `point` from `position`; if asked, also fill `gradient` and give the log-density of the position."""
    size, hypers, blocks = header[4], header[5], header[6]
    table = numba.carray(_doubles_at(header[3]), (size, size + 3 * hypers + 3))
    exponents, linear, square = size, size + hypers, size + 2 * hypers
    centre, target, share = size + 3 * hypers, size + 3 * hypers + 1, size + 3 * hypers + 2
    offset, pull, precision, from_prior, quadratic, slope = np.zeros((6, size))
    stretch, bend, change, change_squared, by_change, by_change_squared = np.zeros((6, hypers))

    log_jacobian = 0.0
    for i in range(hypers):
        offset[i] = _dot(table[i], position, hypers)
        stretch[i] = 1.0
        if table[i, share] > 0:
            offset[i], stretch[i], bend[i] = _soften(offset[i])
            log_jacobian += np.log(stretch[i])
        change[i] = _sigmoid(table[i, centre] + offset[i]) - _sigmoid(table[i, centre])
        change_squared[i] = change[i] ** 2
    for block in range(blocks):
        first, end = header[7 + block], header[8 + block]
        for j in range(first, end):
            row = table[j]
            pull[j] = row[target] - _dot(row[hypers:], offset[hypers:], first - hypers)
            precision[j] = 1.0
            quadratic[j] = 1 + _dot(row[linear:], change, hypers) + _dot(row[square:], change_squared, hypers)
            if row[share] > 0:
                from_prior[j] = row[share] * np.exp(_dot(row[exponents:], offset, hypers)) * quadratic[j]
                precision[j] += from_prior[j] - row[share]
                log_jacobian -= 0.5 * np.log(precision[j])
            coordinate = pull[j] / precision[j] + position[j] / np.sqrt(precision[j])
            _add_multiple(offset[first:], row[first:], coordinate - row[target], end - first)
    for i in range(size):
        point[i] = table[i, centre] + offset[i]
    if not with_gradient:
        return 0.0

    value = _call_density(header[0], np.int64(point.ctypes.data), np.int64(slope.ctypes.data), header[1], header[2])
    for block in range(blocks - 1, -1, -1):
        first, end = header[7 + block], header[8 + block]
        for j in range(first, end):
            row = table[j]
            pulled = _dot(row[first:], slope[first:], end - first) / precision[j]
            gradient[j] = pulled * np.sqrt(precision[j])
            _add_multiple(slope[hypers:], row[hypers:], -pulled, first - hypers)
            by_log_prior = -(pulled * pull[j] + 0.5 * (gradient[j] * position[j] + 1)) * from_prior[j] / precision[j]
            _add_multiple(slope, row[exponents:], by_log_prior, hypers)
            _add_multiple(by_change, row[linear:], by_log_prior / quadratic[j], hypers)
            _add_multiple(by_change_squared, row[square:], by_log_prior / quadratic[j], hypers)
    for i in range(hypers):
        gradient[i] = 0.0
    for i in range(hypers):
        slope[i] += (by_change[i] + 2 * change[i] * by_change_squared[i]) * _sigmoid(point[i]) * _sigmoid(-point[i])
        _add_multiple(gradient, table[i], slope[i] * stretch[i] + bend[i], hypers)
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
