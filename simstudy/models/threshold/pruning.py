"""Ruling out most pairs of cuts in a search for three regimes, without changing its optimum.

The first cut moves downwards, which adds rows to the middle regime, and adding rows never lowers an
RSS. So what the middle and upper regimes cost at one first cut is a lower bound for all later ones.
That bound is kept for each *tile* of WIDTH neighbouring second cuts. A tile is computed again only
when the lower regime's RSS plus its bound could match the best fit so far.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simstudy.models.compiler.steering import WIDTH, load, non_allocating, store
from simstudy.models.threshold.kernels import run_rss
from simstudy.models.threshold.tiles import eliminate
from simstudy.protocols import FloatArray, IntArray

#: A cut is ruled out only if it loses by this share of the total sum of squares, which is far
#: more than rounding error.
MARGIN_SHARE = 1e-6


@non_allocating
def _scan(
    sums: FloatArray,
    tiles: FloatArray,
    totals: FloatArray,
    cuts: IntArray,
    minimum: int,
    orders: IntArray,
    lower: FloatArray,
    upper: FloatArray,
    bounds: FloatArray,
    work: FloatArray,
    middle: FloatArray,
    least: FloatArray,
    found: FloatArray,
) -> None:
    """Lower least[model] and found[model, cut] to the fits of the pairs that are not ruled out.

    `tiles` holds `sums` again, tile by tile, and the tile `totals` its last column. The RSS below
    and above a cut are lower[model, cut] and upper[model, cut]. `bounds` starts at minus infinity.
    """
    last, models, margin = len(cuts) - 1, len(orders), MARGIN_SHARE * sums[-1, -1]
    second = last  # the lowest second cut that leaves the middle regime enough rows
    for cut in range(last - 1, 0, -1):
        while cuts[second - 1] - cuts[cut] >= minimum:
            second -= 1
        for tile in range(second // WIDTH, len(tiles)):
            promising = False
            for m in range(models):
                promising |= lower[m, cut] + bounds[tile, m] <= least[m] + margin
            if not promising:
                continue
            ends = tiles[tile]
            for entry in range(len(work)):
                store(work, entry, load(ends, entry) - sums[entry, cut])
            eliminate(work, totals, middle)
            first = tile * WIDTH
            for m in range(models):
                between, above = middle[orders[m, 1]], upper[m, first:]
                bound = math.inf
                for lane in range(WIDTH):
                    # A singular run (NaN) may gain full rank with more rows, so it counts as 0.
                    both = (between[lane] if between[lane] > 0 else 0.0) + above[lane]
                    bound = both if both < bound else bound
                # The RSS of a very short run is mostly rounding error, and bounds nothing.
                if 2 * (cuts[first] - cuts[cut]) >= minimum:
                    bounds[tile, m] = bound
                if lower[m, cut] + bound <= least[m] + margin:
                    for lane in range(max(second - first, 0), WIDTH):
                        total = lower[m, cut] + between[lane] + above[lane]
                        if total < found[m, cut]:
                            found[m, cut], least[m] = total, min(least[m], total)


def promising_cuts(
    sums: FloatArray, p: int, cuts: IntArray, minimum: int, orders: IntArray
) -> NDArray[np.bool_]:
    """Mark cut 0, and each cut that may be the first of a best split into three regimes.

    `orders` (models, 3) has each model's orders, of which `p` is the largest.
    """
    last, models, entries = len(cuts) - 1, len(orders), len(sums)
    count = math.ceil(last / WIDTH)
    # NaN fills the last tile, and loses every comparison.
    padded = np.full((entries, count * WIDTH), np.nan)
    padded[:, :last] = sums[:, :last]
    tiles = padded.reshape(entries, count, WIDTH).swapaxes(0, 1).copy()
    lower = run_rss(sums, p, 0, 0, last)[orders[:, 0]]
    upper = np.full((models, count * WIDTH), np.nan)
    upper[:, :last] = run_rss(sums, p, last, 0, last)[orders[:, 2]]
    work, middle = np.empty((entries, WIDTH)), np.empty((p + 1, WIDTH))
    least, found = np.full(models, math.inf), np.full((models, len(cuts)), math.inf)
    bounds = np.full((count, models), -math.inf)
    totals = sums[:, -1:].repeat(WIDTH, axis=1)
    _scan(
        sums, tiles, totals, cuts, minimum, orders, lower, upper, bounds, work, middle, least, found
    )
    marked = (found < least[:, None] + MARGIN_SHARE * sums[-1, -1]).any(axis=0)
    marked[0] = True
    return marked
