"""Quasi-Newton minimisation of the deviance from one starting point.

It is compiled with the likelihood because one evaluation takes less time than one step of
SciPy's optimisers spends in Python.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.arma.likelihood import Work, deviance
from simstudy.models.compiler.steering import non_allocating
from simstudy.models.numerics.optimise import bfgs_update
from simstudy.protocols import FloatArray, Status

MAX_ITERATIONS = 500
#: Bounds on |gradient|^2 / n, about four times the deviance left to gain in a well-posed model.
TIGHT, LOOSE = 1e-11, 1e-4
#: A search that gains less than this in `PATIENCE` steps is creeping along a flat ridge.
CREEP, PATIENCE = 1e-5, 10
LONGEST_STEP = 0.5


class Steps(NamedTuple):
    """The arrays of BFGS, for `size` parameters."""

    gradient: FloatArray  # at the current point
    direction: FloatArray  # of the line search
    trial: FloatArray  # a point on that line,
    trial_gradient: FloatArray  # and the gradient there
    change: FloatArray  # of the gradient, in the last step
    inverse_hessian: FloatArray  # (size, size)


def new_steps(size: int) -> Steps:
    """Zeroed arrays for `size` parameters."""
    vectors = [np.zeros(size) for _ in range(5)]
    return Steps._make([*vectors, np.zeros((size, size))])


@non_allocating
def descend(
    data: FloatArray,
    free: FloatArray,
    exact: bool,
    work: Work,
    steps: Steps,
    rival: float,
    max_iterations: int,
) -> tuple[float, int]:
    """Move `free` to a local minimum; return the deviance and the `Status` code of the search.

    A search that levels out above `rival`, the best deviance so far, is not refined. One that finds
    no step downhill has converged only if the gradient is small, and has stalled otherwise. With no
    iterations it only evaluates `free`, which spares compiling `deviance` again for Python.
    """
    size, n = len(free), data.shape[1]
    gradient, trial, trial_gradient = steps.gradient, steps.trial, steps.trial_gradient
    direction, change, inverse = steps.direction, steps.change, steps.inverse_hessian
    for i in range(size):
        for j in range(size):
            inverse[i, j] = 0.5 / n if i == j else 0.0
    value = checkpoint = deviance(data, free, exact, work, gradient)
    if not value < math.inf:
        return value, Status.SINGULAR.value
    for iteration in range(1, max_iterations + 1):
        slope = norm = longest = 0.0
        for i in range(size):
            direction[i] = 0.0
            for j in range(size):
                direction[i] -= inverse[i, j] * gradient[j]
            slope += direction[i] * gradient[i]
            norm += gradient[i] * gradient[i] / n
            longest = max(longest, abs(direction[i]))
        if norm < (LOOSE if value > rival else TIGHT):
            return value, Status.OK.value
        if_stuck = Status.OK.value if norm < LOOSE else Status.STALLED.value
        if not slope < 0:
            return value, if_stuck

        # Bracket a step that meets the weak Wolfe conditions.
        low, high, length = 0.0, math.inf, min(1.0, LONGEST_STEP / longest)
        reached = value
        for attempt in range(30):
            for i in range(size):
                trial[i] = free[i] + length * direction[i]
            reached = deviance(data, trial, exact, work, trial_gradient)
            if reached <= value + 1e-4 * length * slope:
                new_slope = 0.0
                for i in range(size):
                    new_slope += direction[i] * trial_gradient[i]
                if new_slope > 0.9 * slope or length * longest > LONGEST_STEP or attempt > 5:
                    break
                low = length
                length = 4 * length if high == math.inf else (low + high) / 2
            elif -slope * length < 1e-13 * n:
                break
            else:
                high = length
                parabola = -0.5 * slope * length / (reached - value - slope * length)
                length = (low + high) / 2 if low > 0 else length * max(parabola, 0.1)
        if not reached < value:
            return value, if_stuck

        for i in range(size):
            direction[i] *= length
            change[i] = trial_gradient[i] - gradient[i]
            free[i], gradient[i] = trial[i], trial_gradient[i]
        value = reached
        bfgs_update(inverse, direction, change, trial)
        if iteration % PATIENCE == 0:
            if checkpoint - value < max(CREEP, 0.02 * (value - rival)):
                return value, Status.OK.value
            checkpoint = value
    return value, Status.OUT_OF_ITERATIONS.value
