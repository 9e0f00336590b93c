"""The three AR estimators on batches of series."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.ar.likelihood import maximum_likelihood_rows
from simstudy.models.ar.regression import least_squares_rows, nested_rss, yule_walker_rows
from simstudy.models.common import regression
from simstudy.models.common.known import KNOWN, declared, whole_or_known
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.settings import store, whole_or_none
from simstudy.protocols import SE, Batch, Estimates, FloatArray, IntArray, Status
from simstudy.streams import Streams

METHODS = {"ls": "least squares", "yw": "Yule-Walker", "ml": "exact maximum likelihood"}
MAX_ORDER = 200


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
    with np.errstate(all="ignore"):
        centre = y.mean(axis=1)
        w = y - centre[:, None]
        scale = np.abs(w).max(axis=1)
        w /= scale[:, None]
        constant = scale <= 4 * np.finfo(float).eps * np.abs(centre)
        status = np.where(constant, Status.DEGENERATE, Status.OK)
        status[~np.isfinite(scale**2)] = Status.OVERFLOW
    w[status != Status.OK] = 0.0
    return Standardised(w, centre, scale, status)


def order_criteria(w: FloatArray, max_p: int | None, criterion: str) -> FloatArray:
    """The criterion (R, max_p + 1) of each order, by least squares on the same n - max_p rows."""
    n = w.shape[1]
    if max_p is None:
        max_p = min(int(10 * math.log10(n)), (n - 2) // 4)
    rss = np.empty((len(w), max_p + 1))
    nested_rss(w, rss)
    rows = n - max_p
    penalty = [regression.criterion(criterion, 0.0, p + 2, rows) for p in range(max_p + 1)]
    with np.errstate(divide="ignore"):
        return np.where(np.isnan(rss), np.inf, rows * np.log(rss / rows)) + penalty


def fit_rows(data: Standardised, p: int, method: str) -> tuple[dict[str, FloatArray], IntArray]:
    """Estimates with their standard errors and the one-step forecast, each (R,), and the status."""
    w, centre, scale, _ = data
    count = len(w)
    coef, cov = np.full((count, p + 1), np.nan), np.full((count, p + 1, p + 1), np.nan)
    sigma2, status = np.full(count, np.nan), np.zeros(count, dtype=np.int64)
    (least_squares_rows if method == "ls" else yule_walker_rows)(w, coef, cov, sigma2, status)
    if method == "ml":
        maximum_likelihood_rows(w, coef, cov, sigma2, status)
    status = np.where(data.status == Status.OK, status, data.status)
    coef[status != Status.OK] = sigma2[status != Status.OK] = np.nan
    phi, location = coef[:, :p], coef[:, p]
    freedom = w.shape[1] - {"ls": 2 * p + 1, "yw": p + 1, "ml": 0}[method]

    def delta_se(by_each_phi: Any, by_location: Any) -> FloatArray:
        return np.sqrt(
            by_each_phi**2 * cov[:, :p, :p].sum(axis=2).sum(axis=1)
            + 2 * by_each_phi * by_location * cov[:, p, :p].sum(axis=1)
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


@dataclass(frozen=True)
class _Estimator:
    """Estimates ``phi1``.., ``mean``, ``const``, ``sigma2`` and ``forecast``, each with its SE.

    Attributes
    ----------
    p : the order. ``known`` takes the one that the process declares. None, or a process that
        declares none, selects it in each replicate and reports it as ``order``.
    max_p, criterion : the largest order tried and the criterion, when it is selected.
    """

    p: int | str | None = KNOWN
    max_p: int | None = None
    criterion: str = "bic"
    method: ClassVar[str]

    def __post_init__(self) -> None:
        store(
            self,
            p=whole_or_known("p", self.p, 0, MAX_ORDER, selects=True),
            max_p=whole_or_none("max_p", self.max_p, 0, MAX_ORDER),
        )
        checks.choice("criterion", self.criterion, CRITERIA)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Estimates for each series."""
        y = np.ascontiguousarray(batch.y, dtype=np.float64)
        if y.ndim != 2:
            raise DataError(f"y has shape {y.shape[1:]}: an AR model needs one series of numbers.")
        order = declared(batch.known, "p", self.p, otherwise=None)
        p = whole_or_none("p", order, 0, MAX_ORDER)
        if y.shape[1] < shortest((self.max_p or 0) if p is None else p):
            nothing = {"sigma2": np.full(len(y), np.nan)}
            return Estimates(nothing, np.full(len(y), Status.TOO_FEW_POINTS))
        data = batch.shared("ar.standardised", lambda: standardise(y))
        return self._select(data) if p is None else Estimates(*fit_rows(data, p, self.method))

    def _select(self, data: Standardised) -> Estimates:
        criteria = order_criteria(data.w, self.max_p, self.criterion)
        orders = criteria.argmin(axis=1)
        slopes = [f"phi{j}{end}" for j in range(1, criteria.shape[1]) for end in ("", SE)]
        values = {name: np.full(len(orders), np.nan) for name in slopes}
        status = np.zeros(len(orders), dtype=np.int64)
        for p in np.unique(orders):
            rows = orders == p
            subset = Standardised._make(part[rows] for part in data)
            found, status[rows] = fit_rows(subset, int(p), self.method)
            for name, column in found.items():
                values.setdefault(name, np.full(len(orders), np.nan))[rows] = column
        return Estimates({**values, "order": orders}, status, optional=frozenset(slopes))


@dataclass(frozen=True)
class LeastSquares(_Estimator):
    """Regression on an intercept and p lags. The estimate need not be stationary."""

    method = "ls"


@dataclass(frozen=True)
class YuleWalker(_Estimator):
    """The Yule-Walker equations about the sample mean. The estimate is always stationary."""

    method = "yw"


@dataclass(frozen=True)
class MaximumLikelihood(_Estimator):
    """Exact Gaussian maximum likelihood, with the mean estimated jointly."""

    method = "ml"
