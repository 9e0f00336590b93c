"""The times of a series: which labels are times, their order, their gaps and what follows them.

The reader of files and the models share this. pandas is imported only once a pandas object is met.
"""

from __future__ import annotations

import re
import sys
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simstudy.errors import DataError
from simstudy.notices import notify
from simstudy.protocols import FloatArray, IntArray

if TYPE_CHECKING:
    import pandas as pd

DAY = 86_400
#: Points in a year, by frequency.
SEASONS = {"quarterly": 4, "monthly": 12, "weekly": 52}
_DAYS = {"annual": 365, "quarterly": 91, "monthly": 30.5, "weekly": 7, "daily": 1}
#: A step of up to so many working days passes as a holiday, in a series of at least so many steps.
_LONGEST_HOLIDAY, _FEWEST_WORKING_DAYS = 4, 10
#: Numbers are times if their index has one of these words in its name, or if all are such years.
_TIME_NAME = re.compile(
    r"(?<![a-z])(t|yr|year|quarter|month|week|day|hour|date|time|timestamp|period)s?(?![a-z])", re.I
)
_FIRST_YEAR, _LAST_YEAR = 1500, 2100
#: Text that has only one reading as a time, with its pandas period; None is a full date.
_SPELLINGS = {
    r"\d{4}-\d\d-\d\d([T ]\d\d:.*)?": None,
    r"\d{4}-(0[1-9]|1[0-2])": "M",
    r"\d{4}-?Q[1-4]": "Q",
    r"\d{4}": "Y",
}


class Order(NamedTuple):
    """How to put a pandas object in time order.

    Attributes
    ----------
    rows : the positions of its rows, oldest first.
    labels : its index in that order, with dates read from text.
    dated : whether the labels are times. If not, the rows stay as they are.
    """

    rows: IntArray
    labels: pd.Index
    dated: bool


class Steps(NamedTuple):
    """Of the steps between times, those that are `gaps` or too short, and the `holidays`."""

    gaps: np.ndarray
    holidays: np.ndarray


