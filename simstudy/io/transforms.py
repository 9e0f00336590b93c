"""Differences and logarithms of a series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simstudy import checks, timeline
from simstudy.errors import DataError
from simstudy.protocols import FloatArray, IntArray
from simstudy.transforms import LOG, RECORD, lags_of, record, step_names


def _difference(values: FloatArray, lag: int) -> FloatArray:
    """Differences at the resolution of the data.

    In binary, 4.2 - 4.1 and 8.3 - 8.2 are different numbers, and a threshold could part them.
    """
    changes = values[lag:] - values[:-lag]
    largest = np.abs(values).max()
    for decimals in range(16):
        if largest * 10.0**decimals > 1e13:
            break
        if np.array_equal(values.round(decimals), values):
            return changes.round(decimals)
    return changes


def transform_located(
    series: pd.Series,
    steps: list[str],
    period: int | None,
    places: Sequence[int] | IntArray,
    prefix: str,
) -> pd.Series:
    """`transform`, where an error calls point i `prefix` followed by `places[i]`."""
    if period is not None and "seasonal_diff" not in steps:
        raise checks.refuse("period", period, "a period only with transform=seasonal_diff")
    if period is None and "seasonal_diff" in steps:
        period = timeline.SEASONS.get(timeline.frequency_of(series.index) or "")
    values = original = series.to_numpy(dtype=float)
    chain = []
    for count, step in enumerate(steps):
        for lag in lags_of(step, period):
            if lag == LOG and (values <= 0).any():
                bad = int((values <= 0).argmax())
                place = places[len(series) - len(values) + bad]
                after = f" after {', '.join(steps[:count])}" if count else ""
                raise DataError(
                    f"{prefix}{place}: the value{after} is {values[bad]:g}, and "
                    f"transform={step} needs positive values."
                )
            if len(values) <= lag:
                raise DataError(
                    f"Too few points for transform={step}: {len(values)}, and it needs {lag + 1}."
                )
            values = np.log(values) if lag == LOG else _difference(values, lag)
            chain.append(lag)
    result = pd.Series(values, index=series.index[len(series) - len(values) :], name=series.name)
    result.attrs = dict(series.attrs)
    if chain:
        (end,) = timeline.label_texts(series.index[-1:])
        result.attrs[RECORD] = record(original, chain, end, series.attrs.get(RECORD))
    return result


def transform(
    values: ArrayLike, steps: str | Sequence[str], *, period: int | None = None
) -> pd.Series:
    """An array or Series after one transform or several in turn.

    Parameters
    ----------
    values : array_like or pandas.Series
        The series. One with dates is put in time order, and a gap in them is refused unless the
        only transform is `log`.
    steps : str or sequence of str
        `diff`, y[t] - y[t-1]; `seasonal_diff`, y[t] - y[t-period]; `log`, natural; or
        `log_return`, log y[t] - log y[t-1].
    period : int, optional
        By default 4, 12 or 52 for a Series with quarterly, monthly or weekly dates.

    Returns
    -------
    pandas.Series
        Each value keeps its label. Its ``attrs`` hold what `Fit.forecast_levels` needs to undo
        the transforms.

    Examples
    --------
    >>> from simstudy.io import transform
    >>> transform([4.1, 4.2, 4.5, 4.4], "diff").tolist()
    [0.1, 0.3, -0.1]
    """
    try:
        column = values.squeeze(axis="columns") if isinstance(values, pd.DataFrame) else values
        series = pd.Series(column).astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"A transform needs one series of numbers: {error}") from None
    series.attrs = dict(getattr(values, "attrs", {}))
    names = step_names(steps)
    if set(names) <= {"log"}:
        order = timeline.sort_rows(series.index, "values")
    else:
        order = timeline.time_order(series, "values")
    ordered = series.iloc[order.rows].set_axis(order.labels)
    return transform_located(ordered, names, period, order.rows + 1, "Position ")
