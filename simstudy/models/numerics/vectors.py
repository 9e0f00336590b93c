"""Loops over time that the compiler turns into SIMD instructions.

The Markov-switching kernels keep time on the last axis so that most of an EM step runs here.
"""

from simstudy.models.compiler.steering import fused_products, non_allocating, reordered_sums
from simstudy.protocols import FloatArray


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
