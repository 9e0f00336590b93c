"""The search for the highest proper maximum: many starts, a little EM each, then the best few.

Every start is a partition of the points. Those for K regimes include splits of the best fit with
K - 1, so one pass through 1, 2, ..., K serves both a fit and the choice of K.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.common import concerns
from simstudy.models.common.gate import in_time_order
from simstudy.models.common.settings import is_nested, store
from simstudy.models.markov.layout import Shape, SwitchingRegression, Work, build
from simstudy.models.markov.optimise import Outcome, run_em, run_lbfgs, start_from
from simstudy.models.markov.scaling import RIDGE, VARIANCE_FLOOR, ScaledSeries
from simstudy.protocols import FloatArray, IntArray, Status

WARM_UP_STEPS, WARM_UP_TOLERANCE = 10, 1e-2
#: Finalists are run until a step promises less than this; only the winner goes on to `tolerance`.
FINALIST_TOLERANCE = 1e-3
#: A chance regime has below NARROW times the variance of the commonest, and about FEW points or
#: fewer for each parameter of its own.
NARROW, FEW = 0.01, 3
#: Regimes are distinct if a point's likeliest one has at least this probability, on average.
CLEAR = 0.98
#: Otherwise the search goes on from this many further starts for each regime.
FURTHER_RESTARTS = 40
_PROPER = (Status.OK, Status.OUT_OF_ITERATIONS)


@dataclass(frozen=True)
class Effort:
    """How hard to search. The keys are described in `fit`."""

    restarts: int = 10
    max_iterations: int = 500
    tolerance: float = 1e-9
    variance_floor: float = VARIANCE_FLOOR
    ridge: float = RIDGE

    def __post_init__(self) -> None:
        clean = {
            "restarts": checks.whole("restarts", self.restarts, 0, 10_000),
            "max_iterations": checks.whole("max_iterations", self.max_iterations, 1, 10**7),
            "tolerance": checks.number("tolerance", self.tolerance, 0),
            "variance_floor": checks.number("variance_floor", self.variance_floor, 1e-30, 1),
            "ridge": checks.number("ridge", self.ridge, 0, ends=True),
        }
        store(self, **clean)


class Solution(NamedTuple):
    """The best fit of one shape. `work` holds the E-step at `theta`."""

    shape: Shape
    regression: SwitchingRegression
    work: Work
    theta: FloatArray
    outcome: Outcome

    @property
    def proper(self) -> bool:
        """Whether every regime holds points and has a variance above the floor."""
        return self.outcome.status in _PROPER

    @property
    def points(self) -> int:
        """The number of observations in the likelihood."""
        return len(self.regression.response) - self.shape.memory

    @property
    def probabilities(self) -> FloatArray:
        """(T, K) each point's smoothed regime probabilities."""
        weight = self.work.weight[:, self.shape.memory :]
        return weight.reshape(self.shape.regimes, -1, weight.shape[1]).sum(axis=1).T

    @property
    def has_needle(self) -> bool:
        """Whether a regime is a few points that lie almost exactly on its regression."""
        points = self.probabilities.sum(axis=0)
        return bool(concerns.is_needle(self.work.variance, points, self.shape.p).any())

    def loglik(self, scale: float) -> float:
        """The log-likelihood in the units of a series that was divided by `scale`."""
        logits = self.theta[self.regression.first_logit :]
        penalty = 0.5 * self.regression.ridge * float(logits @ logits)
        return self.outcome.value + penalty - self.points * math.log(scale)


def as_partitions(start: ArrayLike | None, n: int) -> list[IntArray]:
    """`start`, one partition or several, as labels from 0 of all n points; -1 where unknown."""
    if start is None:
        return []
    partitions: list[IntArray] = []
    parts: Any = start if is_nested(start) else [start]
    for part in parts:
        part = in_time_order(part, "start")
        labels = np.empty(0) if is_nested(part) else np.asarray(part)
        whole = labels.dtype.kind in "biu" or (
            labels.dtype.kind == "f" and np.isfinite(labels).all() and not (labels % 1).any()
        )
        if not whole or labels.ndim != 1 or not 0 < len(labels) <= n or labels.max() < 0:
            accepted = f"whole-number labels of the last points, at most {n} of them"
            raise checks.refuse("start", part, accepted)
        padded = np.full(n, -1, dtype=np.int64)
        known = labels >= 0
        padded[n - len(labels) :][known] = np.unique(labels[known], return_inverse=True)[1]
        partitions.append(padded)
    return partitions


