"""From what an estimator returns to `Replicates` whose names are those of their truths."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simstudy.engine.execution import cautions
from simstudy.engine.execution.adapters import as_columns
from simstudy.engine.execution.returned import Attempt, in_sequence
from simstudy.errors import SettingError
from simstudy.measures import kinds, labels, matching
from simstudy.measures.numbered import Mask
from simstudy.measures.replicates import TRUTH, Replicates
from simstudy.protocols import LOWER, SE, UPPER, Batch, Estimates, IntArray, Segments, Status

#: The columns of the replicate table that are not estimates.
KEY_COLUMNS = ("cell", "replicate", "estimator", "status", "warning")


def from_attempts(
    attempts: list[Attempt], batch: Batch, start: int, estimator: object, match: str
) -> Replicates:
    """A plain estimator's attempts, from replicate `start` on, matched as `match` says."""
    numbered = list(enumerate(attempts, start))
    result = Replicates(
        start,
        start + len(attempts),
        as_columns([attempt.values for attempt in attempts]),
        {number: attempt.failure for number, attempt in numbered if attempt.failure},
        {number: attempt.warning for number, attempt in numbered if attempt.warning},
    )
    overlap = None
    if tables := {row: x.overlap for row, x in enumerate(attempts) if x.overlap is not None}:
        size = max(map(len, tables.values()))
        overlap = np.zeros((len(attempts), size, size), dtype=np.intp)
        for row, table in tables.items():
            overlap[row, : len(table), : len(table)] = table
    sequences = np.array([attempt.in_sequence for attempt in attempts])
    labelling = matching.Labelling(overlap, np.zeros(len(result), dtype=bool), sequences)
    _score(result, batch, labelling, [attempt.kind for attempt in attempts], match)
    sound = np.flatnonzero(matching.sound_rows(result))
    untold = sound[[not attempts[row].at_level for row in sound.tolist()]]
    cautions.note_level(result, estimator, sound, untold)
    return result


def from_estimates(
    estimates: Estimates, batch: Batch, start: int, stop: int, estimator: object, match: str
) -> Replicates:
    """A batch estimator's results, matched as `match` says."""
    result = Replicates(start, stop)
    if estimates.status is not None:
        for row in np.flatnonzero(estimates.status).tolist():
            result.failures[start + row] = Status(estimates.status[row]).reason
    for row, reason in estimates.reasons.items():
        if not 0 <= row < len(result):
            raise ValueError(f"reasons names row {row}, and the batch has {len(result)} rows")
        result.failures[start + int(row)] = str(reason) or "failed"
    matrix = np.empty((len(estimates.values), len(result)))
    for values, name in zip(matrix, estimates.values, strict=True):
        values[:] = estimates.values[name]
        result.columns[name] = values
    _add_flaws(result, np.asarray(np.isfinite(matrix).all(axis=1)), estimates.optional)

    overlap: IntArray | None = None
    sequences = np.zeros(len(result), dtype=bool)
    if estimates.states is not None and batch.states is not None:
        # A failed fit's labels may be anything.
        sound = matching.sound_rows(result)
        overlap = np.zeros((len(result), 1, 1), dtype=np.intp)
        if sound.any():
            found = np.asarray(estimates.states)[sound]
            counts = labels.overlap(found, np.asarray(batch.states)[sound])
            overlap = labels.resized(overlap, counts.shape[1])
            overlap[sound], sequences[sound] = counts, in_sequence(found)
    labelling = matching.Labelling(overlap, np.full(len(result), estimates.ordered), sequences)
    _score(result, batch, labelling, estimates.kind, match)
    sound_rows = np.flatnonzero(matching.sound_rows(result))
    cautions.note_level(result, estimator, sound_rows, untold=sound_rows[:0])
    return result


def _add_flaws(result: Replicates, finite: Mask, optional: frozenset[str]) -> None:
    """Fail the rows with unusable numbers. `finite` says which columns are so throughout."""
    columns, names = result.columns, result.parameters()
    suspect = {name for name, clean in zip(columns, finite, strict=True) if not clean}

    def fail(rows: Mask, reason: str) -> None:
        if rows.any():
            for row in np.flatnonzero(rows).tolist():
                result.failures.setdefault(result.start + row, reason)

    for name in (name for name in names if name in suspect):
        absent = np.isnan(columns[name]) & (name not in optional)
        infinite = np.isinf(columns[name]) & (not name.endswith((LOWER, UPPER)))
        fail(absent | infinite, f"non-finite {name}")
    for name in names:
        if name + SE in suspect:
            fail(np.isinf(columns[name + SE]), f"non-finite {name}{SE}")
        if name + SE in columns:
            fail(columns[name + SE] < 0, f"negative {name}{SE}")
        if name + LOWER in columns and name + UPPER in columns:
            crossed = columns[name + LOWER] > columns[name + UPPER]
            fail(crossed, f"{name}{LOWER} above {name}{UPPER}")


def _score(
    result: Replicates,
    batch: Batch,
    labelling: matching.Labelling,
    kind: str | Sequence[str | None] | None,
    match: str,
) -> None:
    sound = np.flatnonzero(matching.sound_rows(result))
    rows = _rows_by_kind(kind, sound)
    for each in rows.keys() & kinds.ORDERED:
        labelling.ordered[rows[each]] = True
    # A piecewise ARMA fit says itself that it is in segments, so a user's process need not.
    undeclared = not batch.kinds and batch.regimes is None and batch.segments is None
    if undeclared and kinds.PIECEWISE_ARMA in rows:
        batch = replace(batch, segments=Segments())
    matching.match(result, batch, labelling, match)
    cautions.note_kinds(result, batch, rows)
    # Between two models of the library, names that differ are meant to.
    for each, chosen in rows.items():
        if each is None or not batch.kinds:
            cautions.note_near_misses(result, batch, chosen)


def _rows_by_kind(
    kind: str | Sequence[str | None] | None, sound: IntArray
) -> dict[str | None, IntArray]:
    if kind is None or isinstance(kind, str):
        return {kind: sound}
    rows = defaultdict(list)
    for row in sound.tolist():
        rows[kind[row]].append(row)
    return {each: np.array(chosen) for each, chosen in rows.items()}


def attach_truth(estimator: str, result: Replicates, batch: Batch) -> None:
    """Put each estimate's truth beside it, unless the estimator has."""
    columns, names = dict(result.columns), set(result.parameters())
    result.columns.clear()
    for name, values in columns.items():
        if name in KEY_COLUMNS:
            raise SettingError(
                f"estimator.{estimator} returns an estimate called {name!r}: expected a name other "
                f"than {', '.join(KEY_COLUMNS)}."
            )
        result.columns[name] = values
        if name in names and name in batch.truth and name + TRUTH not in columns:
            truth = result.columns[name + TRUTH] = np.empty(len(result))
            truth[:] = batch.truth[name]
            if name in result.matched:
                # Made alone, a replicate without this estimate would have no such column.
                truth[np.isnan(values)] = np.nan
