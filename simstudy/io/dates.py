"""Dates as people write them, from `1971 Q1` to `31/01/24 10:30`."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simstudy.io import fast
from simstudy.io.numbers import BadCell, plain

FREQUENCIES = ("annual", "quarterly", "monthly", "weekly", "daily")
ORDERS = ("dmy", "mdy", "ymd")

#: A first two-digit year is the nearest to this, so from 1968 to 2068.
_MIDDLE_YEAR = 2018

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}

_YEAR, _SEP = r"(?P<y>[12]\d{3})", r"[-/. ]"
_ANY_YEAR, _NAME = r"'?(?P<y>[12]\d{3}|\d\d)", r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
#: 01/02/03, whose fields may be the day, the month and the year in any of `ORDERS`.
_ANY_ORDER = re.compile(r"(?P<a>\d\d?)(?P<sep>[-/.]) ?(?P<b>\d\d?)(?P=sep) ?(?P<c>[12]\d{3}|\d\d)")
_SPELLINGS = [
    (frequency, re.compile(pattern))
    for frequency, pattern in (
        ("daily", rf"{_YEAR}[-/.年](?P<m>\d\d?)[-/.月](?P<d>\d\d?)日?"),
        ("daily", _ANY_ORDER.pattern),
        ("daily", rf"{_DAY}{_SEP}?{_NAME},?{_SEP}?{_ANY_YEAR}"),
        ("daily", rf"{_NAME}{_SEP}{_DAY},?{_SEP}{_ANY_YEAR}"),
        ("daily", rf"{_YEAR}{_SEP}{_NAME}{_SEP}{_DAY}"),
        ("daily", rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)"),
        ("daily", rf"{_YEAR}-d(?P<ordinal>\d{{1,3}})"),
        ("annual", rf"(?:[fc]y ?)?{_YEAR}"),
        ("quarterly", rf"{_YEAR}[-/.:_ ]?(?:q|qtr|quarter|t) ?(?P<q>[1-4])"),
        ("quarterly", rf"(?:[qt]|qtr ?|quarter )(?P<q>[1-4]){_SEP}?{_ANY_YEAR}"),
        ("quarterly", rf"(?P<q>[1-4])q{_SEP}?{_ANY_YEAR}"),
        ("monthly", rf"{_YEAR}(?:[-/年]|[- ]?m)(?P<m>\d\d?)月?"),
        ("monthly", rf"{_YEAR}(?P<m>\d\d)"),
        ("monthly", rf"(?P<m>\d\d?)[-/.]{_YEAR}"),
        ("monthly", rf"{_YEAR}{_SEP}?{_NAME}"),
        ("monthly", rf"{_NAME},?{_SEP}?{_ANY_YEAR}"),
        ("weekly", rf"{_YEAR}[- ]?w(?P<w>\d\d?)"),
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? )(?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d)?)?$"
)


class Stamp(NamedTuple):
    """The start of a period or an instant, as written, and its distance ahead of UTC."""

    frequency: str
    moment: datetime
    offset: timedelta = timedelta()


class Stamps(NamedTuple):
    """A column of `Stamp`s as arrays. A frequency is its position in `FREQUENCIES`."""

    frequencies: np.ndarray
    moments: np.ndarray
    offsets: np.ndarray


def since_midnight(hour: str, minute: str, second: str | None, half: str | None) -> timedelta:
    """A time of day from its fields as written. `half` is `am`, `pm` or nothing."""
    hours = int(hour)
    if half:
        hours = hours % 12 + (12 if half.lower() == "pm" else 0)
    return timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0))


def _split_clock(text: str) -> tuple[str, timedelta, timedelta]:
    """A text without its time of day, that time, and its zone's distance ahead of UTC."""
    found = _CLOCK.search(text) if ":" in text else None
    if not found:
        return text, timedelta(), timedelta()
    clock = since_midnight(found["h"], found["min"], found["s"], found["half"])
    offset = timedelta(hours=int(found["zh"] or 0), minutes=int(found["zm"] or 0))
    return text[: found.start()], clock, -offset if found["sign"] == "-" else offset


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(plain(text).lower().split()))