def _by_rank(values: FloatArray, groups: int) -> IntArray:
    """Groups of equal size, from the lowest values to the highest."""
    labels = np.empty(len(values), dtype=np.int64)
    # Single precision and a stable sort keep the units of the data from deciding ties.
    ranking = np.argsort(values.clip(-1e30, 1e30).astype(np.float32), kind="stable")
    labels[ranking] = np.arange(len(values)) * groups // len(values)
    return labels


def _running_mean(values: FloatArray, width: int) -> FloatArray:
    width = min(width, len(values))
    return np.convolve(values, np.full(width, 1 / width), mode="same")


def _informed_starts(y: FloatArray, shape: Shape, fewer: Solution) -> Iterator[IntArray]:
    """Partitions by level, by era and in rotation, then splits of the fit with one regime fewer."""
    regimes, length = shape.regimes, len(y)
    yield _by_rank(y, regimes)
    yield np.arange(length, dtype=np.int64) * regimes // length
    yield np.arange(length, dtype=np.int64) % regimes
    state = fewer.work.weight.argmax(axis=0)
    labels = fewer.regression.regimes_of[state, 0]
    error = fewer.work.residual[state, np.arange(length)] / np.sqrt(fewer.work.variance[labels])
    error = np.clip(error, -1e6, 1e6)
    lasting, size = _running_mean(error, 5), np.abs(error)
    for k in range(regimes - 1):
        inside = labels == k
        yield np.where(inside & (error > 0), regimes - 1, labels)
        yield np.where(inside & (lasting > 0), regimes - 1, labels)
        if shape.p and shape.switching_ar and inside.any():
            lag = fewer.regression.design[1]
            steeper = error * (lag - lag[inside].mean()) > 0
            yield np.where(inside & steeper, regimes - 1, labels)
    yield np.where(_by_rank(size, 8) == 7, regimes - 1, labels)
    yield np.where(_by_rank(_running_mean(size, 9), 3) == 2, regimes - 1, labels)


