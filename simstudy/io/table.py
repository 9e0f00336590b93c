"""A user's table: named columns whose cells know their line in the file."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import pandas as pd

from simstudy import checks
from simstudy.errors import DataError, SettingError
from simstudy.io.files import Source, read_grid, source_name
from simstudy.io.layout import as_text, find_layout, kind_of
from simstudy.io.numbers import (
    BadCell,
    Cell,
    has_two_readings,
    is_missing,
    parse_numbers,
    proven_mark,
)
from simstudy.io.text import DELIMITERS, spread
from simstudy.protocols import FloatArray

#: The keywords of `open_table`, which every reader and command passes on, and those that are text.
TEXT_OPTIONS = ("encoding", "delimiter", "decimal", "sheet")
FILE_OPTIONS = (*TEXT_OPTIONS, "header", "first_line", "last_line")
#: Names of a column that numbers replicates.
REPLICATE_NAME = re.compile(
    r"(rep|replicate|replication|repetition|dataset|sim|iter|iteration)[ _]?(no|id)?", re.IGNORECASE
)


def _key(name: object) -> str:
    return " ".join(str(name).casefold().replace("_", " ").split())


@dataclass(frozen=True)
class Table:
    """Columns of cells, not yet converted, so that only those in use have to be clean.

    Attributes
    ----------
    aliases : other headings of a column, such as its ONS code, to its name.
    lines : each row's line in the file (its row, in Excel and Parquet).
    blank_lines, empty_lines, end_lines : the lines without a value, as in `Layout`.
    notes : what was assumed or left out; conversions add to it.
    """

    name: str
    columns: dict[str, list[Cell]]
    aliases: dict[str, str]
    lines: list[int]
    blank_lines: list[int]
    empty_lines: list[int]
    end_lines: list[int]
    notes: list[str]
    delimiter: str | None
    decimal: str | None

    @property
    def unit(self) -> str:
        """What the file's rows are called."""
        return "line" if self.delimiter else "row"

    def at(self, position: int) -> str:
        """The place of a row, to begin a message with."""
        return f"{self.name}, {self.unit} {self.lines[position]}"

    def find(self, wanted: object, setting: str = "column") -> str:
        """The name of the column meant by a heading in any case, or by a number from 1."""
        names = list(self.columns)
        if str(wanted) in names:
            return str(wanted)
        matches = [name for name in names if _key(name) == _key(wanted)]
        if len(matches) > 1:
            raise checks.refuse(setting, wanted, f"exactly one of {', '.join(matches)}")
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        if found := matches[0] if matches else (self.aliases | numbered).get(_key(wanted)):
            return found
        accepted = f"a column of {self.name}, by name or number: {checks.one_of(wanted, names)}"
        raise SettingError(" ".join([str(checks.refuse(setting, wanted, accepted)), *self.notes]))

    def refuse(self, column: str, bad: BadCell, advice: str = "") -> DataError:
        """The error for one cell, with the way round it where it is at an end of the table."""
        if bad.position == 0:
            advice += f" If the data starts below it, set first_line={self.lines[0] + 1}."
            if len(self.columns) == 1:
                advice += f" If it is the column's name, set header={self.lines[0]}."
        elif bad.position >= len(self.lines) - 3:
            advice += f" If the data ends above it, set last_line={self.lines[bad.position - 1]}."
        cell = as_text(self.columns[column][bad.position])[:60]
        shown = repr(cell) if cell else "the empty cell"
        return DataError(
            f"{self.at(bad.position)}: {shown} in column {column!r} {bad.reason}.{advice}"
        )

    def select(self, positions: list[int]) -> "Table":
        """These rows, in this order. The notes stay shared."""
        columns = {name: [cells[at] for at in positions] for name, cells in self.columns.items()}
        lines = [self.lines[at] for at in positions]
        return Table(**{**vars(self), "columns": columns, "lines": lines})

    def with_empty_rows(self, labelled: bool = False) -> "Table":
        """The table with its empty lines as rows of missing values, and a note on any skipped.

        Where rows are `labelled`, or have a column that looks like labels, a row of missing
        values would still show its label, so an empty one is only blank.
        """
        labelled = labelled or any(
            self.kind(name) in ("text", "date") or REPLICATE_NAME.fullmatch(name)
            for name in self.columns
        )
        double_spaced = len(self.lines) > 2 and {b - a for a, b in pairwise(self.lines)} == {2}
        spacing = double_spaced and len(self.columns) == 1
        added = [] if labelled or spacing else self.empty_lines
        if skipped := {*self.blank_lines, *self.empty_lines, *self.end_lines} - set(added):
            self.notes.append(
                f"{len(skipped)} blank {self.unit}(s) were skipped, the first at {self.unit} "
                f"{min(skipped)}. If they are missing values, write NA in them."
            )
        if not added:
            return self
        self.notes.append(
            f"{len(added)} empty {self.unit}(s) were read as missing values, the first at "
            f"{self.unit} {added[0]}. If they are only spacing, delete them."
        )
        lines = self.lines + added
        columns = {name: cells + [""] * len(added) for name, cells in self.columns.items()}
        longer = replace(self, columns=columns, lines=lines, blank_lines=[], empty_lines=[])
        return longer.select(sorted(range(len(lines)), key=lines.__getitem__))

    def kind(self, column: str) -> str:
        """`number`, `date`, `text` or `empty`, by what most of the column holds."""
        return kind_of(self.columns[column])

    def texts(self, column: str) -> list[str]:
        """The cells of a column as labels."""
        return [as_text(cell) for cell in self.columns[column]]

    def numbers(self, column: str) -> FloatArray:
        """A column as floats, NaN where a value is missing. Text among them is an error."""
        values = parse_numbers(self.columns[column], self.decimal or self._decimal_mark(column))
        if isinstance(values, BadCell):
            raise self.refuse(column, values)
        return values

    def _decimal_mark(self, column: str) -> str:
        cells = self.columns[column]
        marked = [x for x in cells if isinstance(x, str) and not x.isdigit()]
        if mark := proven_mark(spread(marked)) or proven_mark(marked):
            return mark
        unclear = [cell for cell in marked if has_two_readings(cell)]
        if not unclear:
            return "point"
        written = "comma" if "," in unclear[0] else "point"
        if written == "point" and self.delimiter == ",":
            return "point"
        others = (x for name in self.columns for x in spread(self.columns[name]))
        if mark := proven_mark(list(others)):
            return mark
        if written == "point" and self.delimiter != ";":
            return "point"
        # Whole numbers that all lay between 1,000 and 999,999 are the rarer reading only where
        # the delimiter already says that the comma is not free.
        if self.delimiter == ";" and len(unclear) == sum(not is_missing(x) for x in cells):
            self.notes.append(
                f"Numbers such as {unclear[0]} in column {column!r} were read with a decimal "
                f"{written}; if it groups thousands, set decimal="
                f"{'point' if written == 'comma' else 'comma'}."
            )
            return written
        raise DataError(
            f"{self.at(cells.index(unclear[0]))}: {unclear[0]!r} in column {column!r} may have a "
            "decimal mark or a thousands separator. Set decimal=comma or decimal=point."
        )


