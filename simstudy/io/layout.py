"""Where the table is among a file's rows: titles, the header, the data and footnotes."""

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simstudy.errors import DataError
from simstudy.io import headings as names
from simstudy.io.dates import is_date
from simstudy.io.grid import Grid, Row, spread
from simstudy.io.headings import words
from simstudy.io.numbers import MISSING, is_missing, marks
from simstudy.io.text import split_line

_TOTAL = words(r"(grand )?(totals?|sum|summe|gesamt):?")
#: The labels of rows that sum up those above them.
STATISTIC = words(
    rf"{_TOTAL.pattern}|(mean|average|avg|median|s\.?d\.?|std|stde?v(\.[sp])?|st(d|andard)\.? ?dev"
    r"(iation)?\.?|var(iance)?|min(imum)?|max(imum)?|count|bias|r?mse|mittel(wert)?|moyenne):?"
)
_FOOTNOTE = words(r"(sources?|notes?)\b|©|\(c\)|_{3,}$")
_ANNOTATED = re.compile(r"(\S+ |[^\w\s])?-?\d+([.,]\d+)?( ?\D{1,10})?")
_DAMAGED = re.compile(r"[^\w\s]{0,2} ?(\d+\w?[.,]\w?\d+\D{0,10}|\d+ ?[^\w\s]{0,3})")
_FAILURE = words(
    r"#.*[!?]|(err(or)?|fail(ed|ure)?|invalid|unknown|pending|tbd|no data|not available)\W*"
)

#: `number` or `date`, for each column that holds them, by position.
Kinds = dict[int, str]

#: R and many textbooks print a series in rows, and a column of those would skip most of it.
WRAPPED = "If one series runs on along the rows, write it with one number a line."


class Layout(NamedTuple):
    """`headings` are the rows that name the columns, the likeliest first.

    `blank_lines` have no value. Those that are also `empty_lines` may be rows of missing values.
    """

    headings: list[Row]
    body: Grid
    width: int
    blank_lines: list[int]
    empty_lines: list[int]


def kind_of(cells: pa.Array, missing: frozenset[str] = MISSING, sample: int = 200) -> str:
    """`number`, `date`, `text` or `empty`, by what most of the filled cells hold."""
    filled = [cell for cell in spread(cells, sample).to_pylist() if cell.lower() not in missing]
    if not filled:
        absent = pc.is_in(pc.utf8_lower(cells), pa.array(missing))
        filled = cells.filter(pc.invert(absent))[:sample].to_pylist()
    if not filled:
        return "empty"
    numbers = sum(bool(marks(cell)) for cell in filled)
    if numbers == len(filled):
        return "number"
    dates = sum(map(is_date, filled))
    if 2 * dates > len(filled) and dates > numbers:
        return "date"
    return "number" if 2 * numbers >= len(filled) else "text"


def _values(row: Row, kinds: Kinds) -> list[str]:
    return [cell for at, cell in enumerate(row.cells) if at in kinds]


def _fits(row: Row, kinds: Kinds) -> int:
    """In how many of the columns of numbers or dates this row has one."""
    pairs = zip(_values(row, kinds), kinds.values(), strict=False)
    return sum(bool(marks(cell)) if kind == "number" else is_date(cell) for cell, kind in pairs)


def _is_word(cell: str) -> bool:
    return not (re.search(r"\d", cell) or is_missing(cell) or marks(cell) or _FAILURE.match(cell))


