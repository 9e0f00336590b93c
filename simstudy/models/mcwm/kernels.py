"""The thesis's five estimators for two states (Lyman 2007, section 3.2), on standardised series.

They weight each point by its own state probability and its predecessor's. That is not the
forward-backward E-step of `models.markov`, which is why they have their own small M-step.
"""

import math
from typing import NamedTuple

from simstudy.models.compiler.steering import (
    non_allocating,
    non_literal,
    reordered_sums,
)
from simstudy.models.numerics import cholesky
from simstudy.models.numerics.em import RUNNING, VARIANCE_FLOOR, stopping_status
from simstudy.protocols import FloatArray, IntArray, Status

LS, YW, ROOT_N, EM, CWM = range(5)
#: In EM a Newton step is shortened until it changes no log odds by more than this.
LONGEST_STEP = 2.0
_OK = Status.OK.value


class Rows(NamedTuple):
    """One series as m regression rows, and the arrays in which its regressions are solved."""

    response: FloatArray  # (m,)
    lags: FloatArray  # (1 + p, m): a constant and the lags
    inputs: FloatArray  # (d, m): a constant, the series and exog, one step earlier
    share: FloatArray  # (m + 1,): Pr(state 1) of the point before the rows, then of each row
    density: FloatArray  # (2, m): log densities, less log(2 pi) / 2
    odds: FloatArray  # (2, m): log odds of state 1 after each state
    weight: FloatArray  # (m,): W of the weighted regression at hand
    score: FloatArray  # (m,): its weighted response; afterwards its fitted values
    gram: FloatArray  # X' W X
    step: FloatArray  # the solution
    covariance: FloatArray  # (1 + p,): one state's autocovariances


class Results(NamedTuple):
    """What `fit_rows` fills. `coef` (R, 2, 1 + p) and `beta` (R, 2, d) start as zeros."""

    coef: FloatArray
    sigma2: FloatArray
    beta: FloatArray
    share: FloatArray
    iterations: IntArray
    status: IntArray


@non_allocating
def _of_state(share: float, state: int) -> float:
    """The probability of `state`, given that of state 1."""
    return share if state else 1 - share


@reordered_sums
def _solve(columns: FloatArray, size: int, ridge: float, rows: Rows) -> bool:
    """Overwrite `step` with (X' W X + ridge I)^-1 (X' score + step)."""
    weight, score, gram, step = rows.weight, rows.score, rows.gram, rows.step
    for i in range(size):
        total = 0.0
        for t in range(len(score)):
            total += columns[i, t] * score[t]
        step[i] += total
        for j in range(i + 1):
            total = 0.0
            for t in range(len(score)):
                total += weight[t] * columns[i, t] * columns[j, t]
            gram[i, j] = total
        gram[i, i] += ridge
    return cholesky.solve(gram, step, size)


@non_allocating
def _combine(columns: FloatArray, coef: FloatArray, out: FloatArray) -> None:
    """Fill `out` with a regression's fitted values. The first of `columns` is the constant."""
    for t in range(len(out)):
        out[t] = coef[0]
    for i in range(1, len(columns)):
        for t in range(len(out)):
            out[t] += coef[i] * columns[i, t]


@non_allocating
def _autoregress(rows: Rows, orders: IntArray, coef: FloatArray, sigma2: FloatArray) -> int:
    """Equation 3.2 with weights. Fills `density`; the variance is the mean squared residual."""
    response, weight, score = rows.response, rows.weight, rows.score
    for k in range(2):
        size, points = orders[k] + 1, 0.0
        for t in range(len(response)):
            weight[t] = _of_state(rows.share[t + 1], k)
            score[t] = weight[t] * response[t]
            points += weight[t]
        if not points > size + 0.5:
            return Status.EMPTY_STATE.value
        for i in range(size):
            rows.step[i] = 0.0
        if not _solve(rows.lags, size, 0.0, rows):
            return Status.SINGULAR.value
        for i in range(size):
            coef[k, i] = rows.step[i]
        _combine(rows.lags, coef[k], score)
        squares = 0.0
        for t in range(len(response)):
            error = response[t] - score[t]
            score[t] = error * error
            squares += weight[t] * score[t]
        sigma2[k] = squares / points
        if not sigma2[k] > VARIANCE_FLOOR:
            return Status.DEGENERATE.value
        height, curvature = -0.5 * math.log(sigma2[k]), 0.5 / sigma2[k]
        for t in range(len(response)):
            rows.density[k, t] = height - curvature * score[t]
    return _OK


@non_allocating
def _step_transitions(
    rows: Rows, beta: FloatArray, ridge: float, linear: bool, longest: float
) -> int:
    """One Newton step of each state's logistic regression (equations 3.4 to 3.7); fills `odds`.

    With `linear`, from zeros, it is instead the least-squares start of equation 3.3.
    """
    share, weight, score, size = rows.share, rows.weight, rows.score, len(rows.inputs)
    for k in range(2):
        for t in range(len(score)):
            chance = 0.0 if linear else 1 / (1 + math.exp(-rows.odds[k, t]))
            weight[t] = _of_state(share[t], k) * (1.0 if linear else chance * (1 - chance))
            score[t] = _of_state(share[t], k) * (share[t + 1] - chance)
        for i in range(size):
            rows.step[i] = -ridge * beta[k, i]
        if not _solve(rows.inputs, size, ridge, rows):
            return Status.SINGULAR.value
        _combine(rows.inputs, rows.step, score)
        largest = 0.0
        for t in range(len(score)):
            largest = max(largest, abs(score[t]))
        for i in range(size):
            beta[k, i] += rows.step[i] * (longest / largest if largest > longest else 1.0)
        _combine(rows.inputs, beta[k], rows.odds[k])
    return _OK


