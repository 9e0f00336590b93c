"""The one way in for a user's pandas objects: into time order, with inputs paired by label.

Past this gate the models see arrays only. Arrays go through untouched, without importing pandas.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import timeline
from simstudy.errors import DataError
from simstudy.notices import notify
from simstudy.protocols import IntArray
from simstudy.timeline import is_labelled
from simstudy.transforms import RECORD

if TYPE_CHECKING:
    import pandas as pd


class Origin(NamedTuple):
    """What a fit remembers of the pandas objects that it was given.

    Attributes
    ----------
    labels : the index in time order; None for an array.
    dated : whether the labels are times.
    name, inputs : the name of the series and those of the inputs, if they have any.
    transform : the record that `io.transform` left on the series.
    """

    labels: pd.Index | None = None
    dated: bool = False
    name: Hashable = None
    inputs: tuple[Hashable, ...] = ()
    transform: Mapping[str, Any] | None = None

    @property
    def season(self) -> int | None:
        """The points in a seasonal cycle, if the dates show one."""
        return timeline.season_of(self.labels) if self.dated else None

    @property
    def has_times(self) -> bool:
        """Whether the labels are worth showing: times, or a named index."""
        return self.labels is not None and (self.dated or self.labels.name is not None)

    def after(self, steps: int, exog: Any = None) -> pd.Index | None:
        """The labels of the next points, if these are settled.

        Working days are those of a dated `exog`, since it knows the holidays.
        """
        if self.labels is None or not self.has_times:
            return None
        if is_labelled(exog) and timeline.are_working_days(self.labels):
            own = timeline.sort_rows(exog.index, "exog")
            if own.dated:
                days = own.labels[_rows_after(self.labels, own.labels, steps, "exog")]
                if len(days) == steps:
                    return days.rename(self.labels.name)
        return timeline.future_labels(self.labels, steps)


def admit(y: ArrayLike, exog: ArrayLike | None = None) -> tuple[Any, Any, Origin]:
    """`y` oldest first, the matching rows of `exog`, and their labels. No pandas object is left.

    Two labelled objects are paired by label, and `exog` may cover more than `y`. Beside an array,
    rows are paired as they were given. The values are for `as_series` and `as_inputs` to check.
    """
    if not (is_labelled(y) or is_labelled(exog)):
        return y, exog, Origin()
    inputs = _names(exog) if is_labelled(exog) else ()
    if is_labelled(y):
        return _admit_labelled(y, exog, inputs)
    order = timeline.time_order(exog, "exog")
    if (np.diff(order.rows) < 0).any():
        raise DataError(
            "exog is not in time order, and y has no dates to pair it with. Give y its dates, or "
            "sort both."
        )
    labels = order.labels if order.dated else None
    return y, values_of(exog), Origin(labels, order.dated, inputs=inputs)


def _admit_labelled(
    y: pd.Series | pd.DataFrame, exog: Any, inputs: tuple[Hashable, ...]
) -> tuple[Any, Any, Origin]:
    order = timeline.time_order(y, "y")
    if is_labelled(exog):
        rows = _matching_rows(order, exog.index)
        exog = values_of(exog) if rows is None else values_of(exog)[rows]
    elif hasattr(exog, "__len__") and len(exog) == len(y) and order.dated:
        exog = exog[order.rows] if isinstance(exog, np.ndarray) else [exog[i] for i in order.rows]
    name = next(iter(_names(y, "y")), None)
    origin = Origin(order.labels, order.dated, name, inputs, y.attrs.get(RECORD))
    return values_of(y)[order.rows], exog, origin


def in_time_order(values: Any, name: str) -> Any:
    """A pandas object's values, oldest first and checked for gaps; anything else as it is."""
    if not is_labelled(values):
        return values
    return values_of(values)[timeline.time_order(values, name).rows]


def values_of(table: pd.Series | pd.DataFrame) -> np.ndarray:
    """The values as an array, in which pandas' own missing value is NaN."""
    values = table.to_numpy()
    if values.dtype == object:
        return np.where(table.isna().to_numpy(), np.nan, values)
    return values


def _names(table: pd.Series | pd.DataFrame, name: str = "exog") -> tuple[Hashable, ...]:
    if table.ndim == 1:
        return () if table.name is None else (table.name,)
    if not table.columns.is_unique:
        twice = table.columns[table.columns.duplicated()][0]
        raise DataError(f"{name} has two columns named {twice!r}: rename one, or leave it out.")
    return tuple(table.columns)


