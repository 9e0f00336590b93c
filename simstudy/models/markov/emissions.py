"""The observations' side of the likelihood: densities, weighted moments and their M-step.

Every joint state is a plain regression on (1, y[t-1], ..., y[t-p]). In the mean form its constant
is mean[s_t] - sum_j phi_j mean[s_(t-j)], so both forms share all of this file. There the lags
are measured from their own regimes' means, so that sums of squares stay exact however far apart
the means are.
"""

import math

from simstudy.models.compiler.steering import fused_products, non_allocating, non_literal
from simstudy.models.markov.layout import SwitchingRegression, Work
from simstudy.models.numerics import cholesky
from simstudy.models.numerics.vectors import add_multiple, dot, fill, weighted_dot
from simstudy.protocols import FloatArray, IntArray

#: Added to the diagonal of the information, so that a coefficient which the data say nothing
#: about, as in an unvisited regime, stays where it is.
RELATIVE_DAMPING, ABSOLUTE_DAMPING = 1e-11, 1e-12
#: After a longer step than this, updating the moments would cancel, so they are computed anew.
LONG_STEP = 1e3


@non_allocating
def _set_coefficients(
    slots: IntArray, history: IntArray, centres: FloatArray, theta: FloatArray, coef: FloatArray
) -> None:
    """Fill `coef` with the regression of the joint state whose regimes are `history`."""
    for c in range(len(coef)):
        coef[c] = theta[slots[history[0], c]] if slots[history[0], c] >= 0 else 0.0
    for lag in range(1, len(history)):
        coef[0] -= coef[lag] * (theta[history[lag]] - centres[lag])


@fused_products
def _less_multiple(out: FloatArray, first: FloatArray, factor: float, second: FloatArray) -> None:
    """out = first - factor * second, in one pass over a long series."""
    for t in range(len(out)):
        out[t] = first[t] - factor * second[t]


@non_allocating
def log_densities(regression: SwitchingRegression, work: Work, theta: FloatArray) -> None:
    """Fill `centres`, `coef`, `variance`, `residual`, and `density` with the logarithms."""
    design = regression.design
    for k in range(len(work.variance)):
        work.variance[k] = regression.floor + math.exp(theta[regression.variance_slots[k]])
    for s in range(len(work.coef)):
        history, centres, coef = regression.regimes_of[s], work.centres[s], work.coef[s]
        residual, density = work.residual[s], work.density[s]
        for lag in range(1, len(history)):
            centres[lag] = theta[history[lag]]
        _set_coefficients(regression.slots, history, centres, theta, coef)
        _less_multiple(residual, regression.response, coef[0] - dot(coef, centres), design[0])
        for c in range(1, len(coef)):
            add_multiple(residual, -coef[c], design[c])
        variance = work.variance[history[0]]
        height, curvature = -0.5 * math.log(2 * math.pi * variance), 0.5 / variance
        for t in range(len(density)):
            density[t] = height - curvature * residual[t] * residual[t]
        for t in range(len(history) - 1):
            density[t] = 0.0


@non_allocating
def moments(design: FloatArray, work: Work) -> None:
    """Fill `gram`, `cross` and `squares` from the weights and residuals."""
    centring = len(work.centred) > 0
    columns = work.centred if centring else design
    for s in range(len(work.coef)):
        weight, residual = work.weight[s], work.residual[s]
        work.squares[s] = weighted_dot(weight, residual, residual)
        for a in range(len(design)):
            if centring:
                centre = work.centres[s, a]
                for t in range(len(weight)):
                    columns[a, t] = design[a, t] - centre * design[0, t]
            work.cross[s, a] = weighted_dot(weight, columns[a], residual)
            for b in range(a + 1):
                value = weighted_dot(weight, columns[a], columns[b])
                work.gram[s, a, b] = work.gram[s, b, a] = value


