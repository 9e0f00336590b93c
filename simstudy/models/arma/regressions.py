"""ARMA estimates from three regressions, with no search (Hannan and Rissanen).

A long autoregression estimates the innovations. The series is regressed on its own lags and on
theirs. One Gauss-Newton step on the conditional sum of squares then makes the result efficient.
"""

import math

import numpy as np

from simstudy.models.arma.search import Optimum, Search
from simstudy.models.arma.starts import autocovariances
from simstudy.models.common.regression import least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.models.common.stationarity import is_stationary
from simstudy.models.numerics.polynomials import ONE, filtered, invertible, lag_polynomials
from simstudy.protocols import FloatArray, Status


class HannanRissanen(Search):
    """Solves each order by the regressions, and evaluates the exact likelihood there."""

    def solve(self, p: int, q: int) -> Optimum:
        """Fit one order. An AR part that is not stationary is shrunk until it is, and flagged."""
        ar, ma = regress(self.data[-1], p, q)
        if q and is_stationary(-ar[1:]):
            ar, ma = improve(self.data[-1], ar, ma)
        status = Status.OK if is_stationary(-ar[1:]) else Status.NOT_STATIONARY
        free = self._free(ar, ma)
        value, _, work = self.evaluate(free, p)
        if not math.isfinite(value):
            status = Status.SINGULAR
        self.found[p, q] = Optimum(value, free, work.ar.copy(), ma, status)
        return self.found[p, q]


def regress(x: FloatArray, p: int, q: int) -> tuple[FloatArray, FloatArray]:
    """The first two regressions, on a series with mean zero: `ar`, and an invertible `ma`."""
    if not q:
        phi = least_squares(_lags(x, p, p), x[p:]).coef if p else np.empty(0)
        return lag_polynomials(phi, np.empty(0))
    long = min(max(int(math.log(len(x)) ** 2), 2 * max(p, q)), len(x) // 3)
    start = max(long + q, p)
    innovations = _long_residuals(x, long)
    design = np.hstack([_lags(x, p, start), _lags(innovations, q, start)])
    coef = least_squares(design, x[start:]).coef
    ar, ma = lag_polynomials(coef[:p], coef[p:])
    return ar, invertible(ma)


def improve(x: FloatArray, ar: FloatArray, ma: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The third regression: of the conditional errors on their derivatives."""
    p, q = len(ar) - 1, len(ma) - 1
    start = max(p, q)
    driven = np.convolve(x, ar)[: len(x)]
    driven[:start] = 0.0
    errors = filtered(ma, ONE, driven)
    slopes = [
        _lags(filtered(ar, ONE, errors), p, start),
        _lags(filtered(ma, ONE, errors), q, start),
    ]
    step = least_squares(np.hstack(slopes), errors[start:]).coef
    ar, ma = lag_polynomials(step[:p] - ar[1:], step[p:] + ma[1:])
    return ar, invertible(ma)


def _lags(x: FloatArray, count: int, start: int) -> FloatArray:
    return lag_matrix(x, count, start, constant=False)


def _long_residuals(x: FloatArray, order: int) -> FloatArray:
    """The errors of a Yule-Walker autoregression. The first `order` lack some of their lags."""
    gamma, lags = autocovariances(x, order), np.arange(order)
    phi = np.linalg.solve(gamma[np.abs(lags[:, None] - lags)], gamma[1:])
    return np.convolve(x, np.append(1.0, -phi))[: len(x)]
