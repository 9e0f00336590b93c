"""Running a study: doing what its folder lacks."""

import os
import tempfile
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from simstudy import checks
from simstudy.engine.execution import plan, workers
from simstudy.engine.execution.chunks import Cutter, Orders
from simstudy.engine.execution.interrupts import interruptible
from simstudy.engine.execution.plan import Shard, Task
from simstudy.engine.execution.progress import Progress
from simstudy.engine.storage import summary
from simstudy.engine.storage.claim import Logbook, claim
from simstudy.engine.storage.index import PENDING, REPLICATES, SUMMARIES, DamagedPart, Store
from simstudy.engine.storage.load import load
from simstudy.engine.study.run_spec import Request
from simstudy.engine.study.study import Study
from simstudy.errors import SettingError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Resources:
    """Where and how visibly a run's work is done. None of it changes the results."""

    n_jobs: Any = 1
    backend: str = "loky"
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_jobs", workers.worker_count(self.n_jobs))
        checks.choice("backend", self.backend, workers.BACKENDS)
        if self.scheduler is not None and self.backend != "dask":
            raise SettingError(f"scheduler={self.scheduler} is a Dask address: add backend=dask.")


@overload
def run(
    study: Study, out: str | os.PathLike[str] | None = None, *, shard: None = None, **options: Any
) -> "pd.DataFrame": ...
@overload
def run(study: Study, out: str | os.PathLike[str], *, shard: str, **options: Any) -> None: ...
def run(  # type: ignore[misc]
    study: Study,
    out: str | os.PathLike[str] | None = None,
    *,
    shard: str | None = None,
    n_jobs: int | None = 1,
    backend: str = "loky",
    scheduler: str | None = None,
    progress: bool = False,
) -> "pd.DataFrame | None":
    """Run or resume a study, and return its summary.

    Parameters
    ----------
    out : the run's folder. Left out, nothing is kept on disk.
    shard : `"I/N"` does that share of the work and returns nothing; `merge` joins the shares.
    n_jobs : worker processes; None or -1 for every core.
    backend, scheduler : `"dask"` uses a local Dask cluster, or the one at the scheduler's address.
    progress : show progress on standard error.
    """
    resources = Resources(n_jobs, backend, scheduler, progress)
    out = out and Path(out).expanduser()
    if shard is not None:
        if out is None:
            raise SettingError(f"shard={shard} needs out=, the folder that all shards share.")
        execute(study, Path(out), resources, Shard.parse(shard))
        return None
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory(prefix="simstudy-")))
        execute(study, folder, resources)
        return load(folder)


def execute(study: Study, folder: Path, resources: Resources, shard: Shard | None = None) -> int:
    """Complete the folder, or one shard of it. Returns the number of replicates computed."""
    if shard is not None:
        check_shards(study, shard.count)
    with (
        interruptible() as check_signals,
        Progress(study.name, resources.progress) as progress,
        claim(folder, study, shard, progress.note) as request,
        Logbook(folder, shard) as logbook,
        ExitStack() as stack,
    ):
        crew = _Crew(study, request, resources, stack, progress, logbook, check_signals)
        while True:
            try:
                _complete(request, folder, shard, crew, progress)
            except DamagedPart as damage:
                progress.note(f"Redoing a part: {str(damage).partition('. Run')[0]}.")
            else:
                return logbook.replicates


def check_shards(study: Study, count: int) -> None:
    """A precision target keeps each cell in one shard, so more shards than cells would idle."""
    if study.target is not None and count > len(study.cells):
        accepted = f"at most {len(study.cells)}, since with target_mcse a cell is never split"
        raise checks.refuse("shards", count, accepted)


def _complete(
    request: Request, folder: Path, shard: Shard | None, crew: "_Crew", progress: Progress
) -> None:
    store = Store(folder, request.scoring)
    for path in store.damaged:
        progress.note(f"Redoing a part: {path} is truncated or damaged.")
    store.discard_damaged()
    cells, sizes = plan.own_cells(request, shard), request.first_sizes()
    summary.climb(request, store, cells, sizes)
    while True:
        if tasks := plan.missing(request, store, sizes, shard):
            crew.work(deque(tasks), store)
        if shard is None or plan.keeps_cells_whole(request, shard.count):
            summary.summarise_stored(request, store, cells, sizes)
        if not summary.climb(request, store, cells, sizes):
            break
    if shard is None:
        summary.write_summary(request, store, sizes)


class _Crew:
    """Hands tasks to workers, which start only once there is work, and stores what comes back."""

    def __init__(
        self,
        study: Study,
        request: Request,
        resources: Resources,
        stack: ExitStack,
        progress: Progress,
        logbook: Logbook,
        check_signals: Callable[[], None],
    ) -> None:
        kept = request.keep == "replicates"
        self._orders = Orders(study._recipe, request.scoring, kept or request.target is not None)
        self._place = REPLICATES if kept else PENDING
        self._resources, self._stack = resources, stack
        self._progress, self._logbook, self._check_signals = progress, logbook, check_signals
        self._started: tuple[workers.Pool, Cutter] | None = None

    def work(self, tasks: deque[Task], store: Store) -> None:
        self._progress.expect(plan.total_replicates(tasks))
        if self._started is None:
            given = self._resources
            pool = self._stack.enter_context(
                workers.open_pool(self._orders, given.n_jobs, given.backend, given.scheduler)
            )
            self._started = pool, Cutter(pool.size, self._orders.store_all)
        pool, cutter = self._started
        # One replicate alone comes first: it compiles the kernels once, not once in each worker.
        for most in (None,) if cutter.knows_speed else (1, None):
            with closing(pool.map(islice(cutter.units(tasks), most))) as results:  # type: ignore[type-var]
                for finished in results:
                    self._check_signals()
                    cutter.observe(finished)
                    if finished.replicate_part:
                        store.add(self._place, finished.replicate_part)
                    if finished.summary_part:
                        store.add(SUMMARIES, finished.summary_part)
                    self._logbook.add(finished.replicates, finished.cpu_seconds * pool.remote)
                    self._progress.advance(finished.replicates)
