"""Olteanu's hierarchical merging of a map's cells: Ward's method with regressions for centres."""

from typing import NamedTuple

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.models.regimes.som import Map
from simstudy.protocols import FloatArray, IntArray

#: A regressor that keeps less than this share of its variation repeats earlier ones.
_RANK_TOLERANCE = 1e-10


class Tree(NamedTuple):
    """The merges of the m cells that hold enough points for a regression.

    Attributes
    ----------
    leaves : (m,) those cells, ascending.
    merges : (m - 1, 2) the cells that stand for the two classes joined at each step. The first
        is the lower, and stands for the joint class from then on.
    sse : (m,) the within-class sum of squared errors; `sse[k - 1]` is that of k classes.
    """

    leaves: IntArray
    merges: IntArray
    sse: FloatArray

    @property
    def jumps(self) -> FloatArray:
        """(m - 1,) `jumps[k - 2]` is SSE(k - 1) / SSE(k) - 1, the cost of giving up class k."""
        # An exact fit leaves only rounding error, whose ratios mean nothing.
        floored = np.maximum(self.sse, max(1e-12 * self.sse[0], np.finfo(float).tiny))
        return floored[:-1] / floored[1:] - 1

    def classes(self, count: int, trained: Map, rows: FloatArray) -> tuple[IntArray, IntArray]:
        """With `count` classes left: the class of each cell of the map, and of each of its `rows`.

        Classes are numbered from 0 by the rising mean of the last column. A cell that was left out
        has class -1, and its rows take that of the nearest cell that was kept.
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


class _Moments(NamedTuple):
    """Each class's size (c,), mean (c, d) and centred cross-products (c, d, d), lower triangle."""

    size: FloatArray
    mean: FloatArray
    scatter: FloatArray


@kernel
def _accumulate(data: FloatArray, cells: IntArray, moments: _Moments) -> None:
    """Welford's updates, which leave tied values with a variation of exactly zero."""
    size, mean, scatter = moments
    for t in range(len(data)):
        c = cells[t]
        size[c] += 1
        share = 1 / size[c]
        for i in range(data.shape[1] - 1, -1, -1):
            gap = data[t, i] - mean[c, i]
            for j in range(i + 1):
                scatter[c, i, j] += (1 - share) * gap * (data[t, j] - mean[c, j])
            mean[c, i] += share * gap


@kernel(inline="always")
def _pool(
    size: FloatArray, mean: FloatArray, scatter: FloatArray, a: int, b: int, out: FloatArray
) -> None:
    """The centred cross-products of classes a and b together; for a == b, of that class alone."""
    weight = size[a] * size[b] / (size[a] + size[b])
    other = 0.0 if a == b else 1.0
    for i in range(len(out)):
        gap = weight * (mean[a, i] - mean[b, i])
        for j in range(i + 1):
            out[i, j] = scatter[a, i, j] + other * scatter[b, i, j]
            out[i, j] += gap * (mean[a, j] - mean[b, j])


@kernel(inline="always")
def _residual(work: FloatArray, floor: FloatArray) -> float:
    """The SSE of the last column on the others, by elimination in place.

    Unlike `numerics.cholesky`, this steps over a repeated regressor: tied values make them common.
    """
    last = len(work) - 1
    for k in range(last):
        floor[k] = _RANK_TOLERANCE * work[k, k]
    for k in range(last):
        if work[k, k] > floor[k]:
            inverse = 1 / work[k, k]
            for i in range(k + 1, last + 1):
                ratio = work[i, k] * inverse
                for j in range(k + 1, i + 1):
                    work[i, j] -= ratio * work[j, k]
    return max(work[last, last], 0.0)


@kernel
def _agglomerate(
    moments: _Moments,
    touching: IntArray,
    joint: FloatArray,
    work: FloatArray,
    floor: FloatArray,
    merges: IntArray,
    sse: FloatArray,
) -> None:
    """Merge m classes down to one. `joint[a, b]`, b <= a, holds the SSE of a and b together.

    It starts as NaN, meaning not yet computed. An absorbed class has size zero.
    """
    size, mean, scatter = moments
    count = len(size)
    for step in range(count):
        # Pass 0 takes pairs that touch; pass 1, needed only if none do, takes any pair.
        best, kept, absorbed, total = np.inf, -1, -1, 0.0
        for anywhere in range(2):
            total = 0.0
            for a in range(count):
                if size[a] == 0:
                    continue
                for b in range(a, -1, -1):
                    if size[b] == 0 or not (anywhere or touching[a, b]):
                        continue
                    if np.isnan(joint[a, b]):
                        _pool(size, mean, scatter, a, b, work)
                        joint[a, b] = _residual(work, floor)
                    rise = joint[a, b] - joint[a, a] - joint[b, b]
                    if rise < best and b < a:
                        best, kept, absorbed = rise, b, a
                total += joint[a, a]
            if kept >= 0:
                break
        sse[count - 1 - step] = total
        if kept < 0:
            return
        merges[step, 0], merges[step, 1] = kept, absorbed
        _pool(size, mean, scatter, kept, absorbed, work)
        share = size[absorbed] / (size[kept] + size[absorbed])
        for i in range(len(work)):
            mean[kept, i] += share * (mean[absorbed, i] - mean[kept, i])
            for j in range(i + 1):
                scatter[kept, i, j] = work[i, j]
        size[kept] += size[absorbed]
        size[absorbed] = 0
        for c in range(count):
            touching[kept, c] = touching[c, kept] = touching[kept, c] | touching[absorbed, c]
            joint[max(c, kept), min(c, kept)] = np.nan


def merge_cells(data: FloatArray, cells: IntArray, side: int, neighbours: bool) -> Tree:
    """Join, again and again, the two classes whose common regression raises the SSE least.

    `data` is (n, d): the regressors, without a constant, and then the response. Cells with fewer
    points than the d coefficients are left out. With `neighbours`, only classes that touch on the
    grid (diagonals count) are joined, for as long as any do.
    """
    total, width = side * side, data.shape[1]
    moments = _Moments(np.zeros(total), np.zeros((total, width)), np.zeros((total, width, width)))
    _accumulate(data, cells, moments)
    leaves = np.flatnonzero(moments.size >= width)
    count = len(leaves)
    touching = np.ones((count, count), dtype=np.int64)
    if neighbours:
        for position in np.divmod(leaves, side):
            touching &= np.abs(position[:, None] - position) <= 1
    merges, sse = np.zeros((max(count - 1, 0), 2), dtype=np.int64), np.empty(count)
    _agglomerate(
        _Moments(*(part[leaves] for part in moments)),
        touching,
        np.full((count, count), np.nan),
        np.empty((width, width)),
        np.empty(width),
        merges,
        sse,
    )
    return Tree(leaves, leaves[merges], sse)
