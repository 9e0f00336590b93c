"""Writing a report's files, and clearing away those of an earlier report."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from simstudy.errors import RunError
from simstudy.report.formats.escape import for_csv

_INVENTORY = ".report-files.json"


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write `files` by relative name, and remove what the last call wrote and this one does not.

    Only files in the last call's inventory are removed, so a user's own are safe beside them.
    """
    try:
        for name in _inventory(folder) - set(files):
            if (folder / name).parent.resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
        for name, content in {_INVENTORY: json.dumps(sorted(files), indent=0), **files}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise RunError(f"Cannot write the report to {folder}: {error}. Set out=DIR.") from error


def _inventory(folder: Path) -> set[str]:
    try:
        return set(map(str, json.loads((folder / _INVENTORY).read_text(encoding="utf-8"))))
    except (FileNotFoundError, ValueError, TypeError):
        return set()


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which no text is a spreadsheet's formula."""
    safe = frame.copy()
    for position, (_, column) in enumerate(frame.items()):
        if not pd.api.types.is_numeric_dtype(column):
            safe.isetitem(position, column.astype(object).map(_inert))
    headers = [for_csv(str(name)) for name in frame.columns]
    return safe.to_csv(index=False, header=headers, lineterminator="\n", float_format="%.12g")


def csv_rows(rows: Iterable[Iterable[str]]) -> str:
    """Rows of text as CSV in which none is a spreadsheet's formula."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(for_csv, row) for row in rows)
    return buffer.getvalue()


def _inert(value: object) -> object:
    return for_csv(value) if isinstance(value, str) else value


def parquet_bytes(frame: pd.DataFrame, metadata: Mapping[str, object]) -> bytes:
    """Parquet with `metadata` as JSON under the key `simstudy`, and in pandas' `attrs`."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    typed = frame.copy()
    for name, column in frame.items():
        if column.dtype == object and pd.api.types.infer_dtype(column) in (
            "mixed",
            "mixed-integer",
        ):
            typed[name] = column.map(str, na_action="ignore")
    table = pa.Table.from_pandas(typed, preserve_index=False)
    text = json.dumps(metadata)
    table = table.replace_schema_metadata(
        {**table.schema.metadata, "simstudy": text, "PANDAS_ATTRS": text}
    )
    buffer = io.BytesIO()
    pq.write_table(table, buffer, compression="zstd")
    return buffer.getvalue()
