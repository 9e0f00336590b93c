"""Tests of the number of regimes that search for the thresholds, and Hansen's conditions."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError, SettingError
from simstudy.models._observed_regimes.lm import MAX_DRAWS
from simstudy.models._observed_regimes.observed import TIE_SHARE, Observed
from simstudy.models._observed_regimes.regimewise import regress
from simstudy.models._observed_regimes.selection import EXACT_FIT, MAX_REGIMES, Candidate
from simstudy.models._observed_regimes.skeleton import MAX_LAG, Skeleton
from simstudy.models.common.fit import TestResult
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed, as_generator
from simstudy.models.threshold.search import EXHAUSTIVE_CUTS, SortedRows, graph_of, smallest_regime
from simstudy.models.threshold.selection import Space, rank, space_of
from simstudy.models.threshold.tiles import one_and_two_regimes
from simstudy.protocols import FloatArray

_POINTS_AT_ONCE = 500_000
#: Fewer series than this are searched faster one by one than side by side.
_FEWEST_SIDE_BY_SIDE = 3


@dataclass(frozen=True)
class BootstrapTest:
    """A test whose null distribution is simulated.

    Attributes
    ----------
    name : str
        The test and its hypotheses.
    statistic, p_value : float
        The statistic of the series, and the share of simulated ones, with it, that are as large.
    rss : tuple of float
        The residual sums of squares of the null and of the alternative.
    rows : int
        The number of points that both were fitted to.
    failed : int
        The number of simulated series that had no statistic.
    draws : ndarray
        The simulated statistics.
    """

    name: str
    statistic: float
    p_value: float
    rss: tuple[float, float]
    rows: int
    failed: int
    draws: FloatArray = field(repr=False)

    def critical_value(self, alpha: float = 0.05) -> float:
        """The value that a share `alpha` of the simulated statistics exceed.

        Parameters
        ----------
        alpha : float
            The level of the test.

        Returns
        -------
        float
            The test rejects if `statistic` is larger.
        """
        return float(np.quantile(self.draws, 1 - checks.number("alpha", alpha, 0, 1)))

    def result(self) -> TestResult:
        """The test in the form that the other tests have.

        Returns
        -------
        TestResult
            The name, the statistic and the p-value.
        """
        return TestResult(self.name, self.statistic, self.p_value)


@with_meanings("linearity test")
def sup_f_test(
    y: ArrayLike,
    *,
    p: int,
    d: int | None = None,
    null: int = 1,
    alternative: int = 2,
    trim: float = 0.15,
    exog: ArrayLike | None = None,
    max_d: int | None = None,
    draws: int = 999,
    rng: Seed = 0,
) -> BootstrapTest:
    """Hansen's (1999) test of `null` against `alternative` regimes of order p.

    The statistic is N (RSS0 - RSS1) / RSS1, with the thresholds searched exhaustively, and the
    delay too if `d` is None. Each of the `draws` series is simulated from the fitted null with
    resampled residuals, from the observed first values, and searched in the same way. An external
    threshold variable is held fixed. The p-value is (1 + draws at least as large) / (1 + draws).

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int
        The order of the autoregression.
    d : int, optional
        The delay of z. None searches up to `max_d`, in each simulated series too.
    null : int
        The number of regimes under the null hypothesis.
    alternative : int
        The larger number under the alternative. With 3 or more, `y` may have at most 10,000 points.
    trim : float
        The least share of the fitted points in each regime. A regime also needs p + 2 points.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    max_d : int, optional
        The largest delay tried: by default the largest order.
    draws : int
        The number of series simulated from the fitted null.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    BootstrapTest
        The ``statistic``, ``p_value``, simulated statistics (``draws``) and
        ``critical_value(alpha)``.

    References
    ----------
    Hansen (1999).

    Examples
    --------
    >>> from simstudy.models import threshold
    >>> y = threshold.simulate(1, 200, coef=[[1.0, 0.6], [-1.0, -0.4]], thresholds=[0.0])
    >>> threshold.sup_f_test(y, p=1, d=1, draws=99).p_value
    0.01
    """
    null = checks.whole("null", null, 1, MAX_REGIMES - 1)
    alternative = checks.whole("alternative", alternative, null + 1, MAX_REGIMES)
    draws, generator = checks.whole("draws", draws, 1, MAX_DRAWS), as_generator(rng)
    p, data = checks.whole("p", p, 0, MAX_LAG), Observed.of(y, exog)
    space = space_of(data, p, d, alternative, trim, max_d=max_d)
    if alternative > 2 and data.n > EXHAUSTIVE_CUTS:
        raise SettingError(
            f"A test against {alternative} regimes takes at most {EXHAUSTIVE_CUTS:,} points, and "
            f"y has {data.n:,}: use part of the series, or alternative=2."
        )
    larger = rank(space, "aic")[0]
    nested = replace(space, plans=(space.plans[0][:null],), fewest=null)
    smaller = rank(nested, "aic")[0]
    _require_noise(data, larger)
    statistic = larger.rows * (smaller.rss / larger.rss - 1)

    model = regress(data, smaller.orders, smaller.d, smaller.thresholds, space.start)
    simulated = []
    at_once = max(1, _POINTS_AT_ONCE // data.n)
    for done in range(0, draws, at_once):
        picks = generator.integers(larger.rows, size=(min(at_once, draws - done), larger.rows))
        series = _resample(data, model.skeleton, model.residuals[picks])
        least = _least_rss(data, space, series)
        usable = np.isfinite(least[:, [null, alternative]]).all(axis=1)
        least = least[usable & (least[:, alternative] > 0)]
        simulated.append(larger.rows * (least[:, null] / least[:, alternative] - 1))
    values = np.concatenate(simulated)
    if 2 * len(values) < draws:
        raise FitError(
            "Most series simulated from the null model cannot be fitted, as when it is explosive: "
            "difference the series or take its logarithm."
        )
    return BootstrapTest(
        name=f"Bootstrap sup-F, {null} against {alternative} regimes",
        statistic=statistic,
        p_value=(1 + int((values >= statistic).sum())) / (1 + len(values)),
        rss=(smaller.rss, larger.rss),
        rows=larger.rows,
        failed=draws - len(values),
        draws=values,
    )


def _require_noise(data: Observed, model: Candidate) -> None:
    if model.rss <= 2 * EXACT_FIT * model.rows * data.y.scale**2:
        raise FitError("The series is fitted exactly, so there is no noise to test against.")


def _resample(data: Observed, skeleton: Skeleton, shocks: FloatArray) -> FloatArray:
    """Series (R, n) from the observed first values, in the data's standardised units."""
    start = data.n - shocks.shape[1]
    series = np.empty((len(shocks), data.n))
    series[:, :start] = data.y.raw[:start]
    z = data.z.raw[data.window(skeleton.d, start)]
    series[:, start:] = skeleton.paths(data.y.raw[:start], shocks, z)
    with np.errstate(over="ignore"):
        return (series - data.y.centre) / data.y.scale


