"""Kernels for the two closed-form AR estimators and for choosing the order.

Each takes standardised series (R, n). A fit fills `coef` (R, p + 1) with the p slopes and then
one location, `cov` (R, p + 1, p + 1) with their covariance, `sigma2` (R,) and `status` (R,).
They work from lagged cross-products, with no lag matrix: a study fits millions of short series.
"""

import math

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.models.numerics.cholesky import factor, invert, substitute
from simstudy.protocols import FloatArray, IntArray, Status

#: A residual sum of squares below this share of the total is rounding error: an exact fit.
EXACT_FIT = 1e-12


@kernel
def _cross_products(w: FloatArray, p: int, gram: FloatArray, right: FloatArray) -> float:
    """X'X (lower) and X'w for rows (1, w[t-1], ..., w[t-p]), t >= p; returns w'w."""
    n = len(w)
    total, squares = 0.0, 0.0
    for t in range(p, n):
        total += w[t]
        squares += w[t] * w[t]
    gram[0, 0], right[0] = n - p, total
    for lag in range(p + 1):
        product = 0.0
        for t in range(p, n):
            product += w[t] * w[t - lag]
        if lag:
            right[lag] = product
            total += w[p - lag] - w[n - lag]
            gram[lag, 0] = total
        # Moving down a diagonal shifts the window by one point.
        for j in range(1, p - lag + 1):
            product += w[p - j] * w[p - j - lag] - w[n - j] * w[n - j - lag]
            gram[j + lag, j] = product
    return squares


@kernel
def least_squares_rows(
    w: FloatArray, coef: FloatArray, cov: FloatArray, sigma2: FloatArray, status: IntArray
) -> None:
    """Regression on an intercept (the location) and p lags; variance divisor n - 2p - 1."""
    n, size = w.shape[1], coef.shape[1]
    p = size - 1
    gram, inverse, solution = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    for r in range(w.shape[0]):
        squares = _cross_products(w[r], p, gram, solution)
        if not factor(gram, size):
            status[r] = Status.SINGULAR.value
            continue
        substitute(gram, solution, size)
        invert(gram, inverse, size)
        rss = 0.0
        for t in range(p, n):
            residual = w[r, t] - solution[0]
            for j in range(1, size):
                residual -= solution[j] * w[r, t - j]
            rss += residual * residual
        if not rss > EXACT_FIT * EXACT_FIT * squares:
            status[r] = Status.DEGENERATE.value
            continue
        sigma2[r] = rss / (n - 2 * p - 1)
        for i in range(size):
            coef[r, i] = solution[(i + 1) % size]
            for j in range(size):
                cov[r, i, j] = sigma2[r] * inverse[(i + 1) % size, (j + 1) % size]


@kernel
def yule_walker_rows(
    w: FloatArray, coef: FloatArray, cov: FloatArray, sigma2: FloatArray, status: IntArray
) -> None:
    """Autocovariances with divisor n about the sample mean (the location, which is 0)."""
    n, p = w.shape[1], coef.shape[1] - 1
    toeplitz, inverse, products = np.empty((p, p)), np.empty((p, p)), np.empty(p + 1)
    for r in range(w.shape[0]):
        for lag in range(p + 1):
            product = 0.0
            for t in range(lag, n):
                product += w[r, t] * w[r, t - lag]
            products[lag] = product
        for i in range(p):
            coef[r, i] = products[i + 1]
            for j in range(i + 1):
                toeplitz[i, j] = products[i - j]
        if not factor(toeplitz, p):
            status[r] = Status.SINGULAR.value
            continue
        substitute(toeplitz, coef[r], p)
        invert(toeplitz, inverse, p)
        rss, gain = products[0], 1.0
        for i in range(p):
            rss -= coef[r, i] * products[i + 1]
            gain -= coef[r, i]
        sigma2[r] = rss / (n - p - 1)
        for i in range(p):
            cov[r, i, p] = cov[r, p, i] = 0.0
            for j in range(p):
                cov[r, i, j] = sigma2[r] * inverse[i, j]
        coef[r, p] = 0.0
        cov[r, p, p] = sigma2[r] / (n * gain * gain)


@kernel
def nested_rss(w: FloatArray, rss: FloatArray) -> None:
    """Fill `rss` (R, max_p + 1) for each order on the same rows; NaN once the lags are collinear.

    Column k of a Cholesky factor adds lag k to the regression, so one factor serves all orders.
    """
    size = rss.shape[1]
    gram, lower, right = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    for r in range(w.shape[0]):
        left = squares = _cross_products(w[r], size - 1, gram, right)
        usable = size
        while usable:
            for i in range(usable):
                for j in range(i + 1):
                    lower[i, j] = gram[i, j]
            if factor(lower, usable):
                break
            usable -= 1
            rss[r, usable] = math.nan
        for k in range(usable):
            for j in range(k):
                right[k] -= lower[k, j] * right[j]
            right[k] /= lower[k, k]
            left -= right[k] * right[k]
            rss[r, k] = max(left, EXACT_FIT * squares)
