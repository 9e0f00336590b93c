"""AR fits to many series at once, and the comparison of their orders."""

import math
import sys
from typing import NamedTuple

import numpy as np

from simstudy.models.ar.lattice import burg, exact_deviances
from simstudy.models.ar.likelihood import maximum_likelihood_rows
from simstudy.models.ar.regression import (
    EXACT_FIT,
    least_squares_rows,
    nested_rss,
    yule_walker_rows,
)
from simstudy.models.common import regression
from simstudy.protocols import SE, FloatArray, IntArray, Status

METHODS = {
    "ls": "least squares",
    "yw": "Yule-Walker",
    "ml": "exact maximum likelihood",
    "burg": "Burg's method",
}
MAX_ORDER = 200
#: The share of a series that a comparison of orders may leave out.
MOST_LEFT_OUT = 0.05
#: NumPy takes several times as long to compare an array with a member of an enumeration.
_OK = Status.OK.value


def shortest(p: int) -> int:
    """The fewest points that leave least squares of order p one degree of freedom."""
    return 2 * p + 2


class Standardised(NamedTuple):
    """Series (R, n) equal to centre + scale * w. A row that cannot be fitted has w = 0."""

    w: FloatArray
    centre: FloatArray
    scale: FloatArray
    status: IntArray


def standardise(y: FloatArray) -> Standardised:
    """Centre and scale each row, which makes the fits independent of the data's units.

    Unlike `common.scaling`, it divides by the largest deviation, which cannot overflow, and gives
    a row that is constant or too large a status of its own.
    """
    status = np.zeros(len(y), dtype=np.int64)
    with np.errstate(all="ignore"):
        centre = y.sum(axis=1) / y.shape[1]
        w = y - centre[:, None]
        scale = np.abs(w).max(axis=1)
        w /= scale[:, None]
        status[scale <= 4 * sys.float_info.epsilon * np.abs(centre)] = Status.DEGENERATE.value
        status[~np.isfinite(scale**2)] = Status.OVERFLOW.value
    w[status != _OK] = 0.0
    return Standardised(w, centre, scale, status)


class Comparison(NamedTuple):
    """The orders 0 to max_p of each series, compared on its last `points` (R,).

    `deviances` and `criteria`, (R, max_p + 1), are -2 times the log-likelihood without and with the
    penalty, less a constant in each row. They are infinite where the lags are collinear.
    """

    deviances: FloatArray
    criteria: FloatArray
    points: IntArray


