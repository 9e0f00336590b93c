"""Burg's recursion on standardised series (R, n): its estimates, and the likelihood of each order.

Each stage takes the partial autocorrelation that minimises the sum of the squared forward and
backward prediction errors. It is never outside -1 to 1, so the estimate is stationary.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray


class _Stages(NamedTuple):
    """Column k of each array, (R, p + 1), is for order k.

    They hold its partial autocorrelation, its first forward error, and the sum of squares of its
    n - k forward errors. After a stage that leaves no error, all are NaN.
    """

    partial: FloatArray
    first_error: FloatArray
    squares: FloatArray


@kernel
def _fill_stages(w: FloatArray, stages: _Stages, forward: FloatArray, backward: FloatArray) -> None:
    n = w.shape[1]
    for r in range(w.shape[0]):
        for t in range(n):
            forward[t] = backward[t] = w[r, t]
        for k in range(stages.partial.shape[1]):
            partial = 0.0
            if k:
                products = energy = 0.0
                for t in range(n - k):
                    products += forward[t + 1] * backward[t]
                    energy += forward[t + 1] * forward[t + 1] + backward[t] * backward[t]
                partial = 2 * products / energy if energy > 0 else math.nan
                for t in range(n - k):
                    late, early = forward[t + 1], backward[t]
                    forward[t], backward[t] = late - partial * early, early - partial * late
            squares = 0.0
            for t in range(n - k):
                squares += forward[t] * forward[t]
            stages.partial[r, k], stages.squares[r, k] = partial, squares
            stages.first_error[r, k] = forward[0]


def _stages(w: FloatArray, p: int) -> _Stages:
    stages = _Stages._make(np.empty((3, len(w), p + 1)))
    _fill_stages(w, stages, np.empty(w.shape[1]), np.empty(w.shape[1]))
    return stages


def burg(w: FloatArray, p: int) -> tuple[FloatArray, FloatArray]:
    """The slopes (R, p) about a mean of zero, and the variance (R,) that the recursion implies."""
    stages = _stages(w, p)
    phi, variance = np.empty((len(w), 0)), stages.squares[:, 0] / w.shape[1]
    for partial in stages.partial.T[1:]:
        phi = np.column_stack([phi - partial[:, None] * phi[:, ::-1], partial])
        variance = variance * (1 - partial**2)
    return phi, variance


def exact_deviances(w: FloatArray, max_p: int) -> FloatArray:
    """(R, max_p + 1): -2 times the exact log-likelihood at Burg's estimates, less a constant.

    Point t of the first p is predicted by order t, whose error variance is the larger by
    1 / (1 - partial^2) for each later stage. So every order is scored on all n points.
    """
    n, stages = w.shape[1], _stages(w, max_p)
    log_shares = np.log1p(-(stages.partial**2))
    log_determinant = -np.cumsum(np.arange(max_p + 1) * log_shares, axis=1)
    # Each order's error variance as a share of that of order 0.
    share = np.cumprod(1 - stages.partial**2, axis=1)
    # The squared errors of the first p points, brought to the variance of order p.
    head = np.zeros_like(share)
    head[:, 1:] = np.cumsum(stages.first_error**2 / share, axis=1)[:, :-1] * share[:, 1:]
    return n * np.log((head + stages.squares) / n) + log_determinant
