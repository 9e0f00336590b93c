"""The two EM methods, as printed: appendices A.3 (modified model) and A.4 (plain model).

Each is a pair of kernels. One evaluates the objective at the current parameters and keeps the
probabilities that it had to compute; the other makes the next parameters from those.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.models.compiler.steering import (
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
from .steps import fit_autoregressions, linear, newton_steps, residual
from .tiles import (
    BETA,
    ITERATIONS,
    OBJECTIVE,
    OUTCOME,
    STATE,
    VARIANCE,
    WEIGHT,
    Tiles,
    copy_column,
    new_tile,
    new_tiles,
    take,
)

#: R's sqrt(.Machine$double.eps).
TOLERANCE = 2.0**-26
MAX_ITERATIONS = 100
FIRST_OBJECTIVE = -1e5
#: In place of a replicate's number, a lane that has none; in place of a `Status`, no end yet.
_FREE, _GOES_ON = -1, -1


class _Running(NamedTuple):
    """The fits in progress, one to a lane.

    Attributes
    ----------
    tiles : their data and parameters.
    newton_weights : (n, WIDTH) in the modified model, state 1's weights in its Newton step.
    posterior : (n, WIDTH) in the plain model, the chance of state 1 under the parameters.
    replicate, previous : (WIDTH,) each lane's replicate, and its objective an iteration ago.
    """

    tiles: Tiles
    newton_weights: FloatArray
    posterior: FloatArray
    replicate: IntArray
    previous: FloatArray


@in_registers
def _positive_part(x: Lanes) -> Lanes:
    return where(x < 0.0, 0.0, x)


@in_registers
def _below_one(theta: Lanes) -> Lanes:
    """The appendix moves a chance that has rounded to 1."""
    return where(theta < 1.0, theta, theta - TOLERANCE)


@kernel
def _evaluate_modified(tiles: Tiles, newton_weights: FloatArray) -> None:
    """As printed, the Newton weights stand where the previous state belongs.

    The objective is therefore not a likelihood, and it often falls.
    """
    z, exog, params = tiles.z, tiles.exog, tiles.params
    n, lag = len(z), tiles.lag
    # log(1 + exp x) is max(x, 0) + log(norm). One logarithm of a product serves all of state 0's.
    total, count, product = repeat(0.0), repeat(0.0), repeat(1.0)
    for t in range(lag, n):
        logit_0 = linear(params, BETA, load(z, t - 1), load(exog, t - lag))
        logit_1 = linear(params, STATE + BETA, load(z, t - 1), load(exog, t - lag))
        (theta_0, norm_0), (theta_1, norm_1) = logistic(logit_0), logistic(logit_1)
        store(tiles.theta, t, _below_one(theta_0))
        store(tiles.theta, n + t, _below_one(theta_1))
        w = load(tiles.w, t)
        term_0 = w * logit_0 - _positive_part(logit_0)
        term_1 = w * logit_1 - _positive_part(logit_1) - log(norm_1 / norm_0)
        total += term_0 + load(newton_weights, t) * (term_1 - term_0)
        product *= norm_0
        count += w
    # Each variance is its state's weighted mean squared residual, so the residuals drop out.
    log_0, log_1 = log(load(params, VARIANCE)), log(load(params, STATE + VARIANCE))
    gaussian = (n - lag) * (log_0 + 1.0) + count * (log_1 - log_0)
    store(params, OBJECTIVE, total - log(product) - 0.5 * gaussian)


@kernel
def _update_modified(tiles: Tiles, newton_weights: FloatArray) -> None:
    """A filter that plugs in the previous weight, then weighted fits."""
    z, exog, w, params = tiles.z, tiles.exog, tiles.w, tiles.params
    n, lag = len(z), tiles.lag
    scale_0, scale_1 = 0.5 / load(params, VARIANCE), 0.5 / load(params, STATE + VARIANCE)
    offset = 0.5 * log(scale_1 / scale_0)
    for t in range(lag, n):
        error_0, error_1 = residual(z, params, 0, t), residual(z, params, STATE, t)
        evidence = offset + scale_0 * error_0 * error_0 - scale_1 * error_1 * error_1
        logit_0 = linear(params, BETA, load(z, t - 1), load(exog, t - lag))
        logit_1 = linear(params, STATE + BETA, load(z, t - 1), load(exog, t - lag))
        previous, theta = load(w, t - lag), load(tiles.theta, n + t)
        store(w, t, logistic(evidence + logit_0 + previous * (logit_1 - logit_0))[0])
        store(newton_weights, t, theta * (1.0 - theta) * previous)
    fit_autoregressions(tiles)
    newton_steps(tiles, 1.0)


@kernel
def _evaluate_plain(tiles: Tiles, posterior: FloatArray) -> None:
    """The log-likelihood of the mixture of two autoregressions, and state 1's `posterior`."""
    z, params, lag = tiles.z, tiles.params, tiles.lag
    scale_0, scale_1 = 0.5 / load(params, VARIANCE), 0.5 / load(params, STATE + VARIANCE)
    weight = load(params, WEIGHT)
    offset_0 = 0.5 * log((1.0 - weight) * (1.0 - weight) * scale_0 / math.pi)
    offset_1 = 0.5 * log(weight * weight * scale_1 / math.pi)
    total, product = repeat(0.0), repeat(1.0)
    for t in range(lag, len(z)):
        error_0, error_1 = residual(z, params, 0, t), residual(z, params, STATE, t)
        log_0 = offset_0 - scale_0 * error_0 * error_0
        log_1 = offset_1 - scale_1 * error_1 * error_1
        store(posterior, t, log_1 - log_0)
        total += where(log_1 > log_0, log_1, log_0)
    # From log odds to chances. The processor overlaps the steps of two short loops better.
    for t in range(lag, len(z)):
        chance, norm = logistic(load(posterior, t))
        store(posterior, t, chance)
        product *= norm
    store(params, OBJECTIVE, total + log(product))


