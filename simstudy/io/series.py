"""One time series from a user's file: the right column, in time order, without gaps."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io import ordering
from simstudy.io.dates import FREQUENCIES, ORDERS
from simstudy.io.files import Source
from simstudy.io.grid import Doubt
from simstudy.io.layout import WRAPPED
from simstudy.io.numbers import BadCell
from simstudy.io.ordering import Timeline
from simstudy.io.reading import as_list, open_table, warn_of_doubts
from simstudy.io.shapes import check_one_series, several_series, telling_apart, unfold
from simstudy.io.suspects import check_summary_rows, observations
from simstudy.io.table import Table
from simstudy.io.time_column import declared_time, find_time, is_counter
from simstudy.io.transforms import transform_located
from simstudy.protocols import FloatArray
from simstudy.transforms import step_names

#: The keywords of `read_series` beside `column` and those of the file.
SERIES_OPTIONS = ("time", "frequency", "dates", "gaps", "transform", "period")


def _only_series(table: Table, taken: Sequence[str | None]) -> str:
    free = [name for name in table.columns if name not in taken]
    numeric = [name for name in free if table.kind(name) == "number"]
    if len(numeric) > 1:
        varying = [name for name in numeric if table.variety(name) > 1]
        numeric = [name for name in varying if not is_counter(table, name)] or numeric
    if len(numeric) > 1:
        advice = "Choose one with column=NAME, or by its number."
        if len(table.columns) == 13 and (table.is_headless or numeric[0].isdigit()):
            advice = "If they are months, head them Jan to Dec. If not, choose one with column=."
        elif table.is_headless:
            advice = f"{WRAPPED} If each column is a series, choose one with column=NUMBER."
        raise DataError(
            f"{table.name} has several columns of numbers: {checks.listed(numeric, 30)}. {advice}"
        )
    if numeric:
        return numeric[0]
    if len(free) == 1 and table.kind(free[0]) != "date":
        return free[0]  # reading it names the cell that is no number
    raise DataError(
        f"{table.name} has no column of numbers to fit; its columns are "
        f"{checks.listed(table.columns, 30)}."
    )


def _check_blank_lines(table: Table, gaps: str) -> None:
    """With one column and so no dates, a blank line looks exactly like a missing value."""
    blank = [line for line in table.blank_lines if table.lines[0] < line < table.lines[-1]]
    if blank and len(table.columns) == 1 and gaps != "join" and not table.is_double_spaced():
        raise DataError(
            f"{table.name}, {table.unit} {blank[0]}: a blank {table.unit} among the numbers, which "
            "may be a missing value. If it is not, set gaps=join."
        )
    table.note(sorted({*blank, *table.empty_lines}), "blank row(s) were skipped")


def _complete_rows(
    table: Table, values: dict[str, FloatArray], times: Timeline, gaps: str
) -> np.ndarray:
    """Which rows to keep, refusing missing values unless they are holidays or `gaps` allows it."""
    for column, numbers in values.items():
        if np.isnan(numbers).all():
            raise DataError(f"{table.name}: column {column!r} has no values.")
        if (infinite := np.flatnonzero(np.isinf(numbers))).size:
            raise table.refuse(column, BadCell(int(infinite[0]), "is infinite"))
    complete = ~np.any([np.isnan(numbers) for numbers in values.values()], axis=0)
    # From the first complete row to the last.
    inside = np.maximum.accumulate(complete) & np.maximum.accumulate(complete[::-1])[::-1]
    if not inside.any():
        raise DataError(f"{table.name}: no row has a value in each of {', '.join(values)}.")
    holidays = ordering.only_holidays_lack(
        times._replace(clock=times.clock[inside]), complete[inside]
    )
    allowed = np.where(inside, holidays or gaps == "join", gaps != "refuse")
    if (refused := np.flatnonzero(~complete & ~allowed)).size:
        at = int(refused[0])
        column = next(name for name, numbers in values.items() if np.isnan(numbers[at]))
        cell = f" ({table.cell(column, at)!r})" if table.cell(column, at) else ""
        when = f" for {times.labels[at : at + 1].astype(str)[0]}" if times.calendar else ""
        advice = "Set gaps=trim to leave out missing values at the ends."
        if inside[at]:
            one_line = table.lines[0] == table.lines[-1]
            cut = "" if one_line else " keep one side with first_line= or last_line=,"
            advice = f"Fill it,{cut} or set gaps=join to close it."
        raise DataError(
            f"{table.at(at)}: a gap, since the value{when} in column {column!r} is missing{cell}; "
            f"{refused.size} in all. {advice}"
        )
    table.note(table.lines[~complete], "row(s) with a missing value were left out")
    return np.flatnonzero(complete)


def _check_not_stacked(table: Table, used: list[str]) -> None:
    """With time=none, refuse the series of a panel that follow one another down the file."""
    trial = replace(table, columns=dict(table.columns), notes=[])
    try:
        clock, parts = find_time(trial, used)
    except DataError:
        return
    if clock is None or trial.variety(clock) > len(table.lines) / 1.5:
        return
    labels = telling_apart(trial, trial.labels(clock)[0], {clock, *parts, *used})
    if not labels:
        return
    if np.count_nonzero(np.diff(table.labels(labels[0])[0])) < len(table.lines) / 3:
        raise several_series(table, labels)
    doubt = Doubt(
        f"Rows with the same {clock!r} differ in column {labels[0]!r}, and were all read as one "
        "series. If they are several, choose one with where=."
    )
    table.notes.append(doubt)


def _choose_columns(
    table: Table, column: str | int | None, others: list[str], time: list[str]
) -> tuple[str, str | None, list[str]]:
    """The series' column, that of its times if any, and those that the times are made of."""
    chosen = [] if column is None else [table.find(column)]
    if not time:
        clock, parts = find_time(table, chosen + others)
    elif time[0].lower() == "none":
        _check_not_stacked(table, chosen + others)
        clock, parts = None, []
    else:
        parts = [table.find(name, "time") for name in time]
        clock = declared_time(table, parts)
    name = chosen[0] if chosen else _only_series(table, [clock, *parts, *others])
    if name in others:
        raise checks.refuse("exog", name, "another column than the series itself")
    return name, clock, parts


