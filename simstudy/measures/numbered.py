"""Parameters whose names end in the numbers of regimes or segments, and moving their columns."""

import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.measures.labels import MAX_LABELS
from simstudy.protocols import LOWER, SE, UPPER, FloatArray, IntArray

Mask = NDArray[np.bool_]

#: The coefficient of a lag, which is zero in a model that leaves the lag out.
LAG = re.compile(r"(phi|theta)\d+")
_ONE = re.compile(r"(.+)_(\d+)")
_TWO = re.compile(r"(.+)_(\d+)_(\d+)")
_ENDINGS = ("", SE, LOWER, UPPER)


class Numbered(NamedTuple):
    """``p_0_1`` has the stem ``p`` and the numbers (0, 1). ``mean1`` of a `vector` has (0,)."""

    stem: str
    numbers: tuple[int, ...]
    vector: bool = False

    def name(self, numbers: Iterable[int]) -> str:
        """The name of the same parameter in other regimes."""
        if self.vector:
            return self.stem + "".join(str(number + 1) for number in numbers)
        return self.stem + "".join(f"_{number}" for number in numbers)


def is_among(stem: str, patterns: Iterable[str]) -> bool:
    """Whether one of the names, in which ``*`` is any text, is `stem`."""
    return any(stem == pattern or fnmatchcase(stem, pattern) for pattern in patterns)


@lru_cache(maxsize=1024)
def stems_of(truths: tuple[str, ...]) -> tuple[str, ...]:
    """The stems of the names that end in one number or two."""
    endings = (_TWO.fullmatch(name) or _ONE.fullmatch(name) for name in truths)
    return tuple(dict.fromkeys(found[1] for found in endings if found))


@lru_cache(maxsize=1024)
def numbered(
    names: tuple[str, ...], stems: tuple[str, ...], truths: tuple[str, ...]
) -> dict[str, Numbered]:
    """Those of the `names` that are one of the `stems` with numbers."""
    vectors = [stem for stem in stems if f"{stem}1" in truths]
    parsed = ((name, _parse(name, stems, vectors)) for name in names)
    return {name: each for name, each in parsed if each and max(each.numbers) < MAX_LABELS}


def _parse(name: str, stems: tuple[str, ...], vectors: list[str]) -> Numbered | None:
    one, two = _ONE.fullmatch(name), _TWO.fullmatch(name)
    if one and two and one[1] not in stems and is_among(two[1], stems):
        return Numbered(two[1], (int(two[2]), int(two[3])))
    if one and is_among(one[1], stems):
        return Numbered(one[1], (int(one[2]),))
    for stem in vectors:
        position = name.removeprefix(stem)
        if name.startswith(stem) and position.isdecimal() and int(position) > 0:
            return Numbered(stem, (int(position) - 1,), vector=True)
    return None


def count_present(
    names: Mapping[str, Numbered], values: Mapping[str, FloatArray], size: int
) -> IntArray:
    """(size,) how many regimes or segments each replicate has values for."""
    count = np.zeros(size, dtype=np.intp)
    for name, each in names.items():
        count = np.maximum(count, np.where(np.isnan(values[name]), 0, max(each.numbers) + 1))
    return count


def surplus_in_order(order: IntArray, count: IntArray) -> IntArray:
    """`order` (R, K), with those that pair with none of the `count` true ones left in sequence."""
    surplus = order >= count[:, None]
    return np.where(surplus, count[:, None] + surplus.cumsum(axis=1) - 1, order)


def rows_by_value(keys: IntArray, rows: IntArray) -> list[tuple[list[int], IntArray]]:
    """Each distinct row of `keys`, with those of `rows` that have it."""
    if (keys == keys[:1]).all():
        return [(keys[0].tolist(), rows)] if len(rows) else []
    distinct = np.unique(keys, axis=0)
    return [(key.tolist(), rows[(keys == key).all(axis=1)]) for key in distinct]


class Renaming:
    """Moves estimates to other names, in some replicates, with their standard errors and limits.

    The `names` are emptied in `rows` at once, so that what is not moved there is dropped.
    """

    def __init__(self, columns: dict[str, FloatArray], names: Iterable[str], rows: IntArray):
        self._columns, self._before = columns, dict(columns)
        for column in (name + ending for name in names for ending in _ENDINGS):
            if column in columns:
                columns[column] = columns[column].copy()
                columns[column][rows] = np.nan

    def move(self, source: str, target: str, rows: IntArray, negate: bool = False) -> None:
        """In these `rows`, put what `source` held, or its negative, under the name `target`."""
        for ending in _ENDINGS:
            if source + ending in self._before:
                values = self._before[source + ending][rows]
                new_ending = ending
                if negate and ending != SE:
                    values, new_ending = -values, {LOWER: UPPER, UPPER: LOWER}.get(ending, ending)
                self.column(target + new_ending)[rows] = values

    def column(self, name: str) -> FloatArray:
        """The column of this name, which is made if there is none."""
        if name not in self._columns:
            self._columns[name] = np.full(len(next(iter(self._before.values()))), np.nan)
        return self._columns[name]
