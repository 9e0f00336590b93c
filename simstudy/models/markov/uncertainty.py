"""Standard errors from the observed information, by the delta method."""

from collections.abc import Callable

import numpy as np

from simstudy.models.markov.optimise import objective
from simstudy.models.markov.search import Solution
from simstudy.models.numerics.information import covariance_root, delta_method
from simstudy.protocols import FloatArray

#: A move that is expected less often than this in the whole series has probability zero.
NEVER = 1e-3
#: A direction with less than this share of its complete-data information counts as flat.
FLAT = 1e-6
#: The step of the central differences, in standard errors.
STEP = 1e-3


def _free_directions(solution: Solution) -> FloatArray:
    """Columns that span the parameters not on a boundary, each about one standard error long."""
    work = solution.work
    regimes, size = solution.shape.regimes, len(solution.theta)
    blocks = [np.linalg.inv(np.tril(work.coef_information)).T]
    blocks.append(np.diag(work.variance_information**-0.5))
    for i in range(regimes):
        if work.transition.shape[2] > 1:
            blocks.append(np.linalg.inv(np.tril(work.logit_information[i])).T)
            continue
        moves = work.counts[i].sum() * work.transition[i, :, 0]
        free = [j for j in range(regimes) if moves[j] > NEVER and j != moves.argmax()]
        # Raising the odds of staying is lowering those of every move.
        raised = np.delete(np.eye(regimes) - np.eye(regimes)[i], i, axis=0)
        blocks.append(raised[:, free] / np.sqrt(moves[free]))
    directions = np.zeros((size, sum(block.shape[1] for block in blocks)))
    row = column = 0
    for block in blocks:
        directions[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    return directions


def standard_errors(
    solution: Solution, report: Callable[[FloatArray], dict[str, float]]
) -> dict[str, float] | None:
    """Errors of the values that `report(theta)` names; None if the maximum is flat somewhere.

    The Hessian is a central difference of the exact gradient. Transition probabilities of 0 or 1
    are held there, and get no standard error.
    """
    regression, work, theta = solution.regression, solution.work, solution.theta
    objective(regression, work, theta)
    directions = _free_directions(solution)

    def at(point: FloatArray) -> tuple[FloatArray, FloatArray]:
        objective(regression, work, point)
        return work.gradient @ directions, np.array(list(report(point).values()))

    curvature, slopes = [], []
    for direction in directions.T:
        gradient_above, values_above = at(theta + STEP * direction)
        gradient_below, values_below = at(theta - STEP * direction)
        curvature.append((gradient_below - gradient_above) / (2 * STEP))
        slopes.append((values_above - values_below) / (2 * STEP))
    objective(regression, work, theta)
    information = np.array(curvature)
    root = covariance_root((information + information.T) / 2, absolute=FLAT)
    if root is None:
        return None
    errors = delta_method(np.array(slopes).T, root)
    values, edge = report(theta), NEVER / solution.points
    return {
        name: float(error)
        for (name, value), error in zip(values.items(), errors, strict=True)
        if not (name.startswith("p_") and min(value, 1 - value) < max(edge, error**2 * NEVER))
    }