def _in_time_order(
    table: Table, clock: str | None, used: list[str], frequency: str | None, dates: str | None
) -> tuple[Table, Timeline]:
    """The rows oldest first, and their times. Without a `clock`, they count from 1."""
    if clock is None:
        if frequency is not None:
            raise checks.refuse("frequency", frequency, f"none, since {table.name} has no dates")
        rows = np.arange(len(table.lines))
        return table, Timeline(rows, pd.RangeIndex(1, len(rows) + 1), rows.astype(float))
    times = ordering.read_times(table, clock, frequency, dates)
    ordering.check_repeats(table, clock, times, used)
    ordering.check_order(table, clock, times, frequency)
    return table.select(times.positions), times


def _time_setting(clock: str | None, parts: list[str]) -> str:
    """The `time=` that declares what was detected, as a shell takes it."""
    return "time=" + shlex.quote(f"[{','.join(parts)}]" if parts else clock or "none")


def read_aligned(
    source: Source,
    column: str | int | None = None,
    beside: Sequence[str | int] = (),
    *,
    time: str | int | Sequence[str | int] | None = None,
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
    long = unfold(table, column) if time is None else None
    if long is not None:
        table, time, column = long, 1, 2  # its two columns, by number
    _check_blank_lines(table, gaps)
    others = [table.find(name, "exog") for name in beside]
    named = [str(time)] if str(time) in table.columns else as_list(time)
    name, clock, parts = _choose_columns(table, column, others, named)

    used = [name, *others, *parts]
    table, times = _in_time_order(table, clock, used, frequency, dates)
    all_rows = _time_setting(clock, parts) if time is None else None
    check_one_series(table, {*used, clock or ""}, all_rows)
    if time is None and not times.calendar and table.text_columns:
        order = "as in the file" if clock is None else f"by column {clock!r}"
        table.notes.append(f"No column holds dates, so all rows are one series, ordered {order}.")
    values = {each: observations(table, each) for each in [name, *others]}
    if clock is None:
        check_summary_rows(table, name, values[name], values)
    kept = _complete_rows(table, values, times, gaps)
    table = table.select(kept)
    if clock is not None:
        ordering.check_spacing(
            table, clock, times._replace(clock=times.clock[kept]), gaps == "join"
        )

    raw = pd.Series(values[name][kept], index=times.labels[kept].rename(clock), name=name)
    series = transform_located(raw, steps, period, table.lines, f"{table.name}, {table.unit} ")
    frame = series.to_frame()
    frame.attrs = dict(series.attrs)
    for other in others:
        frame[other] = values[other][kept[len(raw) - len(series) :]]
    frame.attrs["notes"] = tuple(dict.fromkeys(table.notes))
    if gaps == "join":
        frame.attrs["gaps"] = gaps
    return frame


def read_series(source: Source, column: str | int | None = None, **options: Any) -> pd.Series:
    r"""A series from a CSV, TSV, Parquet or Excel file, oldest first and indexed by its dates.

    A gap, text among the numbers or an ambiguity raises `DataError` with the line and the
    option that settles it. `attrs["notes"]` lists what was assumed or left out. An assumption that
    may well be wrong is a `SimstudyWarning` too.

    Parameters
    ----------
    source : str, os.PathLike or open file
        `-` is standard input.
    column : str or int, optional
        A heading in any case, or a number from 1; needed if several columns hold numbers. Where
        time runs across the columns, the label of a row.
    **options
        The keywords below.

    Returns
    -------
    pandas.Series
        Of floats, indexed from 1 if the file has no times.

    Other Parameters
    ----------------
    time : str, int or sequence of these, optional
        The column that orders the rows, a list such as ``["year", "month"]``, or `none` for the
        file's order. Detected if left out.
    frequency : {"annual", "quarterly", "monthly", "weekly", "daily"}, optional
        The rows to read where one column mixes frequencies.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of the fields in a date such as 01/02/03.
    gaps : {"refuse", "trim", "join"}, default "refuse"
        Whether to stop at a gap, drop missing values at the ends, or close every gap.
    transform : str or sequence of str, optional
        The `steps` of `transform`, applied after the rows are put in order.
    period : int, optional
        The lag of `seasonal_diff`, as in `transform`.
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
    >>> from simstudy.io import read_series
    >>> y = read_series(StringIO("Quartal;Wert\n2024 Q2;4,5\n2024 Q1;3,25\n"))
    >>> y.index.astype(str).tolist(), y.tolist()
    (['2024Q1', '2024Q2'], [3.25, 4.5])
    >>> y.attrs["notes"]
    ("The rows are newest first, and were sorted by column 'Quartal'.",)
    """
    frame = read_aligned(source, column, **options)
    series = frame.iloc[:, 0]
    series.attrs = {**frame.attrs, "notes": warn_of_doubts(frame.attrs["notes"])}
    return series
