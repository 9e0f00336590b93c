"""`chain.forward` and `chain.backward` for up to four regimes with one transition matrix.

Each time step waits for the one before, so what counts is the length of that wait. With the
probabilities held in registers, padded with zeros to four, it is a third of the general loops'.
Below, p0 to p3 are the rows of the transition matrix, and c0 to c3 sum the moves from each regime.
"""

import math
from typing import TypeAlias

from simstudy.models.compiler.steering import fused_products, non_allocating, non_literal
from simstudy.models.markov.chain import RESCALE_BELOW, TINY
from simstudy.protocols import FloatArray

Four: TypeAlias = tuple[float, float, float, float]


@non_allocating
def applies(transition: FloatArray, weight: FloatArray) -> bool:
    """Whether a chain is one that this module can run."""
    return 2 <= len(weight) == len(transition) <= 4 and transition.shape[2] == 1


@fused_products
def _load(table: FloatArray, t: int) -> Four:
    rows = len(table)
    third, fourth = table[2, t] if rows > 2 else 0.0, table[3, t] if rows > 3 else 0.0
    return table[0, t], table[1, t], third, fourth


@fused_products
def _store(table: FloatArray, t: int, values: Four) -> None:
    table[0, t], table[1, t] = values[0], values[1]
    if len(table) > 2:
        table[2, t] = values[2]
    if len(table) > 3:
        table[3, t] = values[3]


@fused_products
def _row(transition: FloatArray, i: int) -> Four:
    return _load(transition[i], non_literal(0)) if i < len(transition) else (0.0, 0.0, 0.0, 0.0)


@fused_products
def _times(a: Four, b: Four) -> Four:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]


@fused_products
def _plus(a: Four, factor: float, b: Four) -> Four:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@fused_products
def _dot(a: Four, b: Four) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@fused_products
def forward(
    density: FloatArray, transition: FloatArray, initial: FloatArray, weight: FloatArray
) -> float:
    """As `chain.forward`."""
    regimes, length = density.shape
    first = non_literal(0)
    p0, p1 = _row(transition, first), _row(transition, first + 1)
    p2, p3 = _row(transition, first + 2), _row(transition, first + 3)
    zero = (0.0, 0.0, 0.0, 0.0)
    for k in range(regimes):
        weight[k, 0] = initial[k]
    now = ahead = _load(weight, first)
    loglik = 0.0
    for t in range(length):
        now = _times(ahead, _load(density, t))
        mass = (now[0] + now[1]) + (now[2] + now[3])
        if mass < RESCALE_BELOW or t == length - 1:
            loglik += math.log(mass)
            now = _plus(zero, 1 / mass, now)
        _store(weight, t, now)
        _store(density, t, ahead)
        ahead = (now[0] * p0[0], now[0] * p0[1], now[0] * p0[2], now[0] * p0[3])
        ahead = _plus(_plus(_plus(ahead, now[1], p1), now[2], p2), now[3], p3)
    return loglik


@fused_products
def backward(
    predicted: FloatArray, transition: FloatArray, weight: FloatArray, counts: FloatArray
) -> None:
    """As `chain.backward`."""
    regimes, length = predicted.shape
    first = non_literal(0)
    p0, p1 = _row(transition, first), _row(transition, first + 1)
    p2, p3 = _row(transition, first + 2), _row(transition, first + 3)
    for k in range(regimes):
        row = predicted[k]
        for t in range(length):
            row[t] = 1 / (row[t] + TINY)
    now = _load(weight, length - 1)
    c0 = c1 = c2 = c3 = (0.0, 0.0, 0.0, 0.0)
    for t in range(length - 1):
        ratio = _times(now, _load(predicted, length - 1 - t))
        now = _load(weight, length - 2 - t)
        c0, c1 = _plus(c0, now[0], ratio), _plus(c1, now[1], ratio)
        c2, c3 = _plus(c2, now[2], ratio), _plus(c3, now[3], ratio)
        now = _times(now, (_dot(p0, ratio), _dot(p1, ratio), _dot(p2, ratio), _dot(p3, ratio)))
        _store(weight, length - 2 - t, now)
    moves = (_times(c0, p0), _times(c1, p1), _times(c2, p2), _times(c3, p3))
    for i in range(regimes):
        _store(counts[i], first, moves[i])
