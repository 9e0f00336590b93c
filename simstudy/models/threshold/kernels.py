"""Exact threshold search from running sums.

Rows are sorted by the threshold variable, so a regime is a run of rows between two *cuts*, and its
cross-products are a difference of two running sums. Gaussian elimination of that difference gives
the run's residual sum of squares (RSS) at every order at once. The best cuts follow by dynamic
programming over a small graph: an edge (source, target, order) adds one regime of that order.

A run's cross-products are stored as the *entries* of their lower triangle, row by row. The callers
in `search` allocate every array, which keeps compiling short.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simstudy.models.compiler.steering import non_allocating
from simstudy.protocols import FloatArray, IntArray

#: Runs eliminated side by side. The inner loops go across them, which the compiler vectorises;
#: `numerics.cholesky` would solve one small system at a time.
BLOCK = 128
#: A pivot below this share of the column's total is rounding error left by the subtraction.
PIVOT_SHARE = 1e-11
#: The columns of an array of edges.
SOURCE, TARGET, ORDER = range(3)


def count_entries(p: int) -> int:
    """The number of cross-products of a constant, p lags and the response."""
    return (p + 2) * (p + 3) // 2


def block_arrays(p: int, runs: int = BLOCK) -> tuple[FloatArray, FloatArray]:
    """The arrays `work` and `rss` of `block_rss`, for so many runs of order p."""
    return np.empty((count_entries(p) + 2, runs)), np.empty((p + 1, runs))


@non_allocating
def candidate_cuts(
    z: FloatArray, rank: IntArray, tolerance: float, minimum: int, cuts: IntArray
) -> int:
    """List 0, every count of low rows that splits no tie and leaves `minimum` on each side, and N.

    They go to the front of `cuts` (N + 1,). Returns how many there are.
    """
    rows = len(z)
    cuts[0] = 0
    count = 1
    for i in range(minimum, rows - minimum + 1):
        if z[rank[i]] - z[rank[i - 1]] > tolerance:
            cuts[count] = i
            count += 1
    cuts[count] = rows
    return count + 1


@non_allocating
def running_sums(
    y: FloatArray, rank: IntArray, cuts: IntArray, columns: FloatArray, sums: FloatArray
) -> None:
    """Fill sums[entry, cut] with the cross-products of the rows below each cut.

    The rows are the last N = len(rank) points of `y`, and `columns` (p + 2, N) receives them in
    order: 1, y[t-1], ..., y[t-p], y[t].
    """
    p, start = len(columns) - 2, len(y) - len(rank)
    for i in range(len(rank)):
        t = start + rank[i]
        columns[0, i], columns[p + 1, i] = 1.0, y[t]
        for lag in range(1, p + 1):
            columns[lag, i] = y[t - lag]
    entry = 0
    for a in range(p + 2):
        for b in range(a + 1):
            total, cut = 0.0, 0
            for i in range(len(rank)):
                while cuts[cut] == i:
                    sums[entry, cut] = total
                    cut += 1
                total += columns[a, i] * columns[b, i]
            while cut < len(cuts):
                sums[entry, cut] = total
                cut += 1
            entry += 1


@non_allocating
def block_rss(
    sums: FloatArray, anchor: int, first: int, count: int, work: FloatArray, rss: FloatArray
) -> None:
    """Set rss[order, b] for the runs between the cuts `anchor` and `first` + b; NaN if singular."""
    entries, size = len(sums), len(rss) + 1
    inverse, multiplier = entries, entries + 1  # the two spare rows of `work`
    sign = 1.0 if anchor <= first else -1.0
    for entry in range(entries):
        base, ends = sums[entry, anchor], sums[entry, first:]
        for b in range(count):
            work[entry, b] = sign * (ends[b] - base)
    for j in range(size - 1):
        diagonal = j * (j + 3) // 2
        floor = PIVOT_SHARE * sums[diagonal, -1]
        for b in range(count):
            pivot = work[diagonal, b]
            work[inverse, b] = 1.0 / (pivot if pivot > floor else math.nan)
        for i in range(j + 1, size):
            row = i * (i + 1) // 2
            for b in range(count):
                work[multiplier, b] = work[row + j, b] * work[inverse, b]
            for k in range(j + 1, i + 1):
                target, source = row + k, k * (k + 1) // 2 + j
                for b in range(count):
                    work[target, b] -= work[multiplier, b] * work[source, b]
        for b in range(count):
            rss[j, b] = work[entries - 1, b]


@non_allocating
def partition(
    sums: FloatArray,
    cuts: IntArray,
    minimum: int,
    edges: IntArray,
    inner: int,
    opens: NDArray[np.bool_],
    work: FloatArray,
    rss: FloatArray,
    best: FloatArray,
    via: IntArray,
) -> None:
    """Set best[node, cut] to the least RSS with which a node covers the rows below a cut.

    `edges` is (E, 3), sorted by target, and node 0 is the empty model. Only the first `inner`
    edges lead to nodes that another regime can follow, so one threshold takes linear time.
    A regime other than the last starts only at the cuts marked in `opens`.
    `best` is infinite where there is no fit. Elsewhere `via` has the optimum's last step, coded as
    previous cut * E + edge.
    """
    last, n_edges = len(cuts) - 1, len(edges)
    for node in range(len(best)):
        for cut in range(last + 1):
            best[node, cut] = math.inf
    best[0, 0] = 0.0

    # Regimes that end before the last row: from each cut that is reached, to every later one.
    first = 1
    for cut in range(last):
        reached = False
        for edge in range(inner if opens[cut] else 0):
            reached |= best[edges[edge, SOURCE], cut] < math.inf
        if not reached:
            continue
        while first < last and cuts[first] - cuts[cut] < minimum:
            first += 1
        for low in range(first, last, BLOCK):
            count = min(BLOCK, last - low)
            block_rss(sums, cut, low, count, work, rss)
            for edge in range(inner):
                so_far, added = best[edges[edge, SOURCE], cut], rss[edges[edge, ORDER]]
                if so_far < math.inf:
                    least, steps = best[edges[edge, TARGET], low:], via[edges[edge, TARGET], low:]
                    for b in range(count):
                        if so_far + added[b] < least[b]:
                            least[b], steps[b] = so_far + added[b], cut * n_edges + edge

    # The last regime: from every cut to the last row.
    for low in range(0, last, BLOCK):
        count = min(BLOCK, last - low)
        block_rss(sums, last, low, count, work, rss)
        for edge in range(n_edges):
            before, added = best[edges[edge, SOURCE], low:], rss[edges[edge, ORDER]]
            target = edges[edge, TARGET]
            lowest = best[target, last]
            for b in range(count):
                if before[b] + added[b] < lowest:
                    lowest = best[target, last] = before[b] + added[b]
                    via[target, last] = (low + b) * n_edges + edge


def run_rss(sums: FloatArray, p: int, anchor: int, first: int, stop: int) -> FloatArray:
    """(p + 1, stop - first): the RSS by order of the runs from `anchor` to each of those cuts."""
    at_once = 8 * BLOCK
    work, rss = block_arrays(p, min(at_once, stop - first))
    result = np.empty((p + 1, stop - first))
    for done in range(0, stop - first, at_once):
        count = min(at_once, stop - first - done)
        block_rss(sums, anchor, first + done, count, work, rss)
        result[:, done : done + count] = rss[:, :count]
    return result
