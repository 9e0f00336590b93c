"""Fitting an ARMA model of a given order, or every order of a grid."""

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.arma.grid import OrderGrid, check_boundary, grid_of, need_room, scored
from simstudy.models.arma.preparation import PreparedSeries, alternatives, differences_taken
from simstudy.models.arma.result import ARMAFit
from simstudy.models.common.entry import admits_series, judged
from simstudy.models.common.gate import admit
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.selection import RankedModel, Ranking, choose
from simstudy.models.common.settings import whole_or_none
from simstudy.protocols import Status

SEARCHES = ("quick", "thorough")
MAX_ORDER, MAX_GRID_ORDER = 60, 15
#: By default, longer series get the quick search.
THOROUGH_UP_TO = 2000
#: A thorough search for one order first fits the orders up to this far below it.
DEPTH = 5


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
        one difference, BIC decides for the whole grid. There is none by default after two
        differences, counting those that `io.transform` took.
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

    Notes
    -----
    The likelihood and its source are those of `fit`.

    Examples
    --------
    >>> from simstudy.models import arma
    >>> grid = arma.select(arma.simulate(0, 1000, phi=[0.6]), max_p=2, max_q=1)
    >>> grid.table("bic").shape, grid.best().model
    ((3, 2), 'ARMA(1, 0)')
    """
    y, exog, origin = admit(y, exog)
    variants = alternatives(y, exog, d, mean, method, differences_taken(y, origin))
    ar_orders = range(checks.whole("max_p", max_p, 0, MAX_GRID_ORDER) + 1)
    ma_orders = range(checks.whole("max_q", max_q, 0, MAX_GRID_ORDER) + 1)
    grids = [OrderGrid(each, ar_orders, ma_orders, _is_thorough(search, each)) for each in variants]
    grid = grids[0] if len(grids) == 1 else min(grids, key=lambda each: _rank(each.best(), "bic"))
    grid._origin = origin
    return grid


@with_meanings("arma")
@admits_series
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
    boundary: bool | str = False,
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
        is 0; if the KPSS tests choose one difference, the criterion decides. There is none by
        default after two differences, counting those that `io.transform` took.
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
    boundary : bool or str
        Whether selection may choose a model with an MA root of modulus below 1.01. ``pure_ma``
        allows that only in a model without AR terms. Such a fit always has a concern.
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

    References
    ----------
    Lamichhane (2013), Modelling Locally Changing Variance Structured Time Series Data By Using
    Breakpoints Bootstrap Filtering.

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
    boundary = check_boundary(boundary)
    y, exog, origin = admit(y, exog)
    taken = differences_taken(y, origin)
    variants = alternatives(y, exog, d, mean, method, taken)
    need_room(variants[0], p or 0, q or 0)
    thorough = _is_thorough(search, variants[0])
    # Pure autoregressions have one optimum, and very large orders cannot afford the lower ones.
    from_lower_orders = thorough and q != 0 and (p or 0) + (q or 0) <= MAX_GRID_ORDER
    depth = DEPTH if from_lower_orders else 0
    ar_orders = range(max_p + 1) if p is None else range(max(p - depth, 0), p + 1)
    ma_orders = range(max_q + 1) if q is None else range(max(q - depth, 0), q + 1)
    fits = []
    for prepared in variants:
        if prepared.has_room(p or 0, q or 0):
            grid = grid_of(prepared, ar_orders, ma_orders, thorough)
            if p is None or q is None:
                fits.append(grid._best(criterion, p, q, boundary))
            else:
                fits.append(grid._fit(p, q))
    best = min(fits, key=lambda each: _rank(each, criterion))
    notes = []
    if len(fits) > 1:
        best = replace(best, ranking=_rank_drifts(variants, fits, best, criterion))
        drift = "a drift, which is the parameter mean" if "mean" in best.params else "no drift"
        notes.append(f"KPSS tests chose d = {best.d}. {criterion.upper()} prefers {drift}.")
    elif d is None:
        notes.append(f"KPSS tests chose d = {best.d}.")
    if mean is None and taken >= 2:
        notes.append(
            f"After {taken} differences no mean is fitted, as it would put a curved trend into the "
            "original series. mean=true fits one."
        )
    if notes:
        best = replace(best, notes=(*best.notes, *notes))
    return judged(best, origin)


def _rank_drifts(
    variants: Sequence[PreparedSeries], fits: list[ARMAFit], best: ARMAFit, criterion: str
) -> Ranking:
    """One ranking of the models with a drift and of those without."""
    models = []
    for prepared, fitted in zip(variants, fits, strict=True):
        if fitted.ranking is None:
            assert fitted.loglik is not None
            winner = scored(prepared, fitted.p, fitted.q, fitted.loglik, criterion)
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
