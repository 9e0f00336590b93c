"""Checks of the settings that several families have. Single values are checked in `checks`."""

from itertools import pairwise
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.protocols import FloatArray

#: The longest series, and the longest burn-in, that a process simulates.
MAX_POINTS = 100_000_000


def store(frozen: object, **clean: object) -> None:
    """Put checked values on a frozen dataclass, from its `__post_init__`."""
    for name, value in clean.items():
        object.__setattr__(frozen, name, value)


def whole_or_none(
    name: str, value: object, minimum: int = 0, maximum: int | None = None
) -> int | None:
    """As `checks.whole`, for a setting that may be left as None."""
    return None if value is None else checks.whole(name, value, minimum, maximum)


def is_nested(value: Any) -> bool:
    """Whether a setting is a list of lists."""
    if isinstance(value, list | tuple):
        return any(isinstance(row, list | tuple) or np.ndim(row) for row in value)
    return np.ndim(value) > 1


def phi_by_regime(phi: Any, regimes: int) -> tuple[FloatArray, tuple[int, ...]]:
    """`phi`, shared or listed by regime, as (K, p) padded with zeros, and each regime's order."""
    rows = [checks.numbers("phi", row) for row in (phi if is_nested(phi) else [phi] * regimes)]
    if len(rows) != regimes:
        raise checks.refuse("phi", phi, f"one list, or one for each of {regimes} regimes")
    orders = tuple(map(len, rows))
    return np.array([row + (0.0,) * (max(orders) - len(row)) for row in rows]), orders


def sd_by_regime(name: str, value: object, regimes: int) -> FloatArray:
    """Standard deviations, shared or listed by regime, as (K,)."""
    sds = checks.numbers(name, value, low=0)
    if len(sds) not in (1, regimes):
        each = f", or one for each of {regimes} regimes" if regimes > 1 else ""
        raise checks.refuse(name, value, f"one positive number{each}")
    return np.ones(regimes) * sds


def segment_share(min_fraction: object) -> float:
    """`min_fraction`, the shortest segment's share of the series."""
    share = checks.number("min_fraction", min_fraction, 0)
    if share > 0.5:
        raise checks.refuse("min_fraction", min_fraction, "a number above 0 and at most 0.5")
    return share


def break_dates(breaks: object, segments: int, n: int) -> tuple[int, ...]:
    """A process's `breaks` as last positions from 1.

    Each is given as that position or as a fraction of n. None makes the segments equally long.
    """
    dates = [i / segments for i in range(1, segments)] if breaks is None else breaks
    ends = tuple(
        round(date * n) if date < 1 else checks.whole("breaks", date, 1)
        for date in checks.numbers("breaks", dates, segments - 1, low=0)
    )
    if any(early >= late for early, late in pairwise([0, *ends, n])):
        raise checks.refuse("breaks", dates, f"rising positions from 1 to n - 1 = {n - 1}")
    return ends


def sweeps_and_burn_in(sweeps: object, burn_in: object) -> tuple[int, int]:
    """The sweeps of a method that draws labels, and how many it drops: by default half."""
    count = checks.whole("sweeps", sweeps, 1, 100_000)
    dropped = count // 2 if burn_in is None else burn_in
    return count, checks.whole("burn_in", dropped, 0, count - 1)
