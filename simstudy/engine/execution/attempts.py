"""Catching what a process or an estimator raises or warns."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from simstudy.errors import FitError, RunError

_LONGEST_REASON = 500
# These say nothing of a replicate, and most fire once per process, which no rerun would repeat.
_UNRELATED = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


def describe(problem: BaseException) -> str:
    """An exception or a warning as one short line."""
    text = " ".join(str(problem).split()).encode(errors="replace").decode()
    if not (isinstance(problem, FitError) and text):
        text = f"{type(problem).__name__}: {text}".removesuffix(": ")
    return text[:_LONGEST_REASON]


class Recorder:
    """Collects warnings, and decides which exceptions are a replicate's own."""

    def __init__(self, caught: list[warnings.WarningMessage], strict: bool) -> None:
        self._caught = caught
        self._strict = strict

    def take_warning(self) -> str | None:
        """The first warning since the last call, if there was one."""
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
        # Compiled code turns an interruption into a SystemError that was caused by it.
        cause: BaseException | None = error
        while cause is not None:
            if isinstance(cause, KeyboardInterrupt):
                raise cause
            cause = cause.__cause__ or cause.__context__
        if isinstance(error, MemoryError):
            raise RunError(
                f"Out of memory ({describe(error)}). Use fewer workers or shorter series."
            )
        if isinstance(error, ImportError):
            # Another machine or a later run may have the module, so this must not be stored.
            raise RunError(f"{describe(error)}. Install what is missing, and run the study again.")
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise error


@contextmanager
def recording(strict: bool = False) -> Iterator[Recorder]:
    """Record every warning in this block. If `strict`, exceptions are let through."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield Recorder(caught, strict)
