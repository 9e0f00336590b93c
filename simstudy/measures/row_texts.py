"""The summary's columns of text: what a row is of, what went wrong in it, and its shares."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.measures import levels
from simstudy.measures.replicates import Pool, Replicates, join_texts, parameters_among
from simstudy.protocols import LOWER, UPPER, FloatArray, IntArray

#: The parameter of an estimator that gave no estimate in any replicate.
NO_PARAMETER = "(none)"
#: The `failures` or `warnings` of a row that has none.
NO_REASONS = "{}"

_MOST_REASONS = 10
_MOST_SHARES = 50
_LONGEST_REASON = 200
_DECIMAL = re.compile(r"-?\d+\.\d+(e[-+]?\d+)?")


class Texts:
    """A column of text, as each row's position among the distinct texts. Most rows repeat."""

    def __init__(self, size: int, first: str = "") -> None:
        self.codes = np.zeros(size, dtype=np.intp)
        self._code_of = {first: 0}

    @property
    def distinct(self) -> list[str]:
        return list(self._code_of)

    def encode(self, texts: Iterable[str]) -> list[int]:
        """The texts' codes, which are made where they are new."""
        known = self._code_of
        return [known.setdefault(text, len(known)) for text in texts]

    def at(self, rows: IntArray | slice = slice(None)) -> list[str]:
        """The texts of these rows, or of all."""
        return list(map(self.distinct.__getitem__, self.codes[rows].tolist()))


def row_names(replicates: Replicates) -> tuple[str, ...]:
    """The parameter of each row that one estimator's replicates give."""
    return parameters_among(tuple(replicates.columns)) or (NO_PARAMETER,)


def label_rows(columns: Mapping[str, Any], first: int, pool: Pool, level: float) -> None:
    """From row `first` on, fill in the columns that do not need the estimates' values."""
    one_cell: dict[str, list[str]] = defaultdict(list)
    places = []
    for estimator, replicates in pool.results.items():
        names = row_names(replicates)
        places.append((replicates, len(one_cell["parameter"]), len(names)))
        one_cell["parameter"] += names
        one_cell["estimator"] += [estimator] * len(names)
        notices = _notices(replicates, level)
        for column, texts in (("matched", replicates.matched), ("notice", notices)):
            one_cell[column] += [texts.get(x, "") for x in names] if texts else [""] * len(names)

    height = len(one_cell["parameter"])
    for column, values in one_cell.items():
        codes = columns[column].codes[first : first + height * pool.cells]
        codes.reshape(pool.cells, height)[:] = columns[column].encode(values)
    for replicates, offset, length in places:
        for count, listed, reasons in (
            ("n_failed", "failures", replicates.failures),
            ("n_warned", "warnings", replicates.warnings),
        ):
            for cell, own in _by_cell(reasons, replicates, pool).items():
                top = first + cell * height + offset
                rows = slice(top, top + length)
                columns[count][rows] = len(own)
                columns[listed].codes[rows] = columns[listed].encode([count_reasons(own)])


def _by_cell(reasons: Mapping[int, str], whole: Replicates, pool: Pool) -> dict[int, list[str]]:
    size, found = len(whole) // pool.cells, defaultdict(list)
    for number, reason in reasons.items():
        found[(number - whole.start) // size].append(reason)
    return found


def _notices(replicates: Replicates, level: float) -> dict[str, str]:
    notices = {name: levels.spelled_out(text, level) for name, text in replicates.notices.items()}
    for name, text in _lone_limits(tuple(replicates.columns)).items():
        notices[name] = join_texts(notices.get(name, ""), text)
    return notices


@lru_cache(maxsize=1024)
def _lone_limits(layout: tuple[str, ...]) -> dict[str, str]:
    return {
        name: f"{name} has only one limit, which is not used: give the other too, as inf if open."
        for name in parameters_among(layout)
        if (name + LOWER in layout) != (name + UPPER in layout)
    }


def count_reasons(reasons: Iterable[str]) -> str:
    """JSON of reason -> count, commonest first. Messages that differ in a decimal count as one."""
    counts: Counter[str] = Counter()
    for reason, count in Counter(reasons).items():
        counts[_DECIMAL.sub("#", reason)[:_LONGEST_REASON]] += count
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    rest = sum(count for _, count in ranked[_MOST_REASONS:])
    if rest:
        ranked[_MOST_REASONS:] = [("other reasons", rest)]
    return json.dumps(dict(ranked), ensure_ascii=False)


@lru_cache(maxsize=1024)
def with_reason(counted: str, reason: str, count: int) -> str:
    """A text of `count_reasons` with one more entry."""
    return json.dumps(json.loads(counted) | {reason: count}, ensure_ascii=False)


def value_shares(whole_numbers: FloatArray) -> list[str]:
    """For each row, JSON of value -> share, or "" if it has too many values. NaN does not count."""
    ordered = np.sort(whole_numbers, axis=1)
    starts_run = np.ones(ordered.shape, dtype=bool)
    starts_run[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    # A run of equal values ends where the next begins. Each NaN is a run, and is then dropped.
    starts = np.flatnonzero(starts_run)
    counts = np.diff(starts, append=ordered.size)
    values, rows = ordered.ravel()[starts], starts // ordered.shape[1]
    present = ~np.isnan(values)
    runs = np.bincount(rows[present], minlength=len(ordered))
    kept = present & (runs <= _MOST_SHARES)[rows]
    shares = counts[kept] / (~np.isnan(ordered)).sum(axis=1)[rows[kept]]
    entries = list(map(_share_entry, values[kept].tolist(), shares.tolist()))
    ends = np.bincount(rows[kept], minlength=len(ordered)).cumsum().tolist()
    return [
        "{" + ", ".join(entries[start:end]) + "}" if start < end else ""
        for start, end in zip([0, *ends], ends, strict=False)
    ]


@lru_cache(maxsize=4096)
def _share_entry(value: float, share: float) -> str:
    return f'"{int(value)}": {share!r}'
