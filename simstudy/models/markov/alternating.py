"""The 2003 lecture notes' fit of MS(K)-AR(p): labels and least squares in turn, with no chain.

They leave the update unfinished. Here a regime's mean is the average of its points, the AR
terms come from least squares on the deviations, and each point takes the mean that makes its
error smallest, with the deviations before it kept from the last sweep.
"""

from typing import NamedTuple

import numpy as np

from simstudy.models.common.regression import least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.protocols import FloatArray, IntArray, Status


class Alternation(NamedTuple):
    """Where the sweeps stopped. `labels` covers all n points."""

    means: FloatArray
    phi: FloatArray
    sigma2: float
    labels: IntArray
    iterations: int
    status: Status


def _with_past(deviations: FloatArray, phi: FloatArray) -> FloatArray:
    """The deviations after p backcasts. A stationary AR has the same coefficients in reverse."""
    p = len(phi)
    extended = np.concatenate([np.zeros(p), deviations])
    for t in range(p - 1, -1, -1):
        extended[t] = phi @ extended[t + 1 : t + 1 + p]
    return extended


def _autoregression(
    deviations: FloatArray, p: int, backcast: bool
) -> tuple[FloatArray, float, FloatArray]:
    """The coefficients, the error variance and each deviation's prediction."""
    if not p:
        return np.empty(0), float(np.mean(deviations**2)), np.zeros(len(deviations))
    fit = least_squares(lag_matrix(deviations, p, constant=False), deviations[p:])
    past = _with_past(deviations, fit.coef if backcast else np.zeros(p))
    lags = lag_matrix(past, p, constant=False)
    if backcast:
        fit = least_squares(lags, deviations)
    return fit.coef, fit.rss / len(fit.residuals), lags @ fit.coef


def _nearest(values: FloatArray, means: FloatArray) -> IntArray:
    return np.abs(values - means[:, None]).argmin(axis=0)


def alternate(y: FloatArray, means: FloatArray, p: int, backcast: bool, limit: int) -> Alternation:
    """Sweep from the starting `means` until no label changes, the labels cycle or `limit`."""
    labels, seen = _nearest(y, means), set()
    status = Status.OUT_OF_ITERATIONS
    for iterations in range(1, limit + 1):
        sizes = np.bincount(labels, minlength=len(means))
        means = np.where(sizes, np.bincount(labels, y, len(means)) / np.maximum(sizes, 1), means)
        phi, sigma2, predicted = _autoregression(y - means[labels], p, backcast)
        relabelled = _nearest(y - predicted, means)
        seen.add(hash(labels.tobytes()))
        if not sizes.all():
            status = Status.EMPTY_STATE
        elif np.array_equal(relabelled, labels):
            status = Status.OK
        elif iterations < limit and hash(relabelled.tobytes()) not in seen:
            labels = relabelled
            continue
        break
    return Alternation(means, phi, sigma2, labels, iterations, status)
