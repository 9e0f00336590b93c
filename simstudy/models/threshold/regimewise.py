"""Least squares in each regime, once the thresholds are fixed."""

from typing import NamedTuple

import numpy as np

from simstudy.models.common.regression import least_squares
from simstudy.models.threshold.observed import Observed
from simstudy.models.threshold.skeleton import Skeleton
from simstudy.protocols import FloatArray, IntArray


class Regimewise(NamedTuple):
    """A fit in the data's units. `covariance` is that of all coefficients, regime by regime."""

    skeleton: Skeleton
    states: IntArray
    residuals: FloatArray
    sigma2: float
    covariance: FloatArray


def regress(
    data: Observed,
    orders: tuple[int, ...],
    d: int,
    thresholds: tuple[float, ...],
    start: int,
    robust: bool = False,
) -> Regimewise:
    """Fit the points from `start` on. The search has made sure that each regime has full rank.

    The classical covariance uses the pooled variance RSS / (N - coefficients). The robust one is
    White's, with each regime's factor n_j / (n_j - p_j - 1).
    """
    design, response = data.rows(max(orders), start)
    states = np.add(thresholds, data.z.tolerance).searchsorted(data.z.raw[data.window(d, start)])
    residuals = np.empty(len(response))
    size = sum(orders) + len(orders)
    covariance = np.zeros((size, size))
    coef, at = [], 0
    for regime, order in enumerate(orders):
        (members,) = (states == regime).nonzero()
        regressors = design[members, : order + 1]
        part = least_squares(regressors, response[members])
        residuals[members] = part.residuals
        unscaling, spread = data.unscaling(order), part.inverse_gram
        if robust:
            influence = regressors @ spread * part.residuals[:, None]
            spread = influence.T @ influence * len(members) / (len(members) - order - 1)
        covariance[at : at + order + 1, at : at + order + 1] = unscaling @ spread @ unscaling.T
        coef.append(unscaling @ part.coef)
        coef[-1][0] += data.y.centre
        at += order + 1
    variance = float(residuals @ residuals) / (len(residuals) - size)
    skeleton = Skeleton(
        coef, thresholds, d, external=data.external and len(orders) > 1, tolerance=data.z.tolerance
    )
    return Regimewise(
        skeleton,
        states,
        residuals * data.y.scale,
        variance * data.y.scale**2,
        covariance if robust else covariance * variance,
    )
