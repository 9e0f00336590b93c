"""From the fits of single series to a batch's `Estimates`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.errors import FitError
from simstudy.models.common.fit import Forecast
from simstudy.protocols import Batch, Estimates, Status


def collect(batch: Batch, one: Callable[[int], dict[str, Any]]) -> Estimates:
    """Stack `one(row)` over a batch. Names may be missing from a row, as may `states`."""
    rows: list[dict[str, Any]] = []
    for row in range(len(batch.y)):
        try:
            rows.append(one(row))
        except FitError:
            rows.append({"status": Status.DEGENERATE})
    status = np.array([row.pop("status") for row in rows])
    labels, states = [row.pop("states", None) for row in rows], None
    if given := [item for item in labels if item is not None]:
        states = np.array([np.zeros_like(given[0]) if item is None else item for item in labels])
    names = dict.fromkeys(name for row in rows for name in row)
    values = {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}
    return Estimates(values, status, states, frozenset(names) - {"forecast"})


def horizon(batch: Batch) -> int:
    """How many steps the batch holds out; one if it holds none."""
    return 1 if batch.future is None else batch.future.shape[1]


def forecast_scores(forecast: Forecast, batch: Batch, row: int) -> dict[str, Any]:
    """The next value's forecast and interval, and averages over all the held-out steps."""
    scores: dict[str, Any] = forecast.estimates()
    if horizon(batch) > 1:
        future = batch.future[row]
        scores["path_cover"] = np.mean((forecast.lower <= future) & (future <= forecast.upper))
        scores["path_width"] = np.mean(forecast.upper - forecast.lower)
        scores["path_squared_error"] = np.mean((forecast.mean - future) ** 2)
    return scores