def compare_orders(w: FloatArray, max_p: int | None, criterion: str) -> Comparison:
    """Score every order up to `max_p` on standardised series (R, n).

    Least squares can compare orders only on the n - max_p points that all of them predict. Where
    that loses over 5% of a series, the exact likelihood compares them on every point instead. It
    assumes stationarity, so a series that least squares finds explosive or exact keeps the first.
    """
    n = w.shape[1]
    if max_p is None:
        max_p = min(int(10 * math.log10(n)), (n - 2) // 4)
    rss = np.empty((len(w), max_p + 1))
    nested_rss(w, rss)
    rows = n - max_p
    points = np.full(len(w), rows)
    with np.errstate(divide="ignore", invalid="ignore"):
        deviances = np.where(np.isnan(rss), np.inf, rows * np.log(rss / rows))
        criteria = deviances + _penalties(criterion, max_p, rows)
        if max_p > MOST_LEFT_OUT * n:
            exact = exact_deviances(w, max_p)
            penalised = exact + _penalties(criterion, max_p, n)
            noisy = rss[:, -1] > 1e3 * EXACT_FIT * rss[:, 0]
            usable = noisy & _reverts(w) & ~np.isnan(penalised).any(axis=1)
            deviances[usable], criteria[usable] = exact[usable], penalised[usable]
            points[usable] = n
    return Comparison(deviances, criteria, points)


def _penalties(criterion: str, max_p: int, points: int) -> list[float]:
    return [regression.criterion(criterion, 0.0, p + 2, points) for p in range(max_p + 1)]


def _reverts(w: FloatArray) -> np.ndarray:
    """Whether each row's least-squares slope on its first lag is between -1 and 1."""
    lagged = w[:, :-1] - w[:, :-1].mean(axis=1, keepdims=True)
    return np.abs((lagged * w[:, 1:]).sum(axis=1)) < (lagged * lagged).sum(axis=1)


def _burg_rows(
    w: FloatArray, coef: FloatArray, cov: FloatArray, sigma2: FloatArray, status: IntArray
) -> None:
    """Replace Yule-Walker's results, whose asymptotic covariance Burg's estimates share."""
    n, p = w.shape[1], coef.shape[1] - 1
    with np.errstate(all="ignore"):
        coef[:, :p], variance = burg(w, p)
        cov *= (variance / sigma2)[:, None, None]
        cov[:, p, p] = variance / (n * (1 - coef[:, :p].sum(axis=1)) ** 2)
    sigma2[:] = variance
    status[(status == _OK) & ~(variance > EXACT_FIT**2)] = Status.DEGENERATE


def fit_rows(data: Standardised, p: int, method: str) -> tuple[dict[str, FloatArray], IntArray]:
    """Estimates with their standard errors and the one-step forecast, each (R,), and the status."""
    w, centre, scale, _ = data
    count = len(w)
    coef, cov = np.full((count, p + 1), np.nan), np.full((count, p + 1, p + 1), np.nan)
    sigma2, status = np.full(count, np.nan), np.zeros(count, dtype=np.int64)
    closed_form = least_squares_rows if method == "ls" else yule_walker_rows
    closed_form(w, coef, cov, sigma2, status)
    if method == "ml":
        maximum_likelihood_rows(w, coef, cov, sigma2, status)
    elif method == "burg":
        _burg_rows(w, coef, cov, sigma2, status)
    status = np.where(data.status == _OK, status, data.status)
    failed = status != _OK
    coef[failed] = sigma2[failed] = np.nan
    phi, location = coef[:, :p], coef[:, p]
    # The divisor of the method's variance.
    freedom = w.shape[1] - {"ls": 2 * p + 1, "yw": p + 1, "ml": 0, "burg": 0}[method]

    of_phi, mixed = cov[:, :p, :p].sum(axis=2).sum(axis=1), cov[:, p, :p].sum(axis=1)

    def delta_se(by_each_phi: FloatArray | float, by_location: FloatArray | float) -> FloatArray:
        """The standard error of a function with these derivatives."""
        return np.sqrt(
            by_each_phi**2 * of_phi
            + 2 * by_each_phi * by_location * mixed
            + by_location**2 * cov[:, p, p]
        )

    values = {}
    with np.errstate(all="ignore"):
        for j in range(p):
            values[f"phi{j + 1}"], values[f"phi{j + 1}{SE}"] = phi[:, j], np.sqrt(cov[:, j, j])
        gain = 1 - phi.sum(axis=1)
        if method == "ls":
            const, mean = location, location / gain
            const_se = delta_se(-centre / scale, 1.0)
            mean_se = delta_se(mean / gain, 1 / gain)
        else:
            const, mean = location * gain, location
            const_se = delta_se(-centre / scale - mean, gain)
            mean_se = delta_se(0.0, 1.0)
        forecast = const + (phi * w[:, : -p - 1 : -1]).sum(axis=1)
        values |= {
            "mean": centre + scale * mean,
            "mean" + SE: scale * mean_se,
            "const": centre * gain + scale * const,
            "const" + SE: scale * const_se,
            "sigma2": scale**2 * sigma2,
            "sigma2" + SE: scale**2 * sigma2 * math.sqrt(2 / freedom),
            "forecast": centre + scale * forecast,
            "forecast" + SE: scale * np.sqrt(sigma2),
        }
    return values, status
