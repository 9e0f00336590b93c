"""Pairing fitted breaks and segments with the true ones, whatever their number."""

from collections.abc import Callable, Mapping
from itertools import count, takewhile

import numpy as np

from simstudy.measures.labels import assign
from simstudy.measures.numbered import (
    Renaming,
    count_present,
    numbered,
    rows_by_value,
    stems_of,
    surplus_in_order,
)
from simstudy.measures.replicates import Replicates
from simstudy.protocols import FloatArray, IntArray, Segments

N_BREAKS = "n_breaks"
FIRST_BREAK = "break1"


def _dates(values: Mapping[str, FloatArray], size: int) -> FloatArray:
    """(size, most breaks), with NaN where a replicate has fewer."""
    names = takewhile(values.__contains__, map("break{}".format, count(1)))
    return np.array([values[name] for name in names]).reshape(-1, size).T


class SegmentColumns:
    """One estimator's dates and parameters of the segments on a batch, beside the true ones.

    Attributes
    ----------
    names : the estimates that belong to segments.
    count : (R,) the number of segments that each replicate has estimates for.
    breaks, true_breaks : (R,) the number of dates.
    dated : (R,) whether the replicate says where each of its segments lies.
    """

    def __init__(
        self, declared: Segments, result: Replicates, truth: Mapping[str, FloatArray]
    ) -> None:
        size, truths = len(result), tuple(truth)
        self._columns = result.columns
        stems = (stems_of(truths) or truths) if declared.parameters is None else declared.parameters
        self.names = numbered(tuple(result.parameters()), tuple(stems), truths)
        #: A process with no break has no need to number its parameters.
        self.truth_is_numbered = bool(numbered(truths, tuple(stems), truths))
        self.count = count_present(self.names, result.columns, size)

        dates = _dates(result.columns, size)
        self._by_time = np.argsort(dates, axis=1, kind="stable")
        self._dates = np.take_along_axis(dates, self._by_time, axis=1)
        self._true_dates = _dates(truth, size)
        self.breaks = (~np.isnan(dates)).sum(axis=1)
        self.true_breaks = (~np.isnan(self._true_dates)).sum(axis=1)
        none_found = result.columns.get(N_BREAKS, np.full(size, np.nan)) == 0
        self.dated = ((self.breaks > 0) | none_found) & (self.count <= self.breaks + 1)

    @property
    def date_names(self) -> list[str]:
        """The names of the estimated dates."""
        return [f"break{number + 1}" for number in range(self._dates.shape[1])]

    def groups(self, rows: IntArray) -> list[IntArray]:
        """The rows, split so that each part has one number of fitted and one of true breaks."""
        counts = np.column_stack([self.breaks, self.true_breaks])[rows]
        return [chosen for _, chosen in rows_by_value(counts, rows)]

    def pair(
        self, rows: IntArray, lengths: Callable[[IntArray], FloatArray]
    ) -> tuple[list[str], IntArray]:
        """Rename the dates and the segments' estimates in one of the `groups`.

        Returns the new names, and (rows, true segments) the fitted segment of each true one.
        """
        found = self._dates[rows, : self.breaks[rows[0]]]
        true = self._true_dates[rows, : self.true_breaks[rows[0]]]
        date_order: IntArray
        sources: IntArray
        if found.shape == true.shape:
            date_order = np.broadcast_to(np.arange(true.shape[1]), true.shape)
            sources = np.tile(np.arange(true.shape[1] + 1), (len(rows), 1))
        else:
            date_order = _nearest_dates(found, true)
            sources = _covering_segments(found, true, lengths(rows))

        renaming, targets = Renaming(self._columns, [*self.names, *self.date_names], rows), []
        for position in range(found.shape[1]):
            pairs = np.column_stack([self._by_time[rows, position], date_order[:, position]])
            for (old, new), chosen in rows_by_value(pairs + 1, rows):
                renaming.move(f"break{old}", f"break{new}", chosen)
                targets.append(f"break{new}")
        numbers = self.truth_is_numbered or true.shape[1] > 0
        for segment in range(sources.shape[1]):
            for source, chosen in rows_by_value(sources[:, [segment]], rows):
                for name, each in self.names.items():
                    if list(each.numbers) == source:
                        targets.append(each.name([segment]) if numbers else each.stem)
                        renaming.move(name, targets[-1], chosen)
        return targets, sources


def _nearest_dates(found: FloatArray, true: FloatArray) -> IntArray:
    """The true date that each found one stands for. Any left over are numbered after those.

    No two share a date, and squared distances keep the pairs in their order in time.
    """
    size = max(found.shape[1], true.shape[1])
    cost = np.zeros((len(found), size, size))
    cost[:, : found.shape[1], : true.shape[1]] = (found[:, :, None] - true[:, None, :]) ** 2
    return surplus_in_order(assign(cost), np.full(len(true), true.shape[1]))


def _covering_segments(found: FloatArray, true: FloatArray, lengths: FloatArray) -> IntArray:
    """For each true segment, the fitted one that shares the most points with it."""
    start = np.zeros(len(lengths))
    edges = np.column_stack([start, found, lengths])[:, None, :]
    true_edges = np.column_stack([start, true, lengths])[:, :, None]
    ends = np.minimum(edges[:, :, 1:], true_edges[:, 1:])
    return (ends - np.maximum(edges[:, :, :-1], true_edges[:, :-1])).argmax(axis=2)


def error_rate_of_segments(counts: IntArray, sources: IntArray) -> FloatArray:
    """(R,) the share of wrong labels. A fitted segment that serves several is right in one."""
    paired = sources[:, None, :] == np.arange(counts.shape[1])[:, None]
    width = min(counts.shape[2], sources.shape[1])
    agreed = (counts[:, :, :width] * paired[:, :, :width]).max(axis=2).sum(axis=1)
    total = counts.sum(axis=(1, 2))
    return (total - agreed) / total
