"""Encoding part files. Each says in its Parquet footer which work it holds."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.engine.storage import arrays
from simstudy.measures.replicates import TRUTH, Replicates

FOOTER_KEY = b"simstudy"
# Apart from the rest, since `status` has no use for them.
TIMINGS_KEY = b"simstudy.timings"
OK = "ok"
_VALUES_AT_ONCE = 16_384

REPLICATE_KEYS = pa.schema(
    [
        ("cell", pa.string()),
        ("replicate", pa.int64()),
        ("estimator", pa.string()),
        ("status", pa.string()),
        ("warning", pa.string()),
    ]
)


class Part(NamedTuple):
    """A Parquet file's bytes, with the index that its footer holds."""

    content: bytes
    footer: dict[str, Any]
    timings: bytes = b"[]"


class Timing(NamedTuple):
    """What replicates `start` to `stop - 1` cost one estimator.

    `wall_seconds` includes the process, and so is the time that making them again would take.
    """

    cell: str
    estimator: str
    start: int
    stop: int
    cpu_seconds: float
    wall_seconds: float


class Block(NamedTuple):
    """One estimator's replicates in one cell."""

    cell: str
    estimator: str
    replicates: Replicates


def write_options(schema: pa.Schema) -> dict[str, Any]:
    """Only columns that repeat are worth a dictionary; checksums reveal damage inside a page."""
    repeating = [f.name for f in schema if f.type == pa.string() or f.name.endswith(TRUTH)]
    return {
        "use_dictionary": repeating,
        "write_statistics": [name for name in schema.names if name in ("cell", "replicate")],
        "write_page_checksum": True,
        "compression": "snappy",
        "write_batch_size": _VALUES_AT_ONCE,
    }


def to_bytes(table: pa.Table, footer: dict[str, Any] | None = None, timings: bytes = b"") -> bytes:
    """A table as a Parquet file. `timings` is the JSON of a list of `Timing`."""
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, table.schema, **write_options(table.schema)) as writer:
        writer.write_table(table)
        if footer is not None:
            writer.add_key_value_metadata({FOOTER_KEY: _compact(footer)})
        if timings:
            writer.add_key_value_metadata({TIMINGS_KEY: timings})
    return sink.getvalue().to_pybytes()


def _compact(content: Any) -> str:
    return json.dumps(content, separators=(",", ":"))


def encode_replicates(blocks: Sequence[Block], timings: Sequence[Timing] = ()) -> Part:
    """The footer's `blocks` are [cell, estimator, start, stop, layout], in the order of the rows.

    A layout is a position in `layouts`, which has the block's columns, and in `texts`, which has
    its `matched` and `notices`.
    """
    lengths = [len(block.replicates) for block in blocks]
    total = sum(lengths)
    status: list[str] = [OK] * total
    warning: list[str | None] = [None] * total
    numbers = np.empty(total, dtype=np.int64)
    columns: dict[str, np.ndarray] = {}
    layouts: dict[tuple[Any, ...], int] = {}
    entries, row = [], 0
    for cell, estimator, piece in blocks:
        rows = slice(row, row + len(piece))
        numbers[rows] = np.arange(piece.start, piece.stop)
        for texts, reasons in ((status, piece.failures), (warning, piece.warnings)):
            for number, reason in reasons.items():
                texts[row + number - piece.start] = reason
        for name, values in piece.columns.items():
            if name not in columns:
                columns[name] = np.full(total, np.nan)
            columns[name][rows] = values
        layout = (tuple(piece.columns), tuple(piece.matched.items()), tuple(piece.notices.items()))
        position = layouts.setdefault(layout, len(layouts))
        entries.append([cell, estimator, piece.start, piece.stop, position])
        row = rows.stop
    keys = [
        arrays.repeated(arrays.texts([block.cell for block in blocks]), lengths),
        arrays.numbers(numbers),
        arrays.repeated(arrays.texts([block.estimator for block in blocks]), lengths),
        arrays.texts(status),
        arrays.texts(warning),
    ]
    estimates = [arrays.numbers(values, float) for values in columns.values()]
    table = pa.table(keys + estimates, schema=replicate_schema(list(columns)))
    footer = {
        "blocks": entries,
        "layouts": [list(names) for names, _, _ in layouts],
        "texts": [[dict(matched), dict(notices)] for _, matched, notices in layouts],
    }
    times = _compact(timings).encode()
    return Part(to_bytes(table, footer, times), footer, times)


def replicate_schema(estimates: Sequence[str]) -> pa.Schema:
    """The schema of a replicate table with these estimate columns."""
    return pa.schema([*REPLICATE_KEYS, *(pa.field(name, pa.float64()) for name in estimates)])
