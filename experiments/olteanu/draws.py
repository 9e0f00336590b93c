"""Setting one printed draw against many of ours."""

from typing import Any

import numpy as np

from simstudy.report.paper.scorecard import Value

#: The paper's procedure: no test, and no likelihood.
AS_PRINTED: dict[str, Any] = {"draws": 0, "max_markov": 0}


def _span(draws: Any) -> tuple[float, float]:
    low, high = np.nanquantile(np.asarray(draws, dtype=float), [0.005, 0.995], method="nearest")
    return float(low), float(high)


def median_of(draws: Any, what: str, note: str = "") -> Value:
    """The median with the 99% range. `what` names the draws, such as ``series``."""
    low, high = span = _span(draws)
    share = "99%" if len(draws) > 100 else "all"
    text = f"Median of {len(draws):,} {what}; {share} lie from {low:.3g} to {high:.3g}. {note}"
    return Value(float(np.nanmedian(np.asarray(draws, dtype=float))), span=span, note=text.strip())


def mode_of(counts: Any, what: str, note: str = "") -> Value:
    """The most frequent count with the 99% range."""
    shares = np.bincount(counts) / len(counts)
    listed = ", ".join(f"{k} in {share:.1%}" for k, share in enumerate(shares) if share)
    text = f"Most frequent count in {len(counts):,} {what}: {listed}. {note}"
    return Value(float(shares.argmax()), span=_span(counts), note=text.strip())