def is_labelled(values: object) -> bool:
    """Whether this is a pandas Series or DataFrame."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def uneven(clock: FloatArray, calendar: bool) -> Steps:
    """The steps of a sorted clock that are not the usual one.

    A `calendar` clock counts seconds from 1970. If it has working days only, weekends are no gaps.
    """
    steps = np.diff(clock)
    holidays = np.zeros(len(steps), dtype=bool)
    if not steps.size:
        return Steps(holidays, holidays)
    if calendar and _are_working_days(clock):
        days = _days(clock)
        working = np.busday_count(days[:-1], days[1:])
        gaps = (working > _LONGEST_HOLIDAY) | (steps < 0.5 * DAY)
        return Steps(gaps, (working > 1) & ~gaps)
    usual = _usual_step(clock)
    return Steps((steps > 1.5 * usual) | (steps < 0.5 * usual), holidays)


def is_regular(clock: FloatArray, calendar: bool) -> bool:
    """Whether a sorted clock has no gap and no repeat."""
    return bool((np.diff(clock) > 0).all() and not uneven(clock, calendar).gaps.any())


def _usual_step(clock: FloatArray) -> float:
    return float(np.quantile(np.diff(clock), 0.5, method="lower"))


def _days(clock: FloatArray) -> np.ndarray:
    return (clock // DAY).astype(np.int64).astype("datetime64[D]")


def _are_working_days(clock: FloatArray) -> bool:
    if len(clock) <= _FEWEST_WORKING_DAYS or _usual_step(clock) != DAY:
        return False
    return bool(np.is_busday(_days(clock)).all())


def _clock(times: pd.Index) -> tuple[FloatArray, bool]:
    """Sorted times as numbers, and whether these are the seconds of a calendar."""
    import pandas as pd

    if isinstance(times, pd.PeriodIndex):
        daily = times.freqstr == "D"
        return times.asi8 * float(DAY if daily else 1), daily
    if isinstance(times, pd.TimedeltaIndex):
        return times.total_seconds().to_numpy(), False
    if not isinstance(times, pd.DatetimeIndex):
        return times.to_numpy(dtype=float), False
    epoch, second = np.datetime64(0, "s"), np.timedelta64(1, "s")
    local = (times.tz_localize(None).to_numpy() - epoch) / second
    # When the clocks change, days stay even in local time, and hours in universal time.
    if times.tz is None or not np.diff(local % DAY).any():
        return local, True
    return (times.tz_convert(None).to_numpy() - epoch) / second, True


def as_times(index: pd.Index) -> pd.Index | None:
    """The index as times, or None if its labels only name the rows.

    Whole numbers are often row numbers that `sort_values` has shuffled, and sorting by them would
    undo that. So numbers count only if they are years, or if the index is named like a time.
    """
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if index.empty:
        return None
    if isinstance(index, pd.MultiIndex):
        return _times_of_levels(index)
    if isinstance(index, pd.CategoricalIndex):
        return as_times(index.astype(index.categories.dtype))
    if index.dtype.kind in "iuf":
        return _times_of_numbers(index)
    if index.dtype.kind == "M" or index.inferred_type in ("date", "datetime", "datetime64"):
        return _dates(index)
    if index.inferred_type == "string":
        for spelling, period in _SPELLINGS.items():
            if index.dropna().str.fullmatch(spelling).all():
                return _dates(index) if period is None else pd.PeriodIndex(index, freq=period)
    return None


def _dates(index: pd.Index, spelling: str = "ISO8601") -> pd.Index | None:
    import pandas as pd

    if index.inferred_type == "string":  # Days that begin at midnight stay so in summer and winter.
        days = index.str.replace(r"[T ]00:00(:00)?[+-]\d\d:?\d\d$", "", regex=True)
        index = days if (days.str.len() == len("2024-01-31")).all() else index
    for utc in (False, True):  # Other times with offsets that differ need one zone.
        try:
            return pd.DatetimeIndex(pd.to_datetime(index.astype(object), format=spelling, utc=utc))
        except ValueError:
            continue
    return None


def _times_of_numbers(index: pd.Index) -> pd.Index | None:
    low, high = index.min(), index.max()
    if index.dtype.kind != "f" and not index.hasnans:
        for spelling, unit in (("%Y%m", 100), ("%Y%m%d", 10_000)):
            packed = low >= _FIRST_YEAR * unit and high <= _LAST_YEAR * unit
            dates = _dates(index.astype(str), spelling) if packed else None
            if dates is not None:
                return dates.to_period("M") if unit == 100 else dates
    years = low >= _FIRST_YEAR and high <= _LAST_YEAR
    return index if years or _TIME_NAME.search(str(index.name)) else None


def _times_of_levels(index: pd.MultiIndex) -> pd.Index | None:
    """From the levels year and month or quarter, or else from the one level that holds times."""
    import pandas as pd

    levels = {str(name).lower(): index.get_level_values(k) for k, name in enumerate(index.names)}
    for part, period in (("month", "M"), ("quarter", "Q")):
        if levels.keys() == {"year", part} and all(x.dtype.kind in "iu" for x in levels.values()):
            fields = {name: level.to_numpy() for name, level in levels.items()}
            return pd.PeriodIndex.from_fields(**fields, freq=period)
    found = [as_times(index.get_level_values(k)) for k in range(index.nlevels)]
    times = [level for level in found if level is not None]
    return times[0] if len(times) == 1 else None


def sort_rows(index: pd.Index, name: str) -> Order:
    """The time order of the object `name`. A time that is missing or repeated is a `DataError`."""
    times = as_times(index)
    if times is None:
        return Order(np.arange(len(index)), index, False)
    if times.hasnans:
        raise DataError(f"{name} has no date in row {times.isna().argmax() + 1} (from 1).")
    if not times.is_unique:
        (twice,) = label_texts(times[times.duplicated()][:1])
        raise DataError(
            f"{name} has several rows for {twice}: a series has one for each time. Choose one "
            f"series, or pass {name}.to_numpy() to take the rows as they stand."
        )
    if times.is_monotonic_increasing:
        return Order(np.arange(len(times)), times, True)
    if times.dtype.kind in "iuf" and times.name is None:
        notify(
            f"The index of {name} was taken as years, and the rows were sorted by it. To confirm "
            f"that, name the index 'year'; to keep their order, pass {name}.to_numpy()."
        )
    rows = times.argsort()
    return Order(rows, times[rows], True)


def time_order(values: pd.Series | pd.DataFrame, name: str) -> Order:
    """`sort_rows`, for a series whose points must follow one another at even steps.

    A gap in its dates is a `DataError`, unless ``attrs["gaps"]`` is ``join``, as the reader sets
    it. Labels that are not times cannot be checked, and get a notice where they raise a doubt.
    """
    order = sort_rows(values.index, name)
    if values.attrs.get("gaps") != "join" and len(values) > 2:
        if order.dated:
            refuse_gaps(order.labels, name)
        else:
            _doubt_labels(order.labels, name)
    return order


def refuse_gaps(times: pd.Index, name: str) -> None:
    """Raise `DataError` at the first gap in sorted times."""
    import pandas as pd

    clock, calendar = _clock(times)
    gaps = uneven(clock, calendar).gaps
    if not calendar and (isinstance(times, pd.PeriodIndex) or times.dtype.kind in "iu"):
        gaps = np.diff(clock) != _usual_step(clock)
    # pandas knows more calendars, such as business hours and a user's own holidays.
    if not gaps.any() or (isinstance(times, pd.DatetimeIndex) and _offset(times) is not None):
        return
    before, after = label_texts(times[gaps.argmax() :][:2])
    raise DataError(
        f"{name} has a gap or uneven step in its dates, from {before} to {after} ({gaps.sum()} in "
        f"all). Fill it, keep one side, or set {name}.attrs['gaps'] = 'join' to treat the rows as "
        "consecutive."
    )


def _doubt_labels(labels: pd.Index, name: str) -> None:
    if labels.dtype.kind in "iuf":
        steps = np.diff(labels.to_numpy(dtype=float))
        # Row numbers in reverse have no name, and end at 0 or 1.
        row_numbers = labels.dtype.kind != "f" and labels.name is None and labels[-1] <= 1
        if labels.dtype.kind != "f" and steps.min() > 0 and np.ptp(steps):
            notify(
                f"The row numbers of {name} skip, as after dropna(). Its rows were taken as "
                f"consecutive; if they are, pass {name}.to_numpy()."
            )
        elif steps.max() < 0 and not row_numbers:
            notify(
                f"The labels of {name} fall, and its rows were taken as they stand. If the labels "
                "are times, name the index 'time' to have the rows sorted."
            )
    elif all(re.search(r"\d", str(label)) for label in labels[:3]):
        notify(
            f"The labels of {name} were not read as dates, so its rows were taken as they stand, "
            "oldest first and without gaps. If they are dates, convert them with pd.to_datetime."
        )


def _offset(dates: pd.DatetimeIndex) -> pd.DateOffset | None:
    """The rule that sorted dates follow, as declared or as pandas infers it."""
    import pandas as pd

    if dates.freq is not None:
        return dates.freq
    inferred = pd.DatetimeIndex(dates.to_series(), freq="infer").freq
    months = np.diff(dates.year * 12 + dates.month)
    # pandas infers "the third Friday of each month" even where months are missing.
    skips = isinstance(inferred, pd.offsets.WeekOfMonth) and (months != 1).any()
    if inferred is not None and not skips:
        return inferred
    if len(dates) > 2 and months[0] and not np.ptp(months) and not np.ptp(dates.day):
        return pd.DateOffset(months=int(months[0]))  # Such as the 15th of each month.
    return None


def are_working_days(labels: pd.Index) -> bool:
    """Whether sorted labels are days from Monday to Friday, perhaps without holidays."""
    times = as_times(labels)
    if times is None:
        return False
    clock, calendar = _clock(times)
    return calendar and _are_working_days(clock)


def gaps_after(past: pd.Index, later: pd.Index) -> np.ndarray:
    """Which of the sorted times `later` follow a gap, as a continuation of the times `past`."""
    clock, calendar = _clock(past)
    return uneven(np.append(clock, _clock(later)[0]), calendar).gaps[len(past) - 1 :]


def count_holidays(times: pd.Index) -> int:
    """The short gaps in sorted working days, which pass as holidays."""
    return int(uneven(*_clock(times)).holidays.sum())


def frequency_of(labels: pd.Index) -> str | None:
    """`annual` to `daily` for sorted dates or decimal years at about that spacing, or None."""
    import pandas as pd

    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if len(labels) < 2:
        return None
    if isinstance(labels, pd.DatetimeIndex):
        days = np.median(np.diff(_clock(labels)[0])) / DAY
    elif labels.dtype.kind == "f" and _FIRST_YEAR <= labels[0] < labels[-1] <= _LAST_YEAR:
        days = np.median(np.diff(labels)) * _DAYS["annual"]
    else:
        return None
    return next((name for name, usual in _DAYS.items() if abs(days / usual - 1) < 0.1), None)


def season_of(labels: pd.Index) -> int | None:
    """The points in a year of sorted dates; for days, in a week; for hours, in a day."""
    import pandas as pd

    frequency = frequency_of(labels)
    if frequency == "daily":
        return 5 if are_working_days(labels) else 7
    if frequency is not None:
        return SEASONS.get(frequency)
    dates = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return None
    return 24 if _usual_step(_clock(dates)[0]) == DAY / 24 else None


def label_texts(labels: pd.Index) -> list[str]:
    """Such as `1971Q1`, `2020-01-31` or `17`."""
    if labels.dtype.kind == "f":
        return [f"{label:.12g}" for label in labels]
    return labels.to_flat_index().astype(str).tolist()


def future_labels(labels: pd.Index, steps: int) -> pd.Index | None:
    """The `steps` labels after sorted ones, or None if their spacing does not settle them.

    Working days go on from Monday to Friday, since future holidays are not known.
    """
    import pandas as pd

    if isinstance(labels, pd.DatetimeIndex):
        offset = _offset(labels) or ("B" if are_working_days(labels) else None)
        if offset is None:
            return None
        try:
            return pd.date_range(labels[-1], periods=steps + 1, freq=offset, name=labels.name)[1:]
        except (ValueError, OverflowError):  # too distant
            return None
    periods = isinstance(labels, pd.PeriodIndex)
    if periods and are_working_days(labels):
        days = pd.bdate_range(labels[-1].to_timestamp(), periods=steps + 1, name=labels.name)
        return days[1:].to_period("D")
    if len(labels) < 2 or not (periods or labels.dtype.kind in "iufm"):
        return None
    gaps = np.diff(labels.asi8 if periods else labels.to_numpy())
    if not gaps[0] or not np.allclose(gaps / gaps[0], 1, rtol=1e-6, atol=0):
        return None
    ahead = gaps[0] * np.arange(1, steps + 1)
    if periods:
        return pd.PeriodIndex.from_ordinals(labels.asi8[-1] + ahead, freq=labels.freq).rename(
            labels.name
        )
    return pd.Index(labels.to_numpy()[-1] + ahead, name=labels.name)
