"""Simulating and estimating a range of one cell's replicates."""

from collections.abc import Sequence

from simstudy.engine.execution.adapters import (
    PlainEstimator,
)
from simstudy.engine.execution.attempts import Recorder, describe
from simstudy.engine.execution.estimates import attach_truth, from_attempts, from_estimates
from simstudy.engine.study.design import Cell
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.measures.replicates import Replicates, join

BATCH_SIZE = 1000


def evaluate(
    code: ReplicateSpec, cell: Cell, names: Sequence[str], start: int, stop: int, recorder: Recorder
) -> dict[str, Replicates]:
    """The named estimators' results on replicates `start` to `stop - 1`."""
    return _joined(
        [
            _evaluate_batch(code, cell, names, first, min(first + BATCH_SIZE, stop), recorder)
            for first in range(start, stop, BATCH_SIZE)
        ]
    )


def _joined(pieces: list[dict[str, Replicates]]) -> dict[str, Replicates]:
    return {name: join([piece[name] for piece in pieces]) for name in pieces[0]}


def _evaluate_batch(
    code: ReplicateSpec, cell: Cell, names: Sequence[str], start: int, stop: int, recorder: Recorder
) -> dict[str, Replicates]:
    """A batch that raises or warns is redone one replicate at a time, to find which ones did."""

    def singly(chosen: Sequence[str]) -> dict[str, Replicates]:
        return _joined(
            [_evaluate_batch(code, cell, chosen, r, r + 1, recorder) for r in range(start, stop)]
        )

    single = stop - start == 1
    try:
        batch = code.process(cell).simulate(code.streams(cell, start, stop))
    except (Exception, SystemExit) as error:
        recorder.check(error)
        recorder.take_warning()
        if not single:
            return singly(names)
        failure = f"process: {describe(error)}"
        return {name: Replicates(start, stop, failures={start: failure}) for name in names}
    process_warning = recorder.take_warning()
    if process_warning and not single:
        return singly(names)

    results = {}
    for name in names:
        estimator = code.estimator(name, cell)
        streams = code.streams(cell, start, stop, name)
        if isinstance(estimator, PlainEstimator):
            result = from_attempts(estimator.attempts(batch, streams, recorder), start)
        else:
            try:
                result = from_estimates(estimator.estimate(batch, streams), batch, start, stop)
                raised = False
            except (Exception, SystemExit) as error:
                recorder.check(error)
                result, raised = Replicates(start, stop, failures={start: describe(error)}), True
            if warning := recorder.take_warning():
                result.warnings[start] = warning
            if (raised or warning) and not single:
                continue
        if process_warning:
            result.warnings.setdefault(start, f"process: {process_warning}")
        attach_truth(name, result, batch)
        results[name] = result
    if troubled := [name for name in names if name not in results]:
        results |= singly(troubled)
    return {name: results[name] for name in names}
