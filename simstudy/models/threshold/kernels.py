"""Exact threshold search from running sums.

Rows are sorted by the threshold variable, so a regime is a run of rows between two *cuts*, and its
cross-products are a difference of two running sums. Gaussian elimination of that difference gives
the run's residual sum of squares (RSS) at every order at once. The best cuts follow by dynamic
programming over a small graph: an edge (source, target, order) adds one regime of that order.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray, IntArray

#: Runs eliminated side by side. The inner loops go across them, which the compiler vectorises;
#: `numerics.cholesky` would solve one small system at a time.
BLOCK = 128
#: A pivot below this share of the column's total is rounding error left by the subtraction.
PIVOT_SHARE = 1e-11
#: A cut is ruled out only if it loses by this share of the total sum of squares, which is far
#: more than rounding error.
MARGIN_SHARE = 1e-6
#: The most rows over which `promising_cuts` carries a bound, and the stride of its first pass.
REACH = 32


@kernel
def candidate_cuts(z: FloatArray, rank: IntArray, tolerance: float, minimum: int) -> IntArray:
    """0, every count of low rows that splits no tie and leaves `minimum` on each side, and N."""
    rows = len(z)
    cuts = np.empty(rows + 1, np.int64)
    cuts[0] = 0
    count = 1
    for i in range(minimum, rows - minimum + 1):
        if z[rank[i]] - z[rank[i - 1]] > tolerance:
            cuts[count] = i
            count += 1
    cuts[count] = rows
    return cuts[: count + 1]


@kernel
def running_sums(y: FloatArray, p: int, rank: IntArray, cuts: IntArray) -> FloatArray:
    """Cross-products of (1, y[t-1], ..., y[t-p], y[t]) over the rows below each cut.

    The rows are the last len(rank) points of `y`. Returns (entries, cuts), where the entries are
    the lower triangle, row by row.
    """
    size = p + 2
    start = len(y) - len(rank)
    total = np.zeros(size * (size + 1) // 2)
    sums = np.zeros((len(total), len(cuts)))
    row = np.zeros(size)
    row[0] = 1.0
    for cut in range(1, len(cuts)):
        for i in range(cuts[cut - 1], cuts[cut]):
            t = start + rank[i]
            for lag in range(1, p + 1):
                row[lag] = y[t - lag]
            row[p + 1] = y[t]
            entry = 0
            for a in range(size):
                for b in range(a + 1):
                    total[entry] += row[a] * row[b]
                    entry += 1
        for entry in range(len(total)):
            sums[entry, cut] = total[entry]
    return sums


@kernel
def _block_rss(
    sums: FloatArray, anchor: int, first: int, count: int, work: FloatArray, rss: FloatArray
) -> None:
    """rss[order, b] of the run between cuts `anchor` and `first` + b; NaN if it is singular."""
    entries, size = len(sums), len(rss) + 1
    inverse, multiplier = entries, entries + 1
    sign = 1.0 if anchor <= first else -1.0
    first = max(first, 0)  # Tells the compiler that no index wraps round, so that it vectorises.
    for entry in range(entries):
        base = sums[entry, anchor]
        for b in range(count):
            work[entry, b] = sign * (sums[entry, first + b] - base)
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


@kernel
def run_rss(sums: FloatArray, p: int, anchor: int, first: int, stop: int) -> FloatArray:
    """(p + 1, stop - first): RSS by order of the runs between `anchor` and each of those cuts."""
    work, rss = np.empty((len(sums) + 2, BLOCK)), np.empty((p + 1, BLOCK))
    result = np.empty((p + 1, stop - first))
    for low in range(first, stop, BLOCK):
        count = min(BLOCK, stop - low)
        _block_rss(sums, anchor, low, count, work, rss)
        for order in range(p + 1):
            for b in range(count):
                result[order, low - first + b] = rss[order, b]
    return result


@kernel
def promising_cuts(
    sums: FloatArray, p: int, cuts: IntArray, minimum: int, orders: IntArray
) -> NDArray[np.bool_]:
    """Mark cut 0, and each cut that may be the first of a best split into three regimes.

    `orders` (models, 3) has each model's orders. Adding rows to a run never lowers its RSS, so the
    least RSS of two regimes above one cut is a lower bound for the cuts just below it. A cut whose
    first regime plus that bound exceeds a known fit, in every model, needs no search.
    """
    last, models = len(cuts) - 1, len(orders)
    head, tail = run_rss(sums, p, 0, 0, last), run_rss(sums, p, last, 0, last)
    margin, reach = MARGIN_SHARE * sums[-1, -1], min(REACH, minimum // 2)
    work, middle = np.empty((len(sums) + 2, BLOCK)), np.empty((p + 1, BLOCK))
    found = np.full((last, models), math.inf)
    least, bound = np.full(models, math.inf), np.zeros(models)
    # The sparse first pass finds good fits for the second to prune against.
    for stride in (REACH, 1):
        bounded_from = cuts[last]
        for cut in range(last - 1, 0, -stride):
            hopeless = stride == 1 and cuts[cut] >= bounded_from
            for m in range(models):
                if head[orders[m, 0], cut] + bound[m] <= least[m] + margin:
                    hopeless = False
            if hopeless:
                continue
            # A lower first cut admits lower second ones, which the bound must cover too.
            bounded_from, first = cuts[cut] - reach, cut + 1
            while first < last and cuts[first] - bounded_from < minimum:
                first += 1
            for m in range(models):
                bound[m] = math.inf
            for low in range(first, last, BLOCK):
                count = min(BLOCK, last - low)
                _block_rss(sums, cut, low, count, work, middle)
                for m in range(models):
                    lowest, admissible = bound[m], math.inf
                    second, third = middle[orders[m, 1]], tail[orders[m, 2], low:]
                    for b in range(count):
                        both = second[b] + third[b]
                        if both >= admissible:
                            continue
                        if both < admissible and cuts[low + b] - cuts[cut] >= minimum:
                            admissible = both
                        if math.isnan(second[b]):  # With more rows it may have full rank.
                            both = third[b]
                        if both < lowest:
                            lowest = both
                    bound[m], total = lowest, head[orders[m, 0], cut] + admissible
                    if total < found[cut, m]:
                        found[cut, m], least[m] = total, min(least[m], total)
    marked = np.zeros(last + 1, np.bool_)
    marked[0] = True
    for cut in range(1, last):
        for m in range(models):
            marked[cut] |= found[cut, m] < least[m] + margin
    return marked


@kernel
def partition(
    sums: FloatArray,
    p: int,
    cuts: IntArray,
    minimum: int,
    edges: IntArray,
    inner: int,
    opens: NDArray[np.bool_],
) -> tuple[FloatArray, IntArray]:
    """The least RSS with which each node of the graph covers the rows below each cut.

    `edges` is (E, 3), sorted by target, and node 0 is the empty model. Only the first `inner`
    edges lead to nodes that another regime can follow, so one threshold takes linear time.
    A regime other than the last starts only at the cuts marked in `opens`.
    Returns the RSS (nodes, cuts), infinite where there is no fit, and the last step of each
    optimum, coded as previous cut * E + edge.
    """
    last, n_edges = len(cuts) - 1, len(edges)
    best = np.empty((edges[-1, 1] + 1, last + 1))
    via = np.empty((edges[-1, 1] + 1, last + 1), np.int64)
    for node in range(len(best)):
        for cut in range(last + 1):
            best[node, cut] = math.inf
    best[0, 0] = 0.0
    work, rss = np.empty((len(sums) + 2, BLOCK)), np.empty((p + 1, BLOCK))
    first = 1
    for cut in range(last):
        reached = False
        for edge in range(inner):
            reached |= best[edges[edge, 0], cut] < math.inf
        if not (reached and opens[cut]):
            continue
        while first < last and cuts[first] - cuts[cut] < minimum:
            first += 1
        for low in range(first, last, BLOCK):
            count = min(BLOCK, last - low)
            _block_rss(sums, cut, low, count, work, rss)
            offset = max(low, 0)
            for edge in range(inner):
                so_far, target, order = best[edges[edge, 0], cut], edges[edge, 1], edges[edge, 2]
                if so_far < math.inf:
                    for b in range(count):
                        if so_far + rss[order, b] < best[target, offset + b]:
                            best[target, offset + b] = so_far + rss[order, b]
                            via[target, offset + b] = cut * n_edges + edge
    for low in range(0, last, BLOCK):
        count = min(BLOCK, last - low)
        _block_rss(sums, last, low, count, work, rss)
        for edge in range(n_edges):
            source, target, order = edges[edge, 0], edges[edge, 1], edges[edge, 2]
            for b in range(count):
                if best[source, low + b] + rss[order, b] < best[target, last]:
                    best[target, last] = best[source, low + b] + rss[order, b]
                    via[target, last] = (low + b) * n_edges + edge
    return best, via


@kernel
def lower_rss(
    y: FloatArray,
    z: FloatArray,
    rank: IntArray,
    p: int,
    tolerance: float,
    minimum: int,
    edges: IntArray,
    inner: int,
    least: FloatArray,
) -> None:
    """Lower least[r, node] to the best RSS of series y[r] (R, n) split by z[r] (R, N)."""
    for r in range(len(y)):
        cuts = candidate_cuts(z[r], rank[r], tolerance, minimum)
        sums, opens = running_sums(y[r], p, rank[r], cuts), np.ones(len(cuts), np.bool_)
        best, _ = partition(sums, p, cuts, minimum, edges, inner, opens)
        for node in range(len(best)):
            if best[node, -1] < least[r, node]:
                least[r, node] = best[node, -1]
