"""The step between estimates and measures: saying which truth each estimate stands for.

What is done to a replicate, and noted of it, depends on that replicate alone.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.measures.labels import MISCLASSIFICATION, assign, error_rate, resized
from simstudy.measures.numbered import Mask, rows_by_value, surplus_in_order
from simstudy.measures.regimes import RegimeColumns
from simstudy.measures.replicates import TRUTH, Replicates, join_texts
from simstudy.measures.segments import FIRST_BREAK, N_BREAKS, SegmentColumns, error_rate_of_segments
from simstudy.protocols import Batch, FloatArray, IntArray, Regimes, Segments

#: The values of a study's `match`. The summary's `matched` holds STATES, NEAREST or DATES.
AUTO, STATES, NEAREST, NONE = "auto", "states", "truth", "none"
DATES = "dates"

_OTHER_COUNT = (
    "Some fits have another number of regimes than the process, so their parameters do not "
    "estimate the truths that they are scored against."
)
_NO_LABELS = (
    "match=states needs states from both the process and the estimator, so the regimes were left "
    "as they were numbered. match=auto takes the nearest truth where there are none."
)
_NOTHING_DECLARED = (
    "The process declares regimes, but none of its truths is named as one of their parameters, so "
    "nothing was matched: name them as mean_0, mean_1, or list a vector's name in Regimes."
)
_UNDECLARED_REGIMES = (
    "Some fits number their states in another order than the process, which declares no regimes, "
    "so estimates may be scored against the wrong one. Give its Sample regimes=simstudy.Regimes()."
)
_UNDECLARED_SEGMENTS = (
    "Some fits have another number of breaks than the process, which declares no segments, so they "
    "are scored by position. Give its Sample segments=simstudy.Segments()."
)
_UNDATED = (
    "Some fits have another number of segments than the process and do not say where they lie, so "
    "they are scored by position. Return n_breaks and the dates break1, break2, ... too."
)


class Labelling(NamedTuple):
    """What an estimator said of its regimes on a batch, besides their parameters.

    Attributes
    ----------
    overlap : (R, K, K) from `labels.overlap`, all zero in a row without labels; None if none has.
    ordered : (R,) whether the method itself says which regime is which.
    in_sequence : (R,) whether the labels never fall, as those of segments in time do not.
    """

    overlap: IntArray | None
    ordered: Mask
    in_sequence: Mask


def match(result: Replicates, batch: Batch, labelling: Labelling, how: str) -> None:
    """Rename the estimates in `result` after the truths that they stand for, and score the labels.

    Parameters
    ----------
    result : one estimator's replicates, without their truths. Its columns, `matched` and
        `notices` are changed in place.
    batch : the data, with what the process declares.
    labelling : the estimator's labels.
    how : ``auto``, ``states``, ``truth`` or ``none``.
    """
    step = _Matching(result, batch, labelling, how)
    # An estimator that brings its own truths has done the matching itself.
    if not any(name + TRUTH in result.columns for name in result.parameters()):
        step.run()
    if labelling.overlap is not None:
        result.columns[MISCLASSIFICATION] = step.rates
    step.tidy()


def annotate(
    texts: dict[str, str], result: Replicates, names: Iterable[str], rows: IntArray, text: str
) -> None:
    """Add `text` for each of the names that has an estimate in one of these rows."""
    if len(rows):
        for name in names:
            if name in result.columns and not np.isnan(result.columns[name][rows]).all():
                texts[name] = join_texts(texts.get(name, ""), text)


def sound_rows(result: Replicates) -> Mask:
    """(R,) whether each replicate is one that did not fail."""
    sound = np.ones(len(result), dtype=bool)
    sound[[number - result.start for number in result.failures]] = False
    return sound


class _Matching:
    def __init__(self, result: Replicates, batch: Batch, labelling: Labelling, how: str) -> None:
        self._result, self._batch, self._labelling, self._how = result, batch, labelling, how
        self._sound = sound_rows(result)
        self._renamed: set[str] = set()
        self._labelled = np.zeros(len(result), dtype=bool)
        #: Misclassification: under the best renaming, until the parameters are given another.
        self.rates = np.full(len(result), np.nan)
        if labelling.overlap is not None:
            self._labelled = self._sound & labelling.overlap.any(axis=(1, 2))
            counts = labelling.overlap[self._labelled]
            self.rates[self._labelled] = error_rate(counts, assign(-counts))

    @cached_property
    def _truth(self) -> dict[str, FloatArray]:
        size = len(self._result)
        return {name: np.full(size, value, float) for name, value in self._batch.truth.items()}

    def run(self) -> None:
        regimes, segments = self._batch.regimes, self._batch.segments
        requested = self._how in (STATES, NEAREST)
        ordered = bool(self._batch.kinds) and self._batch.kinds[0] in kinds.ORDERED
        has_breaks = FIRST_BREAK in self._batch.truth
        if self._how == NONE or ordered:
            self._keep_numbers(Regimes(), self._sound)
            return
        if segments is not None or (has_breaks and requested):
            self._match_segments(segments or Segments())
        if regimes is not None:
            if requested or not regimes.on_request:
                self._match_regimes(regimes, self._sound, self._how)
        elif segments is None and requested and not has_breaks:
            self._match_regimes(Regimes(), self._sound, self._how)
        elif segments is None and not requested:
            self._note_undeclared(has_breaks)

    def _match_regimes(self, declared: Regimes, eligible: Mask, how: str) -> None:
        if (eligible & self._labelling.ordered).any():
            self._keep_numbers(declared, eligible & self._labelling.ordered)
            eligible = eligible & ~self._labelling.ordered
        regimes = RegimeColumns(declared, self._result, self._truth)
        if not regimes.true_names:
            if declared is self._batch.regimes:
                self._notice(self._batch.truth.keys() - {"forecast"}, eligible, _NOTHING_DECLARED)
            return
        regimes.check_contrasts()
        self._renamed.update(regimes.moved)
        has_labels = self._labelled & (how != NEAREST)
        given = [self._result.columns[name] for name in regimes.moved]
        has_values = eligible & ~np.isnan(given).all(axis=0)
        if how == STATES:
            self._notice(regimes.moved, has_values & ~has_labels, _NO_LABELS)
        rows = np.flatnonzero((eligible & has_labels) | (has_values & (how != STATES)))
        # Each row's own size, since the spare places of a larger table could change a tie.
        sizes = np.maximum.reduce([regimes.count, regimes.true_count, self._label_counts()])
        for (size, by_labels), chosen in rows_by_value(np.c_[sizes, has_labels][rows], rows):
            if by_labels:
                orders = assign(-self._overlap(chosen, size))
            else:
                orders = regimes.nearest_order(chosen, size)
            orders = surplus_in_order(orders, regimes.true_count[chosen])
            names = regimes.renumber(chosen, orders)
            self._record(names, chosen, STATES if by_labels else NEAREST)
            self._score_labels(chosen, orders, STATES if by_labels else NEAREST)
            self._note_other_count(regimes, names, chosen)

    def _keep_numbers(self, declared: Regimes, eligible: Mask) -> None:
        """Where parameters are scored under the fit's own numbers, so are the labels."""
        regimes = RegimeColumns(declared, self._result, self._truth)
        rows = np.flatnonzero(eligible & (regimes.count > 0) & (regimes.true_count > 0))
        if self._labelling.overlap is not None:
            size = self._labelling.overlap.shape[1]
            self._score_labels(rows, np.tile(np.arange(size), (len(rows), 1)), "")
        if self._how != NONE:
            self._note_other_count(regimes, regimes.names, rows)

    def _match_segments(self, declared: Segments) -> None:
        columns = self._result.columns
        if N_BREAKS not in columns and FIRST_BREAK not in {*columns, *self._batch.truth}:
            return
        segments = SegmentColumns(declared, self._result, self._truth)
        self._renamed.update(segments.names, segments.date_names)
        labels_are_segments = self._batch.regimes is None
        for rows in segments.groups(np.flatnonzero(self._sound & segments.dated)):
            names, sources = segments.pair(rows, lambda rows: self._lengths(declared, rows))
            self._record(names, rows, DATES)
            scored = (self._labelled & self._labelling.in_sequence)[rows]
            if labels_are_segments and self._labelling.overlap is not None:
                counts = self._labelling.overlap[rows[scored]]
                self.rates[rows[scored]] = error_rate_of_segments(counts, sources[scored])
                if scored.any():
                    self._add_text(MISCLASSIFICATION, DATES)

        undated = self._sound & ~segments.dated & (segments.count > 0) & segments.truth_is_numbered
        # A model with no dates, such as a hidden Markov model, shows by its states where it lies.
        by_states = undated & self._labelled & labels_are_segments
        other_count = segments.count != segments.true_breaks + 1
        self._notice(segments.names, undated & ~by_states & other_count, _UNDATED)
        if by_states.any():
            self._match_regimes(Regimes(declared.parameters), by_states, STATES)

    def _lengths(self, declared: Segments, rows: IntArray) -> FloatArray:
        series = self._batch.y if self._batch.states is None else self._batch.states
        lengths = np.array([declared.length or len(series[row]) for row in rows], dtype=float)
        if FIRST_BREAK in self._truth and (lengths <= self._truth[FIRST_BREAK][rows]).any():
            accepted = "the series' last position, after its breaks: give Segments(length=)"
            raise checks.refuse("length", float(lengths.min()), accepted)
        return lengths

    def _note_undeclared(self, has_breaks: bool) -> None:
        """Say so where a replicate shows that scoring by name is wrong."""
        if has_breaks:
            segments = SegmentColumns(Segments(), self._result, self._truth)
            wrong = self._sound & segments.dated & (segments.breaks != segments.true_breaks)
            self._notice([*segments.names, *segments.date_names], wrong, _UNDECLARED_SEGMENTS)
        elif self._labelling.overlap is not None:
            counts = self._labelling.overlap
            total = counts.sum(axis=(1, 2))
            as_numbered = (total - np.trace(counts, axis1=1, axis2=2)) / np.maximum(total, 1)
            wrong = self._labelled & ~self._labelling.ordered & (self.rates < as_numbered)
            names = RegimeColumns(Regimes(), self._result, self._truth).names
            self._notice(names, wrong, _UNDECLARED_REGIMES)

    def _note_other_count(
        self, regimes: RegimeColumns, names: Iterable[str], rows: IntArray
    ) -> None:
        count = regimes.count[rows]
        rows = rows[(count > 0) & (count != regimes.true_count[rows])]
        scored = [name for name in names if name in self._truth]
        annotate(self._result.notices, self._result, scored, rows, _OTHER_COUNT)

    def _label_counts(self) -> IntArray:
        """(R,) how many labels each replicate uses, estimated or true."""
        counts = self._labelling.overlap
        if counts is None:
            return np.zeros(len(self._result), dtype=np.intp)
        used = counts.any(axis=1) | counts.any(axis=2)
        return (used * np.arange(1, counts.shape[1] + 1)).max(axis=1)

    def _overlap(self, rows: IntArray, size: int) -> IntArray:
        assert self._labelling.overlap is not None
        return resized(self._labelling.overlap[rows], size)

    def _score_labels(self, rows: IntArray, orders: IntArray, method: str) -> None:
        scored = self._labelled[rows]
        if scored.any():
            counts = self._overlap(rows[scored], orders.shape[1])
            self.rates[rows[scored]] = error_rate(counts, orders[scored])
            if method:
                self._add_text(MISCLASSIFICATION, method)

    def _record(self, names: list[str], rows: IntArray, method: str) -> None:
        self._renamed.update(names)
        annotate(self._result.matched, self._result, names, rows, method)

    def _add_text(self, name: str, method: str) -> None:
        self._result.matched[name] = join_texts(self._result.matched.get(name, ""), method)

    def _notice(self, names: Iterable[str], rows: Mask, text: str) -> None:
        annotate(self._result.notices, self._result, names, np.flatnonzero(rows), text)

    def tidy(self) -> None:
        """Drop the columns that were emptied, and order the rest as joined pieces would be.

        That is by the first replicate that has each, so that the summary's rows do not depend on
        how the work was split. Renamed ones come first, in the order of the truth.
        """
        if not self._renamed and self._labelling.overlap is None:
            return
        columns, keys = self._result.columns, {}
        truths = {name: place for place, name in enumerate(self._batch.truth)}
        parameters = set(self._result.parameters())
        for place, (name, values) in enumerate(list(columns.items())):
            owner = name if name in parameters else name.rpartition("_")[0]
            renamed = owner in self._renamed
            if renamed and self._result.failures:
                # A failed fit is not matched, so its numbers would stand under the wrong names.
                values = columns[name] = np.where(self._sound, values, np.nan)
            present = ~np.isnan(values)
            rank = (truths.get(owner, len(truths)), name) if renamed else (place, "")
            if present.any():
                keys[name] = (int(present.argmax()), not renamed, rank)
        ordered = {name: columns[name] for name in sorted(keys, key=keys.__getitem__)}
        columns.clear()
        columns.update(ordered)
