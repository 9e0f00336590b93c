"""Reading what a plain estimator returns: a number, a mapping, a fit or a test."""

import inspect
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from simstudy.engine.execution import statsmodels_results
from simstudy.measures import kinds
from simstudy.measures.labels import overlap
from simstudy.measures.numbered import LAG
from simstudy.measures.replicates import parameters_among
from simstudy.protocols import LOWER, SE, UPPER, Batch, IntArray, Status

#: The name of a bare number, unless the process has just one truth.
UNNAMED = "estimate"
_LEVEL_OF_REGIME = re.compile(r"(?:const|mean|sigma2)(_\d+)")


# Not frozen: that costs a microsecond for each replicate.
@dataclass(slots=True)
class Attempt:
    """What came of one call of a plain estimator.

    `overlap` and `in_sequence` describe its labels, as in `matching.Labelling`. `at_level` says
    that it returned a fit, whose limits were then made at the study's level.
    """

    values: dict[str, float] = field(default_factory=dict)
    failure: str | None = None
    warning: str | None = None
    kind: str | None = None
    overlap: IntArray | None = None
    in_sequence: bool = False
    at_level: bool = False


def flatten(values: Mapping[str, Any]) -> dict[str, float]:
    """Numbers by name; a vector `phi` becomes `phi1`, `phi2` and so on, and None is left out."""
    flat = {}
    for name, value in values.items():
        if isinstance(value, float):
            flat[str(name)] = value
        elif _is_test(value):
            flat |= {f"{name}_{key}": number for key, number in _test_values(value).items()}
        elif value is not None:
            masked = np.ma.is_masked(value)
            array = np.ma.filled(value.astype(float), np.nan) if masked else np.asarray(value)
            if array.dtype.kind not in "biuf" or array.ndim > 1:
                raise TypeError(f"{name} must be a number or a vector, not {type(value).__name__}")
            if array.ndim == 0:
                flat[str(name)] = float(array)
                continue
            stem, _, ending = str(name).rpartition("_")
            attached = ending in ("se", "lower", "upper") and stem in values
            for index, item in enumerate(array.tolist(), start=1):
                flat[f"{stem}{index}_{ending}" if attached else f"{name}{index}"] = float(item)
    return flat


def truth_at(batch: Batch, position: int) -> dict[str, float]:
    """The truths that one replicate has."""
    truth = {k: float(v[position] if np.ndim(v) else v) for k, v in batch.truth.items()}
    return {name: value for name, value in truth.items() if not math.isnan(value)}


def interpret(
    result: Any, batch: Batch, position: int, level: float | None
) -> tuple[dict[str, float], dict[str, Any]]:
    """The estimates, and the other fields of an `Attempt`. A fit's intervals are at `level`."""
    fields: dict[str, Any] = {}
    if not isinstance(result, dict):
        fields["at_level"] = _takes_level(result)
        result = _as_mapping(result, batch, position, level)
    if "status" in result or "states" in result or "kind" in result:
        result = dict(result)
        if isinstance(result.get("kind"), str):
            fields["kind"] = result.pop("kind")
        status, states = result.pop("status", "ok"), result.pop("states", None)
        failure = fields["failure"] = _failure(status)
        if failure is None and states is not None and batch.states is not None:
            fields["overlap"] = overlap(states, batch.states[position])[0]
            fields["in_sequence"] = bool(in_sequence(np.asarray(states)))
    values = flatten(result)
    if fields.get("failure") is None:
        returned = values or "overlap" in fields
        fields["failure"] = _flaw(values) if returned else "no estimate returned"
    return values, fields


def in_sequence(labels: IntArray) -> Any:
    """Whether the labels never fall along the last axis."""
    return (labels[..., 1:] >= labels[..., :-1]).all(axis=-1)


def _as_mapping(result: Any, batch: Batch, position: int, level: float | None) -> dict[str, Any]:
    if hasattr(result, "estimates"):
        at_level = level is not None and _takes_level(result)
        values = result.estimates(level=level) if at_level else result.estimates()
        kind = getattr(result, "kind", None)
        return _with_dropped_lags({**values, "kind": kind}, batch) if _is_text(kind) else values
    if statsmodels_results.is_result(result):
        values = _with_dropped_lags(statsmodels_results.as_estimates(result), batch)
        # A regression's `const`, say, need not be that of the process.
        return {"kind": type(result.model).__name__} | values
    if _is_test(result):
        return _test_values(result)
    if _is_scipy_test(result):
        return _scipy_values(result)
    if isinstance(result, list | tuple) and any(map(_is_test, result)):
        return _several_tests(result)
    if hasattr(result, "_asdict"):
        return result._asdict()
    if hasattr(result, "items"):
        return dict(result.items())
    known = list(truth_at(batch, position))
    return {known[0] if len(known) == 1 else UNNAMED: result}


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _takes_level(fit: object) -> bool:
    fit_class: type = type(fit)
    return _class_takes_level(fit_class)