def _names_columns(rows: list[Row], at: int, kinds: Kinds, grid: Grid) -> bool:
    """Whether a row is a header although it holds numbers: `rep,20,50`, or pandas's `,0`."""
    row, below = rows[at], rows[at + 1 : at + 4]
    texts = row.cells
    if len(texts) > 1 and texts == ["", *map(str, range(len(texts) - 1))]:
        return True
    known = (names.DATE_NAME, names.TIME_NAME, names.REPLICATE_NAME)
    for text in filter(_is_word, _values(row, kinds)):
        if text.lower() == "index" or any(name.fullmatch(text) for name in known):
            return True
    if not below or at > 50 or (at and rows[at - 1].extent >= row.extent):
        return False
    if row.extent > 1 and 0 in kinds and _is_word(texts[0]) and all(map(marks, texts[1:])):
        return True
    # R quotes names, and never numbers.
    quoted = [grid.raw(each.line).rstrip().endswith('"') for each in (row, *below)]
    all_quoted = grid.raw(row.line).count('"') == 2 * len(texts)
    if all_quoted and quoted[0] and not any(quoted[1:]) and marks(texts[-1]):
        return True
    across = names.times_across(texts)
    if len(across) >= 8:
        return not any(names.times_across(each.cells) for each in below)
    # A few values near 2000 are often in order by chance, but then those under them are alike.
    under = (cell for each in below for k, cell in enumerate(each.cells) if k in across)
    return bool(across) and not any(map(is_date, under))


def _is_labels_only(rows: list[Row], at: int, kinds: Kinds) -> bool:
    """Whether a row such as `CC,,` is a record without values, rather than a title."""
    row = rows[at]
    labels = {(k, cell) for k, cell in enumerate(row.cells) if k not in kinds and cell != ""}
    if not labels or not all(map(is_missing, _values(row, kinds))):
        return False
    if any(labels <= set(enumerate(other.cells)) for other in rows[at + 1 :]):
        return True
    named = (_values(other, kinds) for other in rows[:at])
    return any(texts and not any(map(is_missing, texts)) for texts in named)


def _is_text_for_number(rows: list[Row], at: int, kinds: Kinds) -> bool:
    """Whether a row just over the numbers is like `50.19*`, or like `error` under a header."""
    row, texts = rows[at], [cell for cell in rows[at].cells if cell != ""]
    if row.line + 1 == rows[at + 1].line and all(map(_DAMAGED.fullmatch, texts)):
        return any(_values(row, kinds))
    if not at or rows[at - 1].line + 1 != row.line or rows[at - 1].extent < row.extent:
        return False
    values = [cell for cell in _values(row, kinds) if cell]
    if values and all(map(_FAILURE.fullmatch, values)):
        return True
    # In one column, two words are a title over a name, unless the upper one can only be a name.
    named = re.fullmatch(r"values?|[xy]", rows[at - 1].cells[0], re.IGNORECASE)
    unit = re.fullmatch(r"[(\[].*|%", texts[0])
    return rows[at + 1].extent == rows[at - 1].extent == 1 and bool(named) and not unit


