"""One time series from a user's file: the right column, in time order, without gaps."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.dates import FREQUENCIES, ORDERS
from simstudy.io.files import Source
from simstudy.io.numbers import BadCell
from simstudy.io.table import Table, open_table
from simstudy.io.time_column import find_time, is_counter
from simstudy.io.timeline import Timeline, check_spacing, read_timeline
from simstudy.io.transforms import step_names, transform_located
from simstudy.protocols import FloatArray

#: The keywords of `read_series` beside `column` and those of the file.
SERIES_OPTIONS = ("time", "frequency", "dates", "gaps", "transform", "period")
_MISSING_CODES = (-99.99, -999.0, -999.9, -9999.0, -99999.0)


def _only_series(table: Table, taken: Sequence[str | None]) -> str:
    free = [name for name in table.columns if name not in taken]
    numeric = [name for name in free if table.kind(name) == "number"]
    if len(numeric) > 1:
        varying = [name for name in numeric if len(set(table.columns[name])) > 1]
        numeric = [name for name in varying if not is_counter(table, name)] or numeric
    if len(numeric) > 1:
        raise DataError(
            f"{table.name} has several columns of numbers: {', '.join(numeric[:30])}. "
            "Choose one with column=NAME, or by its number."
        )
    if numeric:
        return numeric[0]
    if len(free) == 1 and table.kind(free[0]) != "date":
        return free[0]  # reading it names the cell that is no number
    raise DataError(
        f"{table.name} has no column of numbers to fit; its columns are {', '.join(table.columns)}."
    )


def _check_blank_lines(table: Table, gaps: str) -> None:
    """With one column and so no dates, a blank line looks exactly like a missing value."""
    if outer := sorted(set(table.empty_lines) - set(table.blank_lines)):
        table.notes.append(
            f"{len(outer)} empty {table.unit}(s) before or after the data were skipped, the first "
            f"at {table.unit} {outer[0]}."
        )
    if not table.blank_lines:
        return
    double_spaced = {b - a for a, b in pairwise(table.lines)} == {2}
    if len(table.columns) == 1 and gaps != "join" and not double_spaced:
        raise DataError(
            f"{table.name}, {table.unit} {table.blank_lines[0]}: a blank {table.unit} among the "
            "numbers, which may be a missing value. If it is not, set gaps=join."
        )
    table.notes.append(
        f"{len(table.blank_lines)} blank {table.unit}(s) were skipped, the first at "
        f"{table.unit} {table.blank_lines[0]}."
    )


def _complete_rows(table: Table, values: dict[str, FloatArray], gaps: str) -> np.ndarray:
    """Which rows to keep, refusing missing values unless `gaps` allows for them."""
    for column, numbers in values.items():
        if np.isnan(numbers).all():
            raise DataError(f"{table.name}: column {column!r} has no values.")
        if (infinite := np.flatnonzero(np.isinf(numbers))).size:
            raise table.refuse(column, BadCell(int(infinite[0]), "is infinite"))
    complete = ~np.any([np.isnan(numbers) for numbers in values.values()], axis=0)
    inside = np.maximum.accumulate(complete) & np.maximum.accumulate(complete[::-1])[::-1]
    refused = np.flatnonzero(~complete & {"refuse": True, "trim": inside, "join": False}[gaps])
    if refused.size:
        at = int(refused[0])
        column = next(name for name, numbers in values.items() if np.isnan(numbers[at]))
        cell = table.texts(column)[at]
        advice = (
            "Fill it, keep one side with first_line= or last_line=, or set gaps=join to close it."
            if inside[at]
            else "Set gaps=trim to leave out missing values at the ends."
        )
        raise DataError(
            f"{table.at(at)}: a gap, since the value in column {column!r} is missing"
            f"{f' ({cell!r})' if cell else ''}; {refused.size} in all. {advice}"
        )
    if (dropped := np.flatnonzero(~complete)).size:
        table.notes.append(
            f"gaps={gaps} leaves out {dropped.size} row(s) with a missing value, the first at "
            f"{table.unit} {table.lines[dropped[0]]}."
        )
    return np.flatnonzero(complete)


def _note_suspects(table: Table, column: str, values: FloatArray) -> None:
    """Point out values that are valid numbers but probably not observations."""
    if len(values) < 8:
        return
    low, texts = values.min(), table.texts(column)
    if low in _MISSING_CODES and (values[values > low] > low / 2).all():
        place = f"{table.unit} {table.lines[int(values.argmin())]}"
        table.notes.append(f"{low:g} at {place} was read as a value; it may mark a missing one.")
    if len(table.columns) > 1:
        return
    if values[-1] != 0 and np.isclose(values[-1], values[:-1].sum(), rtol=1e-9, atol=0):
        table.notes.append(
            f"The last value equals the sum of the others; if it is a total, set "
            f"last_line={table.lines[-2]}."
        )
    if table.lines[0] == 1 and texts[0] == "0" and all("." in text for text in texts[1:]):
        table.notes.append("The 0 on line 1 was read as a value; if it is a name, set header=1.")


def read_aligned(
    source: Source,
    column: str | int | None = None,
    beside: Sequence[str | int] = (),
    *,
    time: str | int | None = None,
    frequency: str | None = None,
    dates: str | None = None,
    gaps: str = "refuse",
    transform: str | Sequence[str] | None = None,
    period: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The series of `read_series`, followed by the same rows of `beside`, untransformed."""
    steps = step_names(transform)
    checks.choice("gaps", gaps, ("refuse", "trim", "join"))
    if frequency is not None:
        checks.choice("frequency", frequency, FREQUENCIES)
    if dates is not None:
        checks.choice("dates", dates, ORDERS)
    table = open_table(source, **options)
    _check_blank_lines(table, gaps)
    others = [table.find(name, "exog") for name in beside]
    chosen = [] if column is None else [table.find(column)]
    if time is None:
        clock, parts = find_time(table, chosen + others)
    else:
        clock, parts = None if str(time).lower() == "none" else table.find(time, "time"), []
    name = chosen[0] if chosen else _only_series(table, [clock, *parts, *others])
    if name in others:
        raise checks.refuse("exog", name, "another column than the series itself")

    if clock is not None:
        line = read_timeline(table, clock, frequency, dates)
        table = table.select(line.positions)
    elif frequency is not None:
        raise checks.refuse("frequency", frequency, f"none, since {table.name} has no dates")
    else:
        line = Timeline([], pd.RangeIndex(1, len(table.lines) + 1), np.zeros(len(table.lines)))
    texts = [other for other in table.columns if other != name and table.kind(other) == "text"]
    if time is None and texts and (clock is None or is_counter(table, clock)):
        if clock is None:
            table.notes.append("No column holds dates, so the rows are in the file's order.")
        elif not line.calendar:
            table.notes.append(f"No column holds dates, so column {clock!r} orders the rows.")
    values = {each: table.numbers(each) for each in [name, *others]}
    kept = _complete_rows(table, values, gaps)
    if len(kept) < len(table.lines):
        table = table.select(kept.tolist())
    if clock is not None:
        check_spacing(table, clock, line._replace(clock=line.clock[kept]), gaps == "join")
    _note_suspects(table, name, values[name][kept])

    raw = pd.Series(values[name][kept], index=line.labels[kept], name=name)
    series = transform_located(raw, steps, period, table.lines, f"{table.name}, {table.unit} ")
    frame = series.to_frame()
    for other in others:
        frame[other] = values[other][kept[len(raw) - len(series) :]]
    frame.attrs["notes"] = tuple(table.notes)
    return frame


def read_series(source: Source, column: str | int | None = None, **options: Any) -> pd.Series:
    """A series from a CSV, TSV, Parquet or Excel file, oldest first and indexed by its dates.

    A gap, text among the numbers or an ambiguity raises `DataError` with the line and the
    option that settles it. `attrs["notes"]` lists what was assumed or left out.

    Parameters
    ----------
    source : a path, `-` for standard input, or an open file.
    column : a heading in any case, or a number from 1; needed if several columns hold numbers.
    options : those of `read_table`, and
        `time`, the column that orders the rows, or `none`; `frequency` (annual, quarterly,
        monthly) where one column mixes them; `dates` (dmy, mdy, ymd); `gaps` (refuse, trim at
        the ends, join); `transform` and `period`, as in `transform`.
    """
    frame = read_aligned(source, column, **options)
    series = frame.iloc[:, 0]
    series.attrs = dict(frame.attrs)
    return series
