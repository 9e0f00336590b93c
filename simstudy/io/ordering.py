"""The rows of a table in the order of its time column, and the repeats and gaps that it shows."""

import shlex
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io import dates
from simstudy.io.dates import FREQUENCIES, ORDERS, Stamps
from simstudy.io.grid import mask, spread
from simstudy.io.headings import PARTS, TIME_NAME, name_pattern
from simstudy.io.numbers import BadCell, parse_numbers
from simstudy.io.shapes import seasons, several_series, telling_apart
from simstudy.io.shorthand import HOUR, spell_out, times_of_day
from simstudy.io.table import Table
from simstudy.protocols import FloatArray
from simstudy.timeline import DAY, frequency_of, uneven

_PERIODS = {"annual": "Y", "quarterly": "Q", "monthly": "M"}
_EXCEL_EPOCH = np.datetime64("1899-12-30")
NO_TIME = " If the rows are one series, oldest first, set time=none to take them as they stand."
#: Shorthand is for days and longer periods, and this many days are nearly three centuries.
_MOST_SHORTHAND = 100_000


class Timeline(NamedTuple):
    """Rows in time order: their `positions` in the table, their labels, and their times as numbers.

    The `clock` of a `calendar` counts seconds from 1970.
    """

    positions: np.ndarray
    labels: pd.Index
    clock: FloatArray
    calendar: bool = False


def valid_numbers(table: Table, column: str) -> FloatArray:
    """The values that are not missing, or none at all if the column holds anything else."""
    values = parse_numbers(table.columns[column], "point")
    if isinstance(values, BadCell):
        values = parse_numbers(table.columns[column], "comma")
    if isinstance(values, BadCell) or np.isinf(values).any():
        return np.zeros(0)
    return values[~np.isnan(values)]


def spelled_out(table: Table, column: str) -> list[str] | None:
    """A column of shorthand as full dates. Evenly spaced numbers, 2016.5 and 2017.5, are none."""
    if len(table.lines) > _MOST_SHORTHAND or not (texts := spell_out(table.texts(column), column)):
        return None
    steps = np.diff(valid_numbers(table, column))
    even = steps.size and np.allclose(steps, steps[0]) and abs(steps[0]) in (0.5, 1)
    return None if even else texts


def clock_times(table: Table, column: str) -> FloatArray | None:
    """Seconds for a column of times of day, or None."""
    return times_of_day(table.texts(column)) if HOUR.fullmatch(table.cell(column, 0)) else None


def is_packed(table: Table, column: str, lengths: tuple[int, ...]) -> bool:
    """Whether every cell is a date of digits alone, all with the same one of these `lengths`."""
    cells, length = table.columns[column], len(table.cell(column, 0))
    if length not in lengths or pc.match_substring_regex(cells, rf"^\d{{{length}}}$").false_count:
        return False
    return all(map(dates.is_date, pc.unique(cells).to_pylist()))


def _from_stamps(stamps: Stamps, positions: np.ndarray) -> Timeline:
    moments = stamps.moments[positions]
    # Hours are even in UTC when the clocks change, but days that begin at midnight stay as written.
    if stamps.offsets.any() and (moments != moments.astype("datetime64[D]")).any():
        moments -= stamps.offsets[positions]
    if (np.diff(moments.view(np.int64)) < 0).any():
        order = np.argsort(moments, kind="stable")
        moments, positions = moments[order], positions[order]
    labels = pd.DatetimeIndex(moments, copy=False)
    if period := _PERIODS.get(FREQUENCIES[stamps.frequencies[positions[0]]]):
        labels = labels.to_period(period)
    return Timeline(positions, labels, moments.view(np.int64) / 1e6, calendar=True)


def _of_frequency(table: Table, stamps: Stamps, frequency: str | None) -> np.ndarray:
    """The rows to read: all, or those of `frequency` where the column mixes several."""
    codes = np.flatnonzero(np.bincount(stamps.frequencies))
    rows = {FREQUENCIES[code]: np.flatnonzero(stamps.frequencies == code) for code in codes}
    if len(rows) == 1:
        return np.arange(len(stamps.moments))
    if frequency not in rows:
        found = ", ".join(
            f"{len(places)} {kind} (from {table.unit} {table.lines[places[0]]})"
            for kind, places in rows.items()
        )
        options = " or ".join(f"frequency={kind}" for kind in rows)
        raise DataError(f"{table.name} mixes rows: {found}. Which do you mean? Set {options}.")
    return rows[frequency]


