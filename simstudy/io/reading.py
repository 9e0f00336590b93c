"""Opening a user's file as a table, with the keys that every reader and command shares."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.io.files import Source, read_grid, source_name
from simstudy.io.grid import Doubt
from simstudy.io.headings import REPLICATE_NAME, column_names
from simstudy.io.layout import find_layout
from simstudy.io.limits import check_limit
from simstudy.io.shapes import choose_rows
from simstudy.io.suspects import observations
from simstudy.io.table import Table, folded
from simstudy.io.text import DELIMITERS
from simstudy.notices import notify
from simstudy.protocols import FloatArray

#: The keywords of `open_table`, which every reader and command passes on, and those that are text.
TEXT_OPTIONS = ("encoding", "delimiter", "decimal", "sheet", "missing", "where")
FILE_OPTIONS = (*TEXT_OPTIONS, "header", "first_line", "last_line")


def split_names(text: str | None) -> list[str]:
    """The column names in `a`, `a,b` or `[a, 'b,c']`, as typed on a command line."""
    if text is None:
        return []
    inner = text[1:-1] if text[:1] + text[-1:] == "[]" else text
    quoted_or_bare = re.findall(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,]+))""", inner)
    return [name for groups in quoted_or_bare if (name := "".join(groups).strip())]


def as_list(value: object) -> list[str]:
    """One value or several, from Python or as typed. A comma separates only within brackets."""
    if isinstance(value, Mapping):
        return [f"{column}:{label}" for column, label in value.items()]
    if isinstance(value, str):
        return split_names(value) if value[:1] + value[-1:] == "[]" else [value]
    if isinstance(value, list | tuple | set | np.ndarray):
        return [str(each) for each in value]
    return [] if value is None else [str(value)]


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
    missing: float | str | Sequence[float | str] | None = None,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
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
    grid = read_grid(source, encoding, delimiter, decimal, sheet, notes)
    headings, body, width, blank, empty = find_layout(grid, header, first, last, name, notes)
    check_limit("cells", len(body) * width, name)
    columns, stored, aliases = {}, {}, list[tuple[str, str]]()
    for at, title in enumerate(column_names(headings, width)):
        cells = body.column(at)
        if title == f"column{at + 1}" and cells.unique().to_pylist() == [""]:
            continue
        columns[title] = cells
        if body.stored is not None:
            stored[title] = body.stored[body.starts + at]
        above = {folded(row.cells[at]) for row in headings if at < len(row.cells) and row.cells[at]}
        aliases += [(alias, title) for alias in above]
    counts = Counter(alias for alias, _ in aliases)
    table = Table(
        name=name,
        columns=columns,
        stored=stored,
        aliases={alias: title for alias, title in aliases if counts[alias] == 1},
        lines=body.lines,
        blank_lines=blank,
        empty_lines=empty,
        notes=notes,
        delimiter=grid.delimiter,
        decimal=decimal,
        missing=tuple(code.strip().lower() for code in as_list(missing)),
    )
    return choose_rows(table, as_list(where))


def warn_of_doubts(notes: Sequence[str]) -> tuple[str, ...]:
    """The notes as plain text, after a warning for each `Doubt`: few people look in `attrs`."""
    for note in notes:
        if isinstance(note, Doubt):
            notify(str(note))
    return tuple(map(str, notes))


def read_table(source: Source, **options: Any) -> pd.DataFrame:
    r"""A CSV, TSV, Parquet or Excel table, indexed by each row's line in the file.

    Columns that mostly hold numbers become floats, and text among them is an error that names
    its line. Other columns stay text. In a table of numbers alone, a row of only delimiters is
    a row of NaN.

    Parameters
    ----------
    source : str, os.PathLike or open file
        `-` is standard input.
    **options
        The keywords below.

    Returns
    -------
    pandas.DataFrame
        Its ``attrs["notes"]`` lists what was assumed or left out. An assumption that may well be
        wrong is a `SimstudyWarning` too.

    Other Parameters
    ----------------
    encoding : str, optional
        Such as `cp1250`. Detected if left out, as are the other facts of the file's layout.
    delimiter : {"comma", "semicolon", "tab", "space", "pipe", "none"}, optional
        What separates the fields of a text file; `none` for one number a line.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    header : int, optional
        The line of the columns' names, or 0 for none.
    first_line, last_line : int, optional
        The first and last line of the data, counted from 1 in the file.
    missing : float, str or sequence of these, optional
        More codes for a missing value, or `none` if a number such as -999 is a value.
    where : str, sequence of str or mapping, optional
        The rows to keep: a label, `column:label`, or a mapping from column to label.

    Examples
    --------
    >>> from io import StringIO
    >>> from simstudy.io import read_table
    >>> read_table(StringIO("method;estimate\nls;0,48\nml;0,51\n"))
         method  estimate
    line
    2        ls      0.48
    3        ml      0.51
    """
    table = open_table(source, **options).with_empty_rows()

    def read(name: str) -> list[str] | FloatArray:
        if table.kind(name) != "number":
            return table.texts(name)
        return table.numbers(name) if REPLICATE_NAME.fullmatch(name) else observations(table, name)

    index = pd.Index(table.lines, name=table.unit)
    frame = pd.DataFrame({name: read(name) for name in table.columns}, index=index)
    frame.attrs["notes"] = warn_of_doubts(table.notes)
    return frame
