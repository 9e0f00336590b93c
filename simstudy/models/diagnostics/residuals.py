"""Tests of autocorrelation, mean, variance and distribution."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.fit import TestResult
from simstudy.models.common.series import as_sample, as_series
from simstudy.models.common.settings import is_nested
from simstudy.models.diagnostics import royston
from simstudy.models.numerics.distributions import chi2_tail, f_tail, t_two_tails
from simstudy.protocols import FloatArray
from simstudy.timeline import is_labelled

#: Royston's approximation to the null distribution of W was fitted up to this length.
SHAPIRO_LIMIT = 5_000


def standardised(x: ArrayLike, minimum: int, test: str, *, ordered: bool = True) -> FloatArray:
    """The series with mean 0 and variance 1 (divisor n), so that its units cannot matter."""
    checked = as_series if ordered else as_sample
    series = checked(x, minimum, name="x", needed_for=test)
    series -= series.mean()
    series /= np.abs(series).max()
    return series / series.std()


def autocorrelations(x: ArrayLike, lags: int) -> FloatArray:
    """Sample autocorrelations at lags 1 to `lags`, with divisor n.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    lags : int
        The last lag, below the length of `x`.

    Returns
    -------
    ndarray
        The autocorrelations, (lags,).
    """
    z = standardised(x, 2, "an autocorrelation")
    lags = checks.whole("lags", lags, 1, len(z) - 1)
    return np.array([z[lag:] @ z[:-lag] for lag in range(1, lags + 1)]) / len(z)


def partial_autocorrelations(x: ArrayLike, lags: int) -> FloatArray:
    """Sample partial autocorrelations, by the Durbin-Levinson recursion on `autocorrelations`.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    lags : int
        The last lag, below the length of `x`.

    Returns
    -------
    ndarray
        For each lag k from 1, the last coefficient of the Yule-Walker AR(k), as in R's ``pacf``.
    """
    rho = autocorrelations(x, lags)
    partials, phi, variance = np.empty(len(rho)), np.empty(0), 1.0
    for k in range(len(rho)):
        partials[k] = (rho[k] - phi @ rho[:k][::-1]) / variance
        phi = np.append(phi - partials[k] * phi[::-1], partials[k])
        variance *= 1 - partials[k] ** 2
    return partials


def default_lags(n: int, fitted: int) -> int:
    """The lags of a portmanteau test of n residuals, from a model with `fitted` coefficients."""
    return min(max(min(10, n // 5), fitted + 3), n - 2)


def _portmanteau(
    name: str, x: ArrayLike, lags: int | None, fitted: int, weighted: bool
) -> TestResult:
    fitted = checks.whole("fitted_parameters", fitted)
    series = as_series(x, fitted + 3, name="x", needed_for=f"the {name} test")
    n = len(series)
    if lags is None:
        lags = default_lags(n, fitted)
    lags = checks.whole("lags", lags, fitted + 1, n - 1)
    weights = (n + 2) / (n - np.arange(1, lags + 1)) if weighted else 1.0
    statistic = n * float(np.sum(weights * autocorrelations(series, lags) ** 2))
    df = lags - fitted
    return TestResult(f"{name}, lag {lags}", statistic, chi2_tail(df, statistic), df)


def ljung_box(x: ArrayLike, lags: int | None = None, fitted_parameters: int = 0) -> TestResult:
    """Ljung and Box's test of no autocorrelation.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    lags : int, optional
        The last lag tested: by default min(10, n / 5), and at least 3 more than any fitted
        coefficients.
    fitted_parameters : int
        The number of AR and MA coefficients behind the residuals, which the degrees of freedom
        allow for.

    Returns
    -------
    TestResult
        n (n + 2) times the sum of r(k)^2 / (n - k), with its chi-square p-value.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.models import diagnostics
    >>> test = diagnostics.ljung_box(np.sin(np.arange(100)), lags=10, fitted_parameters=2)
    >>> test.df, test.p_value < 0.01
    (8, True)
    """
    return _portmanteau("Ljung-Box", x, lags, fitted_parameters, weighted=True)


def box_pierce(x: ArrayLike, lags: int | None = None, fitted_parameters: int = 0) -> TestResult:
    """Box and Pierce's test of no autocorrelation: `ljung_box` without its small-sample weights.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    lags : int, optional
        The last lag tested: by default min(10, n / 5), and at least 3 more than any fitted
        coefficients.
    fitted_parameters : int
        The number of AR and MA coefficients behind the residuals, which the degrees of freedom
        allow for.

    Returns
    -------
    TestResult
        n times the sum of the squared autocorrelations, with its chi-square p-value.
    """
    return _portmanteau("Box-Pierce", x, lags, fitted_parameters, weighted=False)


def mcleod_li(x: ArrayLike, lags: int | None = None) -> TestResult:
    """McLeod and Li's test of no autocorrelation in the squares, against a changing variance.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    lags : int, optional
        The last lag tested: by default min(10, n / 5), and at least 3 more than any fitted
        coefficients.

    Returns
    -------
    TestResult
        The Ljung-Box test of the squared deviations from the mean.
    """
    squares = standardised(x, 3, "the McLeod-Li test") ** 2
    if np.ptp(squares) < 1e-12:
        raise DataError("x has constant squares: the McLeod-Li test does not apply.")
    return _portmanteau("McLeod-Li", squares, lags, 0, weighted=True)


def zero_mean(x: ArrayLike) -> TestResult:
    """Student's two-sided t test of a zero mean, for uncorrelated values.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).

    Returns
    -------
    TestResult
        The t ratio, on n - 1 degrees of freedom.
    """
    series = as_sample(x, 2, name="x", needed_for="the t test")
    series /= np.abs(series).max()
    df = len(series) - 1
    statistic = float(series.mean() / series.std()) * math.sqrt(df)
    return TestResult("Zero mean (t)", statistic, t_two_tails(df, statistic), df)


def equal_variances(*segments: ArrayLike, method: str = "levene") -> TestResult:
    """Test that two or more segments have one variance.

    Parameters
    ----------
    *segments : array_like
        The segments, one by one or as one list.
    method : {"levene", "bartlett", "f"}
        Levene's test about the medians, which holds its level for non-normal data; Bartlett's; or
        the two-sided variance ratio of exactly two segments.

    Returns
    -------
    TestResult
        A small p-value is evidence that the variances differ.
    """
    method = checks.choice("method", method, ("levene", "bartlett", "f"))
    if len(segments) == 1 and is_nested(segments[0]):
        nested: Any = segments[0]
        segments = tuple(np.transpose(nested.to_numpy()) if is_labelled(nested) else nested)
    if len(segments) < 2 or (method == "f" and len(segments) > 2):
        wanted = "exactly 2 for method=f" if method == "f" else "at least 2"
        raise checks.refuse("number of segments", len(segments), wanted)
    parts = [
        as_sample(part, 3, name=f"segment {k}", needed_for="a comparison of variances")
        for k, part in enumerate(segments)
    ]
    unit = max(np.ptp(part) for part in parts)
    parts = [(part - np.median(part)) / unit for part in parts]
    return {"levene": _levene, "bartlett": _bartlett, "f": _variance_ratio}[method](parts)


def _levene(parts: list[FloatArray]) -> TestResult:
    """The analysis of variance of the distances from the medians, about which `parts` lie."""
    distances = [np.abs(part) for part in parts]
    if all(np.ptp(each) < 1e-12 for each in distances):
        raise DataError("Every value is equally far from its median: Levene's test does not apply.")
    pooled = np.concatenate(distances)
    between = sum(len(each) * (each.mean() - pooled.mean()) ** 2 for each in distances)
    within = sum(len(each) * each.var() for each in distances)
    df, residual_df = len(parts) - 1, len(pooled) - len(parts)
    statistic = float(between / df / (within / residual_df))
    return TestResult("Equal variances (Levene)", statistic, f_tail(df, residual_df, statistic), df)


def _bartlett(parts: list[FloatArray]) -> TestResult:
    freedom = np.array([len(part) - 1 for part in parts])
    variances = np.array([part.var(ddof=1) for part in parts])
    pooled, df = freedom @ variances / freedom.sum(), len(parts) - 1
    correction = 1 + (np.sum(1 / freedom) - 1 / freedom.sum()) / (3 * df)
    statistic = max(float(freedom @ np.log(pooled / variances) / correction), 0.0)
    return TestResult("Equal variances (Bartlett)", statistic, chi2_tail(df, statistic), df)


def _variance_ratio(parts: list[FloatArray]) -> TestResult:
    first, second = parts
    ratio = float(first.var(ddof=1) / second.var(ddof=1))
    df, other_df = len(first) - 1, len(second) - 1
    tail = min(f_tail(df, other_df, ratio), f_tail(other_df, df, 1 / ratio if ratio else math.inf))
    return TestResult("Equal variances (F)", ratio, 2 * tail, df)


def shapiro_wilk(x: ArrayLike) -> TestResult:
    """Shapiro and Wilk's test of normality, for 3 to 5,000 values.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).

    Returns
    -------
    TestResult
        W, with Royston's approximate p-value.

    References
    ----------
    Royston's (1995) weights and p-value, as in R's ``shapiro.test``.
    """
    z = standardised(x, 3, "the Shapiro-Wilk test", ordered=False)
    if len(z) > SHAPIRO_LIMIT:
        raise DataError(
            f"x has {len(z):,} points, and the Shapiro-Wilk p-value holds for at most "
            f"{SHAPIRO_LIMIT:,}. Use jarque_bera."
        )
    statistic = min(float((royston.weights(len(z)) @ np.sort(z)) ** 2 / (z @ z)), 1.0)
    return TestResult("Shapiro-Wilk", statistic, royston.p_value(statistic, len(z)))


def jarque_bera(x: ArrayLike) -> TestResult:
    """Jarque and Bera's test of normal skewness and kurtosis.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).

    Returns
    -------
    TestResult
        The statistic and its chi-square(2) p-value, which needs a long series.
    """
    z = standardised(x, 4, "the Jarque-Bera test", ordered=False)
    statistic = len(z) / 6 * float(np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4)
    return TestResult("Jarque-Bera", statistic, math.exp(-statistic / 2), 2)


def kolmogorov_smirnov(
    x: ArrayLike, against: ArrayLike | Callable[[FloatArray], ArrayLike] | None = None
) -> TestResult:
    """The Kolmogorov-Smirnov test of a sample's distribution.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    against : array_like or callable, optional
        A second sample, or a distribution function fixed in advance. Left out, it is the normal
        with the mean and variance of `x`; the p-value is then Lilliefors's, which allows for their
        being estimated and is tabulated from 0.001 to 0.99.

    Returns
    -------
    TestResult
        The largest distance between the two distribution functions.
    """
    test = "the Kolmogorov-Smirnov test"
    if against is None:
        from statsmodels.stats.diagnostic import lilliefors

        statistic, p_value = lilliefors(standardised(x, 4, test, ordered=False))
        return TestResult("Kolmogorov-Smirnov (Lilliefors)", float(statistic), float(p_value))
    from scipy.stats import kstest

    if not callable(against):
        against = as_sample(against, 2, name="against", needed_for=test)
    statistic, p_value = kstest(as_sample(x, 2, name="x", needed_for=test), against)
    if not 0 <= statistic <= 1:
        raise checks.refuse("against", against, "a distribution function with values from 0 to 1")
    return TestResult("Kolmogorov-Smirnov", float(statistic), float(p_value))