def _least_rss(data: Observed, space: Space, series: FloatArray) -> FloatArray:
    """(R, regimes + 1): column m is each series' least RSS with m regimes, over all delays."""
    graph = graph_of(space.plans)
    minimum = smallest_regime(data.n - space.start, space.trim, graph.p)
    tolerance = data.z.tolerance if data.external else TIE_SHARE
    drivers = np.broadcast_to(data.z.raw, series.shape) if data.external else series
    least = np.full((len(series), len(graph.depth)), np.inf)
    for d in space.delays:
        z = np.array(drivers[:, data.window(d, space.start)], order="C")
        if graph.depth[-1] == 2 and len(series) >= _FEWEST_SIDE_BY_SIDE:
            found = one_and_two_regimes(series, z, tolerance, minimum, graph.p)
        else:
            each = (
                SortedRows(y, own, tolerance, minimum) for y, own in zip(series, z, strict=True)
            )
            found = np.array([rows.least_rss(graph)[1:] for rows in each])
        least[:, 1:] = np.minimum(least[:, 1:], found)
    return least


@with_meanings("linearity test")
def lr_test(
    y: ArrayLike,
    *,
    p: int,
    d: int = 1,
    threshold: float | None = None,
    trim: float = 0.15,
    exog: ArrayLike | None = None,
    draws: int = 999,
    rng: Seed = 0,
) -> TestResult:
    """The likelihood ratio N ln(RSS0 / RSS1) of an AR(p) against two regimes.

    It is chi-square(p + 1) only for a `threshold` chosen without looking at the data. A searched
    threshold does not exist under the null, so the p-value is then that of `sup_f_test`, whose
    statistic is an increasing function of this one.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int
        The order of the autoregression.
    d : int
        The delay of z: from 1, or from 0 with `exog`.
    threshold : float, optional
        A threshold fixed in advance. None searches for it and bootstraps the p-value.
    trim : float
        The least share of the fitted points in each regime. A regime also needs p + 2 points.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    draws : int
        The number of series simulated from the fitted null.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    TestResult
        A small p-value is evidence against linearity.

    References
    ----------
    Hansen (1999), for the bootstrap.
    """
    if threshold is None:
        test = sup_f_test(y, p=p, d=d, trim=trim, exog=exog, draws=draws, rng=rng)
        statistic = test.rows * math.log(test.rss[0] / test.rss[1])
        return TestResult("Bootstrap LR, linear against threshold", statistic, test.p_value)
    from scipy.special import chdtrc

    p, data = checks.whole("p", p, 0, MAX_LAG), Observed.of(y, exog)
    space = space_of(data, p, data.delay(d), 2, trim, checks.number("threshold", threshold))
    split = rank(space, "aic")[0]
    linear = rank(replace(space, plans=(((p,),),), fewest=1, thresholds=None), "aic")[0]
    _require_noise(data, split)
    statistic = max(split.rows * math.log(linear.rss / split.rss), 0.0)
    name = "LR, linear against a given threshold"
    return TestResult(name, statistic, float(chdtrc(p + 1, statistic)), p + 1)


