"""Standard sets of tests. One that the data are too short or too regular for is left out."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.aliases import Orders
from simstudy.models.common.fit import TestResult
from simstudy.models.common.gate import admit, in_time_order
from simstudy.models.diagnostics import residuals as single
from simstudy.models.diagnostics.independence import bds
from simstudy.models.diagnostics.unit_roots import adf, phillips_perron
from simstudy.protocols import FloatArray

#: BDS is left out below the first length, where it rejects too often, and limited to the second.
BDS_SHORTEST, BDS_LONGEST = 200, 5_000

Labelled = tuple[str, Callable[[], TestResult]]


def _applicable(tests: Iterable[Labelled]) -> list[TestResult]:
    results = []
    for suffix, test in tests:
        with suppress(DataError):
            result = test()
            results.append(result._replace(name=result.name + suffix))
    return results


def _finite(name: str, values: ArrayLike) -> FloatArray:
    """Bad values are an error, which must not pass for a test that does not apply."""
    values = in_time_order(values, name)
    with suppress(TypeError, ValueError):
        series = np.asarray(values, dtype=float)
        if series.ndim == 1 and np.isfinite(series).all():
            return series
    raise DataError(f"{name} must be one series of finite numbers.")


def _normality(x: FloatArray) -> TestResult:
    return single.shapiro_wilk(x) if len(x) <= single.SHAPIRO_LIMIT else single.jarque_bera(x)


def residual_tests(
    residuals: ArrayLike, fitted_parameters: int = 0, *, period: int | None = None
) -> list[TestResult]:
    """Test a model's residuals for autocorrelation, changing variance, normality and independence.

    The tests are Ljung-Box, McLeod-Li, equal variances in the two halves, Shapiro-Wilk (Jarque-Bera
    above 5,000 points) and, from 200 points, BDS on at most the last 5,000.

    Parameters
    ----------
    residuals : array_like
        The residuals, (n,).
    fitted_parameters : int
        The number of AR and MA coefficients behind the residuals, which the degrees of freedom
        allow for.
    period : int, optional
        The points in a season: by default that of a Series' dates. A second Ljung-Box test then
        reaches two seasons back, or one if the series has under ten.

    Returns
    -------
    list of TestResult
        The tests that the residuals are long enough for.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.models import diagnostics
    >>> residuals = np.random.default_rng(1).normal(size=100)
    >>> for test in diagnostics.residual_tests(residuals, fitted_parameters=2):
    ...     print(test.name, test.df)
    Ljung-Box, lag 10 8
    McLeod-Li, lag 10 10
    Equal variances (Levene), two halves 1
    Shapiro-Wilk None
    """
    values, _, origin = admit(residuals)
    x = _finite("residuals", values)
    period = origin.season if period is None else checks.whole("period", period, 2)
    fitted = checks.whole("fitted_parameters", fitted_parameters)
    tests: list[Labelled] = [("", partial(single.ljung_box, x, None, fitted))]
    if period is not None and len(x) >= 2 * period:
        lags = 2 * period if len(x) >= 10 * period else period
        if lags > single.default_lags(len(x), fitted):
            tests.append((" (seasonal)", partial(single.ljung_box, x, lags, fitted)))
    tests += [
        ("", partial(single.mcleod_li, x)),
        (", two halves", partial(single.equal_variances, *np.array_split(x, 2))),
        ("", partial(_normality, x)),
    ]
    if len(x) >= BDS_SHORTEST:
        suffix = f", last {BDS_LONGEST:,} points" if len(x) > BDS_LONGEST else ""
        tests.append((suffix, partial(bds, x[-BDS_LONGEST:], 2, 1.5)))
    return _applicable(tests)


def segment_tests(
    residuals: Sequence[ArrayLike],
    fitted_parameters: Orders = 0,
    series: Sequence[ArrayLike] | None = None,
) -> list[TestResult]:
    """Test each segment's residuals, then equal variances across the segments.

    Each segment gets Ljung-Box, Box-Pierce, zero-mean, normality and Kolmogorov-Smirnov tests.

    Parameters
    ----------
    residuals : list of array_like
        Each segment's residuals.
    fitted_parameters : int or list of int
        The number of AR and MA coefficients: one for all segments, or one for each.
    series : list of array_like, optional
        Each segment's values, which add the two unit-root tests.

    Returns
    -------
    list of TestResult
        The tests that each segment is long enough for.
    """
    parts = [_finite(f"residuals of segment {k}", part) for k, part in enumerate(residuals)]
    counts = checks.numbers("fitted_parameters", fitted_parameters)
    if len(counts) not in (1, len(parts)):
        raise checks.refuse("fitted_parameters", fitted_parameters, f"1 or {len(parts)} counts")
    if series is not None and len(series) != len(parts):
        raise DataError(f"series has {len(series)} segments, and residuals has {len(parts)}.")
    tests: list[Labelled] = []
    for k, x in enumerate(parts):
        fitted = checks.whole("fitted_parameters", counts[k % len(counts)])
        own = [
            partial(single.ljung_box, x, None, fitted),
            partial(single.box_pierce, x, None, fitted),
            partial(single.zero_mean, x),
            partial(_normality, x),
            partial(single.kolmogorov_smirnov, x),
        ]
        if series is not None:
            y = _finite(f"series of segment {k}", series[k])
            own += [partial(adf, y), partial(phillips_perron, y)]
        tests += [(f", segment {k}", test) for test in own]
    if len(parts) > 1:
        tests.append((", all segments", partial(single.equal_variances, *parts)))
    return _applicable(tests)