@non_allocating
def coefficient_equations(
    regression: SwitchingRegression, work: Work, theta: FloatArray, low: int, high: int
) -> None:
    """The gradient and factored complete-data information of theta[low:high], the rest held."""
    information, gradient = work.coef_information, work.gradient
    slots, regimes_of = regression.slots, regression.regimes_of
    size, width, memory = len(information), slots.shape[1], regimes_of.shape[1] - 1
    for a in range(size):
        gradient[a] = 0.0
        fill(information[a], 0.0)
    column, slot, slope = work.derivative_of, work.derivative_by, work.derivative
    for s in range(len(regimes_of)):
        regime = regimes_of[s, 0]
        # List the derivatives of this state's regression, then apply the chain rule.
        used = 0
        for c in range(width):
            own = slots[regime, c]
            if low <= own < high:
                column[used], slot[used], slope[used] = c, own, 1.0
                used += 1
            if 0 < c <= memory and own >= 0:
                mean = regimes_of[s, c]
                if low <= own < high:
                    column[used], slot[used], slope[used] = 0, own, work.centres[s, c] - theta[mean]
                    used += 1
                if low <= mean < high:
                    column[used], slot[used], slope[used] = 0, mean, -theta[own]
                    used += 1
        for a in range(used):
            scaled = slope[a] / work.variance[regime]
            gradient[slot[a]] += scaled * work.cross[s, column[a]]
            for b in range(used):
                product = scaled * slope[b] * work.gram[s, column[a], column[b]]
                information[slot[a], slot[b]] += product
    widest = 0.0
    for variance in work.variance:
        widest = max(widest, variance)
    for a in range(size):
        information[a, a] += RELATIVE_DAMPING * information[a, a] + ABSOLUTE_DAMPING / widest
    cholesky.factor(information, size)


@non_allocating
def variance_totals(regression: SwitchingRegression, work: Work, slot: int) -> tuple[float, float]:
    """The weight and the weighted squared error of the states whose variance is theta[slot]."""
    points = squares = 0.0
    for s in range(len(work.squares)):
        if regression.variance_slots[regression.regimes_of[s, 0]] == slot:
            points += work.gram[s, 0, 0]
            squares += work.squares[s]
    return points, squares


@non_allocating
def variance_equations(regression: SwitchingRegression, work: Work, theta: FloatArray) -> None:
    """The gradient and complete-data information of the variances' parameters."""
    for slot in range(regression.first_variance, regression.first_logit):
        points, squares = variance_totals(regression, work, slot)
        excess = math.exp(theta[slot])
        variance = regression.floor + excess
        work.gradient[slot] = 0.5 * (squares / variance - points) * excess / variance
        information = 0.5 * points * excess / variance + ABSOLUTE_DAMPING
        work.variance_information[slot - regression.first_variance] = information


@non_allocating
def _shift_moments(regression: SwitchingRegression, work: Work, theta: FloatArray) -> None:
    """Bring `cross` and `squares` up to date with new coefficients, without a pass over time."""
    width = work.coef.shape[1]
    coef = work.new_coef
    for s in range(len(work.coef)):
        _set_coefficients(regression.slots, regression.regimes_of[s], work.centres[s], theta, coef)
        for c in range(width):
            change, work.coef[s, c] = coef[c] - work.coef[s, c], coef[c]
            work.squares[s] += change * (change * work.gram[s, c, c] - 2 * work.cross[s, c])
            for other in range(width):
                work.cross[s, other] -= change * work.gram[s, c, other]


@non_allocating
def update_emissions(regression: SwitchingRegression, work: Work, theta: FloatArray) -> None:
    """The M-step for coefficients and variances, from `moments`.

    The mean form is linear in the means and in the lags' coefficients but not in both, so it takes
    them in turn; each turn raises the likelihood.
    """
    size = regression.first_variance
    has_memory = regression.regimes_of.shape[1] > 1
    low, high = non_literal(0), len(regression.slots) if has_memory else size
    while low < size:
        coefficient_equations(regression, work, theta, low, high)
        cholesky.substitute(work.coef_information, work.gradient, size)
        longest = 0.0
        for a in range(low, high):
            theta[a] += work.gradient[a]
            longest = max(longest, abs(work.gradient[a]))
        if longest > LONG_STEP:
            log_densities(regression, work, theta)
            moments(regression.design, work)
        else:
            _shift_moments(regression, work, theta)
        low, high = high, size
    for slot in range(size, regression.first_logit):
        points, squares = variance_totals(regression, work, slot)
        if points > ABSOLUTE_DAMPING:
            theta[slot] = math.log(
                max(squares / points - regression.floor, 1e-12 * regression.floor)
            )
