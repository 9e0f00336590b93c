"""Telling the user something that matters, whether or not there is a screen."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)
_displays: list[Callable[[str], None]] = []


class SimstudyWarning(UserWarning):
    """Something about a result that simstudy could neither check nor mend."""


def notify(text: str) -> None:
    """Show `text` where `shown_by` says, and otherwise raise it as a `SimstudyWarning`."""
    if _displays:
        _displays[-1](text)
    else:
        warnings.warn(text, SimstudyWarning, stacklevel=_level_of_caller())


@contextmanager
def shown_by(display: Callable[[str], None]) -> Iterator[None]:
    """Pass the notices of this block to `display`, as the command does to put them on screen."""
    _displays.append(display)
    try:
        yield
    finally:
        _displays.pop()


def _level_of_caller() -> int:
    """The `stacklevel` at which a warning points to the user's line, and not to one of ours."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
