"""The loops that give each point wholly to one cluster: ISODATA and MacQueen's k-means."""

import math

from simstudy.models.compiler.steering import non_allocating
from simstudy.models.mixture.steps import (
    Components,
    Options,
    Workspace,
    assign_nearest,
    harden,
    pack,
    prepare,
    update,
)
from simstudy.models.mixture.stopping import RELATIVE, relative_change
from simstudy.protocols import FloatArray, IntArray, Status


@non_allocating
def isodata_1d(y: FloatArray, centres: FloatArray, labels: IntArray, max_iterations: int) -> int:
    """Euclidean ISODATA on one series until no label changes.

    `centres`, (K,), holds the start and receives the means, in the same order; `labels`, (n,), is
    overwritten. Returns the `Status` value OK, EMPTY_STATE or OUT_OF_ITERATIONS. It keeps no
    variances, which on short series are most of the cost of `run_isodata`.
    """
    for iteration in range(max_iterations):
        moved = iteration == 0
        for t in range(len(y)):
            label, nearest = 0, abs(y[t] - centres[0])
            for k in range(1, len(centres)):
                gap = abs(y[t] - centres[k])
                if gap < nearest:
                    label, nearest = k, gap
            moved |= label != labels[t]
            labels[t] = label
        if not moved:
            return Status.OK.value
        for k in range(len(centres)):
            size, total = 0, 0.0
            for t in range(len(y)):
                size += labels[t] == k
                total += y[t] if labels[t] == k else 0.0
            if size == 0:
                return Status.EMPTY_STATE.value
            centres[k] = total / size
    return Status.OUT_OF_ITERATIONS.value


@non_allocating
def run_isodata(
    data: FloatArray, components: Components, work: Workspace, options: Options
) -> tuple[int, int]:
    """Assign every point, then update every cluster. Returns the `Status` value and the passes."""
    before = work.iterates[0]
    for iteration in range(1, options.max_iterations + 1):
        if not prepare(components, work, options):
            return Status.DEGENERATE.value, iteration
        if assign_nearest(data, components.means, work) == 0:
            return Status.OK.value, iteration
        pack(components, before)
        status = update(data, work.shares, components, options.pooled)
        if status != Status.OK.value:
            return status, iteration
        if options.rule == RELATIVE and relative_change(before, components) < options.tolerance:
            return Status.OK.value, iteration
    return Status.OUT_OF_ITERATIONS.value, options.max_iterations


@non_allocating
def _online_pass(data: FloatArray, means: FloatArray, sizes: FloatArray, work: Workspace) -> int:
    """Move each point in turn to its nearest mean, updating the means at once."""
    d, n = data.shape
    moved = 0
    for t in range(n):
        label, nearest = 0, math.inf
        for k in range(len(means)):
            gap = 0.0
            for i in range(d):
                for j in range(d):
                    product = (data[i, t] - means[k, i]) * (data[j, t] - means[k, j])
                    gap += work.precisions[k, i, j] * product
            if gap < nearest:
                label, nearest = k, gap
        old = work.labels[t]
        if label == old or (old >= 0 and sizes[old] < 1.5):
            continue
        if old >= 0:
            sizes[old] -= 1.0
            for i in range(d):
                means[old, i] -= (data[i, t] - means[old, i]) / sizes[old]
        sizes[label] += 1.0
        for i in range(d):
            means[label, i] += (data[i, t] - means[label, i]) / sizes[label]
        work.labels[t] = label
        moved += 1
    return moved


@non_allocating
def run_macqueen(
    data: FloatArray, components: Components, work: Workspace, options: Options
) -> tuple[int, int]:
    """MacQueen's online k-means. Returns the `Status` value and the passes.

    In the first pass each seed counts as one point, and afterwards all points are given to their
    nearest mean. Covariances are updated between passes.
    """
    sizes = work.sizes
    for k in range(len(sizes)):
        sizes[k] = 1.0
    for iteration in range(1, options.max_iterations + 1):
        if not prepare(components, work, options):
            return Status.DEGENERATE.value, iteration
        if _online_pass(data, components.means, sizes, work) == 0:
            return Status.OK.value, iteration
        if iteration == 1:
            assign_nearest(data, components.means, work)
        harden(work)
        status = update(data, work.shares, components, options.pooled)
        if status != Status.OK.value:
            return status, iteration
        for k in range(len(sizes)):
            sizes[k] = components.weights[k] * len(work.labels)
    return Status.OUT_OF_ITERATIONS.value, options.max_iterations
