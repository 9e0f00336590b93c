"""Least squares in each regime, once the thresholds are fixed."""

from typing import NamedTuple

import numpy as np

from simstudy.errors import FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.skeleton import Skeleton, unchecked_skeleton
from simstudy.models.numerics.cholesky import factor, invert, substitute
from simstudy.models.numerics.compiler import non_allocating
from simstudy.protocols import FloatArray, IntArray


class Regimewise(NamedTuple):
    """A fit in the data's units. `covariance` is that of all coefficients, regime by regime."""

    skeleton: Skeleton
    states: IntArray
    residuals: FloatArray
    sigma2: float
    covariance: FloatArray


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
    `design` (members, p + 1) is overwritten, and `work` (p + 3, p + 1) starts as zeros.
    """
    count, size = design.shape
    gram, centre, step = work[:size], work[size], work[size + 1]
    for i in range(count):
        for lag in range(size):
            centre[lag] += y[members[i] - lag] / count
    for i in range(count):
        t = members[i]
        residuals[t] = y[t] - centre[0]
        for a in range(size):
            design[i, a] = y[t - a] - centre[a] if a else 1.0
            for b in range(a + 1):
                gram[a, b] += design[i, a] * design[i, b]
    if not factor(gram, size):
        return False
    for _ in range(2):  # The second pass recovers the digits that the normal equations lose.
        for a in range(size):
            total = 0.0
            for i in range(count):
                total += design[i, a] * residuals[members[i]]
            step[a] = total
        substitute(gram, step, size)
        for a in range(size):
            coef[a] += step[a]
            for i in range(count):
                residuals[members[i]] -= step[a] * design[i, a]
    if robust:
        for i in range(count):
            substitute(gram, design[i], size)
            error = residuals[members[i]]
            weight = error * error * count / (count - size)
            for a in range(size):
                for b in range(size):
                    spread[a, b] += weight * design[i, a] * design[i, b]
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
        design, work = np.empty((len(members), width)), np.zeros((width + 2, width))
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
