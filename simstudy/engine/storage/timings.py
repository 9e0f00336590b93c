"""`timings.parquet`: the processor time of each estimator in each cell."""

import json
from collections import defaultdict
from collections.abc import Mapping

import pyarrow as pa

from simstudy.engine.storage import arrays, atomic, parquet, parts
from simstudy.engine.storage.index import Index
from simstudy.engine.study.run_spec import RunSpec

_SCHEMA = pa.schema(
    [
        ("cell", pa.string()),
        ("estimator", pa.string()),
        ("replicates", pa.int64()),
        ("cpu_seconds", pa.float64()),
    ]
)


def seconds_per_replicate(index: Index) -> dict[tuple[str, str], float]:
    """By (cell, estimator), how long one replicate took, with its data."""
    return {
        key: sum(wall for *_, wall in entries) / sum(stop - start for start, stop, *_ in entries)
        for key, entries in _by_block(index).items()
    }


def write_timings(spec: RunSpec, index: Index, sizes: Mapping[str, int]) -> None:
    """Write the time of the summary's replicates, counting each once. Format 1 timed none."""
    stored = _by_block(index)
    cells, names, counts, times = [], [], [], []
    for cell in spec.cells:
        for name in spec.estimators:
            position, count, seconds = 0, 0, 0.0
            for start, stop, cpu, _ in sorted(stored.get((cell.id, name), ())):
                new = min(stop, sizes[cell.id]) - max(start, position)
                if new > 0:
                    position, count = stop, count + new
                    seconds += cpu * new / (stop - start)
            if count:
                cells.append(cell.id)
                names.append(name)
                counts.append(count)
                times.append(seconds)
    columns = [
        arrays.texts(cells),
        arrays.texts(names),
        arrays.numbers(counts),
        arrays.numbers(times, float),
    ]
    atomic.write(index.folder / parts.TIMINGS, parquet.to_bytes(pa.table(columns, schema=_SCHEMA)))


def _by_block(index: Index) -> dict[tuple[str, str], list[tuple[int, int, float, float]]]:
    found = defaultdict(list)
    for text in index.timings.values():
        for cell, estimator, start, stop, cpu, wall in json.loads(text):
            found[cell, estimator].append((start, stop, cpu, wall))
    return found
