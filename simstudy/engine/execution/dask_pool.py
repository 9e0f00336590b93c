"""Chunks on a Dask cluster, which may grow and shrink during the run.

Each Dask thread passes its chunk to a new interpreter that lasts as long as the run. So a cluster
that has stood since before an edit still runs the user's files as they are now, and a replicate
that crashes or hangs costs no Dask worker.
"""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from simstudy.engine.execution.chunks import Chunk, ChunkResult
from simstudy.engine.execution.isolation import Death, Worker
from simstudy.engine.execution.serving import Payload
from simstudy.engine.execution.workers import Outcome, Resources
from simstudy.errors import RunError, SettingError

_SECONDS_BETWEEN_COUNTS = 1.0

# On a Dask worker: by run, the child of each thread.
_children: dict[str, dict[int, Worker]] = {}
_stopped: set[str] = set()
_starting = threading.Lock()


class DaskPool:
    """As many workers as the cluster has threads."""

    def __init__(self, client: Any, payload: Payload, timeout: float | None) -> None:
        self._client, self._payload, self._timeout = client, payload, timeout
        self._run = uuid.uuid4().hex
        self._busy: dict[Any, Chunk] = {}
        self._size, self._counted = 1, -_SECONDS_BETWEEN_COUNTS

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted >= _SECONDS_BETWEEN_COUNTS:
            self._size = max(1, sum(self._client.nthreads().values()))
            self._counted = time.monotonic()
        return self._size

    def submit(self, chunk: Chunk) -> None:
        # In an object that Dask does not search for tasks of its own.
        job = _Job(self._run, self._payload, self._timeout, chunk)
        self._busy[self._client.submit(job.do, pure=False, key=f"simstudy-{uuid.uuid4()}")] = chunk

    def collect(self) -> Outcome | None:
        from distributed import KilledWorker, wait

        with suppress(TimeoutError):
            wait(list(self._busy), _SECONDS_BETWEEN_COUNTS, return_when="FIRST_COMPLETED")
        future = next((each for each in self._busy if each.done()), None)
        if future is None:
            return None
        try:
            return self._busy.pop(future), future.result()
        except KilledWorker as error:
            raise RunError(
                "Dask's workers keep dying. Finished work is kept: run the same command again."
            ) from error

    def stop(self) -> None:
        with suppress(OSError, RuntimeError):  # the cluster may be gone
            self._client.cancel(list(self._busy))
            self._client.run(_stop_children, self._run, on_error="ignore")
        self._busy.clear()
        self._run = uuid.uuid4().hex


class _Job:
    def __init__(self, run: str, payload: Payload, timeout: float | None, chunk: Chunk) -> None:
        self._run, self._payload, self._timeout, self._chunk = run, payload, timeout, chunk

    def do(self) -> ChunkResult | Death | None:
        """Runs in a Dask worker's thread. None if the run was stopped meanwhile."""
        thread = threading.get_ident()
        with _starting:
            # Out of `_children` while it works, so that only this thread touches it.
            idle = _children.setdefault(self._run, {})
            worker = idle.pop(thread, None) or Worker(self._payload, self._timeout)
            worker.send(self._chunk)
        outcome = None
        try:
            while outcome is None and self._run not in _stopped:
                worker.connection.poll(worker.seconds_between_polls)
                outcome = worker.poll()
            return outcome
        finally:
            with _starting:
                if outcome is None or self._run in _stopped:
                    worker.stop()
                else:
                    idle[thread] = worker


def _stop_children(run: str) -> None:
    with _starting:
        _stopped.add(run)
        for worker in _children.pop(run, {}).values():
            worker.stop()


@contextmanager
def open_dask(payload: Payload, resources: Resources) -> Iterator[DaskPool]:
    """Connect to a scheduler or start a local cluster, and wait for its first worker."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise SettingError("backend=dask needs Dask: install simstudy's `dask` extra.") from None
    address = resources.scheduler
    with ExitStack() as stack:
        place = address or stack.enter_context(
            LocalCluster(
                n_workers=resources.n_jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
            )
        )
        try:
            client = stack.enter_context(Client(place, timeout=10))
        except (OSError, ValueError) as error:
            raise RunError(f"No Dask scheduler answers at scheduler={address}: {error}") from error
        try:
            client.wait_for_workers(1, timeout=600)
        except TimeoutError as error:
            raise RunError(f"The Dask scheduler {address} had no worker for 10 minutes.") from error
        yield DaskPool(client, payload, resources.timeout)
