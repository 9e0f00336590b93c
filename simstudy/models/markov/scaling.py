"""Standardised data for the kernels, and the way back to the user's units."""

from typing import NamedTuple

import numpy as np

from simstudy.errors import DataError
from simstudy.models.common import scaling
from simstudy.models.markov.layout import Shape, SwitchingRegression
from simstudy.models.markov.model import MarkovModel, ergodic
from simstudy.protocols import FloatArray, IntArray

#: The smallest variance, as a share of the squared scale of the series.
VARIANCE_FLOOR = 1e-6
#: The penalty on the squared coefficients of logistic transitions, for standardised covariates.
RIDGE = 0.01
#: Data, and their ratios, must be below this for their squares to be summed.
_WIDEST = 1e100


class ScaledSeries(NamedTuple):
    """A series and its drivers as (value - centre) / scale."""

    y: FloatArray
    centre: float
    scale: float
    drivers: FloatArray | None
    driver_centre: FloatArray
    driver_scale: FloatArray
    feedback: bool


def _typical(sizes: FloatArray) -> FloatArray:
    """The middle of the values above zero, along the last axis; 1 if there are none."""
    ordered = np.sort(sizes, axis=-1)
    count = ordered.shape[-1]
    if ordered.ndim == 1:  # The same, at a quarter of the cost.
        zeros = int(ordered.searchsorted(0.0, "right"))
        value = ordered[min((count + zeros) // 2, count - 1)]
        return np.array(value if value > 0 else 1.0)
    middle = np.minimum((count + (ordered == 0).sum(axis=-1, keepdims=True)) // 2, count - 1)
    value = np.take_along_axis(ordered, middle, axis=-1)[..., 0]
    return np.where(value > 0, value, 1.0)


def centre_and_scale(y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Along the last axis: the median, and the typical distance from it or between neighbours.

    The smaller of the two distances is near the errors' size whatever the outliers, ties, trend
    or gaps between regimes, so the variance floor can be a fixed share of it.
    """
    ordered, n = np.sort(y, axis=-1), y.shape[-1]
    centre = (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2  # np.median is slower.
    spread = _typical(np.abs(y - centre[..., None]))
    return centre, np.minimum(spread, _typical(np.abs(np.diff(y))))


def standardise(
    y: FloatArray, drivers: FloatArray | None = None, feedback: bool = False
) -> ScaledSeries:
    """Standardise a checked series robustly, and the (n, d) series that drive its transitions."""
    centre, scale = map(float, centre_and_scale(y))
    largest = float(np.abs(y).max() if drivers is None else np.abs([y, *drivers.T]).max())
    least = scale if drivers is None else min(scale, float(np.ptp(drivers, axis=0).min()))
    if largest > _WIDEST or least < 1 / _WIDEST or largest > _WIDEST * scale:
        raise DataError(
            f"The data reach {largest:.3g} and move by as little as {least:.3g}: both, and their "
            f"ratio, must be between {1 / _WIDEST:g} and {_WIDEST:g} for variances to be computed."
        )
    middle = spread = np.empty(0)
    if drivers is not None:
        rows, middle, spread = scaling.standardise(drivers.T)
        drivers = rows.T
    return ScaledSeries((y - centre) / scale, centre, scale, drivers, middle, spread, feedback)


def to_model(
    theta: FloatArray,
    regression: SwitchingRegression,
    shape: Shape,
    data: ScaledSeries,
    order: IntArray,
    *,
    complete: bool = True,
) -> MarkovModel:
    """The model that `theta` stands for, in the data's units, with regime `order[k]` as k.

    Without `complete`, only the named parameters are right, which is enough for the delta method.
    """
    regimes = shape.regimes
    coef = np.concatenate([theta, [0.0]])[regression.slots[order]]  # An absent lag has slot -1.
    carried = 0.0 if shape.form == "mean" else coef[:, 1:].sum(axis=1)
    logits = np.zeros((regimes, regimes, len(regression.covariates)))
    logits[~np.eye(regimes, dtype=bool)] = theta[regression.first_logit :].reshape(
        -1, logits.shape[2]
    )
    logits = logits[order][:, order]
    odds = logits @ regression.covariates if complete else logits[:, :, :1]
    chance = np.exp(odds - odds.max(axis=1, keepdims=True))
    transition = (chance / chance.sum(axis=1, keepdims=True)).mean(axis=2)
    constant = data.drivers is None
    if not constant:
        logits[:, :, 1:] /= data.driver_scale
        logits[:, :, 0] -= logits[:, :, 1:] @ data.driver_centre
    return MarkovModel(
        form=shape.form,
        level=data.scale * coef[:, 0] + data.centre * (1 - carried),
        phi=np.ascontiguousarray(coef[:, 1:]),
        sigma2=data.scale**2 * (regression.floor + np.exp(theta[regression.variance_slots[order]])),
        transition=transition,
        initial=ergodic(transition) if constant and complete else np.full(regimes, 1 / regimes),
        logits=None if constant else logits,
        feedback=data.feedback,
    )
