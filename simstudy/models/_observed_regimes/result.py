"""What threshold and smooth-transition fits share: forecasts and tests of the residuals."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError, FitError
from simstudy.models._observed_regimes.equilibria import Equilibrium
from simstudy.models._observed_regimes.futures import future_driver, is_unstable, refuse_overflow
from simstudy.models._observed_regimes.lm import Expansion, added_terms_test
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.selection import Candidate
from simstudy.models._observed_regimes.skeleton import MAX_LAG, Skeleton
from simstudy.models.common import concerns
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import forecasts
from simstudy.models.common.evaluation import Evaluation
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.gate import admit, future_inputs_by_label, future_rows
from simstudy.models.common.series import Seed, as_generator
from simstudy.protocols import FloatArray, IntArray
from simstudy.timeline import is_labelled

METHODS = ("bootstrap", "monte_carlo", "skeleton")
MAX_SIMULATED = 20_000_000


@dataclass(frozen=True, kw_only=True, repr=False)
class RegimeFit(Fit):
    """A fitted autoregression whose regime depends on an observed variable.

    Attributes
    ----------
    states : ndarray
        The regime, from 0, of each point that has a residual.
    rss : float
        The residual sum of squares.
    skeleton : Skeleton
        The conditional mean, with the coefficients as an array.
    covariance : ndarray
        The covariance of the estimates named in `se`, in that order.
    candidates : tuple of Candidate
        The models compared, best first, on their common sample; empty if there was only one.
    forecast_method : {"bootstrap", "monte_carlo", "skeleton"}
        The default `method` of the fit's forecasts.
    """

    states: IntArray = field(repr=False)
    rss: float
    skeleton: Skeleton = field(repr=False)
    covariance: FloatArray = field(repr=False)
    candidates: tuple[Candidate, ...] = field(repr=False)
    forecast_method: str = field(repr=False)
    _data: Observed = field(repr=False)

    kind: ClassVar[str]

    @property
    def p(self) -> int:
        """The largest order; ``skeleton.orders`` has each regime's."""
        return self.skeleton.p

    @property
    def d(self) -> int:
        """The delay; 0 for a linear model."""
        return self.skeleton.d

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return self.skeleton.regimes

    @property
    def thresholds(self) -> FloatArray:
        """(regimes - 1,), increasing."""
        return self.skeleton.thresholds

    @property
    def counts(self) -> IntArray:
        """The number of fitted points in each regime."""
        return np.bincount(self.states, minlength=self.regimes)

    @property
    def fitted(self) -> FloatArray:
        """The one-step means of the points that have a residual."""
        return self.y[self._start :] - self.residuals

    @property
    def exog(self) -> FloatArray | None:
        """The external threshold variable, if there is one."""
        return self._data.z.raw if self._data.external else None

    @property
    def _start(self) -> int:
        return self.n - len(self.residuals)

    def equilibria(self) -> list[Equilibrium]:
        """The fixed points of the skeleton.

        Returns
        -------
        list of Equilibrium
            The ``value``, ``regime`` and local stability (``stable``) of each, in increasing order.
        """
        return self.skeleton.equilibria()

    def details(self) -> dict[str, Any]:
        return {
            "regimes": self.regimes,
            "orders": list(self.skeleton.orders),
            **({"delay": self.d} if self.regimes > 1 else {}),
            "thresholds": self.thresholds.tolist(),
            "regime_counts": self.counts.tolist(),
            "equilibria": [point._asdict() for point in self.equilibria()],
        }

    @forecasts
    def forecast(
        self,
        steps: int = 1,
        *,
        level: float = 0.95,
        rng: Seed = 0,
        exog: ArrayLike | None = None,
        method: str | None = None,
        paths: int | None = None,
    ) -> Forecast:
        """Forecast the values after the series, taking the estimates as known.

        Parameters
        ----------
        steps : int
            The number of values to forecast.
        level : float
            The probability of the intervals.
        rng : int or Generator
            A seed or a generator.
        exog : array_like, optional
            The values of an external threshold variable after the series. Left out, they are
            simulated from a linear autoregression fitted to it.
        method : {"bootstrap", "monte_carlo", "skeleton"}, optional
            ``bootstrap`` averages paths with resampled residuals, scaled to the variance
            ``sigma2``, and ``monte_carlo`` paths with normal errors. ``skeleton`` iterates without
            noise, which is biased once the regime is uncertain; its interval is that of
            ``monte_carlo``. By default `forecast_method`.
        paths : int, optional
            The number of simulated paths: by default 10,000, or fewer beyond 2,000 steps. At most
            20 million values are simulated.

        Returns
        -------
        Forecast
            Means, standard errors and the paths' quantiles. The one-step mean is exact.
        """
        steps, level = check_horizon(steps, level)
        method = checks.choice("method", method or self.forecast_method, METHODS)
        futures, shocks = self._simulate(steps, paths, method, exog, as_generator(rng))
        # A step's own shock has mean zero, so leaving it out only removes simulation error: the
        # one-step mean is exact.
        mean = (futures - shocks).mean(axis=0)
        if method == "skeleton":
            z = future_driver(self._data, self.skeleton, steps, exog, 1, None)
            mean = self.skeleton.paths(self.y, np.zeros(steps), z)[0]
            refuse_overflow(mean)
        return Forecast.from_paths(futures, level)._replace(mean=mean)

    def simulate(
        self,
        steps: int,
        *,
        paths: int | None = None,
        method: str = "bootstrap",
        exog: ArrayLike | None = None,
        rng: Seed = 0,
    ) -> FloatArray:
        """Simulate possible futures of the series.

        Parameters
        ----------
        steps : int
            The number of values to forecast.
        paths : int, optional
            The number of simulated paths: by default 10,000, or fewer beyond 2,000 steps. At most
            20 million values are simulated.
        method : {"bootstrap", "monte_carlo"}
            Whether errors are resampled residuals or normal.
        exog : array_like, optional
            The values of an external threshold variable after the series, as in `forecast`.
        rng : int or Generator
            A seed or a generator.

        Returns
        -------
        ndarray
            The futures, (paths, steps).
        """
        steps, _ = check_horizon(steps, 0.5)
        method = checks.choice("method", method, METHODS[:2])
        exog = future_inputs_by_label(self._origin, exog, steps)
        return self._simulate(steps, paths, method, exog, as_generator(rng))[0]

    def one_step(
        self, future: ArrayLike, *, exog: ArrayLike | None = None, level: float = 0.95
    ) -> Evaluation:
        """Forecast each value of a test period from the observed ones before it, with no refit.

        The intervals are quantiles of the residuals if `forecast_method` is ``bootstrap``, and
        normal otherwise.

        Parameters
        ----------
        future : array_like
            The values that follow the fitted series.
        exog : array_like, optional
            The external threshold variable in the same period.
        level : float
            The probability of the intervals.

        Returns
        -------
        Evaluation
            The forecasts beside the actual values, with their scores.
        """
        _, level = check_horizon(1, level)
        if is_labelled(future):
            future, exog = self._test_period(future, exog)
        actual = _continuation("future", future, 1)
        exog = future_inputs_by_label(self._origin, exog, len(actual))
        z = None
        if self.skeleton.external:
            z = np.append(self._data.z.raw, _continuation("exog", exog, len(actual))[: len(actual)])
        mean = self.skeleton.predict(np.append(self.y, actual), z)[-len(actual) :, None]
        if self.forecast_method == "bootstrap":
            error = Forecast.from_paths(self._shock_pool()[:, None], level)
        else:
            error = Forecast.normal(np.zeros(1), np.sqrt([self.params["sigma2"]]), level)
        origins = self.n + np.arange(len(actual))
        lower, upper = mean + error.lower, mean + error.upper
        return Evaluation(origins, actual[:, None], mean, lower, upper, level)

    def autocorrelation_test(self, lags: int = 4, *, form: str = "F") -> TestResult:
        """The LM test for residual autocorrelation (Eitrheim and Terasvirta 1996).

        Residuals are regressed on the model's gradient and their own `lags` lags, with zeros before
        the first. Unlike a portmanteau test, it allows for the nonlinear fit.

        Parameters
        ----------
        lags : int
            The number of lagged residuals.
        form : {"F", "chi2", "robust"}
            The form of the statistic. ``robust`` is Wooldridge's (1990), which allows for
            heteroskedasticity.

        Returns
        -------
        TestResult
            A small p-value is evidence of autocorrelation.
        """
        lags = checks.whole("lags", lags, 1, min(MAX_LAG, len(self.residuals) - 1))
        errors = self.residuals / self._data.y.scale
        lagged = np.column_stack([np.pad(errors[:-k], (k, 0)) for k in range(1, lags + 1)])
        name = f"LM, residual autocorrelation to lag {lags}"
        return added_terms_test(name, errors, self._gradient(), lagged, form)

    def remaining_nonlinearity_test(self, d: int | None = None, *, form: str = "F") -> TestResult:
        """The LM test for one more transition in z(t-d) (Eitrheim and Terasvirta 1996).

        Residuals are regressed on the model's gradient and the regressors times the first three
        powers of z(t-d).

        Parameters
        ----------
        d : int, optional
            The delay of the further transition: by default the model's own.
        form : {"F", "chi2", "robust"}
            The form of the statistic. ``robust`` is Wooldridge's (1990), which allows for
            heteroskedasticity.

        Returns
        -------
        TestResult
            A small p-value is evidence of another regime.
        """
        delay = self._test_delay if d is None else d
        terms = np.column_stack(Expansion.of(self._data, self.p, delay, self._start).terms(1, 2, 3))
        errors = self.residuals[-len(terms) :] / self._data.y.scale
        gradient = self._gradient()[-len(terms) :]
        return added_terms_test("LM, remaining nonlinearity", errors, gradient, terms, form)

    def _test_period(
        self, future: ArrayLike, exog: ArrayLike | None
    ) -> tuple[FloatArray, ArrayLike | None]:
        """The values of a labelled test period in time order, with the rows of `exog` for them."""
        values, exog, _ = admit(future, exog)
        if len(future_rows(self._origin, future, len(values), "future")) < len(values):
            raise DataError("future must hold only the dates that follow the fitted series.")
        return values, exog

    def _joint(
        self,
        steps: int,
        rng: np.random.Generator,
        exog: ArrayLike | None,
        method: str | None = None,
        paths: int | None = None,
    ) -> FloatArray:
        return self._simulate(steps, paths, method or self.forecast_method, exog, rng)[0]

    def _concerns(self) -> list[Concern]:
        unstable = is_unstable(self._data, self.skeleton, self.residuals)
        return [concerns.EXPLOSIVE] if unstable else []

    def _fitted_lags(self) -> int:
        return self.p

    @property
    def _test_delay(self) -> int:
        return self.d if self.regimes > 1 else 1

    def _gradient(self) -> FloatArray:
        """(N, k): columns that span the derivatives of the mean in its estimated parameters."""
        raise NotImplementedError

    def _with_residual_tests(self, *tests: Callable[[], TestResult]) -> list[TestResult]:
        """These tests and those of the residuals, without any that the series cannot support."""
        lags = min(4, len(self.residuals) - 1)
        results = []
        for test in (
            *tests,
            lambda: self.autocorrelation_test(lags),
            self.remaining_nonlinearity_test,
        ):
            try:
                results.append(test())
            except (DataError, FitError):
                continue
        return results

    def _shock_pool(self) -> FloatArray:
        """The residuals, scaled up to the variance `sigma2`, which allows for the fitting."""
        if not self.rss:
            return self.residuals
        return self.residuals * math.sqrt(self.params["sigma2"] * len(self.residuals) / self.rss)

    def _simulate(
        self,
        steps: int,
        paths: int | None,
        method: str,
        exog: ArrayLike | None,
        rng: np.random.Generator,
    ) -> tuple[FloatArray, FloatArray]:
        most = MAX_SIMULATED // steps
        count = min(10_000, most) if paths is None else checks.whole("paths", paths, 2, most)
        if method == "bootstrap":
            pool = self._shock_pool()
            shocks = pool.take(rng.integers(len(pool), size=(count, steps)))
        else:
            shocks = rng.normal(0, math.sqrt(self.params["sigma2"]), (count, steps))
        z = future_driver(self._data, self.skeleton, steps, exog, count, rng)
        futures = self.skeleton.paths(self.y, shocks, z)
        refuse_overflow(futures)
        return futures, shocks


def _continuation(name: str, values: ArrayLike | None, minimum: int) -> FloatArray:
    """Values after the series. Unlike a series to be fitted, they may be constant."""
    try:
        series = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        series = np.array([np.nan])
    if series.ndim != 1 or len(series) < minimum or not np.isfinite(series).all():
        raise DataError(f"{name} must hold at least {minimum} finite value(s) after the series.")
    return series
