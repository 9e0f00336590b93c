"""Misclassification after matching estimated labels to true ones."""

from itertools import permutations
from typing import Any

import numpy as np

from simstudy.protocols import FloatArray

MAX_LABELS = 100
_MOST_BY_PERMUTATION = 4


def misclassification(estimated: Any, true: Any) -> FloatArray:
    """The share of wrong labels under the best one-to-one renaming of the estimated ones.

    `estimated` is (m,) or (R, m) and labels the last m of the n points of `true`, (n,) or (R, n).
    Labels are whole numbers from 0 to 99. The result is a number, or (R,).
    """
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
    counts = np.bincount(pairs.ravel(), minlength=rows * k * k).reshape(rows, k, k)
    if k <= _MOST_BY_PERMUTATION:
        agreed = counts[:, np.arange(k), list(permutations(range(k)))].sum(axis=2).max(axis=1)
    else:
        from scipy.optimize import linear_sum_assignment

        agreed = np.array([table[linear_sum_assignment(-table)].sum() for table in counts])
    rate = (m - agreed) / m
    return rate if np.ndim(estimated) > 1 else rate[0]
