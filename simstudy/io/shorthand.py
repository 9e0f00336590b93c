"""Times that no single cell identifies, such as `2016.4`, `12/22` or `23:30`: the column does."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from simstudy.io.dates import is_date, parse_dates, since_midnight
from simstudy.io.numbers import BadCell, plain
from simstudy.protocols import FloatArray
from simstudy.timeline import DAY

HOUR = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?", re.IGNORECASE)

_YEAR, _SEP = r"(?P<y>(?:1[5-9]|2[01])\d\d)", r"(?P<sep>[-/.,:_ ]?)"
_YEAR_FIRST = re.compile(rf"{_YEAR}{_SEP}(?P<p>\d\d?)")
_YEAR_LAST = re.compile(rf"(?P<p>\d\d?){_SEP}{_YEAR}")
_FISCAL = re.compile(rf"{_YEAR}[-/](?:\d\d)?(?P<next>\d\d)")
_PAIR = re.compile(r"(\d\d?|[^\W\d_]{3,10})[-/ ](\d\d?|[^\W\d_]{3,10})")
_PACKED = re.compile(r"(\d\d?)(\d\d)((?:19|20)\d\d)"), re.compile(r"(\d\d?)(\d\d)(\d\d)")
_QUARTER = re.compile(r"quart|qtr|trim", re.IGNORECASE)


def _match_all(pattern: re.Pattern[str], texts: Sequence[str]) -> list[re.Match[str]]:
    """The match of every text, or none if any fails."""
    found = []
    for text in texts:
        match = pattern.fullmatch(text)
        if not match:
            return []
        found.append(match)
    return found


def _fiscal_years(texts: Sequence[str]) -> list[str] | None:
    """`1970/71` as the year in which it begins."""
    found = _match_all(_FISCAL, texts)
    if len(found) > 1 and all((int(each["y"]) + 1) % 100 == int(each["next"]) for each in found):
        return [each["y"] for each in found]
    return None


def _with_lost_zeros(texts: Sequence[str]) -> Sequence[str]:
    """Undo what saving as a number does to October, 2019.10, and to January 2020, 1.2020."""
    for whole, cut, digits in (
        (r"\d{4}[.,]0\d", r"\d{4}[.,]1", 2),
        (r"\d\d?[.,]\d{4}", r"\d\d?[.,]\d{1,3}", 4),
    ):
        if any(re.fullmatch(whole, text) for text in texts[:200]):
            return [
                text + "0" * (digits - len(re.split("[.,]", text)[1]))
                if re.fullmatch(cut, text)
                else text
                for text in texts
            ]
    return texts


def _periods(texts: Sequence[str], name: str) -> list[str] | None:
    """A year beside the number of a quarter, a month or, if the column is so named, a week."""
    texts = _with_lost_zeros(texts)
    for pattern in (_YEAR_FIRST, _YEAR_LAST):
        if not (found := _match_all(pattern, texts)):
            continue
        years, periods = [each["y"] for each in found], [int(each["p"]) for each in found]
        cycles = len(set(years)) > 1 and set(periods) == {1, 2, 3, 4} and "mon" not in name.lower()
        cycles = cycles and all(len(each["p"]) == 1 for each in found)
        if max(periods) <= 4 and (cycles or _QUARTER.search(name)):
            form, most = "{}-Q{}", 4
        elif "week" in name.lower():
            form, most = "{}-W{:02}", 53
        else:
            if max(map(len, texts)) == 5:  # 20191 is more likely a spreadsheet's serial date
                continue
            form, most = "{}-{:02}", 12
        if min(periods) >= 1 and max(periods) <= most:
            return [form.format(*pair) for pair in zip(years, periods, strict=True)]
    return None


def _short_years(texts: Sequence[str]) -> list[str] | None:
    """`12/22` or `22-Dec`, if the rows then run month by month; else 22 may well be a day."""
    pairs = [each.groups() for each in _match_all(_PAIR, texts)]
    readings = []
    for ordered in (pairs, [pair[::-1] for pair in pairs]):
        if len(ordered) < 3 or not all(len(year) == 2 for _, year in ordered):
            continue
        stamps = parse_dates(pa.array([f"1-{month}-{year}" for month, year in ordered]), "dmy")
        if isinstance(stamps, BadCell):
            continue
        months = stamps.moments.astype("datetime64[M]")
        steps = np.diff(months).astype(int)
        if ((steps >= 0).all() or (steps <= 0).all()) and 0 < np.median(np.abs(steps)) <= 6:
            readings.append(months.astype(str).tolist())
    return readings[0] if len(readings) == 1 else None


def _packed_days(texts: Sequence[str]) -> list[str] | None:
    """`31012024` or `310124`, whose first zero may be lost, with the fields still in order."""
    if max(map(len, texts)) not in (6, 7, 8) or all(map(is_date, texts)):
        return None
    for pattern in _PACKED:
        found = _match_all(pattern, texts)
        days = [f"{each[1]:0>2}/{each[2]}/{each[3]}" for each in found]
        if days and all(map(is_date, days)):
            return days
    return None


def spell_out(texts: Sequence[str], name: str) -> list[str] | None:
    """The column `name` in a spelling that `parse_date` knows, or None if it is no shorthand.

    Cells without a digit stay as they are, to be reported with their lines.
    """
    places = [at for at, text in enumerate(texts) if re.search(r"\d", text)]
    if 2 * len(places) <= len(texts):
        return None
    cells = [plain(texts[at]) for at in places]
    full = (
        _fiscal_years(cells) or _periods(cells, name) or _short_years(cells) or _packed_days(cells)
    )
    if not full:
        return None
    spelled = dict(zip(places, full, strict=True))
    return [spelled.get(at, text) for at, text in enumerate(texts)]


def times_of_day(texts: Sequence[str]) -> FloatArray | None:
    """Seconds for a column such as `23:30` that runs one way, through midnight if it must."""
    if len(found := _match_all(HOUR, texts)) < 2:
        return None
    seconds = np.array([since_midnight(*each.groups()).total_seconds() for each in found])
    for clock in (seconds, np.unwrap(seconds, period=DAY)):
        if (np.diff(clock) >= 0).all() or (np.diff(clock) <= 0).all():
            return clock
    return None
