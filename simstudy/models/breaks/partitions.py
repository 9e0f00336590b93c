"""The best partition of a regression for each number of breaks."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError, SettingError
from simstudy.models.breaks.programme import solve
from simstudy.models.common.design import Design, regressors
from simstudy.models.common.gate import admit
from simstudy.models.common.regression import gaussian_loglik
from simstudy.models.common.scaling import check_scale
from simstudy.models.common.selection import RankedModel
from simstudy.models.common.series import as_series
from simstudy.models.common.settings import segment_share
from simstudy.protocols import FloatArray

#: The most breaks considered unless `max_breaks` asks for more.
DEFAULT_MAX_BREAKS = 20

#: Limit of n^2 (regressors^2 + breaks), to which the time for two or more breaks is proportional.
MAX_WORK = 5e11

#: A residual sum of squares below this share of the total is an exact fit.
EXACT = 1e-22


class Partitions(NamedTuple):
    """The best partition for each number of breaks m, from 0.

    Attributes
    ----------
    breaks : tuple of tuple of int
        Entry m has the dates: the last position, from 1, of each segment but the final one.
    rss, bic : ndarray
        Entry m is that partition's residual sum of squares, or its BIC.
    min_size : int
        The fewest points allowed in a segment.
    """

    breaks: tuple[tuple[int, ...], ...]
    rss: FloatArray
    bic: FloatArray
    min_size: int


def shortest_segment(n: int, k: int, min_fraction: float) -> int:
    """floor(min_fraction n), raised if need be to one more than the k regressors."""
    fraction = segment_share(min_fraction)
    return max(math.floor(fraction * n + 1e-9), k + 1)


def _one_break(points: FloatArray, shortest: int) -> tuple[list[tuple[int, ...]], list[float]]:
    """One pass from each end is enough, so this case is linear in n."""
    (forward,), _ = solve(points, shortest, 0)
    (backward,), _ = solve(points[::-1], shortest, 0)
    totals = (forward + backward[::-1])[shortest:-shortest]
    return [(), (shortest + int(totals.argmin()),)], [forward[-1], totals.min()]


def _many_breaks(
    points: FloatArray, shortest: int, most: int
) -> tuple[list[tuple[int, ...]], list[float]]:
    n, k = len(points), points.shape[1] - 1
    if most and n * n * (k * k + most) > MAX_WORK:
        longest = math.isqrt(int(MAX_WORK / (k * k + most)))
        raise SettingError(
            f"A search for up to {most} breaks with {k} regressor(s) takes at most {longest:,} "
            f"points, and y has {n:,}. Set n_breaks=1 or max_breaks=1, which have no limit, or "
            "average the series over longer periods."
        )
    best, last = solve(points, shortest, most)
    found = []
    for count in range(most + 1):
        dates = [n]
        for m in range(count, 0, -1):
            dates.append(int(last[m, dates[-1]]))
        found.append(tuple(dates[:0:-1]))
    return found, list(best[:, n])


def search_design(y: FloatArray, design: Design, shortest: int, most: int) -> Partitions:
    """`select` on checked input."""
    n, k = design.scaled.shape
    check_scale("y", y)
    if n <= k:
        raise DataError(f"y has too few points: {n}, and {k} regressors need at least {k + 1}.")
    variance = float(y.var())
    points = np.column_stack([design.scaled, (y - y.mean()) / math.sqrt(variance)])
    found, sums = (
        _one_break(points, shortest) if most == 1 else _many_breaks(points, shortest, most)
    )
    rss = np.array(sums) * variance
    bic = [model.score for model in scored_partitions(rss, variance, n, k, "bic")]
    return Partitions(tuple(found), rss, np.array(bic), shortest)


def scored_partitions(
    rss: FloatArray, variance: float, n: int, k: int, criterion: str
) -> list[RankedModel]:
    """The models with 0, 1, ... breaks in k regressors, for n points of this `variance`."""
    # With a floor, the fewest breaks that fit exactly win, and not the luckiest rounding.
    floored = np.maximum(rss, EXACT * n * variance).tolist()
    return [
        RankedModel.scored(
            {"n_breaks": m}, criterion, gaussian_loglik(total, n), (k + 1) * (m + 1), n
        )
        for m, total in enumerate(floored)
    ]


def most_breaks(n: int, shortest: int, max_breaks: int | None) -> int:
    """As many breaks as fit into n points, up to `max_breaks`."""
    limit = DEFAULT_MAX_BREAKS if max_breaks is None else checks.whole("max_breaks", max_breaks)
    return max(min(n // shortest - 1, limit), 0)


def select(
    y: ArrayLike,
    *,
    trend: bool = False,
    exog: ArrayLike | None = None,
    min_fraction: float = 0.15,
    max_breaks: int | None = None,
) -> Partitions:
    """The exact least-squares partitions with 0 to `max_breaks` breaks, as far as there is room.

    Each segment has its own regression on a constant, time (if `trend`) and `exog`. With k
    regressors and m breaks, BIC counts (k + 1)(m + 1) parameters, as in R's strucchange.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    trend : bool
        Whether to regress on time as well as a constant.
    exog : array_like, optional
        Further regressors, (n,) or (n, k).
    min_fraction : float
        The shortest segment is floor(`min_fraction` n) points, and at least one more than the
        regressors.
    max_breaks : int, optional
        The most breaks searched: by default as many as fit, up to 20.

    Returns
    -------
    Partitions
        Entry m of its ``breaks``, ``rss`` and ``bic`` belongs to the best partition with m breaks.
        ``min_size`` is the shortest segment allowed.

    References
    ----------
    Bai and Perron's dynamic programme, as in R's strucchange.
    """
    y, exog, _ = admit(y, exog)
    y = as_series(y, 3, needed_for="a search for breaks")
    design = regressors(len(y), trend, exog)
    shortest = shortest_segment(len(y), len(design.names), min_fraction)
    return search_design(y, design, shortest, most_breaks(len(y), shortest, max_breaks))
