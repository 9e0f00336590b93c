"""Where chunks run: in this process, on joblib's workers, or on a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import joblib
from threadpoolctl import threadpool_limits

from simstudy import checks
from simstudy.engine.execution.chunks import ChunkResult
from simstudy.engine.execution.plan import Task
from simstudy.engine.identity.changes import identity, import_root
from simstudy.engine.study.replicate_spec import ReplicateSpec
from simstudy.errors import RunError, SettingError

BACKENDS = ("loky", "dask")
MAX_WORKERS = 1024
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Warnings are captured process-wide, so the threads of one Dask worker take turns.
_one_at_a_time = threading.Lock()

Work: TypeAlias = Callable[[list[Task]], ChunkResult]
Mapper: TypeAlias = Callable[[Iterable[list[Task]]], Iterator[ChunkResult]]


class Pool(NamedTuple):
    """`size` workers; `map` does chunks in any order. `remote` ones use CPU time of their own."""

    map: Mapper
    size: int
    remote: bool


def available_cores() -> int:
    """The cores that this job may use. Slurm does not always bind a task to its share."""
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


class _Payload(NamedTuple):
    """The work, pickled apart so that a worker can extend its import path before opening it."""

    import_roots: tuple[str, ...]
    work: bytes


@lru_cache(maxsize=4)
def _open(payload: _Payload) -> Work:
    sys.path[:0] = [root for root in payload.import_roots if root not in sys.path]
    work = pickle.loads(payload.work)
    _use_one_thread()
    return work


def _use_one_thread() -> None:
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    threadpool_limits(1)


def _perform_remotely(payload: _Payload, chunk: list[Task]) -> ChunkResult:
    with _one_at_a_time:
        return _open(payload)(chunk)


def _start_worker(parent: int, code: str) -> None:
    """Leave Ctrl-C to the parent, and end when it does. A change of `code` gets new workers."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def open_pool(
    work: Work, code: ReplicateSpec, n_jobs: int, backend: str, scheduler: str | None
) -> Iterator[Pool]:
    """Workers that each use one thread, since threaded BLAS sums in an order of its own."""
    if backend == "loky" and n_jobs == 1:
        with threadpool_limits(1):
            yield Pool(lambda chunks: (work(chunk) for chunk in chunks), 1, remote=False)
        return

    components = code.components().values()
    roots = tuple(sorted({root for each in components if (root := import_root(each))}))
    try:
        payload = _Payload(roots, cloudpickle.dumps(work))
    except (pickle.PicklingError, TypeError) as error:
        raise SettingError(
            f"The study cannot be sent to workers ({error}): use n_jobs=1."
        ) from error
    with ExitStack() as stack:
        if backend == "dask":
            n_jobs = stack.enter_context(_dask(n_jobs, scheduler))
            # joblib would take a single job to mean this process.
            stack.enter_context(joblib.parallel_config("dask", n_jobs=max(n_jobs, 2)))
        else:
            fingerprints = repr([roots, [identity(each)["code"] for each in components if roots]])
            stack.enter_context(
                joblib.parallel_config(
                    "loky",
                    n_jobs=n_jobs,
                    inner_max_num_threads=1,
                    initializer=_start_worker,
                    initargs=(os.getpid(), fingerprints),
                )
            )
        yield Pool(lambda chunks: _map(payload, chunks), n_jobs, remote=True)


def _map(payload: _Payload, chunks: Iterable[list[Task]]) -> Iterator[ChunkResult]:
    parallel = joblib.Parallel(
        return_as="generator_unordered", batch_size=1, pre_dispatch="2*n_jobs", max_nbytes=None
    )
    calls = (joblib.delayed(_perform_remotely)(payload, chunk) for chunk in chunks)
    try:
        with warnings.catch_warnings():
            # joblib warns of the tasks that an interruption cancels.
            warnings.filterwarnings("ignore", module="joblib")
            with closing(parallel(calls)) as results:
                yield from results
    except Exception as error:
        if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        cause = " ".join(str(error.__cause__ or error).split("Detailed tracebacks")[0].split())
        raise RunError(
            "A worker died: it was killed, ran out of memory or crashed in compiled code. "
            f"Finished work is kept: run the same command again to go on. ({cause[-300:]})"
        ) from error


@contextmanager
def _dask(n_jobs: int, scheduler: str | None) -> Iterator[int]:
    """Connect to a scheduler or start a local cluster, and give its number of workers."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise SettingError("backend=dask needs Dask: install simstudy's `dask` extra.") from None
    with ExitStack() as stack:
        place = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=n_jobs, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
        )
        try:
            client = stack.enter_context(Client(place, timeout=10))
        except (OSError, ValueError) as error:
            raise RunError(
                f"No Dask scheduler answers at scheduler={scheduler}: {error}"
            ) from error
        try:
            client.wait_for_workers(1, timeout=600)
        except TimeoutError as error:
            raise RunError(
                f"The Dask scheduler {scheduler} had no worker for 10 minutes."
            ) from error
        yield len(client.nthreads())
