"""Fitting an ARMA model of a given order, or every order of a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.arma.preparation import PreparedSeries, alternatives
from simstudy.models.arma.regressions import HannanRissanen
from simstudy.models.arma.result import ARMAFit, describe
from simstudy.models.arma.search import Search
from simstudy.models.common import regression
from simstudy.models.common.entry import fits_series, judged
from simstudy.models.common.gate import Origin, admit
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.selection import RankedModel, Ranking, choose
from simstudy.models.common.settings import whole_or_none
from simstudy.models.numerics.polynomials import inverse_roots
from simstudy.protocols import FloatArray, Status

SEARCHES = ("quick", "thorough")
MAX_ORDER, MAX_GRID_ORDER = 60, 15
#: By default, longer series get the quick search.
THOROUGH_UP_TO = 2000
#: A thorough search for one order first fits the orders up to this far below it.
DEPTH = 5
#: Selection passes over models with fewer points than this for each parameter.
POINTS_PER_PARAMETER = 3
#: It also passes over those with an MA root of a smaller modulus than this.
BOUNDARY = 1.01


class OrderGrid:
    """Fits of every order up to (max_p, max_q), from `select`."""

    def __init__(
        self, prepared: PreparedSeries, ar_orders: range, ma_orders: range, thorough: bool
    ) -> None:
        self._prepared, self._origin = prepared, Origin()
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
        _need_room(self._prepared, p, q)
        return describe(self._prepared, self._search, self._search.found[p, q], [])

    def best(self, criterion: str = "bic", *, boundary: bool = False) -> ARMAFit:
        """The fit with the lowest criterion, of those that ended well and are not too large.

        Parameters
        ----------
        criterion : str
            ``aic``, ``aicc`` or ``bic``, by which an order is selected.
        boundary : bool
            Whether selection may choose a model with an MA root of modulus below 1.01.

        Returns
        -------
        ARMAFit
            A note names an order that scored better and was left out.
        """
        criterion = checks.choice("criterion", criterion, CRITERIA)
        chosen = self._best(criterion, None, None, checks.flag("boundary", boundary))
        return judged(chosen, self._origin)

    def _best(self, criterion: str, p: int | None, q: int | None, boundary: bool) -> ARMAFit:
        """The choice among the orders that agree with `p` and `q`, with its ranking."""
        prepared = self._prepared
        models = {
            (i, j): _scored(prepared, i, j, prepared.loglik(optimum.deviance), criterion)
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
        self, ranked: list[tuple[int, int]], boundary: bool
    ) -> tuple[ARMAFit, dict[tuple[int, int], str]]:
        """The first fit that ended well, or else the first; and why those before it were left."""
        # The likelihood piles up at an MA unit root, where a model mimics a trend or a season.
        for inside_only in [False] if boundary else [True, False]:
            reasons = {}
            for order in ranked:
                roots = inverse_roots(self._search.found[order].ma) if inside_only else []
                if np.abs(roots).max(initial=0) >= 1 / BOUNDARY:
                    reasons[order] = "an MA root is on the unit circle"
                    continue
                fitted = self._fit(*order)
                if fitted.status == Status.OK:
                    return fitted, reasons
                reasons[order] = fitted.status.reason
        return self._fit(*ranked[0]), {}


def _scored(prepared: PreparedSeries, p: int, q: int, loglik: float, criterion: str) -> RankedModel:
    count = prepared.n_params(p, q)
    return RankedModel.scored({"p": p, "q": q}, criterion, loglik, count, prepared.size)


def select(
    y: ArrayLike,
    *,
    max_p: int = 5,
    max_q: int = 5,
    d: int | None = 0,
    mean: bool | None = None,
    method: str = "ml",
    search: str | None = None,
    exog: ArrayLike | None = None,
) -> OrderGrid:
    """Fit every order from (0, 0) to (`max_p`, `max_q`).

    Parameters
    ----------
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    max_p, max_q : int
        The largest orders that selection tries, up to 15.
    d : int or None
        The number of differences, up to 3. None differences at most twice, until a KPSS test with 3
        sqrt(n) / 13 lags accepts at 5%.
    mean : bool, optional
        Whether to estimate the constant. None estimates it when `d` is 0; if the KPSS tests choose
        one difference, BIC decides for the whole grid.
    method : str
        ``ml``, the exact Gaussian likelihood; ``css``, conditional least squares; or
        ``hannan_rissanen``, three regressions.
    search : str, optional
        ``quick`` starts from preliminary estimates. ``thorough`` also starts from the fits of lower
        orders, extended by nearly cancelling factors. None is thorough up to 2,000 points.
    exog : array_like, optional
        (n,) or (n, k) regressors. Forecasts then need their future values.

    Returns
    -------
    OrderGrid
        Its ``table`` has a criterion of every order, ``best`` gives the fit that a criterion
        chooses, and ``fit`` that of one order.

    Examples
    --------
    >>> from simstudy.models import arma
    >>> grid = arma.select(arma.simulate(0, 1000, phi=[0.6]), max_p=2, max_q=1)
    >>> grid.table("bic").shape, grid.best().model
    ((3, 2), 'ARMA(1, 0)')
    """
    y, exog, origin = admit(y, exog)
    variants = alternatives(y, exog, d, mean, method)
    ar_orders = range(checks.whole("max_p", max_p, 0, MAX_GRID_ORDER) + 1)
    ma_orders = range(checks.whole("max_q", max_q, 0, MAX_GRID_ORDER) + 1)
    grids = [OrderGrid(each, ar_orders, ma_orders, _is_thorough(search, each)) for each in variants]
    grid = grids[0] if len(grids) == 1 else min(grids, key=lambda each: _rank(each.best(), "bic"))
    grid._origin = origin
    return grid


@with_meanings("arma")
@fits_series
def fit(
    y: ArrayLike,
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
    boundary: bool = False,
    exog: ArrayLike | None = None,
) -> ARMAFit:
    """Fit an ARMA or ARIMA model, or a regression with such errors.

    With D the first difference, the model is::

        w[t] = D^d y[t] - mean - beta' D^d exog[t]
        w[t] = sum_i phi_i w[t-i] + e[t] + sum_j theta_j e[t-j]

    Parameters
    ----------
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    p, q : int, optional
        The AR and MA orders, up to 60. One that is None is selected.
    d : int or None
        The number of differences, up to 3. None differences at most twice, until a KPSS test with 3
        sqrt(n) / 13 lags accepts at 5%.
    mean : bool, optional
        Whether to estimate the constant, which with ``d=1`` is a drift. None estimates it when `d`
        is 0; if the KPSS tests choose one difference, the criterion decides.
    method : str
        ``ml``, the exact Gaussian likelihood; ``css``, conditional least squares; or
        ``hannan_rissanen``, three regressions.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.
    max_p, max_q : int
        The largest orders that selection tries, up to 15.
    search : str, optional
        ``quick`` starts from preliminary estimates. ``thorough`` also starts from the fits of lower
        orders, extended by nearly cancelling factors. None is thorough up to 2,000 points.
    boundary : bool
        Whether selection may choose a model with an MA root of modulus below 1.01.
    exog : array_like, optional
        (n,) or (n, k) regressors. Forecasts then need their future values.

    Returns
    -------
    ARMAFit
        With the parameters ``phi1``, ..., ``theta1``, ..., ``mean``, ``beta1``, ... and ``sigma2``.

    Raises
    ------
    DataError
        If `y` has gaps or is constant, or leaves fewer than three degrees of freedom.
    FitError
        If no noise is left after differencing and regression.

    Notes
    -----
    The likelihood comes from the innovations algorithm (Lamichhane 2013, equation 29). ``ml``
    follows the conventions of R's ``arima``, and ``css`` those of SAS's ``PROC ARIMA``.

    Examples
    --------
    >>> from simstudy.models import arma
    >>> y = arma.simulate(0, 1000, phi=[0.6], theta=[0.4])
    >>> fit = arma.fit(y, p=1, q=1)
    >>> fit.model, round(fit.params["phi1"], 2), round(fit.se["phi1"], 2)
    ('ARMA(1, 1)', 0.6, 0.03)
    """
    criterion = checks.choice("criterion", criterion, CRITERIA)
    p = whole_or_none("p", p, 0, MAX_ORDER)
    q = whole_or_none("q", q, 0, MAX_ORDER)
    max_p = checks.whole("max_p", max_p, 0, MAX_GRID_ORDER)
    max_q = checks.whole("max_q", max_q, 0, MAX_GRID_ORDER)
    boundary = checks.flag("boundary", boundary)
    variants = alternatives(y, exog, d, mean, method)
    _need_room(variants[0], p or 0, q or 0)
    thorough = _is_thorough(search, variants[0])
    # Pure autoregressions have one optimum, and very large orders cannot afford the lower ones.
    from_lower_orders = thorough and q != 0 and (p or 0) + (q or 0) <= MAX_GRID_ORDER
    depth = DEPTH if from_lower_orders else 0
    ar_orders = range(max_p + 1) if p is None else range(max(p - depth, 0), p + 1)
    ma_orders = range(max_q + 1) if q is None else range(max(q - depth, 0), q + 1)
    fits = []
    for prepared in variants:
        if prepared.has_room(p or 0, q or 0):
            grid = OrderGrid(prepared, ar_orders, ma_orders, thorough)
            if p is None or q is None:
                fits.append(grid._best(criterion, p, q, boundary))
            else:
                fits.append(grid._fit(p, q))
    best = min(fits, key=lambda each: _rank(each, criterion))
    if d is not None:
        return best
    note = f"KPSS tests chose d = {best.d}."
    if len(fits) > 1:
        best = replace(best, ranking=_rank_drifts(variants, fits, best, criterion))
        drift = "a drift, which is the parameter mean" if "mean" in best.params else "no drift"
        note += f" {criterion.upper()} prefers {drift}."
    return replace(best, notes=(*best.notes, note))


def _rank_drifts(
    variants: Sequence[PreparedSeries], fits: list[ARMAFit], best: ARMAFit, criterion: str
) -> Ranking:
    """One ranking of the models with a drift and of those without."""
    models = []
    for prepared, fitted in zip(variants, fits, strict=True):
        if fitted.ranking is None:
            assert fitted.loglik is not None
            winner = _scored(prepared, fitted.p, fitted.q, fitted.loglik, criterion)
            compared: Sequence[RankedModel] = [winner]
        else:
            winner, compared = fitted.ranking.best, fitted.ranking.models
        for model in compared:
            row = model._replace(settings={**model.settings, "mean": prepared.mean})
            if model is winner and fitted is best:
                chosen = row
            elif model is winner and fitted.status != Status.OK:
                row = row._replace(passed_over=fitted.status.reason)
            models.append(row)
    return choose(criterion, models, chosen)


def _rank(fit: ARMAFit, criterion: str) -> tuple[bool, float]:
    return fit.status != Status.OK, getattr(fit, criterion)


def _is_thorough(search: str | None, prepared: PreparedSeries) -> bool:
    if search is None:
        return prepared.size <= THOROUGH_UP_TO
    return checks.choice("search", search, SEARCHES) == "thorough"


def _need_room(prepared: PreparedSeries, p: int, q: int) -> None:
    if not prepared.has_room(p, q):
        raise DataError(
            f"y has too few points: {len(prepared.y)}, and ARMA({p}, {q}) needs at least "
            f"{p + q + len(prepared.names) + 3 + prepared.d}."
        )
