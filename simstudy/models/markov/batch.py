"""EM from given labels for many short series at once, with logistic transitions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.scaling import standardise
from simstudy.models.markov.layout import (
    MAX_ORDER,
    MAX_REGIMES,
    Shape,
    build,
    lagged_covariates,
)
from simstudy.models.markov.optimise import run_em, start_from
from simstudy.models.markov.scaling import RIDGE, VARIANCE_FLOOR, centre_and_scale
from simstudy.protocols import FloatArray, IntArray


class LogisticFits(NamedTuple):
    """R fits in the data's units. Regime k is the one that started from label k.

    Attributes
    ----------
    const, sigma2 : (R, K).
    phi : (R, K, p), zero beyond a regime's own order.
    logits : (R, K, K, 1 + d) coefficients of the log odds of moving from i to j against staying,
        on a constant, y[t-1] if `feedback`, and exog[t-1].
    smoothed : (R, n - p, K) regime probabilities.
    loglik, iterations, status : (R,). The log-likelihood leaves out the ridge penalty.
    """

    const: FloatArray
    phi: FloatArray
    sigma2: FloatArray
    logits: FloatArray
    smoothed: FloatArray
    loglik: FloatArray
    iterations: IntArray
    status: IntArray

    @property
    def states(self) -> IntArray:
        """(R, n - p) the likeliest regime of each point."""
        return self.smoothed.argmax(axis=2)


def _checked(
    y: ArrayLike, labels: ArrayLike, exog: ArrayLike | None, shape: Shape
) -> tuple[FloatArray, IntArray, FloatArray]:
    """The series (R, n), the labels of their last n - p points, and the inputs (R, n, k)."""
    y, labels = np.ascontiguousarray(y, dtype=float), np.asarray(labels)
    if y.ndim != 2 or y.shape[1] < shape.p + 2:
        raise DataError(f"y has shape {y.shape}: expected rows of at least {shape.p + 2} points.")
    count, n = y.shape
    exog = np.empty((count, n, 0)) if exog is None else np.atleast_3d(np.asarray(exog, dtype=float))
    if exog.ndim != 3 or exog.shape[:2] != y.shape:
        raise DataError(f"exog has shape {exog.shape}: expected {y.shape} or ({count}, {n}, k).")
    if labels.ndim != 2 or len(labels) != count or not 0 < labels.shape[1] <= n:
        raise DataError(f"labels has shape {labels.shape}: expected ({count}, at most {n}).")
    if labels.dtype.kind not in "biu" or labels.max(initial=0) >= shape.regimes:
        raise DataError(f"labels must be whole numbers below {shape.regimes}, the regime count.")
    padded = np.full((count, n), -1, dtype=np.int64)
    padded[:, n - labels.shape[1] :] = labels
    return y, padded[:, shape.p :], exog


def fit_logistic_batch(
    y: ArrayLike,
    labels: ArrayLike,
    *,
    orders: Sequence[int],
    exog: ArrayLike | None = None,
    feedback: bool = True,
    switching_variance: bool = True,
    ridge: float = RIDGE,
    variance_floor: float = VARIANCE_FLOOR,
    max_iterations: int = 500,
    tolerance: float = 1e-4,
) -> LogisticFits:
    """Maximum likelihood of `fit`'s intercept form by EM, from one start for each row of y (R, n).

    Parameters
    ----------
    labels : (R, m) starting regimes of the last m points; negative where unknown.
    orders : each regime's number of lags.
    exog : (R, n) or (R, n, k).
    tolerance : EM stops when a step gains less than this.

    A row that fails has a `status` other than OK; it never raises or disturbs another row.
    """
    lags = tuple(checks.whole("orders", p, 0, MAX_ORDER) for p in checks.numbers("orders", orders))
    if not 1 <= len(lags) <= MAX_REGIMES:
        raise checks.refuse("orders", orders, f"an order for each of 1 to {MAX_REGIMES} regimes")
    shape = Shape(lags, switching_variance=checks.flag("switching_variance", switching_variance))
    ridge = checks.number("ridge", ridge, 0, ends=True)
    floor = checks.number("variance_floor", variance_floor, 1e-30, 1)
    limit = checks.whole("max_iterations", max_iterations, 1, 10**7)
    tolerance = checks.number("tolerance", tolerance, 0)
    y, labels, exog = _checked(y, labels, exog, shape)
    (count, n), p, regimes = y.shape, shape.p, shape.regimes
    shape.check_size(n)
    drivers = exog.transpose(0, 2, 1)
    if checks.flag("feedback", feedback):
        drivers = np.concatenate([y[:, None, :], drivers], axis=1)
    drivers = np.ascontiguousarray(drivers)

    with np.errstate(all="ignore"):  # A row with non-finite values ends as OVERFLOW.
        centre, scale = centre_and_scale(y)
        scaled = (y - centre[:, None]) / scale[:, None]
        drivers, middle, spread = standardise(drivers)
    drivers = drivers.transpose(0, 2, 1)
    template = np.zeros(drivers.shape[1:]) if drivers.shape[2] else None
    regression, work = build(np.zeros(n), shape, floor, template, ridge)
    covariates = lagged_covariates(drivers, n - p)[:, :, : regression.covariates.shape[1]]
    windows = np.lib.stride_tricks.sliding_window_view(scaled, n - p, axis=1)[:, ::-1]

    # The last column of theta stays zero, for the absent lags, whose slot is -1.
    theta, maxima = np.zeros((count, len(work.gradient) + 1)), np.empty(count)
    iterations, status = np.empty((2, count), dtype=np.int64)
    smoothed = np.empty((count, regimes, n - p))
    for row in range(count):
        regression.response[:], regression.design[1:] = windows[row, 0], windows[row, 1:]
        regression.covariates[:] = covariates[row]
        theta[row, :-1] = start_from(regression, work, labels[row])
        outcome = run_em(regression, work, theta[row, :-1], limit, tolerance)
        maxima[row], iterations[row], status[row] = outcome
        smoothed[row] = work.weight

    # Back to the units of the data.
    coef, odds = theta[:, regression.slots], theta[:, regression.first_logit : -1]
    width = len(regression.covariates)
    logits = np.zeros((count, regimes, regimes, width))
    logits[:, ~np.eye(regimes, dtype=bool)] = odds.reshape(count, regimes * (regimes - 1), width)
    with np.errstate(all="ignore"):
        logits[..., 1:] /= spread[:, None, None]
        logits[..., 0] -= (logits[..., 1:] * middle[:, None, None]).sum(axis=3)
        penalty = 0.5 * regression.ridge * np.ascontiguousarray(odds**2).sum(axis=1)
        carried = sum((coef[..., lag] for lag in range(1, p + 1)), np.zeros((count, regimes)))
        return LogisticFits(
            const=scale[:, None] * coef[..., 0] + centre[:, None] * (1 - carried),
            phi=coef[..., 1:],
            sigma2=scale[:, None] ** 2 * (floor + np.exp(theta[:, regression.variance_slots])),
            logits=logits,
            smoothed=smoothed.transpose(0, 2, 1),
            loglik=maxima + penalty - (n - p) * np.log(scale),
            iterations=iterations,
            status=status,
        )
