"""Lagrange multiplier tests by auxiliary regression."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import DataError, FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.selection import EXACT_FIT
from simstudy.models._observed_regimes.skeleton import MAX_LAG, Skeleton
from simstudy.models.common.fit import TestResult
from simstudy.models.common.regression import least_squares
from simstudy.models.common.series import Seed, as_generator
from simstudy.protocols import FloatArray

FORMS = ("F", "chi2", "robust")
MAX_DRAWS = 1_000_000
_NUMBERS_AT_ONCE = 1_000_000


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


class Expansion(NamedTuple):
    """An AR(p) from point `start` on, and the terms of a Taylor expansion of a transition.

    `series` is standardised, (n,), or (R, n) for simulated ones. `driver` (n,) is the external
    threshold variable, if there is one.
    """

    series: FloatArray
    driver: FloatArray | None
    p: int
    d: int
    start: int

    @classmethod
    def of(cls, data: Observed, p: Any, d: Any, start: int = 0) -> "Expansion":
        """Check the settings."""
        p, d = checks.whole("p", p, 0, MAX_LAG), data.delay(d)
        start = max(start, p, d)
        data.require(start + p + 3, f"a test of order {p}")
        return cls(data.y.values, data.z.values if data.external else None, p, d, start)

    def _lagged(self, values: FloatArray, lag: int) -> FloatArray:
        window = values[..., self.start - lag : values.shape[-1] - lag]
        return np.broadcast_to(window, self.response.shape)

    @property
    def response(self) -> FloatArray:
        """(..., N)."""
        return self.series[..., self.start :]

    @property
    def linear(self) -> FloatArray:
        """(..., N, p + 1): the constant and the lags."""
        lags = (self._lagged(self.series, lag) for lag in range(1, self.p + 1))
        return np.stack([np.ones_like(self.response), *lags], axis=-1)

    @property
    def z(self) -> FloatArray:
        """(..., N, 1): z(t-d)."""
        return self._lagged(self.series if self.driver is None else self.driver, self.d)[..., None]

    def terms(self, *powers: int) -> FloatArray:
        """The regressors times each of these powers of z."""
        # When z is one of the lags, its powers times the constant repeat other terms.
        z, varying = self.z, self.linear[..., int(self.driver is None and self.d <= self.p) :]
        return np.concatenate([varying * math.prod([z] * power) for power in powers], axis=-1)

    def test(
        self,
        name: str,
        added: Callable[["Expansion"], FloatArray],
        form: str,
        draws: Any,
        rng: Seed,
    ) -> TestResult:
        """Test the AR(p) against the terms `added`; by bootstrap unless `draws` is 0."""
        draws, generator = checks.whole("draws", draws, 0, MAX_DRAWS), as_generator(rng)
        if draws and form == "robust":
            raise checks.refuse(
                "draws", draws, "0 with form=robust: resampling assumes one variance"
            )
        terms = added(self)
        result = added_terms_test(name, self.response, self.linear, terms, form)
        if not draws:
            return result
        null = least_squares(self.linear, self.response)
        observed, history = self._unexplained(terms), self.series[: self.start]
        at_once, extreme = max(1, _NUMBERS_AT_ONCE // terms.size), 0
        for done in range(0, draws, at_once):
            shocks = generator.choice(null.residuals, (min(at_once, draws - done), len(terms)))
            paths = Skeleton([null.coef]).paths(history, shocks)
            series = np.hstack([np.tile(history, (len(paths), 1)), paths])
            series = (series - series.mean(axis=1)[:, None]) / series.std(axis=1)[:, None]
            simulated = self._replace(series=series)
            extreme += int((simulated._unexplained(added(simulated)) <= observed).sum())
        return result._replace(name=f"Bootstrap {name}", p_value=(1 + extreme) / (1 + draws))

    def _unexplained(self, terms: FloatArray) -> FloatArray:
        """RSS1 / RSS0 of each series, from cross-products so that all are solved at once."""
        columns = np.concatenate([self.linear, terms, self.response[..., None]], axis=-1)
        gram = columns.swapaxes(-1, -2) @ columns

        def rss(size: int) -> FloatArray:
            inverse = np.linalg.pinv(gram[..., :size, :size], 1e-13, hermitian=True)
            cross = gram[..., :size, -1]
            return gram[..., -1, -1] - np.einsum("...i,...ij,...j", cross, inverse, cross)

        return rss(columns.shape[-1] - 1) / rss(self.p + 1)
