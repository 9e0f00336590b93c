"""What a run's parts hold: finding work that is stored, reading it, and adding to it."""

import json
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from simstudy.engine.storage import arrays, atomic, parquet, parts
from simstudy.engine.storage.blocks import Blocks, Key
from simstudy.engine.storage.parts import PENDING, REPLICATES, SAMPLES, PartFile
from simstudy.engine.storage.spans import Span, read_spans
from simstudy.errors import RunError
from simstudy.measures.replicates import Replicates
from simstudy.protocols import IntArray

# Sorts before the parts, since readers take a data set's columns from its first file.
_ALL_COLUMNS = "0-columns.parquet"
# So many numbers (128 MB) are read ahead, since each shard's part has a slice of every cell.
_MOST_READ_AHEAD = 16_000_000
_by_start = itemgetter(0, 1)


class SummaryRows(NamedTuple):
    """Where one estimator's summary of one cell is."""

    part: PartFile
    row: int
    length: int


class Index:
    """The parts in a folder when it was opened, and those added since.

    Attributes
    ----------
    summary_rows : by (cell, estimator, replicates), the summaries under one of the scoring keys.
    timings : by part, its timings as JSON.
    damaged : parts that cannot be read; their work counts as missing.
    origin, share : what the names of added parts say of their maker.
    """

    def __init__(
        self,
        folder: Path,
        scoring_keys: list[Any],
        summary_schema: pa.Schema,
        chosen: Iterable[PartFile] | None = None,
    ) -> None:
        self.folder = folder
        self.summary_rows: dict[tuple[str, str, int], SummaryRows] = {}
        self.timings: dict[PartFile, bytes] = {}
        self.damaged: list[Path] = []
        self.origin, self.share = "", parts.WHOLE
        self._scoring_keys = json.loads(json.dumps(scoring_keys))
        self._summary_schema = summary_schema
        self._replicates, self._samples = Blocks(), Blocks()
        self._summarised: set[tuple[str, str, str]] = set()
        self._table = lru_cache(maxsize=2)(parts.read_table)
        for part in parts.listed(folder) if chosen is None else chosen:
            try:
                with suppress(FileNotFoundError):
                    self._register(part, *parts.read_footer(part.path))
            except parts.DamagedPart:
                self.damaged.append(part.path)

    def add(self, place: Path, encoded: parquet.Part) -> None:
        """Write a finished part."""
        part = PartFile.new(self.folder, place, self.origin, self.share)
        atomic.write(part.path, encoded.content)
        self._register(part, encoded.footer, encoded.timings)

    def serves(self, footer: dict[str, Any]) -> bool:
        """Whether a summary part was made under this run's scoring."""
        return json.loads(json.dumps(footer["scoring"])) in self._scoring_keys

    def _register(self, part: PartFile, footer: dict[str, Any], timings: bytes) -> None:
        self.timings[part] = timings
        if "blocks" in footer:
            (self._samples if part.place == SAMPLES else self._replicates).add(part, footer)
        elif self.serves(footer):
            row = 0
            for cell, estimator, size, length in footer["summaries"]:
                self.summary_rows[cell, estimator, size] = SummaryRows(part, row, length)
                self._summarised.add((estimator, part.origin, cell))
                row += length

    @property
    def spans(self) -> dict[Key, list[Span]]:
        """By cell and estimator, the stored replicates."""
        return self._replicates.spans

    @property
    def samples(self) -> dict[Key, list[Span]]:
        """Likewise those that are kept only as evidence."""
        return self._samples.spans

    def holders(self) -> dict[str, dict[str, set[str]]]:
        """By estimator and origin, the cells in which it has results that this run could use."""
        found: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for (cell, estimator), spans in self.spans.items():
            for origin in {span.part.origin for span in spans}:
                found[estimator][origin].add(cell)
        for estimator, origin, cell in self._summarised:
            found[estimator][origin].add(cell)
        return found

    def gaps(self, cell: str, estimator: str, start: int, stop: int) -> list[tuple[int, int]]:
        """The ranges between `start` and `stop` that have no stored replicates."""
        found = []
        for low, high in self._replicates.covered.get((cell, estimator), ()):
            if start < low and start < stop:
                found.append((start, min(low, stop)))
            if start < high:
                start = high
        return [*found, (start, stop)] if start < stop else found

    def unsummarised(self, cell: str, estimators: Iterable[str], size: int) -> list[str]:
        """The estimators that have no summary of the cell's first `size` replicates."""
        return [name for name in estimators if (cell, name, size) not in self.summary_rows]

    def replicates(self, cell: str, estimator: str, size: int) -> Replicates:
        """The first `size` replicates, which must all be stored."""
        return read_spans([self._chain(cell, estimator, size)])[0]

    def each_replicates(self, wanted: Iterable[tuple[str, str, int]]) -> Iterator[Replicates]:
        """`replicates` of each (cell, estimator, size) in turn, with far fewer reads."""
        chains: list[list[Span]] = []
        numbers = 0
        for cell, estimator, size in wanted:
            chains.append(self._chain(cell, estimator, size))
            numbers += size * (1 + len(chains[-1][0].layout.columns))
            if numbers >= _MOST_READ_AHEAD:
                yield from read_spans(chains)
                chains, numbers = [], 0
        yield from read_spans(chains)

    def _chain(self, cell: str, estimator: str, size: int) -> list[Span]:
        chain, position = [], 0
        for span in sorted(self.spans.get((cell, estimator), ()), key=_by_start):
            stop = min(span.stop, size)
            if span.start <= position < stop:
                whole = (span.start, span.stop) == (position, stop)
                chain.append(span if whole else span.cut(position, stop))
                position = stop
        if position != size:
            raise RunError(f"Replicate {position} of {estimator} in cell {cell} is not stored.")
        return chain

    def duplicates(self) -> Iterator[tuple[str, str, Span, Span]]:
        """Replicates that are stored twice: the cell, the estimator, the copy in use, the other."""
        for (cell, estimator), spans in self.spans.items():
            used, *later = sorted(spans, key=_by_start)
            for span in later:
                if span.start < used.stop:
                    stop = min(span.stop, used.stop)
                    yield cell, estimator, used.cut(span.start, stop), span.cut(span.start, stop)
                if span.stop > used.stop:
                    used = span

    def summaries(
        self, sizes: Iterable[tuple[str, int]], estimators: Sequence[str], most_rows: int = 50_000
    ) -> Iterator[tuple[list[int], pa.Table]]:
        """The rows of these (cell, size) pairs in order, in tables with each cell's row count."""
        wanted: list[SummaryRows] = []
        counts: list[int] = []
        total = 0
        for cell, size in sizes:
            own = [self.summary_rows[cell, name, size] for name in estimators]
            wanted += own
            counts.append(sum(rows.length for rows in own))
            total += counts[-1]
            if total >= most_rows:
                yield counts, self.gather(wanted)
                wanted, counts, total = [], [], 0
        if wanted:
            yield counts, self.gather(wanted)

    def gather(self, wanted: list[SummaryRows]) -> pa.Table:
        """Read each file once, then put the rows in the order asked for."""
        files, starts, lengths = zip(*wanted, strict=True)
        paths = dict.fromkeys(part.path for part in dict.fromkeys(files))
        numbers = {path: number for number, path in enumerate(paths)}
        # For each row that is wanted, its file and its place in that.
        sources = np.repeat([numbers[part.path] for part in files], lengths)
        ends = np.cumsum(lengths)
        rows = np.arange(ends[-1]) + np.repeat(starts - (ends - lengths), lengths)
        tables = [_take(self._table(path), rows[sources == n]) for path, n in numbers.items()]
        # Columns that no part has are added last, so that they need not be moved.
        present = {name for table in tables for name in table.column_names}
        schema = pa.schema(field for field in self._summary_schema if field.name in present)
        joined = pa.concat_tables(_conform(table, schema) for table in tables)
        places = np.empty_like(rows)
        places[np.argsort(sources, kind="stable")] = np.arange(len(rows))
        return _conform(_take(joined, places), self._summary_schema)

    def finish(self) -> None:
        """Once the summary is written: drop waiting replicates, and name all kept columns."""
        shutil.rmtree(self.folder / PENDING, ignore_errors=True)
        parts.remove_unfinished(self.folder)
        columns = sorted({tuple(layout.columns) for layout in self._replicates.layouts})
        path = self.folder / REPLICATES / _ALL_COLUMNS
        if len(columns) > 1 and path.parent.exists():
            names = dict.fromkeys(name for own in columns for name in own)
            empty = pa.Table.from_batches([], parquet.replicate_schema(list(names)))
            atomic.write(path, parquet.to_bytes(empty))
        else:
            path.unlink(missing_ok=True)


def _take(table: pa.Table, rows: IntArray) -> pa.Table:
    """These rows of the table; without a copy if they are consecutive."""
    if (np.diff(rows) == 1).all():
        return table.slice(int(rows[0]), len(rows))
    return table.take(arrays.numbers(rows))


def _conform(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table with exactly these columns. One that it lacks is NaN, or null if not of floats."""
    present, no_values = set(table.column_names), arrays.numbers(np.full(len(table), np.nan), float)

    def absent(kind: pa.DataType) -> pa.Array:
        return no_values if kind == no_values.type else pa.nulls(len(table), kind)

    columns = [table[each.name] if each.name in present else absent(each.type) for each in schema]
    return pa.table(columns, schema=schema)
