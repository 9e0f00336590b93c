"""Running a study: checking its folder, and doing what that lacks."""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from simstudy import checks
from simstudy.engine.execution import plan, precision
from simstudy.engine.execution.intake import Intake
from simstudy.engine.execution.interrupts import interruptible
from simstudy.engine.execution.plan import Shard
from simstudy.engine.execution.progress import Progress
from simstudy.engine.execution.scheduler import Scheduler
from simstudy.engine.execution.shards import conclude
from simstudy.engine.execution.workers import Resources
from simstudy.engine.identity.agreement import require_one_code
from simstudy.engine.identity.examination import Examination
from simstudy.engine.identity.origins import Origin, current_origin, write_origin
from simstudy.engine.identity.probe import ProbePlan
from simstudy.engine.identity.settings import refuse_other_settings
from simstudy.engine.storage import parts, summary
from simstudy.engine.storage.claim import claim, existing_manifest
from simstudy.engine.storage.load import load
from simstudy.engine.storage.removal import Removal
from simstudy.engine.storage.run_log import RunLog, gather_runs
from simstudy.engine.study.run_spec import RunSpec
from simstudy.engine.study.study import Study
from simstudy.errors import SettingError

if TYPE_CHECKING:
    import pandas as pd

Redo: TypeAlias = str | Sequence[str] | None
_FAILURES = "failures"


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
    redo: Redo = None,
    timeout: float | None = None,
    isolate: bool | None = None,
) -> "pd.DataFrame | None":
    """Run or resume a study, and return its summary.

    Before anything is added to a folder, a sample of its replicates is computed again. If one
    differs, the run is refused and the estimator is named.

    Parameters
    ----------
    study : Study
        What to run.
    out : str or path, optional
        The run's folder. Left out, nothing is kept on disk.
    shard : str, optional
        ``"I/N"`` does that share of the work; `merge` joins the shares.
    n_jobs : int or None
        Worker processes; None or -1 for every core.
    backend : {"loky", "dask"}
        Processes on this machine, or a Dask cluster.
    scheduler : str, optional
        The address of a Dask scheduler. Left out, Dask starts a local cluster.
    progress : bool
        Show progress on standard error.
    redo : str or sequence of str, optional
        Estimators whose stored results are discarded and computed again, or ``"failures"`` for the
        replicates that failed. The rest is kept.
    timeout : float, optional
        Seconds that the process or an estimator may spend on one replicate. Beyond that, the
        replicate is a failure.
    isolate : bool, optional
        Work in a child process, so that a crash is only a replicate's failure. With False and
        ``n_jobs=1`` the work is done here, where a debugger and your variables can see it. By
        default it is isolated, unless one worker's code is seen to change a variable of yours.

    Returns
    -------
    pandas.DataFrame or None
        The summary, or None for a shard.

    References
    ----------
    The measures follow Morris, White and Crowther (2019), Using simulation studies to evaluate
    statistical methods, Table 6.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng, n):
    ...     return rng.normal(5, 1, n), {"centre": 5}
    >>> def mean(y):
    ...     return {"centre": y.mean()}
    >>> study = simstudy.Study(process, {"mean": mean}, {"n": [10, 40]}, replicates=50)
    >>> simstudy.run(study)[["n", "estimator", "truth", "n_ok"]]
        n estimator  truth  n_ok
    0  10      mean    5.0    50
    1  40      mean    5.0    50
    """
    resources = Resources(n_jobs, backend, scheduler, progress, timeout, isolate)
    out = out and Path(out).expanduser()
    if shard is not None:
        if out is None:
            raise SettingError(f"shard={shard} needs out=, the folder that all shards share.")
        execute(study, Path(out), resources, Shard.parse(shard), redo)
        return None
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory(prefix="simstudy-")))
        execute(study, folder, resources, redo=redo)
        return load(folder)


def execute(
    study: Study, folder: Path, resources: Resources, shard: Shard | None = None, redo: Redo = None
) -> int:
    """Complete the folder, or one shard of it. Returns the number of replicates computed."""
    spec, removal = study.run_spec, _removal(study, redo)
    if shard is not None:
        check_shards(study, shard.count)
        if removal:
            raise SettingError(
                "redo= cannot go with shard=, since each shard would discard what the others have "
                "redone. Give it to `simstudy submit`, or run without shard=."
            )
    with ExitStack() as stack:
        check_signals = stack.enter_context(interruptible())
        progress = stack.enter_context(Progress(study.name, resources.progress))
        scheduler = Scheduler(study.replicate_spec, spec, resources, check_signals)
        stack.enter_context(scheduler)
        origin, removal = _examine(folder, scheduler, removal, shard)
        old = stack.enter_context(claim(folder, study, origin, removal, shard))
        _note_extent(progress, folder, old, spec)
        intake = Intake(origin, scheduler)
        details = {"shard": shard and str(shard), "timeout": resources.timeout}
        with RunLog(folder, details | {"processor": origin.processor}) as log:
            while True:
                try:
                    _complete(folder, shard, scheduler, intake, progress, log)
                    break
                except parts.DamagedPart as damage:
                    parts.set_aside(folder, damage.path)
        if shard is None:
            gather_runs(folder)
        return log.replicates


