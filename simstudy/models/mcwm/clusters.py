"""The plain cluster-weighted model with any number of clusters (Lyman 2007, equation 2.1).

It is a mixture of autoregressions with fixed weights, fitted by EM. For two clusters
`kernels.fit_rows` takes the same steps, compiled for studies of millions of short series.
"""

import math

import numpy as np

from simstudy.models.common.regression import least_squares
from simstudy.models.common.scaling import standardise
from simstudy.models.common.series import lag_matrix
from simstudy.models.mcwm.parameters import Fits
from simstudy.models.numerics.em import VARIANCE_FLOOR
from simstudy.protocols import FloatArray, IntArray, Status


def cluster_weighted(
    y: FloatArray, labels: IntArray, orders: tuple[int, ...], max_iterations: int, tolerance: float
) -> Fits:
    """Fit each row of `y` (R, n) from its starting `labels` (R, n), with an order for each cluster.

    The weights are returned as transition logits that are the same from every state.
    """
    count, clusters, p = len(y), len(orders), max(orders)
    z, centre, scale = standardise(y)
    first = max(p, 1)
    shares = np.eye(clusters)[labels[:, first:]]
    coef, sigma2 = np.zeros((count, clusters, p + 1)), np.ones((count, clusters))
    weights = np.full((count, clusters), 1 / clusters)
    iterations, status = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
    for r in range(count):
        design, response = lag_matrix(z[r], p, first), z[r, first:]
        previous, status[r] = -math.inf, Status.OUT_OF_ITERATIONS
        for iteration in range(max_iterations + 1):
            iterations[r] = iteration
            trouble = _maximise(design, response, shares[r], orders, coef[r], sigma2[r])
            if trouble != Status.OK:
                status[r] = trouble
                break
            weights[r] = shares[r].mean(axis=0)
            loglik = _expect(design, response, weights[r], coef[r], sigma2[r], shares[r])
            if abs(loglik - previous) < tolerance:
                status[r] = Status.OK
                break
            previous = loglik
    logits = np.zeros((count, clusters, clusters, 2))
    logits[..., 0] = np.log(weights[:, None, :] / weights[:, :, None])
    centre, scale, phi = centre[:, None], scale[:, None], coef[:, :, 1:]
    fits = Fits(
        const=scale * coef[:, :, 0] + centre * (1 - phi.sum(axis=2)),
        phi=phi,
        sigma2=scale**2 * sigma2,
        logits=logits,
        weights=shares,
        series=y,
        shock=np.zeros((count, clusters)),
        iterations=iterations,
        status=status,
    )
    return fits.ordered() if len(set(orders)) == 1 else fits


def _maximise(
    design: FloatArray,
    response: FloatArray,
    shares: FloatArray,
    orders: tuple[int, ...],
    coef: FloatArray,
    sigma2: FloatArray,
) -> Status:
    """The M-step: weighted least squares in each cluster, into `coef` and `sigma2`."""
    for k, order in enumerate(orders):
        points, root = shares[:, k].sum(), np.sqrt(shares[:, k])
        if not points > order + 1.5:
            return Status.EMPTY_STATE
        result = least_squares(design[:, : order + 1] * root[:, None], response * root)
        if result.rank <= order:
            return Status.SINGULAR
        coef[k, : order + 1], sigma2[k] = result.coef, result.rss / points
        if not sigma2[k] > VARIANCE_FLOOR:
            return Status.DEGENERATE
    return Status.OK


def _expect(
    design: FloatArray,
    response: FloatArray,
    weights: FloatArray,
    coef: FloatArray,
    sigma2: FloatArray,
    shares: FloatArray,
) -> float:
    """The E-step, into `shares`. Returns the log-likelihood, less a constant."""
    errors = response[:, None] - design @ coef.T
    joint = np.log(weights) - 0.5 * (np.log(sigma2) + errors**2 / sigma2)
    density = np.logaddexp.reduce(joint, axis=1)
    shares[:] = np.exp(joint - density[:, None])
    return float(density.sum())


def name_weights(logits: FloatArray) -> dict[str, FloatArray]:
    """`weight_1`, `weight_2`, ... from the `logits` of `Fits`. Cluster 0 has what is left."""
    odds = np.exp(logits[:, 0, :, 0])
    return {f"weight_{k}": odds[:, k] / odds.sum(axis=1) for k in range(1, odds.shape[1])}
