"""A run's part files: what they hold, reading them, and adding to them."""

import json
import shutil
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.engine.storage import atomic, parquet
from simstudy.engine.storage.manifest import SUMMARY
from simstudy.errors import RunError
from simstudy.measures.replicates import Replicates, join

REPLICATES = Path("replicates")
#: With keep=summary, replicates wait here until their cell is complete.
PENDING = Path("parts", "pending")
SUMMARIES = Path("parts", "summaries")
# Sorts before the parts, since readers take a data set's columns from its first file.
_ALL_COLUMNS = "0-columns.parquet"


class DamagedPart(RunError):
    """A part's footer was sound, but its data are not."""


class _Span(NamedTuple):
    start: int
    stop: int
    path: Path
    row: int
    layout: list[str]


class _Rows(NamedTuple):
    path: Path
    row: int
    length: int


class Index:
    """The parts in a folder when it was opened, and those added since."""

    def __init__(self, folder: Path, scoring_keys: list[Any], summary_schema: pa.Schema) -> None:
        self.folder = folder
        self._scoring_keys = json.loads(json.dumps(scoring_keys))
        self._summary_schema = summary_schema
        self.damaged: list[Path] = []
        self._spans: dict[tuple[str, str], list[_Span]] = defaultdict(list)
        self._summaries: dict[tuple[str, str, int], _Rows] = {}
        self._table = lru_cache(maxsize=2)(self._read)
        for place in (REPLICATES, PENDING, SUMMARIES):
            for path in sorted((folder / place).glob("part-*.parquet")):
                try:
                    with path.open("rb") as file:
                        footer = json.loads(pq.read_metadata(file).metadata[parquet.FOOTER_KEY])
                except FileNotFoundError:
                    continue
                except PermissionError as error:
                    raise RunError(f"Cannot read {path}: {error.strerror}.") from error
                except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
                    self.damaged.append(path)
                else:
                    self._register(path, footer)

    def add(self, place: Path, part: parquet.Part) -> None:
        """Write a finished part."""
        path = self.folder / place / f"part-{uuid.uuid4().hex[:20]}.parquet"
        atomic.write(path, part.content)
        self._register(path, json.loads(json.dumps(part.footer)))

    def _register(self, path: Path, footer: dict[str, Any]) -> None:
        row = 0
        for cell, estimator, start, stop, layout in footer.get("blocks", ()):
            span = _Span(start, stop, path, row, footer["layouts"][layout])
            self._spans[cell, estimator].append(span)
            row += stop - start
        if "summaries" in footer and footer["scoring"] in self._scoring_keys:
            for cell, estimator, size, length in footer["summaries"]:
                self._summaries[cell, estimator, size] = _Rows(path, row, length)
                row += length

    def gaps(self, cell: str, estimator: str, start: int, stop: int) -> list[tuple[int, int]]:
        """The ranges between `start` and `stop` that have no stored replicates."""
        found = []
        for span in sorted(self._spans.get((cell, estimator), ())):
            if start < min(span.start, stop):
                found.append((start, min(span.start, stop)))
            start = max(start, span.stop)
        return [*found, (start, stop)] if start < stop else found

    def unsummarised(self, cell: str, estimators: Iterable[str], size: int) -> list[str]:
        """The estimators that have no summary of the cell's first `size` replicates."""
        return [name for name in estimators if (cell, name, size) not in self._summaries]

    def replicates(self, cell: str, estimator: str, size: int) -> Replicates:
        """The first `size` replicates, which must all be stored."""
        pieces, position = [], 0
        for span in sorted(self._spans[cell, estimator]):
            stop = min(span.stop, size)
            if span.start <= position < stop:
                rows = self._table(span.path).slice(
                    span.row + position - span.start, stop - position
                )
                pieces.append(parquet.decode_replicates(rows, position, span.layout))
                position = stop
        if position != size:
            raise RunError(f"Replicate {position} of {estimator} in cell {cell} is not stored.")
        return join(pieces)

    def summaries(
        self, sizes: Iterable[tuple[str, int]], estimators: Sequence[str], most_rows: int = 50_000
    ) -> Iterator[tuple[list[int], pa.Table]]:
        """The rows of these (cell, size) pairs in order, in tables with each cell's row count."""
        wanted: list[_Rows] = []
        counts: list[int] = []
        total = 0
        for cell, size in sizes:
            own = [self._summaries[cell, name, size] for name in estimators]
            wanted += own
            counts.append(sum(rows.length for rows in own))
            total += counts[-1]
            if total >= most_rows:
                yield counts, self._gather(wanted)
                wanted, counts, total = [], [], 0
        if wanted:
            yield counts, self._gather(wanted)

    def _gather(self, wanted: list[_Rows]) -> pa.Table:
        """Read each file once, then put the rows in the order asked for."""
        sources: dict[Path, list[int]] = defaultdict(list)
        places: dict[Path, list[int]] = defaultdict(list)
        place = 0
        for path, row, length in wanted:
            sources[path] += range(row, row + length)
            places[path] += range(place, place + length)
            place += length
        table = pa.concat_tables(
            _conform(self._table(path).take(rows), self._summary_schema)
            for path, rows in sources.items()
        )
        return table.take(np.argsort(np.concatenate(list(places.values()))))

    def _read(self, path: Path) -> pa.Table:
        content = pa.py_buffer(path.read_bytes())
        try:
            source = pq.ParquetFile(content, page_checksum_verification=True)
            return source.read(use_threads=False).replace_schema_metadata()
        except (OSError, pa.ArrowInvalid) as error:
            with atomic.explained(path):
                path.unlink()
            raise DamagedPart(
                f"{path} was damaged and has been removed. Run the study again to redo it."
            ) from error

    def discard_damaged(self) -> None:
        """Remove the parts that cannot be read; their work then counts as missing."""
        for path in self.damaged:
            with atomic.explained(path):
                path.unlink(missing_ok=True)

    def finish(self) -> None:
        """Once the summary is written: drop waiting replicates, and name all kept columns."""
        shutil.rmtree(self.folder / PENDING, ignore_errors=True)
        kept = self.folder / REPLICATES
        layouts = {
            tuple(span.layout): None
            for spans in self._spans.values()
            for span in spans
            if span.path.parent == kept
        }
        if len(layouts) > 1:
            names = dict.fromkeys(name for layout in sorted(layouts) for name in layout)
            empty = parquet.replicate_schema(list(names)).empty_table()
            atomic.write(kept / _ALL_COLUMNS, parquet.to_bytes(empty))


def _conform(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table with exactly these columns; those that an older part lacks are empty."""
    present = set(table.column_names)
    columns = [
        table[field.name] if field.name in present else pa.nulls(len(table), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def clear(folder: Path) -> None:
    """Remove every part. Only for the sole user of the folder."""
    for place in (REPLICATES, PENDING, SUMMARIES):
        shutil.rmtree(folder / place, ignore_errors=True)
    (folder / SUMMARY).unlink(missing_ok=True)


def tidy(folder: Path, keep: str) -> None:
    """Clear what killed runs left behind. Only for the sole user of the folder."""
    with atomic.explained(folder):
        for place in (Path(), Path("parts"), REPLICATES, PENDING, SUMMARIES):
            for path in (folder / place).glob(atomic.TEMPORARY + "*"):
                path.unlink()
        if keep == "replicates":
            for path in (folder / PENDING).glob("part-*.parquet"):
                (folder / REPLICATES).mkdir(exist_ok=True)
                path.rename(folder / REPLICATES / path.name)