def _column_names(heading: list[str], width: int) -> list[str]:
    given = [" ".join(text.split()) for text in heading[:width]] + [""] * (width - len(heading))
    counts = Counter(given)
    return [
        f"column{number}" if not text else text if counts[text] == 1 else f"{text} ({number})"
        for number, text in enumerate(given, 1)
    ]


def open_table(
    source: Source,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    first_line: int | None = None,
    last_line: int | None = None,
) -> Table:
    """Find the table in a file; `read_table` describes the options."""
    if delimiter is not None and delimiter not in DELIMITERS.values():
        delimiter = DELIMITERS[checks.choice("delimiter", delimiter, DELIMITERS)]
    if decimal is not None:
        decimal = {".": "point", ",": "comma"}.get(str(decimal), decimal)
        checks.choice("decimal", decimal, ("point", "comma"))
    if header is not None:
        header = checks.whole("header", int(header) if isinstance(header, bool) else header)
    first = 1 if first_line is None else checks.whole("first_line", first_line, 1)
    last = math.inf if last_line is None else checks.whole("last_line", last_line, first)

    name, notes = source_name(source), list[str]()
    grid = read_grid(
        source, notes, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet
    )
    headings, body, width, blank, empty, end = find_layout(grid, header, (first, last), name, notes)
    heading = headings[0] if headings else []
    columns, aliases = {}, list[tuple[str, str]]()
    for at, title in enumerate(_column_names(heading, width)):
        cells = [row.cells[at] if at < len(row.cells) else "" for row in body]
        if any(heading[at : at + 1]) or any(cell != "" for cell in cells):
            columns[title] = cells
            aliases += {(_key(other[at]), title) for other in headings[1:] if any(other[at:][:1])}
    counts = Counter(alias for alias, _ in aliases)
    unique = {alias: title for alias, title in aliases if counts[alias] == 1}
    lines = [row.line for row in body]
    return Table(name, columns, unique, lines, blank, empty, end, notes, grid.delimiter, decimal)


def read_table(source: Source, **options: Any) -> pd.DataFrame:
    """A CSV, TSV, Parquet or Excel table, indexed by each row's line in the file.

    Columns that mostly hold numbers become floats, and text among them is an error that names
    its line. Other columns stay text. In a table of numbers alone, a row of only delimiters is
    a row of NaN. `attrs["notes"]` lists what was assumed or left out.

    Parameters
    ----------
    source : a path, `-` for standard input, or an open file.
    options : each is detected if left out.
        `encoding`; `delimiter` (comma, semicolon, tab, space, pipe, none); `decimal` (point,
        comma); `sheet` (a name, or a number from 1); `header` (its line, or 0 for none);
        `first_line` and `last_line` of the data.
    """
    table = open_table(source, **options).with_empty_rows()
    frame = pd.DataFrame(
        {
            name: table.numbers(name) if table.kind(name) == "number" else table.texts(name)
            for name in table.columns
        },
        index=pd.Index(table.lines, name=table.unit),
    )
    frame.attrs["notes"] = tuple(table.notes)
    return frame


def split_names(text: str | None) -> list[str]:
    """The column names in `a`, `a,b` or `[a, 'b,c']`, as typed on a command line."""
    if text is None:
        return []
    inner = text[1:-1] if text[:1] + text[-1:] == "[]" else text
    quoted_or_bare = re.findall(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]+))""", inner)
    return [name for groups in quoted_or_bare if (name := "".join(groups).strip())]
