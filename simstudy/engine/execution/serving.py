"""The life of a worker process: it does chunks until its parent kills it or goes away."""

import ctypes
import gc
import mmap
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from simstudy.engine.execution.chunks import Work
from simstudy.engine.execution.interrupts import STOPPING_SIGNALS
from simstudy.engine.execution.marker import Marker
from simstudy.engine.identity import environment
from simstudy.errors import RunError, SettingError, SimstudyError
from simstudy.import_path import allow_imports_from
from simstudy.memory import reuse_freed_memory

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_BETWEEN_LOOKS = 0.05
# A Dask worker's child would otherwise stay for ever after its client was killed.
_LONGEST_IDLE = 600
_PR_SET_PDEATHSIG = 1
_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_SETTING_UP = {
    ("importlib._bootstrap", "_find_and_load"),
    ("numba.core.dispatcher", "compile"),
    ("numba.core.compiler_lock", "_acquire_compile_lock"),
}


class Payload(NamedTuple):
    """The work, pickled apart so that a worker can extend its import path before opening it."""

    import_roots: list[str]
    work: bytes

    @classmethod
    def of(cls, work: Work, import_roots: list[str]) -> "Payload":
        import cloudpickle

        try:
            return cls(import_roots, cloudpickle.dumps(work))
        except (pickle.PicklingError, TypeError) as error:
            raise SettingError(
                f"The study cannot be sent to workers ({error}): use n_jobs=1 and isolate=false."
            ) from error

    def open(self) -> Work:
        allow_imports_from(self.import_roots)
        try:
            work = pickle.loads(self.work)
        except (ImportError, AttributeError) as error:
            raise RunError(
                f"A worker cannot import the study ({error}). Every worker needs the same "
                f"libraries, and your files in {', '.join(self.import_roots) or 'the same place'}."
            ) from error
        threadpool_limits(1)
        return work


def serve(
    connection: Connection, given: Work | Payload, shared: mmap.mmap | str, parent: int
) -> None:
    """Answer each chunk with its result, or with the exception that it raised."""
    _detach()
    if isinstance(shared, str):
        with open(shared, "r+b") as file:
            shared = mmap.mmap(file.fileno(), 0)
    where = Marker(shared)
    watched = (parent, threading.get_ident(), where)
    threading.Thread(target=_watch, args=watched, daemon=True).start()
    while connection.poll(_LONGEST_IDLE):
        chunk = connection.recv()
        try:
            if isinstance(given, Payload):
                given = given.open()
            environment.watch_data_files()
            answer: object = given.perform(chunk, where)
        except BaseException as error:
            answer = _portable(error)
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        connection.send(answer)


def _detach() -> None:
    """Leave every decision to stop to the parent, and end when it does."""
    for number in STOPPING_SIGNALS:
        if callable(signal.getsignal(number)):
            # Not SIG_IGN, which the programs that an estimator starts would inherit.
            signal.signal(number, lambda *_: None)
            if hasattr(os, "register_at_fork"):
                os.register_at_fork(after_in_child=partial(signal.signal, number, signal.SIG_DFL))
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    # A progress bar's lock may have been held at the moment of the fork.
    sys.stderr = getattr(sys.stderr, "rich_proxied_file", sys.stderr)
    # The collector would otherwise touch, and so copy, all of the parent's memory.
    gc.freeze()
    # A batch holds a few objects for each replicate, and none of them is garbage until it ends.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    reuse_freed_memory()
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)  # so that programs which an estimator starts are killed with it
    if sys.platform == "linux":
        with suppress(OSError):
            # Compiled code that hangs can keep `_watch` from ever running.
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            # When memory runs out, the system is to kill this process and not its parent.
            Path("/proc/self/oom_score_adj").write_text("1000")


def _watch(parent: int, thread: int, where: Marker) -> None:
    """Count the time of imports and compilation, which is no replicate's."""
    while os.getppid() == parent:
        began = time.perf_counter()
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        if _is_setting_up(sys._current_frames().get(thread)):
            where.add_setup(time.perf_counter() - began)
    os._exit(1)


def _is_setting_up(frame: FrameType | None) -> bool:
    # The frames below `serve` are the parent's, which may itself have been importing.
    while frame is not None and frame.f_code is not serve.__code__:
        if (frame.f_globals.get("__name__"), frame.f_code.co_name) in _SETTING_UP:
            return True
        frame = frame.f_back
    return False


def _portable(error: BaseException) -> BaseException:
    """The exception in a form that reaches the parent, with its traceback if it is a surprise."""
    lines = "".join(traceback.format_exception(error))
    if not isinstance(error, SimstudyError | KeyboardInterrupt):
        error.add_note(f"In the worker:\n{lines}")
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RunError(lines)
