"""The record of each command that worked in a folder.

A command writes a file of its own, since shards may have no lock in common. Whoever writes the
summary gathers these files into the manifest.
"""

import json
import platform
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from simstudy.engine.storage import atomic, manifest
from simstudy.errors import RunError

_RUNS = Path("parts", "runs")
_SECONDS_BETWEEN_SAVES = 60


class RunLog:
    """One command's entry, saved now and then in case the command is killed."""

    def __init__(self, folder: Path, details: Mapping[str, Any]) -> None:
        self.folder = folder
        self.replicates = 0
        self._worker_seconds = 0.0
        self._cpu, self._wall = time.process_time(), time.monotonic()
        self._saved = self._wall
        self._entry = {
            "id": uuid.uuid4().hex[:12],
            "started": manifest.now(),
            "platform": f"{platform.system()} {platform.machine()}",
            "versions": manifest.versions(),
            **details,
        }

    def add(self, replicates: int, worker_seconds: float) -> None:
        self.replicates += replicates
        self._worker_seconds += worker_seconds
        if time.monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        self._saved = time.monotonic()
        entry = {
            **self._entry,
            "replicates": self.replicates,
            "cpu_seconds": round(time.process_time() - self._cpu + self._worker_seconds, 3),
            "wall_seconds": round(self._saved - self._wall, 3),
        }
        atomic.write(self.folder / _RUNS / f"{entry['id']}.json", json.dumps(entry).encode())

    def __enter__(self) -> "RunLog":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if not self.replicates:
            return
        try:
            self.save()
        except RunError:
            if error is None:
                raise


def gather_runs(folder: Path) -> None:
    """Move the commands' entries into the manifest. Only for the sole user of the folder."""
    entries = {}
    for path in (folder / _RUNS).glob("*.json"):
        # One that cannot be read now stays for the next time.
        with suppress(OSError, ValueError):
            entries[path] = json.loads(path.read_bytes())
    if not entries:
        return
    with manifest.edit_manifest(folder) as content:
        runs = {run["id"]: run for run in (*content["runs"], *entries.values())}
        content["runs"] = sorted(runs.values(), key=lambda run: run["started"])
        for total in ("cpu_seconds", "wall_seconds"):
            content[total] = round(sum(run[total] for run in content["runs"]), 3)
    for path in entries:
        path.unlink(missing_ok=True)
