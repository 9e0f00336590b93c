"""Bai and Perron's dynamic programme, in memory that grows only in proportion to n.

The usual form stores the residual sum of squares of every segment, n^2 / 2 numbers. Here time runs
forward once. Every admissible start keeps its own triangular factor, all take in the new point
together (so the inner loops vectorise), and the programme reads their sums of squares on the spot.
"""

from typing import NamedTuple

import numpy as np

from simstudy.models.compiler.steering import non_allocating
from simstudy.protocols import FloatArray, IntArray

#: For standardised columns, a first pivot below this is rounding: the column repeats others.
NEGLIGIBLE = 1e-20
#: Regressions rotated together: few enough for the rotation to stay in the fastest cache.
BLOCK = 256


class Factors(NamedTuple):
    """Least-squares states with the start as the last axis, for k regressors.

    `pivots` (k, s) and `upper` (k, k + 1, s) are D and R of [X y] = Q sqrt(D) R. `row`
    (k + 1, BLOCK), `weight`, `keep` and `take` (BLOCK,) hold the rotation in progress.
    """

    pivots: FloatArray
    upper: FloatArray
    rss: FloatArray
    row: FloatArray
    weight: FloatArray
    keep: FloatArray
    take: FloatArray


@non_allocating
def _absorb(point: FloatArray, factors: Factors, first: int, count: int) -> None:
    """Add `point`, (x, y), to `count` regressions from `first`, by Gentleman's rotations."""
    row, weight, keep, take = factors.row, factors.weight, factors.keep, factors.take
    k = len(row) - 1
    for j in range(k + 1):
        value = point[j]
        for s in range(count):
            row[j, s] = value
    for s in range(count):
        weight[s] = 1.0
    for i in range(k):
        pivots = factors.pivots[i, first:]
        for s in range(count):
            old, lead = pivots[s], weight[s] * row[i, s]
            new = old + lead * row[i, s]
            usable = new > NEGLIGIBLE
            inverse = 1.0 / new
            keep[s] = old * inverse if usable else 1.0
            take[s] = lead * inverse if usable else 0.0
            pivots[s] = new if usable else 0.0
            weight[s] *= keep[s]
        for j in range(i + 1, k + 1):
            upper = factors.upper[i, j, first:]
            for s in range(count):
                value, entry = row[j, s], upper[s]
                row[j, s] = value - row[i, s] * entry
                upper[s] = keep[s] * entry + take[s] * value
    rss = factors.rss[first:]
    for s in range(count):
        rss[s] += weight[s] * row[k, s] * row[k, s]


@non_allocating
def _least_sum(before: FloatArray, after: FloatArray, count: int) -> tuple[float, int]:
    """The least of the first `count` sums of two sums of squares, and where it first occurs."""
    # Non-negative floats order as their bits do, and a minimum of integers vectorises.
    bits = np.float64(np.inf).view(np.int64)
    for s in range(count):
        bits = min(bits, np.float64(before[s] + after[s]).view(np.int64))
    lowest, where = np.int64(bits).view(np.float64), max(count - 1, 0)
    for s in range(count):
        where = min(where, s if before[s] + after[s] == lowest else count)
    return float(lowest), where


@non_allocating
def _sweep(
    points: FloatArray, shortest: int, factors: Factors, best: FloatArray, last: IntArray
) -> None:
    """Fill the tables of `solve`. Slot 0 starts at the beginning, slot s after shortest + s - 1."""
    n, rss = len(points), factors.rss
    for t in range(1, n + 1):
        active = min(max(t - shortest + 1, 1), len(rss))
        for done in range(0, active, BLOCK):
            _absorb(points[t - 1], factors, done, min(BLOCK, active - done))
        best[0, t] = rss[0]
        if n - shortest < t < n:  # No segment can end here, and leave room for another.
            continue
        for m in range(1, len(best)):
            first = m * shortest  # the earliest date of the last break
            before, after = best[m - 1, first:], rss[first - shortest + 1 :]
            lowest, where = _least_sum(before, after, t - shortest + 1 - first)
            best[m, t], last[m, t] = lowest, first + where


def solve(points: FloatArray, shortest: int, most: int) -> tuple[FloatArray, IntArray]:
    """Least sums of squares of the first t of `points`, (n, k + 1), with m breaks, as [m, t].

    Also returns the last break of each such optimum. Segments have at least `shortest` points.
    """
    n, k = len(points), points.shape[1] - 1
    starts = n - 2 * shortest + 2 if most else 1
    factors = Factors(
        pivots=np.zeros((k, starts)),
        upper=np.zeros((k, k + 1, starts)),
        rss=np.zeros(starts),
        row=np.zeros((k + 1, BLOCK)),
        weight=np.zeros(BLOCK),
        keep=np.zeros(BLOCK),
        take=np.zeros(BLOCK),
    )
    best, last = np.full((most + 1, n + 1), np.inf), np.zeros((most + 1, n + 1), dtype=np.int64)
    _sweep(np.ascontiguousarray(points), shortest, factors, best, last)
    return best, last
