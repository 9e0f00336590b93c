"""What a run still lacks, and joining its shards."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import pyarrow.parquet as pq

from simstudy.engine.execution import plan, precision
from simstudy.engine.storage import summary
from simstudy.engine.storage.claim import alone
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.manifest import SUMMARY, read_manifest, read_spec
from simstudy.engine.storage.summary_file import write_summary
from simstudy.engine.study.run_spec import RunSpec
from simstudy.errors import RunError


@dataclass(frozen=True)
class RunStatus:
    """How far a run has come.

    Attributes
    ----------
    replicates, missing_replicates : over all cells; with a precision target, as far as is known.
    shards : how many the work was last split into, if it was.
    missing_shards : those with work left.
    damaged : part files that cannot be read; their work counts as missing.
    merged : whether `summary.parquet` stands for the whole study.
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
    left = plan.total_replicates(plan.missing(spec, index, sizes))
    count = manifest["shards"]
    shards = [plan.Shard(number, count) for number in range(count or 0)] if left else []
    found = RunStatus(
        name=manifest["config"]["name"],
        cells=len(spec.cells),
        replicates=sum(sizes.values()),
        missing_replicates=left,
        shards=count,
        missing_shards=tuple(s.number for s in shards if plan.lacks(spec, index, sizes, s)),
        damaged=tuple(index.damaged),
        merged=manifest["complete"] and _is_whole(folder / SUMMARY),
    )
    return found, spec, index, sizes


def status(folder: str | os.PathLike[str]) -> RunStatus:
    """What is done and what is missing. It reads indexes, not replicates, and writes nothing."""
    return _survey(Path(folder).expanduser())[0]


def merge(folder: str | os.PathLike[str]) -> Path:
    """Write `summary.parquet` from the finished shards and return its path; all must be done."""
    folder = Path(folder).expanduser()
    with alone(folder):
        while True:
            found, spec, index, sizes = _survey(folder)
            if found.missing_replicates:
                shards = f", in shards {found.array} of {found.shards}" if found.shards else ""
                raise RunError(
                    f"{folder} is incomplete, so no summary was written: "
                    f"{found.missing_replicates:,} of {found.replicates:,} replicates are missing"
                    f"{shards}. Run them, then merge again."
                )
            index.discard_damaged()
            summary.summarise_stored(spec, index, spec.cells, sizes)
            if not precision.raise_sizes(spec, index, spec.cells, sizes):
                write_summary(spec, index, sizes, precision.count_imprecise(spec, index, sizes))
                return folder / SUMMARY
