"""From the best solution of a search to the fit that the user sees."""

import math

import numpy as np

from simstudy.errors import FitError
from simstudy.models.common.regression import criterion
from simstudy.models.common.selection import Ranking
from simstudy.models.markov.names import describe, named_values
from simstudy.models.markov.result import MarkovFit, results_at
from simstudy.models.markov.scaling import ScaledSeries, to_model
from simstudy.models.markov.search import Solution
from simstudy.models.markov.uncertainty import standard_errors
from simstudy.protocols import FloatArray, IntArray, Status

_NOTES = {
    Status.OUT_OF_ITERATIONS: "The search had not converged: raise max_iterations.",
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


def _selection_notes(ranking: Ranking) -> list[str]:
    """What the criterion was not allowed to choose."""
    notes, name, models = [], ranking.criterion.upper(), ranking.models
    improper = sum(bool(model.passed_over) and model.score == math.inf for model in models)
    if improper:
        notes.append(
            f"In {improper} of the {len(models)} models compared a regime emptied or a "
            f"variance collapsed, so {name} passed over them. Ties and lone outliers do this."
        )
    if models[0].score < ranking.best.score:
        notes.append(
            f"A model with a lower {name} was passed over, as it has a needle-thin regime."
        )
    return notes


def as_fit(
    solution: Solution,
    data: ScaledSeries,
    y: FloatArray,
    exog: FloatArray | None,
    order_by: str,
    ranking: Ranking | None,
) -> MarkovFit:
    """The solution in the units of `y`, with its regimes in order, standard errors and notes."""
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
    edge = [name for name in params if name not in se] if se else []
    if edge:
        notes.append(f"At 0 or 1, and so without a standard error: {', '.join(edge)}.")
    if ranking is not None:
        notes += _selection_notes(ranking)
    results = results_at(model, y, exog)
    loglik, count = results["loglik"], len(solution.theta)
    return MarkovFit(
        model=describe(shape, model.logits is not None),
        params=params,
        se=se or {},
        status=status,
        aic=criterion("aic", loglik, count, solution.points),
        bic=criterion("bic", loglik, count, solution.points),
        notes=tuple(notes),
        iterations=solution.outcome.iterations,
        ranking=ranking,
        **results,
    )
