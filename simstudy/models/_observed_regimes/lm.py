"""Lagrange multiplier tests by auxiliary regression."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import DataError, FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.selection import EXACT_FIT
from simstudy.models._observed_regimes.skeleton import MAX_LAG, Skeleton
from simstudy.models.common.fit import TestResult
from simstudy.models.common.regression import least_squares
from simstudy.models.common.scaling import standardise
from simstudy.models.common.series import Seed, as_generator
from simstudy.protocols import FloatArray

FORMS = ("F", "chi2", "robust")
MAX_DRAWS = 1_000_000
_NUMBERS_AT_ONCE = 500_000
#: A regressor of which the earlier ones leave less than this share repeats them.
_REPEATS = 1e-12

#: Regressors, each (N,), or (R, N) if it differs between R series.
Columns = list[FloatArray]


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
    def of(cls, data: Observed, p: int, d: int, start: int = 0) -> "Expansion":
        """Check the settings."""
        p, d = checks.whole("p", p, 0, MAX_LAG), data.delay(d)
        start = max(start, p, d)
        data.require(start + p + 3, f"a test of order {p}")
        return cls(data.y.values, data.z.values if data.external else None, p, d, start)

    def _lagged(self, values: FloatArray, lag: int) -> FloatArray:
        return values[..., self.start - lag : values.shape[-1] - lag]

    @property
    def response(self) -> FloatArray:
        """(..., N)."""
        return self.series[..., self.start :]

    @property
    def linear(self) -> Columns:
        """The constant and the lags."""
        lags = [self._lagged(self.series, lag) for lag in range(1, self.p + 1)]
        return [np.ones(self.response.shape[-1]), *lags]

    def power(self, exponent: int) -> FloatArray:
        """z(t-d) to a power, from 1."""
        z = result = self._lagged(self.series if self.driver is None else self.driver, self.d)
        for _ in range(exponent - 1):  # Products are many times as fast as `**`.
            result = result * z
        return result

    def terms(self, *exponents: int) -> Columns:
        """The regressors times each of these powers of z."""
        # When z is one of the lags, its powers times the constant repeat other terms.
        is_lag = self.driver is None and self.d <= self.p
        regressors = self.linear[1:] if is_lag else self.linear
        return [column * power for power in map(self.power, exponents) for column in regressors]

    def test(
        self, name: str, added: Callable[["Expansion"], Columns], form: str, draws: int, rng: Seed
    ) -> TestResult:
        """Test the AR(p) against the terms `added`; by bootstrap unless `draws` is 0."""
        draws, generator = checks.whole("draws", draws, 0, MAX_DRAWS), as_generator(rng)
        if draws and form == "robust":
            raise checks.refuse(
                "draws", draws, "0 with form=robust: resampling assumes one variance"
            )
        linear, terms = np.column_stack(self.linear), np.column_stack(added(self))
        result = added_terms_test(name, self.response, linear, terms, form)
        if not draws:
            return result
        null = least_squares(linear, self.response)
        model, history = Skeleton([null.coef], d=0), self.series[: self.start]
        observed = self._replace(series=self.series[None])._unexplained(added)
        at_once, milder = max(1, _NUMBERS_AT_ONCE // terms.size), 0
        for done in range(0, draws, at_once):
            shocks = generator.choice(null.residuals, (min(at_once, draws - done), len(terms)))
            series = np.empty((len(shocks), len(self.series)))
            series[:, : self.start], series[:, self.start :] = history, model.paths(history, shocks)
            simulated = self._replace(series=standardise(series).values)
            # A series without a statistic (NaN) is not milder, so it counts against rejecting.
            milder += int((simulated._unexplained(added) > observed).sum())
        p_value = (1 + draws - milder) / (1 + draws)
        return result._replace(name=f"Bootstrap {name}", p_value=p_value)

    def _unexplained(self, added: Callable[["Expansion"], Columns]) -> FloatArray:
        """RSS1 / RSS0 of each of R series, by eliminating all their cross-products at once."""
        columns = [*self.linear, *added(self), self.response]
        stacked = np.empty((len(self.series), len(columns), self.response.shape[1]))
        for j, column in enumerate(columns):
            stacked[:, j] = column
        gram = (stacked @ stacked.swapaxes(1, 2)).transpose(1, 2, 0).copy()
        floors, rss = _REPEATS * gram.diagonal().T, []
        for floor in floors[:-1]:
            pivot = np.where(gram[0, 0] > floor, gram[0, 0], np.inf)
            gram = gram[1:, 1:] - gram[1:, :1] * (gram[0, 1:] / pivot)
            rss.append(gram[-1, -1])
        return rss[-1] / rss[self.p]
