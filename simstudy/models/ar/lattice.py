"""Burg's recursion on standardised series (R, n): its estimates, and the likelihood of each order.

Each stage takes the partial autocorrelation that minimises the sum of the squared forward and
backward prediction errors. It is never outside -1 to 1, so the estimate is stationary.
"""

from collections.abc import Iterator

import numpy as np

from simstudy.protocols import FloatArray


def _stages(w: FloatArray, p: int) -> Iterator[tuple[FloatArray, FloatArray]]:
    """For each order k from 1, its partial autocorrelation (R,) and forward errors (R, n - k)."""
    forward = backward = w
    for _ in range(p):
        late, early = forward[:, 1:], backward[:, :-1]
        partial = 2 * (late * early).sum(axis=1) / (late * late + early * early).sum(axis=1)
        forward, backward = late - partial[:, None] * early, early - partial[:, None] * late
        yield partial, forward


def burg(w: FloatArray, p: int) -> tuple[FloatArray, FloatArray]:
    """The slopes (R, p) about a mean of zero, and the variance (R,) that the recursion implies."""
    phi, variance = np.empty((len(w), 0)), (w * w).mean(axis=1)
    for partial, _ in _stages(w, p):
        phi = np.column_stack([phi - partial[:, None] * phi[:, ::-1], partial])
        variance = variance * (1 - partial**2)
    return phi, variance


def exact_deviances(w: FloatArray, max_p: int) -> FloatArray:
    """(R, max_p + 1): -2 times the exact log-likelihood at Burg's estimates, less a constant.

    Point t of the first p is predicted by order t, whose error variance is the larger by
    1 / (1 - partial^2) for each later stage. So every order is scored on all n points.
    """
    n = w.shape[1]
    deviances = np.empty((len(w), max_p + 1))
    deviances[:, 0] = n * np.log((w * w).mean(axis=1))
    head, log_determinant, errors = np.zeros(len(w)), np.zeros(len(w)), w
    for p, (partial, forward) in enumerate(_stages(w, max_p), 1):
        head = (head + errors[:, 0] ** 2) * (1 - partial**2)
        log_determinant -= p * np.log1p(-(partial**2))
        errors = forward
        deviances[:, p] = n * np.log((head + (errors * errors).sum(axis=1)) / n) + log_determinant
    return deviances
