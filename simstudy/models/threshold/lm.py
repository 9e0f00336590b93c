"""Lagrange multiplier tests by auxiliary regression."""

from typing import Any

import numpy as np

from simstudy import checks
from simstudy.errors import DataError, FitError
from simstudy.models.common.fit import TestResult
from simstudy.models.common.regression import least_squares
from simstudy.models.threshold.observed import Observed
from simstudy.models.threshold.selection import EXACT_FIT
from simstudy.models.threshold.skeleton import MAX_LAG
from simstudy.protocols import FloatArray

FORMS = ("F", "chi2", "robust")


def added_terms_test(
    name: str, response: FloatArray, kept: FloatArray, added: FloatArray, form: str
) -> TestResult:
    """Test whether the columns `added` explain a standardised `response`, given those `kept`.

    With q independent added columns and N rows, the forms are ``F``: F(q, N - rank); ``chi2``:
    N (1 - RSS1 / RSS0); and ``robust``: Wooldridge's (1990) form, which allows for
    heteroskedasticity. The last two are chi-square(q). `df` is q.
    """
    from scipy.special import chdtrc, fdtrc

    form = checks.choice("form", form, FORMS)
    rows = len(response)
    null, full = least_squares(kept, response), least_squares(np.hstack([kept, added]), response)
    df, spare = full.rank - null.rank, rows - full.rank
    if spare < 1:
        raise DataError(f"y has too few points for the {full.rank} regressors of the test.")
    if df < 1:
        raise FitError("The threshold variable has too few distinct values for the test.")
    if full.rss <= EXACT_FIT * rows:
        raise FitError("The series is fitted exactly, so there is no noise to test against.")
    gain = max(null.rss - full.rss, 0.0)
    if form == "F":
        statistic = gain / df / (full.rss / spare)
        return TestResult(name, statistic, float(fdtrc(df, spare, statistic)), df)
    statistic = rows * gain / null.rss
    if form == "robust":
        unexplained = np.column_stack([least_squares(kept, term).residuals for term in added.T])
        basis = np.linalg.svd(unexplained, full_matrices=False)[0][:, :df]
        statistic = rows - least_squares(basis * null.residuals[:, None], np.ones(rows)).rss
    return TestResult(name, statistic, float(chdtrc(df, statistic)), df)


class Expansion:
    """An AR(p) and the terms of a Taylor expansion of a transition in z(t-d), standardised."""

    def __init__(self, data: Observed, p: Any, d: Any, start: int = 0) -> None:
        p, d = checks.whole("p", p, 0, MAX_LAG), data.delay(d)
        start = max(start, p, d)
        data.require(start + p + 3, f"a test of order {p}")
        self.linear, self.response = data.rows(p, start)
        self.z = data.z.values[data.window(d, start), None]
        # When z is one of the lags, its powers times the constant repeat other terms.
        self._varying = self.linear[:, 1:] if d <= p and not data.external else self.linear

    def terms(self, *powers: int) -> FloatArray:
        """The regressors times each of these powers of z."""
        return np.hstack([self._varying * self.z**power for power in powers])


def lm_test(y: Any, *, p: int, d: int = 1, exog: Any = None, form: str = "F") -> TestResult:
    """Test an AR(p) against a threshold in z(t-d), without estimating the threshold.

    The augmented first-order test of Luukkonen, Saikkonen and Terasvirta (1988): it adds
    y(t-i) z(t-d) for each lag, and the powers of z(t-d) up to the third. `form` is ``F``, ``chi2``
    or ``robust`` (to heteroskedasticity).
    """
    expansion = Expansion(Observed.of(y, exog), p, d)
    added = np.hstack([expansion.terms(1), expansion.z**2, expansion.z**3])
    return added_terms_test(
        "LM, linear against threshold", expansion.response, expansion.linear, added, form
    )
