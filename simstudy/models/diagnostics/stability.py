"""Chow's test of a regression's stability across breaks at known dates."""

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.design import regressors
from simstudy.models.common.fit import TestResult
from simstudy.models.common.gate import admit
from simstudy.models.common.regression import least_squares
from simstudy.models.diagnostics.residuals import standardised
from simstudy.models.numerics.distributions import f_tail


def chow(
    y: ArrayLike, breaks: Numbers, *, trend: bool = False, exog: ArrayLike | None = None
) -> TestResult:
    """Chow's test that all segments share one regression.

    The p-value holds for dates fixed in advance; at dates estimated from the same data it is far
    too small.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    breaks : list of int
        The last position, from 1, of each segment but the final one.
    trend : bool
        Whether to regress on time as well as a constant.
    exog : array_like, optional
        Further regressors, (n,) or (n, k).

    Returns
    -------
    TestResult
        The F statistic; ``df`` is that of its numerator.
    """
    y, exog, _ = admit(y, exog)
    z = standardised(y, 4, "the Chow test")
    design, n = regressors(len(z), trend, exog).scaled, len(z)
    dates = [checks.whole("breaks", date, 1, n - 1) for date in checks.numbers("breaks", breaks)]
    if not dates or (np.diff(dates) <= 0).any():
        raise checks.refuse("breaks", breaks, "one or more increasing positions")
    pooled = least_squares(design, z)
    parts = list(map(least_squares, np.split(design, dates), np.split(z, dates)))
    rss, rank = sum(part.rss for part in parts), sum(part.rank for part in parts)
    extra = rank - pooled.rank
    if extra == 0:
        raise DataError("exog already shifts at these breaks: there is nothing to test.")
    if rank >= n or rss <= 1e-20 * n:
        raise DataError("The segments are fitted exactly: with no noise, there is nothing to test.")
    statistic = max(pooled.rss - rss, 0.0) / extra / (rss / (n - rank))
    return TestResult("Chow", statistic, f_tail(extra, n - rank, statistic), extra)
