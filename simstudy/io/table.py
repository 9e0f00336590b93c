"""A user's table: named columns whose cells know their line in the file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simstudy import checks
from simstudy.errors import DataError, SettingError
from simstudy.io.dates import is_date
from simstudy.io.grid import spread
from simstudy.io.headings import REPLICATE_NAME
from simstudy.io.numbers import (
    MISSING,
    BadCell,
    has_two_readings,
    is_number,
    parse_numbers,
    proven_mark,
)
from simstudy.protocols import FloatArray

_INVISIBLE = re.compile("[\u00ad\u200b\u2060]")


def tidy(text: str) -> str:
    """A label without the differences that nobody sees: odd, doubled and zero-width spaces."""
    return " ".join(_INVISIBLE.sub("", text).split())


def folded(name: object) -> str:
    """A name or a label as it is compared with what the user typed."""
    return tidy(str(name).casefold().replace("_", " "))


def kind_of(cells: pa.Array, missing: frozenset[str] = MISSING, sample: int = 200) -> str:
    """`number`, `date`, `text` or `empty`, by what most of the filled cells hold."""
    filled = [cell for cell in spread(cells, sample).to_pylist() if cell.lower() not in missing]
    if not filled:
        absent = pc.is_in(pc.utf8_lower(cells), pa.array(missing))
        filled = cells.filter(pc.invert(absent))[:sample].to_pylist()
    if not filled:
        return "empty"
    numbers = sum(is_number(cell) for cell in filled)
    if numbers == len(filled):
        return "number"
    dates = sum(map(is_date, filled))
    if 2 * dates > len(filled) and dates > numbers:
        return "date"
    return "number" if 2 * numbers >= len(filled) else "text"


@dataclass(frozen=True)
class Table:
    """Columns of cells, not yet converted, so that only those in use have to be clean.

    Attributes
    ----------
    stored : which cells of a column a workbook or Parquet holds as numbers. Their text has a point.
    aliases : other headings of a column, such as its ONS code, to its name.
    lines : each row's line in the file (its row, in Excel and Parquet).
    blank_lines, empty_lines : the lines without a value, as in `Layout`.
    notes : what was assumed or left out; conversions add to it.
    missing : the user's codes for a missing value, in lower case.
    chosen : the terms of `where` that the rows have passed.
    """

    name: str
    columns: dict[str, pa.Array]
    stored: dict[str, np.ndarray]
    aliases: dict[str, str]
    lines: np.ndarray
    blank_lines: list[int]
    empty_lines: list[int]
    notes: list[str]
    delimiter: str | None
    decimal: str | None
    missing: tuple[str, ...]
    chosen: tuple[str, ...] = ()
    _kinds: dict[str, str] = field(default_factory=dict, init=False)

    @property
    def unit(self) -> str:
        """What the file's rows are called."""
        return "line" if self.delimiter else "row"

    @property
    def is_headless(self) -> bool:
        """Whether the file names no column."""
        return all(re.fullmatch(r"column\d+", name) for name in self.columns)

    @property
    def text_columns(self) -> list[str]:
        """The names of the columns that hold mostly words."""
        return [name for name in self.columns if self.kind(name) == "text"]

    def at(self, position: int) -> str:
        """The place of a row, to begin a message with."""
        return f"{self.name}, {self.unit} {self.lines[position]}"

    def cell(self, column: str, position: int) -> str:
        """One cell, as it is written."""
        return self.columns[column][position].as_py()

    def find(self, wanted: object, setting: str = "column") -> str:
        """The name of the column meant by a heading in any case, or by a number from 1."""
        names = list(self.columns)
        if str(wanted) in names:
            return str(wanted)
        matches = [name for name in names if folded(name) == folded(wanted)]
        if len(matches) > 1:
            raise checks.refuse(setting, wanted, f"exactly one of {', '.join(matches)}")
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        if found := matches[0] if matches else (self.aliases | numbered).get(folded(wanted)):
            return found
        accepted = f"a column of {self.name}, by name or number: {checks.one_of(wanted, names)}"
        raise SettingError(" ".join([str(checks.refuse(setting, wanted, accepted)), *self.notes]))

    def refuse(self, column: str, bad: BadCell, advice: str = "") -> DataError:
        """The error for one cell, with the way round it where it is at an end of the table."""
        line, first, last = self.lines[bad.position], self.lines.min(), self.lines.max()
        if line == first < last:
            advice += f" If that row is not data, set first_line={line + 1}."
            if len(self.columns) == 1:
                advice += f" If it is the column's name, set header={line}."
        elif line > first and np.count_nonzero(self.lines > line) < 6:
            advice += f" If the data ends above it, set last_line={line - 1}."
        cell = self.cell(column, bad.position)[:60]
        shown = repr(cell) if cell else "the empty cell"
        return DataError(
            f"{self.at(bad.position)}: {shown} in column {column!r} {bad.reason}.{advice}"
        )

    def note(self, lines: Sequence[int] | np.ndarray, what: str, advice: str = "") -> None:
        """Say `what` of these lines, if there are any: how many, and the first."""
        if len(lines):
            self.notes.append(f"{len(lines)} {what}, the first at {self.unit} {lines[0]}.{advice}")

    def select(self, positions: np.ndarray) -> "Table":
        """These rows, in this order. The notes stay shared."""
        if np.array_equal(positions, np.arange(len(self.lines))):
            return self
        return replace(
            self,
            columns={name: cells.take(positions) for name, cells in self.columns.items()},
            stored={name: values[positions] for name, values in self.stored.items()},
            lines=self.lines[positions],
        )

    def with_empty_rows(self, labelled: bool = False) -> "Table":
        """The table with its empty lines as rows of missing values, and a note on any skipped.

        Where rows are `labelled`, or have a column that looks like labels, a row of missing
        values would still show its label, so an empty one is only blank.
        """
        labelled = labelled or any(
            self.kind(name) in ("text", "date") or REPLICATE_NAME.fullmatch(name)
            for name in self.columns
        )
        added = [] if labelled or self.is_double_spaced() else self.empty_lines
        skipped = sorted(set(self.blank_lines) - set(added))
        self.note(skipped, "blank row(s) were skipped", " For a missing value, write NA.")
        self.note(added, "empty row(s) were read as missing values", " If spacing, delete them.")
        if not added:
            return self
        cells, values = pa.array([""] * len(added)), np.zeros(len(added), dtype=bool)
        longer = replace(
            self,
            columns={name: pa.concat_arrays([old, cells]) for name, old in self.columns.items()},
            stored={name: np.append(old, values) for name, old in self.stored.items()},
            lines=np.append(self.lines, added),
            blank_lines=[],
            empty_lines=[],
        )
        return longer.select(np.argsort(longer.lines))

    def is_double_spaced(self) -> bool:
        """Whether this is one column with a blank line after each number."""
        spaced = len(self.lines) > 2 and (np.diff(self.lines) == 2).all()
        return bool(spaced) and len(self.columns) == 1

    def kind(self, column: str) -> str:
        """`number`, `date`, `text` or `empty`, by what most of the column holds."""
        if column not in self._kinds:
            sample = min(200, max(8, 20_000 // len(self.columns)))
            self._kinds[column] = kind_of(self.columns[column], MISSING.union(self.missing), sample)
        return self._kinds[column]

    def labels(self, column: str) -> tuple[np.ndarray, list[str]]:
        """Each row's place among the column's different labels, and those labels, made `tidy`."""
        coded = self.columns[column].dictionary_encode()
        labels = coded.dictionary
        if pc.match_substring_regex(labels, r"[^ -~]|  ").true_count:
            labels = pa.array([tidy(label) for label in labels.to_pylist()])
        merged = labels.dictionary_encode()
        return merged.indices.take(coded.indices).to_numpy(), merged.dictionary.to_pylist()

    def texts(self, column: str) -> list[str]:
        """The cells of a column as labels."""
        codes, labels = self.labels(column)
        return np.array(labels, dtype=object)[codes].tolist()

    def variety(self, column: str) -> int:
        """How many different cells a column has."""
        return len(pc.unique(self.columns[column]))

    def numbers(self, column: str, missing: frozenset[str] = MISSING) -> FloatArray:
        """A column as floats, NaN for the cells in `missing`. Other text is an error."""
        cells, mark = self.columns[column], self.decimal_mark(column)
        if mark == "comma" and column in self.stored:
            cells = pc.if_else(self.stored[column], pc.replace_substring(cells, ".", ","), cells)
        values = parse_numbers(cells, mark, missing)
        if isinstance(values, BadCell):
            word = self.cell(column, values.position).isalpha()
            advice = " If it marks a missing value, name it with missing=." if word else ""
            raise self.refuse(column, values, advice)
        return values

    def _written(self, column: str) -> pa.Array:
        """The column without the cells that are stored as numbers."""
        if column not in self.stored:
            return self.columns[column]
        return pc.if_else(self.stored[column], "", self.columns[column])

    def decimal_mark(self, column: str) -> str:
        """`point` or `comma`: as declared, or as the column or the rest of the table proves."""
        cells = self._written(column)
        if mark := self.decimal or proven_mark(spread(cells, 50).to_pylist()):
            return mark
        if not pc.ascii_is_decimal(cells).false_count:
            return "point"
        # The sample proved nothing, so look at every cell that has a point or a comma.
        marked = pc.unique(cells.filter(pc.match_substring_regex(cells, "[.,．，]"))).to_pylist()
        if mark := proven_mark(marked):
            return mark
        unclear = next(filter(has_two_readings, marked), None)
        if unclear is None:
            return "point"
        # All are like 1,234 or 1.234. The delimiter or the other columns may still settle it.
        written = "comma" if "," in unclear else "point"
        if written == "point" and self.delimiter == ",":
            return "point"
        others = (x for name in self.columns for x in spread(self._written(name)).to_pylist())
        if mark := proven_mark(others):
            return mark
        if written == "point" and self.delimiter != ";":
            return "point"
        # A semicolon suggests decimal marks. If every value has the mark, the other reading is
        # unlikely too: whole numbers that all lie between 1,000 and 999,999.
        unmarked = pc.match_substring_regex(cells, r"^[^.,]*\d[^.,]*$").true_count
        if self.delimiter == ";" and not unmarked:
            self.notes.append(
                f"Numbers such as {unclear} in column {column!r} were read with a decimal "
                f"{written}; if it groups thousands, set decimal="
                f"{'point' if written == 'comma' else 'comma'}."
            )
            return written
        raise DataError(
            f"{self.at(cells.index(unclear).as_py())}: {unclear!r} in column {column!r} may have a "
            "decimal mark or a thousands separator. Set decimal=comma or decimal=point."
        )
