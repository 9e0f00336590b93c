"""Unit-root tests. The null hypothesis is a unit root, so a small p-value means stationarity."""

import math

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.fit import TestResult
from simstudy.models.common.regression import Regression, least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.models.diagnostics.residuals import standardised
from simstudy.protocols import FloatArray

# Fuller's percentiles of the t ratio with constant and trend: a row per level, a column per length.
_LENGTHS = (25, 50, 100, 250, 500, 100_000)
_PERCENTILES = {
    0.01: (-4.38, -4.15, -4.04, -3.99, -3.98, -3.96),
    0.025: (-3.95, -3.80, -3.73, -3.69, -3.68, -3.66),
    0.05: (-3.60, -3.50, -3.45, -3.43, -3.42, -3.41),
    0.10: (-3.24, -3.18, -3.15, -3.13, -3.13, -3.12),
    0.90: (-1.14, -1.19, -1.22, -1.23, -1.24, -1.25),
    0.95: (-0.80, -0.87, -0.90, -0.92, -0.93, -0.94),
    0.975: (-0.50, -0.58, -0.62, -0.64, -0.65, -0.66),
    0.99: (-0.15, -0.24, -0.28, -0.31, -0.32, -0.33),
}


def _p_value(statistic: float, n: int, trend: bool, method: str) -> float:
    if checks.choice("p_value", method, ("mackinnon", "table")) == "mackinnon":
        from statsmodels.tsa.adfvalues import mackinnonp

        return float(mackinnonp(statistic, "ct" if trend else "c"))
    if not trend:
        raise checks.refuse("p_value", method, "mackinnon when trend is false")
    percentiles = [np.interp(n, _LENGTHS, row) for row in _PERCENTILES.values()]
    return float(np.interp(statistic, percentiles, list(_PERCENTILES)))


def _dickey_fuller(z: FloatArray, lags: int, trend: bool) -> Regression:
    """Changes on the previous level (first), a constant, `lags` earlier changes and time."""
    changes = np.diff(z)
    columns = [z[lags:-1], lag_matrix(changes, lags)]
    if checks.flag("trend", trend):
        columns.append(np.linspace(-1, 1, len(changes) - lags))
    design = np.column_stack(columns)
    result = least_squares(design, changes[lags:])
    if result.rank < design.shape[1] or result.rss <= 1e-20 * len(z):
        raise DataError("x follows an exact recursion: with no noise, there is nothing to test.")
    return result


def adf(
    x: ArrayLike, lags: int | None = None, *, trend: bool = True, p_value: str = "mackinnon"
) -> TestResult:
    """The augmented Dickey-Fuller test of a unit root.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    lags : int, optional
        The number of lagged changes in the regression: by default (n - 1)^(1/3).
    trend : bool
        Whether to regress on time as well as a constant.
    p_value : {"mackinnon", "table"}
        MacKinnon's asymptotic p-value, or one from Fuller's table as in R, which allows for the
        length but needs `trend` and stops at 0.01 and 0.99.

    Returns
    -------
    TestResult
        The t ratio of the lagged level. A small p-value is evidence of stationarity.

    References
    ----------
    Dickey and Fuller's test, with the defaults of ``adf.test`` in R's tseries.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.models import diagnostics
    >>> noise = np.random.default_rng(1).normal(size=200)
    >>> test = diagnostics.adf(noise, p_value="table")
    >>> test.name, test.p_value
    ('Augmented Dickey-Fuller, lag 5', 0.01)
    """
    z = standardised(x, 10, "the Dickey-Fuller test")
    default = int((len(z) - 1) ** (1 / 3) + 1e-9)
    lags = checks.whole("lags", default if lags is None else lags, 0, (len(z) - 5) // 2)
    result = _dickey_fuller(z, lags, trend)
    statistic = float(result.coef[0] / result.se[0])
    name = f"Augmented Dickey-Fuller, lag {lags}"
    return TestResult(name, statistic, _p_value(statistic, len(z) - 1, trend, p_value))


def phillips_perron(
    x: ArrayLike, lags: int | None = None, *, trend: bool = True, p_value: str = "mackinnon"
) -> TestResult:
    """Phillips and Perron's test of a unit root.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    lags : int, optional
        The width of the Bartlett window: by default 4 (n / 100)^(1/4).
    trend : bool
        Whether to regress on time as well as a constant.
    p_value : {"mackinnon", "table"}
        MacKinnon's asymptotic p-value, or one from Fuller's table as in R, which allows for the
        length but needs `trend` and stops at 0.01 and 0.99.

    Returns
    -------
    TestResult
        Z(t). A small p-value is evidence of stationarity.

    References
    ----------
    Phillips and Perron's test, with the default window of ``pp.test`` in R's tseries.
    """
    z = standardised(x, 10, "the Phillips-Perron test")
    n = len(z) - 1
    lags = checks.whole("lags", int(4 * (n / 100) ** 0.25) if lags is None else lags, 0, n - 1)
    result = _dickey_fuller(z, 0, trend)
    errors, short_run = result.residuals, result.rss / n
    excess = sum(
        2 * (1 - lag / (lags + 1)) * float(errors[lag:] @ errors[:-lag]) / n
        for lag in range(1, lags + 1)
    )
    leverage = n * math.sqrt(result.inverse_gram[0, 0])
    if trend:
        # Their formula rounds the determinant of constant and trend, n^2 (n^2 - 1) / 12, up.
        leverage /= math.sqrt(1 - n**-2)
    ratio = float(result.coef[0] / result.se[0])
    statistic = (math.sqrt(short_run) * ratio - excess * leverage / 2) / math.sqrt(
        short_run + excess
    )
    name = f"Phillips-Perron, lag {lags}"
    return TestResult(name, statistic, _p_value(statistic, n, trend, p_value))
