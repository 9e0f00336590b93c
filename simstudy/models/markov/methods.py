"""The labelling methods of the 2003 lecture notes on switching models, and Baum-Welch beside them.

All fit the mean form with common AR terms, from one start. A labelling method gives every point a
regime, estimates the parameters as if the labels were known, and repeats. That is not maximum
likelihood: choosing labels makes the variance too small, and drawing them is meant to cure it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.entry import fits_series
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed, as_generator, as_series
from simstudy.models.common.settings import store, sweeps_and_burn_in
from simstudy.models.compiler.steering import exponentiate
from simstudy.models.markov import chain, decode, small_chain
from simstudy.models.markov.alternating import alternate
from simstudy.models.markov.layout import (
    MAX_ORDER,
    MAX_REGIMES,
    Shape,
    SwitchingRegression,
    Work,
    build,
)
from simstudy.models.markov.model import MarkovModel, ergodic
from simstudy.models.markov.names import describe, named_values
from simstudy.models.markov.optimise import (
    LOG_FLOOR,
    PRIOR_MOVES,
    fit_labels,
    run_em,
    set_densities,
)
from simstudy.models.markov.result import MarkovFit, results_at
from simstudy.models.markov.scaling import VARIANCE_FLOOR, ScaledSeries, standardise
from simstudy.models.markov.selection import points_needed
from simstudy.models.mixture.points import spread_start
from simstudy.protocols import FloatArray, IntArray, Status

RANDOM = ("monte_carlo_greedy", "backward_sampling")
METHODS = ("greedy", "viterbi", *RANDOM, "baum_welch", "alternating")

_NOTES = {
    Status.OUT_OF_ITERATIONS: "The fit reached max_iterations, or its labels began to cycle.",
    Status.EMPTY_STATE: "A regime lost its points and keeps its last values: try fewer regimes.",
    Status.DEGENERATE: "A variance fell to its floor, as on tied values or a lone outlier.",
}


@dataclass(frozen=True)
class Method:
    """A method with its settings checked. They are described in `fit_by`."""

    method: str
    regimes: int = 2
    p: int = 0
    switching_variance: bool = False
    sweeps: int = 100
    burn_in: int | None = None
    max_iterations: int = 500
    tolerance: float | None = 1e-4
    backcast: bool = False

    def __post_init__(self) -> None:
        sweeps, burn_in = sweeps_and_burn_in(self.sweeps, self.burn_in)
        clean = {
            "method": checks.choice("method", self.method, METHODS),
            "regimes": checks.whole("regimes", self.regimes, 1, MAX_REGIMES),
            "p": checks.whole("p", self.p, 0, MAX_ORDER),
            "sweeps": sweeps,
            "burn_in": burn_in,
            "max_iterations": checks.whole("max_iterations", self.max_iterations, 1, 10**7),
        }
        if self.tolerance is not None:
            clean["tolerance"] = checks.number("tolerance", self.tolerance, 0)
        store(self, **clean)
        alternating = self.method == "alternating"
        if checks.flag("switching_variance", self.switching_variance) and alternating:
            raise checks.refuse("switching_variance", True, "false with method=alternating")
        if checks.flag("backcast", self.backcast) and not alternating:
            raise checks.refuse("backcast", True, "false unless method=alternating")

    @property
    def shape(self) -> Shape:
        """The model that is fitted."""
        return Shape((self.p,) * self.regimes, "mean", False, self.switching_variance)


class Labelled(NamedTuple):
    """A method's estimates, with its labels of the last n - p points."""

    model: MarkovModel
    labels: IntArray
    iterations: int
    status: Status


class _Draft(NamedTuple):
    """Standardised estimates, with the regimes in no order."""

    means: FloatArray
    phi: FloatArray
    variances: FloatArray
    transition: FloatArray


def count_moves(labels: IntArray, regimes: int) -> FloatArray:
    """The (K, K) transition matrix that a path suggests, with half a move added to each count."""
    moves = np.bincount(labels[:-1] * regimes + labels[1:], minlength=regimes**2) + PRIOR_MOVES
    table = moves.reshape(regimes, regimes)
    return table / table.sum(axis=1, keepdims=True)


