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
    compare_orders,
    fit_rows,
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
    """What the four estimators share. A subclass names its `method`."""

    p: int | str | None = KNOWN
    max_p: int | None = None
    criterion: str = "bic"
    method: ClassVar[str]
    #: It draws nothing and reads only the batch, so a study may fit several cells in one call.
    poolable: ClassVar[bool] = True
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings()

    def __post_init__(self) -> None:
        store(
            self,
            p=whole_or_known("p", self.p, 0, MAX_ORDER, selects=True),
            max_p=whole_or_none("max_p", self.max_p, 0, MAX_ORDER),
        )
        checks.choice("criterion", self.criterion, CRITERIA)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Fit every series of a batch.

        Parameters
        ----------
        batch : Batch
            The replicates, with what the process declares about them.
        streams : Streams
            One random stream for each replicate.

        Returns
        -------
        Estimates
            ``phi1``, ..., ``mean``, ``const``, ``sigma2`` and ``forecast``, each with its standard
            error. An estimate that is not stationary has no ``mean``. A lag that selection drops is
            0, with no standard error.
        """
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
        criteria = compare_orders(data.w, self.max_p, self.criterion).criteria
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
    """Regression on an intercept and p lags, as an estimator for studies (``ar_ls``).

    The estimate need not be stationary. The variance has the divisor n - 2p - 1, and the standard
    errors are those of classical regression.

    Parameters
    ----------
    p : int or str or None
        The order. ``known`` takes the one that the process declares. None, or a process that
        declares none, selects it in each replicate and reports it as ``order``.
    max_p : int, optional
        The largest order tried; by default the smaller of 10 log10(n) and (n - 2) / 4.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.

    Examples
    --------
    >>> from simstudy.models import ar
    >>> estimates = ar.least_squares(ar.simulate(0, 1000, phi=[0.5]), p=1)
    >>> round(estimates["phi1"], 2), round(estimates["phi1_se"], 2)
    (0.5, 0.03)
    """

    method = "ls"


@dataclass(frozen=True)
class YuleWalker(_Estimator):
    """The Yule-Walker equations, as an estimator for studies (``ar_yw``).

    The autocovariances are about the sample mean, with divisor n, so the estimate is always
    stationary. The variance has the divisor n - p - 1, and the standard errors are asymptotic.

    Parameters
    ----------
    p : int or str or None
        The order. ``known`` takes the one that the process declares. None, or a process that
        declares none, selects it in each replicate and reports it as ``order``.
    max_p : int, optional
        The largest order tried; by default the smaller of 10 log10(n) and (n - 2) / 4.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.
    """

    method = "yw"


@dataclass(frozen=True)
class MaximumLikelihood(_Estimator):
    """Exact Gaussian maximum likelihood, as an estimator for studies (``ar_ml``).

    Newton's method maximises the likelihood of all n points, with the mean estimated jointly. The
    variance has the divisor n, and the standard errors come from the observed information.

    Parameters
    ----------
    p : int or str or None
        The order. ``known`` takes the one that the process declares. None, or a process that
        declares none, selects it in each replicate and reports it as ``order``.
    max_p : int, optional
        The largest order tried; by default the smaller of 10 log10(n) and (n - 2) / 4.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.
    """

    method = "ml"


@dataclass(frozen=True)
class Burg(_Estimator):
    """Burg's method, as an estimator for studies (``ar_burg``).

    Each partial autocorrelation minimises the forward and backward prediction errors about the
    sample mean, so the estimate is always stationary. The variance comes from the recursion, as in
    R's ``ar.burg``, and the standard errors are asymptotic.

    Parameters
    ----------
    p : int or str or None
        The order. ``known`` takes the one that the process declares. None, or a process that
        declares none, selects it in each replicate and reports it as ``order``.
    max_p : int, optional
        The largest order tried; by default the smaller of 10 log10(n) and (n - 2) / 4.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.
    """

    method = "burg"
