"""Which column of a table tells the time, and so may reorder its rows."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from simstudy.errors import DataError
from simstudy.io.dates import is_date
from simstudy.io.layout import CALENDAR_NAME, DATE_NAME, TIME_NAME
from simstudy.io.shorthand import HOUR, times_of_day
from simstudy.io.table import Table
from simstudy.io.timeline import NO_TIME, is_regular, read_timeline, spelled_out, valid_numbers
from simstudy.protocols import FloatArray


def _one_way(values: FloatArray) -> float:
    """The share of the steps that go in the usual direction, or nowhere."""
    steps = np.diff(values)
    return float(max(np.mean(steps >= 0), np.mean(steps <= 0))) if steps.size else 1.0


def _is_packed(table: Table, column: str) -> bool:
    return all(x.isdigit() and len(x) in (6, 8) and is_date(x) for x in table.texts(column))


def is_counter(table: Table, column: str) -> bool:
    """Whether a column only counts the rows, as years or row numbers do, a few gaps aside.

    Data can fall steadily too, so the steps must be exact, and of a size that counters have.
    """
    if table.kind(column) != "number" or (values := valid_numbers(table, column)).size < 3:
        return False
    steps = np.diff(values)
    usual = np.quantile(steps, 0.5, method="lower")
    whole, years = (values % 1 == 0).all(), 1000 <= values.min() <= values.max() < 3000
    even = usual != 0 and np.mean(np.abs(steps - usual) <= 1e-6 * abs(usual)) >= 0.9
    if even and ((steps > 0).all() or sum([whole, years, abs(usual) == 1]) >= 2):
        return True
    if years and _one_way(values) == 1:  # decimal years, which are rounded
        for per_year in (2, 4, 12):
            counts = values * per_year
            exact = np.abs(counts - counts.round()).max() < 0.005 * per_year
            if exact and np.mean(np.abs(np.diff(counts.round())) == 1) >= 0.9:
                return True
    return _is_packed(table, column) and bool((steps > 0).all() or (steps < 0).all())


def _join_parts(table: Table, taken: Collection[str]) -> tuple[str, list[str]] | None:
    """Add one date column made of `year` and `quarter`, or `year`, `month` and maybe `day`."""
    names = {name.lower(): name for name in table.columns if name not in taken}
    for parts in (("year", "month", "day"), ("year", "month"), ("year", "quarter")):
        if all(part in names for part in parts):
            used = [names[part] for part in parts]
            cells = zip(*map(table.texts, used), strict=True)
            quarterly = parts[1] == "quarter"
            joined = [f"{c[0]}-Q{c[1].lstrip('Qq')}" if quarterly else "-".join(c) for c in cells]
            table.columns["-".join(used)] = list(joined)
            return "-".join(used), used
    return None


def _is_shorthand(table: Table, column: str) -> bool:
    return bool(spelled_out(table, column)) or times_of_day(table.texts(column)) is not None


def _ticks(table: Table, column: str) -> bool:
    """Whether a column of any name is shorthand for times that are in order and evenly spaced."""
    if not _is_shorthand(table, column):
        return False
    try:
        line = read_timeline(replace(table, notes=[]), column, None, None)
    except DataError:
        return False
    return is_regular(line.clock, line.calendar) and _one_way(np.array(line.positions)) == 1


def _can_order(table: Table, column: str) -> bool:
    """Whether numbers are in order already, or become evenly spaced when they are sorted."""
    values = valid_numbers(table, column)
    if _one_way(values) == 1 or _is_packed(table, column):
        return True
    # The months of a year that begins in July are evenly spaced too.
    cyclic = CALENDAR_NAME.fullmatch(column) and values.max() <= 53
    serial = "date" in column.lower() and 3000 < values.min() <= values.max() < 80_000
    years = (values % 1 == 0).all() and 1000 <= values.min() <= values.max() < 3000
    dated = serial or (years and DATE_NAME.fullmatch(column))
    return bool(dated) or (not cyclic and is_regular(np.sort(values), False))


def _nearly_orders(values: FloatArray) -> bool:
    """Whether numbers are like a clock with a flaw: almost in order, or shuffled with gaps."""
    distinct = len(set(values)) == len(values) and (values % 1 == 0).all()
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
    if unread := [name for name in unread if name in dates or len(set(table.columns[name])) > 1]:
        name = unread[0]
        sort = f" To sort them by these numbers, set time={name}." if name in numeric else ""
        raise DataError(
            f"{table.at(0)}: column {name!r} is named like a time, but values such as "
            f"{table.texts(name)[0]!r} cannot be read as times in order. Write them like "
            f"2024-01-31, 2024-01 or 2024 Q1.{NO_TIME}{sort}"
        )
    return None


def find_time(table: Table, taken: Collection[str]) -> tuple[str | None, list[str]]:
    """The time column, if any, and the columns it is made of. Those in `taken` hold data."""
    free = [name for name in table.columns if name not in taken]
    if len(table.columns) == 1:
        return None, []
    dated = [name for name in free if table.kind(name) == "date"]
    if dated:  # a release date beside the observation date is the same in every row
        day = max(dated, key=lambda name: len(set(table.columns[name])))
        for name in free:
            if all(map(HOUR.fullmatch, table.texts(name))):
                pairs = zip(table.texts(day), table.texts(name), strict=True)
                table.columns[f"{day} {name}"] = [
                    f"{a.removesuffix('T00:00:00')} {b}" for a, b in pairs
                ]
                return f"{day} {name}", [day, name]
        return day, []
    if joined := _join_parts(table, taken):
        return joined
    if named := _named_time(table, free):
        return named, []
    clocks = (name for test in (_ticks, is_counter) for name in free if test(table, name))
    return next(clocks, None), []
