"""The observations' side of the likelihood: densities, weighted moments and their M-step.

Every joint state is a plain regression on (1, y[t-1], ..., y[t-p]). In the mean form its constant
is mean[s_t] - sum_j phi_j mean[s_(t-j)], so both forms share all of this file.
"""

import math

from simstudy.models.common import cholesky
from simstudy.models.markov.problem import Problem, Work
from simstudy.models.markov.vectors import (
    add_multiple,
    copy,
    fill,
    inner,
    lean,
    pasted,
    weighted_dot,
)
from simstudy.protocols import FloatArray, IntArray

#: Added to the diagonal of the information, so that a coefficient which the data say nothing
#: about, as in an unvisited regime, stays where it is.
RELATIVE_DAMPING, ABSOLUTE_DAMPING = 1e-11, 1e-12


@inner
def coefficient(
    slots: IntArray, regimes_of: IntArray, theta: FloatArray, state: int, column: int
) -> float:
    """One coefficient of a joint state's regression."""
    regime = regimes_of[state, 0]
    if slots[regime, column] < 0:
        return 0.0
    value = theta[slots[regime, column]]
    if column == 0:
        for lag in range(1, regimes_of.shape[1]):
            if slots[regime, lag] >= 0:
                value -= theta[slots[regime, lag]] * theta[regimes_of[state, lag]]
    return value


@lean
def log_densities(problem: Problem, work: Work, theta: FloatArray) -> None:
    """Fill `coef`, `variance`, `residual`, and `density` with the logarithms."""
    for k in range(len(work.variance)):
        work.variance[k] = problem.floor + math.exp(theta[problem.variance_slots[k]])
    for s in range(len(work.coef)):
        residual, density = work.residual[s], work.density[s]
        copy(residual, problem.response)
        for c in range(len(problem.design)):
            work.coef[s, c] = coefficient(problem.slots, problem.regimes_of, theta, s, c)
            add_multiple(residual, -work.coef[s, c], problem.design[c])
        variance = work.variance[problem.regimes_of[s, 0]]
        height, curvature = -0.5 * math.log(2 * math.pi * variance), 0.5 / variance
        for t in range(len(density)):
            density[t] = height - curvature * residual[t] * residual[t]
        for t in range(problem.regimes_of.shape[1] - 1):
            density[t] = 0.0


@inner
def moments(design: FloatArray, work: Work) -> None:
    """Fill `gram`, `cross` and `squares` from the weights and residuals."""
    for s in range(len(work.coef)):
        weight, residual = work.weight[s], work.residual[s]
        work.squares[s] = weighted_dot(weight, residual, residual)
        for a in range(len(design)):
            work.cross[s, a] = weighted_dot(weight, design[a], residual)
            for b in range(a + 1):
                value = weighted_dot(weight, design[a], design[b])
                work.gram[s, a, b] = work.gram[s, b, a] = value


@inner
def coefficient_equations(
    problem: Problem, work: Work, theta: FloatArray, low: int, high: int
) -> None:
    """The gradient and factored complete-data information of theta[low:high], the rest held."""
    information, gradient = work.coef_information, work.gradient
    slots, regimes_of = problem.slots, problem.regimes_of
    size, width, memory = len(information), slots.shape[1], regimes_of.shape[1] - 1
    for a in range(size):
        gradient[a] = 0.0
        fill(information[a], 0.0)
    # The few nonzero derivatives of a state's coefficients: of which, by which, and how large.
    column, slot, slope = work.scratch[0], work.scratch[1], work.scratch[2]
    for s in range(len(regimes_of)):
        regime = regimes_of[s, 0]
        used = 0
        for c in range(width):
            own = slots[regime, c]
            if low <= own < high:
                column[used], slot[used], slope[used] = c, own, 1.0
                used += 1
            if 0 < c <= memory and own >= 0:
                mean = regimes_of[s, c]
                if low <= own < high:
                    column[used], slot[used], slope[used] = 0, own, -theta[mean]
                    used += 1
                if low <= mean < high:
                    column[used], slot[used], slope[used] = 0, mean, -theta[own]
                    used += 1
        for a in range(used):
            scaled = slope[a] / work.variance[regime]
            gradient[int(slot[a])] += scaled * work.cross[s, int(column[a])]
            for b in range(used):
                product = scaled * slope[b] * work.gram[s, int(column[a]), int(column[b])]
                information[int(slot[a]), int(slot[b])] += product
    widest = 0.0
    for variance in work.variance:
        widest = max(widest, variance)
    for a in range(size):
        information[a, a] += RELATIVE_DAMPING * information[a, a] + ABSOLUTE_DAMPING / widest
    cholesky.factor(information, size)


@inner
def variance_totals(problem: Problem, work: Work, slot: int) -> tuple[float, float]:
    """The weight and the weighted squared error of the states whose variance is theta[slot]."""
    points = squares = 0.0
    for s in range(len(work.squares)):
        if problem.variance_slots[problem.regimes_of[s, 0]] == slot:
            points += work.gram[s, 0, 0]
            squares += work.squares[s]
    return points, squares


@inner
def variance_equations(problem: Problem, work: Work, theta: FloatArray) -> None:
    """The gradient and complete-data information of the variances' parameters."""
    for slot in range(problem.first_variance, problem.first_logit):
        points, squares = variance_totals(problem, work, slot)
        excess = math.exp(theta[slot])
        variance = problem.floor + excess
        work.gradient[slot] = 0.5 * (squares / variance - points) * excess / variance
        information = 0.5 * points * excess / variance + ABSOLUTE_DAMPING
        work.variance_information[slot - problem.first_variance] = information


@pasted
def update_emissions(problem: Problem, work: Work, theta: FloatArray) -> None:
    """The M-step for coefficients and variances, from `moments`.

    The mean form is linear in the means and in the lags' coefficients but not in both, so it takes
    them in turn; each turn raises the likelihood.
    """
    size = problem.first_variance
    low, high = size - size, len(problem.slots) if problem.regimes_of.shape[1] > 1 else size
    while low < size:
        coefficient_equations(problem, work, theta, low, high)
        cholesky.substitute(work.coef_information, work.gradient, size)
        for a in range(low, high):
            theta[a] += work.gradient[a]
        for s in range(len(work.coef)):
            for c in range(work.coef.shape[1]):
                change = (
                    coefficient(problem.slots, problem.regimes_of, theta, s, c) - work.coef[s, c]
                )
                work.coef[s, c] += change
                work.squares[s] += change * (change * work.gram[s, c, c] - 2 * work.cross[s, c])
                add_multiple(work.cross[s], -change, work.gram[s, c])
        low, high = high, size
    for slot in range(size, problem.first_logit):
        points, squares = variance_totals(problem, work, slot)
        if points > ABSOLUTE_DAMPING:
            theta[slot] = math.log(max(squares / points - problem.floor, 1e-12 * problem.floor))