@cache
def _class_takes_level(fit_class: type) -> bool:
    method = getattr(fit_class, "estimates", None)
    return callable(method) and "level" in inspect.signature(method).parameters


def _is_test(result: object) -> bool:
    """A named tuple with no `name` is the user's own record, all of whose fields are kept."""
    if not (hasattr(result, "p_value") and hasattr(result, "statistic")):
        return False
    return _is_text(getattr(result, "name", None)) or not hasattr(result, "_asdict")


def _test_values(test: Any) -> dict[str, float]:
    return {"statistic": float(test.statistic), "p_value": float(test.p_value)}


def _is_scipy_test(result: object) -> bool:
    from_scipy = type(result).__module__.startswith("scipy.")
    return from_scipy and hasattr(result, "statistic") and hasattr(result, "pvalue")


def _scipy_values(test: Any) -> dict[str, Any]:
    """Its numbers under SciPy's names, and `p_value`, by which a study knows a test."""
    fields = test._asdict() if hasattr(test, "_asdict") else {}
    public = {name: item for name, item in fields.items() if not name.startswith("_")}
    numbers = {name: item for name, item in public.items() if np.ndim(item) < 2}
    return numbers | {"statistic": test.statistic, "p_value": test.pvalue}


def _several_tests(results: Any) -> dict[str, Any]:
    """Each test under its field's name, or else its own. Text, such as a verdict, is no number."""
    if hasattr(results, "_asdict"):
        return {name: item for name, item in results._asdict().items() if not _is_text(item)}
    tests = {re.sub(r"\W+", "_", test.name).strip("_").lower(): test for test in results}
    if len(tests) < len(results):
        raise TypeError("two of the tests have the same name: return a dict of them")
    return tests


def _with_dropped_lags(values: dict[str, Any], batch: Batch) -> dict[str, Any]:
    """A fit that leaves out a lag of the process estimates its coefficient as 0."""
    kind = values.get("kind")
    if kind is None or (batch.kinds and kind not in batch.kinds):
        return values
    has_moving_average = kind in (kinds.ARMA, kinds.PIECEWISE_ARMA) or "ARIMA" in kind
    stems = dict.fromkeys(name.partition("_")[0] for name in batch.truth)
    lags = [x for x in stems if LAG.fullmatch(x) and (has_moving_average or x.startswith("phi"))]
    regimes = [found[1] for found in map(_LEVEL_OF_REGIME.fullmatch, values) if found]
    suffixes = dict.fromkeys(regimes) if regimes and "phi1" not in values else [""]
    names = (lag + suffix for suffix in suffixes for lag in lags)
    return values | {name: 0.0 for name in names if name not in values}


def _flaw(values: Mapping[str, float]) -> str | None:
    """What makes these numbers unusable; `estimates._add_flaws` is the same for a batch."""
    estimates = parameters_among(tuple(values))
    for name in estimates:
        value = values[name]
        # A one-sided interval has an infinite limit, and may come without an estimate.
        if math.isnan(value) or (math.isinf(value) and not name.endswith((LOWER, UPPER))):
            return f"non-finite {name}"
    if len(estimates) < len(values):
        for name in estimates:
            error = values.get(name + SE, math.nan)
            if math.isinf(error):
                return f"non-finite {name}{SE}"
            if error < 0:
                return f"negative {name}{SE}"
            if values.get(name + LOWER, math.nan) > values.get(name + UPPER, math.nan):
                return f"{name}{LOWER} above {name}{UPPER}"
    return None


def _failure(status: Any) -> str | None:
    """The reason in a `Status`, in text, in an optimiser's success flag, or in its exit code."""
    if isinstance(status, Status):
        return status.reason if status else None
    if isinstance(status, str):
        return None if status == "ok" else status or "failed"
    if isinstance(status, bool | np.bool_):
        return None if status else "not converged"
    return f"status {status}" if status else None
