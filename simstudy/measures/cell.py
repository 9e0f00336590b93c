"""Cells' replicates as rows of the summary."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from simstudy.measures import columns, formulas, levels
from simstudy.measures.own import INPUTS
from simstudy.measures.replicates import TRUTH, Replicates, join_texts, parameters_among
from simstudy.measures.scoring import Scoring
from simstudy.measures.stacks import Stacks, complete
from simstudy.protocols import LOWER, SE, UPPER, FloatArray, IntArray

#: The parameter of an estimator that gave no estimate in any replicate.
NO_PARAMETER = "(none)"
#: The entries of a row's `warnings` that are about the row, and not about one replicate.
DOMINATED = {
    "dominated": "a few replicates hold most of the variance",
    "se_dominated": "a few standard errors hold most of modelse",
}

_MOST_REASONS = 10
_MOST_SHARES = 50
_LONGEST_REASON = 200
_DECIMAL = re.compile(r"-?\d+\.\d+(e[-+]?\d+)?")


def summarize_cells(cells: Iterable[Mapping[str, Replicates]], scoring: Scoring) -> dict[str, Any]:
    """The columns of `scoring`, with a row for each cell, estimator and parameter.

    A cell's estimators must hold the same replicate numbers, since they are paired by position.
    No row depends on the other cells, which are taken together only because that is faster.
    """
    labels: dict[str, list[Any]] = defaultdict(list)
    stacks = Stacks()
    for cell in cells:
        for estimator, replicates in cell.items():
            _stack_rows(stacks, len(labels["parameter"]), replicates, cell[scoring.reference])
            _label_rows(labels, estimator, replicates, scoring.level)
    table = _Table(labels, scoring)
    with np.errstate(all="ignore"):
        for rows, matrices in stacks.blocks():
            table.measure(rows, *matrices)
    return table.finished()


def is_p_value(parameter: str) -> bool:
    """Whether this is a test's `p_value`, or that of one of several tests, `NAME_p_value`."""
    return parameter == "p_value" or parameter.endswith("_p_value")


def row_count(replicates: Replicates) -> int:
    """The number of rows that one estimator's replicates give."""
    return len(parameters_among(tuple(replicates.columns))) or 1


def count_reasons(reasons: Iterable[str]) -> str:
    """JSON of reason -> count, commonest first. Messages that differ in a decimal count as one."""
    counts: Counter[str] = Counter()
    for reason, count in Counter(reasons).items():
        counts[_DECIMAL.sub("#", reason)[:_LONGEST_REASON]] += count
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    rest = sum(count for _, count in ranked[_MOST_REASONS:])
    if rest:
        ranked[_MOST_REASONS:] = [("other reasons", rest)]
    return json.dumps(dict(ranked), ensure_ascii=False)


def usable(replicates: Replicates, names: Iterable[str]) -> list[FloatArray]:
    """The named estimates, with NaN for each replicate that failed."""
    arrays = [replicates.columns[name] for name in names]
    if not replicates.failures:
        return arrays
    failed = np.zeros(len(replicates), dtype=bool)
    failed[np.fromiter(replicates.failures, int) - replicates.start] = True
    return list(np.where(failed, np.nan, arrays))


def _label_rows(
    labels: dict[str, list[Any]], estimator: str, replicates: Replicates, level: float
) -> None:
    layout = tuple(replicates.columns)
    names = parameters_among(layout) or (NO_PARAMETER,)
    labels["parameter"] += names
    labels["estimator"] += [estimator] * len(names)
    for count, listed, reasons in (
        ("n_failed", "failures", replicates.failures),
        ("n_warned", "warnings", replicates.warnings),
    ):
        labels[count] += [len(reasons)] * len(names)
        labels[listed] += [count_reasons(reasons.values()) if reasons else "{}"] * len(names)
    notices = {name: levels.spelled_out(text, level) for name, text in replicates.notices.items()}
    notices |= {
        name: join_texts(notices.get(name, ""), text) for name, text in _lone_limits(layout).items()
    }
    for column, texts in (("matched", replicates.matched), ("notice", notices)):
        labels[column] += [texts.get(name, "") for name in names] if texts else [""] * len(names)


@lru_cache(maxsize=1024)
def _lone_limits(layout: tuple[str, ...]) -> dict[str, str]:
    return {
        name: f"{name} has only one limit, which is not used: give the other too, as inf if open."
        for name in parameters_among(layout)
        if (name + LOWER in layout) != (name + UPPER in layout)
    }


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


def _stack_rows(stacks: Stacks, first: int, replicates: Replicates, reference: Replicates) -> None:
    found = replicates.columns
    for kind, names in _by_kind(tuple(found), tuple(reference.columns)).items():
        endings = ((TRUTH, kind.truth), (SE, kind.se), (LOWER, kind.limits), (UPPER, kind.limits))
        beside = [[found[name + end] for name in names] if has else None for end, has in endings]
        stacks.add(
            [first + position for position in names.values()],
            [
                usable(replicates, names),
                *beside,
                usable(reference, names) if kind.reference else None,
            ],
        )


class _Table:
    """The summary's columns, filled in a block of rows at a time."""

    def __init__(self, labels: dict[str, list[Any]], scoring: Scoring) -> None:
        self._scoring = scoring
        size = len(labels["parameter"])
        self._is_p_value = np.array(list(map(is_p_value, labels["parameter"])), dtype=bool)
        self._columns: dict[str, Any] = {**labels, "shares": [""] * size}
        for name, kind in {**scoring.columns, "se_dominated": bool, "whole": bool}.items():
            if name not in self._columns:
                self._columns[name] = np.full(size, np.nan if kind is float else 0, dtype=kind)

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
            self._columns[count][chosen] = matrices[0].shape[1]  # type: ignore[union-attr]
            for name, values in formula(*matrices).items():
                self._columns[name][chosen] = values

    def _count_values(self, rows: IntArray, estimate: FloatArray) -> None:
        """The share of each value, in rows of whole numbers such as a selected order."""
        for position in np.flatnonzero(self._columns["whole"][rows]):
            present = estimate[position][~np.isnan(estimate[position])]
            values, counts = np.unique(present, return_counts=True)
            if len(values) <= _MOST_SHARES:
                shares = zip(map(int, values), (counts / len(present)).tolist(), strict=True)
                self._columns["shares"][rows[position]] = json.dumps(dict(shares))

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
                self._columns[name][chosen] = values
                self._columns[name + columns.MCSE][chosen] = mcses
                self._columns[columns.own_count(name)][chosen] = arrays[own.inputs[0]].shape[1]
                for row, problem in zip(chosen, problems, strict=True):
                    if problem:
                        self._notice(row, f"The measure {name} failed: {problem}")

    def _notice(self, row: int, text: str) -> None:
        self._columns["notice"][row] = join_texts(self._columns["notice"][row], text)

    def finished(self) -> dict[str, Any]:
        """The columns, with each dominated row flagged."""
        table = self._columns
        for flag, count in (("dominated", "n_ok"), ("se_dominated", "n_se")):
            for row in np.flatnonzero(table[flag]):
                few = {DOMINATED[flag]: formulas.few_of(table[count][row])}
                reasons = json.loads(table["warnings"][row]) | few
                table["warnings"][row] = json.dumps(reasons, ensure_ascii=False)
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
