"""Ranges of stored replicates, and reading many of them with one visit to each part."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simstudy.engine.storage import arrays, parquet, parts
from simstudy.measures.replicates import Replicates, join
from simstudy.protocols import FloatArray


@dataclass(frozen=True, eq=False)
class Layout:
    """What the replicates of a block have in common. An index holds each layout once."""

    columns: list[str]
    matched: dict[str, str]
    notices: dict[str, str]


class Span(NamedTuple):
    """Replicates `start` to `stop - 1` of one cell and estimator, from `row` of a part."""

    start: int
    stop: int
    part: parts.PartFile
    row: int
    layout: Layout

    def cut(self, start: int, stop: int) -> "Span":
        """A range within this one."""
        return Span(start, stop, self.part, self.row + start - self.start, self.layout)

    def without(self, numbers: Iterable[int]) -> Iterator["Span"]:
        """The ranges that are left when these replicates, in ascending order, are taken out."""
        start = self.start
        for hole in (*numbers, self.stop):
            if start < hole:
                yield self.cut(start, hole)
            start = hole + 1


def read_spans(chains: Sequence[Sequence[Span]]) -> list[Replicates]:
    """The replicates of each chain of consecutive spans."""
    targets = [_Target(chain) for chain in chains]
    by_part: dict[Path, list[tuple[_Target, Span]]] = defaultdict(list)
    for target, chain in zip(targets, chains, strict=True):
        for span in chain:
            by_part[span.part.path].append((target, span))
    for path, wanted in by_part.items():
        source = _Source(parts.read_table(path))
        for target, span in wanted:
            target.fill(span, source)
    return [target.replicates for target in targets]


def failed_rows(table: pa.Table) -> dict[int, str]:
    """The reason of each failure in a part, by row."""
    import pyarrow.compute as pc

    ok = arrays.texts([parquet.OK])[0]
    return _texts_where(table["status"], pc.not_equal(table["status"], ok))


def _texts_where(texts: pa.ChunkedArray, chosen: pa.ChunkedArray) -> dict[int, str]:
    rows = np.flatnonzero(chosen.to_numpy())
    if not len(rows):
        return {}
    return dict(zip(rows.tolist(), texts.take(arrays.numbers(rows)).to_pylist(), strict=True))


class _Source:
    """One part, decoded."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table
        self._matrices: dict[Layout, FloatArray] = {}
        self.failures = list(failed_rows(table).items())
        self.warnings = list(_texts_where(table["warning"], table["warning"].is_valid()).items())

    def matrix(self, layout: Layout) -> FloatArray:
        """All rows of the layout's columns, as (columns, rows)."""
        if layout not in self._matrices:
            matrix = self._matrices[layout] = np.empty((len(layout.columns), len(self._table)))
            for values, name in zip(matrix, layout.columns, strict=True):
                values[:] = self._table[name].to_numpy()
        return self._matrices[layout]


class _Target:
    """A chain's replicates as they are filled in, with columns in the order that `join` gives."""

    def __init__(self, chain: Sequence[Span]) -> None:
        layouts = dict.fromkeys(span.layout for span in chain)
        names = list(dict.fromkeys(name for layout in layouts for name in layout.columns))
        start, stop = chain[0].start, chain[-1].stop
        self._matrix = np.full((len(names), stop - start), np.nan)
        self._places = {
            each: slice(None) if each.columns == names else [names.index(n) for n in each.columns]
            for each in layouts
        }
        texts = join([Replicates(0, 0, matched=e.matched, notices=e.notices) for e in layouts])
        self.replicates = Replicates(
            start,
            stop,
            dict(zip(names, self._matrix, strict=True)),
            matched=dict(texts.matched),
            notices=dict(texts.notices),
        )

    def fill(self, span: Span, source: _Source) -> None:
        start, stop, _, row, layout = span
        first, count = start - self.replicates.start, stop - start
        values = source.matrix(layout)[:, row : row + count]
        self._matrix[self._places[layout], first : first + count] = values
        for reasons, stored in (
            (self.replicates.failures, source.failures),
            (self.replicates.warnings, source.warnings),
        ):
            if stored:
                own = stored[bisect_left(stored, (row,)) : bisect_left(stored, (row + count,))]
                reasons.update((start + place - row, text) for place, text in own)
