"""The chain's side of the likelihood: multinomial-logistic transitions and their M-step."""

import math

from simstudy.models.compiler.steering import exponentiate, non_allocating
from simstudy.models.markov.chain import solve_poisson
from simstudy.models.markov.layout import SwitchingRegression, Work
from simstudy.models.numerics import cholesky
from simstudy.models.numerics.vectors import add_multiple, copy, dot, fill, weighted_dot
from simstudy.protocols import FloatArray

#: No move is less likely than exp(LOG_FLOOR), so no observation is ever impossible.
LOG_FLOOR = -100.0
#: Added to every expected count: it keeps the log odds finite and an unvisited row uniform.
TRACE = 1e-10
NEWTON_STEPS, NEWTON_TOLERANCE = 25, 1e-2
#: A Newton step that changes no log odds by more than this is certain to go uphill.
SAFE_CHANGE = 1.75


@non_allocating
def _other_regime(origin: int, position: int) -> int:
    """The regime at a `position` among those that are not `origin`."""
    return position if position < origin else position + 1


@non_allocating
def log_odds(
    regression: SwitchingRegression, values: FloatArray, origin: int, rows: FloatArray
) -> None:
    """Fill `rows` (K, T) with the log odds of each move from `origin`, for parameters `values`."""
    regimes, width = len(rows), len(regression.covariates)
    slot = regression.first_logit + origin * (regimes - 1) * width
    for j in range(regimes):
        fill(rows[j], 0.0)
        if j != origin:
            for c in range(width):
                add_multiple(rows[j], values[slot + c], regression.covariates[c])
            slot += width


@non_allocating
def set_transitions(
    regression: SwitchingRegression, theta: FloatArray, transition: FloatArray, mass: FloatArray
) -> None:
    """Fill `transition` from the parameters. `mass` (T,) is overwritten."""
    regimes, _, times = transition.shape
    for i in range(regimes):
        rows = transition[i]
        log_odds(regression, theta, i, rows)
        exponentiate(rows, mass, LOG_FLOOR)
        copy(mass, rows[0])
        for j in range(1, regimes):
            add_multiple(mass, 1.0, rows[j])
        for j in range(regimes):
            for t in range(times):
                rows[j, t] /= mass[t]


@non_allocating
def add_start_effect(work: Work) -> None:
    """Adjust `counts` so that the gradient includes the stationary law's dependence on them."""
    regimes = len(work.initial)
    histories = len(work.weight) // regimes
    effect = work.start_effect
    for k in range(regimes):
        effect[k] = work.weight[k * histories, 0] / work.initial[k] - 1
    solve_poisson(work.reduced, effect)
    for i in range(regimes):
        expected = 0.0
        for j in range(regimes):
            expected += work.transition[i, j, 0] * effect[j]
        for j in range(regimes):
            flow = work.initial[i] * work.transition[i, j, 0]
            work.counts[i, j, 0] += flow * (effect[j] - expected)


@non_allocating
def logit_equations(regression: SwitchingRegression, work: Work, theta: FloatArray) -> None:
    """The gradient and factored complete-data information of the log odds, ridge included."""
    covariates = regression.covariates
    regimes, (width, times) = len(work.counts), covariates.shape
    visits, term = work.row_total, work.term
    for i in range(regimes):
        counts, chance, information = work.counts[i], work.transition[i], work.logit_information[i]
        first = regression.first_logit + i * len(information)
        copy(visits, counts[0])
        for j in range(1, regimes):
            add_multiple(visits, 1.0, counts[j])
        for a in range(regimes - 1):
            j = _other_regime(i, a)
            for t in range(times):
                term[t] = counts[j, t] - visits[t] * chance[j, t]
            for c in range(width):
                slot = first + a * width + c
                work.gradient[slot] = dot(term, covariates[c]) - regression.ridge * theta[slot]
            for b in range(a + 1):
                other, same = _other_regime(i, b), 1.0 if a == b else 0.0
                for t in range(times):
                    term[t] = visits[t] * chance[j, t] * (same - chance[other, t])
                for c in range(width):
                    for e in range(c + 1):
                        value = weighted_dot(term, covariates[c], covariates[e])
                        information[a * width + c, b * width + e] = value
                        information[a * width + e, b * width + c] = value
        for a in range(len(information)):
            # Near a probability of zero the information vanishes; the gradient bounds the step.
            damping = abs(work.gradient[first + a]) if times == 1 else regression.ridge
            information[a, a] += 1e-9 * information[a, a] + damping + TRACE
        cholesky.factor(information, len(information))


@non_allocating
def update_transitions(regression: SwitchingRegression, work: Work, theta: FloatArray) -> None:
    """The M-step for the log odds: in closed form, or by damped Newton steps with covariates.

    `transition` must match `theta` on entry, and does on return.
    """
    regimes, _, times = work.counts.shape
    block = work.logit_information.shape[1]
    if times == 1:
        for i in range(regimes):
            for a in range(block):
                moves = work.counts[i, _other_regime(i, a), 0]
                odds = (moves + TRACE) / (work.counts[i, i, 0] + TRACE)
                theta[regression.first_logit + i * block + a] = math.log(odds)
    for _ in range(NEWTON_STEPS):
        gain = 0.0
        if times > 1:
            logit_equations(regression, work, theta)
            for i in range(regimes):
                gain += _newton_step(regression, work, theta, i)
        set_transitions(regression, theta, work.transition, work.row_total)
        if not gain > NEWTON_TOLERANCE:
            break


@non_allocating
def _largest_gap(first: FloatArray, second: FloatArray) -> float:
    largest = 0.0
    for t in range(len(first)):
        gap = abs(first[t] - second[t])
        largest = gap if gap > largest else largest
    return largest


@non_allocating
def _newton_step(
    regression: SwitchingRegression, work: Work, theta: FloatArray, origin: int
) -> float:
    """Move one regime's log odds uphill, and return twice the gain that a full step promises."""
    information = work.logit_information[origin]
    block = len(information)
    first = regression.first_logit + origin * block
    step, slope = work.gradient[first : first + block], work.logit_slope
    copy(slope, step)
    cholesky.substitute(information, step, block)
    changes = work.transition[origin]
    log_odds(regression, work.gradient, origin, changes)
    # The most that the step changes the log odds between any two moves, at any time.
    spread = 0.0
    for j in range(len(changes)):
        for other in range(j):
            spread = max(spread, _largest_gap(changes[j], changes[other]))
    # The curvature grows by at most exp(spread) along the step, which makes both lengths safe.
    size = 1.0 if spread < SAFE_CHANGE else max(SAFE_CHANGE, math.log1p(spread)) / spread
    add_multiple(theta[first : first + block], size, step)
    return dot(slope, step)
