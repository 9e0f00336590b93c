"""Concentrated least squares for smooth transitions.

Given the transitions, the model is linear: y = X b_0 + sum_j G_j X b_j. So only
theta = (ln gamma_1..T, c_1..T) is searched, and the coefficients are solved for at each value.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models._observed_regimes.recursion import LOGISTIC, smooth_step
from simstudy.models.compiler.steering import non_allocating, reordered_sums
from simstudy.models.numerics.cholesky import solve
from simstudy.protocols import FloatArray, IntArray, Status

MAX_ITERATIONS = 200
#: The step in theta of the finite differences that give the Hessian.
_DIFFERENCE = 1e-5
#: At a minimum, no slope of the RSS exceeds this share of it, or for an exact fit this much a row.
_FLAT, _FLAT_IF_EXACT = 1e-4, 1e-8


class Workspace(NamedTuple):
    """The regression for T transitions and k regressors, with K = (T + 1) k.

    Attributes
    ----------
    columns : (K + 1, N): X', then each G_j X', then y. Row (j + 1) k is therefore G_j itself.
    gram : (K + 1, K + 1) their cross-products.
    z, kind : the transition variable (N,), and the code of the transition's shape.
    factor, coef, residuals : (K, K), (K,) and (N,), as the latest solution left them.
    """

    columns: FloatArray
    gram: FloatArray
    z: FloatArray
    k: int
    kind: int
    factor: FloatArray
    coef: FloatArray
    residuals: FloatArray

    @classmethod
    def of(
        cls, design: FloatArray, response: FloatArray, z: FloatArray, transitions: int, kind: int
    ) -> "Workspace":
        """With the transitions still to be placed."""
        rows, k = design.shape
        size = (transitions + 1) * k
        columns = np.zeros((size + 1, rows))
        columns[:k], columns[size] = design.T, response
        gram, factor = columns @ columns.T, np.empty((size, size))
        return cls(columns, gram, np.array(z), k, kind, factor, np.empty(size), np.empty(rows))


class Newton(NamedTuple):
    """The arrays of `refine`, for a theta of S values.

    Attributes
    ----------
    gradient : (S,) at theta.
    trial, trial_gradient : (S,) a point near theta, and the gradient there.
    free : (S,) the positions in theta that no bound holds. The next three have only those.
    hessian, damped, step : (S, S), (S, S) and (S,).
    """

    gradient: FloatArray
    trial: FloatArray
    trial_gradient: FloatArray
    free: IntArray
    hessian: FloatArray
    damped: FloatArray
    step: FloatArray

    @classmethod
    def of(cls, size: int) -> "Newton":
        """All zeros."""
        gradient, trial, trial_gradient, step = np.zeros((4, size))
        hessian, damped = np.zeros((2, size, size))
        free = np.zeros(size, dtype=np.int64)
        return cls(gradient, trial, trial_gradient, free, hessian, damped, step)


@reordered_sums
def _product(columns: FloatArray, first: int, second: int) -> float:
    total = 0.0
    for t in range(columns.shape[1]):
        total += columns[first, t] * columns[second, t]
    return total


@non_allocating
def place(work: Workspace, j: int, log_gamma: float, threshold: float) -> None:
    """Set transition `j`, from 0, and update its cross-products."""
    columns, gram, z, k = work.columns, work.gram, work.z, work.k
    first, gamma = (j + 1) * k, math.exp(log_gamma)
    for t in range(len(z)):
        columns[first, t] = smooth_step(z[t] - threshold, gamma, work.kind)
    for i in range(1, k):
        for t in range(len(z)):
            columns[first + i, t] = columns[first, t] * columns[i, t]
    for row in range(first, first + k):
        for other in range(len(columns)):
            if not row < other < first + k:
                gram[row, other] = gram[other, row] = _product(columns, row, other)


@non_allocating
def concentrate(work: Workspace) -> float:
    """Solve for the coefficients; the RSS, or infinity if they are not identified."""
    gram, factor, coef, size = work.gram, work.factor, work.coef, len(work.coef)
    for i in range(size):
        coef[i] = gram[size, i]
        for j in range(i + 1):
            factor[i, j] = gram[i, j]
    if not solve(factor, coef, size):
        return math.inf
    rss = gram[size, size]
    for i in range(size):
        rss -= coef[i] * gram[size, i]
    return rss


@non_allocating
def _profile(work: Workspace, theta: FloatArray, gradient: FloatArray) -> float:
    """The concentrated RSS at `theta`, with its gradient.

    The coefficients are optimal, so their own change adds nothing to the gradient.
    """
    columns, coef, residuals, z, k = work.columns, work.coef, work.residuals, work.z, work.k
    transitions = len(theta) // 2
    for j in range(transitions):
        place(work, j, theta[j], theta[transitions + j])
    if concentrate(work) == math.inf:
        return math.inf
    # Summed from the residuals, the RSS keeps the digits that the line search compares.
    rss = 0.0
    for t in range(len(z)):
        error = columns[len(coef), t]
        for i in range(len(coef)):
            error -= coef[i] * columns[i, t]
        residuals[t] = error
        rss += error * error
    for j in range(transitions):
        first, gamma = (j + 1) * k, math.exp(theta[j])
        by_gamma = by_threshold = 0.0
        for t in range(len(z)):
            change = 0.0
            for i in range(k):
                change += coef[first + i] * columns[i, t]
            distance, weight = z[t] - theta[transitions + j], columns[first, t]
            pull = residuals[t] * change * gamma * (1.0 - weight)
            if work.kind == LOGISTIC:
                by_gamma += pull * weight * distance
                by_threshold -= pull * weight
            else:
                by_gamma += pull * distance * distance
                by_threshold -= 2.0 * pull * distance
        gradient[j], gradient[transitions + j] = -2.0 * by_gamma, -2.0 * by_threshold
    return rss


@non_allocating
def refine(
    work: Workspace, newton: Newton, theta: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[float, int]:
    """Move `theta` to a local minimum within the bounds; its RSS and the `Status` code.

    Damped Newton steps, with the Hessian from differences of the gradient. Gauss-Newton would
    crawl here, because the residuals are large and the RSS is flat in gamma. A search that
    finds no step downhill has converged only if the gradient is small, and has stalled otherwise.
    """
    size = len(theta)
    gradient, trial, trial_gradient, free, hessian, damped, step = newton
    rss, damping = _profile(work, theta, gradient), 1e-3
    earlier = math.inf
    for iteration in range(MAX_ITERATIONS):
        # Along a ridge of equally good fits, the steps never shrink but gain nothing.
        if iteration % 10 == 0:
            if earlier - rss < 1e-8 * rss:
                return rss, Status.OK.value
            earlier = rss
        count, steepest = 0, 0.0
        for i in range(size):
            has_room = theta[i] > lower[i] if gradient[i] > 0 else theta[i] < upper[i]
            if has_room:
                free[count] = i
                count += 1
                steepest = max(steepest, abs(gradient[i]))
        if rss == math.inf:
            return rss, Status.SINGULAR.value
        if count == 0:
            return rss, Status.OK.value
        is_flat = steepest <= _FLAT * rss + _FLAT_IF_EXACT * len(work.z)
        if_stuck = Status.OK.value if is_flat else Status.STALLED.value
        for a in range(count):
            for i in range(size):
                trial[i] = theta[i]
            trial[free[a]] += _DIFFERENCE
            _profile(work, trial, trial_gradient)
            for b in range(count):
                hessian[a, b] = (trial_gradient[free[b]] - gradient[free[b]]) / _DIFFERENCE
        while True:  # More damping, until a step lowers the RSS.
            for a in range(count):
                step[a] = -gradient[free[a]]
                for b in range(a + 1):
                    damped[a, b] = 0.5 * (hessian[a, b] + hessian[b, a])
                damped[a, a] += damping * (abs(hessian[a, a]) + 1e-9 * rss)
            if solve(damped, step, count):
                expected = 0.0
                for a in range(count):
                    i = free[a]
                    trial[i] = min(max(theta[i] + step[a], lower[i]), upper[i])
                    expected -= step[a] * gradient[i]
                if expected <= 1e-14 * rss:
                    return rss, if_stuck
                lowered = _profile(work, trial, trial_gradient)
                if lowered < rss:
                    break
            damping = max(10.0 * damping, 1e-3)
            if damping > 1e12:
                return rss, if_stuck
        rss, damping = lowered, 0.1 * damping
        for i in range(size):
            theta[i], gradient[i] = trial[i], trial_gradient[i]
    return rss, Status.OUT_OF_ITERATIONS.value
