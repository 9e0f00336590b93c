"""Fitting several cells in one call of each estimator.

With few replicates a cell, or quick fits, much of the time goes to the calls. A row's result
depends on that row alone, so the cells' batches can be laid end to end, and the results are the
same bit for bit. Anything unusual, such as a warning, sends the cells back to be done one by one.

A built-in class takes part by declaring it. `poolable = True` says that an estimator draws nothing
and gives the same columns whatever the rows. `known_by_row` names those entries of a process's
`known` that have a row for each data set.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.engine.execution import marker
from simstudy.engine.execution.attempts import Recorder, Times
from simstudy.engine.execution.estimates import attach_truth, from_estimates
from simstudy.engine.execution.plan import Task
from simstudy.engine.identity.sources import is_built_in
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.measures.replicates import Pool, Replicates
from simstudy.protocols import Batch
from simstudy.streams import Streams

#: The cells that are simulated together have as many replicates as so many batches.
_BATCHES = 4
_ARRAYS = ("y", "exog", "states", "future")


class Done(NamedTuple):
    """Finished tasks with their results, and the time that they took between them."""

    tasks: list[Task]
    pool: Pool
    times: Times


class _OneByOne(Exception):
    """Together, the cells' results might not be those that each has alone."""


def is_poolable(code: ReplicateSpec) -> bool:
    """Whether the study runs only simstudy's own classes, and every estimator allows it."""
    declared = all(getattr(each.target, "poolable", False) for each in code.estimators.values())
    return declared and all(e.is_class and is_built_in(e) for e in code.components().values())


def leading_tasks(tasks: Sequence[Task], batch_size: int) -> list[Task]:
    """The first of these tasks that fit in a batch each, as far as they fill a few batches."""
    chosen, room = [], _BATCHES * batch_size
    for task in tasks:
        count = task.stop - task.start
        is_traced = task.largest_batch or task.suspected or task.lost
        if is_traced or count > min(batch_size, room):
            break
        chosen.append(task)
        room -= count
    return chosen


def evaluate(code: ReplicateSpec, tasks: Sequence[Task], recorder: Recorder) -> list[Done] | None:
    """The tasks in pools, or None if they must be done one by one."""
    try:
        alike = _simulate(code, tasks, recorder)
        simulating = recorder.take_times().wall[marker.PROCESS] / len(tasks)
        found = []
        for members in alike:
            own, batches = map(list, zip(*members, strict=True))
            by_row = getattr(code.process_of(own[0].cell).target, "known_by_row", ())
            batch = _end_to_end(batches, by_row, code.level)
            results = {
                name: _estimate(code, name, own[0], batch, recorder) for name in own[0].estimators
            }
            times = recorder.take_times()
            times.wall[marker.PROCESS] = simulating * len(own)
            found.append(Done(own, Pool(results, len(own)), times))
        if recorder.take_warning() is None:
            return found
    except Exception as error:
        recorder.check(error)
    recorder.take_warning()
    recorder.take_times()
    return None


def _simulate(
    code: ReplicateSpec, tasks: Sequence[Task], recorder: Recorder
) -> Collection[list[tuple[Task, Batch]]]:
    """Each task with its data, in groups that can share a batch."""
    alike = defaultdict(list)
    with recorder.running(marker.PROCESS, tasks[0].start, tasks[0].stop):
        for task in tasks:
            process = code.process(task.cell)
            batch = process.simulate(code.streams(task.cell, task.start, task.stop))
            work = task.estimators, task.start, task.stop, task.size, code.estimator_key(task.cell)
            alike[work, _form(process, batch)].append((task, batch))
    return alike.values()


def _form(process: object, batch: Batch) -> tuple[object, ...]:
    """All that an estimator can see of a batch, other than the numbers in its rows."""
    by_row = getattr(process, "known_by_row", ())
    known = [(name, value) for name, value in batch.known.items() if name not in by_row]
    arrays = [getattr(batch, name) for name in _ARRAYS]
    shapes = [None if array is None else (array.shape, array.dtype) for array in arrays]
    declared = batch.regimes, batch.segments, batch.kinds
    return type(process), tuple(shapes), tuple(batch.truth), tuple(known), declared


def _end_to_end(batches: Sequence[Batch], by_row: Collection[str], level: float) -> Batch:
    first = batches[0]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(each, name) for each in batches])
        for name in _ARRAYS
        if getattr(first, name) is not None
    }
    truth = {
        name: _for_each_row([b.truth[name] for b in batches], len(first.y)) for name in first.truth
    }
    known = {name: np.concatenate([each.known[name] for each in batches]) for name in by_row}
    return Batch(
        **arrays,
        truth=truth,
        known={**first.known, **known, "level": level},
        regimes=first.regimes,
        segments=first.segments,
        kinds=first.kinds,
    )


def _for_each_row(truths: list[Any], rows: int) -> np.ndarray:
    """One truth of each batch, which is a number in all of them or an array in all."""
    by_batch = np.array(truths, dtype=float).reshape(len(truths), -1)
    return np.broadcast_to(by_batch, (len(truths), rows)).ravel()


def _estimate(
    code: ReplicateSpec, name: str, task: Task, batch: Batch, recorder: Recorder
) -> Replicates:
    start, stop = task.start, task.start + len(batch.y)
    with recorder.running(code.numbers[name], start, stop):
        estimator: Any = code.estimator(name, task.cell)
        found = estimator.estimate(batch, Streams(("unused",), start, stop))
        result = from_estimates(found, batch, start, stop, estimator, code.match)
    # Matching may name, order and annotate the columns differently in each cell.
    untouched = found.states is None and list(result.columns) == list(found.values)
    if result.matched or result.notices or not untouched:
        raise _OneByOne
    attach_truth(name, result, batch)
    return result
