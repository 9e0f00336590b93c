"""Exact Gaussian maximum likelihood for an AR(p) with a mean, by Newton's method.

With a = (1, -phi) and the variance profiled out, minus the log-likelihood is, up to a constant,

    n/2 log S - 1/2 log det M,    S = a' (C - mean B + mean^2 N) a.

C, B and N are (p + 1)-square sums of the data, so an iteration costs nothing that grows with n.
M is the precision of p consecutive points, quadratic in a (the Gohberg-Semencul formula) and
positive definite exactly when the model is stationary.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.models.numerics.cholesky import factor, invert, substitute
from simstudy.models.numerics.optimise import newton_step
from simstudy.protocols import FloatArray, IntArray, Status

MAX_ITERATIONS = 200
#: Twice the log-likelihood that a further Newton step would still gain, at convergence.
CONVERGED = 1e-14
#: Below this gain the objective's rounding error may hide the progress, so steps are trusted.
CLOSE = 1e-6


class _Statistics(NamedTuple):
    """The sums C and B of one series, and scratch space."""

    n: int
    products: FloatArray
    sums: FloatArray
    a: FloatArray
    precision: FloatArray


@kernel
def _summarise(w: FloatArray, statistics: _Statistics) -> None:
    """C[i, j] = sum of w[t + i] w[t + j] over t < n - i - j, and B likewise of their sum."""
    n, size = statistics.n, len(statistics.a)
    for lag in range(size):
        product, total = 0.0, 0.0
        for t in range(n - lag):
            product += w[t] * w[t + lag]
            total += w[t] + w[t + lag]
        for i in range(size - lag):
            j = i + lag
            statistics.products[i, j] = statistics.products[j, i] = product
            statistics.sums[i, j] = statistics.sums[j, i] = total
            product -= w[i] * w[j] + w[n - 1 - i] * w[n - 1 - j]
            total -= w[i] + w[j] + w[n - 1 - i] + w[n - 1 - j]


@kernel
def _objective(statistics: _Statistics, theta: FloatArray) -> tuple[float, float]:
    """Its value, infinite if not stationary, and S. Leaves a, and M's factor, in `statistics`."""
    n, a, precision = statistics.n, statistics.a, statistics.precision
    p = len(a) - 1
    mean = theta[p]
    a[0] = 1.0
    for i in range(p):
        a[i + 1] = -theta[i]
    squares = 0.0
    for i in range(p + 1):
        for j in range(p + 1):
            centred = statistics.products[i, j] - mean * (
                statistics.sums[i, j] - mean * (n - i - j)
            )
            squares += a[i] * a[j] * centred
    for i in range(p):
        for j in range(i + 1):
            before = precision[i - 1, j - 1] if j else 0.0
            precision[i, j] = before + a[i] * a[j] - a[p - i] * a[p - j]
    if not (squares > 0 and factor(precision, p)):
        return math.inf, squares
    value = 0.5 * n * math.log(squares)
    for i in range(p):
        value -= math.log(precision[i, i])
    return value, squares


@kernel
def _set_squares_term(
    statistics: _Statistics, mean: float, squares: float, gradient: FloatArray, hessian: FloatArray
) -> None:
    """Set the derivatives of n/2 log S with respect to (phi, mean)."""
    n, a = statistics.n, statistics.a
    p = len(a) - 1
    weight = n / squares
    gradient[p] = hessian[p, p] = 0.0
    for i in range(p + 1):
        by_phi, by_mean = 0.0, 0.0
        for j in range(p + 1):
            count = n - i - j
            centred = statistics.products[i, j] - mean * (statistics.sums[i, j] - mean * count)
            by_phi += a[j] * centred
            by_mean += a[j] * (2 * mean * count - statistics.sums[i, j])
            hessian[p, p] += weight * a[i] * a[j] * count
            if i and j:
                hessian[i - 1, j - 1] = weight * centred
        gradient[p] += 0.5 * weight * a[i] * by_mean
        if i:
            gradient[i - 1] = -weight * by_phi
            hessian[p, i - 1] = hessian[i - 1, p] = -weight * by_mean
    for i in range(p + 1):
        for j in range(p + 1):
            hessian[i, j] -= 2 / n * gradient[i] * gradient[j]


