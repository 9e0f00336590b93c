"""Catching what a process or an estimator raises or warns, and whose fault that is."""

import errno
import time
import traceback
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from simstudy.engine.execution.marker import Marker
from simstudy.errors import FitError, RunError
from simstudy.notices import SimstudyWarning, shown_by

#: How the reasons begin that another machine, or another `timeout`, might not have given.
TIMEOUT, CRASH, OUT_OF_MEMORY = "timeout: ", "crash: ", "out of memory: "
OF_THE_PROCESS = "process: "

_LONGEST_REASON = 500
# These say nothing of a replicate, and most fire once per process, which no rerun would repeat.
_UNRELATED = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)
_MACHINE_FAULTS = {
    getattr(errno, name)
    for name in (
        *("ENOSPC", "EDQUOT", "EFBIG", "EROFS", "EIO", "ESTALE", "EREMOTEIO", "ENODEV", "ENXIO"),
        *("EMFILE", "ENFILE", "ENOMEM", "EAGAIN", "ENOLCK", "ETIMEDOUT", "ENOTCONN"),
        *("ESHUTDOWN", "EHOSTDOWN", "EHOSTUNREACH", "ENETDOWN", "ENETUNREACH"),
    )
    if hasattr(errno, name)
}


def describe(problem: BaseException) -> str:
    """An exception or a warning as one short line."""
    text = " ".join(str(problem).split()).encode(errors="replace").decode()
    if not (isinstance(problem, FitError) and text):
        text = f"{type(problem).__name__}: {text}".removesuffix(": ")
    if isinstance(problem, MemoryError):
        text = OUT_OF_MEMORY + text
    return text[:_LONGEST_REASON]


def depends_on_machine(reason: str) -> bool:
    """Whether a failure's reason is a time limit, a crash or a lack of memory."""
    return reason.removeprefix(OF_THE_PROCESS).startswith((TIMEOUT, CRASH, OUT_OF_MEMORY))


class Times(NamedTuple):
    """By component, as `Marker` numbers them, its seconds without importing or compiling."""

    cpu: dict[int, float]
    wall: dict[int, float]


class Recorder:
    """Collects warnings and times, and decides which exceptions are a replicate's own.

    Attributes
    ----------
    one_at_a_time : the components that were seen to draw from a global generator.
    """

    def __init__(self, caught: list[warnings.WarningMessage], strict: bool, marker: Marker) -> None:
        self.marker = marker
        self.one_at_a_time: set[int] = set()
        self._times = Times(defaultdict(float), defaultdict(float))
        self._caught = caught
        self._strict = strict

    @contextmanager
    def running(self, component: int, start: int, stop: int) -> Iterator[None]:
        """Mark and time one component's call on replicates `start` to `stop - 1`."""
        self.marker.enter(component, start, stop)
        cpu, wall, setup = time.process_time(), time.perf_counter(), self.marker.setup_seconds
        try:
            yield
        finally:
            self.marker.leave()
            spent = max(time.perf_counter() - wall, 1e-9)
            # The set-up is known only by the clock, so the CPU time loses the same share.
            own = max(0.0, 1 - (self.marker.setup_seconds - setup) / spent)
            self._times.cpu[component] += own * (time.process_time() - cpu)
            self._times.wall[component] += own * spent

    def take_times(self) -> Times:
        """The time of the calls since this was last asked."""
        times, self._times = self._times, Times(defaultdict(float), defaultdict(float))
        return times

    def take_warning(self) -> str | None:
        """End an attempt, and give its first warning if there was one."""
        self.marker.count_attempt()
        if not self._caught:
            return None
        own = [
            entry.message
            for entry in self._caught
            if not issubclass(entry.category, _UNRELATED)
            and not entry.category.__module__.startswith("numba")
        ]
        self._caught.clear()
        return describe(own[0]) if own else None  # type: ignore[arg-type]

    def check(self, error: BaseException) -> None:
        """Raise, unless `error` is to be recorded as a failed replicate."""
        if self._strict:
            raise error
        if isinstance(error, ImportError):
            # Another machine or a later run may have the module, so this must not be stored.
            raise RunError(f"{describe(error)}. Install what is missing, and run the study again.")
        # Compiled code and libraries wrap what went wrong in exceptions of their own.
        for cause in _causes(error):
            if isinstance(cause, KeyboardInterrupt):
                raise cause
            if isinstance(cause, OSError) and cause.errno in _MACHINE_FAULTS:
                raise RunError(
                    f"{describe(cause)}. That is a fault of this machine and no result, so it was "
                    "not stored. Finished work is kept: run the same command again to go on."
                ) from error
        if _is_from_numbas_cache(error):
            raise RunError(
                f"numba cannot use its cache of compiled code ({describe(error)}). Delete the "
                "*.nbi and *.nbc files in __pycache__ or NUMBA_CACHE_DIR, and run the study again."
            ) from error


def _causes(error: BaseException) -> list[BaseException]:
    found = [error]
    for each in found:
        cause = each.__cause__ or each.__context__
        if cause is not None and cause not in found:
            found.append(cause)
    return found


def _is_from_numbas_cache(error: BaseException) -> bool:
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(f.endswith("caching.py") and "numba" in Path(f).parts for f in files)


def _as_warning(text: str) -> None:
    """A notice from inside a replicate is its warning, whether or not the worker has a screen."""
    warnings.warn(text, SimstudyWarning, stacklevel=1)


@contextmanager
def recording(strict: bool = False, marker: Marker | None = None) -> Iterator[Recorder]:
    """Record every warning in this block. If `strict`, exceptions are let through."""
    with warnings.catch_warnings(record=True) as caught, shown_by(_as_warning):
        warnings.simplefilter("always")
        yield Recorder(caught, strict, marker or Marker())