def check(study: Study, folder: Path, redo: Redo = None, timeout: float | None = None) -> None:
    """Raise if a run of this study in this folder would be refused. It writes nothing."""
    with interruptible() as signals, _lone_scheduler(study, timeout, signals) as scheduler:
        _examine(folder, scheduler, _removal(study, redo), quiet=True)


def prepare(
    study: Study, folder: Path, shards: int, redo: Redo = None, timeout: float | None = None
) -> None:
    """Check the folder, discard what `redo` names, and record the study for so many shards."""
    check_shards(study, shards)
    with interruptible() as signals, _lone_scheduler(study, timeout, signals) as scheduler:
        origin, removal = _examine(folder, scheduler, _removal(study, redo))
    with claim(folder, study, origin, removal, shards=shards):
        pass


def check_shards(study: Study, count: int) -> None:
    """A precision target keeps each cell in one shard, so more shards than cells would idle."""
    if study.target is not None and count > len(study.cells):
        accepted = f"at most {len(study.cells)}, since with target_mcse a cell is never split"
        raise checks.refuse("shards", count, accepted)


def _lone_scheduler(study: Study, timeout: float | None, signals: Callable[[], None]) -> Scheduler:
    return Scheduler(study.replicate_spec, study.run_spec, Resources(timeout=timeout), signals)


def _removal(study: Study, redo: Redo) -> Removal:
    if redo is None:
        return Removal()
    names = frozenset(study.estimators)
    given = list(redo) if isinstance(redo, list | tuple | set) else [redo]
    words = {checks.choice("redo", str(word), [*study.estimators, _FAILURES]) for word in given}
    return Removal(names & words, failures_of=names if words - names else frozenset())


def _examine(
    folder: Path,
    scheduler: Scheduler,
    removal: Removal,
    shard: Shard | None = None,
    quiet: bool = False,
) -> tuple[Origin, Removal]:
    """The origin of new work and what it replaces, unless the folder holds other code's results."""
    manifest = existing_manifest(folder)
    is_new = not manifest or manifest.get("only_failures")
    if not is_new:
        refuse_other_settings(folder, manifest, scheduler.code, removal.estimators)
    origin = current_origin(scheduler.code)
    if is_new:
        return origin, Removal()
    if not scheduler.shares_modules:
        intake = Intake(origin, scheduler)
        intake.take_environment(scheduler.ask_a_worker())
        origin = intake.origin
    examination = Examination(folder, manifest, scheduler, origin, removal, shard)
    verdict = examination.before_adding()
    if not quiet:
        examination.give_notices()
    return verdict


def _complete(
    folder: Path,
    shard: Shard | None,
    scheduler: Scheduler,
    intake: Intake,
    progress: Progress,
    log: RunLog,
) -> None:
    spec = scheduler.spec
    index = summary.open_index(folder, spec, plan.parts_for(spec, folder, shard))
    index.origin, index.share = intake.origin.id, plan.share_label(spec, shard)
    write_origin(folder, intake.origin)
    for path in index.damaged:
        parts.set_aside(folder, path)
    cells, sizes = plan.own_cells(spec, shard), spec.first_sizes()
    precision.raise_sizes(spec, index, cells, sizes)
    while True:
        if tasks := plan.missing(spec, index, sizes, shard):
            count = plan.total_replicates(tasks)
            progress.expect(count)
            probe = None if intake.is_probed else ProbePlan.of(spec.cells, count, shard is not None)
            for result in scheduler.compute(tasks, probe):
                intake.store(result, index)
                log.add(result.replicates, result.cpu_seconds if scheduler.has_children else 0.0)
                progress.advance(result.replicates)
        if shard is None or plan.keeps_cells_whole(spec, shard.count):
            summary.summarise_stored(spec, index, cells, sizes)
        if not precision.raise_sizes(spec, index, cells, sizes):
            break
    if shard is None:
        require_one_code(index, spec)
        conclude(spec, index, sizes)


def _note_extent(progress: Progress, folder: Path, old: Mapping[str, Any], spec: RunSpec) -> None:
    def extent(cells: int, config: Mapping[str, Any]) -> str:
        replicates, estimators = config["replicates"], len(config["estimator"])
        return f"{cells:,} cell(s) x {replicates:,} replicates x {estimators} estimator(s)"

    now = extent(len(spec.cells), spec.config)
    was = extent(old["cells"], old["config"]) if old else now
    if was != now:
        progress.note(f"{folder} held {was}, and is now to hold {now}.")
