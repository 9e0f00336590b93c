"""Stationary, circular, moving and non-overlapping block bootstraps."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError, FitError
from simstudy.models.bootstrap.lengths import block_length
from simstudy.models.common.series import Seed, as_generator, as_series
from simstudy.protocols import FloatArray, IntArray

KINDS = ("stationary", "circular", "moving", "nonoverlapping")
MAX_DRAWS = 10_000_000

#: `indices` and `resample` return at most this many values; `run` works in batches of `_BATCH`.
MAX_VALUES, _BATCH = 100_000_000, 500_000

#: A function of a series that gives one number, or several by name.
Statistic = Callable[[FloatArray], SupportsFloat | Mapping[str, SupportsFloat]]


def _checked_length(length: float, n: int, kind: str) -> float:
    if checks.choice("kind", kind, KINDS) == "stationary":
        return checks.number("length", length, 1, n, ends=True)
    return checks.whole("length", length, 1, _longest(n, kind))


def _longest(n: int, kind: str) -> int:
    """With one non-overlapping block to choose from, every resample would be the same."""
    return max(n // 2, 1) if kind == "nonoverlapping" else n


def _chosen_length(y: FloatArray, length: float | None, kind: str) -> float:
    if length is None:
        best = block_length(y)
        # Non-overlapping blocks give a variance estimate as noisy as that of stationary ones.
        disjoint = min(round(best.stationary), _longest(len(y), kind))
        by_kind = {"stationary": best.stationary, "nonoverlapping": disjoint}
        length = by_kind.get(checks.choice("kind", kind, KINDS), round(best.circular))
    return _checked_length(length, len(y), kind)


def indices(
    rng: Seed, n: int, length: float, *, kind: str = "stationary", draws: int = 1
) -> IntArray:
    """Draw positions that resample a series, or several aligned ones, in blocks.

    Parameters
    ----------
    rng : int or Generator
        A seed or a generator.
    n : int
        The length of the series.
    length : float
        The whole length of a block, or the mean of the geometric lengths of stationary ones.
    kind : {"stationary", "circular", "moving", "nonoverlapping"}
        Stationary and circular blocks wrap round the end of the series. Moving ones lie inside it,
        so its ends are drawn less often. Non-overlapping ones start at multiples of `length`, at
        most n / 2, so the last ``n % length`` points are never drawn.
    draws : int
        The number of resamples.

    Returns
    -------
    ndarray
        Positions from 0, (draws, n). A row does not depend on how many rows follow it.

    References
    ----------
    Lamichhane (2013), section 2.3.
    """
    n = checks.whole("n", n, 1, MAX_VALUES)
    length = _checked_length(length, n, kind)
    draws = checks.whole("draws", draws, 1, MAX_VALUES // n)
    generator, time = as_generator(rng), np.arange(n)
    if kind == "stationary":
        # Each point opens a new block with chance 1 / length, and has a start in case it does.
        opening, starting = generator.random((draws, 2, n)).swapaxes(0, 1)
        opened = np.maximum.accumulate(np.where(opening * length < 1, time, 0), axis=1)
        starts = (np.take_along_axis(starting, opened, axis=1) * n).astype(np.int64)
        return (starts + time - opened) % n
    block, offset = np.divmod(time, int(length))
    stride = int(length) if kind == "nonoverlapping" else 1
    choices = n if kind == "circular" else (n - int(length)) // stride + 1
    starts = stride * (generator.random((draws, block[-1] + 1)) * choices).astype(np.int64)
    return (starts[:, block] + offset) % n


def resample(
    y: ArrayLike,
    *,
    kind: str = "stationary",
    length: float | None = None,
    draws: int = 999,
    rng: Seed = 0,
) -> FloatArray:
    """Resample a stationary series in blocks.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    kind : {"stationary", "circular", "moving", "nonoverlapping"}
        The kind of block; see `bootstrap.indices`.
    length : float, optional
        The length of a block, or the mean length of stationary ones. None takes it from
        `bootstrap.block_length`.
    draws : int
        The number of resamples.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    ndarray
        The resampled series, (draws, n).
    """
    y = as_series(y, needed_for="a block bootstrap")
    return y[indices(rng, len(y), _chosen_length(y, length, kind), kind=kind, draws=draws)]


@dataclass(frozen=True)
class Bootstrap:
    """A statistic's bootstrap distribution, by name.

    Attributes
    ----------
    estimates : dict
        The statistic on the series itself.
    draws : dict of ndarray
        Its values on the resamples that gave any.
    failures : dict
        The other resamples, counted by reason. They are not redrawn.
    kind : {"stationary", "circular", "moving", "nonoverlapping"}
        The kind of block; see `bootstrap.indices`.
    length : float
        The block length used.
    """

    estimates: dict[str, float]
    draws: dict[str, FloatArray] = field(repr=False)
    failures: dict[str, int]
    kind: str
    length: float

    @property
    def se(self) -> dict[str, float]:
        """The standard deviation of the draws."""
        return {name: float(draws.std(ddof=1)) for name, draws in self.draws.items()}

    @property
    def bias(self) -> dict[str, float]:
        """The mean of the draws less the estimate."""
        return {name: float(self.draws[name].mean()) - x for name, x in self.estimates.items()}

    def interval(
        self, level: float = 0.95, method: str = "percentile"
    ) -> dict[str, tuple[float, float]]:
        """Confidence intervals from the quantiles of the draws.

        Parameters
        ----------
        level : float
            The probability of the intervals.
        method : {"percentile", "basic"}
            The quantiles as they are, or reflected about the estimate.

        Returns
        -------
        dict
            The lower and upper limit for each name.
        """
        level = checks.number("level", level, 0, 1)
        basic = checks.choice("method", method, ("percentile", "basic")) == "basic"
        limits = {}
        for name, draws in self.draws.items():
            low, high = np.quantile(draws, [0.5 - level / 2, 0.5 + level / 2]).tolist()
            twice = 2 * self.estimates[name]
            limits[name] = (twice - high, twice - low) if basic else (low, high)
        return limits


def _evaluate(statistic: Statistic, y: FloatArray) -> dict[str, float]:
    result = statistic(y)
    named = result if isinstance(result, Mapping) else {"statistic": result}
    try:
        values = {name: float(value) for name, value in named.items()}
    except (TypeError, ValueError):
        accepted = "a number, or a mapping from names to numbers"
        raise checks.refuse("statistic(y)", result, accepted) from None
    if not all(map(math.isfinite, values.values())):
        raise FitError("the statistic is not finite")
    return values


def _segments(breaks: Sequence[int], n: int) -> list[tuple[int, int]]:
    dates = [checks.whole("breaks", date, 1, n - 1) for date in np.ravel(breaks).tolist()]
    if dates != sorted(set(dates)):
        raise checks.refuse("breaks", breaks, "positions in rising order")
    return list(itertools.pairwise([0, *dates, n]))


def run(
    y: ArrayLike,
    statistic: Statistic,
    *,
    kind: str = "stationary",
    length: float | None = None,
    draws: int = 999,
    rng: Seed = 0,
    breaks: Sequence[int] = (),
) -> Bootstrap:
    """Bootstrap a statistic of a stationary series in blocks.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    statistic : callable
        Takes a series and returns a mapping, or one number, which is named ``statistic``. A
        resample on which it raises `FitError` or `DataError`, or is not finite, counts as a failure
        and is not redrawn.
    kind : {"stationary", "circular", "moving", "nonoverlapping"}
        The kind of block; see `bootstrap.indices`.
    length : float, optional
        The length of a block, or the mean length of stationary ones. None takes it from
        `bootstrap.block_length`.
    draws : int
        The number of resamples.
    rng : int or Generator
        A seed or a generator.
    breaks : list of int
        The last position, from 1, of each segment but the final one. Each segment is resampled from
        itself alone, and the automatic `length` is the least of theirs.

    Returns
    -------
    Bootstrap
        By name, the ``estimates`` on the series, their ``draws``, ``se``, ``bias`` and
        ``interval(level, method)``; and the ``failures`` by reason.

    Examples
    --------
    >>> import numpy as np
    >>> from simstudy.models import bootstrap
    >>> y = np.random.default_rng(0).normal(size=100)
    >>> round(bootstrap.run(y, np.mean, length=2).se["statistic"], 1)
    0.1
    """
    y = as_series(y, needed_for="a block bootstrap")
    segments = _segments(breaks, len(y))
    length = min(_chosen_length(y[start:stop], length, kind) for start, stop in segments)
    draws = checks.whole("draws", draws, 2, MAX_DRAWS)
    generator, estimates = as_generator(rng), _evaluate(statistic, y.copy())
    rows: list[list[float]] = []
    failures: Counter[str] = Counter()
    batch = max(_BATCH // len(y), 1)
    for done in range(0, draws, batch):
        count = min(batch, draws - done)
        positions = [
            start + indices(generator, stop - start, length, kind=kind, draws=count)
            for start, stop in segments
        ]
        for series in y[np.hstack(positions)]:
            try:
                values = _evaluate(statistic, series)
                if not values.keys() >= estimates.keys():
                    raise FitError("the statistic lacks a name that it has for the series itself")
                rows.append([values[name] for name in estimates])
            except (FitError, DataError) as error:
                failures[str(error)] += 1
    if len(rows) < 2:
        raise FitError(
            f"Only {len(rows)} of {draws} resamples gave a value. The commonest reason: "
            f"{failures.most_common(1)[0][0]}"
        )
    by_name = dict(zip(estimates, np.array(rows).T, strict=True))
    return Bootstrap(estimates, by_name, dict(failures), kind, length)
