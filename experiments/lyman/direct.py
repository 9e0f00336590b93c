"""The three methods that do not iterate, as printed: appendices A.5, A.6 and A.7."""

from simstudy.models.common.jit import kernel
from simstudy.models.compiler.steering import (
    WIDTH,
    Lanes,
    in_registers,
    load,
    non_literal,
    repeat,
    store,
)
from simstudy.protocols import FloatArray

from .labelling import Labelled
from .steps import (
    add_row,
    fit_autoregressions,
    newton_steps,
    no_sums,
    residual,
    solve,
    transition_chances,
    weight_of,
)
from .tiles import BETA, PHI, STATE, VARIANCE, WEIGHT, Tiles, copy_column, take

DIRECT_METHODS = ("ls", "rootn", "yw")


@kernel
def _least_squares(tiles: Tiles) -> None:
    """The transitions start from a linear regression, whose coefficients are taken as logits."""
    z, exog, w, lag = tiles.z, tiles.exog, tiles.w, tiles.lag
    for state in range(2):
        s = no_sums()
        for t in range(lag, len(z)):
            came_from = weight_of(state, load(w, t - lag))
            s = add_row(s, load(z, t - 1), load(exog, t - lag), came_from, came_from * load(w, t))
        start = solve(s)
        for j in range(3):
            store(tiles.params, state * STATE + BETA + j, start[j])
    transition_chances(tiles)
    newton_steps(tiles, 1.0)
    fit_autoregressions(tiles)
    count = repeat(0.0)
    for t in range(len(z)):
        count += load(w, t)
    store(tiles.params, WEIGHT, count / len(z))


@kernel
def _root_n(tiles: Tiles) -> None:
    """One Newton step from least squares, where the AR coefficients' score is zero."""
    z, w, params = tiles.z, tiles.w, tiles.params
    transition_chances(tiles)
    newton_steps(tiles, 0.0)
    for state in range(2):
        variance = load(params, state * STATE + VARIANCE)
        score = squares = count = repeat(0.0)
        for t in range(tiles.lag, len(z)):
            error = residual(z, params, state * STATE, t)
            # As printed: both scores run over state 0 and have a misplaced 2, and the information
            # takes its squares from both states.
            score += (1.0 - load(w, t)) * (error * error - 2.0 * variance)
            squares += error * error
            count += weight_of(state, load(w, t))
        step = score / (4.0 * squares / variance - 2.0 * count)
        store(params, state * STATE + VARIANCE, variance + step)


@in_registers
def _autocovariance(tiles: Tiles, state: int, mean: Lanes, lag: int) -> Lanes:
    """As printed, the later point of a product may be in the other state, so |rho| may exceed 1."""
    total = count = repeat(0.0)
    for t in range(len(tiles.z) - lag):
        weight = weight_of(state, load(tiles.w, t))
        total += weight * (load(tiles.z, t) - mean) * (load(tiles.z, t + lag) - mean)
        count += weight
    return total / count


@kernel
def _yule_walker(tiles: Tiles) -> None:
    """The transitions stay those of least squares, and each state's mean is its intercept."""
    z, w, params = tiles.z, tiles.w, tiles.params
    for state in range(2):
        total = count = repeat(0.0)
        for t in range(len(z)):
            total += weight_of(state, load(w, t)) * load(z, t)
            count += weight_of(state, load(w, t))
        mean = total / count
        c0 = _autocovariance(tiles, state, mean, non_literal(0))
        rho1 = _autocovariance(tiles, state, mean, non_literal(1)) / c0
        if tiles.orders[state] == 1:
            phi2 = rho2 = repeat(0.0)
        else:
            rho2 = _autocovariance(tiles, state, mean, non_literal(2)) / c0
            phi2 = (rho2 - rho1 * rho1) / (1.0 - rho1 * rho1)
        phi1 = rho1 * (1.0 - phi2)
        at = state * STATE
        store(params, at + PHI, mean)
        store(params, at + PHI + 1, phi1)
        store(params, at + PHI + 2, phi2)
        store(params, at + VARIANCE, c0 * (1.0 - phi1 * rho1 - phi2 * rho2))


@kernel
def fit_directly(tiles: Tiles, data: Labelled, exog: FloatArray, tables: FloatArray) -> None:
    """Fill `tables` (3, ROWS, R) with the parameters of each of `DIRECT_METHODS`."""
    least_squares, root_n, yule_walker = tables[0], tables[1], tables[2]
    for first in range(0, len(exog), WIDTH):
        used = min(WIDTH, len(exog) - first)
        for lane in range(used):
            take(tiles, lane, data, exog, first + lane)
        _least_squares(tiles)
        for lane in range(used):
            copy_column(tiles.params, lane, least_squares, first + lane)
        _root_n(tiles)
        for lane in range(used):
            copy_column(tiles.params, lane, root_n, first + lane)
            copy_column(least_squares, first + lane, tiles.params, lane)
        _yule_walker(tiles)
        for lane in range(used):
            copy_column(tiles.params, lane, yule_walker, first + lane)
