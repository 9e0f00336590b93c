"""Running a study: doing what its folder lacks."""

import os
import tempfile
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from simstudy import checks
from simstudy.engine.execution import plan, precision, workers
from simstudy.engine.execution.chunks import Chunker, perform
from simstudy.engine.execution.interrupts import interruptible
from simstudy.engine.execution.plan import Shard, Task
from simstudy.engine.execution.progress import Progress
from simstudy.engine.storage import summary
from simstudy.engine.storage.claim import claim
from simstudy.engine.storage.index import PENDING, REPLICATES, SUMMARIES, DamagedPart, Index
from simstudy.engine.storage.load import load
from simstudy.engine.storage.run_log import RunLog
from simstudy.engine.storage.summary_file import write_summary
from simstudy.engine.study.run_spec import RunSpec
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
        claim(folder, study, shard, progress.note) as spec,
        RunLog(folder, shard) as log,
        ExitStack() as stack,
    ):
        scheduler = _Scheduler(study, spec, resources, stack, progress, log, check_signals)
        while True:
            try:
                _complete(spec, folder, shard, scheduler, progress)
            except DamagedPart as damage:
                progress.note(f"Redoing a part: {str(damage).partition('. Run')[0]}.")
            else:
                return log.replicates


def check_shards(study: Study, count: int) -> None:
    """A precision target keeps each cell in one shard, so more shards than cells would idle."""
    if study.target is not None and count > len(study.cells):
        accepted = f"at most {len(study.cells)}, since with target_mcse a cell is never split"
        raise checks.refuse("shards", count, accepted)


def _complete(
    spec: RunSpec, folder: Path, shard: Shard | None, scheduler: "_Scheduler", progress: Progress
) -> None:
    index = summary.open_index(folder, spec)
    for path in index.damaged:
        progress.note(f"Redoing a part: {path} is truncated or damaged.")
    index.discard_damaged()
    cells, sizes = plan.own_cells(spec, shard), spec.first_sizes()
    precision.raise_sizes(spec, index, cells, sizes)
    while True:
        if tasks := plan.missing(spec, index, sizes, shard):
            scheduler.work(deque(tasks), index)
        if shard is None or plan.keeps_cells_whole(spec, shard.count):
            summary.summarise_stored(spec, index, cells, sizes)
        if not precision.raise_sizes(spec, index, cells, sizes):
            break
    if shard is None:
        write_summary(spec, index, sizes, precision.count_imprecise(spec, index, sizes))


class _Scheduler:
    """Hands tasks to workers, which start only once there is work, and stores what comes back."""

    def __init__(
        self,
        study: Study,
        spec: RunSpec,
        resources: Resources,
        stack: ExitStack,
        progress: Progress,
        log: RunLog,
        check_signals: Callable[[], None],
    ) -> None:
        kept = spec.keep == "replicates"
        self._code, self._store_all = study.replicate_spec, kept or spec.target is not None
        self._work = partial(perform, self._code, spec.scoring, self._store_all)
        self._place = REPLICATES if kept else PENDING
        self._resources, self._stack = resources, stack
        self._progress, self._log, self._check_signals = progress, log, check_signals
        self._started: tuple[workers.Pool, Chunker] | None = None

    def work(self, tasks: deque[Task], index: Index) -> None:
        self._progress.expect(plan.total_replicates(tasks))
        if self._started is None:
            given = self._resources
            pool = self._stack.enter_context(
                workers.open_pool(
                    self._work, self._code, given.n_jobs, given.backend, given.scheduler
                )
            )
            self._started = pool, Chunker(pool.size, self._store_all)
        pool, chunker = self._started
        # One replicate alone comes first: it compiles the kernels once, not once in each worker.
        for most in (None,) if chunker.knows_speed else (1, None):
            with closing(pool.map(islice(chunker.chunks(tasks), most))) as results:  # type: ignore[type-var]
                for finished in results:
                    self._check_signals()
                    chunker.observe(finished)
                    if finished.replicate_part:
                        index.add(self._place, finished.replicate_part)
                    if finished.summary_part:
                        index.add(SUMMARIES, finished.summary_part)
                    self._log.add(finished.replicates, finished.cpu_seconds * pool.remote)
                    self._progress.advance(finished.replicates)
