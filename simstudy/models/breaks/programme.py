"""Bai and Perron's dynamic programme, in memory that grows only in proportion to n.

The usual form stores the residual sum of squares of every segment, n^2 / 2 numbers. Here time runs
forward once. Every admissible start keeps its own triangular factor, all take in the new point
together (so the inner loops vectorise), and the programme reads their sums of squares on the spot.
"""

from typing import NamedTuple

import numpy as np

from simstudy.models.numerics.compiler import non_allocating
from simstudy.protocols import FloatArray, IntArray

#: For standardised columns, a first pivot below this is rounding: the column repeats others.
NEGLIGIBLE = 1e-20


class Factors(NamedTuple):
    """Least-squares states with the start as the last axis, for k regressors.

    `pivots` (k, s) and `upper` (k, k + 1, s) are D and R of [X y] = Q sqrt(D) R. `row` (k + 1, s),
    `weight`, `keep` and `take` (s,) hold the rotation in progress.
    """

    pivots: FloatArray
    upper: FloatArray
    rss: FloatArray
    row: FloatArray
    weight: FloatArray
    keep: FloatArray
    take: FloatArray


@non_allocating
def _absorb(point: FloatArray, factors: Factors, active: int) -> None:
    """Add `point`, (x, y), to the first `active` regressions by Gentleman's root-free rotations."""
    pivots, upper, rss, row, weight, keep, take = factors
    k = len(pivots)
    for j in range(k + 1):
        value = point[j]
        for s in range(active):
            row[j, s] = value
    for s in range(active):
        weight[s] = 1.0
    for i in range(k):
        for s in range(active):
            old, lead = pivots[i, s], weight[s] * row[i, s]
            new = old + lead * row[i, s]
            usable = new > NEGLIGIBLE
            inverse = 1.0 / new
            keep[s] = old * inverse if usable else 1.0
            take[s] = lead * inverse if usable else 0.0
            pivots[i, s] = new if usable else 0.0
            weight[s] *= keep[s]
        for j in range(i + 1, k + 1):
            for s in range(active):
                value, entry = row[j, s], upper[i, j, s]
                row[j, s] = value - row[i, s] * entry
                upper[i, j, s] = keep[s] * entry + take[s] * value
    for s in range(active):
        rss[s] += weight[s] * row[k, s] * row[k, s]


@non_allocating
def _sweep(
    points: FloatArray, shortest: int, factors: Factors, best: FloatArray, last: IntArray
) -> None:
    """Fill the tables of `solve`. Slot 0 starts at the beginning, slot s after shortest + s - 1."""
    n, rss = len(points), factors.rss
    for t in range(1, n + 1):
        _absorb(points[t - 1], factors, min(max(t - shortest + 1, 1), len(rss)))
        best[0, t] = rss[0]
        if n - shortest < t < n:  # No segment can end here, and leave room for another.
            continue
        for m in range(1, len(best)):
            lowest, where = np.inf, 0
            for date in range(m * shortest, t - shortest + 1):
                total = best[m - 1, date] + rss[date - shortest + 1]
                if total < lowest:
                    lowest, where = total, date
            best[m, t], last[m, t] = lowest, where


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
        row=np.zeros((k + 1, starts)),
        weight=np.zeros(starts),
        keep=np.zeros(starts),
        take=np.zeros(starts),
    )
    best, last = np.full((most + 1, n + 1), np.inf), np.zeros((most + 1, n + 1), dtype=np.int64)
    _sweep(np.ascontiguousarray(points), shortest, factors, best, last)
    return best, last
