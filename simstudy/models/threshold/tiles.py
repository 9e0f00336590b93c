"""Threshold regressions for WIDTH runs or series at once, each in a lane of `steering.Lanes`.

Their last digits differ from those of `kernels`, so they bound and simulate, and never estimate.
"""

import math

import numpy as np

from simstudy.models.compiler.steering import (
    WIDTH,
    load,
    non_allocating,
    repeat,
    store,
    where,
)
from simstudy.models.threshold.kernels import PIVOT_SHARE, count_entries
from simstudy.protocols import FloatArray, IntArray


@non_allocating
def eliminate(work: FloatArray, totals: FloatArray, rss: FloatArray) -> None:
    """Fill the tile `rss` (p + 1 rows) by order from the cross-products `work`; NaN if singular.

    `totals` has the cross-products of all rows, which set the scale of rounding error.
    """
    entries, size = len(work), len(rss) + 1
    for j in range(size - 1):
        diagonal = j * (j + 3) // 2
        pivot = load(work, diagonal)
        inverse = 1.0 / where(pivot > PIVOT_SHARE * load(totals, diagonal), pivot, math.nan)
        for i in range(j + 1, size):
            row = i * (i + 1) // 2
            multiplier, source = load(work, row + j) * inverse, diagonal
            for k in range(j + 1, i + 1):
                source += k  # from the entry (k - 1, j) to (k, j)
                store(work, row + k, load(work, row + k) - multiplier * load(work, source))
        store(rss, j, load(work, entries - 1))


@non_allocating
def _add_row(points: FloatArray, times: IntArray, row: FloatArray, sums: FloatArray) -> None:
    """Add to `sums` the cross-products of each lane's row (1, y[t-1], ..., y[t-p], y[t])."""
    p = len(row) - 2
    for lag in range(p + 1):
        values = row[lag if lag else p + 1]
        for lane in range(WIDTH):
            values[lane] = points[lane, times[lane] - lag]
    entry = 0
    for a in range(p + 2):
        value = load(row, a)
        for b in range(a + 1):
            store(sums, entry, load(sums, entry) + value * load(row, b))
            entry += 1


@non_allocating
def _best_split(
    series: FloatArray,
    times: IntArray,
    gaps: FloatArray,
    tolerance: float,
    minimum: int,
    row: FloatArray,
    sums: FloatArray,
    rss: FloatArray,
    least: FloatArray,
) -> None:
    """Fill the tile `least` with the RSS of one regime and the least RSS of two.

    `series` is (WIDTH, n). The tile `times` has the points in the order of z, and `gaps` the rise
    in z to the next of them. `row` starts as ones, and `sums` as three tiles of zeros.
    """
    totals, below, work = sums[0], sums[1], sums[2]
    rows, p = len(times), len(rss) - 1
    for i in range(rows):
        _add_row(series, times[i], row, totals)
    for entry in range(len(work)):
        store(work, entry, load(totals, entry))
    eliminate(work, totals, rss)
    store(least, 0, load(rss, p))
    best = repeat(math.inf)
    for i in range(rows - minimum):
        _add_row(series, times[i], row, below)
        if i + 1 < minimum:
            continue
        for entry in range(len(work)):
            store(work, entry, load(below, entry))
        eliminate(work, totals, rss)
        lower = load(rss, p)
        for entry in range(len(work)):
            store(work, entry, load(totals, entry) - load(below, entry))
        eliminate(work, totals, rss)
        both = where(load(gaps, i) > tolerance, lower + load(rss, p), math.inf)
        best = where(both < best, both, best)
    store(least, 1, best)


def one_and_two_regimes(
    series: FloatArray, z: FloatArray, tolerance: float, minimum: int, p: int
) -> FloatArray:
    """(R, 2): each series' RSS with one regime and its least with two; infinite without a fit.

    `series` (R, n) is standardised, and `z` (R, N) sets the regimes of its last N points.
    """
    count, start = len(series), series.shape[1] - z.shape[1]
    rank = z.argsort(axis=1)
    with np.errstate(invalid="ignore"):  # An explosive series may hold infinities.
        gaps = np.diff(z.ravel().take(rank + z.shape[1] * np.arange(count)[:, None]))
    row, rss, least = np.ones((p + 2, WIDTH)), np.empty((p + 1, WIDTH)), np.empty((2, WIDTH))
    found = np.empty((count, 2))
    for first in range(0, count, WIDTH):
        lanes = np.minimum(first + np.arange(WIDTH), count - 1)  # Spare ones repeat the last.
        times = (start + rank[lanes]).T.copy()
        sums = np.zeros((3, count_entries(p), WIDTH))
        _best_split(
            series[lanes], times, gaps[lanes].T.copy(), tolerance, minimum, row, sums, rss, least
        )
        found[lanes] = least.T
    return np.where(np.isnan(found), math.inf, found)
