"""Simulating and estimating one batch of a cell's replicates."""

import copy
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from simstudy.engine.execution import marker
from simstudy.engine.execution.adapters import PlainEstimator, PlainProcess
from simstudy.engine.execution.attempts import OF_THE_PROCESS, Recorder, describe
from simstudy.engine.execution.estimates import attach_truth, from_attempts, from_estimates
from simstudy.engine.execution.global_generators import GlobalState, seed_from
from simstudy.engine.identity.sources import is_built_in
from simstudy.engine.study.design import Cell
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.measures.replicates import Replicates, join
from simstudy.protocols import Batch
from simstudy.streams import Streams

T = TypeVar("T")

# A batch that raises or warns is cut into so many pieces, and so on, to find the culprits.
_PIECES = 10


class _NotInABatch(Exception):
    """A class draws from a global generator, which can be seeded for only one replicate."""


class Evaluator:
    """Makes replicates from a study's code."""

    def __init__(self, code: ReplicateSpec, recorder: Recorder) -> None:
        self._code, self._recorder = code, recorder
        self._trusted = {n for n, each in enumerate(code.estimators.values()) if is_built_in(each)}
        if all(map(is_built_in, code.processes.values())):
            self._trusted.add(marker.PROCESS)

    def simulate(self, cell: Cell, start: int, stop: int) -> Batch:
        """The data of replicates `start` to `stop - 1`, with the study's level among the known."""
        streams = self._code.streams(cell, start, stop)
        with self._recorder.running(marker.PROCESS, start, stop):
            process = self._code.process(cell)
            call = partial(process.simulate, streams)
            plain = isinstance(process, PlainProcess)
            batch = call() if plain else self._reproducibly(marker.PROCESS, streams, call)
        return _with(batch, known={**batch.known, "level": self._code.level})

    def evaluate(
        self, cell: Cell, names: Sequence[str], start: int, stop: int, lost: Mapping[int, str] = {}
    ) -> dict[str, Replicates]:
        """The named estimators' results on replicates `start` to `stop - 1`.

        For a single replicate, `lost` gives the reason of each component that must not be called.
        """
        recorder, single = self._recorder, stop - start == 1
        failure = lost.get(marker.PROCESS)
        if failure is None:
            try:
                batch = self.simulate(cell, start, stop)
            except (Exception, SystemExit) as error:
                recorder.check(error)
                failure = describe(error)
        process_warning = recorder.take_warning()
        if (failure or process_warning) and not single:
            return self._in_pieces(cell, names, start, stop)
        if failure:
            return {name: _failed(start, OF_THE_PROCESS + failure) for name in names}

        results, users_steps = {}, _CopiedOnReading()
        for name in names:
            number = self._code.numbers[name]
            result: Replicates | None
            if number in lost:
                result = _failed(start, lost[number])
            else:
                with recorder.running(number, start, stop):
                    streams = self._code.streams(cell, start, stop, name)
                    result = self._estimate(name, cell, batch, streams, users_steps)
            if result is not None:
                if process_warning:
                    result.warnings.setdefault(start, OF_THE_PROCESS + process_warning)
                attach_truth(name, result, batch)
                results[name] = result
        if troubled := [name for name in names if name not in results]:
            results |= self._in_pieces(cell, troubled, start, stop)
        return {name: results[name] for name in names}

    def _estimate(
        self, name: str, cell: Cell, batch: Batch, streams: Streams, users_steps: dict[Any, Any]
    ) -> Replicates | None:
        """None if a batch of several raised or warned, which does not tell for which replicate."""
        recorder, start, number = self._recorder, streams.start, self._code.numbers[name]
        estimator = self._code.estimator(name, cell)
        if isinstance(estimator, PlainEstimator):
            own = batch if number in self._trusted else _with(batch, known=_copied(batch.known))
            attempts = estimator.attempts(own, streams, recorder)
            return from_attempts(attempts, batch, start, estimator, self._code.match)
        own = batch if number in self._trusted else _private(batch, users_steps)
        raised = False
        try:
            found = self._reproducibly(number, streams, partial(estimator.estimate, own, streams))
            result = from_estimates(found, batch, start, streams.stop, estimator, self._code.match)
        except (Exception, SystemExit) as error:
            recorder.check(error)
            result, raised = _failed(start, describe(error)), True
        warning = recorder.take_warning()
        if warning:
            result.warnings[start] = warning
        return None if (raised or warning) and len(streams) > 1 else result

    def _reproducibly(self, component: int, streams: Streams, call: Callable[[], T]) -> T:
        """Call a class's method. One that uses a global generator gets that seeded."""
        if component in self._trusted:
            return call()
        several, singly = len(streams) > 1, self._recorder.one_at_a_time
        if several and component in singly:
            raise _NotInABatch
        before = GlobalState.now()
        try:
            if not several:
                seed_from(next(iter(streams.child("global"))))
            result = call()
            if several and not before.is_current():
                singly.add(component)
                raise _NotInABatch
            return result
        finally:
            before.restore()

    def _in_pieces(
        self, cell: Cell, names: Sequence[str], start: int, stop: int
    ) -> dict[str, Replicates]:
        size = math.ceil((stop - start) / _PIECES)
        firsts = range(start, stop, size)
        return joined([self.evaluate(cell, names, r, min(r + size, stop)) for r in firsts])


def joined(pieces: Sequence[Mapping[str, Replicates]]) -> dict[str, Replicates]:
    """Consecutive batches' results as one."""
    return {name: join([piece[name] for piece in pieces]) for name in pieces[0]}


def _failed(number: int, reason: str) -> Replicates:
    return Replicates(number, number + 1, failures={number: reason})


def _with(batch: Batch, **fields: Any) -> Batch:
    """Unlike `dataclasses.replace`, this keeps the steps that estimators share."""
    other = copy.copy(batch)
    vars(other).update(fields)
    return other


def _private(batch: Batch, steps: dict[Any, Any]) -> Batch:
    """A batch that a user's class may change as it likes."""
    data = {name: _copied(value) for name, value in vars(batch).items() if name != "_shared"}
    return _with(batch, **data, _shared=steps)


def _copied(value: Any) -> Any:
    with suppress(TypeError, copy.Error):  # such as a handle to something outside Python
        return value.copy() if type(value) is np.ndarray else copy.deepcopy(value)
    return value


class _CopiedOnReading(dict[Hashable, Any]):
    """The steps that users' classes share: each gets its own copy."""

    def __getitem__(self, key: Hashable) -> Any:
        return _copied(super().__getitem__(key))
