"""Least squares in each regime, once the thresholds are fixed."""

from typing import NamedTuple

import numpy as np

from simstudy.errors import FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.skeleton import Skeleton, unchecked_skeleton
from simstudy.models.compiler.steering import non_allocating
from simstudy.models.numerics.cholesky import factor, invert, substitute
from simstudy.protocols import FloatArray, IntArray


class Regimewise(NamedTuple):
    """A fit in the data's units. `covariance` is that of all coefficients, regime by regime."""

    skeleton: Skeleton
    states: IntArray
    residuals: FloatArray
    sigma2: float
    covariance: FloatArray


@non_allocating
def _dot(first: FloatArray, second: FloatArray) -> float:
    """`vectors.dot`, summed in order: stored estimates depend on its last bit."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


# `common.regression.least_squares` and its lag matrix would take half the time of a whole fit.
@non_allocating
def _regress_regime(
    y: FloatArray,
    members: IntArray,
    robust: bool,
    design: FloatArray,
    work: FloatArray,
    coef: FloatArray,
    residuals: FloatArray,
    spread: FloatArray,
) -> bool:
    """Fit an AR(p) to the points `members` of y; false if its lags are collinear.

    Fills `coef`, those points of `residuals` (n,), and `spread`: (X'X)^-1, or if `robust` White's
    covariance. The lags are centred within the regime, so the level of the series costs no digits.
    `design` (p + 2, members) receives the regressors and then the errors, and `work` (p + 3, p + 1)
    starts as zeros.
    """
    size, count = len(design) - 1, len(members)
    gram, centre, step, errors = work[:size], work[size], work[size + 1], design[size]
    for lag in range(size):
        column, mean = design[lag if lag else size], 0.0
        for i in range(count):
            column[i] = y[members[i] - lag]
            mean += column[i] / count
        for i in range(count):
            column[i] -= mean
        centre[lag] = mean
    for i in range(count):
        design[0, i] = 1.0
    for a in range(size):
        for b in range(a + 1):
            gram[a, b] = _dot(design[a], design[b])
    if not factor(gram, size):
        return False
    for _ in range(2):  # The second pass recovers the digits that the normal equations lose.
        for a in range(size):
            step[a] = _dot(design[a], errors)
        substitute(gram, step, size)
        for a in range(size):
            change, column = step[a], design[a]
            coef[a] += change
            for i in range(count):
                errors[i] -= change * column[i]
    for i in range(count):
        residuals[members[i]] = errors[i]
    if robust:
        for i in range(count):
            for a in range(size):
                step[a] = design[a, i]
            substitute(gram, step, size)
            weight = errors[i] * errors[i] * count / (count - size)
            for a in range(size):
                for b in range(size):
                    spread[a, b] += weight * step[a] * step[b]
    else:
        invert(gram, spread, size)
    # From the centred lags back to the plain ones, which changes only the constant.
    coef[0] += centre[0]
    for lag in range(1, size):
        coef[0] -= centre[lag] * coef[lag]
        for a in range(size):
            spread[0, a] -= centre[lag] * spread[lag, a]
        for a in range(size):
            spread[a, 0] -= centre[lag] * spread[a, lag]
    return True


def regress(
    data: Observed,
    orders: tuple[int, ...],
    d: int,
    thresholds: tuple[float, ...],
    start: int,
    robust: bool = False,
) -> Regimewise:
    """Fit the points from `start` on.

    The classical covariance uses the pooled variance RSS / (N - coefficients). The robust one is
    White's, with each regime's factor n_j / (n_j - p_j - 1).
    """
    edges, tolerance = np.array(thresholds, dtype=float), data.z.tolerance
    states = (edges + tolerance).searchsorted(data.z.raw[data.window(d, start)])
    size, at = sum(orders) + len(orders), 0
    coef, covariance = np.zeros((len(orders), max(orders) + 1)), np.zeros((size, size))
    errors = np.empty(data.n)
    for regime, order in enumerate(orders):
        members, width = (states == regime).nonzero()[0] + start, order + 1
        design, work = np.empty((width + 1, len(members))), np.zeros((width + 2, width))
        spread = np.zeros((width, width))
        if not _regress_regime(
            data.y.raw, members, robust, design, work, coef[regime], errors, spread
        ):
            raise FitError("The lags of a regime are collinear: lower p.")
        covariance[at : at + width, at : at + width] = spread
        at += width
    residuals = errors[start:]
    variance = float(residuals @ residuals) / (len(residuals) - size)
    external = data.external and len(orders) > 1
    skeleton = unchecked_skeleton(coef, orders, edges, d, external, tolerance)
    return Regimewise(
        skeleton, states, residuals, variance, covariance * (1 if robust else variance)
    )
