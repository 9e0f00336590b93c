"""What `simstudy fit` prints: tables, or one JSON object."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from simstudy.models.common.fit import Fit
from simstudy.models.common.summary import SCORES, Table, number, wrapped
from simstudy.protocols import Status
from simstudy.timeline import label_texts


class Outcome(NamedTuple):
    """A fit with all that is shown of it.

    `series` is what was fitted, after `transform`. `forecast` continues it, and `levels` the series
    before the transform.
    """

    fit: Fit
    series: pd.Series
    transform: Sequence[str]
    reader_notes: Sequence[str]
    level: float
    diagnostics: bool
    forecast: pd.DataFrame | None
    levels: pd.DataFrame | None
    forecast_notes: Sequence[str]


def _strict(value: object) -> object:
    """Plain JSON values. JSON has no NaN or infinity, so those are null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _forecast_columns(frame: pd.DataFrame) -> dict[str, list]:
    columns: dict[str, list] = {"step": list(range(1, len(frame) + 1))}
    if not frame.index.equals(pd.RangeIndex(1, len(frame) + 1)):
        columns["time"] = label_texts(frame.index)
    return columns | frame.to_dict("list")


def print_json(outcome: Outcome) -> None:
    """One object of strict JSON, and nothing else."""
    fit = outcome.fit
    start, end = label_texts(outcome.series.index[[0, -1]])
    record = {
        "model": fit.model,
        "n": fit.n,
        "status": "ok" if fit.status == Status.OK else Status(fit.status).reason,
        "params": fit.params,
        "se": fit.se,
        **{name: getattr(fit, name) for name in SCORES if getattr(fit, name) is not None},
    }
    record |= {key: value for key, value in fit.details().items() if key not in record}
    intervals = fit.conf_int(outcome.level).dropna()
    record["intervals"] = {"level": outcome.level, **intervals.to_dict()}
    record["tests"] = [test._asdict() for test in fit.diagnostics()] if outcome.diagnostics else []
    for key, frame in (("forecast", outcome.forecast), ("forecast_levels", outcome.levels)):
        if frame is not None:
            record[key] = {"level": outcome.level, **_forecast_columns(frame)}
    record["notes"] = [*fit.notes, *outcome.forecast_notes]
    record["concerns"] = [concern._asdict() for concern in fit.concerns]
    record["data"] = {
        "column": outcome.series.name,
        "transform": outcome.transform,
        **({"start": start, "end": end} if outcome.series.index.name is not None else {}),
        "notes": outcome.reader_notes,
    }
    print(json.dumps(_strict(record), indent=2, allow_nan=False))


def print_tables(outcome: Outcome) -> None:
    """The fit's summary, then the forecasts."""
    after = f" after {', '.join(outcome.transform)}" if outcome.transform else ""
    if after:
        print(f"Fitted{after}.")
    print(outcome.fit.summary(outcome.level, diagnostics=outcome.diagnostics))
    for frame, units in ((outcome.forecast, after), (outcome.levels, " in levels")):
        if frame is not None:
            title = f"Forecast{units}, with {100 * outcome.level:g}% intervals"
            print(f"\n{_forecast_table(frame, title).as_text()}")
    for note in outcome.forecast_notes:
        print(wrapped(f"Note: {note}"))


def _forecast_table(frame: pd.DataFrame, title: str) -> Table:
    found = _forecast_columns(frame)
    columns = {name: list(map(str, cells)) for name, cells in found.items() if name not in frame}
    for name in frame:
        columns[name] = list(map(number, found[name], found["se"]))
    return Table(title, columns)
