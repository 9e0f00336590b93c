"""Out-of-sample evaluation of any family's forecasts."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks, notices
from simstudy.errors import DataError, FitError, SettingError
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import check_horizon
from simstudy.models.common.gate import admit
from simstudy.models.common.series import Seed, as_generator, as_inputs, as_series
from simstudy.protocols import FloatArray, IntArray, Status

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Evaluation:
    """Forecasts from k origins beside what happened, as `evaluate` returns them.

    Each score is an array (steps,), averaged over the origins that have a forecast of that step.

    Attributes
    ----------
    origins : ndarray of int
        (k,) how many points were known at each forecast.
    actual : ndarray
        (k, steps) what happened; NaN past the end of the series.
    mean, lower, upper : ndarray
        (k, steps) the forecasts and their intervals; NaN past the end of the series and for the
        origins in `failures`.
    level : float
        The probability of each interval.
    failures : dict
        By origin, why it has no forecast.
    warnings : dict
        By origin, why its fit or forecast is in doubt.
    """

    origins: IntArray
    actual: FloatArray = field(repr=False)
    mean: FloatArray = field(repr=False)
    lower: FloatArray = field(repr=False)
    upper: FloatArray = field(repr=False)
    level: float
    failures: Mapping[int, str] = field(default_factory=dict)
    warnings: Mapping[int, str] = field(default_factory=dict)

    @property
    def errors(self) -> FloatArray:
        """(k, steps): what happened less the forecast."""
        return self.actual - self.mean

    @property
    def count(self) -> IntArray:
        """The number of forecasts behind each score."""
        return np.isfinite(self.errors).sum(axis=0)

    @property
    def bias(self) -> FloatArray:
        """The mean of the forecast less what happened."""
        return self._average(-self.errors)

    @property
    def mse(self) -> FloatArray:
        """The mean squared error."""
        return self._average(self.errors**2)

    @property
    def mae(self) -> FloatArray:
        """The mean absolute error."""
        return self._average(np.abs(self.errors))

    @property
    def cover(self) -> FloatArray:
        """The share of values inside their interval."""
        return self._average((self.lower <= self.actual) & (self.actual <= self.upper))

    @property
    def width(self) -> FloatArray:
        """The mean width of the intervals."""
        return self._average(self.upper - self.lower)

    def table(self) -> "pd.DataFrame":
        """The scores as a table.

        Returns
        -------
        pandas.DataFrame
            ``count``, ``bias``, ``mse``, ``mae``, ``cover`` and ``width``, with a row for each
            step.
        """
        import pandas as pd

        names = ("count", "bias", "mse", "mae", "cover", "width")
        steps = pd.RangeIndex(1, self.actual.shape[1] + 1, name="step")
        return pd.DataFrame({name: getattr(self, name) for name in names}, index=steps)

    def compare(self, other: "Evaluation", step: int = 1) -> TestResult:
        """The Diebold-Mariano test of equal mean squared error at one step.

        It has the small-sample correction of Harvey, Leybourne and Newbold (1997). For nested
        models it is only a guide.

        Parameters
        ----------
        other : Evaluation
            Another model's evaluation of the same series, from the same origins.
        step : int
            The step to compare, from 1.

        Returns
        -------
        TestResult
            A negative statistic favours this forecast. The p-value is two-sided.
        """
        from scipy.special import stdtr

        if not np.array_equal(self.origins, other.origins):
            raise SettingError("Only evaluations with the same origins can be compared.")
        step = checks.whole("step", step, 1, min(self.mean.shape[1], other.mean.shape[1]))
        ours, theirs = self.actual[:, step - 1], other.actual[:, step - 1]
        if not np.allclose(ours, theirs, rtol=1e-9, atol=0, equal_nan=True):
            notices.notify(
                "The two evaluations forecast different values. Their errors can be compared only "
                "if they are in the same units, which those of a series and its logarithm are not."
            )
        loss = self.errors[:, step - 1] ** 2 - other.errors[:, step - 1] ** 2
        loss = loss[np.isfinite(loss)]
        count = len(loss)
        # Errors overlap only while the origins are less than `step` apart.
        overlap = math.ceil(step / np.diff(self.origins).min()) if count > 1 else step
        if count <= overlap + 1 or not np.ptp(loss):
            raise DataError("The two evaluations have too few differing forecasts to compare.")
        centred = loss - loss.mean()
        lags = np.arange(1, overlap)
        products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
        total = centred @ centred + 2 * products.sum()
        if total <= 0:  # Bartlett's weights cannot give a negative variance.
            total = centred @ centred + 2 * products @ (1 - lags / overlap)
        correction = (count + 1 - 2 * overlap + overlap * (overlap - 1) / count) / count
        statistic = float(loss.sum() * math.sqrt(correction / total))
        p_value = 2 * float(stdtr(count - 1, -abs(statistic)))
        return TestResult(f"Diebold-Mariano, step {step}", statistic, p_value, count - 1)

    def _average(self, values: ArrayLike) -> FloatArray:
        total = np.where(np.isfinite(self.errors), values, 0.0).sum(axis=0)
        return total / np.where(self.count > 0, self.count, np.nan)


def evaluate(
    fit: Callable[..., Fit],
    y: ArrayLike,
    *,
    test: int,
    steps: int = 1,
    every: int = 1,
    window: int | None = None,
    level: float = 0.95,
    exog: ArrayLike | None = None,
    conditional: bool = False,
    rng: Seed = 0,
    **settings: Any,
) -> Evaluation:
    """Refit and forecast from a moving origin over the last `test` points of `y`.

    Parameters
    ----------
    fit : callable
        Any family's ``fit``. It sees neither `y` nor `exog` past the origin.
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    test : int
        The number of points held out.
    steps : int
        How far each origin forecasts.
    every : int
        The distance between origins. ``steps=test, every=test`` is one long forecast.
    window : int, optional
        Fit only so many of the latest points. By default the sample grows.
    level : float
        The probability of each interval, between 0 and 1.
    exog : array_like, optional
        (n,) or (n, k) inputs, paired with `y` by date if both have dates.
    conditional : bool
        Give each forecast the values that `exog` went on to take.
    rng : int or numpy.random.Generator
        The seed or generator of every fit and forecast.
    **settings
        Passed to `fit`.

    Returns
    -------
    Evaluation
        The forecasts beside what happened, with their scores by step.

    Raises
    ------
    FitError
        If no origin has a forecast.

    Examples
    --------
    >>> from simstudy.models import ar, evaluate
    >>> y = ar.simulate(1, 200, phi=[0.8])
    >>> evaluate(ar.fit, y, test=40, steps=2, p=1).mse.round(2).tolist()
    [1.07, 1.6]
    """
    y, exog, _ = admit(y, exog)
    series = as_series(y, 3, needed_for="an out-of-sample evaluation")
    test = checks.whole("test", test, 1, len(series) - 2)
    steps, level = check_horizon(checks.whole("steps", steps, 1, test), level)
    first = len(series) - test
    span = len(series) if window is None else checks.whole("window", window, 2, first)
    origins = np.arange(first, len(series), checks.whole("every", every, 1))
    if exog is not None and np.shape(exog)[:1] != series.shape:
        raise DataError(f"exog must have a row for each of the {len(series)} points of y.")
    as_inputs(exog, len(series), allow_constant=True)
    if checks.flag("conditional", conditional) and exog is None:
        raise checks.refuse("conditional", conditional, "false, since there is no exog")
    generator = as_generator(rng)
    if "rng" in inspect.signature(fit).parameters:
        settings["rng"] = generator
    actual, mean, lower, upper = np.full((4, len(origins), steps), np.nan)
    failures, warnings, doubted = {}, {}, False
    for row, origin in enumerate(origins.tolist()):
        known, ahead = slice(max(origin - span, 0), origin), series[origin : origin + steps]
        actual[row, : len(ahead)] = ahead
        if exog is not None:
            settings["exog"] = np.asarray(exog)[known]
        given = {"exog": np.asarray(exog)[origin : origin + steps]} if conditional else {}
        doubts: list[str] = []
        try:
            with notices.shown_by(doubts.append):
                model = fit(series[known], **settings)
                forecast = model.forecast(len(ahead), level=level, rng=generator, **given)
        except (DataError, FitError) as error:
            failures[origin] = str(error)
            continue
        filled = row, slice(len(ahead))
        mean[filled], lower[filled], upper[filled] = forecast.mean, forecast.lower, forecast.upper
        doubted = doubted or bool(doubts)
        if model.status != Status.OK:
            doubts.insert(0, Status(model.status).reason)
        if doubts:
            warnings[origin] = "; ".join(doubts)
    if doubted:
        notices.notify(
            "Some forecasts cannot be trusted, and they enter the scores: the evaluation's "
            "warnings say which and why."
        )
    if len(failures) == len(origins):
        raise FitError(f"No origin has a forecast. At the first: {failures[first]}")
    return Evaluation(origins, actual, mean, lower, upper, level, failures, warnings)
