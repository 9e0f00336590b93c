"""A user's points in the standard units that the kernels work in, and starting values for them."""

import math
from collections.abc import Iterator, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common import scaling
from simstudy.models.common.scaling import check_scale
from simstudy.models.common.series import as_sample
from simstudy.models.mixture.records import Clustering, Mixture
from simstudy.models.mixture.steps import Components, Workspace
from simstudy.models.numerics.em import VARIANCE_FLOOR
from simstudy.models.numerics.quantiles import quantiles
from simstudy.protocols import FloatArray, Status

MAX_COMPONENTS = 100


class Points(NamedTuple):
    """`data`, (d, n), is (x - centre) / scale. `flat` says that x was a plain series."""

    data: FloatArray
    centre: FloatArray
    scale: FloatArray
    flat: bool


def standardise(x: ArrayLike, components: int, *, common_scale: bool = False) -> Points:
    """A series (n,) or a table (n, d). Euclidean distances survive only a `common_scale`."""
    table: Any = x if hasattr(x, "ndim") else np.asarray(x, dtype=object)
    flat = table.ndim != 2
    minimum, purpose = max(components, 2), f"a fit of {components} component(s)"
    if flat:
        data = as_sample(x, minimum, needed_for=purpose)[None]
    elif table.shape[1] == 0:
        raise DataError(f"y has shape {table.shape}: expected at least one column.")
    else:
        data = np.array(
            [
                as_sample(column, minimum, name=f"column {j + 1} of y", needed_for=purpose)
                for j, column in enumerate(np.asanyarray(table).T)
            ]
        )
    check_scale("y", data.T)
    values, centre, scale = scaling.standardise(data)
    if common_scale:
        values *= (scale / scale.max())[:, None]
        scale[:] = scale.max()
    return Points(values, centre, scale, flat)


def workspace(data: FloatArray, count: int) -> Workspace:
    """Room for a fit of `count` components to `data`, with no point labelled yet."""
    d, n = data.shape
    return Workspace(
        shares=np.zeros((count, n)),
        labels=np.full(n, -1),
        precisions=np.empty((count, d, d)),
        log_determinants=np.empty(count),
        square=np.empty((d, d)),
        peak=np.empty(n),
        mass=np.empty(n),
        sizes=np.empty(count),
        iterates=np.empty((3, count, 1 + d + d * d)),
    )


def _around(data: FloatArray, means: FloatArray) -> Components:
    """Equal weights, and the variances of the data over K + 1."""
    shrink = np.full(len(means), 1 / (len(means) + 1))
    return _equally_weighted(means, shrink[:, None, None] * np.diag(data.var(axis=1)))


def _equally_weighted(means: FloatArray, covariances: FloatArray) -> Components:
    return Components(np.full(len(means), 1 / len(means)), np.array(means, order="C"), covariances)


def spread_start(data: FloatArray, count: int) -> Components:
    """Means at the quantiles (2k + 1) / 2K, along the first principal axis if there are several."""
    levels = [(k + 0.5) / count for k in range(count)]
    if len(data) == 1:
        means = quantiles(data[0], levels)
        if (np.diff(means) == 0).any():
            # Components that start alike stay alike for ever.
            means = quantiles(np.unique(data), levels)
        means = means[:, None]
    else:
        order = np.argsort(np.linalg.eigh(data @ data.T)[1][:, -1] @ data, kind="stable")
        means = np.array([data[:, part].mean(axis=1) for part in np.array_split(order, count)])
    return _around(data, means)


def random_starts(
    data: FloatArray, count: int, pooled: bool, rng: np.random.Generator
) -> Iterator[Components]:
    """Endless starts, whose means are data points.

    Each point is drawn in proportion to its squared distance from the earlier ones. Unequal
    variances let EM find components that differ in spread more than in place.
    """
    n, variances = data.shape[1], np.diag(data.var(axis=1))
    ones = np.ones(count)
    while True:
        chosen, gaps = [int(rng.integers(n))], np.full(n, np.inf)
        for _ in range(count - 1):
            gaps = np.minimum(gaps, ((data - data[:, chosen[-1], None]) ** 2).sum(axis=0))
            edges = gaps.cumsum()
            chosen.append(min(int(edges.searchsorted(rng.random() * edges[-1], "right")), n - 1))
        shrink = (4.0 * count**2) ** -rng.random(1 if pooled else count) * ones
        yield _equally_weighted(data.T[chosen], shrink[:, None, None] * variances)


