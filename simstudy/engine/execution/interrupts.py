"""Ctrl-C and a scheduler's signals, which stop a run and are never a replicate's failure."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

STOPPING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
    if hasattr(signal, name)
]


class Interrupted(KeyboardInterrupt):
    """The run was told to stop."""

    def __init__(self, number: int, remark: str = "") -> None:
        super().__init__(number, remark)
        self.number, self.remark = number, remark

    def __str__(self) -> str:
        cause = "Ctrl-C" if self.number == signal.SIGINT else signal.Signals(self.number).name
        advice = "Finished work is kept: run the same command again to go on."
        return f"Stopped by {cause}. {advice} {self.remark}".rstrip()


@contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """Raise `Interrupted` on a signal to stop, and give a check that raises it again.

    A launcher's own handler stays in charge, and what it raises counts likewise. With
    `isolate=false` an estimator may swallow the exception and return something that a rerun would
    not. Calling the check before each write keeps that result out of the folder.
    """
    raised: list[BaseException] = []
    previous: dict[int, Any] = {}

    def check() -> None:
        if raised:
            raise raised[0]

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            if previous[number] in (signal.SIG_DFL, signal.default_int_handler):
                raise Interrupted(number)
            previous[number](number, frame)
        except BaseException as stop:
            raised.append(stop)
            raise

    if threading.current_thread() is threading.main_thread():
        for number in STOPPING_SIGNALS:
            # None is a handler from outside Python, which could not be put back.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                previous[number] = signal.getsignal(number)
                signal.signal(number, handle)
    try:
        yield check
    except Exception:
        # Whatever else went wrong then is not a second problem.
        check()
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
