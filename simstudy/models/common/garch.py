"""The GARCH recursion, apart from `noise` so that other noise needs no compiler."""

import math

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray


@kernel
def scale_by_volatility(
    shocks: FloatArray,
    variances: FloatArray,
    omega: float,
    alpha: FloatArray,
    beta: FloatArray,
    start: float,
) -> None:
    """Turn z_t into e_t = sqrt(h_t) z_t in place. Before the series, e^2 and h are `start`."""
    for t in range(len(shocks)):
        variance = omega
        for lag in range(len(alpha)):
            variance += alpha[lag] * (shocks[t - 1 - lag] ** 2 if t > lag else start)
        for lag in range(len(beta)):
            variance += beta[lag] * (variances[t - 1 - lag] if t > lag else start)
        variances[t] = variance
        shocks[t] *= math.sqrt(variance)
