"""The ARMA likelihood by the innovations algorithm, with its exact gradient.

The algorithm factors the banded covariance matrix of `covariances` as K = L V L'. With the
regression coefficients and the variance concentrated out, -2 loglik is, up to a constant, the
deviance ``n log(S / n) + log det K``, where S = w' K^-1 w (Lamichhane 2013, equation 29).
Conditional least squares is the same computation with L = ma(B) and V = I.

The gradient needs K^-1 only inside the band, which one backward pass gives. So it costs about one
more likelihood, whatever the number of coefficients.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.arma import short_memory
from simstudy.models.arma.covariances import CROSS, HEAD, TAIL, fill_moments, moments_adjoint
from simstudy.models.compiler.steering import (
    fused_products,
    non_allocating,
    non_literal,
    reordered_sums,
)
from simstudy.models.numerics.cholesky import solve
from simstudy.models.numerics.polynomials import step_up, step_up_adjoint
from simstudy.protocols import FloatArray

#: Below this share of the variance, rounding swamps the innovations.
SMALLEST_SHARE = 1e-12
#: Rows of L that differ by less than this have reached their limit.
SETTLED = 1e-14


class Work(NamedTuple):
    """The arrays of one model, as `deviance` leaves them.

    There are n points and k regressors, and b = max(p, q). A slope is a gradient of the deviance.
    """

    ar: FloatArray  # (p + 1,): the lag polynomials
    ma: FloatArray  # (q + 1,)
    ar_slope: FloatArray
    ma_slope: FloatArray
    ar_stages: FloatArray  # (p + 1, p + 1): the lower orders that `step_up` went through
    ma_stages: FloatArray
    psi: FloatArray  # (q + 1,): the impulse response
    system: FloatArray  # (p + 1, p + 2): the equations for the autocovariances
    moments: FloatArray  # (3, b + 1): the distinct entries of K
    slopes: FloatArray  # like `moments`
    band: FloatArray  # (n, b + 1): 1 / V_t, then the weights of the errors at lags 1..b
    errors: FloatArray  # (k + 1, n): one-step errors of the regressors, then of their residual
    gram: FloatArray  # the Cholesky factor of X' K^-1 X
    beta: FloatArray  # the k generalised least-squares coefficients, and one unused entry
    inverse: FloatArray  # (n, b + 1): the band of K^-1
    solved: FloatArray  # (n,): K^-1 w


def workspace(columns: int, n: int, p: int, q: int) -> Work:
    """Zeroed arrays for an ARMA(p, q) on data of shape (columns, n)."""
    width = max(p, q) + 1
    return Work(
        ar=np.zeros(p + 1),
        ma=np.zeros(q + 1),
        ar_slope=np.zeros(p + 1),
        ma_slope=np.zeros(q + 1),
        ar_stages=np.zeros((p + 1, p + 1)),
        ma_stages=np.zeros((q + 1, q + 1)),
        psi=np.zeros(q + 1),
        system=np.zeros((p + 1, p + 2)),
        moments=np.zeros((TAIL + 1, width)),
        slopes=np.zeros((TAIL + 1, width)),
        band=np.zeros((n, width)),
        errors=np.zeros((columns, n)),
        gram=np.zeros((columns, columns)),
        beta=np.zeros(columns),
        inverse=np.zeros((n, width)),
        solved=np.zeros(n),
    )


@fused_products
def innovations(moments: FloatArray, p: int, q: int, band: FloatArray) -> float:
    """Fill `band` with L and V and return log det K: infinite if K is not positive definite."""
    n = band.shape[0]
    log_det, product, unchanged, t = 0.0, 1.0, 0, 0
    # Once q + 1 rows in a row are unchanged, all later ones are the same.
    while t < n and unchanged <= q:
        reach = t if t < p else min(q, t)
        variance = moments[HEAD if t < p else TAIL, 0]
        # The row holds L V until it is complete.
        for j in range(reach, 0, -1):
            value = moments[HEAD if t < p else CROSS if t - j < p else TAIL, j]
            for i in range(reach, j, -1):
                value -= band[t, i] * band[t - j, i - j]
            band[t, j] = value
        change = 0.0
        for j in range(reach, 0, -1):
            weight = band[t, j] * band[t - j, 0]
            variance -= weight * band[t, j]
            band[t, j] = weight
            change += abs(weight - band[t - 1, j])
        if not variance > 0:
            return math.inf
        band[t, 0] = 1 / variance
        product *= variance
        if product > 1e100:
            log_det, product = log_det + math.log(product), 1.0
        unchanged = unchanged + 1 if t >= p + q and change < SETTLED else 0
        t += 1
    for j in range(q + 1):
        limit = band[t - 1, j]
        for later in range(t, n):
            band[later, j] = limit
    return log_det + math.log(product) - (n - t) * math.log(band[t - 1, 0])


@fused_products
def _whiten(
    data: FloatArray, ar: FloatArray, q: int, head: int, band: FloatArray, errors: FloatArray
) -> None:
    """One-step errors of each row of `data`, whose first `head` points are not filtered."""
    columns, n = data.shape
    for c in range(columns):
        for t in range(n):
            errors[c, t] = data[c, t]
        for i in range(1, len(ar)):
            first, weight = max(head, i), ar[i]
            target, source = errors[c, first:], data[c, first - i :]
            for t in range(n - first):
                target[t] += weight * source[t]
    stop = head if q == 0 else n if q > short_memory.SHORT else min(max(head, 2), n)
    for t in range(stop):
        reach = t if t < head else min(q, t)
        for c in range(columns):
            value = errors[c, t]
            for j in range(reach, 0, -1):
                value -= band[t, j] * errors[c, t - j]
            errors[c, t] = value
    if q and stop < n:
        for c in range(columns):
            short_memory.whiten(band, q, stop, errors[c])


@reordered_sums
def _regress(band: FloatArray, errors: FloatArray, gram: FloatArray, beta: FloatArray) -> float:
    """Regress the last row of `errors` on the others, leave the residual there and return S."""
    k, n = errors.shape[0] - 1, errors.shape[1]
    for a in range(k + 1):
        for b in range(min(a + 1, k)):
            total = 0.0
            for t in range(n):
                total += errors[a, t] * errors[b, t] * band[t, 0]
            gram[a, b] = total
    for b in range(k):
        beta[b] = gram[k, b]
    if not solve(gram, beta, k):
        return math.inf
    for b in range(k):
        weight = beta[b]
        for t in range(n):
            errors[k, t] -= weight * errors[b, t]
    total = 0.0
    for t in range(n):
        total += errors[k, t] * errors[k, t] * band[t, 0]
    return total


@non_allocating
def _solve_back(
    band: FloatArray, q: int, head: int, errors: FloatArray, solved: FloatArray
) -> None:
    """Fill `solved` with K^-1 w, from the one-step `errors` of w."""
    n = done = len(errors)
    if q <= short_memory.SHORT:
        done = min(head, n)
        short_memory.solve_back(band, q, done, errors, solved)
    for s in range(done - 1, -1, -1):
        value = errors[s] * band[s, 0]
        for j in range(min(n - 1 - s, max(q, head - 1 - s)), 0, -1):
            value -= band[s + j, j] * solved[s + j]
        solved[s] = value


@fused_products
def _band_slopes(
    band: FloatArray,
    solved: FloatArray,
    p: int,
    q: int,
    precision: float,
    inverse: FloatArray,
    slopes: FloatArray,
) -> None:
    """The gradient in the moments: K^-1 - precision * solved solved', summed over equal entries.

    K^-1 comes from Takahashi's recursion, inverse[s, j] being its entry (s, s + j).
    """
    n = band.shape[0]
    for kind in range(TAIL + 1):
        for j in range(slopes.shape[1]):
            slopes[kind, j] = 0.0
    done = n
    if q <= short_memory.SHORT:
        done = min(p, n)
        short_memory.band_slopes(band, solved, done, q, precision, inverse, slopes)
    for s in range(done - 1, -1, -1):
        reach = min(n - 1 - s, max(q, p - 1 - s))
        diagonal, scaled = band[s, 0], precision * solved[s]
        for j in range(1, reach + 1):
            value = 0.0
            for i in range(1, j):
                value -= band[s + i, i] * inverse[s + i, j - i]
            for i in range(j, reach + 1):
                value -= band[s + i, i] * inverse[s + j, i - j]
            inverse[s, j] = value
            diagonal -= band[s + j, j] * value
            kind = TAIL if s >= p else CROSS if s + j >= p else HEAD
            slopes[kind, j] += 2 * (value - scaled * solved[s + j])
        inverse[s, 0] = diagonal
        slopes[TAIL if s >= p else HEAD, 0] += diagonal - scaled * solved[s]


@reordered_sums
def _lagged_product(left: FloatArray, right: FloatArray, lag: int, head: int) -> float:
    """The sum of left[t] right[t - lag] from t = head on."""
    first = max(head, lag)
    late, early = left[first:], right[first - lag :]
    total = 0.0
    for t in range(len(late)):
        total += late[t] * early[t]
    return total


@non_allocating
def deviance(
    data: FloatArray, free: FloatArray, exact: bool, work: Work, gradient: FloatArray
) -> float:
    """The deviance at `free`, with its `gradient`; infinite where it cannot be computed.

    `data` is (k + 1, n): the regressors, then the series. `free` holds the p angles of `step_up`
    and then the MA part. For the exact likelihood that is theta itself, since flipping a root
    changes nothing and a unit root is then an ordinary optimum. Otherwise it is q more angles.
    """
    ar, ma, band, errors, solved = work.ar, work.ma, work.band, work.errors, work.solved
    p, q, k, n = len(ar) - 1, len(ma) - 1, data.shape[0] - 1, data.shape[1]
    origin = non_literal(0)
    head = p if exact else origin
    share = step_up(free, origin, work.ar_stages, ar)
    log_det = 0.0
    if exact:
        ma[0] = 1.0
        for j in range(q):
            ma[j + 1] = free[p + j]
        fill_moments(ar, ma, work.psi, work.system, work.moments)
        log_det = innovations(work.moments, p, q, band) if share > SMALLEST_SHARE else math.inf
    else:
        step_up(free, p, work.ma_stages, ma)
        for t in range(n):
            for j in range(q + 1):
                band[t, j] = ma[j]
    if not log_det < math.inf:
        return math.inf
    _whiten(data, ar, q, head, band, errors)
    squares = _regress(band, errors, work.gram, work.beta)
    if not 0 < squares < math.inf:
        return math.inf

    precision = n / squares
    _solve_back(band, q, head, errors[k], solved)
    for i in range(1, p + 1):
        value = 0.0
        for c in range(k + 1):
            value += (1.0 if c == k else -work.beta[c]) * _lagged_product(solved, data[c], i, head)
        work.ar_slope[i] = 2 * precision * value
    if exact:
        for j in range(q + 1):
            work.ma_slope[j] = 0.0
        _band_slopes(band, solved, p, q, precision, work.inverse, work.slopes)
        moments_adjoint(
            ar, ma, work.psi, work.system, work.moments, work.slopes, work.ar_slope, work.ma_slope
        )
        for j in range(q):
            gradient[p + j] = work.ma_slope[j + 1]
    else:
        for j in range(1, q + 1):
            work.ma_slope[j] = -2 * precision * _lagged_product(solved, errors[k], j, head)
        step_up_adjoint(free, p, work.ma_stages, work.ma_slope, gradient)
    step_up_adjoint(free, origin, work.ar_stages, work.ar_slope, gradient)
    return n * math.log(squares / n) + log_det
