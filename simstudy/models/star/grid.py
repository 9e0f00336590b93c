"""The grid of gammas and thresholds from which the search for a transition starts."""

import math

import numpy as np

from simstudy.models._observed_regimes.recursion import LOGISTIC
from simstudy.models.compiler.steering import (
    WIDTH,
    exp_minus,
    load,
    logistic,
    non_allocating,
    repeat,
    store,
)
from simstudy.models.star.kernels import Workspace, concentrate
from simstudy.protocols import FloatArray

GAMMAS, THRESHOLDS = 8, 40
#: The most starting points taken from one grid.
STARTS = 5
_SHARES = np.linspace(0, 1, THRESHOLDS)


def gamma_grid(low: float, high: float) -> FloatArray:
    """Evenly spaced values of ln gamma."""
    return np.array([low]) if low == high else np.linspace(low, high, GAMMAS)


def threshold_grid(z: FloatArray, low: float, high: float) -> FloatArray:
    """Quantiles of z, half way to even spacing so that ties and gaps in z are covered too."""
    if low == high:
        return np.array([low])
    inside = np.sort(np.append(z[(z > low + 1e-7) & (z < high - 1e-7)], [low, high]))
    quantiles = np.interp(_SHARES, np.linspace(0, 1, len(inside)), inside)
    return ((quantiles + low + _SHARES * (high - low)) / 2).clip(low, high)


@non_allocating
def _solve_tiles(
    work: Workspace,
    j: int,
    gammas: FloatArray,
    thresholds: FloatArray,
    weights: FloatArray,
    products: FloatArray,
    rss: FloatArray,
) -> None:
    """Fill `rss` with the RSS at each pair of `gammas` and `thresholds`, all (tiles, WIDTH).

    This is `kernels.place` and `concentrate` for WIDTH pairs at once. The tile `weights` (N rows)
    receives G, and `products` (k, K + 1, WIDTH) the rows of the gram matrix that involve it.
    """
    columns, gram, z, k = work.columns, work.gram, work.z, work.k
    first, size = (j + 1) * k, len(columns)
    for tile in range(len(rss)):
        gamma, threshold = load(gammas, tile), load(thresholds, tile)
        for t in range(len(z)):
            distance = z[t] - threshold
            if work.kind == LOGISTIC:
                weight, _ = logistic(gamma * distance)
            else:
                weight = 1.0 - exp_minus(gamma * distance * distance)
            store(weights, t, weight)
        for a in range(k):
            for other in range(size):
                if a < other < k or first <= other < first + k:
                    continue  # These come with the regressors up to a.
                left, right = columns[a], columns[other]
                once, twice = repeat(0.0), repeat(0.0)
                for t in range(len(z)):
                    weight = load(weights, t)
                    term = weight * (left[t] * right[t])
                    once += term
                    twice += weight * term
                store(products[a], other, once)
                if other < k:
                    store(products[other], a, once)
                    store(products[a], first + other, twice)
                    store(products[other], first + a, twice)
        for lane in range(WIDTH):
            for a in range(k):
                for other in range(size):
                    gram[first + a, other] = gram[other, first + a] = products[a, other, lane]
            rss[tile, lane] = concentrate(work)


def grid_rss(work: Workspace, j: int, log_gammas: FloatArray, thresholds: FloatArray) -> FloatArray:
    """The RSS (gammas, thresholds) as transition `j` moves and the others stay as placed."""
    shape, points = (len(log_gammas), len(thresholds)), len(log_gammas) * len(thresholds)
    gamma_tiles, threshold_tiles, rss = np.zeros((3, math.ceil(points / WIDTH), WIDTH))
    gamma_tiles.flat[:points] = np.exp(log_gammas).repeat(len(thresholds))
    threshold_tiles.flat[:points] = thresholds  # repeated for each gamma
    weights = np.empty((len(work.z), WIDTH))
    products = np.empty((work.k, len(work.columns), WIDTH))
    _solve_tiles(work, j, gamma_tiles, threshold_tiles, weights, products, rss)
    return rss.ravel()[:points].reshape(shape)


def local_minima(rss: FloatArray) -> list[tuple[int, int]]:
    """The lowest `STARTS` grid points that are no higher than their four neighbours."""
    framed = np.full((rss.shape[0] + 2, rss.shape[1] + 2), math.inf)
    framed[1:-1, 1:-1] = rss
    sides = framed[:-2, 1:-1], framed[2:, 1:-1], framed[1:-1, :-2], framed[1:-1, 2:]
    rows, columns = np.nonzero((rss <= np.minimum.reduce(sides)) & (rss < math.inf))
    return [(rows[i], columns[i]) for i in np.argsort(rss[rows, columns], kind="stable")[:STARTS]]
