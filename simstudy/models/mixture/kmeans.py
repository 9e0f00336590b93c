"""K-means clustering of a series (n,) or of points (n, d): batch, online and Monte Carlo."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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
from simstudy.models.mixture.records import Clustering, Mixture
from simstudy.models.mixture.steps import Components
from simstudy.models.numerics.em import VARIANCE_FLOOR
from simstudy.protocols import FloatArray, Status
from simstudy.timeline import is_labelled

DISTANCES = {"euclidean": steps.EUCLIDEAN, "scaled": steps.SCALED, "mahalanobis": steps.MAHALANOBIS}

#: Uniforms are drawn in blocks of about this many, so that memory does not grow with the sweeps.
_BLOCK = 1_000_000


def _differ_in_index(first: Any, second: Any) -> bool:
    return is_labelled(first) and is_labelled(second) and not first.index.equals(second.index)


def _begin(
    y: ArrayLike,
    components: int | None,
    start: Mixture | ArrayLike | None,
    labels: ArrayLike | None,
    pooled: bool,
    common_scale: bool,
) -> tuple[Points, Components]:
    """The points in standard units, and the components to start from."""
    if labels is None:
        count = count_components(components, start)
        points = standardise(y, count, common_scale=common_scale)
        return points, starting_values(points, count, start, pooled)
    if start is not None:
        raise checks.refuse("start", start, "none, since labels give the start")
    if _differ_in_index(y, labels):
        raise DataError("labels and y have different indexes: give both the same one.")
    points = standardise(y, 1, common_scale=common_scale)
    return points, from_labels(points, labels, components, pooled)


def _cluster(
    loop: Callable[[FloatArray, Components, steps.Workspace, steps.Options], tuple[int, int]],
    y: ArrayLike,
    components: int | None,
    start: Mixture | ArrayLike | None,
    labels: ArrayLike | None,
    distance: str,
    options: steps.Options,
) -> Clustering:
    """Run one of the two k-means loops from the start that the settings give."""
    code = DISTANCES[checks.choice("distance", distance, DISTANCES)]
    points, fitted = _begin(y, components, start, labels, options.pooled, code == steps.EUCLIDEAN)
    work = workspace(points.data, len(fitted.weights))
    options = options._replace(distance=code)
    if not steps.prepare(fitted, work, options):
        accepted = f"variances above {VARIANCE_FLOOR:g} times that of the data"
        raise checks.refuse("start", start, accepted)
    return report(points, fitted, work, loop(points.data, fitted, work, options))


def isodata(
    y: ArrayLike,
    components: int | None = None,
    *,
    start: Mixture | ArrayLike | None = None,
    labels: ArrayLike | None = None,
    distance: str = "euclidean",
    equal_variance: bool = False,
    stop: str = "labels",
    tolerance: float | None = None,
    max_iterations: int = 500,
) -> Clustering:
    """Batch k-means: give every point to its nearest mean, update the means, and repeat.

    Parameters
    ----------
    y : array_like
        A series (n,), or points (n, d).
    components : int, optional
        Their number, at most 100. None takes it from the start.
    start : Mixture or array_like, optional
        A `Mixture`, or the means alone. By default the means start at the quantiles (2k + 1) / 2K.
    labels : array_like, optional
        In place of `start`, a label for each point. The groups give the first means and variances.
    distance : str
        ``euclidean``; ``scaled``, by each variable's variance in the cluster; or ``mahalanobis``.
    equal_variance : bool
        Pool the variances, in the distance and in the result.
    stop : str
        ``labels`` stops when no label changes, and ``relative`` when no parameter changes by the
        share `tolerance`.
    tolerance : float, optional
        That share; by default 0.01.
    max_iterations : int
        The most passes over the data.

    Returns
    -------
    Clustering
        The clusters in order of their means, with each point's label.

    References
    ----------
    The unsigned lecture notes on switching models of April and May 2003.

    Examples
    --------
    >>> from simstudy.models import mixture
    >>> mixture.isodata([5.2, 0.9, 1.1, 4.8], 2).labels.tolist()
    [1, 0, 0, 1]
    """
    checks.choice("stop", stop, ("labels", "relative"))
    options = make_options(equal_variance, stop, tolerance, max_iterations)
    return _cluster(run_isodata, y, components, start, labels, distance, options)


def macqueen(
    y: ArrayLike,
    components: int | None = None,
    *,
    start: Mixture | ArrayLike | None = None,
    labels: ArrayLike | None = None,
    distance: str = "euclidean",
    equal_variance: bool = False,
    passes: int | None = 1,
) -> Clustering:
    """MacQueen's online k-means: a mean moves as soon as a point joins or leaves its cluster.

    Parameters
    ----------
    y : array_like
        A series (n,), or points (n, d).
    components : int, optional
        Their number, at most 100. None takes it from the start.
    start : Mixture or array_like, optional
        A `Mixture`, or the means alone. By default the means start at the quantiles (2k + 1) / 2K.
    labels : array_like, optional
        In place of `start`, a label for each point. The groups give the first means and variances.
    distance : str
        ``euclidean``; ``scaled``, by each variable's variance in the cluster; or ``mahalanobis``.
    equal_variance : bool
        Pool the variances, in the distance and in the result.
    passes : int or None
        The passes over the data; MacQueen's procedure has one. None goes on until no label changes,
        for at most 500.

    Returns
    -------
    Clustering
        The clusters in order of their means, with each point's label.

    References
    ----------
    The unsigned lecture notes on switching models of April and May 2003.
    """
    limit = 500 if passes is None else checks.whole("passes", passes, 1, MAX_ITERATIONS)
    options = make_options(equal_variance, "labels", None, limit)
    result = _cluster(run_macqueen, y, components, start, labels, distance, options)
    if passes is not None and result.status == Status.OUT_OF_ITERATIONS:
        return replace(result, status=Status.OK)
    return result


def monte_carlo_kmeans(
    y: ArrayLike,
    components: int | None = None,
    *,
    start: Mixture | ArrayLike | None = None,
    labels: ArrayLike | None = None,
    equal_variance: bool = False,
    sweeps: int = 100,
    burn_in: int | None = None,
    rng: Seed = 0,
) -> Clustering:
    """K-means with each label drawn from its posterior probabilities (stochastic EM).

    Parameters
    ----------
    y : array_like
        A series (n,), or points (n, d).
    components : int, optional
        Their number, at most 100. None takes it from the start.
    start : Mixture or array_like, optional
        A `Mixture`, or the means alone. By default the means start at the quantiles (2k + 1) / 2K.
    labels : array_like, optional
        In place of `start`, a label for each point. The groups give the first means and variances.
    equal_variance : bool
        One variance for all components.
    sweeps : int
        How often all the labels are drawn.
    burn_in : int, optional
        The first sweeps, which are left out of the averages; by default half of them.
    rng : int or numpy.random.Generator
        The seed or generator of the draws.

    Returns
    -------
    Clustering
        The parameters are averages over the sweeps, with each sweep's components put in order
        first. The labels are the last draw; ``probabilities`` and ``loglik`` are those of the
        averages.

    References
    ----------
    The unsigned lecture notes on switching models of April and May 2003.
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
