"""Where the table is among a file's rows: titles, the header, the data and footnotes."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from simstudy.errors import DataError
from simstudy.io.dates import is_date
from simstudy.io.files import Grid
from simstudy.io.numbers import Cell, is_missing, marks
from simstudy.io.text import Row, spread

#: Column names that always mean time, those of calendar periods, and those that may also be data.
DATE_NAME = re.compile(
    r"(.*[ _.])?(date|datetime|timestamp|datum|fecha|year|jahr|année|año)( ?\(.*\))?", re.IGNORECASE
)
CALENDAR_NAME = re.compile(
    r"(year[ _-]?)?(quarter|qtr|month|week|day)( end(ing|ed)?)?( ?\(.*\))?|yearmon|time[ _]period"
    r"|quartal|trimestre|monat|mois|mes",
    re.IGNORECASE,
)
TIME_NAME = re.compile(
    rf"t|(time|zeit|p[eé]riode?)( ?\(.*\))?|{CALENDAR_NAME.pattern}", re.IGNORECASE
)
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"# |(sources?|notes?)\b", re.IGNORECASE)
_ANNOTATED = re.compile(r"(\S+ |[^\w\s])?-?\d+([.,]\d+)?( ?\D{1,10})?")
_DAMAGED = re.compile(r"[^\w\s]{0,2} ?(\d+\w?[.,]\w?\d+\D{0,10}|\d+ ?[^\w\s]{0,3})")
_FAILURE = re.compile(
    r"#.*[!?]|(err(or)?|fail(ed|ure)?|invalid|unknown|pending|tbd|no data|not available)\W*",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    """`headings` are the rows that name the columns, the likeliest first.

    `blank_lines` lie between the rows. `empty_lines`, there or at either end, may be rows whose
    values are all missing. `end_lines` follow the data and are more likely padding.
    """

    headings: list[list[str]]
    body: list[Row]
    width: int
    blank_lines: list[int]
    empty_lines: list[int]
    end_lines: list[int]


def as_text(cell: Cell) -> str:
    """A cell as a label: a stored 3.0 is `3`."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def span(lines: Sequence[int], unit: str) -> str:
    """`Line 3` or `Lines 3 to 8`, with the verb that follows."""
    if len(lines) == 1:
        return f"{unit.capitalize()} {lines[0]} is"
    return f"{unit.capitalize()}s {lines[0]} to {lines[-1]} are"


def kind_of(cells: Sequence[Cell]) -> str:
    """`number`, `date`, `text` or `empty`, by what most of the filled cells hold."""
    filled = [cell for cell in spread(cells) if not is_missing(cell)]
    filled = filled or [cell for cell in cells if not is_missing(cell)][:200]
    if not filled:
        return "empty"
    numbers = [bool(marks(cell)) for cell in filled]
    if all(numbers):
        return "number"
    dates = [is_date(as_text(cell)) for cell in filled]
    if 2 * sum(dates) > len(filled) and sum(dates) > sum(numbers):
        return "date"
    return "number" if 2 * sum(numbers) >= len(filled) else "text"


def _extent(row: Row) -> int:
    return max((at for at, cell in enumerate(row.cells, 1) if cell != ""), default=0)


def _fits(row: Row, kinds: dict[int, str]) -> list[bool]:
    """For each column of numbers or dates, whether this row has one there."""
    cells = [row.cells[at] if at < len(row.cells) else "" for at in kinds]
    return [
        bool(marks(cell)) if kind == "number" else is_date(as_text(cell))
        for cell, kind in zip(cells, kinds.values(), strict=True)
    ]


def _names_columns(row: Row, kinds: dict[int, str]) -> bool:
    """Whether a row is a header although it holds numbers: `date,2023,2024`, or pandas's `,0`."""
    texts = [as_text(cell) for cell in row.cells]
    if len(texts) > 1 and texts == ["", *map(str, range(len(texts) - 1))]:
        return True
    named = [texts[at] for at in kinds if at < len(texts)]
    return any(
        DATE_NAME.fullmatch(x) or TIME_NAME.fullmatch(x) or x.lower() == "index" for x in named
    )


def _values(row: Row, kinds: dict[int, str]) -> list[str]:
    return [as_text(cell) for at, cell in enumerate(row.cells) if at in kinds]


def _is_labels_only(rows: list[Row], at: int, kinds: dict[int, str]) -> bool:
    """Whether a row such as `CC,,` is a record without values, rather than a title."""
    row = rows[at]
    labels = {(k, cell) for k, cell in enumerate(row.cells) if k not in kinds and cell != ""}
    if not labels or not all(map(is_missing, _values(row, kinds))):
        return False
    if any(labels <= set(enumerate(other.cells)) for other in rows[at + 1 : at + 500]):
        return True
    named = (_values(other, kinds) for other in rows[:at])
    return any(names and not any(map(is_missing, names)) for names in named)


