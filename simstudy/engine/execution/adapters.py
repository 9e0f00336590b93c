"""Users' plain functions of one data set, made to work on batches."""

import copy
import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from simstudy.engine.execution.attempts import Recorder, describe
from simstudy.measures.labels import misclassification
from simstudy.protocols import LOWER, UPPER, Batch, Sample, Status
from simstudy.streams import Streams

T = TypeVar("T")

#: What a plain estimator receives, besides the data, if it has an argument of that name.
SUPPLIED = ("rng", "exog", "sample", "known", "future")
MISCLASSIFICATION = "misclassification"

_uses_global_generator: set[int] = set()


def _global_state() -> tuple[Any, Any]:
    return np.random.get_state(), random.getstate()  # noqa: NPY002


def _is_current(state: tuple[Any, Any]) -> bool:
    (old_numpy, old_python), (numpy, python) = state, _global_state()
    return old_numpy[2:] == numpy[2:] and (old_numpy[1] == numpy[1]).all() and old_python == python


def _fresh(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """Settings with lists and arrays copied, so that no replicate can change the next one's."""
    return {
        name: copy.deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value
        for name, value in settings.items()
    }


def _for_each(owner: Any, streams: Streams, start: Callable[[], Callable[[int], T]]) -> list[T]:
    """Call `start()`'s function for each replicate's position.

    Code that draws from NumPy's or Python's global generator, as many libraries do, would not be
    reproducible. Once seen to do so, it is run with both seeded from the replicate's key.
    """
    before = _global_state()
    if id(owner) not in _uses_global_generator:
        try:
            results = list(map(start(), range(len(streams))))
        except Exception:
            if _is_current(before):
                raise
        else:
            if _is_current(before):
                return results
        _uses_global_generator.add(id(owner))
    try:
        call, results = start(), []
        for position, rng in enumerate(streams.child("global")):
            words = rng.integers(2**32, size=4)
            np.random.seed(words)  # noqa: NPY002
            random.seed(words.tobytes())
            results.append(call(position))
        return results
    finally:
        np.random.set_state(before[0])  # noqa: NPY002
        random.setstate(before[1])


def flatten(values: Mapping[str, Any]) -> dict[str, float]:
    """Numbers by name; a vector `phi` becomes `phi1`, `phi2` and so on, and None is left out."""
    flat = {}
    for name, value in values.items():
        if isinstance(value, float):
            flat[str(name)] = value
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


def as_columns(rows: Sequence[Mapping[str, float]]) -> dict[str, np.ndarray]:
    """Rows as columns, with NaN where a row lacks a name."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}


def _stack(items: list[Any]) -> Any:
    first = items[0]
    if first is None:
        return None
    alike = all(
        type(item) is np.ndarray and (item.shape, item.dtype) == (first.shape, first.dtype)
        for item in items
    )
    return np.array(items) if alike else items


@dataclass(frozen=True)
class PlainProcess:
    """`function(rng, **settings)`, returning the data, `(data, truth)` or a `Sample`."""

    function: Callable[..., Any]
    settings: Mapping[str, Any]

    def simulate(self, streams: Streams) -> Batch:
        def start() -> Callable[[int], Sample]:
            generators = iter(streams)
            return lambda _: self._sample(next(generators))

        samples = _for_each(self.function, streams, start)
        return Batch(
            _stack([sample.y for sample in samples]),
            as_columns([flatten(sample.truth) for sample in samples]),
            _stack([sample.exog for sample in samples]),
            _stack([sample.states for sample in samples]),
        )

    def _sample(self, rng: np.random.Generator) -> Sample:
        result = self.function(rng=rng, **_fresh(self.settings))
        if isinstance(result, Sample):
            return result
        if isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], Mapping):
            return Sample(*result)
        if result is None:
            raise TypeError("the process returned None: expected data, or (data, truth)")
        return Sample(result)


@dataclass(frozen=True)
class Attempt:
    """What came of one call of a plain estimator."""

    values: dict[str, float]
    failure: str | None
    warning: str | None


def _own(items: Any, position: int) -> Any:
    """A copy, so that an estimator that changes its input cannot change the next one's."""
    if items is None:
        return None
    item = items[position]
    return item.copy() if type(item) is np.ndarray else copy.deepcopy(item)


@dataclass(frozen=True)
class PlainEstimator:
    """`function(data, **settings)`, returning a number, a mapping of numbers or a fit."""

    function: Callable[..., Any]
    settings: Mapping[str, Any]
    supplied: tuple[str, ...]

    def attempts(self, batch: Batch, streams: Streams, recorder: Recorder) -> list[Attempt]:
        """One attempt for each data set."""

        def start() -> Callable[[int], Attempt]:
            generators = iter(streams)

            def attempt(position: int) -> Attempt:
                extras = {
                    name: next(generators) if name == "rng" else _supply(name, batch, position)
                    for name in self.supplied
                }
                try:
                    result = self.function(
                        _own(batch.y, position), **extras, **_fresh(self.settings)
                    )
                    values, failure = _interpret(result, batch, position)
                except (Exception, SystemExit) as error:
                    recorder.check(error)
                    values, failure = {}, describe(error)
                return Attempt(values, failure, recorder.take_warning())

            return attempt

        return _for_each(self.function, streams, start)


def _truth_at(batch: Batch, position: int) -> dict[str, float]:
    truth = {k: float(v[position] if np.ndim(v) else v) for k, v in batch.truth.items()}
    return {name: value for name, value in truth.items() if not math.isnan(value)}


def sample_at(batch: Batch, position: int) -> Sample:
    """One data set of a batch."""
    truth = _truth_at(batch, position)
    return Sample(
        _own(batch.y, position), truth, _own(batch.exog, position), _own(batch.states, position)
    )


def _supply(name: str, batch: Batch, position: int) -> Any:
    if name == "sample":
        return sample_at(batch, position)
    return batch.known if name == "known" else _own(getattr(batch, name), position)


def _interpret(result: Any, batch: Batch, position: int) -> tuple[dict[str, float], str | None]:
    if not isinstance(result, dict):
        if hasattr(result, "estimates"):
            result = result.estimates()
        elif hasattr(result, "_asdict"):
            result = result._asdict()
        elif hasattr(result, "items"):
            result = dict(result.items())
        else:
            known = list(_truth_at(batch, position))
            result = {known[0] if len(known) == 1 else "estimate": result}
    failure = None
    if "status" in result or "states" in result:
        result = dict(result)
        status, states = result.pop("status", "ok"), result.pop("states", None)
        failure = _failure(status)
        if failure is None and states is not None and batch.states is not None:
            result[MISCLASSIFICATION] = misclassification(states, batch.states[position])
    values = flatten(result)
    if failure is None:
        if not values:
            return values, "no estimate returned"
        for name, value in values.items():
            # A one-sided interval has an infinite limit.
            if math.isnan(value) or (math.isinf(value) and not name.endswith((LOWER, UPPER))):
                return values, f"non-finite {name}"
    return values, failure


def _failure(status: Any) -> str | None:
    """The reason in a `Status`, in text, in an optimiser's success flag, or in its exit code."""
    if isinstance(status, Status):
        return status.reason if status else None
    if isinstance(status, str):
        return None if status == "ok" else status or "failed"
    if isinstance(status, bool | np.bool_):
        return None if status else "not converged"
    return f"status {status}" if status else None
