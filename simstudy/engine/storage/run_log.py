"""The manifest's record of each command that worked in a folder."""

import platform
import time
import uuid
from contextlib import suppress
from pathlib import Path

from simstudy.engine.execution.plan import Shard
from simstudy.engine.storage import manifest
from simstudy.errors import RunError

_SECONDS_BETWEEN_SAVES = 60


class RunLog:
    """One command's entry in the manifest, saved now and then in case the command is killed."""

    def __init__(self, folder: Path, shard: Shard | None) -> None:
        self.folder = folder
        self.replicates = 0
        self.worker_seconds = 0.0
        self._cpu, self._wall = time.process_time(), time.monotonic()
        self._saved = self._wall
        self._entry = {
            "id": uuid.uuid4().hex[:12],
            "started": manifest.now(),
            "shard": shard and str(shard),
            "platform": f"{platform.system()} {platform.machine()}",
            "versions": manifest.versions(),
        }

    def add(self, replicates: int, worker_seconds: float) -> None:
        self.replicates += replicates
        self.worker_seconds += worker_seconds
        if time.monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            self._save()

    def _save(self) -> None:
        self._saved = time.monotonic()
        entry = {
            **self._entry,
            "replicates": self.replicates,
            "cpu_seconds": round(time.process_time() - self._cpu + self.worker_seconds, 3),
            "wall_seconds": round(self._saved - self._wall, 3),
        }
        with manifest.edit_manifest(self.folder) as content:
            content["runs"] = [*(run for run in content["runs"] if run["id"] != entry["id"]), entry]
            for total in ("cpu_seconds", "wall_seconds"):
                content[total] = round(sum(run[total] for run in content["runs"]), 3)

    def __enter__(self) -> "RunLog":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self.replicates:
            with suppress(*([RunError] if error else [])):
                self._save()
