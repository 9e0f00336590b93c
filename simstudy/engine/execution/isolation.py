"""A worker process seen from its parent, which outlives its crashes and ends its hangs."""

import mmap
import multiprocessing
import os
import signal
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack, suppress
from enum import Enum, auto
from typing import Any, NamedTuple

from simstudy.engine.execution import marker
from simstudy.engine.execution.attempts import CRASH, TIMEOUT
from simstudy.engine.execution.chunks import Chunk, ChunkResult, Work
from simstudy.engine.execution.marker import Marker, Position
from simstudy.engine.execution.serving import Payload, serve

# A process gets these from its own code, or for the memory that it takes. Others come from outside,
# or, like an illegal instruction, from code that was compiled for another processor.
_OWN_SIGNALS = ("SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGTRAP", "SIGKILL")
# Their threads do not survive a fork, and the child then waits for them.
_UNSAFE_TO_FORK = ("jax", "polars", "torch", "tensorflow", "juliacall", "jpype", "duckdb")


class Cause(Enum):
    """Why a worker gave no answer."""

    CRASH = auto()
    #: One call, or one replicate of a plain function, took longer than `timeout`.
    TIMEOUT = auto()
    #: A batch took far longer than expected, so that smaller ones are better.
    SLOW = auto()
    #: Nothing that a replicate did.
    OUTSIDE = auto()


class Death(NamedTuple):
    """The end of a worker, with the reason that a replicate which caused it is given."""

    cause: Cause
    reason: str
    position: Position


def can_fork() -> bool:
    """Whether a worker can be a copy of this process.

    A copy starts in milliseconds and has a notebook's or a closure's code exactly as it is here.
    """
    numba_threads = getattr(sys.modules.get("numba.np.ufunc.parallel"), "_threading_layer", None)
    unsafe = numba_threads == "omp" or any(name in sys.modules for name in _UNSAFE_TO_FORK)
    return sys.platform == "linux" and not unsafe


class Worker:
    """Does one chunk at a time in a child process, which it replaces when that dies.

    Given the `Work` itself the child is a fork. Given a `Payload` it is a new interpreter.
    """

    def __init__(self, given: Work | Payload, timeout: float | None) -> None:
        self.connection: Any = None
        #: The seconds since the child began the call or the replicate that it is at.
        self.waited = 0.0
        self.seconds_between_polls = min(0.25, (timeout or 10) / 10)
        self._given, self._timeout = given, timeout
        self._process: Any = None
        self._cleanup = ExitStack()
        self._marker = Marker()
        self.position = self._marker.read()
        self._polled = self._in_call = 0.0

    def send(self, chunk: Chunk) -> None:
        if self._process is None or not self._process.is_alive():
            self.stop()
            self._start()
        self._polled = time.monotonic()
        with suppress(OSError):  # `poll` reports the death
            self.connection.send(chunk)

    def poll(self) -> ChunkResult | Death | None:
        """The chunk's outcome, or None if the child is still at work. Its exceptions are raised."""
        alive = self._process.is_alive()
        if self.connection.poll():
            try:
                answer = self.connection.recv()
            except (EOFError, OSError):
                return self._crash()
            if isinstance(answer, BaseException):
                raise answer
            return answer
        return self._overdue() if alive else self._crash()

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            if hasattr(os, "killpg"):
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            if process.is_alive():
                with suppress(OSError):
                    os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            process.join()
        self._cleanup.close()

    def _start(self) -> None:
        shared: mmap.mmap | str
        context: Any
        if isinstance(self._given, Work):
            context = multiprocessing.get_context("fork")
            shared = memory = mmap.mmap(-1, marker.SIZE)
        else:
            from joblib.externals.loky.backend import get_context

            # Unlike multiprocessing's "spawn", this does not run the user's script again.
            context = get_context("loky")
            folder = self._cleanup.enter_context(
                tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            )
            shared = os.path.join(folder, "marker")
            with open(shared, "w+b") as file:
                file.truncate(marker.SIZE)
                memory = mmap.mmap(file.fileno(), 0)
        self._marker = Marker(memory)
        self.connection, other_end = context.Pipe()
        self._cleanup.callback(self.connection.close)
        process = context.Process(target=serve, args=(other_end, self._given, shared, os.getpid()))
        # A daemon, such as a Dask worker, may have no children lest they outlive it. These do not.
        current = multiprocessing.current_process()
        was_daemon, current.daemon = current.daemon, False
        try:
            with warnings.catch_warnings():
                # Python warns of any other thread, and Arrow always has some.
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                process.daemon = False
                process.start()
            self._process = process
        finally:
            current.daemon = was_daemon
            other_end.close()

    def _overdue(self) -> Death | None:
        now, last, at = time.monotonic(), self.position, self._marker.read()
        # A long gap means that this process was suspended, and the child with it.
        passed = max(0.0, min(now - self._polled, 1.0) - max(0, at.setup - last.setup) / 1000)
        same_call = (at.step, at.component) == (
            last.step,
            last.component,
        ) and at.component != marker.NOTHING
        self._in_call = self._in_call + passed if same_call else 0.0
        self.waited = self.waited + passed if same_call and at.attempts == last.attempts else 0.0
        self._polled, self.position = now, at
        if at.setup != last.setup:
            return None
        if self._timeout is not None and self.waited > self._timeout:
            return self._end(Cause.TIMEOUT, f"{TIMEOUT}longer than {_duration(self._timeout)}", at)
        if at.patience and self._in_call > at.patience / 1000:
            return self._end(Cause.SLOW, "", at)
        return None

    def _crash(self) -> Death:
        self._process.join(5)
        at, status = self._marker.read(), self._process.exitcode or 0
        own, reason = True, f"exit status {status}"
        if status < 0:
            reason = next((s.name for s in signal.Signals if s == -status), f"signal {-status}")
            own = reason in _OWN_SIGNALS
            meaning = "probably out of memory" if reason == "SIGKILL" else signal.strsignal(-status)
            reason += f" ({meaning})"
        traced = own and at.component != marker.NOTHING
        return self._end(Cause.CRASH if traced else Cause.OUTSIDE, CRASH + reason, at)

    def _end(self, cause: Cause, reason: str, at: Position) -> Death:
        self.stop()
        self.position, self.waited, self._in_call = Marker().read(), 0.0, 0.0
        return Death(cause, reason, at)


def _duration(seconds: float) -> str:
    """Without a decimal point, since the summary counts reasons with their decimals blanked."""
    return f"{seconds:.0f} s" if seconds == int(seconds) else f"{1000 * seconds:.0f} ms"
