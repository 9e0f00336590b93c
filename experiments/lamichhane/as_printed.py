"""The dissertation's blended forecast and its three incompatible intervals.

`parts` are the ARMA fits of consecutive segments, oldest first, and `weights` has one entry for
each. The dissertation takes the weights from a normal mixture of the joined residuals, although
that mixture's components are not the segments.
"""

from collections.abc import Sequence

import numpy as np

from simstudy.models.arma import ARMAFit
from simstudy.models.common.forecast import Forecast
from simstudy.protocols import FloatArray


def blended_forecast(parts: Sequence[ARMAFit], weights: Sequence[float], steps: int) -> FloatArray:
    """At each step, the weighted mean of the parts' one-step predictions.

    All parts read one history, the data and then the blended forecasts, and all take the last
    segment's residuals as their own past errors.
    """
    history = np.concatenate([part.y for part in parts]).tolist()
    errors = np.concatenate([part.residuals for part in parts]).tolist()
    for _ in range(steps):
        predictions = [
            part.mean
            + sum(phi * (history[-lag] - part.mean) for lag, phi in enumerate(part.phi, 1))
            + sum(theta * errors[-lag] for lag, theta in enumerate(part.theta, 1))
            for part in parts
        ]
        history.append(float(np.dot(weights, predictions)))
        errors.append(0.0)
    return np.array(history[-steps:])


def text_interval(parts: Sequence[ARMAFit], weights: Sequence[float], steps: int) -> Forecast:
    """Equation 48: S^2 = s^2 sum_i p_i^2 sum_(j=1..h-1) psi_ij^2, with s from the last part.

    The inner sum leaves out psi_0 = 1, so the interval has no width at the first step.
    """
    sums = np.array([np.cumsum(part.psi(steps) ** 2) - 1 for part in parts])
    return _around(parts, weights, np.sqrt(parts[-1].sigma2 * np.square(weights) @ sums))


def example1_interval(parts: Sequence[ARMAFit], weights: Sequence[float], steps: int) -> Forecast:
    """Appendix B, Example 1: S^2 = s^2 (p_1^2 V + p_2^2) at every step, for two parts.

    V sums the variances of the first part's estimated ARMA coefficients.
    """
    first, last = parts
    summed = sum(se**2 for name, se in first.se.items() if name != "mean")
    variance = last.sigma2 * (weights[0] ** 2 * summed + weights[1] ** 2)
    return _around(parts, weights, np.full(steps, np.sqrt(variance)))


def example2_interval(
    parts: Sequence[ARMAFit], weights: Sequence[float], steps: int, whole: ARMAFit
) -> Forecast:
    """Appendix B, Example 2: the weighted mean of two parts' forecast standard errors.

    The first part's is rescaled to the innovation variance of `whole`, the fit to the undivided
    series, which the code mistakes for the second part's.
    """
    first, last = parts
    spreads = [
        np.sqrt(sigma2 * np.cumsum(part.psi(steps) ** 2))
        for part, sigma2 in ((first, whole.sigma2), (last, last.sigma2))
    ]
    return _around(parts, weights, np.dot(weights, spreads))


def _around(parts: Sequence[ARMAFit], weights: Sequence[float], sd: FloatArray) -> Forecast:
    mean = blended_forecast(parts, weights, len(sd))
    return Forecast(mean, sd, mean - 1.96 * sd, mean + 1.96 * sd, 0.95)
