"""K-means clustering of a series (n,) or of points (n, d): batch, online and Monte Carlo.

`start` is a `Mixture` or the means alone; left out, the means start at evenly spaced quantiles.
`labels`, one for each point, start from the groups that they form instead.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.series import Seed, as_generator
from simstudy.models.common.settings import sweeps_and_burn_in
from simstudy.models.mixture import steps
from simstudy.models.mixture.em_loops import run_monte_carlo
from simstudy.models.mixture.gaussian import MAX_ITERATIONS, evaluate, make_options
from simstudy.models.mixture.kmeans_loops import run_isodata, run_macqueen
from simstudy.models.mixture.points import (
    Points,
    count_components,
    from_labels,
    report,
    standardise,
    starting_values,
    workspace,
)
from simstudy.models.mixture.records import Clustering
from simstudy.models.mixture.steps import Components
from simstudy.models.numerics.em import VARIANCE_FLOOR
from simstudy.protocols import Status
from simstudy.timeline import is_labelled

DISTANCES = {"euclidean": steps.EUCLIDEAN, "scaled": steps.SCALED, "mahalanobis": steps.MAHALANOBIS}

#: Uniforms are drawn in blocks of about this many, so that memory does not grow with the sweeps.
_BLOCK = 1_000_000


def _begin(
    y: Any, components: Any, start: Any, labels: Any, pooled: bool, common_scale: bool
) -> tuple[Points, Components]:
    """The points in standard units, and the components to start from."""
    if labels is None:
        count = count_components(components, start)
        points = standardise(y, count, common_scale=common_scale)
        return points, starting_values(points, count, start, pooled)
    if start is not None:
        raise checks.refuse("start", start, "none, since labels give the start")
    if is_labelled(y) and is_labelled(labels) and not y.index.equals(labels.index):
        raise DataError("labels and y have different indexes: give both the same one.")
    points = standardise(y, 1, common_scale=common_scale)
    return points, from_labels(points, labels, components, pooled)


def _cluster(
    loop: Any,
    y: Any,
    components: Any,
    start: Any,
    labels: Any,
    distance: str,
    options: steps.Options,
) -> Clustering:
    code = DISTANCES[checks.choice("distance", distance, DISTANCES)]
    points, fitted = _begin(y, components, start, labels, options.pooled, code == steps.EUCLIDEAN)
    work = workspace(points.data, len(fitted.weights))
    options = options._replace(distance=code)
    if not steps.prepare(fitted, work, options):
        accepted = f"variances above {VARIANCE_FLOOR:g} times that of the data"
        raise checks.refuse("start", start, accepted)
    return report(points, fitted, work, loop(points.data, fitted, work, options))


def isodata(
    y: Any,
    components: int | None = None,
    *,
    start: Any = None,
    labels: Any = None,
    distance: str = "euclidean",
    equal_variance: bool = False,
    stop: str = "labels",
    tolerance: float | None = None,
    max_iterations: int = 500,
) -> Clustering:
    """Batch k-means: give every point to its nearest mean, update the means, and repeat.

    Parameters
    ----------
    y, components : a series (n,) or points (n, d), and the number of clusters.
    start, labels : a `Mixture` or the means to start from; or else a label for each point, whose
        groups give them. With neither, the means start at evenly spaced quantiles.
    distance : ``euclidean``; ``scaled``, by the cluster's variances; or ``mahalanobis``.
    equal_variance : pool the variances, in the distance and in the result.
    stop : ``labels`` (none changed) or ``relative`` (no parameter moved by `tolerance`).
    max_iterations : the most passes.

    Returns
    -------
    The clusters in order of their means, with each point's label.
    """
    checks.choice("stop", stop, ("labels", "relative"))
    options = make_options(equal_variance, stop, tolerance, max_iterations)
    return _cluster(run_isodata, y, components, start, labels, distance, options)


def macqueen(
    y: Any,
    components: int | None = None,
    *,
    start: Any = None,
    labels: Any = None,
    distance: str = "euclidean",
    equal_variance: bool = False,
    passes: int | None = 1,
) -> Clustering:
    """Online k-means: as `isodata`, but a mean moves as soon as a point joins or leaves it.

    MacQueen's procedure is one pass. With `passes=None` they go on until no label changes.
    """
    limit = 500 if passes is None else checks.whole("passes", passes, 1, MAX_ITERATIONS)
    options = make_options(equal_variance, "labels", None, limit)
    result = _cluster(run_macqueen, y, components, start, labels, distance, options)
    if passes is not None and result.status == Status.OUT_OF_ITERATIONS:
        return replace(result, status=Status.OK)
    return result


def monte_carlo_kmeans(
    y: Any,
    components: int | None = None,
    *,
    start: Any = None,
    labels: Any = None,
    equal_variance: bool = False,
    sweeps: int = 100,
    burn_in: int | None = None,
    rng: Seed = 0,
) -> Clustering:
    """K-means with each label drawn from its posterior probabilities (stochastic EM).

    The parameters are averages over the sweeps after `burn_in` (by default half of them), with
    each sweep's components put in order first. The labels are the last sweep's draw;
    `probabilities` and `loglik` are those of the averaged parameters.
    """
    sweeps, burn_in = sweeps_and_burn_in(sweeps, burn_in)
    options = make_options(equal_variance, "labels", None, sweeps)
    generator = as_generator(rng)
    points, fitted = _begin(y, components, start, labels, options.pooled, False)
    data, count = points.data, len(fitted.weights)
    d, n = data.shape
    work = workspace(data, count)
    trace = np.empty((sweeps, count, 1 + d + d * d))
    status, done = Status.OK.value, 0
    while done < sweeps and status == Status.OK:
        uniforms = generator.random((min(sweeps - done, max(_BLOCK // n, 1)), n))
        status, more = run_monte_carlo(data, fitted, work, options, uniforms, trace[done:])
        done += more
    if status != Status.OK:
        return report(points, fitted, work, (status, done), evaluate(data, fitted, work, options))
    kept = trace[burn_in:]
    order = np.argsort(kept[:, :, 1], axis=1, kind="stable")
    drawn = np.argsort(order[-1])[work.labels]
    steps.unpack(np.take_along_axis(kept, order[:, :, None], axis=1).mean(axis=0), fitted)
    if not steps.prepare(fitted, work, options):
        status = Status.DEGENERATE.value
    loglik = evaluate(data, fitted, work, options)
    return report(points, fitted, work._replace(labels=drawn), (status, done), loglik)