@non_allocating
def _yule_walker(
    y: FloatArray, labels: IntArray, state: int, order: int, coef: FloatArray, rows: Rows
) -> float:
    """Fill one state's `coef` and return its variance; NaN if the equations are singular.

    The other state's points count as lying at this state's mean. The autocovariances are then
    those of one whole series, so the estimate is always stationary.
    """
    points, mean = 0.0, 0.0
    for t in range(len(y)):
        if labels[t] == state:
            points += 1
            mean += (y[t] - mean) / points
    covariance = rows.covariance
    for lag in range(order + 1):
        covariance[lag] = 0.0
        for t in range(lag, len(y)):
            if labels[t] == state and labels[t - lag] == state:
                covariance[lag] += (y[t] - mean) * (y[t - lag] - mean) / points
    for i in range(order):
        rows.step[i] = covariance[i + 1]
        for j in range(i + 1):
            rows.gram[i, j] = covariance[i - j]
    if not cholesky.solve(rows.gram, rows.step, order):
        return math.nan
    coef[0], variance = mean, covariance[0]
    for i in range(order):
        coef[i + 1] = rows.step[i]
        coef[0] -= mean * rows.step[i]
        variance -= covariance[i + 1] * rows.step[i]
    return variance


@non_allocating
def _classify_forwards(rows: Rows) -> float:
    """Steps 1 and 2 of the thesis's EM, in time order. Returns the weighted log-likelihood.

    Each state is replaced by its probability, in the transition that follows it too.
    """
    share, density, odds = rows.share, rows.density, rows.odds
    total = 0.0
    for t in range(len(rows.response)):
        prior = (1 - share[t]) * odds[0, t] + share[t] * odds[1, t]
        share[t + 1] = 1 / (1 + math.exp(density[0, t] - density[1, t] - prior))
        total += share[t + 1] * prior
        for k in range(2):
            normaliser = max(odds[k, t], 0.0) + math.log(1 + math.exp(-abs(odds[k, t])))
            total += _of_state(share[t + 1], k) * density[k, t]
            total -= _of_state(share[t], k) * normaliser
    return total


@non_allocating
def _classify_singly(rows: Rows, beta: FloatArray) -> float:
    """Update the plain mixture's weight, kept in `beta` as log odds, and take its E-step."""
    share, density, count = rows.share, rows.density, len(rows.response)
    weight = 0.0
    for t in range(count):
        weight += share[t + 1] / count
    beta[0, 0] = beta[1, 0] = prior = math.log(weight / (1 - weight))
    total = count * math.log(1 - weight)
    for t in range(count):
        odds = prior + density[1, t] - density[0, t]
        smaller = math.exp(-abs(odds))
        share[t + 1] = (1.0 if odds > 0 else smaller) / (1 + smaller)
        total += density[0, t] + max(odds, 0.0) + math.log(1 + smaller)
    return total


@non_allocating
def fit_rows(
    y: FloatArray,
    exog: FloatArray,
    labels: IntArray,
    orders: IntArray,
    method: int,
    ridge: float,
    max_iterations: int,
    tolerance: float,
    rows: Rows,
    out: Results,
) -> None:
    """Fit each row of `y` (R, n), with `exog` (R, k, n), from its starting `labels` (R, n)."""
    count = len(rows.response)
    first = y.shape[1] - count
    for r in range(len(y)):
        rows.share[0] = labels[r, first - 1]
        for t in range(count):
            rows.response[t], rows.share[t + 1] = y[r, first + t], labels[r, first + t]
            for lag in range(1, len(rows.lags)):
                rows.lags[lag, t] = y[r, first + t - lag]
            rows.inputs[1, t] = y[r, first + t - 1]
            for c in range(exog.shape[1]):
                rows.inputs[2 + c, t] = exog[r, c, first + t - 1]

        coef, sigma2, beta = out.coef[r], out.sigma2[r], out.beta[r]
        status = _autoregress(rows, orders, coef, sigma2)
        # Least squares already maximises the likelihood of the AR parts given the labels, so
        # root-n's Newton step moves only the transitions.
        for step in range(0 if method == CWM else 3 if method == ROOT_N else 2):
            if status == _OK:
                status = _step_transitions(rows, beta, ridge, step == 0, math.inf)
        for k in range(2):
            if method == YW and status == _OK:
                sigma2[k] = _yule_walker(y[r], labels[r], k, orders[k], coef[k], rows)
                status = _OK if sigma2[k] > 0 else Status.SINGULAR.value

        previous, iteration = -math.inf, 0
        while status == _OK and (method == EM or method == CWM):  # noqa: SIM109
            if method == EM:
                value = _classify_forwards(rows)
                # This is no true EM and its objective may fall, so only the change's size counts.
                previous = value - abs(value - previous)
            else:
                value = _classify_singly(rows, beta)
            status = stopping_status(value, previous, iteration, max_iterations, tolerance)
            if status != RUNNING:
                break
            status = _autoregress(rows, orders, coef, sigma2)
            if method == EM and status == _OK:
                status = _step_transitions(rows, beta, ridge, non_literal(False), LONGEST_STEP)
            previous, iteration = value, iteration + 1
        out.status[r], out.iterations[r] = status, iteration
        for t in range(count):
            out.share[r, t] = rows.share[t + 1]
