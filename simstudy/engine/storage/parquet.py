"""The two kinds of part file. Each says in its Parquet footer which work it holds."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.measures.replicates import TRUTH, Replicates

FOOTER_KEY = b"simstudy"
OK = "ok"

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


class Block(NamedTuple):
    """One estimator's replicates in one cell."""

    cell: str
    estimator: str
    replicates: Replicates


def write_options(schema: pa.Schema) -> dict[str, Any]:
    """Only columns that repeat are worth a dictionary; checksums reveal damage inside a page."""
    repeating = [f.name for f in schema if f.type == pa.string() or f.name.endswith(TRUTH)]
    return {"use_dictionary": repeating, "write_page_checksum": True, "compression": "snappy"}


def to_bytes(table: pa.Table, index: dict[str, Any] | None = None) -> bytes:
    """A table as a Parquet file."""
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(sink, table.schema, **write_options(table.schema)) as writer:
        writer.write_table(table)
        if index is not None:
            writer.add_key_value_metadata({FOOTER_KEY: json.dumps(index)})
    return sink.getvalue().to_pybytes()


def encode_replicates(blocks: Sequence[Block]) -> Part:
    """Index entries are [cell, estimator, start, stop, layout], in the order of the rows."""
    lengths = [len(block.replicates) for block in blocks]
    total = sum(lengths)
    owner = pa.array(np.repeat(np.arange(len(blocks)), lengths))
    status: list[str] = [OK] * total
    warning: list[str | None] = [None] * total
    numbers = np.empty(total, dtype=np.int64)
    columns: dict[str, np.ndarray] = {}
    layouts: dict[tuple[str, ...], int] = {}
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
        layout = layouts.setdefault(tuple(piece.columns), len(layouts))
        entries.append([cell, estimator, piece.start, piece.stop, layout])
        row = rows.stop
    keys = [
        pa.array([block.cell for block in blocks]).take(owner),
        numbers,
        pa.array([block.estimator for block in blocks]).take(owner),
        status,
        warning,
    ]
    table = pa.table([*keys, *columns.values()], schema=replicate_schema(list(columns)))
    index = {"blocks": entries, "layouts": [list(layout) for layout in layouts]}
    return Part(to_bytes(table, index), index)


def replicate_schema(estimates: Sequence[str]) -> pa.Schema:
    """The schema of a replicate table with these estimate columns."""
    return pa.schema([*REPLICATE_KEYS, *(pa.field(name, pa.float64()) for name in estimates)])


def decode_replicates(rows: pa.Table, start: int, layout: Sequence[str]) -> Replicates:
    """Consecutive rows of one block, the first being replicate `start`."""
    return Replicates(
        start,
        start + len(rows),
        {name: rows[name].to_numpy().copy() for name in layout},
        {i: text for i, text in enumerate(rows["status"].to_pylist(), start) if text != OK},
        {i: text for i, text in enumerate(rows["warning"].to_pylist(), start) if text},
    )
