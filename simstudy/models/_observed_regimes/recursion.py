"""The recursion that simulates and forecasts threshold and smooth-transition models."""

import math

from simstudy.models.compiler.steering import non_allocating
from simstudy.protocols import FloatArray

#: The shapes of transition, and their codes in kernels.
TRANSITIONS = ("step", "logistic", "exponential")
STEP, LOGISTIC, EXPONENTIAL = range(3)


@non_allocating
def smooth_step(distance: float, gamma: float, kind: int) -> float:
    """The logistic or exponential transition G at z - c = `distance`."""
    if kind == LOGISTIC:
        return 1.0 / (1.0 + math.exp(-gamma * distance))
    return 1.0 - math.exp(-gamma * distance * distance)


@non_allocating
def iterate(
    paths: FloatArray,
    shocks: FloatArray,
    driver: FloatArray,
    coef: FloatArray,
    sigma: FloatArray,
    thresholds: FloatArray,
    gamma: FloatArray,
    kind: int,
    d: int,
) -> None:
    """Fill the last h rows of `paths` (history + h, R) from `shocks` (R, h).

    `driver` (R, h) is the external threshold variable of each step; it has no rows if the series
    is its own. All paths take a step together, since one path's steps must wait for each other.
    """
    count, steps = shocks.shape
    history, width = len(paths) - steps, coef.shape[1]
    n_steps = len(thresholds) if kind == STEP else 0
    for step in range(steps):
        t = history + step
        now, delayed = paths[t], paths[t - d]
        for r in range(count):
            z = driver[r, step] if len(driver) else delayed[r]
            regime = 0
            for j in range(n_steps):
                regime += z > thresholds[j]
            value = coef[regime, 0] + sigma[regime] * shocks[r, step]
            for lag in range(1, width):
                value += coef[regime, lag] * paths[t - lag, r]
            for j in range(len(gamma)):
                change = coef[j + 1, 0] - coef[j, 0]
                for lag in range(1, width):
                    change += (coef[j + 1, lag] - coef[j, lag]) * paths[t - lag, r]
                value += change * smooth_step(z - thresholds[j], gamma[j], kind)
            now[r] = value
