"""The steps from which EM, ISODATA and Monte Carlo k-means are all built.

Each method alternates between filling `shares`, (K, n), with every point's membership of every
component, and `update`, which takes weighted moments. `data` is (d, n), a row per variable, so
that the inner loops run along memory.
"""

import math
from typing import NamedTuple

from simstudy.models.compiler.steering import exponentiate, non_allocating, reordered_sums
from simstudy.models.numerics.cholesky import factor, invert
from simstudy.models.numerics.vectors import add_multiple, copy, total
from simstudy.protocols import FloatArray, IntArray, Status

#: Which entries of a covariance matrix a distance uses: none, the diagonal, or all.
EUCLIDEAN, SCALED, MAHALANOBIS = range(3)

#: A component that holds less than this many points has no moments worth computing.
EMPTY = 1e-8

#: No share of a point is below exp(LOG_FLOOR) times its largest, which keeps clear of underflow.
LOG_FLOOR = -600.0

#: So many numbers between 1 and the most components can be multiplied without overflow.
_BLOCK = 128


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
    """The arrays of one fit, besides its parameters."""

    shares: FloatArray  # (K, n)
    labels: IntArray  # (n,)
    precisions: FloatArray  # (K, d, d): from `prepare`,
    log_determinants: FloatArray  # (K,): as are these, of the covariances
    square: FloatArray  # (d, d): one component's Cholesky factor, or its change in covariance
    peak: FloatArray  # (n,): each point's largest weighted log density
    mass: FloatArray  # (n,): a sum of each point's shares
    sizes: FloatArray  # (K,): the points in each cluster, during MacQueen's pass
    iterates: FloatArray  # (3, K, 1 + d + d * d): successive parameters, from `pack`


@non_allocating
def prepare(components: Components, work: Workspace, options: Options) -> bool:
    """Invert the covariances as the distance sees them; false if one is down at the floor."""
    count, d = components.means.shape
    lower = work.square
    for k in range(count):
        for i in range(d):
            for j in range(i + 1):
                used = options.distance == MAHALANOBIS or (options.distance == SCALED and i == j)
                identity = 1.0 if i == j else 0.0
                lower[i, j] = components.covariances[k, i, j] if used else identity
        if not factor(lower, d):
            return False
        work.log_determinants[k] = 0.0
        for i in range(d):
            if lower[i, i] * lower[i, i] < options.floor:
                return False
            work.log_determinants[k] += 2.0 * math.log(lower[i, i])
        invert(lower, work.precisions[k], d)
    return True


@reordered_sums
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


@reordered_sums
def _sum_of_logs(values: FloatArray) -> float:
    """Of numbers between 1 and K, with one logarithm for each block of them."""
    result = 0.0
    for first in range(0, len(values), _BLOCK):
        block, product = values[first : first + _BLOCK], 1.0
        for t in range(len(block)):
            product *= block[t]
        result += math.log(product)
    return result


@non_allocating
def expect(data: FloatArray, components: Components, work: Workspace) -> float:
    """E step, after `prepare`: the posterior `shares`. Returns the log-likelihood.

    That is NaN if a weight is negative, as it can be after an extrapolation.
    """
    measure(data, components.means, work)
    shares, mass = work.shares, work.mass
    count, n = shares.shape
    for k in range(count):
        offset = math.log(components.weights[k]) - 0.5 * work.log_determinants[k]
        if math.isnan(offset):
            return math.nan
        for t in range(n):
            shares[k, t] = offset - 0.5 * shares[k, t]
    exponentiate(shares, work.peak, LOG_FLOOR)
    copy(mass, shares[0])
    for k in range(1, count):
        add_multiple(mass, 1.0, shares[k])
    loglik = total(work.peak) + _sum_of_logs(mass) - 0.5 * n * len(data) * math.log(2.0 * math.pi)
    for t in range(n):
        mass[t] = 1.0 / mass[t]
    for k in range(count):
        for t in range(n):
            shares[k, t] *= mass[t]
    return loglik


@non_allocating
def harden(work: Workspace) -> None:
    """Give each point wholly to the component of its label."""
    shares, labels = work.shares, work.labels
    for k in range(len(shares)):
        for t in range(len(labels)):
            shares[k, t] = 1.0 if labels[t] == k else 0.0


@non_allocating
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


@reordered_sums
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
            summed = 0.0
            for t in range(n):
                summed += shares[k, t] * data[i, t]
            first = means[k, i] = summed / size
            for j in range(i + 1):
                summed, second = 0.0, means[k, j]
                for t in range(n):
                    summed += shares[k, t] * (data[i, t] - first) * (data[j, t] - second)
                covariances[k, i, j] = covariances[k, j, i] = summed / size
    if pooled:
        for i in range(d):
            for j in range(d):
                summed = 0.0
                for k in range(len(weights)):
                    summed += weights[k] * covariances[k, i, j]
                for k in range(len(weights)):
                    covariances[k, i, j] = summed
    return status


@non_allocating
def pack(components: Components, table: FloatArray) -> None:
    """Copy the parameters into `table`, (K, 1 + d + d * d): weight, mean and covariance by rows."""
    count, d = components.means.shape
    for k in range(count):
        table[k, 0] = components.weights[k]
        for i in range(d):
            table[k, 1 + i] = components.means[k, i]
            for j in range(d):
                table[k, 1 + d + i * d + j] = components.covariances[k, i, j]


@non_allocating
def unpack(table: FloatArray, components: Components) -> None:
    """The inverse of `pack`."""
    count, d = components.means.shape
    for k in range(count):
        components.weights[k] = table[k, 0]
        for i in range(d):
            components.means[k, i] = table[k, 1 + i]
            for j in range(d):
                components.covariances[k, i, j] = table[k, 1 + d + i * d + j]
