"""The precision loop: raising each cell's replicate count until its target is met."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from simstudy.engine.storage.index import Index
from simstudy.engine.study.design import Cell
from simstudy.engine.study.run_spec import RunSpec


def _each_cell(
    spec: RunSpec, index: Index, cells: Sequence[Cell], sizes: dict[str, int]
) -> Iterator[tuple[Cell, pa.Table]]:
    remaining = iter(cells)
    pairs = [(cell.id, sizes[cell.id]) for cell in cells]
    for counts, table in index.summaries(pairs, spec.estimators):
        for count, end in zip(counts, np.cumsum(counts), strict=True):
            yield next(remaining), table.slice(end - count, count)


def raise_sizes(spec: RunSpec, index: Index, cells: Sequence[Cell], sizes: dict[str, int]) -> bool:
    """Raise `sizes` as far as the stored summaries show a need to. True if any rose."""
    target, rose = spec.target, False
    while target is not None and cells:
        known = [c for c in cells if not index.unsummarised(c.id, spec.estimators, sizes[c.id])]
        cells = []
        for cell, rows in _each_cell(spec, index, known, sizes):
            size = target.next_size(rows, sizes[cell.id], spec.replicates)
            if size > sizes[cell.id]:
                sizes[cell.id], rose = size, True
                cells.append(cell)
    return rose


def count_imprecise(spec: RunSpec, index: Index, sizes: dict[str, int]) -> int:
    """The cells that did not reach the target, which is refused if it applies to none."""
    if (target := spec.target) is None:
        return 0
    worst, usable = [], None
    for _, rows in _each_cell(spec, index, spec.cells, sizes):
        worst.append(target.worst(rows))
        usable = rows if rows["n_ok"].to_numpy().max() > 1 else usable
    if usable is not None and all(map(math.isnan, worst)):
        raise target.inapplicable(usable)
    return sum(not value <= target.mcse for value in worst)
