"""The predictive distribution when any past regime may govern the future.

This is Lamichhane (2013), equations 31 and 32: with probability p_i the next value is segment i's
prediction from the latest values and residuals, plus one of segment i's own residuals.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.arma import ARMAFit
from simstudy.models.common.forecast import Forecast
from simstudy.models.numerics.polynomials import lag_polynomials, run_filter
from simstudy.protocols import FloatArray

#: The futures that are simulated, and the most steps of each.
PATHS, MAX_STEPS = 2_000, 5_000


class Predictive(NamedTuple):
    """The discrete distribution of the next value.

    Attributes
    ----------
    values : ndarray
        The possible values, rising.
    probabilities : ndarray
        The probability of each.
    """

    values: FloatArray
    probabilities: FloatArray

    @property
    def mean(self) -> float:
        """The expected value."""
        return float(self.probabilities @ self.values)

    @property
    def sd(self) -> float:
        """The standard deviation, which includes the disagreement between the segments."""
        return float(np.sqrt(self.probabilities @ (self.values - self.mean) ** 2))

    def cdf(self, y: ArrayLike) -> FloatArray:
        """The distribution function.

        Parameters
        ----------
        y : array_like
            One value or several.

        Returns
        -------
        ndarray
            The probability of a value of at most `y`.
        """
        checks.numbers("y", np.ravel(y))
        cumulative = np.minimum(np.concatenate([[0], self.probabilities.cumsum()]), 1)
        return cumulative[np.searchsorted(self.values, y, side="right")]

    def quantile(self, probability: ArrayLike) -> FloatArray:
        """The inverse of `cdf`.

        Parameters
        ----------
        probability : array_like
            One probability or several.

        Returns
        -------
        ndarray
            The smallest value at which `cdf` reaches `probability`.
        """
        for item in np.ravel(probability):
            checks.number("probability", item, 0, 1, ends=True)
        wanted = np.asarray(probability) - 1e-12
        return self.values[np.searchsorted(self.probabilities.cumsum()[:-1], wanted)]


def _futures(parts: Sequence[ARMAFit], part: ARMAFit, shocks: FloatArray) -> FloatArray:
    """The series continued under `part`, one path for each row of `shocks`."""
    memory, (count, steps) = max(part.p, part.q, 1), shocks.shape
    paths, errors = np.empty((2, count, memory + steps))
    paths[:, :memory] = np.concatenate([each.y for each in parts])[-memory:] - part.mean
    errors[:, :memory] = np.concatenate([each.residuals for each in parts])[-memory:]
    errors[:, memory:] = shocks
    ar, ma = lag_polynomials(part.phi, part.theta)
    run_filter(ar, ma, errors, paths, memory)
    return paths[:, memory:] + part.mean


def next_value(parts: Sequence[ARMAFit], weights: Sequence[float]) -> Predictive:
    """Equation 32, exactly: one atom for each residual of a segment that has any weight."""
    values = np.concatenate([_futures(parts, p, p.residuals[:, None])[:, 0] for p in parts])
    sizes = np.array([part.n for part in parts])
    probabilities = np.repeat(np.array(weights) / sizes, sizes)
    order = np.argsort(values)
    order = order[probabilities[order] > 0]
    return Predictive(values[order], probabilities[order])


def mixture_paths(
    parts: Sequence[ARMAFit], weights: Sequence[float], steps: int, rng: np.random.Generator
) -> FloatArray:
    """Futures (paths, steps) that each stay in one regime, in the shares `weights`."""
    counts = np.diff(np.round(np.cumsum([0, *weights]) * PATHS)).astype(int)
    paths = [
        _futures(parts, part, rng.choice(part.residuals, (count, steps)))
        for part, count in zip(parts, counts, strict=True)
    ]
    return paths[0] if len(paths) == 1 else np.vstack(paths)


def mixture_forecast(
    parts: Sequence[ARMAFit],
    weights: Sequence[float],
    steps: int,
    level: float,
    rng: np.random.Generator,
) -> Forecast:
    """Step 1 from `next_value`, later steps from paths that each stay in one regime."""
    checks.whole("steps", steps, 1, MAX_STEPS)
    paths = mixture_paths(parts, weights, steps, rng)
    forecast, first = Forecast.from_paths(paths, level), next_value(parts, weights)
    forecast.mean[0], forecast.se[0] = first.mean, first.sd
    forecast.lower[0], forecast.upper[0] = first.quantile([0.5 - level / 2, 0.5 + level / 2])
    return forecast
