"""Fitting an ARMA model of a given order, or every order of a grid."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.arma.problem import Problem, prepare
from simstudy.models.arma.result import ARMAFit, describe
from simstudy.models.arma.search import Search
from simstudy.models.common import regression
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.settings import whole_or_none
from simstudy.protocols import FloatArray, Status

SEARCHES = ("quick", "thorough")
MAX_ORDER, MAX_GRID_ORDER = 60, 15
#: By default, longer series get the quick search.
THOROUGH_UP_TO = 2000
#: A thorough search for one order first fits the orders up to this far below it.
DEPTH = 5
#: Selection passes over models with fewer points than this for each parameter.
POINTS_PER_PARAMETER = 3


class OrderGrid:
    """Fits of every order up to (max_p, max_q), from `select`."""

    def __init__(
        self, problem: Problem, ar_orders: range, ma_orders: range, thorough: bool
    ) -> None:
        self._problem = problem
        self._shape = (ar_orders.stop, ma_orders.stop)
        self._search = Search(problem.data, problem.exact, thorough, sum(self._shape) - 2)
        self._status = {
            order: self._search.solve(*order).status
            if problem.has_room(*order)
            else Status.TOO_FEW_POINTS
            for order in product(ar_orders, ma_orders)
        }

    @property
    def status(self) -> Mapping[tuple[int, int], Status]:
        """How the search for each (p, q) ended."""
        return self._status

    def table(self, name: str = "bic") -> FloatArray:
        """`loglik`, `aic`, `aicc` or `bic`, indexed [p, q]; NaN where there are too few points."""
        checks.choice("name", name, ("loglik", *CRITERIA))
        problem, values = self._problem, np.full(self._shape, np.nan)
        for order, optimum in self._search.found.items():
            values[order] = loglik = problem.loglik(optimum.deviance)
            if name != "loglik":
                count = problem.n_params(*order)
                values[order] = regression.criterion(name, loglik, count, problem.size)
        return values

    def fit(self, p: int, q: int) -> ARMAFit:
        """The fit of one order, with its standard errors."""
        p = checks.whole("p", p, 0, self._shape[0] - 1)
        q = checks.whole("q", q, 0, self._shape[1] - 1)
        _need_room(self._problem, p, q)
        return describe(self._problem, self._search, self._search.found[p, q], [])

    def best(self, criterion: str = "bic") -> ARMAFit:
        """The fit with the lowest criterion, of those that ended well and are not too large."""
        return self._best(checks.choice("criterion", criterion, CRITERIA), None, None)

    def _best(self, criterion: str, p: int | None, q: int | None) -> ARMAFit:
        problem, table = self._problem, self.table(criterion)
        orders = [(i, j) for i, j in self._search.found if p in (None, i) and q in (None, j)]
        most = problem.size // POINTS_PER_PARAMETER - len(problem.names) - 1
        ranked = sorted([o for o in orders if sum(o) <= most] or orders[:1], key=table.__getitem__)
        notes = [f"The order was chosen by {criterion.upper()} from {len(ranked)} models."]
        for order in ranked:
            chosen = describe(problem, self._search, self._search.found[order], notes)
            if chosen.status == Status.OK:
                return chosen
            if order == ranked[0]:
                fallback = chosen
                notes.append(f"Order {order} scored best but was left out: {chosen.status.reason}.")
        return fallback


def select(
    y: Any,
    *,
    max_p: int = 5,
    max_q: int = 5,
    d: int | None = 0,
    mean: bool | None = None,
    method: str = "ml",
    search: str | None = None,
    exog: Any = None,
) -> OrderGrid:
    """Fit every order from (0, 0) to (max_p, max_q). The settings are those of `fit`."""
    problem = prepare(y, exog, d, mean, method)
    ar_orders = range(checks.whole("max_p", max_p, 0, MAX_GRID_ORDER) + 1)
    ma_orders = range(checks.whole("max_q", max_q, 0, MAX_GRID_ORDER) + 1)
    return OrderGrid(problem, ar_orders, ma_orders, _is_thorough(search, problem))


def fit(
    y: Any,
    *,
    p: int | None = None,
    q: int | None = None,
    d: int | None = 0,
    mean: bool | None = None,
    method: str = "ml",
    criterion: str = "bic",
    max_p: int = 5,
    max_q: int = 5,
    search: str | None = None,
    exog: Any = None,
) -> ARMAFit:
    """Fit phi(B) (D^d y_t - mean - beta' D^d exog_t) = theta(B) e_t.

    Parameters
    ----------
    p, q : the orders. One that is None is chosen by `criterion` (aic, aicc or bic), up to `max_p`
        or `max_q`.
    d : the number of differences; None chooses up to two by KPSS tests.
    mean : whether to estimate the constant; None means only when d is 0.
    method : ``ml``, exact Gaussian likelihood, or ``css``, conditional least squares.
    search : ``quick`` starts from the preliminary estimates. ``thorough`` also starts from lower
        orders, extended by nearly cancelling factors. None is thorough up to 2,000 points.
    exog : (n,) or (n, inputs) regressors, whose coefficients are `beta1`, `beta2`, ...
    """
    criterion = checks.choice("criterion", criterion, CRITERIA)
    p = whole_or_none("p", p, 0, MAX_ORDER)
    q = whole_or_none("q", q, 0, MAX_ORDER)
    max_p = checks.whole("max_p", max_p, 0, MAX_GRID_ORDER)
    max_q = checks.whole("max_q", max_q, 0, MAX_GRID_ORDER)
    problem = prepare(y, exog, d, mean, method)
    _need_room(problem, p or 0, q or 0)
    thorough = _is_thorough(search, problem)
    # Pure autoregressions have one optimum, and very large orders cannot afford the lower ones.
    climb = thorough and q != 0 and (p or 0) + (q or 0) <= MAX_GRID_ORDER
    depth = DEPTH if climb else 0
    ar_orders = range(max_p + 1) if p is None else range(max(p - depth, 0), p + 1)
    ma_orders = range(max_q + 1) if q is None else range(max(q - depth, 0), q + 1)
    grid = OrderGrid(problem, ar_orders, ma_orders, thorough)
    return grid._best(criterion, p, q) if p is None or q is None else grid.fit(p, q)


def _is_thorough(search: str | None, problem: Problem) -> bool:
    if search is None:
        return problem.size <= THOROUGH_UP_TO
    return checks.choice("search", search, SEARCHES) == "thorough"


def _need_room(problem: Problem, p: int, q: int) -> None:
    if not problem.has_room(p, q):
        raise DataError(
            f"y has too few points: {len(problem.y)}, and ARMA({p}, {q}) needs at least "
            f"{p + q + len(problem.names) + 3 + problem.d}."
        )