@kernel
def _add_determinant_term(
    statistics: _Statistics,
    gradient: FloatArray,
    hessian: FloatArray,
    covariance: FloatArray,
    change: FloatArray,
) -> None:
    """Add the derivatives of -1/2 log det M.

    The score has mean zero, which gives the gradient as -sum_j j a_j gamma_|k-j| in the
    autocovariances gamma, the first row of M^-1. The Hessian follows from d M^-1 = -M^-1 dM M^-1.
    """
    a, gamma = statistics.a, covariance[0]
    p = len(a) - 1
    invert(statistics.precision, covariance, p)
    for k in range(1, p + 1):
        for j in range(1, p + 1):
            gradient[k - 1] -= j * a[j] * gamma[abs(k - j)]
    for m in range(1, p + 1):
        for i in range(p):
            change[i] = 0.0
            for j in range(p):
                low, high = min(i, j), max(i, j)
                lag = high - low
                entry = a[m + lag] if m <= low else 0.0
                entry += a[m - lag] if lag <= m <= high else 0.0
                entry -= a[m - lag] if m >= p - low else 0.0
                entry -= a[m + lag] if p - high <= m <= p - lag else 0.0
                change[i] -= entry * gamma[j]
        substitute(statistics.precision, change, p)
        for k in range(1, p + 1):
            hessian[k - 1, m - 1] += m * gamma[abs(k - m)]
            for j in range(1, p + 1):
                hessian[k - 1, m - 1] += j * a[j] * change[abs(k - j)]


@kernel
def maximum_likelihood_rows(
    w: FloatArray, coef: FloatArray, cov: FloatArray, sigma2: FloatArray, status: IntArray
) -> None:
    """Improve stationary starts `coef` (phi, mean) in place; `cov` inverts the observed Hessian."""
    n, size = w.shape[1], coef.shape[1]
    square = (size, size)
    hessian, lower, covariance = np.empty(square), np.empty(square), np.empty(square)
    gradient, step, trial, change = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    statistics = _Statistics(
        n, np.empty(square), np.empty(square), np.empty(size), np.empty(square)
    )
    for r in range(w.shape[0]):
        if status[r]:
            continue
        theta = coef[r]
        _summarise(w[r], statistics)
        value, squares = _objective(statistics, theta)
        # Only a likelihood that keeps rising toward the unit circle leaves this unchanged.
        status[r] = Status.NOT_STATIONARY.value
        last_gain = math.inf
        for _ in range(MAX_ITERATIONS if value < math.inf else 0):
            _set_squares_term(statistics, theta[size - 1], squares, gradient, hessian)
            _add_determinant_term(statistics, gradient, hessian, covariance, change)
            ridge = newton_step(gradient, hessian, lower, step)
            gain = 0.0
            for i in range(size):
                gain -= gradient[i] * step[i]
            close = ridge == 0 and gain < CLOSE * n
            if close and (gain < CONVERGED or gain >= last_gain):
                status[r], sigma2[r] = Status.OK.value, squares / n
                invert(lower, cov[r], size)
                break
            last_gain = gain if close else math.inf
            length, reached = 1.0, math.inf
            while length > 1e-12 and ridge < math.inf:
                for i in range(size):
                    trial[i] = theta[i] + length * step[i]
                reached, squares = _objective(statistics, trial)
                if reached < value + (CLOSE * n if close else 0.0):
                    break
                length, reached = length / 2, math.inf
            if reached == math.inf:
                break
            value = reached
            for i in range(size):
                theta[i] = trial[i]
