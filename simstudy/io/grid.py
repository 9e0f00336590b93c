"""A file's cells as one Arrow array: whole columns are cheap, and rows are made on demand."""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simstudy.io.limits import check_limit

Items = TypeVar("Items", list[str], "Grid", pa.Array)


class Doubt(str):
    """A note on a reading that may well be wrong. In Python it is a warning too."""


class Row(NamedTuple):
    """The cells of one line, which counts from 1, and how many reach to its last filled one."""

    line: int
    cells: list[str]
    extent: int


def spread(items: Items, count: int = 200) -> Items:
    """About `count` items of a list or array, from its whole length: enough to tell its habits."""
    # An odd step sees both kinds of row where two alternate.
    return items[:: max(1, len(items) // count) | 1]


def mask(flags: pa.Array) -> np.ndarray:
    """Arrow's booleans as NumPy's."""
    return flags.to_numpy(zero_copy_only=False)


def _offsets(texts: pa.Array) -> np.ndarray:
    return np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)


def content(texts: pa.Array) -> np.ndarray:
    """The bytes of an array of text, end to end. They are signed, so negative beyond ASCII."""
    offsets = _offsets(texts)
    return np.frombuffer(texts.buffers()[2] or b"", np.int8)[offsets[0] : offsets[-1]]


def _may_be_padded(texts: pa.Array) -> bool:
    """Whether a text may begin or end with a space: quicker to see than to trim them all."""
    data, ends = content(texts), _offsets(texts)
    # Bytes beyond ASCII are negative, so they count as the no-break spaces that they may be.
    if not data.size or data.min() > ord(" "):
        return False
    starts = ends - ends[0]
    firsts, lasts = data.take(starts, mode="clip"), data.take(starts - 1, mode="clip")
    return bool(min(firsts.min(), lasts.min()) <= ord(" "))


@dataclass(frozen=True)
class Grid:
    """Rows of any lengths. Row i is `cells[starts[i]:][:counts[i]]`, from line `lines[i]`.

    Attributes
    ----------
    extents : as `Row.extent`, so 0 for a blank row.
    stored : for each cell, whether a workbook or Parquet holds it as a number, not as text.
    names : the names of the columns, where the format stores them.
    delimiter, text, comments : of a text file: its lines, and those that are comments, by number.
    """

    cells: pa.Array
    starts: np.ndarray
    counts: np.ndarray
    extents: np.ndarray
    lines: np.ndarray
    stored: np.ndarray | None = None
    names: list[str] | None = None
    delimiter: str | None = None
    text: pa.Array | None = None
    comments: dict[int, str] | None = None

    @classmethod
    def of(cls, cells: pa.Array, counts: np.ndarray, lines: np.ndarray, name: str) -> "Grid":
        """The grid of the file `name`, whose rows have `counts` cells, at least one each."""
        check_limit("columns", counts.max(initial=0), name)
        check_limit("cells", len(cells), name)
        if _may_be_padded(cells):
            cells = pc.utf8_trim_whitespace(cells)
        starts = np.cumsum(counts) - counts
        filled = np.diff(_offsets(cells)) > 0
        extents = counts
        if not filled.all():
            ends = np.where(filled, np.arange(1, len(filled) + 1, dtype=np.int32), 0)
            extents = np.maximum(np.maximum.reduceat(ends, starts) - starts, 0)
        return cls(cells, starts, counts, extents, lines)

    @property
    def unit(self) -> str:
        """What the file's rows are called."""
        return "line" if self.delimiter else "row"

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, at: int) -> Row:
        """One row, by its position."""
        cells = self.cells.slice(self.starts[at], self.counts[at]).to_pylist()
        return Row(int(self.lines[at]), cells, int(self.extents[at]))

    def rows(self) -> list[Row]:
        """Every row: for a small selection."""
        return [self.row(at) for at in range(len(self))]

    def __getitem__(self, which: slice | np.ndarray) -> "Grid":
        """The rows of a slice or a mask."""
        if isinstance(which, np.ndarray) and which.all():
            return self
        return replace(
            self,
            starts=self.starts[which],
            counts=self.counts[which],
            extents=self.extents[which],
            lines=self.lines[which],
        )

    def column(self, at: int) -> pa.Array:
        """The cells of a column, which are empty where a row is too short."""
        places, absent = self.starts + at, self.counts <= at
        if absent.any():
            return self.cells.take(pa.array(places, mask=absent)).fill_null("")
        return self.cells.take(places)

    def raw(self, line: int) -> str:
        """A line of a text file, as it is written."""
        return "" if self.text is None else self.text[line - 1].as_py()
