"""A file of any supported format as rows of cells. The content tells the format, not the name."""

import gzip
import io
import os
import sys
import zlib
from datetime import date
from numbers import Real
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

import pandas as pd

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.numbers import Cell, marks
from simstudy.io.text import Row, decode, split_rows

#: A path, `-` for standard input, or an open file.
Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]


class Grid(NamedTuple):
    """A file's cells. `names` is set where the format stores them, `delimiter` for text."""

    rows: list[Row]
    names: list[str] | None = None
    delimiter: str | None = None


def source_name(source: Source) -> str:
    """What messages call the file."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if str(source) == "-" else os.fspath(source)
    return str(getattr(source, "name", "the file"))


def _bytes(source: Source, name: str) -> bytes:
    try:
        if not isinstance(source, str | os.PathLike):
            content = source.read()
        elif str(source) != "-":
            content = Path(source).expanduser().read_bytes()
        elif sys.stdin is None or sys.stdin.isatty():
            raise DataError("Nothing is piped to standard input: name a file in place of '-'.")
        else:
            content = sys.stdin.buffer.read()
        data = content.encode() if isinstance(content, str) else content
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except FileNotFoundError:
        raise DataError(f"{name} does not exist.") from None
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"{name} cannot be read: {reason}.") from None


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value) if value == value else ""
    return value.isoformat() if isinstance(value, date) else str(value)


def _rows(frame: pd.DataFrame) -> list[Row]:
    records = frame.itertuples(index=False, name=None)
    return [Row(line, [_cell(value) for value in row]) for line, row in enumerate(records, 1)]


def _parquet(data: bytes | Path, name: str) -> Grid:
    try:
        frame = pd.read_parquet(io.BytesIO(data) if isinstance(data, bytes) else data)
    except Exception as error:  # pyarrow's errors on a damaged file have no common base
        raise DataError(f"{name} cannot be read as Parquet: {error}") from None
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return Grid(_rows(frame), names=[str(column).strip() for column in frame.columns])


def _excel(data: bytes, sheet: str | int | None, name: str, notes: list[str]) -> Grid:
    try:
        book = pd.read_excel(
            io.BytesIO(data),
            sheet_name=None,
            header=None,
            dtype=object,
            na_filter=False,
            engine="openpyxl" if data.startswith(b"PK") else "xlrd",
        )
    except ImportError:
        raise DataError(
            f"{name} is an Excel file, which needs an extra: pip install 'simstudy[excel]'."
        ) from None
    except Exception as error:  # nor have those of the zip, XML and workbook layers
        raise DataError(
            f"{name} cannot be read as an Excel workbook ({error}). Save the table as CSV."
        ) from None
    sheets = {str(title): _rows(frame) for title, frame in book.items()}
    if sheet is not None:
        by_name = {title.casefold(): title for title in sheets}
        by_number = {str(number): title for number, title in enumerate(sheets, 1)}
        if (title := (by_number | by_name).get(str(sheet).casefold())) is None:
            raise checks.refuse("sheet", sheet, checks.one_of(sheet, sheets))
        return Grid(sheets[title])
    tables = [
        title
        for title, rows in sheets.items()
        if sum(any(map(marks, row.cells)) for row in rows[:200]) > 2
    ]
    if len(tables) > 1:
        raise DataError(f"{name} has numbers on several sheets: set sheet= to {', '.join(tables)}.")
    title = tables[0] if tables else next(iter(sheets))
    if len(sheets) > 1:
        notes.append(f"Read sheet {title!r}, the only one with a table of numbers.")
    return Grid(sheets[title])


def read_grid(
    source: Source,
    notes: list[str],
    *,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    sheet: str | int | None,
) -> Grid:
    """The cells of a text, Parquet or Excel file. What had to be assumed is added to `notes`."""
    name = source_name(source)
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        if not any(Path(source).glob("*.parquet")) and not any(Path(source).glob("*=*")):
            raise DataError(f"{name} is a folder: name a file in it.")
        return _parquet(Path(source), name)
    data = _bytes(source, name)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _excel(data, sheet, name, notes)
    if sheet is not None:
        raise checks.refuse("sheet", sheet, f"no sheet, since {name} is not an Excel workbook")
    if data.startswith(b"PAR1") and b"\0" in data:
        return _parquet(data, name)
    text = decode(data, encoding, name, notes)
    rows, delimiter = split_rows(text, delimiter, decimal, name, notes)
    return Grid(rows, delimiter=delimiter)
