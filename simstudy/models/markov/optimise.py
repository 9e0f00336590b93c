"""Maximising the likelihood: EM, and limited-memory BFGS, which finishes what EM starts."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.compiler.references import by_reference
from simstudy.models.compiler.steering import (
    exponentiate,
    non_allocating,
    non_literal,
)
from simstudy.models.markov import chain, emissions, small_chain, transitions, two_regimes
from simstudy.models.markov.layout import REMEMBERED_STEPS, SwitchingRegression, Work
from simstudy.models.numerics import cholesky
from simstudy.models.numerics.em import RUNNING, stopping_status
from simstudy.models.numerics.vectors import dot, fill, total
from simstudy.protocols import FloatArray, IntArray, Status

#: During a search, no state's density is below exp(LOG_FLOOR) times the best state's.
LOG_FLOOR = -300.0
#: The most that one quasi-Newton step may change a log variance or log odds.
MAX_CHANGE = 4.0
#: Added to each count of moves between given labels, so that no move is ruled out for ever.
PRIOR_MOVES = 0.5
#: Added to Baum-Welch's probabilities of the first regime, for the same reason.
LEAST_INITIAL = 1e-30

_START, _FIT_LABELS, _DENSITIES, _EM, _BAUM_WELCH, _LBFGS = range(6)


class Outcome(NamedTuple):
    """Where a search stopped. `value` is the log-likelihood less the ridge penalty."""

    value: float
    iterations: int
    status: int


@non_allocating
def _smooth(
    density: FloatArray,
    transition: FloatArray,
    initial: FloatArray,
    weight: FloatArray,
    counts: FloatArray,
) -> float:
    """The forward and backward passes, in the fastest form that applies; returns the likelihood."""
    has_memory, varying = len(weight) > len(transition), transition.shape[2] > 1
    if small_chain.applies(transition, weight):
        loglik = small_chain.forward(density, transition, initial, weight)
        small_chain.backward(density, transition, weight, counts)
    elif len(transition) == 2 and varying and not has_memory:
        loglik = two_regimes.varying_transitions(density, transition, initial, weight, counts)
    elif len(transition) == 2 and not varying:
        loglik = two_regimes.joint_states(density, transition, initial, weight, counts)
    else:
        loglik = chain.forward(density, transition, initial, weight)
        chain.backward(density, transition, weight, counts)
    return loglik


@non_allocating
def _expectation(regression: SwitchingRegression, work: Work, theta: FloatArray) -> float:
    """The E-step, with `transition` and `initial` already set; returns the penalised likelihood."""
    emissions.log_densities(regression, work, theta)
    exponentiate(work.density, work.peak, LOG_FLOOR)
    value = _smooth(work.density, work.transition, work.initial, work.weight, work.counts)
    emissions.moments(regression.design, work)
    logits = theta[regression.first_logit :]
    return value + total(work.peak) - 0.5 * regression.ridge * dot(logits, logits)


@non_allocating
def _weigh_labels(labels: IntArray, memory: int, weight: FloatArray, counts: FloatArray) -> None:
    """In place of an E-step, take `labels` as certain. A negative one leaves its point out."""
    regimes, _, times = counts.shape
    for i in range(regimes):
        for j in range(regimes):
            fill(counts[i, j], PRIOR_MOVES / times)
    for t in range(1, len(labels)):
        if labels[t - 1] >= 0 and labels[t] >= 0:
            counts[labels[t - 1], labels[t], t if times > 1 else 0] += 1.0
    if memory == 0:  # The states are the regimes, and the loop over time vectorises.
        for k in range(regimes):
            for t in range(len(labels)):
                weight[k, t] = 1.0 if labels[t] == k else 0.0
        return
    for s in range(len(weight)):
        fill(weight[s], 0.0)
    for t in range(len(labels)):
        state = 0
        for lag in range(memory + 1):
            if lag > t or labels[t - lag] < 0:
                break
            state = state * regimes + labels[t - lag]
        else:
            weight[state, t] = 1.0


@non_allocating
def _diagnose(
    regression: SwitchingRegression, gram: FloatArray, theta: FloatArray, status: int
) -> int:
    """`status`, unless a variance is at its floor or the last E-step left a regime empty."""
    regimes = len(regression.slots)
    histories = len(gram) // regimes
    for k in range(regimes):
        points = 0.0
        for s in range(k * histories, (k + 1) * histories):
            points += gram[s, 0, 0]
        if math.exp(theta[regression.variance_slots[k]]) < regression.floor:
            return Status.DEGENERATE.value
        if points < regression.min_points[k]:
            status = Status.EMPTY_STATE.value
    return status


@non_allocating
def _maximisation(regression: SwitchingRegression, work: Work, theta: FloatArray) -> None:
    """The M-step, from the moments and counts in `work`."""
    emissions.update_emissions(regression, work, theta)
    transitions.update_transitions(regression, work, theta)


@non_allocating
def _em(
    regression: SwitchingRegression,
    work: Work,
    theta: FloatArray,
    free_start: bool,
    limit: int,
    tolerance: float,
) -> tuple[float, int, int]:
    histories = len(work.weight) // len(work.initial)
    value, iterations = -math.inf, non_literal(0)
    while True:
        previous, value = value, _expectation(regression, work, theta)
        status = stopping_status(value, previous, iterations, limit, tolerance)
        if status != RUNNING:
            return value, iterations, status
        if free_start:
            for k in range(len(work.initial)):
                work.initial[k] = work.weight[k * histories, 0] + LEAST_INITIAL
        _maximisation(regression, work, theta)
        iterations += 1


@non_allocating
def _objective(regression: SwitchingRegression, work: Work, theta: FloatArray) -> float:
    """The penalised log-likelihood, with its gradient and EM's information left in `work`."""
    constant = work.transition.shape[2] == 1
    transitions.set_transitions(regression, theta, work.transition, work.row_total)
    if constant:
        chain.stationary_law(work.transition, work.reduced, work.initial)
    value = _expectation(regression, work, theta)
    if constant:
        transitions.add_start_effect(work)
    size = regression.first_variance
    emissions.coefficient_equations(regression, work, theta, non_literal(0), size)
    emissions.variance_equations(regression, work, theta)
    transitions.logit_equations(regression, work, theta)
    return value


