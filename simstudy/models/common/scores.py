"""From the fits of single series to a batch's `Estimates`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simstudy.errors import FitError
from simstudy.measures.replicates import parameters_among
from simstudy.models.common.forecast import Forecast
from simstudy.protocols import Batch, Estimates, Status


def collect(batch: Batch, one: Callable[[int], dict[str, Any]]) -> Estimates:
    """Stack `one(row)` over a batch: a dict such as a plain estimator returns.

    A name may be missing from a row, as may `states`. An estimate that is given must be a number.
    """
    rows: list[dict[str, Any]] = []
    reasons = {}
    for row in range(len(batch.y)):
        try:
            rows.append(one(row))
        except FitError as error:
            rows.append({"status": Status.DEGENERATE})
            reasons[row] = " ".join(str(error).split())
    status = np.array([row.pop("status") for row in rows])
    fitted_kinds = [row.pop("kind", None) for row in rows]
    labels, states = [row.pop("states", None) for row in rows], None
    if given := [item for item in labels if item is not None]:
        states = np.array([np.zeros_like(given[0]) if item is None else item for item in labels])
    for position in np.flatnonzero(status == Status.OK).tolist():
        scores = rows[position]
        undefined = [name for name in parameters_among(tuple(scores)) if math.isnan(scores[name])]
        if undefined:
            reasons[position] = f"non-finite {undefined[0]}"
    names = dict.fromkeys(name for row in rows for name in row)
    values = {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}
    return Estimates(values, status, states, frozenset(names), reasons, fitted_kinds)


def horizon(batch: Batch) -> int:
    """How many steps the batch holds out; one if it holds none."""
    return 1 if batch.future is None else batch.future.shape[1]


def forecast_scores(forecast: Forecast, batch: Batch, row: int) -> dict[str, Any]:
    """The next value's forecast and interval, and averages over all the held-out steps."""
    scores: dict[str, Any] = forecast.estimates()
    if batch.future is not None and horizon(batch) > 1:
        future = batch.future[row]
        scores["path_cover"] = np.mean((forecast.lower <= future) & (future <= forecast.upper))
        scores["path_width"] = np.mean(forecast.upper - forecast.lower)
        scores["path_squared_error"] = np.mean((forecast.mean - future) ** 2)
    return scores
