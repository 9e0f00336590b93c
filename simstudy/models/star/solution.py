"""From the optimum of the transitions to the whole model, and the covariance of its estimates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.errors import FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common import regression
from simstudy.models.star.derivatives import Derivatives, differentiate
from simstudy.models.star.search import Optimum
from simstudy.models.star.space import GAMMA_POWER, Space
from simstudy.protocols import FloatArray


class Solution(NamedTuple):
    """A model on every point that has its lags. `optimum` and `derivatives` are standardised."""

    optimum: Optimum
    skeleton: Skeleton
    derivatives: Derivatives
    residuals: FloatArray


def solve(data: Observed, space: Space, optimum: Optimum, p: int, d: int) -> Solution:
    """The model of order `p` and delay `d` whose transitions are those of `optimum`."""
    design, response = data.rows(p, max(p, d))
    z = data.z.values[data.window(d, max(p, d))]
    log_gamma, thresholds = optimum.theta.reshape(2, -1)
    gamma, regimes = np.exp(log_gamma), len(thresholds) + 1
    shape = Skeleton([[0.0]] * regimes, thresholds, transition=space.transition, gamma=gamma)
    weighted = (shape.weights(z)[:, :, None] * design[:, None]).reshape(len(z), -1)
    coef = regression.least_squares(weighted, response).coef.reshape(regimes, p + 1)
    raw = coef @ _coef_unscaling(data, p).T
    raw[:, 0] += data.y.centre
    skeleton = Skeleton(
        raw,
        space.thresholds or data.z.centre + data.z.scale * thresholds,
        d,
        transition=space.transition,
        gamma=space.gamma or gamma / data.z.scale ** GAMMA_POWER[space.transition],
        external=data.external and regimes > 1,
        tolerance=data.z.tolerance,
    )
    derivatives = differentiate(design, response, z, coef, gamma, thresholds, space.transition)
    return Solution(optimum, skeleton, derivatives, derivatives.residuals * data.y.scale)


def precision(
    data: Observed, space: Space, solution: Solution, robust: bool
) -> tuple[NDArray[np.bool_], FloatArray, dict[str, str]]:
    """The parameters that have a standard error, their covariance, and why others have none."""
    optimum, skeleton, derivatives, _ = solution
    names, first = list(skeleton.parameters()), skeleton.coef.size
    free, held, steps = np.ones(len(names), dtype=bool), {}, []
    theta, transitions = optimum.theta, skeleton.regimes - 1
    if transitions:
        z = data.z.values[data.window(skeleton.d, skeleton.memory)]
        lower, upper = space.limits(data, z, transitions).around(theta)
        free[first:] = np.repeat([space.gamma is None, space.thresholds is None], transitions)
        for i in np.flatnonzero(free[first:]).tolist():
            at_top = theta[i] >= upper[i] - 1e-7
            if at_top or theta[i] <= lower[i] + 1e-7:
                free[first + i] = False
                held[names[first + i]] = _at_bound(i < transitions, at_top, space.transition)
            if at_top and i < transitions and space.transition == "logistic":
                steps.append(first + transitions + i)
    # At a step the RSS is jagged in the threshold, and its curvature says nothing of the error.
    for step in steps:
        if free[step]:
            free[step] = False
            held[names[step]] = "is the place of a step, for which model=setar gives an interval"
    # Without points inside a transition the RSS is flat in its gamma, and then in its threshold.
    # The parameters that move the fit least are given up first, gammas before thresholds.
    effect = np.abs(derivatives.gradient[:, first:]).sum(axis=0) * np.concatenate(
        [np.exp(theta[:transitions]), np.ones(transitions)]
    )
    queue = sorted(np.flatnonzero(free[first:]), key=lambda i: (i >= transitions, effect[i]))
    covariance = derivatives.covariance(free, robust)
    while covariance is None:
        if not queue:
            raise FitError("The regimes cannot be told apart: their regressors are collinear.")
        index = first + queue.pop(0)
        free[index] = False
        held[names[index]] = "is not identified: other values fit as well"
        covariance = derivatives.covariance(free, robust)
    to_units = unscaling(data, skeleton)[np.ix_(free, free)]
    return free, to_units @ covariance @ to_units.T, held


def _at_bound(is_gamma: bool, at_top: bool, transition: str) -> str:
    if not is_gamma:
        return "is as far out, or as near another threshold, as trim allows"
    if not at_top:
        return "is at its lower bound, where the transition is barely begun within the data"
    if transition == "logistic":
        return "is at max_gamma: the transition is a step, which model=setar fits"
    return "is at max_gamma, where the inner regime holds few points"


def _coef_unscaling(data: Observed, p: int) -> FloatArray:
    """T such that a regime's coefficients are T @ standardised ones, plus the series' mean."""
    matrix = np.eye(p + 1)
    matrix[0] = -data.y.centre
    matrix[0, 0] = data.y.scale
    return matrix


def unscaling(data: Observed, skeleton: Skeleton) -> FloatArray:
    """The Jacobian from standardised parameters to those in the data's units."""
    size, transitions = skeleton.coef.size, skeleton.regimes - 1
    units = data.z.scale ** -GAMMA_POWER[skeleton.transition], data.z.scale
    matrix = np.diag(np.append(np.zeros(size), np.repeat(units, transitions)))
    block = _coef_unscaling(data, skeleton.p)
    for first in range(0, size, len(block)):
        matrix[first : first + len(block), first : first + len(block)] = block
    return matrix