def _matching_rows(order: timeline.Order, index: pd.Index) -> IntArray | None:
    """The row of `exog` for each point of y. None if there is none, and the lengths differ."""
    own = timeline.sort_rows(index, "exog")
    if order.dated and own.dated:
        found = _positions(order.labels, own.labels)
        if (found < 0).any():
            (first,) = timeline.label_texts(order.labels[found < 0][:1])
            raise DataError(
                f"exog has no row for {first}, a date of y ({(found < 0).sum()} in all). Give both "
                "the same dates, as with to_period(), or pass exog.to_numpy() to pair the rows as "
                "they stand."
            )
        return own.rows[found]
    if not (order.dated or own.dated or index.equals(order.labels)):
        if index.is_unique and order.labels.isin(index).all():
            return index.get_indexer(order.labels)
        if len(index) == len(order.rows):
            notify("y and exog have different labels, so their rows were paired as they stand.")
    if own.dated and (np.diff(own.rows) < 0).any():
        raise DataError("exog is not in time order, and y has no dates to pair it with.")
    if len(index) != len(order.rows):
        return None
    if order.dated != own.dated:
        notify(
            "Only one of y and exog has dates, so their rows were paired as they stand. Give both "
            "their dates; or, if the rows do belong together, pass exog.to_numpy()."
        )
    return order.rows


def _positions(wanted: pd.Index, times: pd.Index) -> IntArray:
    """Where each wanted time is among `times`, or -1. A date matches the period that holds it."""
    import pandas as pd

    if isinstance(wanted, pd.PeriodIndex) and isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None).to_period(wanted.freq)
    elif isinstance(times, pd.PeriodIndex) and isinstance(wanted, pd.DatetimeIndex):
        wanted = wanted.tz_localize(None).to_period(times.freq)
    if not (wanted.is_unique and times.is_unique):
        raise DataError("y and exog have different frequencies: resample one of them.")
    return times.get_indexer(wanted)


def future_rows(origin: Origin, values: Any, steps: int, name: str = "exog") -> Any:
    """The rows of a dated object that follow the fitted series, up to `steps` of them."""
    if not is_labelled(values):
        return values
    own = timeline.sort_rows(values.index, name)
    table = values_of(values)[own.rows]
    if not (origin.dated and own.dated):
        return table
    assert origin.labels is not None
    expected = origin.after(steps)
    if expected is None or timeline.are_working_days(origin.labels):
        # The calendar does not say which dates come next, so the object's own are taken.
        return table[_rows_after(origin.labels, own.labels, steps, name)]
    found = _positions(expected, own.labels)
    count = int((found >= 0).sum())
    if not count or (found[:count] < 0).any():
        (first,) = timeline.label_texts(expected[found < 0][:1])
        raise DataError(
            f"{name} has no row for {first}. Give it the dates that follow y, or pass "
            f"{name}.to_numpy() to take its rows as the next steps."
        )
    return table[found[:count]]


def _rows_after(past: pd.Index, times: pd.Index, steps: int, name: str) -> IntArray:
    """Up to `steps` positions of sorted `times` after `past`. Working days must go on as such."""
    try:
        later = times > past[-1]
    except TypeError:
        raise DataError(f"{name} must have the same kind of dates as y.") from None
    if not timeline.are_working_days(past):
        return np.flatnonzero(later)[:steps]
    rows = np.flatnonzero(later & (times.day_of_week < 5))[:steps]
    gaps = timeline.gaps_after(past, times[rows])
    if gaps.any():
        (first,) = timeline.label_texts(times[rows[gaps][:1]])
        raise DataError(
            f"{name} lacks the working days before {first}. Give it the dates that follow y, or "
            f"pass {name}.to_numpy() to take its rows as the next steps."
        )
    return rows


def future_inputs_by_label(origin: Origin, exog: Any, steps: int) -> Any:
    """Future inputs with their columns in the order of the fit, and their rows by date."""
    names = list(origin.inputs)
    if not names or not (is_labelled(exog) or isinstance(exog, Mapping)):
        return future_rows(origin, exog, steps)
    import pandas as pd

    if isinstance(exog, Mapping):
        exog = pd.DataFrame({name: pd.Series(column) for name, column in exog.items()})
    if exog.ndim == 1 and len(names) > 1:  # One row of a frame.
        exog = pd.DataFrame([exog.to_numpy()], columns=exog.index)
    given = _names(exog)
    absent = [name for name in names if name not in given]
    if not absent:
        exog = exog[names] if exog.ndim == 2 else exog
    elif len(names) > 1 or len(given) > 1:
        raise DataError(
            f"exog has no column {absent[0]!r}: the model was fitted with {names}. Name the "
            "columns so, or pass exog.to_numpy() with them in that order."
        )
    elif given:
        notify(f"The model was fitted with {names[0]!r}, and {given[0]!r} was taken as its future.")
    return future_rows(origin, exog, steps)
