"""`sweep.json`: the jobs of a sweep, each a run in a folder of its own."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simstudy.engine.storage import atomic
from simstudy.engine.storage.manifest import FORMAT_VERSION, SWEEP
from simstudy.errors import RunError


class StoredRun(NamedTuple):
    """A run's folder, with the values of the swept keys if it is one job of a sweep."""

    folder: Path
    swept: Mapping[str, Any]


def write_sweep(folder: Path, jobs: Sequence[StoredRun]) -> None:
    """Record a sweep's jobs, so that one which never started is still known to be missing."""
    listed = [{"folder": job.folder.name, "swept": job.swept} for job in jobs]
    content = {"format_version": FORMAT_VERSION, "jobs": listed}
    atomic.write(folder / SWEEP, json.dumps(content, indent=1).encode() + b"\n")


def find_runs(folder: str | os.PathLike[str]) -> list[StoredRun]:
    """The run in this folder, or each job of the sweep in it."""
    folder = Path(folder)
    if not (folder / SWEEP).is_file():
        return [StoredRun(folder, {})]
    try:
        jobs = json.loads((folder / SWEEP).read_text(encoding="utf-8"))["jobs"]
        return [StoredRun(folder / job["folder"], job["swept"]) for job in jobs]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise RunError(f"{folder / SWEEP} cannot be read: run the sweep again.") from error