@kernel
def _update_plain(tiles: Tiles, posterior: FloatArray) -> None:
    """Weighted fits, with the posterior as the weights."""
    n, lag = len(tiles.z), tiles.lag
    count = repeat(0.0)
    for t in range(lag, n):
        store(tiles.w, t, load(posterior, t))
        count += load(posterior, t)
    store(tiles.params, WEIGHT, count / (n - lag))
    fit_autoregressions(tiles)


@in_registers
def _outcome(objective: float, previous: float, iterations: float) -> int:
    """The `Status` value to stop with, or `_GOES_ON`. As printed, any fall stops the fit."""
    if iterations == 0:
        return _GOES_ON
    if math.isnan(objective):
        return Status.SINGULAR.value
    slack = TOLERANCE * (abs(objective) + TOLERANCE)
    if objective - previous < slack:
        return Status.LIKELIHOOD_FELL.value if objective < previous - slack else Status.OK.value
    return Status.OUT_OF_ITERATIONS.value if iterations == MAX_ITERATIONS else _GOES_ON


@kernel
def _iterate(
    running: _Running,
    data: Labelled,
    exog: FloatArray,
    modified: bool,
    table: FloatArray,
    groups: IntArray,
) -> None:
    """Run EM from `table` (ROWS, R), in place, and fill `groups` (R, n).

    Replicates need up to 100 iterations, so a lane takes the next one as soon as it is free.
    """
    tiles, newton_weights, posterior, replicate, previous = running
    params, count = tiles.params, len(groups)
    started = finished = 0
    while finished < count:
        for lane in range(WIDTH):
            if replicate[lane] == _FREE and started < count:
                take(tiles, lane, data, exog, started)
                copy_column(table, started, params, lane)
                params[ITERATIONS, lane] = 0
                replicate[lane] = started
                started += 1

        if modified:
            _evaluate_modified(tiles, newton_weights)
        else:
            _evaluate_plain(tiles, posterior)

        for lane in range(WIDTH):
            r = replicate[lane]
            if r == _FREE:
                continue
            objective, iterations = params[OBJECTIVE, lane], params[ITERATIONS, lane]
            params[OUTCOME, lane] = _outcome(objective, previous[lane], iterations)
            if params[OUTCOME, lane] == _GOES_ON:
                previous[lane] = objective if iterations else FIRST_OBJECTIVE
                params[ITERATIONS, lane] += 1
            else:
                copy_column(params, lane, table, r)
                for t in range(groups.shape[1]):
                    groups[r, t] = tiles.w[t, lane] > 0.5
                replicate[lane] = _FREE
                finished += 1

        if modified:
            _update_modified(tiles, newton_weights)
        else:
            _update_plain(tiles, posterior)


def iterate(
    data: Labelled, exog: FloatArray, orders: tuple[int, int], start: FloatArray, *, modified: bool
) -> tuple[FloatArray, IntArray]:
    """EM for the `modified` model or the plain one, from the table of parameters `start`.

    Returns the table of parameters (ROWS, R), and the estimated states (R, n).
    """
    n = exog.shape[1]
    running = _Running(
        new_tiles(n, orders), new_tile(n), new_tile(n), np.full(WIDTH, _FREE), np.zeros(WIDTH)
    )
    table, groups = start.copy(), np.empty_like(data.labels)
    _iterate(running, data, exog, modified, table, groups)
    return table, groups