def _is_text_for_number(rows: list[Row], at: int, kinds: dict[int, str]) -> bool:
    """Whether a row just over the numbers is like `50.19*`, or like `error` under a header."""
    row, texts = rows[at], [as_text(cell) for cell in rows[at].cells if cell != ""]
    if row.line + 1 == rows[at + 1].line and all(map(_DAMAGED.fullmatch, texts)):
        return any(_values(row, kinds))
    if not at or rows[at - 1].line + 1 != row.line or _extent(rows[at - 1]) < _extent(row):
        return False
    if (values := [x for x in _values(row, kinds) if x]) and all(map(_FAILURE.fullmatch, values)):
        return True
    # In one column, two words are a title over a name, unless the upper one can only be a name.
    named = re.fullmatch(r"values?|[xy]", as_text(rows[at - 1].cells[0]), re.IGNORECASE)
    unit = re.fullmatch(r"[(\[].*|%", texts[0])
    return _extent(rows[at + 1]) == _extent(rows[at - 1]) == 1 and bool(named) and not unit


def _first_data_row(rows: list[Row], kinds: dict[int, str]) -> int:
    """The first complete row, or the first of the flawed rows just above it.

    Flawed rows count as data so that they are reported later, not taken for titles.
    """
    counts = [0 if _names_columns(row, kinds) else sum(_fits(row, kinds)) for row in rows[:500]]
    usual = max(1, sorted(counts)[len(counts) // 2])
    start = next((at for at, count in enumerate(counts) if count >= usual), None)
    if start is None:
        return 1
    while start:
        above = rows[start - 1]
        if _names_columns(above, kinds):
            break
        numbers = _values(above, kinds)
        units = len(above.cells) > 1 and set(above.cells) <= {"", "-"}
        missing = all(map(is_missing, numbers)) and any(numbers) and not units
        annotated = start > 1 and len(above.cells) == 1 and _ANNOTATED.fullmatch("".join(numbers))
        after_header = start > 1 and rows[start - 2].line == above.line - 1
        flawed = counts[start - 1] or missing or (annotated and after_header)
        flawed = flawed or _is_labels_only(rows, start - 1, kinds)
        if not (flawed or _is_text_for_number(rows, start - 1, kinds)):
            break
        start -= 1
    return start


def _headings(above: list[Row], width: int, single: bool, grid: Grid) -> list[Row]:
    """The rows over the data that may name its columns, the likeliest first.

    One filled cell is a title, unless the table has a `single` column.
    """
    block = above[-1:]
    for row in reversed(above[:-1]):
        if row.line != block[-1].line - 1:
            break
        block.append(row)
    if len(block) > 3 and as_text(block[-1].cells[0]).lower() == "title":
        return block[::-1]  # the ONS layout, where the first of many rows names the series
    if grid.delimiter == " ":
        block = [row for row in block if width - 1 <= len(row.cells) <= width]
    block = [row for row in block if _extent(row) > 1 or single]

    def merit(row: Row) -> tuple[bool, int]:
        texts = [as_text(cell) for cell in row.cells]
        names = [text for text in texts if text and text[0] not in "([" and text != "-"]
        return any(map(DATE_NAME.fullmatch, texts)), min(len(names), width)

    return sorted(block, key=merit, reverse=True)


def _footer_start(body: list[Row], kinds: dict[int, str], width: int) -> int:
    end = len(body)
    while end > 1:
        row = body[end - 1]
        texts = [as_text(cell) for cell in row.cells]
        total = any(
            _TOTAL.fullmatch(text) and text not in body[end - 2].cells and _is_unique(text, body)
            for text in texts
        )
        remark = _extent(row) == 1 and not is_missing(texts[0]) and not marks(texts[0])
        remark = remark and width > 1 and " " in texts[0] and not any(_fits(row, kinds))
        remark = remark and _is_unique(texts[0], body)  # else it is the label of a failed run
        if not (total or remark or _FOOTNOTE.match(texts[0]) and not any(_fits(row, kinds))):
            break
        end -= 1
    return end


def _is_unique(text: str, rows: list[Row]) -> bool:
    return sum(text in row.cells for row in rows) == 1


def _check_widths(body: list[Row], width: int, grid: Grid, name: str) -> None:
    for row in body:
        count = len(row.cells)
        if (count > width and _extent(row) > width) or (count < width and grid.delimiter == " "):
            hint = " Numbers with a comma in them need quotation marks." * (grid.delimiter == ",")
            raise DataError(
                f"{name}, line {row.line}: {count} field(s) where the table has {width}.{hint} "
                "If the header was mistaken, set header= to its line, or to 0 for none."
            )


def find_layout(
    grid: Grid, header: int | None, lines: tuple[int, float], name: str, notes: list[str]
) -> Layout:
    """Find the table. `header` is its line, 0 for none; data outside `lines` is left out."""
    unit = "line" if grid.delimiter else "row"
    rows = [row for row in grid.rows if any(cell != "" for cell in row.cells)]
    if not rows:
        raise DataError(f"{name} is empty.")
    if grid.names is not None:
        headings, body, width = [grid.names], grid.rows, len(grid.names)
    else:
        headings, body, width = _locate(rows, grid, header, name, unit, notes)
    kept = [row for row in body if lines[0] <= row.line <= lines[1]]
    if not kept:
        limited = " between first_line and last_line" if body else ""
        raise DataError(f"{name} has no rows of data{limited}.")
    if len(kept) < len(body):
        notes.append(f"first_line and last_line leave out {len(body) - len(kept)} {unit}(s).")
    _check_widths(kept, width, grid, name)
    filled = {row.line for row in kept}
    blank = [
        row.line
        for row in grid.rows
        if kept[0].line < row.line < kept[-1].line and row.line not in filled
    ]
    if grid.names is not None:
        return Layout(headings, kept, width, blank, [], [])
    empty, end = _empty_lines(grid, body, width, bool(headings))
    empty, end = ([at for at in each if lines[0] <= at <= lines[1]] for each in (empty, end))
    return Layout(headings, kept, width, blank, empty, end)


def _empty_lines(
    grid: Grid, body: list[Row], width: int, headed: bool
) -> tuple[list[int], list[int]]:
    """The `empty_lines` and `end_lines` of `Layout`: only delimiters, or blank in one column."""
    first, last = body[0].line, body[-1].line
    filled = {row.line for row in grid.rows if any(cell != "" for cell in row.cells)}
    top = max((line for line in filled if line < first), default=0)
    footer = min((line for line in filled if line > last), default=None)
    if not headed and (top or width == 1):
        top = first
    # What follows a text file's last line break is no line.
    rows = grid.rows[:-1] if grid.delimiter and not grid.rows[-1].cells else grid.rows
    found = [
        row.line
        for row in rows
        if top < row.line < (footer or math.inf)
        and row.line not in filled
        and (len(row.cells) > 1 or width == 1)
    ]
    end = last if footer or width == 1 else math.inf
    return [line for line in found if line < end], [line for line in found if line > end]


def _locate(
    rows: list[Row], grid: Grid, header: int | None, name: str, unit: str, notes: list[str]
) -> tuple[list[list[str]], list[Row], int]:
    sample = spread(rows[min(len(rows) // 2, 50) :])
    width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    columns = [[row.cells[at] for row in sample if at < len(row.cells)] for at in range(width)]
    kinds = {at: kind_of(cells) for at, cells in enumerate(columns)}
    kinds = {at: kind for at, kind in kinds.items() if kind in ("number", "date")}
    if header:
        start = sum(row.line <= header for row in rows)
        named = [row for row in rows[:start] if row.line == header]
        if not named:
            raise DataError(f"{name}: header={header}, but that {unit} is blank or past the end.")
    else:
        start = _first_data_row(rows, kinds)
        single = max(map(_extent, sample)) == 1
        named = _headings(rows[:start], width, single, grid) if header is None else []
    headings = [[as_text(cell).removeprefix("# ") for cell in row.cells] for row in named]
    if headings and start < len(rows):
        if (
            len(headings[0]) == width - 1
            and grid.delimiter != ","
            and _extent(rows[start]) == width
        ):
            headings[0].insert(0, "")  # R's write.table gives the row names no heading
        width = max(len(headings[0]), 1) if grid.delimiter else width
    if titles := [row.line for row in rows[:start] if row not in named[:1]]:
        but = f", and the column names are on {unit} {named[0].line}" if named else ""
        notes.append(f"The data starts on {unit} {rows[min(start, len(rows) - 1)].line}{but}; "
                     f"{len(titles)} other {unit}(s) above it were skipped.")  # fmt: skip
    body = rows[start:]
    end = _footer_start(body, kinds, width)
    if below := [row.line for row in body[end:]]:
        notes.append(f"{span(below, unit)} a total or a footnote, and not read as data.")
    return headings, body[:end], width
