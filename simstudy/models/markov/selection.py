"""Choosing the number of regimes and the order of a Markov-switching autoregression."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.common.selection import RankedModel, Ranking, choose
from simstudy.models.common.series import Seed, as_generator, as_series
from simstudy.models.markov.layout import FORMS, MAX_ORDER, MAX_REGIMES, Shape
from simstudy.models.markov.names import describe
from simstudy.models.markov.scaling import (
    ScaledSeries,
    standardise,
)
from simstudy.models.markov.search import (
    Effort,
    Solution,
    as_partitions,
    fit_each_count,
)
from simstudy.protocols import FloatArray, IntArray, Status

#: Among the models compared, one with a needle-thin regime must lead by so much in the
#: criterion. Chance alone often gives such a regime a smaller lead.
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


def _scored(solution: Solution, scale: float, criterion: str) -> RankedModel:
    """A solution as a row of a ranking. An improper likelihood has no bound, and so no score."""
    settings = {"regimes": solution.shape.regimes, "p": solution.shape.p}
    loglik, count = solution.loglik(scale), len(solution.theta)
    model = RankedModel.scored(settings, criterion, loglik, count, solution.points)
    if solution.proper:
        return model
    return model._replace(score=math.inf, passed_over="a regime emptied or a variance collapsed")


def base_shape(form: str, switching_ar: bool | None, switching_variance: bool | None) -> Shape:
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
    base = base_shape(form, switching_ar, switching_variance)
    p = checks.whole("p", p, 0, MAX_ORDER)
    counts = range(1, checks.whole("max_regimes", max_regimes, 1, MAX_REGIMES) + 1)
    smallest = replace(base, orders=(p,))
    y = as_series(y, points_needed(smallest), needed_for=describe(smallest))
    smallest.check_size(len(y))
    shape, data = _largest(base, p, counts, len(y), 0) or smallest, standardise(y)
    # BIC differs by whole units between counts, so the last digits are not worth their time.
    effort = Effort(restarts=restarts, tolerance=1e-3)
    partitions = as_partitions(start, len(y))
    solutions = list(fit_each_count(data, shape, effort, as_generator(rng), partitions))
    models = [_scored(solution, data.scale, "bic") for solution in solutions]
    bic = np.array([model.score for model in models])
    loglik = np.array([model.loglik for model in models])
    status = tuple(Status(solution.outcome.status) for solution in solutions)
    return Selection(int(bic.argmin()) + 1, bic, loglik, status)


def compare(
    data: ScaledSeries,
    base: Shape,
    counts: Sequence[int],
    orders: Sequence[int],
    effort: Effort,
    rng: np.random.Generator,
    partitions: Sequence[IntArray],
    criterion: str,
) -> tuple[Solution, Ranking]:
    """The best of the models with these numbers of regimes and orders, all on the same points."""
    n, n_drivers = len(data.y), len(data.driver_scale)
    by_order = [_largest(base, p, counts, n, n_drivers) for p in orders]
    largest = [shape for shape in by_order if shape is not None]
    best, chosen, lowest, models = None, None, math.inf, []
    for shape in largest:
        skipped = largest[-1].p - shape.p
        drivers = None if data.drivers is None else data.drivers[skipped:]
        trimmed = data._replace(y=data.y[skipped:], drivers=drivers)
        for candidate in fit_each_count(trimmed, shape, effort, rng, partitions):
            if candidate.shape.regimes in counts:
                model = _scored(candidate, data.scale, criterion)
                models.append(model)
                score = model.score + NEEDLE_HANDICAP if candidate.has_needle else model.score
                if best is None or score < lowest:
                    best, chosen, lowest = candidate, model, score
    # The smallest model was checked against the data, so there is one at least.
    assert best is not None
    assert chosen is not None
    # Only the handicap can have put a lower score behind the chosen one.
    needle = "it has a needle-thin regime"
    models = [m._replace(passed_over=needle) if m.score < chosen.score else m for m in models]
    return best, choose(criterion, models, chosen)