def _is_shuffled(positions: np.ndarray) -> bool:
    steps = np.diff(positions)
    return not ((steps > 0).all() or (steps < 0).all())


def _from_dates(
    table: Table, column: str, texts: pa.Array, frequency: str | None, order: str | None
) -> Timeline:
    """Dates in the given `order` of day and month, or in the one that makes the best series."""
    starts = pc.binary_slice(texts.view(pa.binary()), 0, 4).view(pa.string())
    others = np.flatnonzero(~mask(pc.ascii_is_decimal(starts)))  # those without the year first
    unclear = next((int(at) for at in others if dates.depends_on_order(texts[at].as_py())), None)
    orders = [order] if order else ORDERS[:1] if unclear is None else ORDERS
    parsed = {each: dates.parse_dates(texts, each) for each in orders}
    readings = {
        each: _from_stamps(stamps, _of_frequency(table, stamps, frequency))
        for each, stamps in parsed.items()
        if not isinstance(stamps, BadCell)
    }
    if not readings:
        # The order that got furthest down the column shows the cell that is really at fault.
        bad = max(each for each in parsed.values() if isinstance(each, BadCell))
        # Where most dates can be read, giving them up would hide their order and their gaps.
        readable = any(map(dates.is_date, spread(texts).to_pylist()))
        raise table.refuse(column, bad, " Mend it." if readable else NO_TIME)

    shuffled = {each: _is_shuffled(times.positions) for each, times in readings.items()}

    def flaws(each: str) -> tuple[int, bool]:
        return int(uneven(readings[each].clock, True).gaps.sum()), shuffled[each]

    best, *rivals = sorted(readings, key=flaws) if len(readings) > 1 else readings
    if rivals and unclear is not None:
        for rival in rivals:
            # Only one reading with the rows in order, where the others shuffle them, is clear.
            disagree = not np.array_equal(readings[rival].positions, readings[best].positions)
            if disagree and (shuffled[best] or not shuffled[rival]):
                options = " or ".join(f"dates={each}" for each in readings)
                bad = BadCell(
                    unclear,
                    "may have the day or the month first, and the order of the rows depends on it",
                )
                raise table.refuse(column, bad, f" Set {options}.")
        table.notes.append(
            f"Dates such as {table.cell(column, unclear)} were read as dates={best}, which puts "
            "the rows in order and spaces them most evenly."
        )
    times = readings[best]
    if dates.has_short_year(texts[0].as_py()):
        years = f"{times.labels[0].year} to {times.labels[-1].year}"
        table.notes.append(f"The two-digit years were read as {years}.")
    if left := len(texts) - len(times.positions):
        table.notes.append(f"frequency={frequency} leaves out {left} rows of other frequencies.")
    return times


def are_serial_dates(values: FloatArray, column: str) -> bool:
    """Whether these are a spreadsheet's numbers for days, by the column's name and their size."""
    return "date" in column.lower() and 3000 < values.min() <= values.max() < 80_000


def _from_numbers(table: Table, column: str) -> Timeline:
    values = table.numbers(column)
    if (missing := np.flatnonzero(~np.isfinite(values))).size:
        raise table.refuse(column, BadCell(int(missing[0]), "is not a time"), " Mend it.")
    order = np.argsort(values, kind="stable")
    clock = values[order]
    whole = bool((clock % 1 == 0).all() and np.abs(clock).max() < 2**53)
    if whole and are_serial_dates(clock, column):
        table.notes.append(f"Column {column!r} was read as a spreadsheet's serial dates.")
        days = (_EXCEL_EPOCH + clock.astype("timedelta64[D]")).astype("datetime64[s]")
        return Timeline(order, pd.DatetimeIndex(days), days.astype(float), calendar=True)
    return Timeline(order, pd.Index(clock.astype(np.int64) if whole else clock), clock)


