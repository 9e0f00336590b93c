"""The fits of a grid of orders, and the choice among them."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.arma.preparation import PreparedSeries
from simstudy.models.arma.regressions import HannanRissanen
from simstudy.models.arma.result import ARMAFit, describe, on_boundary
from simstudy.models.arma.search import Search
from simstudy.models.arma.sharing import shared
from simstudy.models.common import regression
from simstudy.models.common.entry import judged
from simstudy.models.common.gate import Origin
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.selection import RankedModel, choose
from simstudy.models.numerics.polynomials import inverse_roots
from simstudy.protocols import FloatArray, Status

#: Selection passes over models with fewer points than this for each parameter.
POINTS_PER_PARAMETER = 3
#: The value of `boundary` that accepts an MA unit root only where there are no AR terms.
PURE_MA = "pure_ma"


class OrderGrid:
    """Fits of every order up to (max_p, max_q), from `select`.

    Use its methods, and let `select` make it.

    Parameters
    ----------
    prepared : PreparedSeries
        The series, differenced and scaled.
    ar_orders, ma_orders : range
        The values of p and of q.
    thorough : bool
        Whether the search is the thorough one.
    """

    def __init__(
        self, prepared: PreparedSeries, ar_orders: range, ma_orders: range, thorough: bool
    ) -> None:
        self._prepared, self._origin = prepared, Origin()
        self._fits: dict[tuple[int, int], ARMAFit] = {}
        self._shape = (ar_orders.stop, ma_orders.stop)
        solver = HannanRissanen if prepared.method == "hannan_rissanen" else Search
        self._search = solver(prepared.data, prepared.exact, thorough, sum(self._shape) - 2)
        self._status = {
            order: self._search.solve(*order).status
            if prepared.has_room(*order)
            else Status.TOO_FEW_POINTS
            for order in product(ar_orders, ma_orders)
        }

    @property
    def status(self) -> Mapping[tuple[int, int], Status]:
        """How the search for each (p, q) ended."""
        return self._status

    def table(self, name: str = "bic") -> FloatArray:
        """One score of every order.

        Parameters
        ----------
        name : str
            ``loglik``, ``aic``, ``aicc`` or ``bic``.

        Returns
        -------
        ndarray
            Indexed [p, q]; NaN where there are too few points.
        """
        checks.choice("name", name, ("loglik", *CRITERIA))
        prepared, values = self._prepared, np.full(self._shape, np.nan)
        for order, optimum in self._search.found.items():
            values[order] = loglik = prepared.loglik(optimum.deviance)
            if name != "loglik":
                count = prepared.n_params(*order)
                values[order] = regression.criterion(name, loglik, count, prepared.size)
        return values

    def fit(self, p: int, q: int) -> ARMAFit:
        """The fit of one order.

        Parameters
        ----------
        p, q : int
            The AR and MA orders, within the grid.

        Returns
        -------
        ARMAFit
            With its standard errors.
        """
        p = checks.whole("p", p, 0, self._shape[0] - 1)
        q = checks.whole("q", q, 0, self._shape[1] - 1)
        return judged(self._fit(p, q), self._origin)

    def _fit(self, p: int, q: int) -> ARMAFit:
        if (p, q) not in self._fits:
            need_room(self._prepared, p, q)
            self._fits[p, q] = describe(self._prepared, self._search, self._search.found[p, q])
        return self._fits[p, q]

    def best(self, criterion: str = "bic", *, boundary: bool | str = False) -> ARMAFit:
        """The fit with the lowest criterion, of those that ended well and are not too large.

        Parameters
        ----------
        criterion : str
            ``aic``, ``aicc`` or ``bic``, by which an order is selected.
        boundary : bool or str
            Whether selection may choose a model with an MA root of modulus below 1.01.
            ``pure_ma`` allows that only in a model without AR terms.

        Returns
        -------
        ARMAFit
            A note names an order that scored better and was left out.
        """
        criterion = checks.choice("criterion", criterion, CRITERIA)
        chosen = self._best(criterion, None, None, check_boundary(boundary))
        return judged(chosen, self._origin)

    def _best(self, criterion: str, p: int | None, q: int | None, boundary: bool | str) -> ARMAFit:
        """The choice among the orders that agree with `p` and `q`, with its ranking."""
        prepared = self._prepared
        models = {
            (i, j): scored(prepared, i, j, prepared.loglik(optimum.deviance), criterion)
            for (i, j), optimum in self._search.found.items()
            if p in (None, i) and q in (None, j)
        }
        most = prepared.size // POINTS_PER_PARAMETER - len(prepared.names) - 1
        eligible = [order for order in models if sum(order) <= most] or list(models)[:1]
        ranked = sorted(eligible, key=lambda order: models[order].score)
        chosen, reasons = self._first_sound(ranked, boundary)
        notes = [f"The order was chosen by {criterion.upper()} from {len(ranked)} models."]
        if ranked[0] in reasons:
            notes.append(f"Order {ranked[0]} scored best but was left out: {reasons[ranked[0]]}.")
        for order in models.keys() - eligible:
            reasons[order] = f"it has under {POINTS_PER_PARAMETER} points for each parameter"
        for order, reason in reasons.items():
            models[order] = models[order]._replace(passed_over=reason)
        ranking = choose(criterion, models.values(), models[chosen.p, chosen.q])
        return replace(chosen, notes=(*notes, *chosen.notes), ranking=ranking)

    def _first_sound(
        self, ranked: list[tuple[int, int]], boundary: bool | str
    ) -> tuple[ARMAFit, dict[tuple[int, int], str]]:
        """The first fit that ended well, or else the first; and why those before it were left."""
        # If every model is on the boundary, one of them has to do.
        for allowed in (boundary, True):
            reasons = {}
            for order in ranked:
                # The likelihood piles up at an MA unit root. With an AR root beside it, such a
                # model mimics a trend or a season; a pure moving average cannot.
                accepted = order[0] == 0 if allowed == PURE_MA else allowed
                if not accepted and on_boundary(inverse_roots(self._search.found[order].ma)):
                    reasons[order] = "an MA root is on the unit circle"
                    continue
                fitted = self._fit(*order)
                if fitted.status == Status.OK:
                    return fitted, reasons
                reasons[order] = fitted.status.reason
        return self._fit(*ranked[0]), {}


def grid_of(
    prepared: PreparedSeries, ar_orders: range, ma_orders: range, thorough: bool
) -> OrderGrid:
    """The fits of these orders: a new grid, or within `sharing_searches` perhaps an old one."""
    key = ("arma grid", prepared, ar_orders, ma_orders, thorough)
    return shared(key, lambda: OrderGrid(prepared, ar_orders, ma_orders, thorough))


def check_boundary(boundary: object) -> bool | str:
    """The setting `boundary`, checked."""
    if isinstance(boundary, bool):
        return boundary
    if isinstance(boundary, str) and boundary == PURE_MA:
        return PURE_MA
    raise checks.refuse("boundary", boundary, f"true, false or {PURE_MA}")


def scored(prepared: PreparedSeries, p: int, q: int, loglik: float, criterion: str) -> RankedModel:
    """One order as a row of a ranking."""
    count = prepared.n_params(p, q)
    return RankedModel.scored({"p": p, "q": q}, criterion, loglik, count, prepared.size)


def need_room(prepared: PreparedSeries, p: int, q: int) -> None:
    """Refuse an order that the series is too short for."""
    if not prepared.has_room(p, q):
        raise DataError(
            f"y has too few points: {len(prepared.y)}, and ARMA({p}, {q}) needs at least "
            f"{p + q + len(prepared.names) + 3 + prepared.d}."
        )
