"""Writing a report's files, and clearing away those of an earlier report."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simstudy.errors import RunError
from simstudy.report.formats.escape import for_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INVENTORY = ".report-files.json"
_MOST_COLOURS = 2**15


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


def figure_files(
    figure: "Figure", formats: Iterable[str] = ("png", "pdf"), dpi: int = 150
) -> dict[str, bytes]:
    """A figure's content in each format. The same figure always gives the same bytes."""
    from matplotlib import rc_context

    png = palette_png(figure, dpi)
    # The layout is settled; each further format would otherwise work it out again.
    figure.set_layout_engine("none")
    files = {}
    for ending in formats:
        if ending == "png":
            files[ending] = png
            continue
        buffer = io.BytesIO()
        undated = {"CreationDate" if ending == "pdf" else "Date": None}
        # Publishers and thesis offices refuse the Type 3 fonts that are matplotlib's default.
        with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "simstudy"}):
            figure.savefig(buffer, format=ending, metadata=undated)
        files[ending] = buffer.getvalue()
    return files


def palette_png(figure: "Figure", dpi: int = 100) -> bytes:
    """A figure in 256 colours, which takes a third of the space of a full-colour PNG."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    # `savefig` would draw the figure twice.
    figure.set(dpi=dpi, facecolor="white")
    canvas, packed = FigureCanvasAgg(figure), io.BytesIO()
    # Hinting is slow, does little at this resolution, and makes text wider than in a PDF.
    with rc_context({"text.hinting": "no_hinting"}):
        canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    background = image.getpixel((0, 0))
    # Choosing a palette from every pixel is slow, and the distinct colours cover the same ground.
    counted = image.getcolors(_MOST_COLOURS)
    distinct = Image.fromarray(np.array([[c for _, c in counted]], np.uint8)) if counted else image
    chosen = distinct.quantize(256, Image.Quantize.MAXCOVERAGE)
    image = image.quantize(palette=chosen, dither=Image.Dither.NONE)
    # The background shares its entry with the faintest tints, and must stay exactly white.
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[np.asarray(image)[0, 0]] = background
    image.putpalette(palette.ravel().tolist())
    image.save(packed, format="png", compress_level=6, dpi=(dpi, dpi))
    return packed.getvalue()
