"""Derivatives of a smooth-transition mean, and the covariance of its estimates.

Parameters are ordered as in `Skeleton.parameters`: coefficients by regime, gammas, thresholds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.protocols import FloatArray


class Derivatives(NamedTuple):
    """The mean's `gradient` (N, K), and `curvature` (K, K): the sum of e(t) times its Hessian.

    The first `coefficients` parameters are the linear ones.
    """

    residuals: FloatArray
    gradient: FloatArray
    curvature: FloatArray
    coefficients: int

    def covariance(self, free: NDArray[np.bool_], robust: bool) -> FloatArray | None:
        """Of the parameters marked `free`, with the others known; None if one is not identified.

        The sandwich is H^-1 (sum e^2 g g') H^-1, where H = sum (g g' - e F'') is half the Hessian
        of the RSS. The classical form is s^2 (sum g g')^-1.
        """
        gradient = self.gradient[:, free]
        length = np.sqrt((gradient * gradient).sum(axis=0))
        if not (length > 1e-5).all():
            return None
        gradient, units = gradient / length, np.outer(length, length)
        # With one value of z inside a transition, its gamma and threshold move the fit in the same
        # way. The curvature would hide that from the Hessian and give small errors for both.
        own_share = np.abs(np.diagonal(np.linalg.qr(gradient, mode="r")))
        if (own_share[self.coefficients :] < 1e-4).any():
            return None
        hessian = gradient.T @ gradient
        if robust:
            hessian -= self.curvature[np.ix_(free, free)] / units
        if np.abs(np.linalg.eigvalsh(hessian)).min() < 1e-11:
            return None
        inverse = np.linalg.inv(hessian)
        if not robust:
            variance = self.residuals @ self.residuals / (len(gradient) - len(length))
            return variance * inverse / units
        influence = gradient @ inverse * self.residuals[:, None]
        return influence.T @ influence / units


def transition_derivatives(
    distance: FloatArray, gamma: float, transition: str
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """G at z - c = `distance` (N,), its gradient (2, N) in (gamma, c) and Hessian (2, 2, N)."""
    # Both transitions are a function of a = gamma * distance^power, so one chain rule serves.
    if transition == "logistic":
        value = 0.5 + 0.5 * np.tanh(0.5 * gamma * distance)
        slope = value * (1 - value)
        bend = slope * (1 - 2 * value)
        first = np.array([distance, np.full_like(distance, -gamma)])
        second = np.array([[0.0, -1.0], [-1.0, 0.0]])[..., None]
    else:
        slope = np.exp(-gamma * distance**2)
        value, bend = 1 - slope, -slope
        first = np.array([distance**2, -2 * gamma * distance])
        zero = np.zeros_like(distance)
        second = np.array([[zero, -2 * distance], [-2 * distance, zero + 2 * gamma]])
    return value, slope * first, bend * first * first[:, None] + slope * second


def differentiate(
    design: FloatArray,
    response: FloatArray,
    z: FloatArray,
    coef: FloatArray,
    gamma: FloatArray,
    thresholds: FloatArray,
    transition: str,
) -> Derivatives:
    """At `coef` (m, k), for the regressors `design` (N, k) and the delayed variable `z` (N,)."""
    (regimes, k), transitions = coef.shape, len(gamma)
    parts = [
        transition_derivatives(z - c, speed, transition)
        for speed, c in zip(gamma, thresholds, strict=True)
    ]
    passed = [np.ones(len(z)), *(value for value, _, _ in parts), np.zeros(len(z))]
    size = regimes * k + 2 * transitions
    gradient, curvature = np.empty((len(z), size)), np.zeros((size, size))
    for j in range(regimes):
        gradient[:, j * k : (j + 1) * k] = design * (passed[j] - passed[j + 1])[:, None]
    residuals = response - gradient[:, : coef.size] @ coef.ravel()
    for j, (_, first, second) in enumerate(parts):
        own = [coef.size + j, coef.size + transitions + j]
        change = design @ (coef[j + 1] - coef[j])
        gradient[:, own] = (first * change).T
        curvature[np.ix_(own, own)] = second @ (residuals * change)
        cross = (first * residuals) @ design
        curvature[own, j * k : (j + 2) * k] = np.hstack([-cross, cross])
    curvature[: coef.size, coef.size :] = curvature[coef.size :, : coef.size].T
    return Derivatives(residuals, gradient, curvature, coef.size)
