"""Loops over time that the compiler turns into SIMD instructions.

The kernels of this package keep time on the last axis so that most of an EM step runs here.
"""

import math

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray

#: For kernels that allocate nothing. Without reference counting, a row of a matrix is free to
#: take and a record of arrays is free to pass, and they compile in a fraction of the time.
non_allocating = kernel(_nrt=False, no_cfunc_wrapper=True)
#: For lean kernels that only other kernels call. They cannot be called from Python.
kernels_only = kernel(_nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True)
#: For steps that only string kernels together. Compiled apart, each would compile its callees anew.
inlined = kernel(_nrt=False, inline="always")
fused_products = kernel(_nrt=False, no_cfunc_wrapper=True, fastmath={"contract"})
reordered_sums = kernel(_nrt=False, no_cfunc_wrapper=True, fastmath={"contract", "reassoc"})

_LOG2_E = 1 / math.log(2)
# ln 2 in two parts; a whole number times the first is exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# Adding this rounds to a whole number and leaves it in the low bits.
_ROUNDER = 1.5 * 2.0**52
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@reordered_sums
def total(values: FloatArray) -> float:
    """The sum of a vector."""
    result = 0.0
    for t in range(len(values)):
        result += values[t]
    return result


@reordered_sums
def dot(first: FloatArray, second: FloatArray) -> float:
    """The sum of products of two vectors."""
    result = 0.0
    for t in range(len(first)):
        result += first[t] * second[t]
    return result


@reordered_sums
def weighted_dot(weight: FloatArray, first: FloatArray, second: FloatArray) -> float:
    """The sum of products of three vectors."""
    result = 0.0
    for t in range(len(weight)):
        result += weight[t] * first[t] * second[t]
    return result


@fused_products
def add_multiple(target: FloatArray, factor: float, values: FloatArray) -> None:
    """target += factor * values."""
    for t in range(len(target)):
        target[t] += factor * values[t]


@non_allocating
def fill(target: FloatArray, value: float) -> None:
    """Set every element of a vector."""
    for t in range(len(target)):
        target[t] = value


@non_allocating
def copy(target: FloatArray, values: FloatArray) -> None:
    """Overwrite one vector with another."""
    for t in range(len(target)):
        target[t] = values[t]


@fused_products
def exponentiate(rows: FloatArray, peak: FloatArray, floor: float) -> None:
    """Overwrite `rows` with exp(max(rows - peak, floor)), where `peak` gets each column's maximum.

    The C library's exp cannot be vectorised; this one is as exact for arguments in [-700, 0].
    """
    for t in range(rows.shape[1]):
        peak[t] = rows[0, t]
    for s in range(1, rows.shape[0]):
        row = rows[s]
        for t in range(len(row)):
            peak[t] = row[t] if row[t] > peak[t] else peak[t]
    for s in range(rows.shape[0]):
        row = rows[s]
        for t in range(len(row)):
            value = row[t] - peak[t]
            value = value if value > floor else floor
            rounded = value * _LOG2_E + _ROUNDER
            power = rounded - _ROUNDER
            rest = value - power * _LN2_HIGH - power * _LN2_LOW
            series = 0.0
            for coefficient in _TAYLOR:
                series = series * rest + coefficient
            exponent = (np.float64(rounded).view(np.int64) + 1023) << 52
            row[t] = series * np.int64(exponent).view(np.float64)