def read_times(table: Table, column: str, frequency: str | None, order: str | None) -> Timeline:
    """The rows of one frequency, oldest first, with any that have the same time."""
    if full := spelled_out(table, column):
        times = _from_dates(table, column, pa.array(full), frequency, order)
        first = table.cell(column, 0)
        usual = dates.parse_date(first, "dmy") == dates.parse_date(full[0], "dmy")
        if not usual and not dates.depends_on_order(full[0]):
            table.notes.append(f"In column {column!r}, {first} was read as {full[0]}.")
        return times
    if (seconds := clock_times(table, column)) is not None:
        rows = np.argsort(seconds, kind="stable")
        clock = seconds[rows] - DAY * (seconds.min() // DAY)
        table.notes.append(f"The times in column {column!r} are shown as hours since midnight.")
        return Timeline(rows, pd.Index(clock / 3600), clock)
    # Whole numbers are dates only if all of them are: 1999 may be a year or a row number.
    if table.kind(column) == "number" and not is_packed(table, column, (4, 6, 8)):
        return _from_numbers(table, column)
    return _from_dates(table, column, table.columns[column], frequency, order)


def _repeats_error(table: Table, column: str, labels: list[str]) -> DataError:
    """The error for times that repeat. If `labels` may be finer times, `where` would thin them."""
    finer = (
        TIME_NAME,
        *PARTS.values(),
        name_pattern(r"season|saison|half|semester|second|min|sec"),
    )
    named = [x for x in labels if any(name.fullmatch(x) for name in finer)]
    if parts := named or [x for x in labels if seasons(table.labels(x)[1])]:
        return DataError(
            f"{table.name}: column {parts[0]!r} divides each {column!r} into parts that cannot be "
            "read as times. Write whole dates in one column, like 2024-01-31 10:30 or 2024 Q1."
            f"{NO_TIME if labels == parts else ''}"
        )
    error = several_series(table, labels)
    if len(labels) > 1 or table.kind(labels[0]) != "number":
        return error
    both = shlex.quote(f"[{column},{labels[0]}]")
    unit = "hours" if table.kind(column) == "date" else "months or quarters"
    return DataError(f"If column {labels[0]!r} holds {unit}, set time={both}. If not, {error}")


def check_repeats(table: Table, column: str, times: Timeline, used: Collection[str]) -> None:
    """Refuse a time that occurs twice, naming any columns beside those `used` that explain it."""
    twice = np.flatnonzero(np.diff(times.clock) == 0)
    if not twice.size:
        return
    if twice.size > 1:
        rows = np.argsort(times.positions)
        own = table.select(times.positions[rows])
        if labels := telling_apart(own, times.clock[rows], {column, *used}):
            raise _repeats_error(own, column, labels)
    first, second = times.positions[twice[0] : twice[0] + 2]
    bad = BadCell(second, f"repeats {table.unit} {table.lines[first]} ({twice.size} repeat in all)")
    raise table.refuse(column, bad, " A series has one row for each time.")


def check_order(table: Table, column: str, times: Timeline, frequency: str | None) -> None:
    """Refuse a `frequency` that the rows do not have, and note any change of their order."""
    if frequency is not None and frequency != (found := frequency_of(times.labels)):
        raise checks.refuse(
            "frequency", frequency, f"none, since the rows of {table.name} are {found or 'undated'}"
        )
    if (np.diff(table.lines[times.positions]) < 0).any():
        how = "are out of order" if _is_shuffled(times.positions) else "are newest first"
        table.notes.append(f"The rows {how}, and were sorted by column {column!r}.")


def only_holidays_lack(times: Timeline, complete: np.ndarray) -> bool:
    """Whether the rows are working days, and those not `complete` are few enough for holidays."""
    if complete.all() or not (complete[0] and complete[-1] and times.calendar):
        return False
    gaps, holidays = uneven(times.clock[complete], True)
    days = (times.clock // DAY).astype(np.int64).astype("datetime64[D]")
    return bool(holidays.any() and not gaps.any() and np.is_busday(days).all())


def check_spacing(table: Table, column: str, times: Timeline, join: bool) -> None:
    """Refuse a jump in the times of a table that is in time order, or note it if `join`."""
    gaps, holidays = map(np.flatnonzero, uneven(times.clock, times.calendar))
    if holidays.size:
        table.notes.append(
            f"The dates are working days. {holidays.size} short gap(s) were taken as holidays, "
            f"the first before {table.unit} {table.lines[holidays[0] + 1]}."
        )
    if not gaps.size:
        return
    at = int(gaps[0])
    found = (
        f"{table.at(at + 1)}: a gap or uneven step in column {column!r}, from "
        f"{table.cell(column, at)} to {table.cell(column, at + 1)} ({gaps.size} in all)."
    )
    if not join:
        raise DataError(
            f"{found} Add the missing rows, keep one side with first_line= or last_line=, or "
            "set gaps=join to treat the rows as consecutive."
        )
    table.notes.append(f"{found} The rows were joined.")
