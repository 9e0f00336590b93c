"""Tables in the terminal."""

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.segment import Segments
from rich.table import Table
from rich.text import Text

from simstudy.report.formats.escape import plain
from simstudy.report.formats.frames import format_frame
from simstudy.report.formats.numbers import Column

_GAP = 2
_WRAP_TEXT_AT = 32


def print_frame(frame: pd.DataFrame, title: str, max_rows: int | None = 40) -> None:
    """Print a frame to standard output, with `x` and `x_mcse` joined as `0.123 (0.004)`.

    Nothing is read as markup and no number is cut. Long text wraps, and a table that is still too
    wide continues below, with the columns that identify its rows repeated.
    """
    console = Console(highlight=False)
    console.print(Text(plain(title), style="bold"))
    shown = frame.iloc[:max_rows]
    if shown.empty:
        console.print("(no rows)")
    else:
        for block in _blocks(format_frame(shown), console.width):
            _print_block(console, block)
    if len(shown) < len(frame):
        console.print(f"The first {len(shown):,} of {len(frame):,} rows are shown.\n")


def _full_width(column: Column) -> int:
    return max(map(cell_len, [column.header, *column.entries]))


def _least_width(column: Column) -> int:
    """The width below which a header's word, a number or a short text would have to break."""
    words = column.header.split()
    widest = max(map(cell_len, column.entries))
    if not column.numeric:
        words += [word for entry in column.entries for word in entry.split()]
        widest = min(widest, _WRAP_TEXT_AT)
    return max(1, widest, *(min(cell_len(word), 2 * _WRAP_TEXT_AT) for word in words))


def _span(columns: list[Column]) -> int:
    return sum(_least_width(column) + _GAP for column in columns) - _GAP


def _blocks(columns: list[Column], width: int) -> list[list[Column]]:
    if _span(columns) <= width:
        return [columns]
    count = _identifying(columns)
    keys, rest = columns[:count], columns[count:]
    if not rest or _span(keys) + _GAP + max(map(_least_width, rest)) > width:
        numbers = [str(row + 1) for row in range(len(columns[0].entries))]
        keys, rest = [Column("row", numbers, True)], columns
    blocks = [[*keys, rest[0]]]
    for column in rest[1:]:
        if _span([*blocks[-1], column]) > width:
            blocks.append(list(keys))
        blocks[-1].append(column)
    return blocks


def _identifying(columns: list[Column]) -> int:
    """How many leading columns it takes to tell the rows apart."""
    for count in range(1, len(columns)):
        rows = list(zip(*(column.entries for column in columns[:count]), strict=True))
        if len(set(rows)) == len(rows):
            return count
    return len(columns)


def _widths(columns: list[Column], width: int) -> list[int]:
    spare = max(width - _span(columns), 0)
    widths = []
    for column in columns:
        least = _least_width(column)
        widths.append(max(least, min(_full_width(column), least + spare)))
        spare -= widths[-1] - least
    return widths


def _print_block(console: Console, columns: list[Column]) -> None:
    widths = _widths(columns, console.width)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    for column, width in zip(columns, widths, strict=True):
        side: JustifyMethod = "right" if column.numeric else "left"
        table.add_column(Text(column.header), justify=side, width=width, overflow="fold")
    for row in zip(*(column.entries for column in columns), strict=True):
        table.add_row(*map(Text, row))
    # Given room to spare, rich keeps these widths even in a terminal that is too narrow for them.
    roomy = console.options.update_width(sum(widths) + 2 * _GAP * len(widths))
    console.print(Segments(console.render(table, roomy)), crop=False)
    console.print()
