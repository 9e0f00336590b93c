"""Scoring ARMA fits of consecutive segments against a process's true regimes."""

import re
from collections.abc import Sequence
from itertools import count, pairwise, takewhile
from typing import Any

import numpy as np

from simstudy.models.arma.result import ARMAFit
from simstudy.protocols import SE, Batch

_PARAMETER = re.compile(r"(p|q|mean|sigma2|phi\d+|theta\d+)(?:_(\d+))?")


def regime_scores(parts: Sequence[ARMAFit], batch: Batch, row: int) -> dict[str, Any]:
    """Consecutive fits' estimates under the names of the true parameters, with their breaks.

    Each true regime is matched to the fit that overlaps it most, so methods that find different
    numbers of breaks can be compared. A lag that the order leaves out is 0, with no doubt.
    """
    truth = {name: value[row] if np.ndim(value) else value for name, value in batch.truth.items()}
    ends = np.cumsum([part.n for part in parts])
    dates = [truth[name] for name in takewhile(truth.__contains__, map("break{}".format, count(1)))]
    starts = np.concatenate([[0], ends[:-1]])
    matched = [
        parts[int(np.argmax(np.minimum(ends, stop) - np.maximum(starts, start)))]
        for start, stop in pairwise([0, *dates, ends[-1]])
    ]
    scores: dict[str, Any] = {}
    for name in truth:
        if (match := _PARAMETER.fullmatch(name)) and int(match[2] or 0) < len(matched):
            part = matched[int(match[2] or 0)]
            scores[name] = {"p": part.p, "q": part.q, **part.params}.get(match[1], 0.0)
            if match[1] not in ("p", "q", "sigma2"):
                scores[name + SE] = part.se.get(match[1], 0.0)
    found = ends[:-1]
    if "n_breaks" in truth:
        scores |= {"n_breaks": len(found), "false_break": len(found) > truth["n_breaks"]}
    if len(found):
        for number, date in enumerate(dates, 1):
            scores[f"break{number}"] = found[np.argmin(np.abs(found - date))]
    return scores | {"status": max(part.status for part in parts)}
