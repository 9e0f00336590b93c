"""Which column of a table tells the time, and so may reorder its rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.dates import MONTHS, parse_dates
from simstudy.io.headings import CALENDAR_NAME, DATE_NAME, PARTS, TIME_NAME
from simstudy.io.numbers import BadCell
from simstudy.io.ordering import (
    NO_TIME,
    are_serial_dates,
    clock_times,
    is_packed,
    read_times,
    spelled_out,
    valid_numbers,
)
from simstudy.io.shorthand import HOUR
from simstudy.io.table import Table
from simstudy.protocols import FloatArray
from simstudy.timeline import DAY, is_regular

_CLOCK_PARTS = ("year", "month", "day", "hour", "minute")
#: The ways to split a date, finest first, and what joins each part to those before it.
_YEAR_AND_PART = [("year", part) for part in ("day of the year", "month", "quarter", "week")]
_SPLIT_DATES = [_CLOCK_PARTS, _CLOCK_PARTS[:4], _CLOCK_PARTS[:3], *_YEAR_AND_PART]
_JOINS = {"quarter": "-Q", "week": "-W", "day of the year": "-D", "hour": " ", "minute": ":"}


def _one_way(values: FloatArray) -> float:
    """The share of the steps that go in the usual direction, or nowhere."""
    steps = np.diff(values)
    return float(max(np.mean(steps >= 0), np.mean(steps <= 0))) if steps.size else 1.0


def _lie_among_years(values: FloatArray) -> bool:
    return bool(values.size and 1000 <= values.min() <= values.max() < 3000)


def _are_years(values: FloatArray) -> bool:
    return _lie_among_years(values) and bool((values % 1 == 0).all())


def is_counter(table: Table, column: str) -> bool:
    """Whether a column only counts the rows, as years or row numbers do, a few gaps aside.

    Data can fall steadily too, so the steps must be exact, and of a size that counters have.
    """
    if table.kind(column) != "number" or (values := valid_numbers(table, column)).size < 3:
        return False
    steps = np.diff(values)
    usual = np.quantile(steps, 0.5, method="lower")
    whole, years = (values % 1 == 0).all(), _lie_among_years(values)
    even = usual != 0 and np.mean(np.abs(steps - usual) <= 1e-6 * abs(usual)) >= 0.9
    # Numbers that fall evenly need two more signs of being a count.
    if even and ((steps > 0).all() or sum([whole, years, abs(usual) == 1]) >= 2):
        return True
    if years and _one_way(values) == 1:  # decimal years, which are rounded
        for per_year in (2, 4, 12):
            counts = values * per_year
            exact = np.abs(counts - counts.round()).max() < 0.005 * per_year
            if exact and np.mean(np.abs(np.diff(counts.round())) == 1) >= 0.9:
                return True
    return is_packed(table, column, (6, 8)) and bool((steps > 0).all() or (steps < 0).all())


def _joined(table: Table, parts: dict[str, str]) -> str:
    """Add one column of dates, made of the column that `parts` gives for each, and name it."""
    (_, first), *others = parts.items()
    dates = pc.replace_substring(table.columns[first], "T00:00:00", "")
    for part, column in others:
        bare = pc.replace_substring_regex(table.columns[column], r"^[QqMW]0?(\d)", r"\1")
        padded = bare if part == "quarter" else pc.utf8_lpad(bare, 2, "0")
        dates = pc.binary_join_element_wise(dates, padded, _JOINS.get(part, "-"))
    if list(parts)[-1] == "hour" and ":" not in table.cell(parts["hour"], 0):
        dates = pc.binary_join_element_wise(dates, "00", ":")
    name = (" " if "date" in parts else "-").join(parts.values())
    table.columns[name] = dates
    return name


def declared_time(table: Table, columns: Sequence[str]) -> str:
    """The one time column for `time=[year,month,...]`, `[year,quarter]` or `[date,hour]`."""
    if len(columns) == 1:
        return columns[0]
    dated = table.kind(columns[0]) == "date"
    parts: tuple[str, ...] = ("date", "hour", "minute") if dated else _CLOCK_PARTS
    if len(columns) > len(parts):
        raise checks.refuse("time", list(columns), f"at most the columns of {', '.join(parts)}")
    if len(columns) == 2 and parts[0] == "year":
        named = [each for each in _YEAR_AND_PART if PARTS[each[1]].fullmatch(columns[1])]
        quarters = {x.lstrip("Qq0") for x in table.labels(columns[1])[1]} <= {"1", "2", "3", "4"}
        parts = named[0] if named else ("year", "quarter") if quarters else parts
    return _joined(table, dict(zip(parts, columns, strict=False)))


def _bears_out(table: Table, column: str, part: str) -> bool:
    """Whether a column's values bear out its name: `mm` may be rain, and `tag` a label."""
    if column.lower() == part and part in ("year", "quarter", "month", "day"):
        return True
    if table.kind(column) != "number":
        return part == "month" and table.cell(column, 0).lower().rstrip(".") in MONTHS
    values = valid_numbers(table, column)
    if part == "year":
        return _are_years(values)
    return bool(values.size and (values % 1 == 0).all() and values.max() <= 366)


