"""Logarithms and differences as arithmetic: applying them, recording them and undoing them.

A chain of transforms is a list of lags, in which `LOG` stands for the logarithm. `io.transform`
records its chain in the result's ``attrs``, and a fit uses that to forecast the original series.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.protocols import FloatArray

TRANSFORMS = ("diff", "seasonal_diff", "log", "log_return")
LOG = 0
#: The key of the record in ``attrs``. It holds plain JSON values, as pandas needs for Parquet.
RECORD = "transform"
#: A record keeps so many last values beyond those that differences use up: to check that it still
#: fits its series, and for further transforms.
SPARE = 64
_SYNONYMS = {"difference": "diff", "seasonal_difference": "seasonal_diff"}


def step_names(steps: str | Sequence[str] | None) -> list[str]:
    """The checked names of one transform or several."""
    listed = steps if isinstance(steps, list | tuple) else [steps]
    names = [str(step) for step in listed if step not in (None, "none")]
    return [checks.choice("transform", _SYNONYMS.get(name, name), TRANSFORMS) for name in names]


def lags_of(step: str, period: int | None) -> list[int]:
    """One named transform as a chain."""
    if step != "seasonal_diff":
        return {"diff": [1], "log": [LOG], "log_return": [LOG, 1]}[step]
    if period is None:
        raise SettingError(
            "seasonal_diff needs period=, the number of points in a season: the series has no "
            "quarterly, monthly or weekly dates to take it from."
        )
    return [checks.whole("period", period, 1)]


def stages(values: FloatArray, lags: Sequence[int]) -> list[FloatArray]:
    """The series before each transform of a chain, and after the last."""
    found = [values]
    for lag in lags:
        last = found[-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            found.append(np.log(last) if lag == LOG else last[lag:] - last[:-lag])
    return found


def leads_to(original: FloatArray, lags: Sequence[int], values: FloatArray) -> bool:
    """Whether the chain turns the end of `original` into the end of `values`."""
    *earlier, result = stages(original, lags)
    count = min(len(result), len(values))
    # A difference carries the rounding error of the numbers that it was taken of.
    operands = [stage for stage, lag in zip(earlier, lags, strict=True) if lag != LOG]
    rounding = 1e-13 * max((np.abs(stage).max(initial=0) for stage in operands), default=0)
    return count > 0 and np.allclose(result[-count:], values[-count:], rtol=1e-6, atol=rounding)


def record(
    original: FloatArray, lags: Sequence[int], end: str, earlier: Mapping[str, Any] | None
) -> dict[str, Any]:
    """What it takes to undo a chain that was applied to `original`, whose last label is `end`.

    If `original` itself came from the chain in the record `earlier`, the two are joined.
    """
    if earlier is not None and still_holds(earlier, original, end):
        joined = [*earlier["lags"], *lags]
        if len(earlier["last"]) > sum(joined):
            return {**earlier, "lags": joined}
    return {"lags": list(lags), "last": original[-sum(lags) - SPARE :].tolist(), "end": end}


def still_holds(found: Mapping[str, Any], values: FloatArray, end: str) -> bool:
    """Whether a record describes these values. pandas keeps ``attrs`` through cuts and sums."""
    return found["end"] == end and leads_to(np.array(found["last"]), found["lags"], values)


def accumulate(changes: FloatArray, lag: int, before: FloatArray | None = None) -> FloatArray:
    """Undo a difference along the last axis, going on from the series `before`, or from zeros."""
    levels = np.array(changes, dtype=float)
    for phase in range(min(lag, levels.shape[-1])):
        start = 0.0 if before is None else before[len(before) - lag + phase]
        levels[..., phase::lag] = start + levels[..., phase::lag].cumsum(axis=-1)
    return levels


def undo(futures: FloatArray, original: FloatArray, lags: Sequence[int]) -> FloatArray:
    """Continuations (..., h) of a transformed series, as continuations of `original`."""
    for lag, before in reversed(list(zip(lags, stages(original, lags), strict=False))):
        futures = np.exp(futures) if lag == LOG else accumulate(futures, lag, before)
    return futures
