"""Setting one printed draw against many of ours."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from simstudy.report.paper.scorecard import Value, read_printed

#: The paper's procedure: no test, and no likelihood.
AS_PRINTED: dict[str, Any] = {"draws": 0, "max_markov": 0}
#: One number from each of many series or maps.
Draws: TypeAlias = Sequence[float] | pd.Series


@cache
def printed() -> pd.DataFrame:
    """The paper's printed numbers."""
    return read_printed(Path(__file__).with_name("printed.csv"))


def published(key: str) -> float:
    """One printed number, for notes and shares. No result is computed from it."""
    return float(printed().set_index("id")["published"][key])


def _span(draws: Draws) -> tuple[float, float]:
    low, high = np.nanquantile(np.asarray(draws, dtype=float), [0.005, 0.995], method="nearest")
    return float(low), float(high)


def median_of(draws: Draws, what: str, note: str = "") -> Value:
    """The median with the 99% range. `what` names the draws, such as ``series``."""
    low, high = span = _span(draws)
    share = "99%" if len(draws) > 100 else "all"
    text = f"Median of {len(draws):,} {what}; {share} lie from {low:.3g} to {high:.3g}. {note}"
    return Value(float(np.nanmedian(np.asarray(draws, dtype=float))), span=span, note=text.strip())


def count_of(key: str, counts: Draws, what: str, note: str = "") -> dict[str, Value]:
    """The printed count `key`: our most frequent one, and how often the printed one occurs."""
    shares = np.bincount(np.asarray(counts, dtype=int)) / len(counts)
    listed = ", ".join(f"{k} in {share:.1%}" for k, share in enumerate(shares) if share)
    text = f"Counts in {len(counts):,} {what}: {listed}. {note}".strip()
    share = float(np.mean(np.asarray(counts) == published(key)))
    return {key: Value(float(shares.argmax()), span=_span(counts), note=text, share=share)}


def cells_of(key: str, counts: Draws, what: str) -> dict[str, Value]:
    """A printed number of cells: our median, and how often the printed number occurs."""
    share = float(np.mean(np.asarray(counts) == published(key)))
    return {key: median_of(counts, what)._replace(share=share)}