def _random_start(rng: np.random.Generator, shape: Shape, length: int) -> IntArray:
    """A short stretch for each regime: regimes last, so a stretch often lies within one."""
    width = min(2 * shape.p + 6 + shape.memory, length // shape.regimes)
    labels = np.full(length, -1, dtype=np.int64)
    gaps = sorted(rng.integers(length - shape.regimes * width + 1, size=shape.regimes).tolist())
    for k, regime in enumerate(rng.permutation(shape.regimes).tolist()):
        first = gaps[k] + k * width
        labels[first : first + width] = regime
    return labels


def _screened(regression: SwitchingRegression, work: Work, outcome: Outcome) -> Outcome:
    """Count as collapsed a narrow regime of a few points: any series has such chance maxima."""
    variances = work.variance.tolist()  # This runs for every start, and NumPy's min is slower.
    if outcome.status in _PROPER and min(variances) < NARROW * max(variances):
        points = work.gram[:, 0, 0].reshape(len(work.variance), -1).sum(axis=1)
        narrow = work.variance < NARROW * work.variance[points.argmax()]
        if (narrow & (points < FEW * regression.min_points)).any():
            return outcome._replace(status=Status.DEGENERATE)
    return outcome


def _rank(candidate: tuple[Outcome, FloatArray]) -> tuple[bool, float]:
    """A collapsed regime can have any likelihood, so every proper fit comes before it."""
    return candidate[0].status not in _PROPER, -candidate[0].value


def _best_of(
    regression: SwitchingRegression,
    work: Work,
    starts: Iterator[IntArray],
    effort: Effort,
    baseline: float,
) -> tuple[Outcome, FloatArray]:
    """The best fit from `starts`. `baseline` is what one regime fewer reached."""
    warmed = []
    for labels in starts:
        theta = start_from(regression, work, labels)
        outcome = run_em(regression, work, theta, WARM_UP_STEPS, WARM_UP_TOLERANCE)
        warmed.append((_screened(regression, work, outcome), theta))
    warmed.sort(key=_rank)
    # The best few that differ are run nearly to a maximum, and the best of those is finished.
    finalists: list[tuple[Outcome, FloatArray]] = []
    wanted, previous = 1 + effort.restarts // 4, math.inf
    for outcome, theta in warmed:
        if finalists and (outcome.status not in _PROPER or not wanted):
            break
        if abs(previous - outcome.value) < WARM_UP_TOLERANCE:
            continue
        previous = outcome.value
        reached = run_lbfgs(regression, work, theta, effort.max_iterations, FINALIST_TOLERANCE)
        reached = _screened(regression, work, reached)
        finalists.append((reached, theta))
        if reached.status in _PROPER:
            wanted -= 1
    finalists.sort(key=_rank)
    if finalists[0][0].value < baseline + WARM_UP_TOLERANCE:
        # Two copies of one regime are proper in name only: a collapse says more about the data.
        collapsed = [c for c in warmed + finalists if c[0].status == Status.DEGENERATE]
        finalists = sorted(collapsed, key=_rank) or finalists
    for outcome, theta in finalists:
        left = max(effort.max_iterations - outcome.iterations, 0)
        last = _screened(
            regression, work, run_lbfgs(regression, work, theta, left, effort.tolerance)
        )
        if last.status in _PROPER or outcome.status not in _PROPER:
            break
    return last._replace(iterations=outcome.iterations + last.iterations), theta


def fit_each_count(
    data: ScaledSeries,
    shape: Shape,
    effort: Effort,
    rng: np.random.Generator,
    partitions: Sequence[IntArray] = (),
) -> Iterator[Solution]:
    """The best fits with 1, 2, ..., `shape.regimes` regimes.

    Each of `partitions` is one more start for the number of regimes that it has.
    """
    fewer = None
    for regimes in range(1, shape.regimes + 1):
        candidate = (
            shape if regimes == shape.regimes else replace(shape, orders=(shape.p,) * regimes)
        )
        regression, work = build(
            data.y, candidate, effort.variance_floor, data.drivers, effort.ridge
        )
        length = len(regression.response)
        starts: Iterator[IntArray] = iter([np.zeros(length, dtype=np.int64)])
        if fewer is not None:
            starts = itertools.chain(
                (labels[-length:] for labels in partitions if labels.max() == regimes - 1),
                _informed_starts(data.y[-length:], candidate, fewer),
                (_random_start(rng, candidate, length) for _ in range(effort.restarts)),
            )
        if len(set(candidate.orders)) > 1:
            # Which group gets which order is part of the search.
            turns = [np.append(np.roll(np.arange(regimes), k), -1) for k in range(regimes)]
            starts = (turn[labels] for labels in starts for turn in turns)
        baseline = fewer.outcome.value if fewer is not None and fewer.proper else -math.inf
        outcome, theta = _best_of(regression, work, starts, effort, baseline)
        fewer = Solution(candidate, regression, work, theta, outcome)
        yield fewer


def search_further(
    found: Solution, data: ScaledSeries, effort: Effort, rng: np.random.Generator
) -> Solution:
    """`found`, or a higher maximum from many more starts if its regimes overlap.

    Distinct regimes give one clear maximum, and overlapping ones several of nearly one height.
    More starts also find more needles, which are passed over.
    """
    if not found.proper or concerns.certainty(found.probabilities) >= CLEAR:
        return found
    shape, best = found.shape, found
    regression, work = build(data.y, shape, effort.variance_floor, data.drivers, effort.ridge)
    for attempt in range(FURTHER_RESTARTS * shape.regimes):
        if attempt % 2:
            labels = _random_start(rng, shape, len(regression.response))
        else:
            labels = _random_runs(rng, shape, len(regression.response))
        theta = start_from(regression, work, labels)
        # Every start is run to the end, since the first steps do not show which will be highest.
        run_em(regression, work, theta, WARM_UP_STEPS, WARM_UP_TOLERANCE)
        outcome = run_lbfgs(regression, work, theta, effort.max_iterations, FINALIST_TOLERANCE)
        if outcome.status not in _PROPER or outcome.value < best.outcome.value + WARM_UP_TOLERANCE:
            continue
        last = run_lbfgs(regression, work, theta, effort.max_iterations, effort.tolerance)
        last = _screened(
            regression, work, last._replace(iterations=outcome.iterations + last.iterations)
        )
        other = Solution(shape, regression, work, theta, last)
        if other.proper and not other.has_needle:
            best = other  # It keeps this workspace, with its E-step.
            regression, work = build(
                data.y, shape, effort.variance_floor, data.drivers, effort.ridge
            )
    return best


def _random_runs(rng: np.random.Generator, shape: Shape, length: int) -> IntArray:
    """Runs of random regimes, with a random mean length from 1 to a fifth of the series."""
    mean_length = max(length / 5, 1.0) ** rng.random()
    run = np.cumsum(rng.random(length) < 1 / mean_length)
    return rng.permutation(np.arange(run[-1] + 1) % shape.regimes)[run]
