"""The covariance of the estimates, in the order phi, theta, regression coefficients."""

import math

import numpy as np

from simstudy.models.arma.likelihood import Work
from simstudy.models.arma.search import Optimum, Search
from simstudy.models.numerics.information import covariance_root
from simstudy.models.numerics.polynomials import filtered
from simstudy.protocols import FloatArray

#: The step of the central differences.
STEP = 1e-5
#: An information matrix with a smaller eigenvalue, once its diagonal is 1, counts as singular.
FLAT = 1e-8


def regression_covariance(work: Work, variance: float) -> FloatArray:
    """The covariance of the regression coefficients if the ARMA part were known."""
    regressors = work.errors[:-1]
    return variance * np.linalg.inv((regressors * work.band[:, 0]) @ regressors.T)


def observed(search: Search, optimum: Optimum, work: Work, variance: float) -> FloatArray | None:
    """The inverse observed information, or None where the likelihood is flat.

    The Hessian of the profile likelihood comes from differences of the exact gradient. The same
    differences give how every coefficient moves with the free ones, which restores the rest.
    """
    p, size, k = len(optimum.ar) - 1, len(optimum.free), len(work.beta) - 1
    moved, steps = search.arrays(p, size - p)
    # By direction and by sign: the gradient, then phi, theta and the regression coefficients.
    ends = np.empty((size, 2, 2 * size + k))
    for index in range(size):
        for end, step in zip(ends[index], (STEP, -STEP), strict=True):
            point = optimum.free.copy()
            point[index] += step
            if not math.isfinite(search.deviance(point, moved, steps)):
                return None
            np.concatenate([steps.gradient, -moved.ar[1:], moved.ma[1:], moved.beta[:k]], out=end)
    changes = ends[:, 0] - ends[:, 1]
    hessian, jacobian = changes[:, :size] / (2 * STEP), changes[:, size:] / (2 * STEP)
    inverse = _inverse((hessian + hessian.T) / 4)
    if inverse is None:
        return None
    covariance = jacobian.T @ inverse @ jacobian
    covariance[size:, size:] += regression_covariance(work, variance)
    return covariance


def gauss_newton(data: FloatArray, work: Work, variance: float) -> FloatArray | None:
    """sigma2 (J'J)^-1, with J the derivatives of the conditional residuals; None if singular."""
    deviations = data[-1] - work.beta[:-1] @ data[:-1]
    rows = [
        filtered(work.ma, np.eye(1, lag + 1, lag)[0], source)
        for source, polynomial in ((deviations, work.ar), (work.errors[-1], work.ma))
        for lag in range(1, len(polynomial))
    ]
    jacobian = np.vstack([*rows, work.errors[:-1]])
    return _inverse(jacobian @ jacobian.T / variance)


def _inverse(information: FloatArray) -> FloatArray | None:
    diagonal = information.diagonal()
    if not (diagonal > 0).all():
        return None
    scale = np.sqrt(np.outer(diagonal, diagonal))
    root = covariance_root(information / scale, absolute=FLAT)
    return None if root is None else root @ root.T / scale
