"""Where chunks run on this machine: in child processes, or in this one."""

import os
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, Protocol, TypeAlias

from simstudy import checks
from simstudy.engine.execution.chunks import Chunk, ChunkResult, Work
from simstudy.engine.execution.isolation import Death, Worker
from simstudy.engine.execution.marker import Marker, Position
from simstudy.engine.execution.serving import Payload
from simstudy.errors import SettingError

BACKENDS = ("loky", "dask")
MAX_WORKERS = 1024

Outcome: TypeAlias = tuple[Chunk, ChunkResult | Death]


@dataclass(frozen=True)
class Resources:
    """Where and how visibly a run's work is done. Only `timeout` can change the results.

    `isolate` is as in `run`.
    """

    n_jobs: Any = 1
    backend: str = "loky"
    scheduler: str | None = None
    progress: bool = False
    timeout: float | None = None
    isolate: bool | None = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_jobs", worker_count(self.n_jobs))
        checks.choice("backend", self.backend, BACKENDS)
        if self.scheduler is not None and self.backend != "dask":
            raise SettingError(f"scheduler={self.scheduler} is a Dask address: add backend=dask.")
        if self.timeout is not None:
            object.__setattr__(self, "timeout", checks.number("timeout", self.timeout, low=0))
        in_workers = self.n_jobs > 1 or self.backend == "dask" or self.timeout is not None
        if self.isolate is None:
            object.__setattr__(self, "isolate", in_workers or None)
        elif not checks.flag("isolate", self.isolate) and in_workers:
            raise SettingError(
                "isolate=false works in this one process, which nothing can interrupt: it needs "
                "n_jobs=1, no timeout and no backend=dask."
            )


def available_cores() -> int:
    """The cores that this job may use. Slurm does not always bind a task to its share."""
    import joblib

    cores = joblib.cpu_count()
    if "SLURM_JOB_ID" in os.environ:
        granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
        return min(cores, int(granted)) if granted.isdigit() else 1
    return cores


def worker_count(n_jobs: Any) -> int:
    """`n_jobs` as a count: None and -1 mean every available core."""
    if n_jobs is None or n_jobs == -1:
        return available_cores()
    try:
        return checks.whole("n_jobs", n_jobs, 1, MAX_WORKERS)
    except SettingError:
        accepted = f"a whole number from 1 to {MAX_WORKERS}, or -1 for every core"
        raise checks.refuse("n_jobs", n_jobs, accepted) from None


class Pool(Protocol):
    """Workers that each do one chunk at a time."""

    @property
    def size(self) -> int:
        """How many there are now."""

    def submit(self, chunk: Chunk) -> None:
        """Give a chunk to an idle worker."""

    def collect(self) -> Outcome | None:
        """A submitted chunk with its outcome, or None if there is none after a moment."""

    def stop(self) -> None:
        """End the workers' processes. The next chunk starts new ones."""


class InProcess:
    """This process as the only worker."""

    size = 1

    def __init__(self, work: Work) -> None:
        self._work = work
        self._waiting: list[Chunk] = []

    def submit(self, chunk: Chunk) -> None:
        # Nothing can stop a batch that turns out to be slow. Estimators that pool have none.
        self._waiting.append(chunk._replace(cautious=not chunk.pooled))

    def collect(self) -> Outcome:
        chunk = self._waiting.pop()
        return chunk, self._work.perform(chunk, Marker())

    def stop(self) -> None:
        self._waiting.clear()


class Children:
    """Child processes, each started when it is first needed.

    `on_wait` is told how long a worker has been at one position of its chunk.
    """

    def __init__(
        self,
        given: Work | Payload,
        resources: Resources,
        on_wait: Callable[[Chunk, Position, float], None],
    ) -> None:
        self.size = resources.n_jobs
        self._idle = [Worker(given, resources.timeout) for _ in range(self.size)]
        self._busy: dict[Worker, Chunk] = {}
        self._on_wait = on_wait

    def submit(self, chunk: Chunk) -> None:
        worker = self._idle.pop()
        self._busy[worker] = chunk
        worker.send(chunk)

    def collect(self) -> Outcome | None:
        busy = list(self._busy)
        wait([worker.connection for worker in busy], busy[0].seconds_between_polls)
        for worker in busy:
            outcome = worker.poll()
            if outcome is not None:
                self._idle.append(worker)
                return self._busy.pop(worker), outcome
            self._on_wait(self._busy[worker], worker.position, worker.waited)
        return None

    def stop(self) -> None:
        self._idle += self._busy
        self._busy.clear()
        for worker in self._idle:
            worker.stop()


def start_worker(parent: int, folder: str) -> None:
    """For a joblib worker that runs whole studies: leave Ctrl-C to the parent, and end with it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