class HansenConditions(NamedTuple):
    """Conditions on a two-regime SETAR, after Hansen (1997) as Cavarga (2020, 3.1) states them.

    Attributes
    ----------
    jump : bool
        The constant and the term in y(t-d) together jump at the threshold.
    slopes_differ : bool
        The coefficient of every other lag differs between the regimes.
    contracting : bool
        In each regime the absolute lag coefficients sum to less than 1, which is sufficient for
        ergodicity but far from necessary.
    """

    jump: bool
    slopes_differ: bool
    contracting: bool


def hansen_conditions(skeleton: Skeleton) -> HansenConditions:
    """Check the coefficients of a two-regime SETAR, such as ``fit(y).skeleton``.

    Parameters
    ----------
    skeleton : Skeleton
        A self-exciting model with two regimes.

    Returns
    -------
    HansenConditions
        The flags ``jump``, ``slopes_differ`` and ``contracting``.

    References
    ----------
    Hansen (1997), as stated by Cavarga (2020), section 3.1.
    """
    if not isinstance(skeleton, Skeleton):
        raise checks.refuse("skeleton", skeleton, "a Skeleton, such as a fit's .skeleton")
    if skeleton.regimes != 2 or skeleton.transition != "step" or skeleton.external:
        raise SettingError("Hansen's conditions are for a self-exciting model with two regimes.")
    coef = np.zeros((2, skeleton.memory + 1))
    coef[:, : skeleton.p + 1] = skeleton.coef
    low, high = coef[:, 0] + coef[:, skeleton.d] * skeleton.thresholds[0]
    others = [lag for lag in range(1, skeleton.p + 1) if lag != skeleton.d]
    return HansenConditions(
        jump=not math.isclose(low, high, rel_tol=1e-12, abs_tol=skeleton.tolerance),
        slopes_differ=bool((np.abs(coef[0, others] - coef[1, others]) > 1e-12).all()),
        contracting=bool((np.abs(coef[:, 1:]).sum(axis=1) < 1).all()),
    )