def parse_date(text: str, order: str, near: int = _MIDDLE_YEAR) -> Stamp | None:
    """One date, or None. `order` settles 01/02/03; a two-digit year is the closest to `near`."""
    text, clock, offset = _split_clock(_tidy(text))
    for frequency, pattern in _SPELLINGS:
        if not (found := pattern.fullmatch(text)):
            continue
        parts = found.groupdict()
        if "a" in parts:
            parts.update(zip(order, found.group("a", "b", "c"), strict=True))
        year = int(parts["y"])
        if len(parts["y"]) <= 2:
            year += 100 * round((near - year) / 100)
        month = 3 * int(parts["q"]) - 2 if "q" in parts else int(parts.get("m", 1))
        if "name" in parts:
            month = MONTHS.get(parts["name"], 0)
        try:
            if "w" in parts:
                day = date.fromisocalendar(year, int(parts["w"]), 1)
            elif "ordinal" in parts:
                day = date(year, 1, 1) + timedelta(int(parts["ordinal"]) - 1)
                if day.year != year:
                    continue
            else:
                day = date(year, month, int(parts.get("d", 1)))
        except ValueError:
            continue
        return Stamp(frequency, datetime(day.year, day.month, day.day) + clock, offset)
    return None


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Whether the text is a date in any order of day, month and year."""
    if not 3 < len(text) < 48:
        return False
    orders = ORDERS if depends_on_order(text) else ORDERS[:1]
    return any(parse_date(text, order) for order in orders)


def depends_on_order(text: str) -> bool:
    """Whether the text starts like 01/02/2024, with a field that may be the day or the month."""
    return bool(_ANY_ORDER.match(_tidy(text)))


def _parse_each(texts: Sequence[str], order: str) -> Stamps | BadCell:
    latest, start = date.today().year + 10, _MIDDLE_YEAR
    # Two-digit years that end too late are read again, a century earlier.
    for _ in range(3):
        stamps, near = [], start
        for position, text in enumerate(texts):
            if (stamp := parse_date(text, order, near)) is None:
                return BadCell(position, "is not a date")
            stamps.append(stamp)
            near = stamp.moment.year
        if max(stamp.moment.year for stamp in stamps) <= latest or not has_short_year(texts[0]):
            break
        start = stamps[0].moment.year - 100
    return Stamps(
        np.array([FREQUENCIES.index(stamp.frequency) for stamp in stamps]),
        pa.array([stamp.moment for stamp in stamps], pa.timestamp("us")).to_numpy(),
        pa.array([stamp.offset for stamp in stamps], pa.duration("us")).to_numpy(),
    )


def has_short_year(text: str) -> bool:
    """Whether a date leaves its century open."""
    return not re.search(r"\d{4}", _split_clock(text.lower())[0])


def _parse_by_day(days: pa.Array, clocks: pa.Array, order: str) -> Stamps | BadCell | None:
    """The dates of `fast.days_and_clocks`, each day and each time of day being parsed once."""
    times = [_split_clock(f" {text.lower()}") for text in clocks.dictionary.to_pylist()]
    if any(rest for rest, _, _ in times):
        return None
    lengths = np.diff(days.run_ends.to_numpy(), prepend=0)
    stamps = _parse_each(days.values.to_pylist(), order)
    if isinstance(stamps, BadCell):
        return stamps._replace(position=int(lengths[: stamps.position].sum()))
    _, *durations = zip(*times, strict=True)
    of_day, offsets = (
        pa.array(each, pa.duration("us")).take(clocks.indices).to_numpy() for each in durations
    )
    moments = stamps.moments.repeat(lengths) + of_day
    return Stamps(stamps.frequencies.repeat(lengths), moments, offsets)


def parse_dates(texts: pa.Array, order: str) -> Stamps | BadCell:
    """A column of dates, or its first cell that is none.

    Two-digit years run on from row to row, so that 99 is followed by 00, and the latest of them
    is at most ten years from today.
    """
    if iso := fast.iso_dates(texts):
        return Stamps(np.full(len(texts), FREQUENCIES.index("daily")), iso[0], iso[1])
    parts = fast.days_and_clocks(texts)
    by_day = _parse_by_day(parts[0], parts[1], order) if parts else None
    return by_day or _parse_each(texts.to_pylist(), order)
