"""Simulating and estimating a range of one cell's replicates."""

from collections.abc import Sequence

import numpy as np

from simstudy.engine.execution.adapters import (
    MISCLASSIFICATION,
    Attempt,
    PlainEstimator,
    as_columns,
)
from simstudy.engine.execution.attempts import Recorder, describe
from simstudy.engine.study.design import Cell
from simstudy.engine.study.replicate_spec import Recipe
from simstudy.errors import SettingError
from simstudy.measures.labels import misclassification
from simstudy.measures.replicates import TRUTH, Replicates, join
from simstudy.protocols import LOWER, UPPER, Batch, Estimates, Status

BATCH_SIZE = 1000
#: The columns of the replicate table that are not estimates.
KEY_COLUMNS = ("cell", "replicate", "estimator", "status", "warning")


def evaluate(
    recipe: Recipe, cell: Cell, names: Sequence[str], start: int, stop: int, recorder: Recorder
) -> dict[str, Replicates]:
    """The named estimators' results on replicates `start` to `stop - 1`."""
    return _joined(
        [
            _evaluate_batch(recipe, cell, names, first, min(first + BATCH_SIZE, stop), recorder)
            for first in range(start, stop, BATCH_SIZE)
        ]
    )


def _joined(pieces: list[dict[str, Replicates]]) -> dict[str, Replicates]:
    return {name: join([piece[name] for piece in pieces]) for name in pieces[0]}


def _evaluate_batch(
    recipe: Recipe, cell: Cell, names: Sequence[str], start: int, stop: int, recorder: Recorder
) -> dict[str, Replicates]:
    """A batch that raises or warns is redone one replicate at a time, to find which ones did."""

    def singly(chosen: Sequence[str]) -> dict[str, Replicates]:
        return _joined(
            [_evaluate_batch(recipe, cell, chosen, r, r + 1, recorder) for r in range(start, stop)]
        )

    single = stop - start == 1
    try:
        batch = recipe.process(cell).simulate(recipe.streams(cell, start, stop))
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
        estimator = recipe.estimator(name, cell)
        streams = recipe.streams(cell, start, stop, name)
        if isinstance(estimator, PlainEstimator):
            result = _from_attempts(estimator.attempts(batch, streams, recorder), start)
        else:
            try:
                result = _from_estimates(estimator.estimate(batch, streams), batch, start, stop)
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
        _attach_truth(name, result, batch)
        results[name] = result
    if troubled := [name for name in names if name not in results]:
        results |= singly(troubled)
    return {name: results[name] for name in names}


def _from_attempts(attempts: list[Attempt], start: int) -> Replicates:
    numbered = list(enumerate(attempts, start))
    return Replicates(
        start,
        start + len(attempts),
        as_columns([attempt.values for attempt in attempts]),
        {number: attempt.failure for number, attempt in numbered if attempt.failure},
        {number: attempt.warning for number, attempt in numbered if attempt.warning},
    )


def _from_estimates(estimates: Estimates, batch: Batch, start: int, stop: int) -> Replicates:
    result = Replicates(start, stop)
    if estimates.status is not None:
        for row in np.flatnonzero(estimates.status).tolist():
            result.failures[start + row] = Status(estimates.status[row]).reason
    if names := list(estimates.values):
        matrix = np.empty((len(names), stop - start))
        for values, name in zip(matrix, names, strict=True):
            values[:] = estimates.values[name]
            result.columns[name] = values
        finite = np.isfinite(matrix)
        for index in np.flatnonzero(~finite.all(axis=1)):
            unsound = ~finite[index]
            if names[index] in estimates.optional:
                unsound &= ~np.isnan(matrix[index])
            if names[index].endswith((LOWER, UPPER)):
                unsound &= ~np.isinf(matrix[index])
            for row in np.flatnonzero(unsound).tolist():
                result.failures.setdefault(start + row, f"non-finite {names[index]}")
    if estimates.states is not None and batch.states is not None:
        # A failed fit's labels may be anything.
        sound = np.ones(stop - start, dtype=bool)
        sound[[number - start for number in result.failures]] = False
        rates = result.columns[MISCLASSIFICATION] = np.full(stop - start, np.nan)
        if sound.any():
            found, true = np.asarray(estimates.states), np.asarray(batch.states)
            rates[sound] = misclassification(found[sound], true[sound])
    return result


def _attach_truth(estimator: str, result: Replicates, batch: Batch) -> None:
    for name in result.parameters():
        if name in KEY_COLUMNS:
            raise SettingError(
                f"estimator.{estimator} returns an estimate called {name!r}: expected a name other "
                f"than {', '.join(KEY_COLUMNS)}."
            )
        if name in batch.truth and name + TRUTH not in result.columns:
            truth = result.columns[name + TRUTH] = np.empty(len(result))
            truth[:] = batch.truth[name]
