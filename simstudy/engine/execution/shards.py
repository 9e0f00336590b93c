"""What a run still lacks, and joining its shards."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import pyarrow.parquet as pq

from simstudy.engine.execution import plan, precision
from simstudy.engine.execution.attempts import depends_on_machine
from simstudy.engine.identity.agreement import require_one_code
from simstudy.engine.storage import parts, summary
from simstudy.engine.storage.claim import alone
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.manifest import SUMMARY, edit_manifest, read_manifest, read_spec
from simstudy.engine.storage.removal import remove_duplicates
from simstudy.engine.storage.run_log import gather_runs
from simstudy.engine.storage.summary_file import write_summary
from simstudy.engine.storage.timings import write_timings
from simstudy.engine.study.run_spec import RunSpec
from simstudy.errors import RunError
from simstudy.notices import notify


@dataclass(frozen=True)
class RunStatus:
    """How far a run has come.

    Attributes
    ----------
    name : str
        The study's.
    cells : int
        How many the design has.
    replicates, missing_replicates : int
        Over all cells; with a precision target, as far as is known.
    shards : int or None
        How many the work was last split into, if it was.
    missing_shards : tuple of int
        Those with work left.
    damaged : tuple of Path
        Part files that cannot be read. Their work counts as missing.
    merged : bool
        Whether `summary.parquet` stands for the whole study.
    """

    name: str
    cells: int
    replicates: int
    missing_replicates: int
    shards: int | None
    missing_shards: tuple[int, ...]
    damaged: tuple[Path, ...]
    merged: bool

    @property
    def array(self) -> str:
        """The missing shards as the value of sbatch's `--array`."""
        return as_ranges(self.missing_shards)


def as_ranges(numbers: Sequence[int]) -> str:
    """Ascending numbers in the form `0-3,7`."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _is_whole(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return pq.read_metadata(file).num_rows > 0
    except (OSError, ValueError):
        return False


def _survey(folder: Path) -> tuple[RunStatus, RunSpec, Index, dict[str, int]]:
    manifest = read_manifest(folder)
    spec = read_spec(folder, manifest)
    index, sizes = summary.open_index(folder, spec), spec.first_sizes()
    precision.raise_sizes(spec, index, spec.cells, sizes)
    tasks, count = plan.missing(spec, index, sizes), manifest["shards"]
    found = RunStatus(
        name=manifest["config"]["name"],
        cells=len(spec.cells),
        replicates=sum(sizes.values()),
        missing_replicates=plan.total_replicates(tasks),
        shards=count,
        missing_shards=tuple(plan.owners(spec, tasks, count)) if count else (),
        damaged=tuple(index.damaged),
        merged=manifest["complete"] and _is_whole(folder / SUMMARY),
    )
    return found, spec, index, sizes


def status(folder: str | os.PathLike[str]) -> RunStatus:
    """Say what a run has done and what is missing.

    It reads the parts' footers, not their replicates, and writes nothing.

    Parameters
    ----------
    folder : str or path
        The run's folder.

    Returns
    -------
    RunStatus
        The counts, and the shards with work left.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng):
    ...     return rng.normal(5, 1, 10), {"centre": 5}
    >>> def mean(y):
    ...     return {"centre": y.mean()}
    >>> study = simstudy.Study(process, {"mean": mean}, replicates=50)
    >>> simstudy.run(study, "halves", shard="0/2")
    >>> found = simstudy.status("halves")
    >>> found.missing_replicates, found.missing_shards
    (25, (1,))
    """
    return _survey(Path(folder).expanduser())[0]


def merge(folder: str | os.PathLike[str]) -> Path:
    """Write `summary.parquet` from the finished shards.

    It is refused if a replicate is missing, or if the shards ran different code.

    Parameters
    ----------
    folder : str or path
        The run's folder.

    Returns
    -------
    Path
        That of the summary.

    Examples
    --------
    >>> import simstudy
    >>> def process(rng):
    ...     return rng.normal(5, 1, 10), {"centre": 5}
    >>> def mean(y):
    ...     return {"centre": y.mean()}
    >>> study = simstudy.Study(process, {"mean": mean}, replicates=50)
    >>> for shard in ("0/2", "1/2"):
    ...     simstudy.run(study, "shards", shard=shard)
    >>> simstudy.merge("shards").name
    'summary.parquet'
    """
    folder = Path(folder).expanduser()
    with alone(folder):
        while True:
            try:
                if _merge(folder):
                    gather_runs(folder)
                    return folder / SUMMARY
            except parts.DamagedPart as damage:
                parts.set_aside(folder, damage.path)


def _merge(folder: Path) -> bool:
    """False if the new summaries show that a precision target needs more replicates."""
    found, spec, index, sizes = _survey(folder)
    if found.missing_replicates:
        shards = f", in shards {found.array} of {found.shards}" if found.shards else ""
        raise RunError(
            f"{folder} is incomplete, so no summary was written: "
            f"{found.missing_replicates:,} of {found.replicates:,} replicates are missing"
            f"{shards}. Run them, then merge again."
        )
    index.origin = require_one_code(index, spec)
    for path in index.damaged:
        parts.set_aside(folder, path)
    summary.summarise_stored(spec, index, spec.cells, sizes)
    if precision.raise_sizes(spec, index, spec.cells, sizes):
        return False
    conclude(spec, index, sizes)
    return True


def conclude(spec: RunSpec, index: Index, sizes: dict[str, int]) -> None:
    """Write the files of a run whose cells are all summarised."""
    if remove_duplicates(index):
        index = summary.open_index(index.folder, spec)
    write_timings(spec, index, sizes)
    write_summary(spec, index, sizes, precision.count_imprecise(spec, index, sizes))
    with edit_manifest(index.folder) as manifest:
        counts = [each for reasons in manifest["failures"].values() for each in reasons.items()]
        lost = sum(count for reason, count in counts if depends_on_machine(reason))
        manifest["machine_dependent_failures"] = lost
    if lost:
        notify(
            f"{lost:,} of the failures are timeouts, crashes or a lack of memory, which depend on "
            "the machine. The `replicates` table names them, and redo=failures tries them again."
        )
