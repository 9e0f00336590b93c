"""Cutting a series into ARMA segments, and deciding how many cuts to keep."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models import arma, breaks
from simstudy.models.common.aliases import Numbers
from simstudy.protocols import FloatArray, Status

#: No searched segment is shorter than this, whatever `min_fraction` allows.
SHORTEST = 8

Dates = tuple[int, ...]


class Partition(NamedTuple):
    """Break dates with each segment's fit. `bic` adds 2 log n for every date."""

    dates: Dates
    parts: tuple[arma.ARMAFit, ...]
    bic: float

    @property
    def status(self) -> Status:
        """OK only if every segment's is."""
        return max(part.status for part in self.parts)


def given_dates(dates: Numbers, n: int) -> Dates:
    """The user's break dates, each leaving room for a model on both sides."""
    ends = tuple(checks.whole("breaks", date, 1) for date in checks.numbers("breaks", dates))
    if any(stop - start < 4 for start, stop in pairwise((0, *ends, n))):
        raise checks.refuse("breaks", dates, f"rising positions that cut {n} points into 4 or more")
    return ends


def candidate_dates(
    y: FloatArray, trend: bool | None, min_fraction: float, n_breaks: int | None, max_breaks: int
) -> Sequence[Dates]:
    """Bai and Perron's best dates for `n_breaks`, or for each count up to `max_breaks`.

    A regression on time can absorb a shift in level and so misplace it. With `trend` as None, the
    dates found with and without it are all candidates.
    """
    if trend is None:
        both = (candidate_dates(y, t, min_fraction, n_breaks, max_breaks) for t in (False, True))
        return sorted({dates for found in both for dates in found}, key=lambda d: (len(d), d))
    fraction = max(min_fraction, SHORTEST / len(y))
    found: Sequence[Dates] = [()]
    if fraction <= 0.5:
        most = max_breaks if n_breaks is None else n_breaks
        found = breaks.select(y, trend=trend, min_fraction=fraction, max_breaks=most).breaks
    if n_breaks is None:
        return found
    if n_breaks >= len(found):
        room = f"at most {len(found) - 1} for {len(y)} points in segments of at least "
        raise checks.refuse("n_breaks", n_breaks, f"{room}{int(fraction * len(y) + 1e-9)}")
    return [found[n_breaks]]


def fit_partitions(
    y: FloatArray, candidates: Sequence[Dates], settings: Mapping[str, Any]
) -> tuple[list[Partition], list[str]]:
    """Fit each candidate's segments with `arma.fit`; with the reasons for any that cannot be."""

    @cache
    def part(start: int, stop: int) -> arma.ARMAFit:
        try:
            return arma.fit(y[start:stop], **settings)
        except DataError as error:
            raise DataError(f"In positions {start + 1} to {stop}, {error}") from None

    partitions, problems = [], []
    for dates in candidates:
        try:
            parts = tuple(part(*span) for span in pairwise((0, *dates, len(y))))
        except DataError as error:
            problems.append(str(error))
            continue
        bic = sum(fit.bic for fit in parts) + 2 * len(dates) * math.log(len(y))
        partitions.append(Partition(dates, parts, bic))
    if not partitions:
        raise DataError(problems[0])
    return partitions, list(dict.fromkeys(problems))
