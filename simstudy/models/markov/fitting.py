"""Maximum likelihood for Markov-switching autoregressions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.entry import fits_series
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.series import Seed, as_generator, as_series, refuse_collinear
from simstudy.models.common.settings import is_nested, whole_or_none
from simstudy.models.markov import methods
from simstudy.models.markov.layout import MAX_ORDER, MAX_REGIMES, Shape
from simstudy.models.markov.model import as_drivers
from simstudy.models.markov.names import describe
from simstudy.models.markov.reporting import as_fit
from simstudy.models.markov.result import MarkovFit
from simstudy.models.markov.scaling import (
    RIDGE,
    VARIANCE_FLOOR,
    standardise,
)
from simstudy.models.markov.search import (
    Effort,
    as_partitions,
    fit_each_count,
    search_further,
)
from simstudy.models.markov.selection import base_shape, compare, points_needed

#: The default `tolerance` of maximum likelihood.
TOLERANCE = 1e-9


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    regimes: int | None = 2,
    p: int | Sequence[int] | None = None,
    method: str = "ml",
    form: str | None = None,
    switching_ar: bool | None = None,
    switching_variance: bool | None = None,
    exog: ArrayLike | None = None,
    feedback: bool = False,
    max_regimes: int = 4,
    max_p: int = 4,
    criterion: str = "bic",
    order_by: str = "level",
    start: ArrayLike | None = None,
    restarts: int | None = None,
    max_iterations: int = 500,
    tolerance: float | None = None,
    variance_floor: float = VARIANCE_FLOOR,
    ridge: float = RIDGE,
    rng: Seed = 0,
) -> MarkovFit:
    """Fit a Markov-switching autoregression, given its first p values.

    With s[t] the hidden regime, the two forms are::

        intercept  y[t] = const[s[t]] + sum_j phi_j[s[t]] y[t-j] + e[t]
        mean       y[t] - mean[s[t]] = sum_j phi_j[s[t]] (y[t-j] - mean[s[t-j]]) + e[t]

    Parameters
    ----------
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    regimes : int or None
        Their number, up to 12. None selects it.
    p : int or list of int, optional
        The order, up to 50, or one for each regime; the regimes then keep the order of that list.
        None selects it on common points, and refits the winner on all of them.
    method : str
        ``ml`` is maximum likelihood from many starts. ``greedy``, ``viterbi``, ``alternating``,
        ``monte_carlo_greedy``, ``backward_sampling`` and ``baum_welch`` are methods to study, which
        `fit_by` describes and has further settings for. They fit the mean form with common AR terms
        and a constant chain, from one start, at the size that ``ml`` selects if none is given.
    form : str, optional
        ``intercept``, the default of ``ml``, or ``mean``.
    switching_ar, switching_variance : bool, optional
        Whether each regime has its own AR coefficients, and its own variance. By default both are
        true in the intercept form, and false in the mean form, which is then Hamilton's model.
    exog : array_like, optional
        (n,) or (n, k) inputs. The transitions are then logistic in exog[t-1].
    feedback : bool
        Make the transitions logistic in y[t-1].
    max_regimes : int
        The most regimes that selection tries.
    max_p : int
        The largest order that selection tries.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which `regimes` and `p` are selected.
    order_by : str
        Number the regimes by rising ``level``, or by ``variance`` if they differ mainly in spread.
    start : array_like, optional
        Labels of the last points, negative where unknown, or a list of such partitions. They are
        tried beside the built-in starts. Methods other than ``ml`` take the K starting means.
    restarts : int, optional
        The number of random starts. None is 10, and 40 more for each regime if the regimes overlap.
    max_iterations : int
        The most steps from one start.
    tolerance : float, optional
        The search has converged when a step promises less log-likelihood than this: by default 1e-9
        for ``ml``, and 1e-4 for ``baum_welch``.
    variance_floor : float
        The least variance, as a share of the squared scale of the series. The scale is the median
        distance from the median or between neighbours, whichever is smaller, without zeros.
    ridge : float
        The penalty on logistic coefficients. It keeps them finite when a covariate predicts the
        moves perfectly.
    rng : int or numpy.random.Generator
        The seed or generator of the random starts.

    Returns
    -------
    MarkovFit
        A parameter that switches ends in its regime, as in ``const_0`` or ``sigma2_1``, and
        ``p_0_1`` is the probability of moving from 0 to 1.

    Raises
    ------
    DataError
        If `y` has gaps, is constant or is too short for the model.
    FitError
        If the likelihood overflows from every start.

    References
    ----------
    Hamilton (1989), Econometrica 57, 357-384.

    Examples
    --------
    >>> from simstudy.io import load_dataset
    >>> from simstudy.models import markov
    >>> fit = markov.fit(load_dataset("hamilton_gnp").growth, p=4, form="mean")
    >>> round(fit.loglik, 2), round(fit.params["p_1_1"], 2)
    (-181.26, 0.9)
    """
    method = checks.choice("method", method, ("ml", *methods.METHODS))
    criterion = checks.choice("criterion", criterion, CRITERIA)
    if method != "ml":
        _refuse_for_method(method, "form", form, "mean")
        _refuse_for_method(method, "switching_ar", switching_ar, False)
        _refuse_for_method(method, "exog", exog, None)
        _refuse_for_method(method, "feedback", feedback, False)
        _refuse_for_method(method, "order_by", order_by, "level")
        _refuse_for_method(method, "restarts", restarts, None)
        _refuse_for_method(method, "variance_floor", variance_floor, VARIANCE_FLOOR)
        _refuse_for_method(method, "ridge", ridge, RIDGE)
        shared: dict[str, Any] = {"regimes": regimes, "p": p, "rng": rng}
        if switching_variance is not None:
            shared["switching_variance"] = switching_variance
        ranking = None
        if regimes is None or p is None:
            sized = fit(
                y, form="mean", max_regimes=max_regimes, max_p=max_p, criterion=criterion, **shared
            )
            shared["regimes"], shared["p"], ranking = sized.regimes, sized.p, sized.ranking
        if tolerance is not None:
            shared["tolerance"] = tolerance
        means = cast(Numbers | None, start)
        fitted = methods.fit_by(y, method, start=means, max_iterations=max_iterations, **shared)
        return replace(fitted, ranking=ranking)

    base = base_shape("intercept" if form is None else form, switching_ar, switching_variance)
    first_restarts = Effort.restarts if restarts is None else restarts
    tolerance = TOLERANCE if tolerance is None else tolerance
    effort = Effort(first_restarts, max_iterations, tolerance, variance_floor, ridge)
    order_by = checks.choice("order_by", order_by, ("level", "variance"))
    feedback, generator = checks.flag("feedback", feedback), as_generator(rng)
    max_regimes = checks.whole("max_regimes", max_regimes, 1, MAX_REGIMES)
    max_p = checks.whole("max_p", max_p, 0, MAX_ORDER)
    regimes = whole_or_none("regimes", regimes, 1, MAX_REGIMES)
    shape = replace(base, orders=_orders(p, regimes, base))
    y = as_series(y)
    drivers = as_drivers(y, exog, feedback)
    n_drivers = 0 if drivers is None else drivers.shape[1]
    as_series(y, points_needed(shape, n_drivers), needed_for=describe(shape))
    if drivers is not None and feedback:
        refuse_collinear(drivers[:, 1:], y, "the series itself")
    shape.check_size(len(y))
    data, partitions = standardise(y, drivers, feedback), as_partitions(start, len(y))
    if regimes is not None and any(labels.max() + 1 != regimes for labels in partitions):
        raise checks.refuse("start", start, f"labels of exactly {regimes} regimes")

    solution, ranking = None, None
    if regimes is None or p is None:
        counts = range(1, max_regimes + 1) if regimes is None else [regimes]
        orders = range(max_p + 1) if p is None else [shape.p]
        solution, ranking = compare(
            data, base, counts, orders, effort, generator, partitions, criterion
        )
        shape = solution.shape
    if solution is None or solution.points < len(y) - shape.p:
        if solution is not None:
            weight = solution.work.weight.reshape(shape.regimes, -1, solution.work.weight.shape[1])
            partitions += as_partitions(weight.sum(axis=1).argmax(axis=0), len(y))
        *_, solution = fit_each_count(data, shape, effort, generator, partitions)
    if restarts is None:
        solution = search_further(solution, data, effort, generator)
    inputs = None if drivers is None or exog is None else drivers[:, int(feedback) :]
    return as_fit(solution, data, y, inputs, order_by, ranking)


def _refuse_for_method(method: str, name: str, value: object, only: object) -> None:
    """Refuse a setting of ``ml`` that another method would have to ignore."""
    if value is not None and (only is None or value != only):
        accepted = "null" if only is None else str(only).lower()
        raise checks.refuse(name, value, f"{accepted} with method={method}; only ml has the choice")


def _orders(p: Any, regimes: int | None, base: Shape) -> tuple[int, ...]:
    """Each regime's order in the smallest model that the settings allow."""
    if not is_nested([p]):
        return (0 if p is None else checks.whole("p", p, 0, MAX_ORDER),) * (regimes or 1)
    orders = tuple(checks.whole("p", order, 0, MAX_ORDER) for order in p)
    if len(orders) != regimes:
        raise checks.refuse("p", p, f"one order, or one for each regime (regimes={regimes})")
    if len(set(orders)) > 1 and not base.switching_ar:
        raise SettingError(f"p={list(orders)} is not accepted unless switching_ar is true.")
    return orders
