"""Users' plain functions of one data set, made to work on batches."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from simstudy.engine.execution.attempts import Recorder, describe
from simstudy.engine.execution.global_generators import GlobalState, seed_from
from simstudy.engine.execution.returned import Attempt, flatten, interpret, truth_at
from simstudy.engine.study.values import fresh
from simstudy.protocols import Batch, Sample
from simstudy.streams import Streams

T = TypeVar("T")

#: What a plain estimator receives, besides the data, if it has an argument of that name.
SUPPLIED = ("rng", "exog", "sample", "known", "future")

_uses_global_generator: set[int] = set()


def _for_each(owner: Any, streams: Streams, start: Callable[[], Callable[[int], T]]) -> list[T]:
    """Call `start()`'s function for each replicate's position.

    Code that draws from NumPy's or Python's global generator, as many libraries do, would not be
    reproducible. Once seen to do so, it is run with both seeded from the replicate's key.
    """
    before = GlobalState.now()
    if id(owner) not in _uses_global_generator:
        try:
            results = list(map(start(), range(len(streams))))
        except Exception:
            if before.is_current():
                raise
        else:
            if before.is_current():
                return results
        _uses_global_generator.add(id(owner))
    try:
        call, results = start(), []
        for position, rng in enumerate(streams.child("global")):
            seed_from(rng)
            results.append(call(position))
        return results
    finally:
        before.restore()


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
        def start() -> Callable[[int], Any]:
            generators, function, settings = iter(streams), self.function, self.settings
            if not settings:
                return lambda _: _drawn(function(rng=next(generators)))
            return lambda _: _drawn(function(rng=next(generators), **fresh(settings)))

        drawn = _for_each(self.function, streams, start)
        y, truth, exog, states, declared = map(list, zip(*drawn, strict=True))
        if declared.count(declared[0]) < len(declared):
            # The engine then makes these replicates one at a time.
            raise ValueError("the replicates of a batch declare different regimes or segments")
        regimes, segments, kinds = declared[0]
        return Batch(
            _stack(y),
            as_columns(list(map(flatten, truth))),
            _stack(exog),
            _stack(states),
            regimes=regimes,
            segments=segments,
            kinds=kinds,
        )


def _declared(sample: Sample) -> tuple[Any, Any, Any]:
    return sample.regimes, sample.segments, sample.kinds


_NOTHING_DECLARED = _declared(Sample(None))


def _drawn(result: Any) -> tuple[Any, Mapping[str, Any], Any, Any, tuple[Any, Any, Any]]:
    """A process's data, truth, inputs, states and declarations. A tuple is quicker to make."""
    if isinstance(result, tuple) and len(result) == 2 and isinstance(result[1], (dict, Mapping)):
        return result[0], result[1], None, None, _NOTHING_DECLARED
    if isinstance(result, Sample):
        return result.y, result.truth, result.exog, result.states, _declared(result)
    if result is None:
        raise TypeError("the process returned None: expected data, or (data, truth)")
    return result, {}, None, None, _NOTHING_DECLARED


def _own(items: Any, position: int) -> Any:
    """A copy, so that an estimator that changes its input cannot change the next one's."""
    if items is None:
        return None
    item = items[position]
    return item.copy() if type(item) is np.ndarray else copy.deepcopy(item)


@dataclass(frozen=True)
class PlainEstimator:
    """`function(data, **settings)`, returning a number, a mapping of numbers, a fit or a test."""

    function: Callable[..., Any]
    settings: Mapping[str, Any]
    supplied: tuple[str, ...]

    def attempts(self, batch: Batch, streams: Streams, recorder: Recorder) -> list[Attempt]:
        """One attempt for each data set."""
        level = own_level(self) or batch.known.get("level")

        def start() -> Callable[[int], Attempt]:
            generators = iter(streams)

            def attempt(position: int) -> Attempt:
                given = fresh(self.settings) if self.settings else {}
                for name in self.supplied:
                    drawn = name == "rng"
                    given[name] = next(generators) if drawn else _supply(name, batch, position)
                try:
                    result = self.function(_own(batch.y, position), **given)
                    values, fields = interpret(result, batch, position, level)
                except (Exception, SystemExit) as error:
                    recorder.check(error)
                    values, fields = {}, {"failure": describe(error)}
                return Attempt(values, warning=recorder.take_warning(), **fields)

            return attempt

        return _for_each(self.function, streams, start)


def own_level(estimator: object) -> float | None:
    """The `level` that an estimator was given, if it declares what that argument means."""
    if isinstance(estimator, PlainEstimator):
        target, level = estimator.function, estimator.settings.get("level")
    else:
        target, level = estimator, getattr(estimator, "level", None)  # type: ignore[assignment]
    return level if "level" in getattr(target, "meanings", ()) else None


def sample_at(batch: Batch, position: int) -> Sample:
    """One data set of a batch."""
    return Sample(
        _own(batch.y, position),
        truth_at(batch, position),
        _own(batch.exog, position),
        _own(batch.states, position),
        batch.regimes,
        batch.segments,
        batch.kinds,
    )


def _supply(name: str, batch: Batch, position: int) -> Any:
    if name == "sample":
        return sample_at(batch, position)
    return batch.known if name == "known" else _own(getattr(batch, name), position)
