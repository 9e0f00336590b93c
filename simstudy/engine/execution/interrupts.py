"""Ctrl-C and a scheduler's SIGTERM, as one exception."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Interrupted(KeyboardInterrupt):
    """The run was told to stop."""

    def __init__(self, number: int) -> None:
        cause = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
        super().__init__(
            f"Stopped by {cause}. Finished work is kept: run the same command again to go on."
        )
        self.number = number


@contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """Raise `Interrupted` on either signal, and give a check that raises it again.

    An estimator may swallow the exception and return something that a rerun would not. Calling the
    check before each write keeps that result out of the store.
    """
    received: list[int] = []

    def check() -> None:
        if received:
            raise Interrupted(received[0])

    def handle(number: int, _: object) -> None:
        received.append(number)
        check()

    previous = {}
    if threading.current_thread() is threading.main_thread():
        previous = {n: signal.signal(n, handle) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield check
    except Exception:
        # Workers that got the same signal die of it; that is not a second problem.
        check()
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
