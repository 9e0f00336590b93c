"""The formats that store numbers as numbers: Excel workbooks and Parquet."""

import io
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from numbers import Real
from pathlib import Path
from typing import TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.grid import Grid
from simstudy.io.limits import check_limit
from simstudy.io.numbers import is_number


def _is_stored_number(value: object) -> TypeGuard[Real]:
    return isinstance(value, Real) and not isinstance(value, bool)


def _text(value: object) -> str:
    """A stored value as a label: 3.0 is `3`."""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if _is_stored_number(value):
        return repr(float(value)).removesuffix(".0") if not math.isnan(value) else ""
    return value.isoformat() if isinstance(value, date) else str(value)


def _grid(texts: pa.Array, stored: np.ndarray, height: int, name: str) -> Grid:
    """`height` rows of one length, from their cells end to end."""
    counts = np.full(height, len(texts) // max(height, 1))
    return replace(Grid.of(texts, counts, np.arange(1, height + 1), name), stored=stored)


def _parquet_texts(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "iuf":  # as doubles, so that the text has all the digits of a float32
        numbers = column.astype("Float64") if column.dtype.kind == "f" else column
        return pa.array(numbers).cast(pa.string()).fill_null("")
    if column.dtype.kind == "M":
        return pa.array(column.astype(str).where(column.notna(), "")).cast(pa.string())
    return pa.array([_text(value) for value in column.tolist()], pa.string())


def read_parquet(data: bytes | Path, name: str) -> Grid:
    """The cells of a Parquet file or folder, with any index that means something as a column."""
    import pyarrow.parquet as pq

    try:
        files = [io.BytesIO(data)] if isinstance(data, bytes) else data.rglob("*.parquet")
        parts = [pq.read_metadata(file) for file in files]
        groups = [part.row_group(at) for part in parts for at in range(part.num_row_groups)]
        check_limit("bytes (unpacked)", sum(group.total_byte_size for group in groups), name)
        check_limit("lines", sum(part.num_rows for part in parts), name)
        check_limit("cells", sum(part.num_rows * part.num_columns for part in parts), name)
        frame = pd.read_parquet(io.BytesIO(data) if isinstance(data, bytes) else data)
    except DataError:
        raise
    except Exception as error:  # pyarrow's errors on a damaged file have no common base
        raise DataError(f"{name} cannot be read as Parquet: {error}") from None
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise DataError(f"{name} is empty.")
    columns = [column for _, column in frame.items()]
    stored = np.tile([column.dtype.kind in "iuf" for column in columns], len(frame))
    by_row = np.arange(frame.size).reshape(len(columns), -1).T.ravel()
    texts = pa.chunked_array([_parquet_texts(column) for column in columns])
    grid = _grid(texts.combine_chunks().take(by_row), stored, len(frame), name)
    return replace(grid, names=[str(title).strip() for title in frame.columns])


def _sheet(records: Iterable[Sequence[object]], name: str) -> Grid:
    """A sheet as far as its last filled row and column, refused as soon as it is too large."""
    rows, width, size = {}, 1, 0
    for at, record in enumerate(records):
        size += len(record)
        check_limit("lines", at, name)
        check_limit("cells", size, name)
        if filled := [k for k, value in enumerate(record) if value not in (None, "")]:
            rows[at], width = record[: filled[-1] + 1], max(width, filled[-1] + 1)
            check_limit("cells", (at + 1) * width, name)
    values = np.full((max(rows, default=0) + 1, width), None)
    for at, record in rows.items():
        values[at, : len(record)] = record
    texts = pa.array([_text(value) for value in values.flat], pa.string())
    return _grid(
        texts, np.array([_is_stored_number(value) for value in values.flat]), len(values), name
    )


def _sheets(data: bytes, name: str) -> dict[str, Grid]:
    if not data.startswith(b"PK"):
        book = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="xlrd"
        )
        return {str(title): _sheet(x.to_numpy().tolist(), name) for title, x in book.items()}
    import openpyxl

    # Not through pandas, which pads every row before the size can be checked.
    with warnings.catch_warnings(action="ignore"):  # about styles
        sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()
        return {sheet.title: _sheet(sheet.values, name) for sheet in sheets}


def read_excel(data: bytes, sheet: str | int | None, name: str, notes: list[str]) -> Grid:
    """The cells of the chosen sheet, or of the only one with a table of numbers."""
    try:
        sheets = _sheets(data, name)
    except ImportError:
        raise DataError(
            f"{name} is an Excel file, which needs an extra: pip install 'simstudy[excel]'."
        ) from None
    except DataError:
        raise
    except Exception as error:  # the zip, XML and workbook libraries' errors have no common base
        raise DataError(
            f"{name} cannot be read as an Excel workbook ({error}). Save the table as CSV."
        ) from None
    if sheet is not None:
        by_name = {title.casefold(): title for title in sheets}
        by_number = {str(number): title for number, title in enumerate(sheets, 1)}
        if (title := (by_number | by_name).get(str(sheet).casefold())) is None:
            raise checks.refuse("sheet", sheet, checks.one_of(sheet, sheets))
        return sheets[title]
    tables = [
        title
        for title, grid in sheets.items()
        if sum(any(map(is_number, row.cells)) for row in grid[:200].rows()) > 2
    ]
    if len(tables) > 1:
        raise DataError(f"{name} has numbers on several sheets: set sheet= to {', '.join(tables)}.")
    title = tables[0] if tables else next(iter(sheets))
    if len(sheets) > 1:
        notes.append(f"Read sheet {title!r}, the only one with a table of numbers.")
    return sheets[title]
