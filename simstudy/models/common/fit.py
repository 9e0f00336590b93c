"""What every family's `fit` returns, and how such fits become a study's estimates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.measures.formulas import critical_value
from simstudy.models.common.series import Seed
from simstudy.protocols import LOWER, SE, UPPER, FloatArray, IntArray, Status

MAX_STEPS = 100_000


class TestResult(NamedTuple):
    """A hypothesis test. `df` is left out where the null distribution has none."""

    name: str
    statistic: float
    p_value: float
    df: float | None = None


class Forecast(NamedTuple):
    """Forecasts of steps 1..h, each (h,), with an interval of probability `level`."""

    mean: FloatArray
    se: FloatArray
    lower: FloatArray
    upper: FloatArray
    level: float

    @classmethod
    def normal(cls, mean: FloatArray, se: FloatArray, level: float) -> "Forecast":
        """From the mean and standard deviation of a normal predictive distribution."""
        half = critical_value(level) * se
        return cls(mean, se, mean - half, mean + half, level)

    @classmethod
    def student(cls, mean: FloatArray, se: FloatArray, freedom: int, level: float) -> "Forecast":
        """As `normal`, with a scale that was estimated on `freedom` degrees of freedom."""
        from scipy.special import stdtrit

        half = stdtrit(freedom, 0.5 + level / 2) * se
        return cls(mean, se, mean - half, mean + half, level)

    @classmethod
    def from_paths(cls, paths: FloatArray, level: float) -> "Forecast":
        """From simulated futures, (paths, h): their mean, spread and quantiles."""
        lower, upper = np.quantile(paths, [0.5 - level / 2, 0.5 + level / 2], axis=0)
        return cls(paths.mean(axis=0), paths.std(axis=0, ddof=1), lower, upper, level)

    def estimates(self) -> dict[str, float]:
        """The first step and its interval, as a study's parameter ``forecast``."""
        limits = {"": self.mean, LOWER: self.lower, UPPER: self.upper}
        return {"forecast" + ending: float(values[0]) for ending, values in limits.items()}


def check_horizon(steps: Any, level: Any) -> tuple[int, float]:
    """The two arguments that every `forecast` takes."""
    return checks.whole("steps", steps, 1, MAX_STEPS), checks.number("level", level, 0, 1)


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A model fitted to one series. Each family adds its own fields in a subclass.

    Attributes
    ----------
    model : a short description, such as ``SETAR(2; 2, 2), delay 1``.
    y : (n,) the series.
    params, se : estimates by name, and standard errors for those that have one.
    residuals : (m,) one-step errors of the last m points.
    states : (m,) regime, segment or component of the last m points, from 0.
    status : anything but OK means that the numbers are where the search stopped. Where there are
        no usable numbers at all, `fit` raises `FitError`.
    notes : sentences that a reader of the estimates should see.
    """

    model: str
    y: FloatArray = field(repr=False)
    params: Mapping[str, float]
    se: Mapping[str, float]
    residuals: FloatArray = field(repr=False)
    states: IntArray | None = field(default=None, repr=False)
    status: Status = Status.OK
    loglik: float | None = None
    rss: float | None = None
    aic: float | None = None
    bic: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        """The length of the series."""
        return len(self.y)

    def details(self) -> dict[str, Any]:
        """The family's own results as plain JSON values, such as `thresholds` or `breaks`."""
        return {}

    def tests(self) -> list[TestResult]:
        """The family's own diagnostics, beside those that any residuals get."""
        return []

    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: Any = None
    ) -> Forecast:
        """Forecasts of the `steps` values after the series, at which the inputs are `exog`."""
        raise SettingError(f"{self.model} makes no forecasts: leave out forecast.")

    def estimates(self) -> dict[str, Any]:
        """Estimates, standard errors and states, as a plain-function estimator returns them."""
        values: dict[str, Any] = {**self.params, **{k + SE: v for k, v in self.se.items()}}
        if self.states is not None:
            values["states"] = self.states
        return {**values, "status": self.status}
