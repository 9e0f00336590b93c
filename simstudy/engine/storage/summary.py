"""Summary parts: the rows of whole cells, made once and stored under the scoring's key."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from simstudy.engine.storage import arrays, parquet
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.parts import SUMMARIES, PartFile
from simstudy.engine.study.design import Cell
from simstudy.engine.study.run_spec import RunSpec
from simstudy.measures.cell import summarize_pools
from simstudy.measures.replicates import Pool
from simstudy.measures.row_texts import Texts, row_names
from simstudy.measures.scoring import Scoring

ARROW_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
_CELLS_PER_PART = 200
# Cells wait to be summarised together until they hold this many numbers.
_MOST_WAITING = 1_000_000


def scoring_key(scoring: Scoring) -> list[Any]:
    """JSON that is equal for two scorings if a summary made under one serves the other."""
    sources = [each.source for each in scoring.measures.values()]
    return [scoring.reference, scoring.level, scoring.trim, scoring.further_choices(), sources]


def part_schema(scoring: Scoring) -> pa.Schema:
    """The columns of a summary part: those of the summary, without the factors."""
    kinds = {"cell": str, **scoring.columns}
    return pa.schema((name, ARROW_TYPES[kind]) for name, kind in kinds.items())


def open_index(folder: Path, spec: RunSpec, chosen: Sequence[PartFile] | None = None) -> Index:
    """The folder's parts, or the `chosen` ones, with those summaries that serve this run."""
    keys = [scoring_key(spec.scoring)]
    if spec.keep == "summary" and not spec.scoring.further_choices():
        # Format 1's summaries lack some columns, but their replicates are gone.
        keys.append(keys[0][:3])
    return Index(folder, keys, part_schema(spec.scoring), chosen)


class SummaryPart:
    """Collects whole cells' replicates, and makes one part of their summaries."""

    def __init__(self, scoring: Scoring) -> None:
        self.scoring = scoring
        self._entries: list[tuple[str, str, int, int]] = []
        self._waiting: list[Pool] = []
        self._numbers_waiting = 0
        self._summarised: list[dict[str, Any]] = []

    def add(self, cells: Sequence[Cell], pool: Pool) -> None:
        """Take cells: each estimator's first so many replicates, with the reference among them."""
        shapes = []
        for name, replicates in pool.results.items():
            shapes.append((name, len(replicates) // pool.cells, len(row_names(replicates))))
            self._numbers_waiting += len(replicates) * len(replicates.columns)
        self._entries += [(cell.id, *shape) for cell in cells for shape in shapes]
        self._waiting.append(pool)
        if self._numbers_waiting >= _MOST_WAITING:
            self._summarise()

    def _summarise(self) -> None:
        if self._waiting:
            self._summarised.append(summarize_pools(self._waiting, self.scoring))
        self._waiting, self._numbers_waiting = [], 0

    def encode(self) -> parquet.Part | None:
        """The part, or None if no cell was added.

        Its footer's entries are [cell, estimator, replicates, rows], in the order of the rows. A
        measure that no row has is left out: that is half of them, without standard errors.
        """
        if not self._entries:
            return None
        self._summarise()
        ids, _, _, rows = zip(*self._entries, strict=True)
        columns = {"cell": arrays.repeated(arrays.texts(ids), rows)}
        for name, kind in self.scoring.columns.items():
            pieces = [each[name] for each in self._summarised]
            if kind is str:
                columns[name] = pa.concat_arrays(list(map(_spelled_out, pieces)))
            elif kind is not float or not all(np.isnan(piece).all() for piece in pieces):
                columns[name] = arrays.numbers(np.concatenate(pieces), kind)
        footer = {"summaries": self._entries, "scoring": scoring_key(self.scoring)}
        # Parquet reads and writes a column faster if it can have no nulls.
        schema = pa.schema(pa.field(name, each.type, False) for name, each in columns.items())
        return parquet.Part(parquet.to_bytes(pa.table(columns, schema=schema), footer), footer)


def _spelled_out(column: Texts) -> pa.Array:
    return arrays.texts(column.distinct).take(arrays.numbers(column.codes))


def to_summarise(spec: RunSpec, index: Index, cell: Cell, size: int) -> list[str]:
    """The estimators with no summary yet, and with them the reference that they are paired with."""
    lacking = index.unsummarised(cell.id, spec.estimators, size)
    needed = {*lacking, spec.scoring.reference} if lacking else set()
    return [name for name in spec.estimators if name in needed]


def summarise_stored(
    spec: RunSpec, index: Index, cells: Sequence[Cell], sizes: dict[str, int]
) -> None:
    """Summarise each of these cells that has its replicates but no summary yet."""
    lacking = [(cell, to_summarise(spec, index, cell, sizes[cell.id])) for cell in cells]
    lacking = [(cell, names) for cell, names in lacking if names]
    stored = index.each_replicates(
        (cell.id, name, sizes[cell.id]) for cell, names in lacking for name in names
    )
    for first in range(0, len(lacking), _CELLS_PER_PART):
        part = SummaryPart(spec.scoring)
        for cell, names in lacking[first : first + _CELLS_PER_PART]:
            part.add([cell], Pool({name: next(stored) for name in names}))
        encoded = part.encode()
        if encoded is not None:
            index.add(SUMMARIES, encoded)
