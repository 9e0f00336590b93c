"""A regression whose coefficients all change at estimated break dates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.measures import kinds
from simstudy.models.breaks.dates import date_intervals
from simstudy.models.breaks.partitions import (
    EXACT,
    Partitions,
    most_breaks,
    search_design,
    shortest_segment,
)
from simstudy.models.common import concerns
from simstudy.models.common.concerns import Concern
from simstudy.models.common.design import regressors
from simstudy.models.common.entry import fits_series, forecasts
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.levels import Gaussian
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import Regression, criterion, gaussian_loglik, least_squares
from simstudy.models.common.series import Seed, as_inputs, as_series, future_inputs
from simstudy.models.diagnostics import segment_tests
from simstudy.protocols import LOWER, UPPER, FloatArray, Status


@dataclass(frozen=True, kw_only=True, repr=False)
class BreaksFit(Fit):
    """Segments are numbered in time order. Standard errors take the dates as known.

    Attributes
    ----------
    breaks : tuple of int
        The last position, from 1, of each segment but the final one.
    intervals : tuple of (int, int)
        Each date's confidence limits.
    level : float
        The probability of those intervals.
    path : Partitions
        The best partition, RSS and BIC for every number of breaks that was searched.
    regressors : tuple of str
        The names of one segment's coefficients.
    """

    breaks: tuple[int, ...]
    intervals: tuple[tuple[int, int], ...]
    level: float
    path: Partitions = field(repr=False)
    regressors: tuple[str, ...]
    _inputs: FloatArray = field(repr=False)
    _intervals_at: Callable[[float], tuple[tuple[int, int], ...]] = field(repr=False)

    kind = kinds.BREAKS
    _is_linear = True

    def details(self) -> dict[str, Any]:
        return {
            **self._break_details(self.breaks),
            "break_intervals": [list(limits) for limits in self.intervals],
            "min_size": self.path.min_size,
            "rss_path": self.path.rss.tolist(),
            "bic_path": self.path.bic.tolist(),
        }

    def tests(self) -> list[TestResult]:
        """Test each segment's residuals, as `diagnostics.segment_tests` does.

        Returns
        -------
        list of TestResult
            All but the test of the mean, which the constant makes zero. Empty with no break or an
            exact fit.
        """
        if not self.breaks or self.loglik is None:
            return []
        results = segment_tests(np.split(self.residuals, self.breaks))
        return [result for result in results if not result.name.startswith("Zero mean")]

    def estimates(self, level: float | None = None) -> dict[str, Any]:
        """Give the fit in the form that a study scores.

        Parameters
        ----------
        level : float, optional
            The probability of the dates' intervals: by default the fit's.

        Returns
        -------
        dict
            The estimates of any fit, with ``n_breaks`` and ``break1``, ... and their limits.
        """
        intervals = self.intervals if level in (None, self.level) else self._date_limits(level)
        values = {**super().estimates(), "n_breaks": len(self.breaks)}
        for k, (date, (lower, upper)) in enumerate(zip(self.breaks, intervals, strict=True), 1):
            values |= {f"break{k}": date, f"break{k}{LOWER}": lower, f"break{k}{UPPER}": upper}
        return values

    @forecasts
    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """Extend the last segment's regression, assuming no further break.

        Parameters
        ----------
        steps : int
            The number of values to forecast.
        level : float
            The probability of the intervals.
        rng : int or Generator
            Unused: nothing is simulated.
        exog : array_like, optional
            The regressors' future values, if the fit has any.

        Returns
        -------
        Forecast
            Means, standard errors and Student's t prediction intervals.
        """
        steps, level = check_horizon(steps, level)
        result, ahead = self._last_regression(steps, exog)
        se = np.sqrt(result.variance * (1 + (ahead @ result.inverse_gram * ahead).sum(axis=1)))
        return Forecast.student(ahead @ result.coef, se, len(result.residuals) - result.rank, level)

    def _last_regression(self, steps: int, exog: Any) -> tuple[Regression, FloatArray]:
        """The last segment's regression, and its regressors at the next steps."""
        last = np.split(self.y, self.breaks)[-1]
        past = self._inputs[-len(last) :]
        # Measured from their last values, inputs that are constant in the segment are exactly 0.
        inputs = np.vstack([past, future_inputs(exog, steps, past.shape[1])]) - past[-1]
        time = np.vander(np.arange(1.0 - len(last), steps + 1), 1 + ("trend" in self.regressors))
        design = np.hstack([time, inputs])
        result, ahead = least_squares(design[:-steps], last), design[-steps:]
        if result.rank < design.shape[1]:
            raise FitError("The last segment's regressors are collinear, so it has no forecast.")
        return result, ahead

    def _joint(self, steps: int, rng: np.random.Generator, exog: Any) -> Gaussian:
        result, ahead = self._last_regression(steps, exog)
        covariance = result.variance * (np.eye(steps) + ahead @ result.inverse_gram @ ahead.T)
        return Gaussian(covariance, len(result.residuals) - result.rank)

    def _date_limits(self, level: Any) -> tuple[tuple[int, int], ...]:
        return self._intervals_at(checks.number("level", level, 0, 1))

    def _limits(self, level: float) -> dict[str, tuple[float, float]]:
        dates = {f"break{k}": limits for k, limits in enumerate(self._date_limits(level), 1)}
        return {**super()._limits(level), **dates}

    def _concerns(self) -> list[Concern]:
        if self.loglik is None:
            return []
        found = _dependence(self.residuals)
        if concerns.no_noise(np.split(self.residuals, self.breaks)[-1], self.y):
            text = "The last segment is fitted exactly, so a forecast's interval has no width."
            found.append(Concern("no_noise", text))
        return found


