"""Differences and logarithms of a series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError, SettingError
from simstudy.io.timeline import frequency_of
from simstudy.protocols import FloatArray

TRANSFORMS = ("diff", "seasonal_diff", "log", "log_return")
_SYNONYMS = {"difference": "diff", "seasonal_difference": "seasonal_diff"}
_SEASONS = {"quarterly": 4, "monthly": 12, "weekly": 52}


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


def _season(period: int | None, labels: pd.Index) -> int:
    if period is not None:
        return checks.whole("period", period, 1)
    if (season := _SEASONS.get(frequency_of(labels) or "")) is None:
        raise SettingError(
            "seasonal_diff needs period=, the number of points in a season: the series has no "
            "quarterly, monthly or weekly dates to take it from."
        )
    return season


def step_names(steps: str | Sequence[str] | None) -> list[str]:
    """The checked names of one transform or several."""
    listed = steps if isinstance(steps, list | tuple) else [steps]
    names = [str(step) for step in listed if step not in (None, "none")]
    return [checks.choice("transform", _SYNONYMS.get(name, name), TRANSFORMS) for name in names]


def transform_located(
    series: pd.Series, steps: list[str], period: int | None, places: Sequence[Any], prefix: str
) -> pd.Series:
    """`transform`, where an error calls point i `prefix` followed by `places[i]`."""
    if period is not None and "seasonal_diff" not in steps:
        raise checks.refuse("period", period, "a period only with transform=seasonal_diff")
    values = series.to_numpy(dtype=float)
    for count, step in enumerate(steps):
        if step in ("log", "log_return"):
            if (bad := np.flatnonzero(values <= 0)).size:
                place = places[len(series) - len(values) + bad[0]]
                after = f" after {', '.join(steps[:count])}" if count else ""
                raise DataError(
                    f"{prefix}{place}: the value{after} is {values[bad[0]]:g}, and "
                    f"transform={step} needs positive values."
                )
            values = np.log(values)
        if step != "log":
            lag = _season(period, series.index) if step == "seasonal_diff" else 1
            if len(values) <= lag:
                raise DataError(
                    f"Too few points for transform={step}: {len(values)}, and it needs {lag + 1}."
                )
            values = _difference(values, lag)
    return pd.Series(values, index=series.index[len(series) - len(values) :], name=series.name)


def transform(values: Any, steps: str | Sequence[str], *, period: int | None = None) -> pd.Series:
    """An array or Series after one transform or several in turn. Each value keeps its label.

    Parameters
    ----------
    steps : `diff`, y[t] - y[t-1]; `seasonal_diff`, y[t] - y[t-period]; `log`, natural; or
        `log_return`, log y[t] - log y[t-1].
    period : by default 4, 12 or 52 for a Series with quarterly, monthly or weekly dates.
    """
    try:
        series = pd.Series(values).astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"A transform needs one series of numbers: {error}.") from None
    positions = range(1, len(series) + 1)
    return transform_located(series, step_names(steps), period, positions, "Position ")
