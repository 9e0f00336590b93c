"""Where the table is among a file's rows: titles, the header, the data and footnotes."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from simstudy.errors import DataError
from simstudy.io import headings as names
from simstudy.io.bounds import Kinds, check_one_table, count_values, first_data_row, footer_start
from simstudy.io.grid import Grid, Row, spread
from simstudy.io.numbers import is_number
from simstudy.io.table import kind_of
from simstudy.io.text import split_line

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


class _Sample(NamedTuple):
    """What most rows are like, and the `top` rows, among which the data begin."""

    width: int
    kinds: Kinds
    top: list[Row]
    one_column: bool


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
    fractions = any("." in label and is_number(label) for label in labels)
    bare = body.delimiter != "," and not fractions
    return len(set(labels)) == len(labels) and (quoted or bare)


def _declared_heading(rows: Grid, header: int, name: str) -> list[Row]:
    """The line that `header=` names, which may be a comment."""
    if comment := (rows.comments or {}).get(header):
        return [Row(header, split_line(names.uncommented(comment), rows.delimiter or ""), 0)]
    if found := rows[rows.lines == header].rows():
        return found
    raise DataError(f"{name}: header={header}, but it is blank or past the end.")


def _sample_table(rows: Grid) -> _Sample:
    # The first rows may be titles, and a very wide table gets fewer rows.
    sample = spread(rows[min(len(rows) // 2, 50) :])
    width = Counter(sample.counts.tolist()).most_common(1)[0][0]
    depth = max(8, 20_000 // width)
    found = {at: kind_of(sample.column(at), sample=min(depth, 200)) for at in range(width)}
    kinds = {at: kind for at, kind in found.items() if kind in ("number", "date")}
    return _Sample(width, kinds, rows[: min(depth, 500)].rows(), sample.extents.max() == 1)


def _detected_headings(
    rows: Grid, sample: _Sample, start: int, name: str, notes: list[str]
) -> list[Row]:
    """The rows that name the columns of the data that begin at `sample.top[start]`."""
    above, data = sample.top[:start], sample.top[start:]
    headings = names.likeliest_first(above, sample.width, sample.one_column, rows)
    if not headings or above[-1].line + 1 not in (rows.comments or {}):
        headings = names.comment_heading(rows, data[0], sample.width) or headings
    if not headings or sample.width == 1:
        titled = bool(headings) and headings[0].line + 1 == data[0].line
        names.check_first_row(data, titled, name, notes)
    return headings


def _with_row_names(
    headings: list[Row], above: list[Row], body: Grid, width: int, declared: bool
) -> list[Row]:
    """The headings with a place for a first column of row names, as R and pandas write them."""
    if not headings:
        return []
    cells = headings[0].cells
    if len(cells) == width - 1 == body.extents[0] - 1:
        if _has_row_names(body) and headings[0].line not in (body.comments or {}):
            cells.insert(0, "")
        elif body.delimiter == " " and not declared:
            return []  # a title
    if above and above[-1].extent == 1 < width and names.DATE_NAME.fullmatch(above[-1].cells[0]):
        cells[0] = above[-1].cells[0]  # pandas gives the index's name a row of its own
    return headings


def _note_titles(rows: Grid, body: Grid, headings: list[Row], notes: list[str]) -> None:
    titles = set(rows.lines[rows.lines < body.lines[0]].tolist()) - {x.line for x in headings[:1]}
    if titles:
        named = f", and the column names are on {rows.unit} {headings[0].line}" if headings else ""
        notes.append(
            f"The data starts on {rows.unit} {body.lines[0]}{named}; {len(titles)} other "
            f"{rows.unit}(s) above it were skipped."
        )


def _locate(
    rows: Grid, header: int | None, first_line: int, name: str, notes: list[str]
) -> tuple[list[Row], Grid, int]:
    """The headings, the rows of data and the number of columns, among rows that are not blank."""
    headings = _declared_heading(rows, header, name) if header else []
    below = rows[rows.lines > header] if header else rows
    if not len(below):
        return [], below, 0
    sample = _sample_table(below)
    start = 0 if header else first_data_row(sample.top, sample.kinds, rows)
    above, body, width = sample.top[:start], below[start:], sample.width
    if not len(body):
        return [], body, width
    if sum(count_values(row, sample.kinds) > 1 for row in above) > 4:
        raise DataError(
            f"{name} has other rows of numbers above the table at {rows.unit} {body.lines[0]}. "
            "Choose one table, with header= for the line of its names and last_line= for its end."
        )
    if header is None:
        headings = _detected_headings(rows, sample, start, name, notes)
    headings = _with_row_names(headings, above, body, width, declared=bool(header))
    if headings and rows.delimiter:
        width = len(headings[0].cells)
    _note_titles(rows, body, headings, notes)
    end = footer_start(body, sample.kinds, width)
    if end < len(body):
        notes.append(
            f"{len(body) - end} {rows.unit}(s) from {rows.unit} {body.lines[end]} on are totals, "
            "statistics or footnotes, and were not read as data."
        )
    body = body[:end]
    check_one_table(body[body.lines >= first_line], sample.kinds, width, name)
    return headings, body, width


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
    grid: Grid, header: int | None, first: int, last: float, name: str, notes: list[str]
) -> Layout:
    """Find the table. `header` is its line, 0 for none; only lines `first` to `last` are data."""
    if not grid.extents.any():
        raise DataError(f"{name} is empty{', but for comments' if grid.comments else ''}.")
    left_out = np.count_nonzero(grid.extents[grid.lines > last])
    grid = grid[grid.lines <= last]
    if grid.names is not None:
        headings, body, width = [Row(0, grid.names, 0)], grid, len(grid.names)
    else:
        headings, body, width = _locate(grid[grid.extents > 0], header, first, name, notes)
    kept = body[body.lines >= first]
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
    blank, empty = (x[x >= first] for x in _blank_lines(grid, body, width, bool(headings)))
    return Layout(headings, kept, width, blank.tolist(), empty.tolist())
