"""Confidence intervals for break dates, from Bai's (1997) limiting distribution.

The error of a date is the position of the maximum of a two-sided Brownian motion with drift. Each
side has its own regressor moments and error variance, so an interval need not be symmetric.
"""

import math

import numpy as np

from simstudy.models.common.regression import Regression
from simstudy.models.numerics.roots import bisect
from simstudy.protocols import FloatArray

#: Beyond this ratio of the two variances the formula loses its digits, and its limit is reached.
_EXTREME_RATIO = 1e6


def _erfcx(x: float) -> float:
    """exp(x^2) erfc(x) for x >= 0; by its asymptotic series where erfc would underflow."""
    if x < 25:
        return math.exp(x * x) * math.erfc(x)
    total = term = 1.0
    for k in range(1, 7):
        term *= -(2 * k - 1) / (2 * x * x)
        total += term
    return total / (x * math.sqrt(math.pi))


def _tail(x: float, ratio: float) -> float:
    """The chance that the maximum lies over `x` units out on one side.

    `ratio` is that side's error variance over the other's; a unit is its variance over its mean
    squared shift.
    """
    root, both = math.sqrt(x / 2), ratio * (1 + ratio)
    # Written with erfcx, all three terms share the factor exp(-x / 8) and none overflows.
    near = (x / 2 - 2 + (1 + 2 * ratio) ** 2 / both) * _erfcx(root / 2)
    far = (1 + 2 * ratio) / both * _erfcx((0.5 + ratio) * root)
    return math.exp(-x / 8) * ((near - far) / 2 - root / math.sqrt(math.pi))


def _reach(variance: float, other: float, shift: float, chance: float, n: int) -> int:
    """How many points the estimate may have strayed into the segment with this `variance`."""
    if shift == 0:
        return n
    ratio = min(variance / other, _EXTREME_RATIO) if other > 0 else _EXTREME_RATIO
    if variance == 0 or ratio < 1 / _EXTREME_RATIO or _tail(0.0, ratio) <= chance:
        return 0
    units = bisect(lambda x: _tail(x, ratio) - chance, 0.0, 1000.0, 1e-9)
    return math.ceil(min(units * variance / shift, n) - 1e-9)


def date_intervals(
    designs: list[FloatArray], fits: list[Regression], level: float
) -> tuple[tuple[int, int], ...]:
    """Limits within 1..n-1 for the break between each two segments, for uncorrelated errors."""
    ends = np.cumsum([len(design) for design in designs]).tolist()
    n, chance, intervals = ends[-1], (1 - level) / 2, []
    for k, date in enumerate(ends[:-1]):
        change = fits[k + 1].coef - fits[k].coef
        shifts = [float(np.mean((designs[j] @ change) ** 2)) for j in (k, k + 1)]
        before, after = (fits[j].rss / len(designs[j]) for j in (k, k + 1))
        too_early = _reach(before, after, shifts[0], chance, n)
        too_late = _reach(after, before, shifts[1], chance, n)
        intervals.append((max(date - too_late, 1), min(date + too_early, n - 1)))
    return tuple(intervals)
