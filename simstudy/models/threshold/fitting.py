"""Fitting SETAR and TAR models by exact conditional least squares."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.measures import kinds
from simstudy.models._observed_regimes.fields import shared_fields
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.regimewise import regress
from simstudy.models._observed_regimes.result import METHODS, RegimeFit
from simstudy.models._observed_regimes.selection import EXACT_FIT, Candidate
from simstudy.models.common.aliases import Numbers, Orders
from simstudy.models.common.entry import fits_series
from simstudy.models.common.fit import TestResult
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.threshold.linearity import hansen_conditions, sup_f_test
from simstudy.models.threshold.lm import lm_test
from simstudy.models.threshold.search import EXHAUSTIVE_CUTS
from simstudy.models.threshold.selection import Space, rank, space_of
from simstudy.protocols import LOWER, UPPER, FloatArray

#: The longest series for which `tests` runs a bootstrap against two and against three regimes.
_BOOTSTRAP_POINTS = {2: 20_000, 3: 1_000}


class ThresholdSet(NamedTuple):
    """The confidence set of one threshold, with the others held at their estimates.

    Attributes
    ----------
    candidates : ndarray
        Each admissible threshold.
    rss, lr : ndarray
        The model's RSS at each, and N (RSS - least RSS) / least RSS.
    critical : float
        The set holds the candidates whose `lr` is at most this; it may have gaps.
    lower, upper : float
        The interval that spans the set. A threshold anywhere short of the next observed value gives
        the same regimes, so `upper` is that value.
    """

    candidates: FloatArray
    rss: FloatArray
    lr: FloatArray
    critical: float
    lower: float
    upper: float

    @property
    def accepted(self) -> FloatArray:
        """The candidates in the set."""
        return self.candidates[self.lr <= self.critical]


@dataclass(frozen=True, kw_only=True, repr=False)
class ThresholdFit(RegimeFit):
    """A fitted SETAR or TAR. Regime 0 is z(t-d) <= ``threshold1``; the others follow upwards.

    Beside the attributes of every fit, it has `regimes`, `thresholds`, `counts`, `p` and `d`, and:

    Attributes
    ----------
    skeleton : Skeleton
        The conditional mean, with the coefficients as an array.
    covariance : ndarray
        The covariance of the estimates named in `se`, in that order.
    candidates : tuple of Candidate
        The models compared, best first, on their common sample; empty if there was only one.
    """

    _space: Space = field(repr=False)
    _delays: tuple[int, ...] = field(repr=False)

    kind = kinds.THRESHOLD

    def threshold_sets(self, level: float = 0.95) -> list[ThresholdSet]:
        """A confidence set for each searched threshold, by inverting the likelihood ratio.

        The critical value is Hansen's (1997), -2 ln(1 - sqrt(level)). It assumes one error
        variance and a mean that jumps at the threshold, and is conservative for a large jump.

        Parameters
        ----------
        level : float
            The probability of the intervals.

        Returns
        -------
        list of ThresholdSet
            One for each threshold, with the others held at their estimates; empty if none was
            searched. ``lower`` and ``upper`` span the ``accepted`` values, and ``candidates``,
            ``rss`` and ``lr`` are the whole profile.
        """
        critical = -2 * math.log(1 - math.sqrt(checks.number("level", level, 0, 1)))
        if self._space.thresholds is not None or self.regimes == 1:
            return []
        rows = self._space.rows(self.d)
        z, variance = rows.z[rows.rank], self._data.y.scale**2
        edges = [0, *np.cumsum(self.counts).tolist()]
        least = max(self.rss, EXACT_FIT * len(z) * variance)
        sets = []
        for j in range(self.regimes - 1):
            cuts, pair = rows.profile(edges[j], edges[j + 2], self.skeleton.orders[j : j + 2])
            excess = (pair - pair[cuts == edges[j + 1]]) * variance
            lr = len(z) * excess / least
            inside = cuts[lr <= critical]
            lower, upper = float(z[inside[0] - 1]), float(z[inside[-1]])
            sets.append(ThresholdSet(z[cuts - 1], self.rss + excess, lr, critical, lower, upper))
        return sets

    def details(self) -> dict[str, Any]:
        details = super().details()
        if sets := self.threshold_sets():
            details["threshold_intervals_95"] = [[found.lower, found.upper] for found in sets]
        if self.regimes == 2 and not self.skeleton.external:
            details["hansen_conditions"] = hansen_conditions(self.skeleton)._asdict()
        return details

    def estimates(self, level: float = 0.95) -> dict[str, Any]:
        values = super().estimates(level)
        for j, found in enumerate(self.threshold_sets(level), 1):
            values[f"threshold{j}{LOWER}"] = found.lower
            values[f"threshold{j}{UPPER}"] = found.upper
        return values

    def _limits(self, level: float) -> dict[str, tuple[float, float]]:
        sets = enumerate(self.threshold_sets(level), 1)
        return super()._limits(level) | {f"threshold{j}": (s.lower, s.upper) for j, s in sets}

    def tests(self) -> list[TestResult]:
        """Test linearity, two against three regimes if there are three, and the residuals.

        The sup-F bootstrap has 499 draws and repeats any search over the delay. It is run against
        two regimes up to 20,000 points, and against three up to 1,000.

        Returns
        -------
        list of TestResult
            The tests that the series is long and varied enough for.
        """
        searched = len(self._delays) > 1

        def bootstrap(null: int) -> TestResult:
            return sup_f_test(
                self.y,
                p=self.p,
                d=None if searched else self._test_delay,
                max_d=self._delays[-1] if searched else None,
                null=null,
                alternative=null + 1,
                trim=self._space.trim,
                exog=self.exog,
                draws=499,
            ).result()

        tests = [lambda: lm_test(self.y, p=self.p, d=self._test_delay, exog=self.exog)]
        if self.n <= _BOOTSTRAP_POINTS[2]:
            tests.append(lambda: bootstrap(1))
        if self.regimes == 3 and self.n <= _BOOTSTRAP_POINTS[3] and 3 * self._space.trim <= 1:
            tests.append(lambda: bootstrap(2))
        return self._with_residual_tests(*tests)

    def _gradient(self) -> FloatArray:
        # The thresholds converge at rate n, so they count as known.
        design, _ = self._data.rows(self.p, self._start)
        return np.hstack(
            [
                design[:, : order + 1] * (self.states == regime)[:, None]
                for regime, order in enumerate(self.skeleton.orders)
            ]
        )


@with_meanings("threshold")
@fits_series
def fit(
    y: ArrayLike,
    *,
    p: Orders | None = None,
    d: int | None = None,
    regimes: int | None = 2,
    trim: float = 0.15,
    exog: ArrayLike | None = None,
    thresholds: Numbers | None = None,
    criterion: str = "bic",
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    same_order: bool = True,
    robust: bool = False,
    forecast_method: str = "bootstrap",
) -> ThresholdFit:
    """Fit a SETAR, or with `exog` a TAR, by least squares over every admissible threshold.

    y(t) = const_j + phi1_j y(t-1) + ... + e(t) when c_j < z(t-d) <= c_(j+1). A threshold is
    reported as the largest observed z of the regime below it. Models are compared on the points
    that all of them can predict, and the winner is refitted on every point that has its lags.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int or list of int, optional
        The order, from 0 to 100, or one for each regime. None selects from 1 to `max_p`.
    d : int, optional
        The delay of z: from 1, or from 0 with `exog`. None selects up to `max_d`.
    regimes : int, optional
        The number of regimes, from 1 to 50. None selects from 1 to `max_regimes`.
    trim : float
        The least share of the fitted points in each regime. A regime also needs p + 2 points.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    thresholds : list of float, optional
        Fixed, increasing thresholds in place of the search. `trim` does not apply to them.
    criterion : {"bic", "aic", "aicc"}
        What selection minimises.
    max_p : int, optional
        The largest order tried: by default 5, or n / 20 below 100 points.
    max_d : int, optional
        The largest delay tried: by default the largest order.
    max_regimes : int
        The most regimes tried.
    same_order : bool
        Whether selection gives all regimes one order.
    robust : bool
        Whether standard errors are White's (HC1 in each regime), which allow for
        heteroskedasticity.
    forecast_method : {"bootstrap", "monte_carlo", "skeleton"}
        The default `method` of the fit's forecasts.

    Returns
    -------
    ThresholdFit
        The model, with parameters ``const_0``, ``phi1_0``, ..., ``threshold1``, ... and ``sigma2``.

    References
    ----------
    Hansen (1997), for conditional least squares and inference on the threshold.

    Examples
    --------
    >>> from simstudy.models import threshold
    >>> y = threshold.simulate(1, 400, coef=[[1.0, 0.6], [-1.0, -0.4]], thresholds=[0.0], d=2)
    >>> threshold.fit(y).model
    'SETAR(2; 1, 1), delay 2'
    """
    criterion = checks.choice("criterion", criterion, CRITERIA)
    forecast_method = checks.choice("forecast_method", forecast_method, METHODS)
    robust, data = checks.flag("robust", robust), Observed.of(y, exog)
    tried = space_of(data, p, d, regimes, trim, thresholds, max_p, max_d, max_regimes, same_order)
    candidates = rank(tried, criterion)
    best, space = _refit(tried, candidates[0])
    model = regress(data, best.orders, best.d, best.thresholds, space.start, robust)
    params = model.skeleton.parameters()
    orders = ", ".join(map(str, best.orders))
    name = f"{'TAR' if data.external else 'SETAR'}({best.regimes}; {orders}), delay {best.d}"
    notes = _notes(space, best)
    return ThresholdFit(
        model=name if best.regimes > 1 else f"AR({orders})",
        params={**params, "sigma2": model.sigma2},
        se=dict(zip(params, np.sqrt(model.covariance.diagonal()).tolist(), strict=False)),
        states=model.states,
        covariance=model.covariance,
        forecast_method=forecast_method,
        _space=space,
        _delays=tried.delays,
        **shared_fields(data, model.skeleton, model.residuals, candidates, criterion, notes),
    )


def _refit(tried: Space, winner: Candidate) -> tuple[Candidate, Space]:
    """The winner, searched again on all the points it can predict, and the space it came from."""
    if max(*winner.orders, winner.d) == tried.start and max(winner.orders) == tried.p:
        return winner, tried
    plan = tuple((order,) for order in winner.orders)
    space = replace(tried, plans=(plan,), fewest=winner.regimes, delays=(winner.d,))
    try:
        return rank(space, "bic")[0], space
    except FitError:
        # With heavy ties, the extra points can push the only split outside the trimming.
        return winner, tried


def _notes(space: Space, best: Candidate) -> list[str]:
    notes: list[str] = []
    if best.regimes == 1:
        return notes
    if space.thresholds is None:
        rows = space.rows(best.d)
        if {rows.threshold(rows.cuts[1]), rows.threshold(rows.cuts[-2])} & set(best.thresholds):
            notes.append(
                "A threshold is the most extreme that trim allows: try a smaller trim, or fewer "
                "regimes."
            )
        if not rows.exhaustive(best.regimes):
            notes.append(
                f"With over {EXHAUSTIVE_CUTS:,} candidates, the thresholds come from a grid that "
                "was refined to every observed value near its optimum, not from all combinations."
            )
    return notes