def _first_data_row(rows: list[Row], kinds: Kinds, grid: Grid) -> int:
    """The first complete row, or the first of the flawed rows just above it.

    Flawed rows count as data so that they are reported later, not taken for titles.
    """
    counts = [_fits(row, kinds) for row in rows]
    usual = max(1, sorted(counts)[len(counts) // 2])
    complete = (at for at, count in enumerate(counts) if count >= usual)
    start = next((at for at in complete if not _names_columns(rows, at, kinds, grid)), None)
    if start is None:
        return 1
    while start and not _names_columns(rows, start - 1, kinds, grid):
        above = rows[start - 1]
        numbers = _values(above, kinds)
        units = len(above.cells) > 1 and set(above.cells) <= {"", "-"}
        missing = all(map(is_missing, numbers)) and any(numbers) and not units
        annotated = start > 1 and len(above.cells) == 1 and _ANNOTATED.fullmatch("".join(numbers))
        after_header = start > 1 and rows[start - 2].line == above.line - 1
        # `Decimals,2` over dated rows describes the series.
        detail = start > 2 and kinds.get(0) == "date" and _is_word(above.cells[0])
        detail = detail and rows[0].cells[0].lower() in ("", "title")
        flawed = (counts[start - 1] and not detail) or missing or (annotated and after_header)
        flawed = flawed or _is_labels_only(rows, start - 1, kinds)
        if not (flawed or _is_text_for_number(rows, start - 1, kinds)):
            break
        start -= 1
    return start


def _footer_start(body: Grid, kinds: Kinds, width: int) -> int:
    def is_unique(at: int, text: str) -> bool:
        return pc.equal(body.column(at), text).true_count == 1

    end = len(body)
    while end > max(1, len(body) - 200):
        row = body.row(end - 1)
        first, fits = row.cells[0], _fits(row, kinds)
        # Among other words, `mean` may well be a method.
        summary = any(
            (at in kinds and width > 1 and STATISTIC.fullmatch(text) is not None)
            or (_TOTAL.fullmatch(text) is not None and is_unique(at, text))
            for at, text in enumerate(row.cells)
        )
        remark = row.extent == 1 and width > 1 and " " in first and not fits and not marks(first)
        remark = remark and is_unique(0, first)  # else it is the label of a failed run
        undated = kinds.get(0) == "date" and not re.search(r"\d", first)
        if not (summary or remark or (not fits and (undated or _FOOTNOTE.match(first)))):
            break
        end -= 1
    return end


def _check_one_table(body: Grid, kinds: Kinds, width: int, name: str) -> None:
    """Refuse words in place of all the numbers soon after a blank line: a title or a header."""
    for at in np.flatnonzero(np.diff(body.lines) > 1)[:200] if width > 1 else ():
        for row in body[at + 1 : at + 5].rows():
            if _fits(row, kinds):
                break
            if any(map(_is_word, _values(row, kinds))):
                raise DataError(
                    f"{name}, {body.unit} {body.lines[at + 1]}: other text or a second table "
                    f"begins. For the table above it, set last_line={body.lines[at]}; for one "
                    "below, set header= to the line of its names."
                )


def _check_widths(body: Grid, width: int, name: str) -> None:
    wrong = (body.extents > width) | ((body.counts < width) & (body.delimiter == " "))
    if not wrong.any():
        return
    at = int(wrong.argmax())
    advice = "If the header was mistaken, set header= to its line."
    if body.counts[at] < width:
        advice = f"Spaces do not show which value is missing: write NA in its place. {WRAPPED}"
    elif body.delimiter == ",":
        advice = f"Numbers with a comma need quotation marks, and row names a heading. {advice}"
    raise DataError(
        f"{name}, line {body.lines[at]}: {body.counts[at]} field(s) where the table has {width}. "
        f"{advice}"
    )


def _has_row_names(body: Grid) -> bool:
    """Whether the first column may be R's row names, which have no heading."""
    labels = body[:200].column(0).to_pylist()
    quoted = body.raw(body.lines[0]).lstrip().startswith('"')
    fractions = any("." in label and marks(label) for label in labels)
    bare = body.delimiter != "," and not fractions
    return len(set(labels)) == len(labels) and (quoted or bare)


def _locate(
    rows: Grid, header: int | None, first: int, name: str, notes: list[str]
) -> tuple[list[Row], Grid, int]:
    """The headings, the rows of data and the number of columns."""
    if header:
        comment = (rows.comments or {}).get(header)
        named = rows[rows.lines == header].rows()
        if comment:
            named = [Row(header, split_line(names.uncommented(comment), rows.delimiter or ""), 0)]
        if not named:
            raise DataError(f"{name}: header={header}, but it is blank or past the end.")
    below = rows[rows.lines > header] if header else rows
    if not len(below):
        return [], below, 0
    sample = spread(below[min(len(below) // 2, 50) :])
    width = Counter(sample.counts.tolist()).most_common(1)[0][0]
    depth = max(8, 20_000 // width)  # fewer rows of a very wide table
    found = {at: kind_of(sample.column(at), sample=min(depth, 200)) for at in range(width)}
    kinds = {at: kind for at, kind in found.items() if kind in ("number", "date")}
    top, start = below[: min(depth, 500)].rows(), 0
    if not header:
        start = _first_data_row(top, kinds, rows)
        single = sample.extents.max() == 1
        named = names.likeliest_first(top[:start], width, single, rows) if header is None else []
    body = below[start:]
    if not len(body):
        return [], body, width
    if sum(_fits(row, kinds) > 1 for row in top[:start]) > 4:
        raise DataError(
            f"{name} has other rows of numbers above the table at {rows.unit} {body.lines[0]}. "
            "Choose one table, with header= for the line of its names and last_line= for its end."
        )
    if header is None and (not named or top[start - 1].line + 1 not in (rows.comments or {})):
        named = names.comment_heading(rows, top[start], width) or named
    if header is None and (not named or width == 1):
        titled = bool(named) and named[0].line + 1 == top[start].line
        names.check_first_row(top[start:], titled, name, notes)
    if named and len(named[0].cells) == width - 1 == body.extents[0] - 1:
        if _has_row_names(body) and named[0].line not in (rows.comments or {}):
            named[0].cells.insert(0, "")
        elif rows.delimiter == " " and not header:
            named = []  # a title
    last = top[start - 1] if start else None
    if named and last and last.extent == 1 < width and names.DATE_NAME.fullmatch(last.cells[0]):
        named[0].cells[0] = last.cells[0]  # pandas gives the index's name a row of its own
    if named and rows.delimiter:
        width = len(named[0].cells)
    titles = set(rows.lines[rows.lines < body.lines[0]].tolist()) - {x.line for x in named[:1]}
    if titles:
        but = f", and the column names are on {rows.unit} {named[0].line}" if named else ""
        notes.append(
            f"The data starts on {rows.unit} {body.lines[0]}{but}; {len(titles)} other "
            f"{rows.unit}(s) above it were skipped."
        )
    end = _footer_start(body, kinds, width)
    if end < len(body):
        notes.append(
            f"{len(body) - end} {rows.unit}(s) from {rows.unit} {body.lines[end]} on are totals, "
            "statistics or footnotes, and were not read as data."
        )
    _check_one_table(body[:end][body.lines[:end] >= first], kinds, width, name)
    return named, body[:end], width


def _blank_lines(grid: Grid, body: Grid, width: int, headed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The `blank_lines` and `empty_lines` of `Layout`.

    An empty line has only delimiters, or is blank in one column. Before a footer, or at the end
    of one column, it is more likely padding.
    """
    first, last = body.lines[0], body.lines[-1]
    filled = grid.lines[grid.extents > 0]
    top, footer = filled[filled < first].max(initial=0), filled[filled > last]
    if not headed and (top or width == 1):
        top = first
    rows = grid[grid.extents == 0]
    rows = rows[(top < rows.lines) & (rows.lines < (footer[0] if footer.size else math.inf))]
    shaped = (rows.counts > 1) | (width == 1)
    inside = (first < rows.lines) & (rows.lines < last)
    padding = (rows.lines > last) & (footer.size > 0 or width == 1)
    return rows.lines[shaped | inside], rows.lines[shaped & ~padding]


def find_layout(
    grid: Grid, header: int | None, lines: tuple[int, float], name: str, notes: list[str]
) -> Layout:
    """Find the table. `header` is its line, 0 for none; data outside `lines` is left out."""
    if not grid.extents.any():
        raise DataError(f"{name} is empty{', but for comments' if grid.comments else ''}.")
    left_out = np.count_nonzero(grid.extents[grid.lines > lines[1]])
    grid = grid[grid.lines <= lines[1]]
    if grid.names is not None:
        headings, body, width = [Row(0, grid.names, 0)], grid, len(grid.names)
    else:
        headings, body, width = _locate(grid[grid.extents > 0], header, lines[0], name, notes)
    kept = body[body.lines >= lines[0]]
    left_out += len(body) - len(kept)
    if not len(kept):
        limited = " between first_line and last_line" if left_out else ""
        raise DataError(f"{name} has no rows of data{limited}.")
    if left_out:
        notes.append(f"first_line and last_line leave out {left_out} {grid.unit}(s).")
    if comments := [line for line in grid.comments or () if line not in [x.line for x in headings]]:
        inner = [line for line in comments if kept.lines[0] < line < kept.lines[-1]]
        where = f"among the data at line {inner[0]}" if inner else f"at line {comments[0]}"
        notes.append(f"{len(comments)} comment line(s) were skipped, the first {where}.")
    _check_widths(kept, width, name)
    if grid.names is not None:
        return Layout(headings, kept, width, [], [])
    blank, empty = (x[x >= lines[0]] for x in _blank_lines(grid, body, width, bool(headings)))
    return Layout(headings, kept, width, blank.tolist(), empty.tolist())
