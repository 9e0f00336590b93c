"""Steps of Newton's and quasi-Newton methods, for minimising inside a kernel.

The loop around a step stays with its likelihood: numba cannot cache a kernel that takes its
objective as an argument, and each likelihood needs a line search of its own.
"""

import math

from simstudy.models.common.jit import kernel
from simstudy.models.numerics.cholesky import factor, substitute
from simstudy.protocols import FloatArray


@kernel
def newton_step(
    gradient: FloatArray, hessian: FloatArray, lower: FloatArray, step: FloatArray
) -> float:
    """Fill `step`, with the least ridge that makes the Hessian positive; returns that ridge."""
    size, ridge = len(step), 0.0
    while ridge < 1e12:
        for i in range(size):
            step[i] = -gradient[i]
            for j in range(i + 1):
                lower[i, j] = hessian[i, j]
            lower[i, i] += ridge * abs(hessian[i, i])
        if factor(lower, size):
            substitute(lower, step, size)
            return ridge
        ridge = max(1e-10, 4 * ridge)
    return math.inf


@kernel
def bfgs_update(
    inverse: FloatArray, step: FloatArray, change: FloatArray, image: FloatArray
) -> None:
    """The BFGS update of the inverse Hessian for a `step` that moved the gradient by `change`.

    `image` is overwritten with the old inverse times `change`.
    """
    size = len(step)
    curvature = bend = 0.0
    for i in range(size):
        image[i] = 0.0
        for j in range(size):
            image[i] += inverse[i, j] * change[j]
        curvature += step[i] * change[i]
        bend += image[i] * change[i]
    if curvature > 0:
        stretch = 1 + bend / curvature
        for i in range(size):
            for j in range(size):
                mixed = image[i] * step[j] + step[i] * image[j]
                inverse[i, j] += (stretch * step[i] * step[j] - mixed) / curvature
