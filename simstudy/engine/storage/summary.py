"""From parts to `summary.parquet`, a few cells at a time."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.engine.execution import plan
from simstudy.engine.storage import atomic, parquet
from simstudy.engine.storage.claim import edit_manifest
from simstudy.engine.storage.index import SUMMARIES, Store
from simstudy.engine.storage.manifest import SUMMARY
from simstudy.engine.study.design import Cell
from simstudy.engine.study.run_spec import Request
from simstudy.engine.study.values import as_column
from simstudy.measures.cell import summarize_cell

_CELLS_PER_PART = 200
_MOST_REASONS = 20


def summarise_stored(
    request: Request, store: Store, cells: Sequence[Cell], sizes: dict[str, int]
) -> None:
    """Summarise each of these cells that has its replicates but no summary yet."""
    waiting: list[parquet.CellSummary] = []
    for position, cell in enumerate(cells, start=1):
        size = sizes[cell.id]
        if names := plan.to_summarise(request, store, cell, size):
            results = {name: store.replicates(cell.id, name, size) for name in names}
            waiting.append(
                parquet.CellSummary(cell.id, size, summarize_cell(results, store.scoring))
            )
        if waiting and (len(waiting) == _CELLS_PER_PART or position == len(cells)):
            store.add(SUMMARIES, parquet.encode_summaries(waiting, store.scoring))
            waiting = []


def _each_cell(
    request: Request, store: Store, cells: Sequence[Cell], sizes: dict[str, int]
) -> Iterator[tuple[Cell, pa.Table]]:
    remaining = iter(cells)
    pairs = [(cell.id, sizes[cell.id]) for cell in cells]
    for counts, table in store.summaries(pairs, request.estimators):
        for count, end in zip(counts, np.cumsum(counts), strict=True):
            yield next(remaining), table.slice(end - count, count)


def climb(request: Request, store: Store, cells: Sequence[Cell], sizes: dict[str, int]) -> bool:
    """Raise `sizes` as far as the stored summaries show a need to. True if any rose."""
    target, rose = request.target, False
    while target is not None and cells:
        known = [c for c in cells if not store.unsummarised(c.id, request.estimators, sizes[c.id])]
        cells = []
        for cell, rows in _each_cell(request, store, known, sizes):
            size = target.next_size(rows, sizes[cell.id], request.replicates)
            if size > sizes[cell.id]:
                sizes[cell.id], rose = size, True
                cells.append(cell)
    return rose


def _count_imprecise(request: Request, store: Store, sizes: dict[str, int]) -> int:
    """The cells that did not reach the target, which is refused if it applies to none."""
    if (target := request.target) is None:
        return 0
    worst, usable = [], None
    for _, rows in _each_cell(request, store, request.cells, sizes):
        worst.append(target.worst(rows))
        usable = rows if rows["n_ok"].to_numpy().max() > 1 else usable
    if usable is not None and all(map(math.isnan, worst)):
        raise target.inapplicable(usable)
    return sum(not value <= target.mcse for value in worst)


def write_summary(request: Request, store: Store, sizes: dict[str, int]) -> None:
    """Write the whole summary in the design's order, and mark the run complete."""
    imprecise = _count_imprecise(request, store, sizes)
    names = dict.fromkeys(name for cell in request.cells for name in cell.factors)
    factors = {
        name: pa.array(as_column([cell.factors.get(name) for cell in request.cells]))
        for name in names
    }
    fields = list(parquet.SUMMARY_SCHEMA)
    schema = pa.schema([fields[0], *((k, v.type) for k, v in factors.items()), *fields[1:]])
    tally: dict[str, Counter[tuple[str, str]]] = {"failures": Counter(), "warnings": Counter()}
    pairs = ((cell.id, sizes[cell.id]) for cell in request.cells)
    with (
        atomic.writing(store.folder / SUMMARY) as file,
        pq.ParquetWriter(file, schema, **parquet.write_options(schema)) as writer,
    ):
        first = 0
        for counts, rows in store.summaries(pairs, request.estimators):
            owner = np.repeat(np.arange(first, first + len(counts)), counts)
            first += len(counts)
            columns = [rows["cell"], *(v.take(owner) for v in factors.values()), *rows.columns[1:]]
            writer.write_table(pa.table(columns, schema=schema).combine_chunks())
            _tally(rows, tally)
    with edit_manifest(store.folder) as manifest:
        manifest["complete"] = True
        manifest["replicates"] = sum(sizes.values())
        failed = tally["failures"].total() == manifest["replicates"] * len(request.estimators)
        manifest["only_failures"] = failed and manifest.get("only_failures") is not False
        manifest["cells_above_target"] = imprecise
        for kind, counter in tally.items():
            manifest[kind] = _by_estimator(counter)
    store.finish()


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
