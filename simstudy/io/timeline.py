"""The time column of a table: the order it gives and the gaps it shows."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.dates import ORDERS, Stamp, depends_on_order, is_date, parse_date, parse_dates
from simstudy.io.numbers import BadCell, parse_numbers
from simstudy.io.shorthand import DAY, spell_out, times_of_day
from simstudy.io.table import Table
from simstudy.protocols import FloatArray

_PERIODS = {"annual": "Y", "quarterly": "Q", "monthly": "M"}
_EXCEL_EPOCH = np.datetime64("1899-12-30")
NO_TIME = " To take the rows in the file's order, set time=none."


class Timeline(NamedTuple):
    """Rows in time order: their `positions` in the table, their labels, and a numeric clock."""

    positions: list[int]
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
    if not (texts := spell_out(table.texts(column), column)):
        return None
    steps = np.diff(valid_numbers(table, column))
    even = steps.size and np.allclose(steps, steps[0]) and abs(steps[0]) in (0.5, 1)
    return None if even else texts


def _uneven(clock: FloatArray, calendar: bool) -> tuple[np.ndarray, np.ndarray]:
    """The steps of a sorted clock that are gaps or too short, and those that pass as holidays."""
    steps = np.diff(clock)
    holidays = np.zeros(len(steps), dtype=bool)
    if not steps.size:
        return holidays, holidays
    usual = np.quantile(steps, 0.5, method="lower")
    if calendar and usual == DAY and len(steps) >= 10:
        days = (clock // DAY).astype(np.int64).astype("datetime64[D]")
        if np.is_busday(days).all():
            working = np.busday_count(days[:-1], days[1:])
            return working > 4, (working > 1) & (working <= 4)
    return (steps > 1.5 * usual) | (steps < 0.5 * usual), holidays


def is_regular(clock: FloatArray, calendar: bool) -> bool:
    """Whether a sorted clock has no gap and no repeat."""
    return bool((np.diff(clock) > 0).all() and not _uneven(clock, calendar)[0].any())


def _from_stamps(stamps: list[Stamp], positions: list[int]) -> Timeline:
    chosen = [stamps[at] for at in positions]
    moments = np.array([stamp.moment for stamp in chosen], dtype="datetime64[us]")
    if (moments != moments.astype("datetime64[D]")).any():
        moments -= np.array([stamp.offset for stamp in chosen], dtype="timedelta64[us]")
    order = np.argsort(moments, kind="stable")
    labels = pd.DatetimeIndex(moments[order])
    if chosen[0].frequency in _PERIODS:
        labels = labels.to_period(_PERIODS[chosen[0].frequency])
    clock = moments[order].astype(np.int64) / 1e6
    return Timeline([positions[at] for at in order], labels, clock, calendar=True)


def _of_frequency(table: Table, stamps: list[Stamp], frequency: str | None) -> list[int]:
    counts = Counter(stamp.frequency for stamp in stamps)
    if len(counts) == 1:
        return list(range(len(stamps)))
    if frequency not in counts:
        found = ", ".join(
            f"{count} {kind} (from {table.unit} "
            f"{table.lines[[stamp.frequency for stamp in stamps].index(kind)]})"
            for kind, count in counts.items()
        )
        options = " or ".join(f"frequency={kind}" for kind in counts)
        raise DataError(f"{table.name} mixes rows: {found}. Which do you mean? Set {options}.")
    return [at for at, stamp in enumerate(stamps) if stamp.frequency == frequency]


def _from_dates(
    table: Table, column: str, texts: list[str], frequency: str | None, order: str | None
) -> Timeline:
    unclear = next((at for at, text in enumerate(texts) if depends_on_order(text)), None)
    orders = [order] if order else ORDERS[:1] if unclear is None else ORDERS
    parsed = {each: parse_dates(texts, each) for each in orders}
    readings = {
        each: _from_stamps(stamps, _of_frequency(table, stamps, frequency))
        for each, stamps in parsed.items()
        if not isinstance(stamps, BadCell)
    }
    if not readings:
        raise table.refuse(
            column, max(b for b in parsed.values() if isinstance(b, BadCell)), NO_TIME
        )

    def flaws(each: str) -> tuple[int, bool]:
        line = readings[each]
        shuffled = line.positions not in (sorted(line.positions), sorted(line.positions)[::-1])
        return int(_uneven(line.clock, True)[0].sum()), shuffled

    best, *rivals = sorted(readings, key=flaws)
    if rivals and unclear is not None:
        for rival in rivals:
            disagree = readings[rival].positions != readings[best].positions
            if disagree and (flaws(best)[1] or not flaws(rival)[1]):
                options = " or ".join(f"dates={each}" for each in readings)
                bad = BadCell(
                    unclear,
                    "may have the day or the month first, and the order of the rows depends on it",
                )
                raise table.refuse(column, bad, f" Set {options}.")
        table.notes.append(
            f"Dates such as {table.texts(column)[unclear]} were read as dates={best}, which puts "
            "the rows in order and spaces them most evenly."
        )
    if left := len(texts) - len(readings[best].positions):
        table.notes.append(f"frequency={frequency} leaves out {left} rows of other frequencies.")
    return readings[best]


def _from_numbers(table: Table, column: str) -> Timeline:
    values = table.numbers(column)
    if (missing := np.flatnonzero(~np.isfinite(values))).size:
        raise table.refuse(column, BadCell(int(missing[0]), "is not a time"), NO_TIME)
    order = np.argsort(values, kind="stable")
    clock = values[order]
    whole = bool((clock % 1 == 0).all() and np.abs(clock).max() < 2**53)
    if whole and "date" in column.lower() and 3000 < clock[0] <= clock[-1] < 80_000:
        table.notes.append(f"Column {column!r} was read as a spreadsheet's serial dates.")
        days = (_EXCEL_EPOCH + clock.astype("timedelta64[D]")).astype("datetime64[s]")
        return Timeline(order.tolist(), pd.DatetimeIndex(days), days.astype(float), calendar=True)
    return Timeline(order.tolist(), pd.Index(clock.astype(np.int64) if whole else clock), clock)


def frequency_of(labels: pd.Index) -> str | None:
    """`annual` to `daily` for dates at about that spacing, otherwise None."""
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if not isinstance(labels, pd.DatetimeIndex) or len(labels) < 2:
        return None
    days = np.median(np.diff(labels.to_numpy()) / np.timedelta64(1, "D"))
    lengths = {"annual": 365, "quarterly": 91, "monthly": 30.5, "weekly": 7, "daily": 1}
    return next((name for name, usual in lengths.items() if abs(days / usual - 1) < 0.1), None)


def read_timeline(table: Table, column: str, frequency: str | None, order: str | None) -> Timeline:
    """The rows of one frequency, oldest first. A time that occurs twice is an error."""
    texts = table.texts(column)
    # Whole numbers are dates only if all of them are: 1999 may be a year or a row number.
    packed = len(set(map(len, texts))) == 1 and all(x.isdigit() and is_date(x) for x in texts)
    if full := spelled_out(table, column):
        line = _from_dates(table, column, full, frequency, order)
        usual = parse_date(texts[0], "dmy") == parse_date(full[0], "dmy")
        if not usual and not depends_on_order(full[0]):
            table.notes.append(f"In column {column!r}, {texts[0]} was read as {full[0]}.")
    elif (seconds := times_of_day(texts)) is not None:
        rows = np.argsort(seconds, kind="stable")
        clock = seconds[rows] - DAY * (seconds.min() // DAY)
        line = Timeline(rows.tolist(), pd.Index(clock / 3600), clock)
        table.notes.append(f"The times in column {column!r} are shown as hours since midnight.")
    elif table.kind(column) == "number" and not packed:
        line = _from_numbers(table, column)
    else:
        line = _from_dates(table, column, texts, frequency, order)
    if frequency not in (None, found := frequency_of(line.labels)):
        raise checks.refuse(
            "frequency", frequency, f"none, since the rows of {table.name} are {found or 'undated'}"
        )
    if (twice := np.flatnonzero(np.diff(line.clock) == 0)).size:
        first, second = line.positions[twice[0] : twice[0] + 2]
        bad = BadCell(second, f"repeats {table.unit} {table.lines[first]}")
        raise table.refuse(column, bad, f" A series has one row for each time.{NO_TIME}")
    ascending = sorted(line.positions)
    if line.positions != ascending:
        how = "are newest first" if line.positions == ascending[::-1] else "are out of order"
        table.notes.append(f"The rows {how}, and were sorted by column {column!r}.")
    return line._replace(labels=line.labels.rename(column))


def check_spacing(table: Table, column: str, line: Timeline, join: bool) -> None:
    """Refuse a jump in the times of a table that is in time order, or note it if `join`."""
    gaps, holidays = map(np.flatnonzero, _uneven(line.clock, line.calendar))
    if holidays.size:
        table.notes.append(
            f"The dates are working days. {holidays.size} short gap(s) were taken as holidays, "
            f"the first before {table.unit} {table.lines[holidays[0] + 1]}."
        )
    if not gaps.size:
        return
    at, texts = int(gaps[0]), table.texts(column)
    found = (
        f"{table.at(at + 1)}: a gap or uneven step in column {column!r}, from {texts[at]} to "
        f"{texts[at + 1]} ({gaps.size} in all)."
    )
    if not join:
        raise DataError(
            f"{found} Add the missing rows, keep one side with first_line= or last_line=, or "
            "set gaps=join to treat the rows as consecutive."
        )
    table.notes.append(f"{found} The rows were joined.")