def _relabel(method: str, work: Work, rng: np.random.Generator) -> None:
    """New `work.labels` from the log densities in `work`."""
    density, moves, first = work.density, np.log(work.transition), np.zeros(len(work.initial))
    if method == "greedy":
        decode.greedy(density, moves, first, work.labels)
    elif method == "monte_carlo_greedy":
        decode.greedy(decode.perturb(density, rng), moves, first, work.labels)
    elif method == "viterbi":
        decode.best_scores(density, moves, first, work.weight)
        decode.trace_back(work.weight, moves, work.labels)
    else:
        exponentiate(density, work.peak, LOG_FLOOR)
        is_small = small_chain.applies(work.transition, work.weight)
        forward = small_chain.forward if is_small else chain.forward
        forward(density, work.transition, work.initial, work.weight)
        np.add(work.weight, chain.TINY, out=work.weight)
        decode.trace_back(decode.perturbed_log(work.weight, rng), moves, work.labels)


def _draft(regression: SwitchingRegression, work: Work, theta: FloatArray) -> _Draft:
    regimes = len(work.variance)
    phi = theta[regimes : regression.first_variance]
    return _Draft(theta[:regimes], phi, work.variance, work.transition[:, :, 0])


def _sorted(draft: _Draft) -> tuple[_Draft, IntArray]:
    """A copy with the means rising, and each regime's new number."""
    order = draft.means.argsort()
    transition = draft.transition[order[:, None], order]
    ordered = _Draft(draft.means[order], draft.phi.copy(), draft.variances[order], transition)
    return ordered, order.argsort()


