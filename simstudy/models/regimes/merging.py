"""Olteanu's hierarchical merging of a map's cells: Ward's method with regressions for centres."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.models.compiler.steering import non_allocating, non_literal
from simstudy.models.regimes.som import Map
from simstudy.protocols import FloatArray, IntArray

#: A regressor that keeps less than this share of its variation repeats earlier ones.
_RANK_TOLERANCE = 1e-10


class Tree(NamedTuple):
    """The merges of the m cells that hold enough points for a regression.

    Attributes
    ----------
    leaves : ndarray of int
        (m,) those cells, ascending.
    merges : ndarray of int
        (m - 1, 2) the cells that stand for the two classes joined at each step. The first is the
        lower, and stands for the joint class from then on.
    sse : ndarray
        (m,) the within-class sum of squared errors; ``sse[k - 1]`` is that of k classes.
    """

    leaves: IntArray
    merges: IntArray
    sse: FloatArray

    @property
    def jumps(self) -> FloatArray:
        """(m - 1,) `jumps[k - 2]` is SSE(k - 1) / SSE(k) - 1, the cost of giving up class k."""
        # An exact fit leaves only rounding error, whose ratios mean nothing.
        floored = np.maximum(self.sse, max(1e-12 * self.sse[0], sys.float_info.min))
        return floored[:-1] / floored[1:] - 1

    def classes(self, count: int, trained: Map, rows: FloatArray) -> tuple[IntArray, IntArray]:
        """Cut the tree where `count` classes are left.

        Classes are numbered from 0 by the rising mean of the last column. A cell that was left out
        has class -1, and its rows take that of the nearest cell that was kept.

        Parameters
        ----------
        count : int
            The number of classes, from 1 to m.
        trained : Map
            The map whose cells were merged.
        rows : ndarray
            (n, d) the data that it was trained on.

        Returns
        -------
        tuple of ndarray
            The class of each cell of the map, and of each row.
        """
        owner = np.full(trained.side**2, -1)
        owner[self.leaves] = self.leaves
        for kept, absorbed in self.merges[: len(self.leaves) - count]:
            owner[owner == absorbed] = kept
        owners, of_row = np.unique(owner[self.leaves]), owner[trained.cells]
        level = [rows[of_row == cell, -1].mean() for cell in owners]
        of_cell = np.full(len(owner), -1)
        for label, cell in enumerate(owners[np.argsort(level, kind="stable")]):
            of_cell[owner == cell] = label
        labels = of_cell[trained.cells]
        for t in np.flatnonzero(labels < 0):
            distance = ((trained.prototypes[self.leaves] - rows[t]) ** 2).sum(axis=1)
            labels[t] = of_cell[self.leaves[distance.argmin()]]
        return of_cell, labels


class _Classes(NamedTuple):
    """The state of the merging of m classes in d variables.

    Attributes
    ----------
    size, mean, scatter : (m,), (d, m) and (d, d, m): each class's number of rows, which is 0 once
        it is absorbed, its mean, and the lower triangle of its centred cross-products.
    sse : (m,) the SSE of its regression.
    touching : (m, m) which pairs may be joined.
    rise : (m, m) at [a, b], b < a, what joining them adds to the SSE; infinite if they may not be.
    pooled, floor, factor, ratio : (d, d, m), (d, m), (m,) and (m,), for one class joined with each
        of the others. The classes are the last axis, so that the loops over them vectorise.
    """

    size: FloatArray
    mean: FloatArray
    scatter: FloatArray
    sse: FloatArray
    touching: NDArray[np.bool_]
    rise: FloatArray
    pooled: FloatArray
    floor: FloatArray
    factor: FloatArray
    ratio: FloatArray


@non_allocating
def _accumulate(
    data: FloatArray, cells: IntArray, size: FloatArray, mean: FloatArray, scatter: FloatArray
) -> None:
    """Welford's updates, which leave tied values with a variation of exactly zero."""
    for t in range(len(data)):
        c = cells[t]
        size[c] += 1
        share = 1 / size[c]
        for i in range(data.shape[1] - 1, -1, -1):
            gap = data[t, i] - mean[i, c]
            for j in range(i + 1):
                scatter[i, j, c] += (1 - share) * gap * (data[t, j] - mean[j, c])
            mean[i, c] += share * gap


@non_allocating
def _pool(classes: _Classes, a: int, stop: int) -> None:
    """Fill `pooled` with the cross-products of class a joined with each class below `stop`.

    In its own place, class a stands alone.
    """
    size, mean, scatter, weight = classes.size, classes.mean, classes.scatter, classes.factor
    own_size = size[a]
    for b in range(stop):
        weight[b] = own_size * size[b] / (own_size + size[b])
    for i in range(len(mean)):
        for j in range(i + 1):
            own, own_i, own_j = scatter[i, j, a], mean[i, a], mean[j, a]
            out, other, other_i, other_j = classes.pooled[i, j], scatter[i, j], mean[i], mean[j]
            for b in range(stop):
                out[b] = own + other[b] + weight[b] * (own_i - other_i[b]) * (own_j - other_j[b])
            out[a] = own


