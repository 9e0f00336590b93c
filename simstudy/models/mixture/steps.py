"""The steps from which EM, ISODATA and Monte Carlo k-means are all built.

Each method alternates between filling `shares`, (K, n), with every point's membership of every
component, and `update`, which takes weighted moments. `data` is (d, n), a row per variable, so
that the inner loops run along memory.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.models.numerics.cholesky import factor, invert
from simstudy.protocols import FloatArray, IntArray, Status

#: Which entries of a covariance matrix a distance uses: none, the diagonal, or all.
EUCLIDEAN, SCALED, MAHALANOBIS = range(3)

#: A component that holds less than this many points has no moments worth computing.
EMPTY = 1e-8

_VECTORISED = {"reassoc", "contract"}


class Components(NamedTuple):
    """Weights (K,), means (K, d) and covariances (K, d, d), which the kernels update in place."""

    weights: FloatArray
    means: FloatArray
    covariances: FloatArray


class Options(NamedTuple):
    """What the loops need to know. `floor` is the smallest variance; `rule` is in `stopping`."""

    distance: int
    pooled: bool
    floor: float
    rule: int
    tolerance: float
    max_iterations: int


class Workspace(NamedTuple):
    """`shares` (K, n), `labels` (n,), and what `prepare` derives from the covariances."""

    shares: FloatArray
    labels: IntArray
    precisions: FloatArray
    log_determinants: FloatArray


@kernel
def prepare(components: Components, work: Workspace, options: Options) -> bool:
    """Invert the covariances as the distance sees them; false if one is down at the floor."""
    count, d = components.means.shape
    lower = np.empty((d, d))
    for k in range(count):
        for i in range(d):
            for j in range(i + 1):
                used = options.distance == MAHALANOBIS or (options.distance == SCALED and i == j)
                lower[i, j] = components.covariances[k, i, j] if used else 1.0 * (i == j)
        if not factor(lower, d):
            return False
        work.log_determinants[k] = 0.0
        for i in range(d):
            if lower[i, i] ** 2 < options.floor:
                return False
            work.log_determinants[k] += 2.0 * math.log(lower[i, i])
        invert(lower, work.precisions[k], d)
    return True


@kernel(fastmath=_VECTORISED)
def measure(data: FloatArray, means: FloatArray, work: Workspace) -> None:
    """Fill `shares` with the squared distance from each point to each mean."""
    d, n = data.shape
    shares = work.shares
    for k in range(len(means)):
        for t in range(n):
            shares[k, t] = 0.0
        for i in range(d):
            for j in range(i + 1):
                entry = work.precisions[k, i, j] * (1.0 if i == j else 2.0)
                first, second = means[k, i], means[k, j]
                if entry != 0.0:
                    for t in range(n):
                        shares[k, t] += entry * (data[i, t] - first) * (data[j, t] - second)


@kernel
def expect(data: FloatArray, components: Components, work: Workspace) -> float:
    """E step, after `prepare`: posterior shares and modal labels. Returns the log-likelihood."""
    measure(data, components.means, work)
    shares = work.shares
    count, n = shares.shape
    for k in range(count):
        offset = math.log(components.weights[k]) - 0.5 * work.log_determinants[k]
        for t in range(n):
            shares[k, t] = offset - 0.5 * shares[k, t]
    loglik, product = -0.5 * n * len(data) * math.log(2.0 * math.pi), 1.0
    for t in range(n):
        label, top = 0, shares[0, t]
        for k in range(1, count):
            if shares[k, t] > top:
                label, top = k, shares[k, t]
        total = 0.0
        for k in range(count):
            shares[k, t] = math.exp(shares[k, t] - top)
            total += shares[k, t]
        scale = 1.0 / total
        for k in range(count):
            shares[k, t] *= scale
        work.labels[t] = label
        loglik += top
        # Each total lies in [1, K], so hundreds can be multiplied for the price of one logarithm.
        product *= total
        if product > 1e250:
            loglik += math.log(product)
            product = 1.0
    return loglik + math.log(product)


@kernel
def harden(work: Workspace) -> None:
    """Give each point wholly to the component of its label."""
    shares, labels = work.shares, work.labels
    for k in range(len(shares)):
        for t in range(len(labels)):
            shares[k, t] = 1.0 if labels[t] == k else 0.0


@kernel
def assign_nearest(data: FloatArray, means: FloatArray, work: Workspace) -> int:
    """Give each point to its nearest mean, the first of equals. Returns how many moved."""
    measure(data, means, work)
    shares, moved = work.shares, 0
    for t in range(len(work.labels)):
        label = 0
        for k in range(1, len(means)):
            if shares[k, t] < shares[label, t]:
                label = k
        moved += label != work.labels[t]
        work.labels[t] = label
    harden(work)
    return moved


@kernel(fastmath=_VECTORISED)
def update(data: FloatArray, shares: FloatArray, components: Components, pooled: bool) -> int:
    """M step: moments weighted by `shares`, with divisor n pi(k). Returns a `Status` value.

    An empty component keeps its mean and covariance.
    """
    weights, means, covariances = components
    d, n = data.shape
    status = Status.OK.value
    for k in range(len(weights)):
        size = 0.0
        for t in range(n):
            size += shares[k, t]
        weights[k] = size / n
        if size < EMPTY:
            status = Status.EMPTY_STATE.value
            continue
        for i in range(d):
            total = 0.0
            for t in range(n):
                total += shares[k, t] * data[i, t]
            first = means[k, i] = total / size
            for j in range(i + 1):
                total, second = 0.0, means[k, j]
                for t in range(n):
                    total += shares[k, t] * (data[i, t] - first) * (data[j, t] - second)
                covariances[k, i, j] = covariances[k, j, i] = total / size
    if pooled:
        for i in range(d):
            for j in range(d):
                total = 0.0
                for k in range(len(weights)):
                    total += weights[k] * covariances[k, i, j]
                for k in range(len(weights)):
                    covariances[k, i, j] = total
    return status


@kernel
def pack(components: Components, table: FloatArray) -> None:
    """Copy the parameters into `table`, (K, 1 + d + d * d): weight, mean and covariance by rows."""
    count, d = components.means.shape
    for k in range(count):
        table[k, 0] = components.weights[k]
        for i in range(d):
            table[k, 1 + i] = components.means[k, i]
            for j in range(d):
                table[k, 1 + d + i * d + j] = components.covariances[k, i, j]


@kernel
def unpack(table: FloatArray, components: Components) -> None:
    """The inverse of `pack`."""
    count, d = components.means.shape
    for k in range(count):
        components.weights[k] = table[k, 0]
        for i in range(d):
            components.means[k, i] = table[k, 1 + i]
            for j in range(d):
                components.covariances[k, i, j] = table[k, 1 + d + i * d + j]
