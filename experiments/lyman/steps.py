"""The weighted regressions that the five methods are made of, on `WIDTH` replicates at once.

They repeat the library's least squares in closed form for three regressors, which is what lets
them run on `Lanes`. A regression's rows are the times after the larger AR order. As printed, the
transition regression lags the input and the state by that order rather than by 1.
"""

import math
from typing import NamedTuple

from simstudy.models.common.jit import kernel
from simstudy.models.compiler.steering import (
    Lanes,
    in_registers,
    load,
    logistic,
    magnitude,
    repeat,
    store,
    where,
)
from simstudy.models.numerics.cholesky import PIVOT_TOLERANCE
from simstudy.protocols import FloatArray

from .tiles import BETA, PHI, STATE, VARIANCE, Tiles

#: An exact fit's variance is rounding error, and the appendix carries on with it. Holding it at
#: this share of the mean square keeps it positive.
VARIANCE_FLOOR = 1e-14


class Sums(NamedTuple):
    """Normal equations for the regressors (1, a, b): the matrix's upper triangle, and the right."""

    one: Lanes
    a: Lanes
    b: Lanes
    aa: Lanes
    ab: Lanes
    bb: Lanes
    right: Lanes
    right_a: Lanes
    right_b: Lanes


@in_registers
def no_sums() -> Sums:
    zero = repeat(0.0)
    return Sums(zero, zero, zero, zero, zero, zero, zero, zero, zero)


@in_registers
def add_row(s: Sums, a: Lanes, b: Lanes, weight: Lanes, right: Lanes) -> Sums:
    """Add weight u u' to the matrix and right u to the right-hand side, for u = (1, a, b)."""
    weighted_a, weighted_b = weight * a, weight * b
    return Sums(
        s.one + weight,
        s.a + weighted_a,
        s.b + weighted_b,
        s.aa + weighted_a * a,
        s.ab + weighted_a * b,
        s.bb + weighted_b * b,
        s.right + right,
        s.right_a + right * a,
        s.right_b + right * b,
    )


@in_registers
def solve(s: Sums) -> tuple[Lanes, Lanes, Lanes]:
    """The three coefficients, or NaN where the matrix is singular."""
    mean_a, mean_b = s.a / s.one, s.b / s.one
    pivot_a, ab = s.aa - mean_a * s.a, s.ab - mean_a * s.b
    pivot_a = where(magnitude(pivot_a) > PIVOT_TOLERANCE * s.aa, pivot_a, math.nan)
    slope = ab / pivot_a
    pivot_b = s.bb - mean_b * s.b - slope * ab
    pivot_b = where(magnitude(pivot_b) > PIVOT_TOLERANCE * s.bb, pivot_b, math.nan)
    right_a = s.right_a - mean_a * s.right
    on_b = (s.right_b - mean_b * s.right - slope * right_a) / pivot_b
    on_a = right_a / pivot_a - slope * on_b
    return s.right / s.one - mean_a * on_a - mean_b * on_b, on_a, on_b


@in_registers
def linear(params: FloatArray, row: int, a: Lanes, b: Lanes) -> Lanes:
    """The three coefficients from `row`, applied to (1, a, b)."""
    return load(params, row) + load(params, row + 1) * a + load(params, row + 2) * b


@in_registers
def weight_of(state: int, w: Lanes) -> Lanes:
    """The weight of `state`, from that of state 1."""
    return (1.0 - state) + (2.0 * state - 1.0) * w


@in_registers
def residual(z: FloatArray, params: FloatArray, at: int, t: int) -> Lanes:
    """Of the AR model of the state whose parameters start at row `at`."""
    return load(z, t) - linear(params, at + PHI, load(z, t - 1), load(z, max(t - 2, 0)))


@kernel
def fit_autoregressions(tiles: Tiles) -> None:
    """Weighted least squares in each state; the variance is the weighted mean squared residual."""
    z, w, params = tiles.z, tiles.w, tiles.params
    for state in range(2):
        s, squares = no_sums(), repeat(0.0)
        for t in range(tiles.lag, len(z)):
            weight, response = weight_of(state, load(w, t)), load(z, t)
            s = add_row(s, load(z, t - 1), load(z, max(t - 2, 0)), weight, weight * response)
            squares += weight * response * response
        if tiles.orders[state] == 1:
            zero = repeat(0.0)
            s = Sums(s.one, s.a, zero, s.aa, zero, repeat(1.0), s.right, s.right_a, zero)
        const, phi1, phi2 = solve(s)
        rss = squares - const * s.right - phi1 * s.right_a - phi2 * s.right_b
        floor = VARIANCE_FLOOR * squares
        at = state * STATE
        store(params, at + PHI, const)
        store(params, at + PHI + 1, phi1)
        store(params, at + PHI + 2, phi2)
        store(params, at + VARIANCE, where(rss < floor, floor, rss) / s.one)


@kernel
def transition_chances(tiles: Tiles) -> None:
    """Fill `theta` from the transition coefficients."""
    z, exog, params, lag = tiles.z, tiles.exog, tiles.params, tiles.lag
    for state in range(2):
        for t in range(lag, len(z)):
            logit = linear(params, state * STATE + BETA, load(z, t - 1), load(exog, t - lag))
            store(tiles.theta, state * len(z) + t, logistic(logit)[0])


@kernel
def newton_steps(tiles: Tiles, coupling: float) -> None:
    """One Newton step of each state's logistic regression, from the chances in `theta`.

    `coupling` multiplies the entries of state 1's information that link its intercept to its
    slopes: 1 is right, and the root-n code has 0.
    """
    z, exog, w, params, lag = tiles.z, tiles.exog, tiles.w, tiles.params, tiles.lag
    for state in range(2):
        s = no_sums()
        for t in range(lag, len(z)):
            came_from = weight_of(state, load(w, t - lag))
            theta = load(tiles.theta, state * len(z) + t)
            weight, score = came_from * theta * (1.0 - theta), came_from * (load(w, t) - theta)
            s = add_row(s, load(z, t - 1), load(exog, t - lag), weight, score)
        kept = coupling if state else 1.0
        step = solve(
            Sums(s.one, kept * s.a, kept * s.b, s.aa, s.ab, s.bb, s.right, s.right_a, s.right_b)
        )
        for j in range(3):
            row = state * STATE + BETA + j
            store(params, row, load(params, row) + step[j])
