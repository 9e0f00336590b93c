"""Climbing the likelihood: EM, and a quasi-Newton method that finishes what EM starts."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.common import cholesky
from simstudy.models.markov import chain, emissions, transitions
from simstudy.models.markov.problem import Problem, Work
from simstudy.models.markov.vectors import add_multiple, copy, dot, exponentiate, fill, lean, total
from simstudy.protocols import FloatArray, IntArray, Status

#: During a search, no state's density is below exp(LOG_FLOOR) times the best state's.
LOG_FLOOR = -300.0
#: How many steps the quasi-Newton method remembers.
MEMORY = 16
#: The most that one such step may change a log variance or log odds.
MAX_CHANGE = 4.0


class Climb(NamedTuple):
    """Where a search stopped. `value` is the log-likelihood less the ridge penalty."""

    value: float
    iterations: int
    status: int


@lean
def expectation(problem: Problem, work: Work, theta: FloatArray) -> float:
    """The E-step, with `transition` and `initial` already set; returns the penalised likelihood."""
    emissions.log_densities(problem, work, theta)
    peak = work.scratch[0, : len(problem.response)]
    exponentiate(work.density, peak, LOG_FLOOR)
    value = total(peak) + chain.forward(work.density, work.transition, work.initial, work.weight)
    chain.backward(work.density, work.transition, work.weight, work.counts)
    emissions.moments(problem, work)
    logits = theta[problem.first_logit :]
    return value - 0.5 * problem.ridge * dot(logits, logits)


@lean
def maximisation(problem: Problem, work: Work, theta: FloatArray) -> None:
    """The M-step."""
    emissions.update_emissions(problem, work, theta)
    transitions.update_transitions(problem, work, theta)


@lean
def weigh_labels(
    problem: Problem, work: Work, theta: FloatArray, labels: IntArray, prior: float
) -> None:
    """An E-step that takes `labels` (N,) as certain and adds `prior` to each count of moves.

    A negative label leaves its point out.
    """
    regimes, _, times = work.counts.shape
    memory = problem.regimes_of.shape[1] - 1
    for s in range(len(work.weight)):
        fill(work.weight[s], 0.0)
    for i in range(regimes):
        for j in range(regimes):
            fill(work.counts[i, j], prior / times)
    for t in range(len(labels)):
        if t and labels[t - 1] >= 0 and labels[t] >= 0:
            work.counts[labels[t - 1], labels[t], t if times > 1 else 0] += 1.0
        state = 0
        for lag in range(memory + 1):
            if lag > t or labels[t - lag] < 0:
                break
            state = state * regimes + labels[t - lag]
        else:
            work.weight[state, t] = 1.0
    emissions.log_densities(problem, work, theta)
    emissions.moments(problem, work)
    transitions.set_transitions(problem, work, theta)


@lean
def diagnose(problem: Problem, work: Work, status: int) -> int:
    """`status`, unless the last E-step shows an empty regime or a variance at its floor."""
    histories = len(work.squares) // len(work.variance)
    for k in range(len(work.variance)):
        points = 0.0
        for s in range(k * histories, (k + 1) * histories):
            points += work.gram[s, 0, 0]
        if work.variance[k] < 2 * problem.floor:
            return Status.DEGENERATE.value
        if points < problem.min_points[k]:
            status = Status.EMPTY_STATE.value
    return status


@lean
def _run_em(
    problem: Problem, work: Work, theta: FloatArray, limit: int, tolerance: float, free_start: bool
) -> tuple[float, int, int]:
    histories = len(work.weight) // len(work.initial)
    transitions.set_transitions(problem, work, theta)
    previous, iterations, status = -math.inf, 0, Status.OK.value
    while True:
        value = expectation(problem, work, theta)
        if not math.isfinite(value):
            return -math.inf, iterations, Status.OVERFLOW.value
        if value < previous - 1e-6 - 1e-9 * abs(value):
            status = Status.LIKELIHOOD_FELL.value
            break
        if value - previous < tolerance:
            break
        if iterations == limit:
            status = Status.OUT_OF_ITERATIONS.value
            break
        if free_start:
            for k in range(len(work.initial)):
                work.initial[k] = work.weight[k * histories, 0] + transitions.TRACE**3
        maximisation(problem, work, theta)
        previous = value
        iterations += 1
    return value, iterations, diagnose(problem, work, status)


def run_em(
    problem: Problem,
    work: Work,
    theta: FloatArray,
    limit: int,
    tolerance: float,
    free_start: bool = False,
) -> Climb:
    """Update `theta` by EM until a step gains less than `tolerance`, for at most `limit` steps.

    The first regime has equal probabilities, or with `free_start` estimated ones as in Baum-Welch.
    """
    work.initial.fill(1 / len(work.initial))
    return Climb(*_run_em(problem, work, theta, limit, tolerance, free_start))


def start_from(problem: Problem, work: Work, labels: IntArray) -> FloatArray:
    """The parameters that fit a partition of the N time steps."""
    theta = np.zeros(len(work.gradient))
    weigh_labels(problem, work, theta, labels, 0.5)
    maximisation(problem, work, theta)
    return theta


@lean
def objective(problem: Problem, work: Work, theta: FloatArray) -> float:
    """The penalised log-likelihood, with its exact gradient and EM's information left in `work`.

    With constant transition probabilities the chain starts in its stationary law.
    """
    constant = work.transition.shape[2] == 1
    transitions.set_transitions(problem, work, theta)
    if constant:
        chain.stationary_law(work.transition, work.reduced, work.initial)
    value = expectation(problem, work, theta)
    if constant:
        transitions.add_start_effect(work)
    size = problem.first_variance
    emissions.coefficient_equations(problem, work, theta, size - size, size)
    emissions.variance_equations(problem, work, theta)
    transitions.logit_equations(problem, work, theta)
    return value


@lean
def _precondition(problem: Problem, work: Work, vector: FloatArray) -> None:
    """Divide by the complete-data information, which turns a gradient into an EM step."""
    cholesky.substitute(work.coef_information, vector, problem.first_variance)
    for a in range(len(work.variance_information)):
        vector[problem.first_variance + a] /= work.variance_information[a]
    block = work.logit_information.shape[1]
    for i in range(len(work.logit_information)):
        part = vector[problem.first_logit + i * block :]
        cholesky.substitute(work.logit_information[i], part, block)


class _Memory(NamedTuple):
    steps: FloatArray
    changes: FloatArray
    shares: FloatArray
    direction: FloatArray
    origin: FloatArray
    slope: FloatArray


@lean
def _choose_direction(problem: Problem, work: Work, memory: _Memory, stored: int) -> None:
    """The two-loop recursion of limited-memory BFGS, over the last of `stored` steps."""
    direction, oldest = memory.direction, max(0, stored - MEMORY)
    copy(direction, work.gradient)
    for age in range(stored - 1, oldest - 1, -1):
        step, change = memory.steps[age % MEMORY], memory.changes[age % MEMORY]
        memory.shares[age % MEMORY] = share = dot(step, direction) / dot(step, change)
        add_multiple(direction, -share, change)
    _precondition(problem, work, direction)
    for age in range(oldest, stored):
        step, change = memory.steps[age % MEMORY], memory.changes[age % MEMORY]
        share = memory.shares[age % MEMORY] - dot(change, direction) / dot(step, change)
        add_multiple(direction, share, step)


@lean
def _polish(
    problem: Problem, work: Work, theta: FloatArray, limit: int, tolerance: float, memory: _Memory
) -> tuple[float, int, int]:
    direction, origin, slope = memory.direction, memory.origin, memory.slope
    value = objective(problem, work, theta)
    if not math.isfinite(value):
        return -math.inf, 0, Status.OVERFLOW.value
    iterations, stored, status = 0, limit - limit, Status.OUT_OF_ITERATIONS.value
    while iterations < limit:
        _choose_direction(problem, work, memory, stored)
        promised = dot(direction, work.gradient)
        if 0 <= promised < tolerance + 1e-14 * abs(value):
            status = Status.OK.value
            break
        iterations += 1
        copy(origin, theta)
        copy(slope, work.gradient)
        size = 1.0
        for a in range(problem.first_variance, len(theta)):
            size = min(size, MAX_CHANGE / abs(direction[a]))
        for _ in range(16 if promised > 0 else 0):
            add_multiple(theta, size, direction)
            reached = objective(problem, work, theta)
            if reached > value + 1e-4 * size * promised:
                break
            copy(theta, origin)
            size *= 0.3
        else:
            objective(problem, work, theta)
            if stored:
                stored = 0
                continue
            # Not even a short EM step gains: either rounding hides the gain or the model is broken.
            status = Status.OK.value if promised < 1e-3 else Status.SINGULAR.value
            break
        value = reached
        add_multiple(slope, -1.0, work.gradient)
        if dot(direction, slope) > 1e-6 * promised:
            copy(memory.changes[stored % MEMORY], slope)
            copy(memory.steps[stored % MEMORY], theta)
            add_multiple(memory.steps[stored % MEMORY], -1.0, origin)
            stored += 1
        else:
            stored = 0
    return value, iterations, diagnose(problem, work, status)


def polish(problem: Problem, work: Work, theta: FloatArray, limit: int, tolerance: float) -> Climb:
    """Move `theta` to a maximum of `objective`, by BFGS with EM's information as its first guess.

    It has converged when the next step promises a gain below `tolerance`.
    """
    size = len(theta)
    work.initial.fill(1 / len(work.initial))
    steps, changes = np.empty((2, MEMORY, size))
    direction, origin, slope = np.empty((3, size))
    memory = _Memory(steps, changes, np.empty(MEMORY), direction, origin, slope)
    return Climb(*_polish(problem, work, theta, limit, tolerance, memory))
