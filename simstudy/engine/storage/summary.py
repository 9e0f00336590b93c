"""All that knows the summary's columns: its parts, and `summary.parquet` made from them."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.engine.storage import atomic, parquet
from simstudy.engine.storage.index import SUMMARIES, Index
from simstudy.engine.storage.manifest import SUMMARY, edit_manifest
from simstudy.engine.study.design import Cell
from simstudy.engine.study.run_spec import RunSpec
from simstudy.engine.study.values import as_column
from simstudy.measures.cell import COLUMNS, COUNTS, Scoring, summarize_cell
from simstudy.measures.replicates import Replicates

_CELLS_PER_PART = 200
_MOST_REASONS = 20
_TEXT = ("cell", "estimator", "parameter", "failures", "warnings")


class CellSummary(NamedTuple):
    """A cell's summary rows, from its first `size` replicates."""

    cell: str
    size: int
    columns: Mapping[str, Any]


def scoring_key(scoring: Scoring) -> Any:
    """JSON that is equal for two scorings if a summary made under one serves the other."""
    return list(scoring)


def part_schema(scoring: Scoring) -> pa.Schema:
    """The columns of a summary part: those of the summary, without the factors."""
    return pa.schema(
        (name, pa.string() if name in _TEXT else pa.int64() if name in COUNTS else pa.float64())
        for name in ("cell", *COLUMNS)
    )


def open_index(folder: Path, spec: RunSpec) -> Index:
    """The folder's parts, with those summaries that serve this run."""
    return Index(folder, scoring_key(spec.scoring), part_schema(spec.scoring))


def summarise(cell: Cell, results: Mapping[str, Replicates], scoring: Scoring) -> CellSummary:
    """A cell's rows, from each estimator's first so many replicates."""
    size = len(next(iter(results.values())))
    return CellSummary(cell.id, size, summarize_cell(results, scoring))


def encode_summaries(summaries: Sequence[CellSummary], scoring: Scoring) -> parquet.Part:
    """Footer entries are [cell, estimator, replicates, rows], in the order of the rows."""
    entries = [
        (summary.cell, estimator, summary.size, len(list(rows)))
        for summary in summaries
        for estimator, rows in groupby(summary.columns["estimator"])
    ]
    columns: dict[str, Any] = {"cell": [cell for cell, _, _, rows in entries for _ in range(rows)]}
    for name in COLUMNS:
        pieces = [summary.columns[name] for summary in summaries]
        listed = isinstance(pieces[0], list)
        columns[name] = [x for piece in pieces for x in piece] if listed else np.concatenate(pieces)
    footer = {"summaries": entries, "scoring": scoring_key(scoring)}
    return parquet.Part(
        parquet.to_bytes(pa.table(columns, schema=part_schema(scoring)), footer), footer
    )


def to_summarise(spec: RunSpec, index: Index, cell: Cell, size: int) -> list[str]:
    """The estimators with no summary yet, and with them the reference that they are paired with."""
    lacking = index.unsummarised(cell.id, spec.estimators, size)
    needed = {*lacking, spec.scoring.reference} if lacking else set()
    return [name for name in spec.estimators if name in needed]


def summarise_stored(
    spec: RunSpec, index: Index, cells: Sequence[Cell], sizes: dict[str, int]
) -> None:
    """Summarise each of these cells that has its replicates but no summary yet."""
    waiting: list[CellSummary] = []
    for position, cell in enumerate(cells, start=1):
        size = sizes[cell.id]
        if names := to_summarise(spec, index, cell, size):
            results = {name: index.replicates(cell.id, name, size) for name in names}
            waiting.append(summarise(cell, results, spec.scoring))
        if waiting and (len(waiting) == _CELLS_PER_PART or position == len(cells)):
            index.add(SUMMARIES, encode_summaries(waiting, spec.scoring))
            waiting = []


def write_summary(spec: RunSpec, index: Index, sizes: dict[str, int], imprecise: int) -> None:
    """Write the whole summary in the design's order, and mark the run complete.

    `imprecise` is the number of cells that missed the precision target.
    """
    names = dict.fromkeys(name for cell in spec.cells for name in cell.factors)
    factors = {
        name: pa.array(as_column([cell.factors.get(name) for cell in spec.cells])) for name in names
    }
    fields = list(part_schema(spec.scoring))
    schema = pa.schema([fields[0], *((k, v.type) for k, v in factors.items()), *fields[1:]])
    tally: dict[str, Counter[tuple[str, str]]] = {"failures": Counter(), "warnings": Counter()}
    pairs = ((cell.id, sizes[cell.id]) for cell in spec.cells)
    with (
        atomic.writing(index.folder / SUMMARY) as file,
        pq.ParquetWriter(file, schema, **parquet.write_options(schema)) as writer,
    ):
        first = 0
        for counts, rows in index.summaries(pairs, spec.estimators):
            owner = np.repeat(np.arange(first, first + len(counts)), counts)
            first += len(counts)
            columns = [rows["cell"], *(v.take(owner) for v in factors.values()), *rows.columns[1:]]
            writer.write_table(pa.table(columns, schema=schema).combine_chunks())
            _tally(rows, tally)
    with edit_manifest(index.folder) as manifest:
        manifest["complete"] = True
        manifest["replicates"] = sum(sizes.values())
        failed = tally["failures"].total() == manifest["replicates"] * len(spec.estimators)
        manifest["only_failures"] = failed and manifest.get("only_failures") is not False
        manifest["cells_above_target"] = imprecise
        for kind, counter in tally.items():
            manifest[kind] = _by_estimator(counter)
    index.finish()


def _tally(rows: pa.Table, tally: dict[str, Counter[tuple[str, str]]]) -> None:
    troubled = rows.filter((rows["n_failed"].to_numpy() + rows["n_warned"].to_numpy()) > 0)
    entries = troubled.select(["cell", "estimator", *tally]).to_pylist()
    for entry in {(e["cell"], e["estimator"]): e for e in entries}.values():
        for kind, counter in tally.items():
            for reason, count in json.loads(entry[kind]).items():
                counter[entry["estimator"], reason] += count


def _by_estimator(counter: Counter[tuple[str, str]]) -> dict[str, Any]:
    grouped: dict[str, Counter[str]] = {}
    for (estimator, reason), count in counter.most_common():
        own = grouped.setdefault(estimator, Counter())
        own[reason if len(own) < _MOST_REASONS else "other reasons"] += count
    return grouped
