"""The Durbin-Watson test of a regression's errors, with its p-value given the regressors."""

import math

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.design import regressors
from simstudy.models.common.fit import TestResult
from simstudy.models.common.gate import admit
from simstudy.models.diagnostics.residuals import standardised
from simstudy.protocols import FloatArray

#: The exact p-value needs the eigenvalues of an n x n matrix. Longer series get a normal one.
EXACT_UP_TO = 500


def durbin_watson(
    y: ArrayLike,
    *,
    trend: bool = False,
    exog: ArrayLike | None = None,
    alternative: str = "two-sided",
) -> TestResult:
    """Test for first-order autocorrelation in the errors of a least-squares regression.

    The p-value is for normal errors and fixed regressors, so it does not hold for a model with lags
    of the series: use `ljung_box` there.

    Parameters
    ----------
    y : array_like
        The series, or the residuals of its regression, which give the same result.
    trend : bool
        Whether to regress on time as well as a constant.
    exog : array_like, optional
        Further regressors, (n,) or (n, k).
    alternative : {"two-sided", "positive", "negative"}
        The sign of the autocorrelation.

    Returns
    -------
    TestResult
        The sum of the residuals' squared changes over the sum of their squares, which is near 2
        without autocorrelation. The p-value is exact up to 500 points, and beyond that normal with
        the exact mean and variance.

    References
    ----------
    Durbin and Watson's test. The exact p-value is by Imhof's method.
    """
    checks.choice("alternative", alternative, ("two-sided", "positive", "negative"))
    y, exog, _ = admit(y, exog)
    z = standardised(y, 4, "the Durbin-Watson test")
    basis = np.linalg.qr(regressors(len(z), trend, exog).scaled)[0]
    residuals = z - basis @ (z @ basis)
    if len(z) < basis.shape[1] + 2 or residuals @ residuals <= 1e-20 * len(z):
        raise DataError("The regression leaves too little noise for the Durbin-Watson test.")
    statistic = float(np.sum(np.diff(residuals) ** 2) / (residuals @ residuals))
    below = (_exact_cdf if len(z) <= EXACT_UP_TO else _normal_cdf)(statistic, basis)
    tails = {"positive": below, "negative": 1 - below, "two-sided": 2 * min(below, 1 - below)}
    return TestResult("Durbin-Watson", statistic, tails[alternative])


def _exact_cdf(statistic: float, basis: FloatArray) -> float:
    """The chance that a weighted sum of chi-squares is negative, by inverting its transform."""
    from scipy.integrate import quad

    complement = np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]
    changes = np.diff(complement, axis=0)
    weights = np.linalg.eigvalsh(changes.T @ changes) - statistic
    weights /= np.linalg.norm(weights)

    def integrand(u: float) -> float:
        angle = np.arctan(weights * u).sum() / 2
        return math.sin(angle) * math.exp(-np.log1p((weights * u) ** 2).sum() / 4) / u

    area = quad(integrand, 0, math.inf, limit=500, epsabs=1e-10)[0]
    return min(max(0.5 - area / math.pi, 0.0), 1.0)


def _normal_cdf(statistic: float, basis: FloatArray) -> float:
    """From the traces of MA and its square, where M makes residuals and A sums squared changes."""
    n, k = basis.shape
    changes = np.diff(basis, axis=0)
    inner, applied = changes.T @ changes, np.diff(changes, axis=0, prepend=0, append=0)
    first = 2 * (n - 1) - np.trace(inner)
    second = 2 * (3 * n - 4) - 2 * np.sum(applied**2) + np.sum(inner**2)
    mean = first / (n - k)
    variance = 2 * (second - first * mean) / ((n - k) * (n - k + 2))
    return math.erfc((mean - statistic) / math.sqrt(2 * variance)) / 2
