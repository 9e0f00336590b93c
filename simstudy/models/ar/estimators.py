"""AR estimators on batches of series."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures import kinds
from simstudy.models.ar.rows import (
    MAX_ORDER,
    Standardised,
    fit_rows,
    order_criteria,
    shortest,
    standardise,
)
from simstudy.models.common.known import KNOWN, declared, whole_or_known
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.settings import store, whole_or_none
from simstudy.models.numerics.levinson import are_stationary
from simstudy.protocols import SE, Batch, Estimates, FloatArray, IntArray, Status
from simstudy.streams import Streams


@dataclass(frozen=True)
class _Estimator:
    """Estimates ``phi1``.., ``mean``, ``const``, ``sigma2`` and ``forecast``, each with its SE.

    As in `fit`, an estimate that is not stationary has no ``mean``. A lag that selection drops is
    0, with no standard error.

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
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings()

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
        values, status = self._select(data) if p is None else self._fit(data, p)
        return Estimates(values, status, optional=frozenset({"mean"}), kind=kinds.AR)

    def _fit(self, data: Standardised, p: int) -> tuple[dict[str, FloatArray], IntArray]:
        values, status = fit_rows(data, p, self.method)
        if p:
            explosive = ~are_stationary(np.array([values[f"phi{j + 1}"] for j in range(p)]))
            values["mean"][explosive] = values["mean" + SE][explosive] = np.nan
        return values, status

    def _select(self, data: Standardised) -> tuple[dict[str, Any], IntArray]:
        criteria = order_criteria(data.w, self.max_p, self.criterion)
        orders = criteria.argmin(axis=1)
        values = {}
        for j in range(1, criteria.shape[1]):
            values[f"phi{j}"] = np.zeros(len(orders))
            values[f"phi{j}{SE}"] = np.full(len(orders), np.nan)
        status = np.zeros(len(orders), dtype=np.int64)
        for p in np.unique(orders):
            rows = orders == p
            subset = Standardised._make(part[rows] for part in data)
            found, status[rows] = self._fit(subset, int(p))
            for name, column in found.items():
                values.setdefault(name, np.full(len(orders), np.nan))[rows] = column
        return {**values, "order": orders}, status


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


@dataclass(frozen=True)
class Burg(_Estimator):
    """Burg's method about the sample mean. The estimate is always stationary."""

    method = "burg"
