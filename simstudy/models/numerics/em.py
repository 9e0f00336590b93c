"""What all EM loops share: the stopping rule and the variance floor.

A loop calls `stopping_status` after each E step and goes on while it returns `RUNNING`::

    previous = -math.inf
    for iteration in range(max_iterations + 1):
        loglik = e_step(...)
        status = stopping_status(loglik, previous, iteration, max_iterations, tolerance)
        if status != RUNNING:
            break
        m_step(...)
        previous = loglik
"""

import math

from simstudy.models.common.jit import kernel
from simstudy.protocols import Status

#: Not a `Status`: the loop has no outcome yet.
RUNNING = -1

#: No component's variance may fall below this share of the variance of the data. The likelihood
#: is unbounded as a component shrinks onto one value, so a fit that ends there is DEGENERATE.
VARIANCE_FLOOR = 1e-8

#: A fall smaller than this share of the log-likelihood is rounding in its sum.
ROUNDING = 1e-10


@kernel
def stopping_status(
    loglik: float, previous: float, iteration: int, max_iterations: int, tolerance: float
) -> int:
    """`RUNNING`, or the `Status` value with which to stop after `iteration` M steps.

    Converged means a gain below `tolerance`. The gain is absolute, so the units of the data do not
    matter; a tolerance of -inf runs exactly `max_iterations` steps.
    """
    if not math.isfinite(loglik):
        return Status.DEGENERATE.value
    gain = loglik - previous
    if gain < -ROUNDING * (1.0 + abs(loglik)):
        return Status.LIKELIHOOD_FELL.value
    if gain < tolerance:
        return Status.OK.value
    if iteration >= max_iterations:
        return Status.OUT_OF_ITERATIONS.value
    return RUNNING
