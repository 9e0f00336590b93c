"""Comparing estimated labels with true ones."""

from functools import cache
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from simstudy.protocols import FloatArray, IntArray

MAX_LABELS = 100
MISCLASSIFICATION = "misclassification"
_MOST_BY_PERMUTATION = 4


def misclassification(estimated: ArrayLike, true: ArrayLike) -> FloatArray:
    """The share of wrong labels under the best one-to-one renaming of the estimated ones.

    Parameters
    ----------
    estimated : array_like
        (m,) or (R, m) labels of the last m points, whole numbers from 0 to 99.
    true : array_like
        (n,) or (R, n) labels of all the points.

    Returns
    -------
    float or ndarray
        A number, or (R,).

    Examples
    --------
    >>> from simstudy.measures import misclassification
    >>> float(misclassification([1, 1, 0, 1], [0, 0, 1, 1]))
    0.25
    """
    counts = overlap(estimated, true)
    rate = error_rate(counts, assign(-counts))
    return rate if np.ndim(estimated) > 1 else rate[0]


def overlap(estimated: ArrayLike, true: ArrayLike) -> IntArray:
    """(R, K, K) counts of the points by estimated and true label; see `misclassification`."""
    found, actual = np.atleast_2d(estimated), np.atleast_2d(true)
    rows, m = found.shape
    if rows != len(actual) or not 0 < m <= actual.shape[1]:
        raise ValueError(f"states of shape {found.shape} cannot label series {actual.shape}")
    actual = actual[:, -m:]
    for labels in (found, actual):
        whole = labels.dtype.kind in "biu" or (labels == np.rint(labels)).all()
        if not (whole and labels.min() >= 0 and labels.max() < MAX_LABELS):
            raise ValueError(f"states must be whole numbers from 0 to {MAX_LABELS - 1}")
    k = int(max(found.max(), actual.max())) + 1
    pairs = (np.arange(rows)[:, None] * k + found.astype(np.intp)) * k + actual.astype(np.intp)
    return np.bincount(pairs.ravel(), minlength=rows * k * k).reshape(rows, k, k)


def resized(counts: IntArray, size: int) -> IntArray:
    """Tables (..., K, K) cut, or filled with zeros, to (..., size, size)."""
    if counts.shape[-1] >= size:
        return counts[..., :size, :size]
    larger = np.zeros((*counts.shape[:-2], size, size), dtype=counts.dtype)
    larger[..., : counts.shape[-1], : counts.shape[-1]] = counts
    return larger


def assign(cost: FloatArray | IntArray) -> IntArray:
    """(R, K) the column of each row in the cheapest one-to-one pairing of each table (R, K, K)."""
    size = cost.shape[1]
    if size <= _MOST_BY_PERMUTATION:
        orders = _permutations(size)
        return orders[cost[:, np.arange(size), orders].sum(axis=2).argmin(axis=1)]
    from scipy.optimize import linear_sum_assignment

    return np.array([linear_sum_assignment(table)[1] for table in cost]).reshape(-1, size)


@cache
def _permutations(size: int) -> IntArray:
    """The identity comes first, so that it wins a tie."""
    return np.array(list(permutations(range(size))))


def error_rate(counts: IntArray, order: IntArray) -> FloatArray:
    """(R,) the share of wrong labels, if estimated label j stands for true label `order[:, j]`."""
    total = counts.sum(axis=(1, 2))
    agreed = np.take_along_axis(counts, order[:, :, None], axis=2).sum(axis=(1, 2))
    return (total - agreed) / total
