"""Maximum likelihood for Markov-switching autoregressions, and the choice of their size."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.models.common.entry import fits_series
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import criterion
from simstudy.models.common.series import Seed, as_generator, as_series, refuse_collinear
from simstudy.models.common.settings import is_nested, whole_or_none
from simstudy.models.markov.layout import FORMS, MAX_ORDER, MAX_REGIMES, Shape
from simstudy.models.markov.model import as_drivers
from simstudy.models.markov.names import describe
from simstudy.models.markov.reporting import as_fit
from simstudy.models.markov.result import MarkovFit
from simstudy.models.markov.scaling import (
    RIDGE,
    VARIANCE_FLOOR,
    ScaledSeries,
    standardise,
)
from simstudy.models.markov.search import (
    Effort,
    Solution,
    as_partitions,
    fit_each_count,
    search_further,
)
from simstudy.protocols import FloatArray, IntArray, Status

#: Among the models compared, one with a needle-thin regime must lead by so much in BIC. Chance
#: alone often gives such a regime a smaller lead.
NEEDLE_HANDICAP = 10.0


class Selection(NamedTuple):
    """The comparison of numbers of regimes. Entry k of each array is for k + 1 regimes.

    Attributes
    ----------
    regimes : int
        The number that BIC prefers.
    bic : ndarray
        Infinite where every fit had an empty or collapsed regime.
    loglik : ndarray
        The log-likelihoods.
    status : tuple of Status
        How each search ended.
    """

    regimes: int
    bic: FloatArray
    loglik: FloatArray
    status: tuple[Status, ...]


def points_needed(shape: Shape, n_drivers: int = 0) -> int:
    """The shortest series that leaves two more observations than parameters."""
    regimes = shape.regimes
    variances = regimes if shape.switching_variance else 1
    logits = regimes * (regimes - 1) * (1 + n_drivers)
    return shape.p + int(shape.coefficient_slots().max()) + 1 + variances + logits + 2


def _bic(solution: Solution, scale: float) -> float:
    if not solution.proper:
        return math.inf
    return criterion("bic", solution.loglik(scale), len(solution.theta), solution.points)


def _switching(form: str, switching_ar: bool | None, switching_variance: bool | None) -> Shape:
    """A one-regime shape with the checked form and flags."""
    form = checks.choice("form", form, FORMS)
    flags = {"switching_ar": switching_ar, "switching_variance": switching_variance}
    chosen = [form == "intercept" if v is None else checks.flag(k, v) for k, v in flags.items()]
    return Shape((0,), form, *chosen)


def _largest(base: Shape, p: int, counts: Iterable[int], n: int, n_drivers: int) -> Shape | None:
    """The shape with the most regimes, out of `counts`, that n points can carry."""
    shapes = (replace(base, orders=(p,) * count) for count in sorted(counts, reverse=True))
    fitting = (s for s in shapes if points_needed(s, n_drivers) <= n and s.fits_in_memory(n))
    return next(fitting, None)


def select(
    y: ArrayLike,
    *,
    p: int,
    max_regimes: int = 4,
    form: str = "intercept",
    switching_ar: bool | None = None,
    switching_variance: bool | None = None,
    start: ArrayLike | None = None,
    restarts: int = 4,
    rng: Seed = 0,
) -> Selection:
    """Count the regimes by BIC, which is faster than a `fit` that chooses their number.

    Parameters
    ----------
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    p : int
        The order, up to 50.
    max_regimes : int
        The most regimes that BIC compares.
    form : str
        ``intercept`` or ``mean``.
    switching_ar, switching_variance : bool, optional
        Whether each regime has its own AR coefficients, and its own variance. By default both are
        true in the intercept form, and false in the mean form, which is then Hamilton's model.
    start : array_like, optional
        Labels of the last points, negative where unknown, or a list of such partitions. They are
        tried beside the built-in starts.
    restarts : int
        The random starts for each number of regimes.
    rng : int or numpy.random.Generator
        The seed or generator of the random starts.

    Returns
    -------
    Selection
        The preferred ``regimes``, with the ``bic``, ``loglik`` and ``status`` of each number.

    Examples
    --------
    >>> from simstudy.models import markov
    >>> y = markov.simulate(1, 300, transition=0.9, const=[0, 4])
    >>> markov.select(y, p=0, max_regimes=3).regimes
    2
    """
    base = _switching(form, switching_ar, switching_variance)
    p = checks.whole("p", p, 0, MAX_ORDER)
    counts = range(1, checks.whole("max_regimes", max_regimes, 1, MAX_REGIMES) + 1)
    smallest = replace(base, orders=(p,))
    y = as_series(y, points_needed(smallest), needed_for=describe(smallest))
    smallest.check_size(len(y))
    shape, data = _largest(base, p, counts, len(y), 0) or smallest, standardise(y)
    # BIC differs by whole units between counts, so the last digits are not worth their time.
    effort = Effort(restarts=restarts, tolerance=1e-3)
    rows = [
        (
            _bic(candidate, data.scale),
            candidate.loglik(data.scale),
            Status(candidate.outcome.status),
        )
        for candidate in fit_each_count(
            data, shape, effort, as_generator(rng), as_partitions(start, len(y))
        )
    ]
    bic, loglik, status = zip(*rows, strict=True)
    return Selection(int(np.argmin(bic)) + 1, np.array(bic), np.array(loglik), status)


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    regimes: int | None = 2,
    p: int | Sequence[int] | None = None,
    form: str = "intercept",
    switching_ar: bool | None = None,
    switching_variance: bool | None = None,
    exog: ArrayLike | None = None,
    feedback: bool = False,
    max_regimes: int = 4,
    max_p: int = 4,
    order_by: str = "level",
    start: ArrayLike | None = None,
    restarts: int | None = None,
    max_iterations: int = 500,
    tolerance: float = 1e-9,
    variance_floor: float = VARIANCE_FLOOR,
    ridge: float = RIDGE,
    rng: Seed = 0,
) -> MarkovFit:
    """Fit a Markov-switching autoregression by maximum likelihood, given its first p values.

    With s[t] the hidden regime, the two forms are::

        intercept  y[t] = const[s[t]] + sum_j phi_j[s[t]] y[t-j] + e[t]
        mean       y[t] - mean[s[t]] = sum_j phi_j[s[t]] (y[t-j] - mean[s[t-j]]) + e[t]

    Parameters
    ----------
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    regimes : int or None
        Their number, up to 12. None chooses it by BIC.
    p : int or list of int, optional
        The order, up to 50, or one for each regime; the regimes then keep the order of that list.
        None chooses it by BIC on common points, and refits the winner on all of them.
    form : str
        ``intercept`` or ``mean``.
    switching_ar, switching_variance : bool, optional
        Whether each regime has its own AR coefficients, and its own variance. By default both are
        true in the intercept form, and false in the mean form, which is then Hamilton's model.
    exog : array_like, optional
        (n,) or (n, k) inputs. The transitions are then logistic in exog[t-1].
    feedback : bool
        Make the transitions logistic in y[t-1].
    max_regimes : int
        The most regimes that BIC compares.
    max_p : int
        The largest order that BIC compares.
    order_by : str
        Number the regimes by rising ``level``, or by ``variance`` if they differ mainly in spread.
    start : array_like, optional
        Labels of the last points, negative where unknown, or a list of such partitions. They are
        tried beside the built-in starts.
    restarts : int, optional
        The number of random starts. None is 10, and 40 more for each regime if the regimes overlap.
    max_iterations : int
        The most steps from one start.
    tolerance : float
        The search has converged when a step promises less log-likelihood than this.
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
    base = _switching(form, switching_ar, switching_variance)
    first_restarts = Effort.restarts if restarts is None else restarts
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

    candidates: dict[tuple[int, int], float] = {}
    solution = None
    if regimes is None or p is None:
        counts = range(1, max_regimes + 1) if regimes is None else [regimes]
        orders = range(max_p + 1) if p is None else [shape.p]
        solution, candidates = _compare(data, base, counts, orders, effort, generator, partitions)
        shape = solution.shape
    if solution is None or solution.points < len(y) - shape.p:
        if solution is not None:
            weight = solution.work.weight.reshape(shape.regimes, -1, solution.work.weight.shape[1])
            partitions += as_partitions(weight.sum(axis=1).argmax(axis=0), len(y))
        *_, solution = fit_each_count(data, shape, effort, generator, partitions)
    if restarts is None:
        solution = search_further(solution, data, effort, generator)
    inputs = None if drivers is None or exog is None else drivers[:, int(feedback) :]
    return as_fit(solution, data, y, inputs, order_by, candidates)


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


def _compare(
    data: ScaledSeries,
    base: Shape,
    counts: Sequence[int],
    orders: Sequence[int],
    effort: Effort,
    rng: np.random.Generator,
    partitions: Sequence[IntArray],
) -> tuple[Solution, dict[tuple[int, int], float]]:
    """The model with the lowest BIC, and every candidate's, all on the same points."""
    n, n_drivers = len(data.y), len(data.driver_scale)
    largest = [shape for p in orders if (shape := _largest(base, p, counts, n, n_drivers))]
    best, lowest, table = None, math.inf, {}
    for shape in largest:
        skipped = largest[-1].p - shape.p
        drivers = None if data.drivers is None else data.drivers[skipped:]
        trimmed = data._replace(y=data.y[skipped:], drivers=drivers)
        for candidate in fit_each_count(trimmed, shape, effort, rng, partitions):
            if candidate.shape.regimes in counts:
                table[candidate.shape.regimes, shape.p] = bic = _bic(candidate, data.scale)
                score = bic + NEEDLE_HANDICAP if candidate.has_needle else bic
                if best is None or score < lowest:
                    best, lowest = candidate, score
    assert best is not None  # The smallest model was checked against the data.
    return best, table
