"""From what an estimator returns to `Replicates`."""

import numpy as np

from simstudy.engine.execution.adapters import MISCLASSIFICATION, Attempt, as_columns
from simstudy.errors import SettingError
from simstudy.measures.labels import misclassification
from simstudy.measures.replicates import TRUTH, Replicates
from simstudy.protocols import LOWER, UPPER, Batch, Estimates, Status

#: The columns of the replicate table that are not estimates.
KEY_COLUMNS = ("cell", "replicate", "estimator", "status", "warning")


def from_attempts(attempts: list[Attempt], start: int) -> Replicates:
    numbered = list(enumerate(attempts, start))
    return Replicates(
        start,
        start + len(attempts),
        as_columns([attempt.values for attempt in attempts]),
        {number: attempt.failure for number, attempt in numbered if attempt.failure},
        {number: attempt.warning for number, attempt in numbered if attempt.warning},
    )


def from_estimates(estimates: Estimates, batch: Batch, start: int, stop: int) -> Replicates:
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


def attach_truth(estimator: str, result: Replicates, batch: Batch) -> None:
    for name in result.parameters():
        if name in KEY_COLUMNS:
            raise SettingError(
                f"estimator.{estimator} returns an estimate called {name!r}: expected a name other "
                f"than {', '.join(KEY_COLUMNS)}."
            )
        if name in batch.truth and name + TRUTH not in result.columns:
            truth = result.columns[name + TRUTH] = np.empty(len(result))
            truth[:] = batch.truth[name]
