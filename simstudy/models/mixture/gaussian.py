"""Maximum likelihood for a Gaussian mixture by EM, from one start or the best of several."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.common.series import Seed, as_generator
from simstudy.models.mixture import steps
from simstudy.models.mixture.em_loops import run_em
from simstudy.models.mixture.points import (
    count_components,
    lift_to_floor,
    random_starts,
    report,
    standardise,
    starting_values,
    workspace,
)
from simstudy.models.mixture.records import Clustering, Mixture
from simstudy.models.mixture.steps import Components, Options, Workspace
from simstudy.models.mixture.stopping import LIKELIHOOD, RULES
from simstudy.models.numerics.em import VARIANCE_FLOOR
from simstudy.protocols import FloatArray, Status

MAX_ITERATIONS = 10_000_000
MAX_RESTARTS = 10_000

#: Starts are compared after a rough fit to at most this many points; the best is then finished.
SCREEN_POINTS, SCREEN_TOLERANCE, SCREEN_ITERATIONS = 5_000, 1e-4, 300

#: A component of fewer points than this per variable, and with a variance below this share of the
#: widest, is a chance cluster. Such maxima exist in any sample, and more restarts find more.
SPURIOUS_POINTS, SPURIOUS_RATIO = 10, 0.01

USABLE = (Status.OK, Status.OUT_OF_ITERATIONS)
#: How far the end of a run can be trusted, from least to most.
FAILED, SPURIOUS, PROPER = range(3)


def make_options(
    equal_variance: bool, stop: str, tolerance: float | None, max_iterations: int
) -> Options:
    """The checked settings of a loop on standardised data."""
    rule, default = RULES[checks.choice("stop", stop, RULES)]
    return Options(
        distance=steps.MAHALANOBIS,
        pooled=checks.flag("equal_variance", equal_variance),
        floor=VARIANCE_FLOOR,
        rule=rule,
        tolerance=default if tolerance is None else checks.number("tolerance", tolerance, 0),
        max_iterations=checks.whole("max_iterations", max_iterations, 1, MAX_ITERATIONS),
    )


def evaluate(data: FloatArray, fitted: Components, work: Workspace, options: Options) -> float:
    """The log-likelihood, shares and labels at `fitted`, with collapsed variances at the floor."""
    if not steps.prepare(fitted, work, options):
        lift_to_floor(fitted)
        steps.prepare(fitted, work, options._replace(floor=0.0))
    loglik = steps.expect(data, fitted, work)
    work.shares.argmax(axis=0, out=work.labels)
    return loglik


def is_spurious(weights: FloatArray, variances: FloatArray, n: int) -> bool:
    """Whether some component is both tiny and far narrower than another."""
    d = 1 if variances.ndim == 1 else variances.shape[1]
    if n * min(weights.tolist()) >= SPURIOUS_POINTS * d:
        return False
    sizes = variances.ravel() if d == 1 else np.abs(np.linalg.det(variances)) ** (1 / d)
    tiny = n * weights < SPURIOUS_POINTS * d
    return bool((tiny & (sizes < SPURIOUS_RATIO * sizes.max())).any())


def _soundness(fitted: Components, status: int, n: int) -> int:
    """`PROPER` for a maximum, unless it is `SPURIOUS`; else `FAILED`."""
    if status not in USABLE:
        return FAILED
    return SPURIOUS if is_spurious(fitted.weights, fitted.covariances, n) else PROPER


def _promising(
    data: FloatArray, first: Components, restarts: int, options: Options, rng: np.random.Generator
) -> Iterator[tuple[Components, int]]:
    """Roughly fitted starts, best first, with the steps that each took."""
    count, n = len(first.weights), data.shape[1]
    sample = data
    if n > SCREEN_POINTS:
        sample = np.ascontiguousarray(data[:, rng.choice(n, SCREEN_POINTS, replace=False)])
    rough = options._replace(
        rule=LIKELIHOOD,
        tolerance=SCREEN_TOLERANCE,
        max_iterations=min(SCREEN_ITERATIONS, options.max_iterations),
    )
    work, ranked = workspace(sample, count), []
    others = random_starts(sample, count, options.pooled, rng)
    for index in range(restarts + 1):
        fitted = next(others) if index else first
        status, taken = run_em(sample, fitted, work, rough, True, None)
        loglik = evaluate(sample, fitted, work, rough)
        # Rounded, so that which of several equal maxima wins does not hang on the last digits.
        rank = (-_soundness(fitted, status, len(work.labels)), -round(loglik, 2), index)
        ranked.append((rank, fitted, taken))
    for _, fitted, taken in sorted(ranked, key=lambda entry: entry[0]):
        yield fitted, taken


def em(
    y: ArrayLike,
    components: int | None = None,
    *,
    start: Mixture | ArrayLike | None = None,
    equal_variance: bool = False,
    restarts: int = 0,
    stop: str = "likelihood",
    tolerance: float | None = None,
    max_iterations: int = 5_000,
    accelerate: bool = False,
    rng: Seed = 0,
) -> Clustering:
    """Fit a Gaussian mixture to a series or to points by EM, without standard errors.

    Parameters
    ----------
    y : array_like
        A series (n,), or points (n, d).
    components : int, optional
        Their number, at most 100. None takes it from the start.
    start : Mixture or array_like, optional
        A `Mixture`, or the means alone. By default the means start at the quantiles (2k + 1) / 2K.
    equal_variance : bool
        One variance for all components.
    restarts : int
        The random starts that are tried as well. The highest maximum that is neither collapsed nor
        a chance cluster of a few points is returned.
    stop : str
        ``likelihood`` stops when the log-likelihood gains less than `tolerance`; ``relative`` when
        no parameter changes by that share (a mean is measured against its standard deviation);
        ``quadratic`` when the step's squared length, in complete-data standard errors, is below it;
        and ``labels`` when no label changes.
    tolerance : float, optional
        By default 1e-8 for ``likelihood``, 0.01 for ``relative`` and 1e-4 for ``quadratic``.
    max_iterations : int
        The most EM steps.
    accelerate : bool
        Extrapolate after every second step, by Varadhan and Roland's method, and keep the jump only
        if the likelihood rises. It needs ``stop="likelihood"``.
    rng : int or numpy.random.Generator
        The seed or generator of the random starts.

    Returns
    -------
    Clustering
        The components in order of their means, with each point's probabilities.

    References
    ----------
    The unsigned lecture notes on switching models of April and May 2003.

    Examples
    --------
    >>> from simstudy.models import mixture
    >>> mixture.em([0.9, 1.0, 1.1, 4.8, 5.0, 5.2], 2).means.round(2).tolist()
    [1.0, 5.0]
    """
    options = make_options(equal_variance, stop, tolerance, max_iterations)
    restarts = checks.whole("restarts", restarts, 0, MAX_RESTARTS)
    if checks.flag("accelerate", accelerate) and options.rule != LIKELIHOOD:
        raise checks.refuse("stop", stop, "likelihood when accelerate is true")
    count = count_components(components, start)
    points = standardise(y, count)
    data = points.data
    first = starting_values(points, count, start, options.pooled)
    starts = iter([(first, 0)])
    if restarts and count > 1:
        starts = _promising(data, first, restarts, options, as_generator(rng))
    work, results = workspace(data, count), []
    for fitted, taken in starts:
        seen = None if options.rule == LIKELIHOOD else np.full(data.shape[1], -1)
        status, iterations = run_em(data, fitted, work, options, accelerate, seen)
        soundness = _soundness(fitted, status, data.shape[1]) if restarts else PROPER
        results.append((soundness, fitted, (status, taken + iterations)))
        if soundness == PROPER:
            break
    _, fitted, outcome = max(results, key=lambda entry: entry[0])
    return report(points, fitted, work, outcome, evaluate(data, fitted, work, options))