def _named_parts(table: Table, free: list[str]) -> dict[str, str]:
    """The columns of a year and of its parts, by their names."""
    found = {
        part: column
        for part, name in PARTS.items()
        for column in reversed(free)
        if name.fullmatch(column) and _bears_out(table, column, part)
    }
    if "year" not in found:
        return {}
    for column in filter(TIME_NAME.fullmatch, free):  # a `period` of M01 or Q01 says what it is
        if re.fullmatch(r"[MQ]\d\d?", table.cell(column, 0)):
            found.setdefault("month" if table.cell(column, 0)[0] == "M" else "quarter", column)
    # Beside years that never repeat, a `day` or a `week` is more likely a measurement.
    spelled = any(name.lower() in ("month", "quarter") for name in free)
    if table.variety(found["year"]) == len(table.lines) and not spelled:
        return {}
    parts = next((each for each in _SPLIT_DATES if found.keys() >= set(each)), ())
    return {part: found[part] for part in parts}


def _unnamed_parts(table: Table, free: list[str]) -> dict[str, str]:
    """The first columns, where they have no names, if they run on as year, month and day do."""
    if not free or len(table.lines) < 7 or not _are_years(valid_numbers(table, free[0])):
        return {}
    # Working days are one day apart in four steps of five, less the holidays.
    for count, longest, share in ((2, 31 * DAY, 0.9), (3, DAY, 0.7)):
        if len(free) < count or len(table.columns) == count:
            break
        trial = replace(table, columns=dict(table.columns))
        parts = dict(zip(_CLOCK_PARTS[:count], free, strict=False))
        stamps = parse_dates(trial.columns[_joined(trial, parts)], "ymd")
        if isinstance(stamps, BadCell):
            break
        steps = np.abs(np.diff(stamps.moments)) / np.timedelta64(1, "s")
        if np.mean((steps > 0) & (steps <= longest)) >= share:
            table.notes.append(f"The first columns were read as {', '.join(parts)}.")
            return parts
    return {}


def _is_shorthand(table: Table, column: str) -> bool:
    return bool(spelled_out(table, column)) or clock_times(table, column) is not None


def _is_regular_shorthand(table: Table, column: str) -> bool:
    """Whether a column of any name is shorthand for times that are in order and evenly spaced."""
    if not _is_shorthand(table, column):
        return False
    try:
        times = read_times(replace(table, notes=[]), column, None, None)
    except DataError:
        return False
    return is_regular(times.clock, times.calendar) and _one_way(times.positions) == 1


def _can_order(table: Table, column: str) -> bool:
    """Whether numbers are in order already, or become evenly spaced when they are sorted."""
    values = valid_numbers(table, column)
    if _one_way(values) == 1 or is_packed(table, column, (6, 8)):
        return True
    # The months of a year that begins in July are evenly spaced too.
    cyclic = CALENDAR_NAME.fullmatch(column) and values.max() <= 53
    serial = are_serial_dates(values, column)
    # Times that start again are those of a panel, which has to be refused as one.
    panel = len(np.unique(values)) <= len(values) / 2 and np.mean(np.diff(values) == 1) > 0.5
    dated = serial or (_are_years(values) and DATE_NAME.fullmatch(column)) or (panel and not cyclic)
    return bool(dated) or (not cyclic and is_regular(np.sort(values), False))