@non_allocating
def _choose_direction(work: Work, stored: int, direction: FloatArray) -> None:
    """The two-loop recursion of limited-memory BFGS, over the last of `stored` steps.

    Between the loops it divides by the complete-data information, so that with nothing stored the
    direction is that of an EM step.
    """
    size, oldest = len(direction), max(0, stored - REMEMBERED_STEPS)
    steps, changes, shares = work.steps, work.gradient_changes, work.step_shares
    for a in range(size):
        direction[a] = work.gradient[a]
    for age in range(stored - 1, oldest - 1, -1):
        row = age % REMEMBERED_STEPS
        step, change = steps[row], changes[row]
        shares[row] = share = dot(step, direction) / dot(step, change)
        for a in range(size):
            direction[a] -= share * change[a]
    first = len(work.coef_information)
    cholesky.substitute(work.coef_information, direction, first)
    for information in work.variance_information:
        direction[first] /= information
        first += 1
    block = work.logit_information.shape[1]
    for i in range(len(work.logit_information)):
        cholesky.substitute(work.logit_information[i], direction[first + i * block :], block)
    for age in range(oldest, stored):
        row = age % REMEMBERED_STEPS
        step, change = steps[row], changes[row]
        share = shares[row] - dot(change, direction) / dot(step, change)
        for a in range(size):
            direction[a] += share * step[a]


@non_allocating
def _lbfgs(
    regression: SwitchingRegression, work: Work, theta: FloatArray, limit: int, tolerance: float
) -> tuple[float, int, int]:
    direction, origin, slope = work.direction, work.origin, work.origin_gradient
    value, iterations, stored = -math.inf, non_literal(0), non_literal(0)
    # `size` is the length of the step under trial, or zero at a fresh start; `promised` is the gain
    # of a whole step if the objective were linear.
    size = promised = 0.0
    while True:
        reached = _objective(regression, work, theta)
        if size and not reached > value + 1e-4 * size * promised:
            # Too little gain: shorten the step, and in the end forget the stored ones.
            size = 0.3 * size if size > 1e-8 else 0.0
        elif not size and value > -math.inf and not stored:
            # Not even a short EM step gained: rounding hides the gain, or the lags are collinear.
            return reached, iterations, (Status.OK if promised < 1e-3 else Status.SINGULAR).value
        else:
            # Accept the step, store it if it shows curvature, and choose the next.
            value = reached
            row = stored % REMEMBERED_STEPS
            step, change = work.steps[row], work.gradient_changes[row]
            for a in range(len(theta)):
                step[a], change[a] = size * direction[a], slope[a] - work.gradient[a]
                origin[a], slope[a] = theta[a], work.gradient[a]
            stored = stored + 1 if size and dot(step, change) > 1e-6 * size * promised else 0
            _choose_direction(work, stored, direction)
            promised = dot(direction, slope)
            if not math.isfinite(value) or abs(promised) < tolerance + 1e-14 * abs(value):
                return value, iterations, Status.OK.value
            if iterations == limit:
                return value, iterations, Status.OUT_OF_ITERATIONS.value
            iterations += 1
            size = 1.0 if promised > 0 else 0.0
            for a in range(regression.first_variance, len(theta)):
                size = min(size, MAX_CHANGE / abs(direction[a]))
        for a in range(len(theta)):
            theta[a] = origin[a] + size * direction[a] if size else origin[a]


