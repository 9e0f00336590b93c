"""Where the table is among a file's rows: titles, the header, the data and footnotes."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from simstudy.errors import DataError
from simstudy.io import headings as names
from simstudy.io.bounds import check_one_table, count_values, first_data_row, footer_start
from simstudy.io.grid import Grid, Row, spread
from simstudy.io.numbers import marks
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
        start = first_data_row(top, kinds, rows)
        single = sample.extents.max() == 1
        named = names.likeliest_first(top[:start], width, single, rows) if header is None else []
    body = below[start:]
    if not len(body):
        return [], body, width
    if sum(count_values(row, kinds) > 1 for row in top[:start]) > 4:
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
    end = footer_start(body, kinds, width)
    if end < len(body):
        notes.append(
            f"{len(body) - end} {rows.unit}(s) from {rows.unit} {body.lines[end]} on are totals, "
            "statistics or footnotes, and were not read as data."
        )
    check_one_table(body[:end][body.lines[:end] >= first], kinds, width, name)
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
