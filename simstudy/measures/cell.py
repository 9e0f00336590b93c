"""Cells' replicates as rows of the summary."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from simstudy.measures import columns, formulas
from simstudy.measures.own import INPUTS
from simstudy.measures.replicates import TRUTH, Pool, Replicates, join_texts, parameters_among
from simstudy.measures.row_texts import (
    NO_REASONS,
    Texts,
    label_rows,
    row_names,
    value_shares,
    with_reason,
)
from simstudy.measures.scoring import Scoring
from simstudy.measures.stacks import Stacks, complete
from simstudy.protocols import LOWER, SE, UPPER, FloatArray, IntArray

#: The entries of a row's `warnings` that are about the row, and not about one replicate.
DOMINATED = {
    "dominated": "a few replicates hold most of the variance",
    "se_dominated": "a few standard errors hold most of modelse",
}
_REASONS = ("failures", "warnings")


def summarize_cells(cells: Iterable[Mapping[str, Replicates]], scoring: Scoring) -> dict[str, Any]:
    """The columns of `scoring`, with a row for each cell, estimator and parameter.

    A cell's estimators must hold the same replicate numbers, since they are paired by position.
    No row depends on the other cells, which are taken together only because that is faster.
    """
    table = summarize_pools([Pool(cell) for cell in cells], scoring)
    return {name: each.at() if isinstance(each, Texts) else each for name, each in table.items()}


def summarize_pools(pools: Sequence[Pool], scoring: Scoring) -> dict[str, Any]:
    """As `summarize_cells`, for the cells of each pool in turn. Text comes as `Texts`."""
    heights = [[len(row_names(each)) for each in pool.results.values()] for pool in pools]
    sizes = [sum(own) * pool.cells for own, pool in zip(heights, pools, strict=True)]
    table, stacks, first = _Table(sum(sizes), scoring), Stacks(), 0
    for pool, own, size in zip(pools, heights, sizes, strict=True):
        _stack_rows(stacks, first, pool, own, scoring.reference)
        label_rows(table.columns, first, pool, scoring.level)
        first += size
    with np.errstate(all="ignore"):
        for rows, matrices in stacks.blocks():
            table.measure(rows, *matrices)
    return table.finished()


def is_p_value(parameter: str) -> bool:
    """Whether this is a test's `p_value`, or that of one of several tests, `NAME_p_value`."""
    return parameter == "p_value" or parameter.endswith("_p_value")


def usable(replicates: Replicates, names: Iterable[str]) -> list[FloatArray]:
    """The named estimates, with NaN for each replicate that failed."""
    arrays = [replicates.columns[name] for name in names]
    if not replicates.failures:
        return arrays
    failed = np.zeros(len(replicates), dtype=bool)
    failed[np.fromiter(replicates.failures, int) - replicates.start] = True
    return list(np.where(failed, np.nan, arrays))


class _Kind(NamedTuple):
    """Which inputs a parameter has, besides its estimates."""

    truth: bool
    se: bool
    limits: bool
    reference: bool


@lru_cache(maxsize=1024)
def _by_kind(layout: tuple[str, ...], reference: tuple[str, ...]) -> dict[_Kind, dict[str, int]]:
    """For each kind, its parameters with their positions among the estimator's rows."""
    own, paired = set(layout), set(reference)
    kinds: dict[_Kind, dict[str, int]] = defaultdict(dict)
    for position, name in enumerate(parameters_among(layout)):
        limits = name + LOWER in own and name + UPPER in own
        kinds[_Kind(name + TRUTH in own, name + SE in own, limits, name in paired)][name] = position
    return dict(kinds)