def _nearly_orders(values: FloatArray) -> bool:
    """Whether numbers are like a clock with a flaw: almost in order, or shuffled with gaps."""
    distinct = len(np.unique(values)) == len(values) and (values % 1 == 0).all()
    return _one_way(values) >= 0.95 or bool(distinct and np.ptp(values) < 1.2 * len(values))


def _named_time(table: Table, free: list[str]) -> str | None:
    """The column whose name says that it is the time. If it cannot be read, that is an error."""
    filled = [name for name in free if table.kind(name) != "empty"]
    dates = [name for name in filled if DATE_NAME.fullmatch(name)]
    named = dates + [name for name in filled if TIME_NAME.fullmatch(name)]
    if readable := next((name for name in named if _is_shorthand(table, name)), None):
        return readable
    numeric = [name for name in table.columns if table.kind(name) == "number"]
    unread = []
    for name in named:
        if name not in numeric:
            if name in dates:
                return name  # reading it names the cell that is no date
            unread.append(name)
            continue
        values = valid_numbers(table, name)
        # `time` and `T` also name measurements, and a column with no other numbers beside it
        # is the series.
        certain = name in dates or (CALENDAR_NAME.fullmatch(name) and len(numeric) > 1)
        if name not in dates and values.size and np.ptp(values) == 0:
            continue
        if (certain or values.size > 1) and _can_order(table, name):
            return name
        if certain or (values.size > 1 and _nearly_orders(values)):
            unread.append(name)
    if unread := [name for name in unread if name in dates or table.variety(name) > 1]:
        raise _unreadable(table, unread[0], "is named like a time")
    return None


def _unreadable(table: Table, column: str, why: str) -> DataError:
    """The error for a likely time that gives no order. Sorting months would scramble the years."""
    values = valid_numbers(table, column)
    sortable = values.size and values.max() > 53 and len(np.unique(values)) == len(values)
    sort = f" To sort them by these numbers, set time={column}." if sortable else ""
    return DataError(
        f"{table.at(0)}: column {column!r} {why}, but values such as {table.cell(column, 0)!r} "
        "cannot be read as times in order. Write them like 2024-01-31, 2024-01 or 2024 Q1."
        f"{NO_TIME}{sort}"
    )


def _wraps(values: FloatArray) -> bool:
    """Whether numbers start again from their other end, as months do from July to June."""
    steps = np.diff(np.append(values, values[0]))
    return _one_way(values) < 1 and np.count_nonzero(steps != np.median(steps)) == 1


def find_time(table: Table, taken: Collection[str]) -> tuple[str | None, list[str]]:
    """The time column, if any, and the columns it is made of. Those in `taken` hold data."""
    free = [name for name in table.columns if name not in taken]
    if len(table.columns) == 1:
        return None, []
    if len(free) > 200:  # times stand at the edge of a wide table, and each test takes a while
        free = free[:100] + free[-100:]
    dated = [name for name in free if table.kind(name) == "date"]
    if dated:  # a release date beside the observation date is the same in every row
        day = max(dated, key=table.variety) if len(dated) > 1 else dated[0]
        for name in free:
            clock = HOUR.fullmatch(table.cell(name, 0)) is not None
            clock = clock and all(map(HOUR.fullmatch, table.labels(name)[1]))
            hours = PARTS["hour"].fullmatch(name) and table.variety(day) < len(table.lines)
            if clock or (hours and _bears_out(table, name, "hour")):
                return _joined(table, {"date": day, "hour": name}), [day, name]
        return day, []
    unnamed = all(re.fullmatch(r"column\d+", name) for name in free[:2])
    if parts := (_unnamed_parts if unnamed else _named_parts)(table, free):
        return _joined(table, parts), list(parts.values())
    if named := _named_time(table, free):
        return named, []
    if shorthand := next((name for name in free if _is_regular_shorthand(table, name)), None):
        return shorthand, []
    counter = next((name for name in free if is_counter(table, name)), None)
    if counter is not None and _wraps(valid_numbers(table, counter)):
        raise _unreadable(table, counter, "counts the rows")
    return counter, []