@non_allocating
def _dispatch(
    regression: SwitchingRegression,
    work: Work,
    theta: FloatArray,
    task: int,
    limit: int,
    tolerance: float,
) -> tuple[float, int, int]:
    value, iterations, status = 0.0, 0, Status.OK.value
    if task == _LBFGS:
        value, iterations, status = _lbfgs(regression, work, theta, limit, tolerance)
    elif task == _EM or task == _BAUM_WELCH:  # noqa: SIM109
        transitions.set_transitions(regression, theta, work.transition, work.row_total)
        free_start = task == _BAUM_WELCH
        value, iterations, status = _em(regression, work, theta, free_start, limit, tolerance)
    elif task == _DENSITIES:
        emissions.log_densities(regression, work, theta)
        return value, iterations, status
    else:
        transitions.set_transitions(regression, theta, work.transition, work.row_total)
        _weigh_labels(work.labels, regression.regimes_of.shape[1] - 1, work.weight, work.counts)
        if task == _START:
            emissions.log_densities(regression, work, theta)
        emissions.moments(regression.design, work)
        _maximisation(regression, work, theta)
        if task == _FIT_LABELS:
            emissions.log_densities(regression, work, theta)
    if not math.isfinite(value):
        return -math.inf, iterations, Status.OVERFLOW.value
    return value, iterations, _diagnose(regression, work.gram, theta, status)


@non_allocating
def _perform(
    regression: SwitchingRegression,
    work: Work,
    theta: FloatArray,
    task: int,
    limit: int,
    tolerance: float,
) -> tuple[float, int, int]:
    """Carry out a `task`, and return the value, the iterations and the `Status` code.

    It is the one way in from Python: each further one would compile all of the steps again.
    """
    return _dispatch(by_reference(regression), by_reference(work), theta, task, limit, tolerance)


def set_densities(regression: SwitchingRegression, work: Work, theta: FloatArray) -> None:
    """Fill `work.residual`, and `work.density` with the log densities, at `theta`."""
    _perform(regression, work, theta, _DENSITIES, 0, 0.0)


def fit_labels(regression: SwitchingRegression, work: Work, theta: FloatArray) -> int:
    """One M-step on the partition `work.labels`; returns a `Status` code.

    It follows `set_densities` or itself, whose residuals it uses. It leaves the new log densities
    in `work.density`, ready for the next labelling.
    """
    _, _, status = _perform(regression, work, theta, _FIT_LABELS, 0, 0.0)
    return status


def start_from(regression: SwitchingRegression, work: Work, labels: IntArray) -> FloatArray:
    """The parameters that fit a partition of the N time steps."""
    theta = np.zeros(len(work.gradient))
    work.labels[:] = labels
    _perform(regression, work, theta, _START, 0, 0.0)
    return theta


def run_em(
    regression: SwitchingRegression,
    work: Work,
    theta: FloatArray,
    limit: int,
    tolerance: float,
    free_start: bool = False,
) -> Outcome:
    """Update `theta` by EM until a step gains less than `tolerance`, for at most `limit` steps.

    The first regime has equal probabilities, or with `free_start` estimated ones as in Baum-Welch.
    """
    work.initial.fill(1 / len(work.initial))
    task = _BAUM_WELCH if free_start else _EM
    return Outcome._make(_perform(regression, work, theta, task, limit, tolerance))


def run_lbfgs(
    regression: SwitchingRegression, work: Work, theta: FloatArray, limit: int, tolerance: float
) -> Outcome:
    """Move `theta` to a maximum of `objective`, by BFGS with EM's information as its first guess.

    It has converged when the next step promises a gain below `tolerance`.
    """
    work.initial.fill(1 / len(work.initial))
    return Outcome._make(_perform(regression, work, theta, _LBFGS, limit, tolerance))


def objective(regression: SwitchingRegression, work: Work, theta: FloatArray) -> float:
    """The penalised log-likelihood, with its exact gradient and EM's information left in `work`.

    The chain starts in its stationary law, or with logistic transitions from equal probabilities.
    """
    return run_lbfgs(regression, work, theta, 0, 0.0).value
