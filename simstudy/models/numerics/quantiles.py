"""Sample quantiles, at a fraction of the cost of `numpy.quantile`."""

import math
from collections.abc import Sequence

import numpy as np

from simstudy.protocols import FloatArray

#: From this many values on, a sample of every `_STRIDE`th shows where the tails begin.
_MANY, _STRIDE = 2_000, 32


def quantiles(values: FloatArray, shares: Sequence[float]) -> FloatArray:
    """``np.quantile(values, shares, axis=0)`` of values (n,) or (n, k), to the last bit."""
    if np.isnan(values).any():
        return np.quantile(values, shares, axis=0)
    if len(values) < _MANY:
        ordered = np.sort(values, axis=0)
        return np.array([_between(ordered, 0, len(values), share) for share in shares])
    if values.ndim == 2:
        return np.array([quantiles(column.copy(), shares) for column in values.T]).T
    sample = np.sort(values[::_STRIDE])
    return np.array([_from_tail(values, sample, share) for share in shares])


def _between(ordered: FloatArray, skipped: int, count: int, share: float) -> FloatArray:
    """Interpolate among `count` sorted values, of which `ordered` lacks the `skipped` lowest."""
    position = (count - 1) * share
    below = math.floor(position)
    low, high = ordered[below - skipped], ordered[min(below + 1, count - 1) - skipped]
    # Measuring from the nearer end keeps the result between the two.
    weight = position - below
    return low + (high - low) * weight if weight < 0.5 else high - (high - low) * (1 - weight)


def _from_tail(values: FloatArray, sample: FloatArray, share: float) -> FloatArray:
    """Sort only the tail that holds the quantile; or everything, if the sample misleads."""
    outer = min(share, 1 - share)
    expected = outer * len(sample)
    depth = min(math.ceil(expected + 2 * math.sqrt(expected)), len(sample) - 1)
    inside = values <= sample[depth] if share < 0.5 else values >= sample[-1 - depth]
    tail = values.compress(inside)
    if len(tail) < outer * len(values) + 3:
        tail = values
    skipped = 0 if share < 0.5 else len(values) - len(tail)
    return _between(np.sort(tail), skipped, len(values), share)
