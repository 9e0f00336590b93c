"""Maximum likelihood for Markov-switching autoregressions, and the choice of their size."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import FitError, SettingError
from simstudy.models.common.entry import fits_series
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import criterion
from simstudy.models.common.series import Seed, as_generator, as_series, refuse_collinear
from simstudy.models.common.settings import is_nested, whole_or_none
from simstudy.models.markov.layout import FORMS, MAX_ORDER, MAX_REGIMES, Shape
from simstudy.models.markov.model import as_drivers
from simstudy.models.markov.names import describe, named_values
from simstudy.models.markov.result import MarkovFit, results_at
from simstudy.models.markov.scaling import (
    RIDGE,
    VARIANCE_FLOOR,
    ScaledSeries,
    standardise,
    to_model,
)
from simstudy.models.markov.search import (
    Effort,
    Solution,
    as_partitions,
    fit_each_count,
    search_further,
)
from simstudy.models.markov.uncertainty import standard_errors
from simstudy.protocols import FloatArray, IntArray, Status

#: Among the models compared, one with a needle-thin regime must lead by so much in BIC. Chance
#: alone often gives such a regime a smaller lead.
NEEDLE_HANDICAP = 10.0
_NOTES = {
    Status.OUT_OF_ITERATIONS: "The search was still climbing: raise max_iterations.",
    Status.DEGENERATE: (
        "A variance collapsed onto a few values and no start found a proper fit, so there are no "
        "standard errors and the likelihood means little. Ties and lone outliers do this: try "
        "fewer regimes, a smaller p or, where the model has it, switching_variance=false."
    ),
    Status.EMPTY_STATE: (
        "A regime holds fewer points than it has parameters, so there are no standard errors: "
        "try fewer regimes."
    ),
    Status.SINGULAR: "The search stalled on lags that are nearly collinear: try a smaller p.",
    Status.NOT_IDENTIFIED: (
        "The likelihood is flat in some direction, as when two regimes are the same, so there are "
        "no standard errors: try fewer regimes."
    ),
}


class Selection(NamedTuple):
    """The number of regimes that BIC prefers. Entry k of each array is for k + 1 regimes.

    `bic` is infinite where no proper fit was found.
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


def _switching(form: str, switching_ar: Any, switching_variance: Any) -> Shape:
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
    y: Any,
    *,
    p: int,
    max_regimes: int = 4,
    form: str = "intercept",
    switching_ar: bool | None = None,
    switching_variance: bool | None = None,
    start: Any = None,
    restarts: int = 4,
    rng: Seed = 0,
) -> Selection:
    """Count the regimes by BIC, without the rest of a fit. The settings are those of `fit`.

    `start` may be a list of partitions, such as one for each number of regimes.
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
    y: Any,
    *,
    regimes: int | None = 2,
    p: int | Sequence[int] | None = None,
    form: str = "intercept",
    switching_ar: bool | None = None,
    switching_variance: bool | None = None,
    exog: Any = None,
    feedback: bool = False,
    max_regimes: int = 4,
    max_p: int = 4,
    order_by: str = "level",
    start: Any = None,
    restarts: int | None = None,
    max_iterations: int = 500,
    tolerance: float = 1e-9,
    variance_floor: float = VARIANCE_FLOOR,
    ridge: float = RIDGE,
    rng: Seed = 0,
) -> MarkovFit:
    """Fit a Markov-switching autoregression by maximum likelihood, given its first p values.

    Intercept form: y[t] = const[s_t] + sum_j phi_j[s_t] y[t-j] + e[t].
    Mean form: y[t] - mean[s_t] = sum_j phi_j[s_t] (y[t-j] - mean[s_(t-j)]) + e[t].

    Parameters
    ----------
    y : the series: an array, or a pandas Series, which is put in the order of its dates.
    form : ``intercept`` or ``mean``.
    regimes, p : None chooses by BIC, up to `max_regimes` and `max_p`. `p` may list an order for
        each regime; the regimes then keep that order.
    switching_ar, switching_variance : by default true in the intercept form, and false in the
        mean form, which is then Hamilton's (1989) model.
    exog, feedback : make the transitions logistic in exog[t-1], (n,) or (n, k), and in y[t-1].
    order_by : number the regimes by rising ``level`` or ``variance``.
    start : labels of the last points (negative if unknown), tried beside the built-in starts.
    restarts : the number of random starts among those. None is 10, and 40 more for each
        regime if those of the fit overlap.
    max_iterations, rng : the limit of each climb, and the seed or generator of the starts.
    tolerance : the search has converged when a step promises less log-likelihood than this.
    variance_floor : the least variance, as a share of the squared typical change in y.
    ridge : the penalty on logistic coefficients, which keeps them finite under separation.

    Returns
    -------
    The fit, with the regimes' probabilities at each point.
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
    return _report(solution, data, y, inputs, order_by, candidates)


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


def _regime_order(solution: Solution, order_by: str) -> IntArray:
    """The fitted regimes from the lowest to the highest."""
    shape, regression, work = solution.shape, solution.regression, solution.work
    if len(set(shape.orders)) > 1:
        return np.arange(shape.regimes)
    level = solution.theta[: shape.regimes]
    if shape.form == "intercept" and shape.switching_ar and shape.p:
        # Intercepts would change places when the series is shifted; the regimes' averages do not.
        level = work.weight @ regression.response / (work.weight.sum(axis=1) + 1e-300)
    return np.lexsort((level, work.variance) if order_by == "variance" else (work.variance, level))


def _report(
    solution: Solution,
    data: ScaledSeries,
    y: FloatArray,
    exog: FloatArray | None,
    order_by: str,
    candidates: dict[tuple[int, int], float],
) -> MarkovFit:
    shape, regression, status = solution.shape, solution.regression, Status(solution.outcome.status)
    if status is Status.OVERFLOW:
        raise FitError("The likelihood overflowed from every start: look for extreme values in y.")
    order = _regime_order(solution, order_by)
    model = to_model(solution.theta, regression, shape, data, order)

    def report(theta: FloatArray) -> dict[str, float]:
        return named_values(to_model(theta, regression, shape, data, order, complete=False), shape)

    se = standard_errors(solution, report) if solution.proper else None
    if se is None and status is Status.OK:
        status = Status.NOT_IDENTIFIED
    params = named_values(model, shape)
    notes = [_NOTES[status]] if status in _NOTES else []
    if se and (edge := [name for name in params if name not in se]):
        notes.append(f"At 0 or 1, and so without a standard error: {', '.join(edge)}.")
    if improper := sum(bic == math.inf for bic in candidates.values()):
        notes.append(
            f"In {improper} of the {len(candidates)} models compared a regime emptied or a "
            "variance collapsed, so BIC passed over them. Ties and lone outliers do this."
        )
    if solution.proper and candidates.get((shape.regimes, shape.p), 0) > min(
        candidates.values(), default=0
    ):
        notes.append("A model with a lower BIC was passed over, as it has a needle-thin regime.")
    results = results_at(model, y, exog)
    size = (results["loglik"], len(solution.theta), solution.points)
    return MarkovFit(
        model=describe(shape, model.logits is not None),
        params=params,
        se=se or {},
        status=status,
        aic=criterion("aic", *size),
        bic=criterion("bic", *size),
        notes=tuple(notes),
        iterations=solution.outcome.iterations,
        candidates={key: bic if bic < math.inf else None for key, bic in candidates.items()},
        **results,
    )