def _dependence(residuals: FloatArray) -> list[Concern]:
    correlation = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
    if correlation * math.sqrt(len(residuals)) < 2:
        return []
    text = (
        f"The residuals are autocorrelated ({correlation:.2f} at lag 1). BIC then finds too many "
        "breaks, and the intervals and standard errors are too narrow: consider model=bpbf."
    )
    return [Concern("standard_errors", text)]


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    trend: bool = False,
    min_fraction: float = 0.15,
    n_breaks: int | None = None,
    max_breaks: int | None = None,
    exog: ArrayLike | None = None,
    level: float = 0.95,
) -> BreaksFit:
    """Find the dates at which all coefficients of a regression change, by exact least squares.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    trend : bool
        Whether to regress on time as well as a constant.
    min_fraction : float
        The shortest segment is floor(`min_fraction` n) points, and at least one more than the
        regressors.
    n_breaks : int, optional
        The number of breaks; None chooses it by BIC. The search stops there unless `max_breaks` is
        larger.
    max_breaks : int, optional
        The most breaks searched: by default as many as fit, up to 20.
    exog : array_like, optional
        Further regressors, (n,) or (n, k).
    level : float
        The probability of the dates' intervals.

    Returns
    -------
    BreaksFit
        The dates with their intervals, and each segment's coefficients: ``const_0``, ``trend_0``,
        ``beta1_0``, ...

    References
    ----------
    Bai and Perron's dynamic programme, as in R's strucchange; Bai (1997) for the intervals.

    Examples
    --------
    >>> from simstudy.models import breaks
    >>> y = breaks.simulate(1, 300, levels=[0, 8, 2], breaks=[90, 210])
    >>> breaks.fit(y).breaks
    (90, 210)
    """
    y = as_series(y, 3, needed_for="a search for breaks")
    level = checks.number("level", level, 0, 1)
    design = regressors(len(y), trend, exog)
    n, k = design.scaled.shape
    shortest = shortest_segment(n, k, min_fraction)
    most = most_breaks(n, shortest, max_breaks)
    if n_breaks is not None:
        n_breaks, room = checks.whole("n_breaks", n_breaks), most_breaks(n, shortest, n)
        if n_breaks > room:
            accepted = (
                f"at most {room}, since {n} points are cut into segments of {shortest} or more"
            )
            raise checks.refuse("n_breaks", n_breaks, accepted + " (see min_fraction)")
        most = n_breaks if max_breaks is None else max(most, n_breaks)
    path = search_design(y, design, shortest, most)
    count = int(path.bic.argmin()) if n_breaks is None else n_breaks
    breaks, centre = path.breaks[count], float(y.mean())
    designs = np.split(design.scaled, breaks)
    fits = list(map(least_squares, designs, np.split(y - centre, breaks)))
    rss = sum(part.rss for part in fits)
    variance = rss / (n - sum(part.rank for part in fits))
    params: dict[str, float] = {}
    se: dict[str, float] = {}
    notes, status = [], Status.OK
    for segment, part in enumerate(fits):
        names = [f"{name}_{segment}" for name in design.names]
        coef = design.transform @ part.coef
        coef[0] += centre
        params |= dict(zip(names, coef.tolist(), strict=True))
        if part.rank == k:
            spread = np.diag(design.transform @ part.inverse_gram @ design.transform.T)
            se |= dict(zip(names, np.sqrt(variance * spread).tolist(), strict=True))
        else:
            status = Status.SINGULAR
            notes.append(
                f"The regressors are collinear within segment {segment}. The dates hold, but that "
                "segment's coefficients are one solution of many."
            )
    residuals = np.concatenate([part.residuals for part in fits])
    exact = rss <= EXACT * n * y.var()
    loglik = None if exact else gaussian_loglik(rss, n)
    if exact:
        notes.append("The fit is exact, so it has no likelihood.")
    if shortest > min_fraction * n + 1e-9:
        notes.append(
            f"The shortest segment was raised to {shortest} points, to fit its regression."
        )
    if n_breaks is None and count == most > 0:
        notes.append(f"BIC chose the most breaks allowed, {most}: see min_fraction and max_breaks.")
    return BreaksFit(
        model=f"Regression on {', '.join(design.names)} with {count} break{'s' * (count != 1)}",
        y=y,
        params={**params, "sigma2": variance},
        se=se,
        residuals=residuals,
        states=np.repeat(np.arange(count + 1), [len(part) for part in designs]),
        status=status,
        loglik=loglik,
        rss=rss,
        aic=None if loglik is None else criterion("aic", loglik, (k + 1) * (count + 1), n),
        bic=None if exact else float(path.bic[count]),
        notes=tuple(notes),
        breaks=breaks,
        intervals=date_intervals(designs, fits, level),
        level=level,
        path=path,
        regressors=design.names,
        _intervals_at=partial(date_intervals, designs, fits),
        _inputs=as_inputs(exog, n),
    )