def _stack_rows(
    stacks: Stacks, first: int, pool: Pool, heights: Sequence[int], reference_name: str
) -> None:
    """Stack the pool's rows from `first` on. `heights` are each estimator's rows in one cell."""
    reference = pool.results[reference_name]
    # In each cell, the first row of the estimator at hand.
    tops = first + sum(heights) * np.arange(pool.cells)
    for replicates, height in zip(pool.results.values(), heights, strict=True):
        found = replicates.columns
        for kind, names in _by_kind(tuple(found), tuple(reference.columns)).items():
            inputs = [
                usable(replicates, names),
                [found[name + TRUTH] for name in names] if kind.truth else None,
                [found[name + SE] for name in names] if kind.se else None,
                [found[name + LOWER] for name in names] if kind.limits else None,
                [found[name + UPPER] for name in names] if kind.limits else None,
                usable(reference, names) if kind.reference else None,
            ]
            rows = np.add.outer(list(names.values()), tops).ravel()
            stacks.add(rows, len(replicates) // pool.cells, inputs)
        tops += height


class _Table:
    """The summary's columns, filled in a block of rows at a time."""

    def __init__(self, size: int, scoring: Scoring) -> None:
        self._scoring = scoring
        self.columns: dict[str, Any] = {}
        for name, kind in {**scoring.columns, "se_dominated": bool, "whole": bool}.items():
            if kind is str:
                self.columns[name] = Texts(size, NO_REASONS if name in _REASONS else "")
            else:
                self.columns[name] = np.full(size, np.nan if kind is float else 0, dtype=kind)

    @cached_property
    def _is_p_value(self) -> np.ndarray:
        parameters = self.columns["parameter"]
        return np.array(list(map(is_p_value, parameters.distinct)))[parameters.codes]

    def measure(
        self,
        rows: IntArray,
        estimate: Any,
        truth: FloatArray | None,
        se: FloatArray | None,
        lower: FloatArray | None,
        upper: FloatArray | None,
        reference: FloatArray | None,
    ) -> None:
        """Every measure of these rows, from (rows, n) inputs in which NaN marks what is absent."""
        if truth is not None and np.isnan(truth).any():
            # A row with no truth in any usable replicate is a score. In the others, a replicate
            # without one counts for no measure.
            unknown = np.isnan(truth)
            score = (unknown | np.isnan(estimate)).all(axis=1)
            if score.any():
                for chosen, own_truth in ((score, None), (~score, truth)):
                    if chosen.any():
                        inputs = (estimate, own_truth, se, lower, upper, reference)
                        self.measure(rows[chosen], *(x if x is None else x[chosen] for x in inputs))
                return
            estimate[unknown] = np.nan
        scoring = self._scoring
        point = partial(formulas.point_measures, trim=scoring.trim, quantiles=scoring.quantiles)
        self._apply(point, "n_ok", rows, estimate, truth)
        self._count_values(rows, estimate)
        self._measure_tests(rows, estimate)
        if se is not None or lower is not None:
            se, lower, upper, rejected = _inference(estimate, se, lower, upper, scoring.level)
            if se is not None:
                self._apply(formulas.se_measures, "n_se", rows, estimate, truth, se)
            self._apply(
                formulas.interval_measures, "n_interval", rows, estimate, truth, lower, upper
            )
            self._apply(formulas.power, "n_power", rows, rejected)
        if reference is not None:
            self._apply(formulas.paired_measures, "n_paired", rows, estimate, truth, reference)
        self._measure_own(rows, dict(zip(INPUTS, (estimate, truth, se, lower, upper), strict=True)))

    def _apply(
        self, formula: Callable[..., formulas.Columns], count: str, rows: IntArray, *inputs: Any
    ) -> None:
        for chosen, matrices in complete(rows, inputs):
            self.columns[count][chosen] = matrices[0].shape[1]  # type: ignore[union-attr]
            for name, values in formula(*matrices).items():
                self.columns[name][chosen] = values

    def _count_values(self, rows: IntArray, estimate: FloatArray) -> None:
        """The share of each value, in rows of whole numbers such as a selected order."""
        whole = self.columns["whole"][rows]
        if whole.any():
            shares = self.columns["shares"]
            shares.codes[rows[whole]] = shares.encode(value_shares(estimate[whole]))

    def _measure_tests(self, rows: IntArray, estimate: FloatArray) -> None:
        for position in np.flatnonzero(self._is_p_value[rows]):
            p_values = estimate[[position]]
            if (p_values < 0).any() or (p_values > 1).any():
                self._notice(rows[position], "p_value is not between 0 and 1: no rejection rates.")
            else:
                rates = partial(formulas.rejection_rates, levels=self._scoring.alpha)
                self._apply(rates, "n_ok", rows[[position]], p_values)

    def _measure_own(self, rows: IntArray, inputs: Mapping[str, FloatArray | None]) -> None:
        for name, own in self._scoring.measures.items():
            needed = [inputs[each] for each in own.inputs]
            if any(matrix is None for matrix in needed):
                continue
            for chosen, matrices in complete(rows, [inputs["estimate"], *needed]):
                arrays: dict[str, Any] = dict(zip(own.inputs, matrices[1:], strict=True))
                values, mcses, problems = own.measure(arrays)
                self.columns[name][chosen] = values
                self.columns[name + columns.MCSE][chosen] = mcses
                self.columns[columns.own_count(name)][chosen] = arrays[own.inputs[0]].shape[1]
                for row, problem in zip(chosen, problems, strict=True):
                    if problem:
                        self._notice(row, f"The measure {name} failed: {problem}")

    def _notice(self, row: int, text: str) -> None:
        notices, rows = self.columns["notice"], slice(row, row + 1)
        notices.codes[rows] = notices.encode([join_texts(*notices.at(rows), text)])

    def finished(self) -> dict[str, Any]:
        """The columns, with each dominated row flagged."""
        table = self.columns
        for flag, count in (("dominated", "n_ok"), ("se_dominated", "n_se")):
            rows, warnings = np.flatnonzero(table[flag]), table["warnings"]
            warnings.codes[rows] = warnings.encode(
                with_reason(text, DOMINATED[flag], formulas.few_of(n))
                for text, n in zip(warnings.at(rows), table[count][rows].tolist(), strict=True)
            )
        table["dominated"] |= table["se_dominated"]
        for name, kind in self._scoring.columns.items():
            if kind is float:
                # NaNs carry a sign and a payload; one spelling keeps equal summaries equal.
                table[name][np.isnan(table[name])] = np.nan
        return {name: table[name] for name in self._scoring.columns}


def _inference(
    estimate: FloatArray, se: Any, lower: Any, upper: Any, level: float
) -> tuple[FloatArray | None, FloatArray, FloatArray, FloatArray]:
    """The standard errors, the limits, and 1 where they reject zero; NaN where there are none.

    An estimate of exactly 0 without a positive standard error or a proper interval is one that
    selection dropped. It has no standard error, its interval is the point 0, and it rejects
    nothing.
    """
    dropped = estimate == 0
    if se is not None:
        dropped &= ~(se > 0)
    if lower is not None:
        dropped &= ~(lower < upper)
        rejected = (lower > 0) | (upper < 0)
    else:
        margin = formulas.critical_value(level) * se
        lower, upper, rejected = estimate - margin, estimate + margin, np.abs(estimate) >= margin
    if dropped.any():
        lower[dropped], upper[dropped], rejected[dropped] = 0, 0, False
        se = None if se is None else np.where(dropped, np.nan, se)
    absent = np.isnan(estimate) | np.isnan(lower) | np.isnan(upper)
    return se, lower, upper, np.where(absent, np.nan, rejected)
