"""What `simstudy fit` prints: tables, or one JSON object."""

import json
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.models.common.fit import Fit, Forecast, TestResult
from simstudy.protocols import Status
from simstudy.report.formats.console import print_frame
from simstudy.report.formats.escape import plain
from simstudy.timeline import future_labels, label_texts

_SCORES = {"loglik": "log-likelihood", "rss": "RSS", "aic": "AIC", "bic": "BIC"}
_LONGEST_DETAIL = 400


class Outcome(NamedTuple):
    """A fit with all that is shown of it. `series` is what was fitted, after `transform`."""

    fit: Fit
    series: pd.Series
    transform: Sequence[str]
    reader_notes: Sequence[str]
    tests: Sequence[TestResult]
    forecast: Forecast | None


def _strict(value: Any) -> Any:
    """Plain JSON values. JSON has no NaN or infinity, so those are null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_dated(outcome: Outcome) -> bool:
    return outcome.series.index.name is not None


def _details(outcome: Outcome) -> dict[str, Any]:
    details = outcome.fit.details()
    if details.get("breaks") and _is_dated(outcome):
        details["break_times"] = label_texts(outcome.series.index[np.array(details["breaks"]) - 1])
    return details


def _forecast_columns(outcome: Outcome, forecast: Forecast) -> dict[str, Any]:
    steps = len(forecast.mean)
    times = future_labels(outcome.series.index, steps) if _is_dated(outcome) else None
    return {
        "step": list(range(1, steps + 1)),
        **({} if times is None else {"time": label_texts(times)}),
        **{name: getattr(forecast, name) for name in ("mean", "se", "lower", "upper")},
    }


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
        **{name: getattr(fit, name) for name in _SCORES if getattr(fit, name) is not None},
    }
    record |= {key: value for key, value in _details(outcome).items() if key not in record}
    record["tests"] = [test._asdict() for test in outcome.tests]
    if outcome.forecast is not None:
        columns = _forecast_columns(outcome, outcome.forecast)
        record["forecast"] = {"level": outcome.forecast.level, **columns}
    record["notes"] = fit.notes
    record["data"] = {
        "column": outcome.series.name,
        "transform": outcome.transform,
        **({"start": start, "end": end} if _is_dated(outcome) else {}),
        "notes": outcome.reader_notes,
    }
    print(json.dumps(_strict(record), indent=2, allow_nan=False))


def _number(value: float, error: float | None = None) -> str:
    """Five digits, or as many as reach the third digit of its standard error."""
    if not math.isfinite(value):
        return ""
    digits = 5
    if error is not None and 0 < error < abs(value):
        digits = min(max(digits, math.ceil(math.log10(abs(value) / error)) + 3), 15)
    return f"{value:z.{digits}g}"


def _brief(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, float):
        return f"{value:z.{5 if abs(value) < 1000 else 10}g}"
    return value if isinstance(value, str) else json.dumps(value)


def _say(text: str) -> None:
    print(textwrap.fill(plain(text), 100, subsequent_indent="  ", break_on_hyphens=False))


def print_tables(outcome: Outcome) -> None:
    """Estimates, the model's own results, diagnostics and the forecast."""
    fit, series = outcome.fit, outcome.series
    after = f" after {', '.join(outcome.transform)}" if outcome.transform else ""
    span = ", {} to {}".format(*label_texts(series.index[[0, -1]])) if _is_dated(outcome) else ""
    _say(f"{series.name}{after}: {fit.n:,} points{span}")
    if fit.status != Status.OK:
        _say(f"Warning: {Status(fit.status).reason}. The estimates are where the search stopped.")
    print()
    # A threshold has no standard error, and must still be told from its neighbours.
    spread = float(series.std()) / 100
    errors = {name: fit.se.get(name, spread * name.startswith("threshold")) for name in fit.params}
    estimates = {
        "parameter": list(fit.params),
        "estimate": [_number(value, errors[name]) for name, value in fit.params.items()],
        "standard error": [_number(fit.se.get(name, math.nan)) for name in fit.params],
    }
    print_frame(_aligned(estimates), fit.model, None)
    scores = {label: getattr(fit, name) for name, label in _SCORES.items()}
    _say(", ".join(f"{label} {value:.6g}" for label, value in scores.items() if value is not None))
    for key, value in _strict(_details(outcome)).items():
        text = _brief(value)
        _say(f"{key}: {text if len(text) <= _LONGEST_DETAIL else 'see format=json'}")
    for note in fit.notes:
        _say(f"Note: {note}")
    print()
    if outcome.tests:
        tests = {
            "test": [test.name for test in outcome.tests],
            "statistic": [f"{test.statistic:z.3f}" for test in outcome.tests],
            "df": ["" if test.df is None else f"{test.df:g}" for test in outcome.tests],
            "p-value": [
                "<0.0001" if test.p_value < 1e-4 else f"{test.p_value:.4f}"
                for test in outcome.tests
            ],
        }
        print_frame(_aligned(tests), "Diagnostics", None)
    if (forecast := outcome.forecast) is not None:
        columns = _forecast_columns(outcome, forecast)
        for name in ("mean", "se", "lower", "upper"):
            columns[name] = list(map(_number, columns[name], forecast.se))
        title = f"Forecast{after}, with {100 * forecast.level:g}% intervals"
        print_frame(_aligned(columns), title, None)


def _aligned(columns: Mapping[str, list[Any]]) -> pd.DataFrame:
    """A frame whose numbers, which are text by now, line up on the decimal point."""
    frame = pd.DataFrame(columns)
    for name in frame.columns.difference(["parameter", "test", "step", "time"]):
        points = [len(text.partition(".")[0]) for text in frame[name]]
        pairs = zip(frame[name], points, strict=True)
        frame[name] = [" " * (max(points) - point) + text for text, point in pairs]
    return frame
