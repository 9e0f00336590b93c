"""A fitted regression with breaks: its intervals, tests and forecasts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.measures import kinds
from simstudy.models.breaks.partitions import (
    Partitions,
)
from simstudy.models.common import concerns
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import forecasts
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.levels import Gaussian
from simstudy.models.common.regression import Regression, least_squares
from simstudy.models.common.series import Seed, future_inputs
from simstudy.models.diagnostics import segment_tests
from simstudy.protocols import LOWER, UPPER, FloatArray


@dataclass(frozen=True, kw_only=True, repr=False)
class BreaksFit(Fit):
    """A regression whose coefficients all change at estimated dates.

    Segments are numbered in time order. Standard errors take the dates as known.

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
        intervals = (
            self.intervals if level is None or level == self.level else self._date_limits(level)
        )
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

    def _last_regression(self, steps: int, exog: ArrayLike | None) -> tuple[Regression, FloatArray]:
        """The last segment's regression, and its regressors at the next steps."""
        last = np.split(self.y, self.breaks)[-1]
        past = self._inputs[-len(last) :]
        # Measured from their last values, inputs that are constant in the segment are exactly 0.
        inputs = np.vstack([past, future_inputs(exog, steps, past.shape[1])]) - past[-1]
        powers = 2 if "trend" in self.regressors else 1  # of time, the last of them the constant
        time = np.vander(np.arange(1.0 - len(last), steps + 1), powers)
        design = np.hstack([time, inputs])
        result, ahead = least_squares(design[:-steps], last), design[-steps:]
        if result.rank < design.shape[1]:
            raise FitError("The last segment's regressors are collinear, so it has no forecast.")
        return result, ahead

    def _joint(self, steps: int, rng: np.random.Generator, exog: ArrayLike | None) -> Gaussian:
        result, ahead = self._last_regression(steps, exog)
        covariance = result.variance * (np.eye(steps) + ahead @ result.inverse_gram @ ahead.T)
        return Gaussian(covariance, len(result.residuals) - result.rank)

    def _date_limits(self, level: float) -> tuple[tuple[int, int], ...]:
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