def count_components(components: int | None, start: Mixture | ArrayLike | None) -> int:
    """The number of components, from the setting or else from the start."""
    if components is None and start is not None:
        means = start.means if isinstance(start, Mixture) else start
        components = len(means) if isinstance(means, Sized) else 1
    return checks.whole("components", components, 1, MAX_COMPONENTS)


def _shaped(name: str, value: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError):
        array = np.array(math.nan)
    if array.shape != shape or not np.isfinite(array).all():
        raise checks.refuse(name, value, f"finite numbers of shape {shape}")
    return array


def starting_values(
    points: Points, count: int, start: Mixture | ArrayLike | None, pooled: bool
) -> Components:
    """`start` in standard units. It is a `Mixture`, the means alone, or None for `spread_start`."""
    if start is None:
        return spread_start(points.data, count)
    d = len(points.data)
    axis = () if points.flat else (d,)
    means = _shaped(
        "start means", start.means if isinstance(start, Mixture) else start, (count, *axis)
    )
    means = (means.reshape(count, d) - points.centre) / points.scale
    if not isinstance(start, Mixture):
        return _around(points.data, means)
    weights = np.array(checks.probabilities("start weights", start.weights, count))
    if not weights.all():
        raise checks.refuse("start weights", start.weights, "weights above 0")
    covariances = _shaped("start variances", start.variances, (count, *axis, *axis))
    covariances = covariances.reshape(count, d, d) / np.outer(points.scale, points.scale)
    lopsided = d > 1 and not np.allclose(covariances, covariances.transpose(0, 2, 1))
    if lopsided or (covariances if d == 1 else np.linalg.eigvalsh(covariances)).min() <= 0:
        raise checks.refuse(
            "start variances", start.variances, "positive variances or positive-definite matrices"
        )
    if pooled:
        # From a start outside the model, the first step could lower the likelihood.
        covariances[:] = np.tensordot(weights, covariances, 1)
    return Components(weights / weights.sum(), means, covariances)


def from_labels(
    points: Points, labels: ArrayLike, components: int | None, pooled: bool
) -> Components:
    """The shares, means and covariances of the groups that `labels`, one for each point, give."""
    data = points.data
    given = np.asarray(labels)
    if given.shape != data.shape[1:] or (given.dtype.kind == "f" and np.isnan(given).any()):
        raise checks.refuse("labels", labels, f"a label for each of the {data.shape[1]} points")
    groups = np.unique(given, return_inverse=True)[1]
    sizes = np.bincount(groups)
    if components not in (None, len(sizes)) or len(sizes) > MAX_COMPONENTS:
        accepted = f"{components or f'at most {MAX_COMPONENTS}'} different values"
        raise checks.refuse("labels", labels, accepted)
    means = np.array([data[:, groups == k].mean(axis=1) for k in range(len(sizes))])
    deviations = data - means[groups].T
    found = _around(data, means)
    for k in range(len(sizes)):
        own = deviations if pooled else deviations[:, groups == k]
        covariance = own @ own.T / own.shape[1]
        # A group of one point, or of equal ones, has no spread to start from.
        if np.linalg.eigvalsh(covariance)[0] > VARIANCE_FLOOR:
            found.covariances[k] = covariance
    return found._replace(weights=sizes / sizes.sum())


def lift_to_floor(components: Components) -> None:
    """Raise collapsed covariances just above the floor, so that they still give a density."""
    values, vectors = np.linalg.eigh(components.covariances)
    lifted = np.maximum(values, VARIANCE_FLOOR * (1 + 1e-6))
    components.covariances[:] = vectors * lifted[:, None, :] @ vectors.transpose(0, 2, 1)


def report(
    points: Points,
    components: Components,
    work: Workspace,
    outcome: tuple[int, int],
    loglik: float | None = None,
) -> Clustering:
    """The result in the user's units and in order of the means. `outcome` is a loop's return."""
    status, iterations = outcome
    order = np.argsort(components.means[:, 0], kind="stable")
    means = components.means[order] * points.scale + points.centre
    variances = components.covariances[order] * np.outer(points.scale, points.scale)
    if points.flat:
        means, variances = means[:, 0], variances[:, 0, 0]
    if loglik is not None:
        loglik -= len(work.labels) * float(np.log(points.scale).sum())
    return Clustering(
        weights=components.weights[order],
        means=means,
        variances=variances,
        labels=np.argsort(order)[work.labels],
        probabilities=work.shares[order].T,
        loglik=loglik,
        iterations=iterations,
        status=Status(status),
    )
