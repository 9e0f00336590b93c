"""The two EM methods, as printed: appendices A.3 (modified model) and A.4 (plain model).

Each is a pair of kernels. One evaluates the objective at the current parameters and keeps the
probabilities that it had to compute; the other makes the next parameters from those.
"""

import math

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.models.numerics.compiler import (
    WIDTH,
    Lanes,
    in_registers,
    load,
    log,
    logistic,
    repeat,
    store,
    where,
)
from simstudy.protocols import FloatArray, IntArray, Status

from .labelling import Labelled
from .steps import (
    BETA,
    ITERATIONS,
    OBJECTIVE,
    OUTCOME,
    ROWS,
    STATE,
    VARIANCE,
    WEIGHT,
    Tiles,
    fit_autoregressions,
    linear,
    newton_steps,
    residual,
    take,
)

TOLERANCE = 2.0**-26
MAX_ITERATIONS = 100
FIRST_OBJECTIVE = -1e5


@in_registers
def _positive_part(x: Lanes) -> Lanes:
    return where(x < 0.0, 0.0, x)


@kernel
def _evaluate_modified(tiles: Tiles) -> None:
    """As printed, the Newton weights in `spare` stand where the previous state belongs.

    The objective is therefore not a likelihood, and it often falls.
    """
    z, exog, params = tiles.z, tiles.exog, tiles.params
    n, lag = len(z), max(tiles.orders)
    total, count, product = repeat(0.0), repeat(0.0), repeat(1.0)
    for t in range(lag, n):
        logit_0 = linear(params, BETA, load(z, t - 1), load(exog, t - lag))
        logit_1 = linear(params, STATE + BETA, load(z, t - 1), load(exog, t - lag))
        (theta_0, norm_0), (theta_1, norm_1) = logistic(logit_0), logistic(logit_1)
        store(tiles.theta, t, where(theta_0 < 1.0, theta_0, theta_0 - TOLERANCE))
        store(tiles.theta, n + t, where(theta_1 < 1.0, theta_1, theta_1 - TOLERANCE))
        w = load(tiles.w, t)
        term_0 = w * logit_0 - _positive_part(logit_0)
        term_1 = w * logit_1 - _positive_part(logit_1) - log(norm_1 / norm_0)
        total += term_0 + load(tiles.spare, t) * (term_1 - term_0)
        product *= norm_0
        count += w
    # Each variance is its state's weighted mean squared residual, so the residuals drop out.
    log_0, log_1 = log(load(params, VARIANCE)), log(load(params, STATE + VARIANCE))
    gaussian = (n - lag) * (log_0 + 1.0) + count * (log_1 - log_0)
    store(params, OBJECTIVE, total - log(product) - 0.5 * gaussian)


@kernel
def _update_modified(tiles: Tiles) -> None:
    """A filter that plugs in the previous weight, then weighted fits."""
    z, exog, w, params = tiles.z, tiles.exog, tiles.w, tiles.params
    n, lag = len(z), max(tiles.orders)
    scale_0, scale_1 = 0.5 / load(params, VARIANCE), 0.5 / load(params, STATE + VARIANCE)
    offset = 0.5 * log(scale_1 / scale_0)
    for t in range(lag, n):
        error_0, error_1 = residual(z, params, 0, t), residual(z, params, STATE, t)
        evidence = offset + scale_0 * error_0 * error_0 - scale_1 * error_1 * error_1
        logit_0 = linear(params, BETA, load(z, t - 1), load(exog, t - lag))
        logit_1 = linear(params, STATE + BETA, load(z, t - 1), load(exog, t - lag))
        previous, theta = load(w, t - lag), load(tiles.theta, n + t)
        store(w, t, logistic(evidence + logit_0 + previous * (logit_1 - logit_0))[0])
        store(tiles.spare, t, theta * (1.0 - theta) * previous)
    fit_autoregressions(tiles)
    newton_steps(tiles, 1.0)


@kernel
def _evaluate_plain(tiles: Tiles) -> None:
    """The log-likelihood of the mixture of two autoregressions; posteriors go to `spare`."""
    z, params, lag = tiles.z, tiles.params, max(tiles.orders)
    scale_0, scale_1 = 0.5 / load(params, VARIANCE), 0.5 / load(params, STATE + VARIANCE)
    weight = load(params, WEIGHT)
    offset_0 = 0.5 * log((1.0 - weight) * (1.0 - weight) * scale_0 / math.pi)
    offset_1 = 0.5 * log(weight * weight * scale_1 / math.pi)
    total, product = repeat(0.0), repeat(1.0)
    for t in range(lag, len(z)):
        error_0, error_1 = residual(z, params, 0, t), residual(z, params, STATE, t)
        log_0 = offset_0 - scale_0 * error_0 * error_0
        log_1 = offset_1 - scale_1 * error_1 * error_1
        posterior, norm = logistic(log_1 - log_0)
        store(tiles.spare, t, posterior)
        total += where(log_1 > log_0, log_1, log_0)
        product *= norm
    store(params, OBJECTIVE, total + log(product))


@kernel
def _update_plain(tiles: Tiles) -> None:
    n, lag = len(tiles.z), max(tiles.orders)
    count = repeat(0.0)
    for t in range(lag, n):
        store(tiles.w, t, load(tiles.spare, t))
        count += load(tiles.spare, t)
    store(tiles.params, WEIGHT, count / (n - lag))
    fit_autoregressions(tiles)


@kernel
def _outcome(objective: float, previous: float, iterations: float) -> int:
    """The `Status` value to stop with, or -1. As printed, any fall counts as convergence."""
    if iterations == 0:
        return -1
    if math.isnan(objective):
        return Status.SINGULAR.value
    slack = TOLERANCE * (abs(objective) + TOLERANCE)
    if objective - previous < slack:
        return Status.LIKELIHOOD_FELL.value if objective < previous - slack else Status.OK.value
    return Status.OUT_OF_ITERATIONS.value if iterations == MAX_ITERATIONS else -1


@kernel
def iterate(
    tiles: Tiles,
    data: Labelled,
    exog: FloatArray,
    modified: bool,
    estimates: FloatArray,
    groups: IntArray,
) -> None:
    """Run EM from `estimates` (ROWS, R), in place, and fill `groups` (R, n).

    Replicates need from 2 to 100 iterations, so a lane takes the next one as soon as it is free.
    """
    params, count = tiles.params, len(exog)
    replicate, previous = np.full(WIDTH, -1), np.empty(WIDTH)
    started = finished = 0
    while finished < count:
        for lane in range(WIDTH):
            if replicate[lane] < 0 and started < count:
                take(tiles, lane, data, exog, started)
                for row in range(ROWS):
                    params[row, lane] = estimates[row, started]
                replicate[lane] = started
                started += 1
        if modified:
            _evaluate_modified(tiles)
        else:
            _evaluate_plain(tiles)
        for lane in range(WIDTH):
            r = replicate[lane]
            if r < 0:
                continue
            objective, iterations = params[OBJECTIVE, lane], params[ITERATIONS, lane]
            params[OUTCOME, lane] = _outcome(objective, previous[lane], iterations)
            if params[OUTCOME, lane] < 0:
                previous[lane] = objective if iterations else FIRST_OBJECTIVE
                params[ITERATIONS, lane] += 1
                continue
            for row in range(ROWS):
                estimates[row, r] = params[row, lane]
            for t in range(groups.shape[1]):
                groups[r, t] = tiles.w[t, lane] > 0.5
            replicate[lane] = -1
            finished += 1
        if modified:
            _update_modified(tiles)
        else:
            _update_plain(tiles)
