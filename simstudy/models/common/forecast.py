"""What every family's `forecast` returns."""

from typing import NamedTuple

from simstudy import checks
from simstudy.measures.formulas import critical_value
from simstudy.models.numerics.quantiles import quantiles
from simstudy.protocols import LOWER, UPPER, FloatArray

MAX_STEPS = 100_000


class Forecast(NamedTuple):
    """Forecasts of the steps 1 to h after a series.

    Attributes
    ----------
    mean : ndarray
        (h,) the point forecasts.
    se : ndarray
        (h,) the standard deviations of their errors.
    lower, upper : ndarray
        (h,) the limits of the prediction intervals.
    level : float
        The probability of each interval.
    """

    mean: FloatArray
    se: FloatArray
    lower: FloatArray
    upper: FloatArray
    level: float

    @classmethod
    def normal(cls, mean: FloatArray, se: FloatArray, level: float) -> "Forecast":
        """A forecast whose errors are normal.

        Parameters
        ----------
        mean, se : ndarray
            (h,) the mean and the standard deviation of each step.
        level : float
            The probability of each interval, between 0 and 1.

        Returns
        -------
        Forecast
            With intervals that are symmetric about `mean`.
        """
        half = critical_value(level) * se
        return cls(mean, se, mean - half, mean + half, level)

    @classmethod
    def student(cls, mean: FloatArray, se: FloatArray, freedom: int, level: float) -> "Forecast":
        """A forecast whose errors follow Student's t, because their scale was estimated.

        Parameters
        ----------
        mean, se : ndarray
            (h,) the centre and the scale of each step.
        freedom : int
            The degrees of freedom of the estimated scale.
        level : float
            The probability of each interval, between 0 and 1.

        Returns
        -------
        Forecast
            With intervals that are symmetric about `mean`.
        """
        from scipy.special import stdtrit

        half = stdtrit(freedom, 0.5 + level / 2) * se
        return cls(mean, se, mean - half, mean + half, level)

    @classmethod
    def from_paths(cls, paths: FloatArray, level: float) -> "Forecast":
        """A forecast from simulated futures.

        Parameters
        ----------
        paths : ndarray
            (paths, h) one future in each row.
        level : float
            The probability of each interval, between 0 and 1.

        Returns
        -------
        Forecast
            Their mean, standard deviation and quantiles at each step.
        """
        lower, upper = quantiles(paths, [0.5 - level / 2, 0.5 + level / 2])
        return cls(paths.mean(axis=0), paths.std(axis=0, ddof=1), lower, upper, level)

    def estimates(self) -> dict[str, float]:
        """The first step, in the form that an estimator returns to a study.

        Returns
        -------
        dict
            The parameter ``forecast`` and the limits of its interval.
        """
        limits = {"": self.mean, LOWER: self.lower, UPPER: self.upper}
        return {"forecast" + ending: float(values[0]) for ending, values in limits.items()}


def check_horizon(steps: int, level: float) -> tuple[int, float]:
    """The two arguments that every `forecast` takes."""
    return checks.whole("steps", steps, 1, MAX_STEPS), checks.number("level", level, 0, 1)
