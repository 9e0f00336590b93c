"""Timing and reporting for the benchmark scripts. Import it first: it pins BLAS to one thread."""

import os
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

_worse: list[str] = []


def cpu_seconds(call: Callable[[], Any], repeats: int = 5, warm: bool = True) -> float:
    """Median CPU time of one call. Quick calls are looped so that the clock can resolve them."""
    if warm:
        call()
    times = []
    for _ in range(repeats):
        calls, start = 0, time.process_time()
        while not calls or time.process_time() - start < 0.05:
            call()
            calls += 1
        times.append((time.process_time() - start) / calls)
    return statistics.median(times)


def duration(seconds: float) -> str:
    """Three significant figures in a fitting unit."""
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} us"


def compare(
    task: str,
    ours: float,
    peer: str,
    theirs: float,
    target: float,
    quality: str,
    as_good: bool = True,
) -> None:
    """Print one row of a Markdown table: both times, their ratio, and how the answers compare.

    If our answer is not `as_good` as the peer's, the row says so and `finish` fails.
    """
    if not as_good:
        _worse.append(f"{task} ({peer})")
        quality = f"WORSE: {quality}"
    ratio = theirs / ours
    outcome = "met" if ratio >= target else "NOT MET"
    print(
        f"| {task} | {duration(ours)} | {peer} | {duration(theirs)} | {ratio:,.1f}x "
        f"| {target:g}x, {outcome} | {quality} |",
        flush=True,
    )


def finish() -> None:
    """Exit with status 1 if any row's answer was worse than its peer's."""
    if _worse:
        sys.exit(f"Our answer is worse in: {'; '.join(_worse)}")


def target(what: str, value: float, at_most: float) -> bool:
    """Print a figure beside its target, and say whether it is met."""
    met = value <= at_most
    print(f"{what}: {value:.3g} (at most {at_most:.3g}: {'met' if met else 'NOT MET'})", flush=True)
    return met