@non_allocating
def _eliminate(classes: _Classes, stop: int) -> None:
    """Leave in pooled[-1, -1] the SSE of the last variable on the others, for classes below `stop`.

    Unlike `numerics.cholesky`, this steps over a repeated regressor: tied values make them common.
    """
    pooled, floor, inverse, ratio = classes.pooled, classes.floor, classes.factor, classes.ratio
    last = len(pooled) - 1
    for k in range(last):
        for b in range(stop):
            floor[k, b] = _RANK_TOLERANCE * pooled[k, k, b]
    for k in range(last):
        for b in range(stop):
            inverse[b] = 1 / (pooled[k, k, b] if pooled[k, k, b] > floor[k, b] else math.inf)
        for i in range(k + 1, last + 1):
            for b in range(stop):
                ratio[b] = pooled[i, k, b] * inverse[b]
            for j in range(k + 1, i + 1):
                target, source = pooled[i, j], pooled[j, k]
                for b in range(stop):
                    target[b] -= ratio[b] * source[b]


@non_allocating
def _price(classes: _Classes, changed: int, stop: int) -> None:
    """Compute the SSE of the class `changed`, and its rise with each other class below `stop`."""
    _pool(classes, changed, stop)
    _eliminate(classes, stop)
    sse, together = classes.sse, classes.pooled[-1, -1]
    sse[changed] = max(together[changed], 0.0)
    for other in range(stop):
        a, b = max(changed, other), min(changed, other)
        rise = max(together[other], 0.0) - sse[a] - sse[b]
        may_join = classes.touching[a, b] & (classes.size[other] > 0)
        classes.rise[a, b] = rise if may_join else math.inf


@non_allocating
def _join(classes: _Classes, kept: int, absorbed: int) -> None:
    """Make two classes one. `kept` is the lower."""
    size, mean, touching = classes.size, classes.mean, classes.touching
    _pool(classes, kept, absorbed + 1)
    share = size[absorbed] / (size[kept] + size[absorbed])
    for i in range(len(mean)):
        mean[i, kept] += share * (mean[i, absorbed] - mean[i, kept])
        for j in range(i + 1):
            classes.scatter[i, j, kept] = classes.pooled[i, j, absorbed]
    size[kept] += size[absorbed]
    size[absorbed] = classes.sse[absorbed] = 0.0
    for c in range(len(size)):
        touching[kept, c] = touching[c, kept] = touching[kept, c] | touching[absorbed, c]
        classes.rise[c, absorbed] = math.inf


@non_allocating
def _agglomerate(classes: _Classes, left: int, merges: IntArray, path: FloatArray) -> int:
    """Merge the `left` classes that are left, while any touch. Returns how many are left then.

    `merges` and `path` receive the fields `merges` and `sse` of a `Tree`.
    """
    size, count = classes.size, len(classes.size)
    for a in range(count):
        if size[a] > 0:
            _price(classes, a, a + 1)
    while True:
        least, total = math.inf, 0.0
        kept = absorbed = non_literal(-1)
        for a in range(count):
            total += classes.sse[a]
            rises = classes.rise[a]
            for b in range(a - 1 if size[a] > 0 else -1, -1, -1):
                if rises[b] < least:
                    least, kept, absorbed = rises[b], b, a
        path[left - 1] = total
        if kept < 0:
            return left
        merges[count - left, 0], merges[count - left, 1] = kept, absorbed
        _join(classes, kept, absorbed)
        _price(classes, kept, count)
        left -= 1


def merge_cells(data: FloatArray, cells: IntArray, side: int, neighbours: bool) -> Tree:
    """Join, again and again, the two classes whose common regression raises the SSE least.

    `data` is (n, d): the regressors, without a constant, and then the response. Cells with fewer
    points than the d coefficients are left out. With `neighbours`, only classes that touch on the
    grid (diagonals count) are joined, for as long as any do.
    """
    total, width = side * side, data.shape[1]
    size, mean, scatter = np.zeros(total), np.zeros((width, total)), np.zeros((width, width, total))
    _accumulate(data, cells, size, mean, scatter)
    leaves = (size >= width).nonzero()[0]
    count = len(leaves)
    classes = _Classes(
        size=size[leaves],
        mean=mean.take(leaves, axis=-1),
        scatter=scatter.take(leaves, axis=-1),
        sse=np.empty(count),
        touching=np.ones((count, count), dtype=bool),
        rise=np.empty((count, count)),
        pooled=np.empty((width, width, count)),
        floor=np.empty((width, count)),
        factor=np.empty(count),
        ratio=np.empty(count),
    )
    if neighbours:
        for position in np.divmod(leaves, side):
            classes.touching[np.abs(position[:, None] - position) > 1] = False
    merges, path = np.zeros((max(count - 1, 0), 2), dtype=np.int64), np.empty(count)
    left = _agglomerate(classes, count, merges, path) if count else 0
    if left > 1:  # Islands on the map, which do not touch.
        classes.touching[:] = True
        _agglomerate(classes, left, merges, path)
    return Tree(leaves, leaves[merges], path)
