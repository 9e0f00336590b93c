"""One cell's replicates as rows of the summary."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simstudy.measures import formulas
from simstudy.measures.replicates import TRUTH, Replicates
from simstudy.protocols import LOWER, SE, UPPER, FloatArray

#: The parameter of an estimator that gave no estimate in any replicate.
NO_PARAMETER = "(none)"
COUNTS = ("n_ok", "n_failed", "n_warned")
NUMBERS = (
    *(f"{name}{ending}" for name in formulas.MEASURES for ending in ("", "_mcse")),
    *formulas.DESCRIPTIVES,
)
COLUMNS = ("estimator", "parameter", "truth", *COUNTS, *NUMBERS, "failures", "warnings")

_MOST_REASONS = 10
_LONGEST_REASON = 200
# Rows are measured in blocks of about this many values, which stay in the processor's cache.
_BLOCK = 24_000
_DECIMAL = re.compile(r"-?\d+\.\d+(e[-+]?\d+)?")


class Scoring(NamedTuple):
    """The choices that a summary depends on, besides the replicates."""

    reference: str
    level: float
    trim: float


def count_reasons(reasons: Iterable[str]) -> str:
    """JSON of reason -> count, commonest first. Messages that differ in a decimal count as one."""
    counts = Counter(_DECIMAL.sub("#", reason)[:_LONGEST_REASON] for reason in reasons)
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    if rest := sum(count for _, count in ranked[_MOST_REASONS:]):
        ranked[_MOST_REASONS:] = [("other reasons", rest)]
    return json.dumps(dict(ranked), ensure_ascii=False) if ranked else "{}"


def _usable(replicates: Replicates, name: str) -> FloatArray:
    """The estimates of `name`, with NaN for each replicate that failed."""
    values = replicates.columns[name]
    if replicates.failures:
        values = values.copy()
        values[np.array(list(replicates.failures)) - replicates.start] = np.nan
    return values


def _measure(
    formula: Callable[..., formulas.Columns],
    inputs: Mapping[int, tuple[FloatArray | None, ...]],
    out: dict[str, Any],
) -> None:
    """Apply a formula to each row's complete replicates, stacking rows of equal length."""
    stacks = defaultdict(list)
    for row, arrays in inputs.items():
        stacks[tuple(array is None for array in arrays)].append(row)
    for rows in stacks.values():
        height = max(1, _BLOCK // len(inputs[rows[0]][0]))  # type: ignore[arg-type]
        for first in range(0, len(rows), height):
            block = np.array(rows[first : first + height])
            matrices = [
                None if column[0] is None else _stack(column)
                for column in zip(*(inputs[row] for row in block), strict=True)
            ]
            _measure_block(formula, block, matrices, out)


def _stack(rows: tuple[Any, ...]) -> FloatArray:
    return rows[0][None, :] if len(rows) == 1 else np.array(rows)


def _measure_block(
    formula: Callable[..., formulas.Columns],
    rows: np.ndarray,
    matrices: list[FloatArray | None],
    out: dict[str, Any],
) -> None:
    missing = np.logical_or.reduce([np.isnan(m) for m in matrices if m is not None])
    if not missing.any():
        for name, values in formula(*matrices).items():
            out[name][rows] = values
        return
    counts = (~missing).sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        chosen = ~missing & (counts == count)[:, None]
        complete = [None if m is None else m[chosen].reshape(-1, count) for m in matrices]
        _measure_block(formula, rows[counts == count], complete, out)


def summarize_cell(cell: Mapping[str, Replicates], scoring: Scoring) -> dict[str, Any]:
    """The summary's `COLUMNS`, a row per estimator and parameter.

    Every estimator must hold the same replicate numbers, since they are paired by position.
    """
    labels: dict[str, list[Any]] = defaultdict(list)
    point: dict[int, Any] = {}
    with_se: dict[int, Any] = {}
    intervals: dict[int, Any] = {}
    paired: dict[int, Any] = {}
    reference = cell[scoring.reference]
    z = formulas.critical_value(scoring.level)
    for estimator, replicates in cell.items():
        columns = replicates.columns
        names = replicates.parameters() or [NO_PARAMETER]
        for row, name in enumerate(names, start=len(labels["parameter"])):
            if name not in columns:
                labels["n_ok"].append(0)
                continue
            estimate, truth = _usable(replicates, name), columns.get(name + TRUTH)
            missing = np.isnan(estimate)
            if truth is not None and (unknown := np.isnan(truth)).any():
                if (missing | unknown).all():
                    truth = None
                else:
                    missing |= unknown
            labels["n_ok"].append(len(estimate) - np.count_nonzero(missing))
            point[row] = (estimate, truth)
            if (se := columns.get(name + SE)) is not None:
                with_se[row] = (estimate, truth, se)
                intervals[row] = (estimate, truth, estimate - z * se, estimate + z * se)
            if name + LOWER in columns and name + UPPER in columns:
                intervals[row] = (estimate, truth, columns[name + LOWER], columns[name + UPPER])
            if name in reference.columns:
                paired[row] = (estimate, truth, _usable(reference, name))
        labels["parameter"] += names
        for column, value in (
            ("estimator", estimator),
            ("n_failed", len(replicates.failures)),
            ("n_warned", len(replicates.warnings)),
            ("failures", count_reasons(replicates.failures.values())),
            ("warnings", count_reasons(replicates.warnings.values())),
        ):
            labels[column] += [value] * len(names)

    numbers = np.full((1 + len(NUMBERS), len(labels["parameter"])), np.nan)
    out = dict(zip(("truth", *NUMBERS), numbers, strict=True))
    with np.errstate(all="ignore"):
        _measure(partial(formulas.point_measures, trim=scoring.trim), point, out)
        _measure(partial(formulas.se_measures, level=scoring.level), with_se, out)
        _measure(formulas.interval_measures, intervals, out)
        _measure(formulas.paired_measures, paired, out)
    # NaNs carry a sign and a payload; one spelling keeps equal summaries equal byte for byte.
    numbers[np.isnan(numbers)] = np.nan
    return {name: out[name] if name in out else labels[name] for name in COLUMNS}