def _choose_labels(
    method: Method,
    regression: SwitchingRegression,
    work: Work,
    theta: FloatArray,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Sweep until nothing changes or the labels cycle; returns the sweeps made and a status."""
    set_densities(regression, work, theta)
    seen: dict[int, int] = {}  # By a hash of the labels, the last sweep that gave them.
    for sweep in range(method.max_iterations):
        _relabel(method.method, work, rng)
        key, before = hash(work.labels.tobytes()), theta.copy()
        earlier, seen[key] = seen.get(key), sweep
        status = fit_labels(regression, work, theta)
        if status != Status.OK:
            return sweep + 1, status
        if earlier is not None and earlier < sweep - 1:
            return sweep + 1, Status.OUT_OF_ITERATIONS
        # Means and AR terms are updated in turn, so they go on moving after the labels stop.
        if earlier is not None and np.allclose(theta, before, rtol=1e-9, atol=1e-6):
            return sweep + 1, Status.OK
    return method.max_iterations, Status.OUT_OF_ITERATIONS


def _draw_labels(
    method: Method,
    regression: SwitchingRegression,
    work: Work,
    theta: FloatArray,
    rng: np.random.Generator,
) -> tuple[_Draft, IntArray, int, int]:
    """The average estimates after the burn-in, the last draw, the sweeps made and a status."""
    set_densities(regression, work, theta)
    first = method.burn_in or 0
    last = _draft(regression, work, theta)  # Views, which each sweep updates.
    kept = _Draft._make(np.empty((method.sweeps - first, *values.shape)) for values in last)
    for sweep in range(method.sweeps):
        _relabel(method.method, work, rng)
        status = fit_labels(regression, work, theta)
        if status != Status.OK:
            return last, work.labels, sweep + 1, status
        if sweep >= first:
            for history, values in zip(kept, last, strict=True):
                history[sweep - first] = values
    # Each sweep's regimes are put in order before they are averaged.
    order, sweeps = kept.means.argsort(axis=1), np.arange(len(kept.means))[:, None]
    transitions = kept.transition[sweeps[:, :, None], order[:, :, None], order[:, None, :]]
    average = _Draft(
        means=kept.means[sweeps, order].mean(axis=0),
        phi=kept.phi.mean(axis=0),
        variances=kept.variances[sweeps, order].mean(axis=0),
        transition=transitions.mean(axis=0),
    )
    return average, order[-1].argsort()[work.labels], method.sweeps, Status.OK


def starting_point(
    y: FloatArray, regimes: int, start: Numbers | None = None
) -> tuple[ScaledSeries, FloatArray]:
    """A checked series in standard units, and the means in those units that a method starts at."""
    data = standardise(y)
    if start is None:
        return data, spread_start(data.y[None], regimes).means[:, 0]
    return data, (np.array(checks.numbers("start", start, regimes)) - data.centre) / data.scale


def run_method(
    method: Method, data: ScaledSeries, means: FloatArray, rng: np.random.Generator
) -> Labelled:
    """Apply a method from its `starting_point`."""
    regimes, initial = method.regimes, None
    if method.method == "alternating":
        means, phi, sigma2, labels, iterations, ending = alternate(
            data.y, means, method.p, method.backcast, method.max_iterations
        )
        variances = np.full(regimes, max(sigma2, VARIANCE_FLOOR))
        draft = _Draft(means, phi, variances, count_moves(labels, regimes))
        status: int = Status.DEGENERATE if sigma2 < 2 * VARIANCE_FLOOR else ending
    else:
        method.shape.check_size(len(data.y))
        regression, work = build(data.y, method.shape, VARIANCE_FLOOR)
        theta = np.zeros(len(work.gradient))
        theta[:regimes] = means
        theta[regression.variance_slots] = np.log(data.y.var() / (regimes + 1))
        work.transition.fill(1 / regimes)
        if method.method in RANDOM:
            draft, labels, iterations, status = _draw_labels(method, regression, work, theta, rng)
        elif method.method == "baum_welch":
            tolerance = -np.inf if method.tolerance is None else method.tolerance
            outcome = run_em(
                regression, work, theta, method.max_iterations, tolerance, free_start=True
            )
            _, iterations, status = outcome
            draft, initial = _draft(regression, work, theta), work.initial / work.initial.sum()
            labels = work.weight.reshape(regimes, -1, len(data.y)).sum(axis=1).argmax(axis=0)
        else:
            iterations, status = _choose_labels(method, regression, work, theta, rng)
            draft, labels = _draft(regression, work, theta), work.labels
    draft, numbers = _sorted(draft)
    model = MarkovModel(
        form="mean",
        level=data.centre + data.scale * draft.means,
        phi=np.tile(draft.phi, (regimes, 1)),
        sigma2=data.scale**2 * draft.variances,
        transition=draft.transition,
        initial=ergodic(draft.transition) if initial is None else initial[numbers.argsort()],
    )
    return Labelled(model, numbers[labels[method.p :]], iterations, Status(status))


@with_meanings("sampler")
@fits_series
def fit_by(
    y: ArrayLike,
    method: str,
    *,
    regimes: int = 2,
    p: int = 0,
    switching_variance: bool = False,
    start: Numbers | None = None,
    sweeps: int = 100,
    burn_in: int | None = None,
    max_iterations: int = 500,
    tolerance: float | None = 1e-4,
    backcast: bool = False,
    rng: Seed = 0,
) -> MarkovFit:
    """Fit the mean form with common AR terms by one named method, from one start.

    These are methods to study, most of them from the 2003 lecture notes on switching models; use
    `fit` on real data. Only ``baum_welch`` maximises a likelihood. The others label every point,
    estimate as if the labels were known, and repeat. ``alternating`` is a heuristic: it ignores the
    chain, has no objective that each sweep improves, and may cycle.

    Parameters
    ----------
    y : array_like
        (n,) the series. A pandas Series is put in the order of its dates.
    method : str
        ``greedy``, ``viterbi`` or ``alternating``, which choose labels until none changes;
        ``monte_carlo_greedy`` or ``backward_sampling``, which draw them; or ``baum_welch``.
    regimes : int
        Their number, up to 12.
    p : int
        The order, up to 50.
    switching_variance : bool
        Give each regime its own variance; not with ``alternating``.
    start : float or list of float, optional
        The K starting means; by default evenly spaced quantiles.
    sweeps : int
        How often a method that draws labels draws them. The fit's ``states`` are the last draw.
    burn_in : int, optional
        The first sweeps, which are left out of the averages; by default half of them.
    max_iterations : int
        The most sweeps of the methods that draw nothing.
    tolerance : float or None
        Baum-Welch stops at a smaller gain in log-likelihood; None runs all of `max_iterations`.
    backcast : bool
        Let ``alternating`` predict the values before the series, and so fit all n points.
    rng : int or numpy.random.Generator
        The seed or generator of the draws.

    Returns
    -------
    MarkovFit
        Without standard errors. Labels that cycle have the status ``OUT_OF_ITERATIONS``.

    References
    ----------
    The unsigned lecture notes on switching models of April and May 2003.

    Examples
    --------
    >>> from simstudy.models import markov
    >>> y = markov.simulate(1, 300, transition=0.9, mean=[0, 4])
    >>> markov.fit_by(y, "viterbi").parameters.level.round(1).tolist()
    [-0.2, 4.1]
    """
    chosen = Method(
        method, regimes, p, switching_variance, sweeps, burn_in, max_iterations, tolerance, backcast
    )
    shape = chosen.shape
    y = as_series(y, points_needed(shape), needed_for=describe(shape))
    shape.check_size(len(y))
    data, means = starting_point(y, chosen.regimes, start)
    model, labels, iterations, status = run_method(chosen, data, means, as_generator(rng))
    results = results_at(model, y)
    results["states"] = labels
    return MarkovFit(
        model=f"{describe(shape)}, by {method.replace('_', ' ')}",
        params=named_values(model, shape),
        se={},
        status=status,
        notes=(_NOTES[status],) if status in _NOTES else (),
        iterations=iterations,
        **results,
    )
