"""ARMA fits, whole or in consecutive segments, as a study's estimates."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

from simstudy.measures.numbered import LAG
from simstudy.models.arma.result import ARMAFit
from simstudy.protocols import SE, Batch


def expected_names(truth: Mapping[str, Any], max_p: int = 0, max_q: int = 0) -> list[str]:
    """The coefficients that the process has or that selection could keep."""
    stems = (name.partition("_")[0] for name in truth)
    true = [stem for stem in stems if LAG.fullmatch(stem) or stem == "mean"]
    lags = [f"phi{lag + 1}" for lag in range(max_p)] + [f"theta{lag + 1}" for lag in range(max_q)]
    return list(dict.fromkeys([*true, *lags]))


def fit_scores(model: ARMAFit, expected: Sequence[str], suffix: str = "") -> dict[str, float]:
    """The estimates and orders. An `expected` coefficient that is left out is 0, with no SE."""
    values = {**dict.fromkeys(expected, 0.0), **model.params, "p": model.p, "q": model.q}
    errors = {name + suffix + SE: error for name, error in model.se.items()}
    return {name + suffix: value for name, value in values.items()} | errors


def break_scores(dates: Sequence[int], batch: Batch, row: int) -> dict[str, float]:
    """The dates, their number, and ``false_break``: whether the process has fewer."""
    scores: dict[str, float] = {"n_breaks": len(dates)}
    if "n_breaks" in batch.truth:
        true = batch.truth["n_breaks"]
        scores["false_break"] = len(dates) > (true[row] if getattr(true, "ndim", 0) else true)
    return scores | {f"break{number}": date for number, date in enumerate(dates, 1)}


def segment_scores(
    parts: Sequence[ARMAFit], expected: Sequence[str], batch: Batch, row: int
) -> dict[str, Any]:
    """Consecutive fits' estimates, numbered in time order, with their breaks and worst status."""
    scores: dict[str, Any] = {}
    for number, part in enumerate(parts):
        scores |= fit_scores(part, expected, f"_{number}")
    dates = list(accumulate(part.n for part in parts[:-1]))
    return scores | break_scores(dates, batch, row) | {"status": max(x.status for x in parts)}
