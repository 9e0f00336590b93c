"""Taking a run's folder for work, so that two runs can never spoil it.

A whole run or a merge holds the folder alone. Shards of one request share it, each with a lock of
its own. The manifest changes only under a third, short-lived lock.
"""

import platform
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from simstudy.engine.execution.plan import Shard
from simstudy.engine.storage import atomic, index, manifest
from simstudy.engine.study.run_spec import Request
from simstudy.engine.study.study import Study
from simstudy.errors import RunError

PREVIOUS_SUMMARY = "summary.previous.parquet"
_LOCKS = Path("parts", "locks")
_SECONDS_BETWEEN_SAVES = 60


@contextmanager
def _manifest_lock(folder: Path) -> Iterator[None]:
    with atomic.Lock(folder / _LOCKS / "manifest") as lock:
        lock.acquire(wait=True)
        yield


@contextmanager
def edit_manifest(folder: Path) -> Iterator[dict[str, Any]]:
    """The manifest, written back after the block."""
    with _manifest_lock(folder):
        content = manifest.read_manifest(folder)
        yield content
        manifest.write_manifest(folder, content)


def _busy(folder: Path, who: str = "Another run") -> RunError:
    return RunError(f"{who} is working in {folder}. Wait until it ends, or choose another out=.")


@contextmanager
def alone(folder: Path) -> Iterator[None]:
    """Hold an existing run's folder against every other writer."""
    manifest.read_manifest(folder)
    with atomic.Lock(folder / _LOCKS / "folder") as lock:
        with _manifest_lock(folder):
            if not lock.acquire():
                raise _busy(folder)
        yield


@contextmanager
def claim(
    folder: Path,
    study: Study,
    shard: Shard | None,
    notify: Callable[[str], None],
    shards: int | None = None,
) -> Iterator[Request]:
    """Check the study against the folder, record it there, and hold the folder meanwhile."""
    config = study._config()
    request = Request.of(config, study.cells)
    shards = shard.count if shard else shards
    versions = manifest.versions()
    environment = {"versions": versions, "git_commit": manifest.git_commit()}
    with ExitStack() as held:
        lock = held.enter_context(atomic.Lock(folder / _LOCKS / "folder"))
        with _manifest_lock(folder):
            old = _existing(folder)
            # A run in which everything failed has nothing to lose, and is usually a first slip.
            if old.get("only_failures") and lock.acquire():
                index.clear(folder)
                old = {}
            if old:
                manifest.refuse_changes(folder, old, study._recipe)
            changed = old.get("request") != request.digest
            resharded = shards not in (None, old.get("shards"))
            sole = lock.acquire()
            if not sole and (shard is None or changed or resharded):
                raise _busy(folder)
            if sole:
                index.tidy(folder, request.keep)
                manifest.write_cells(folder, request)
                if changed and (folder / manifest.SUMMARY).exists():
                    with atomic.explained(folder):
                        (folder / manifest.SUMMARY).replace(folder / PREVIOUS_SUMMARY)
                new = _updated(old, study, config, request, shards, environment)
                manifest.write_manifest(folder, new)
            if shard is not None:
                if not lock.acquire(shared=True):
                    raise _busy(folder)
                own = held.enter_context(atomic.Lock(folder / _LOCKS / f"shard-{shard.number}"))
                if not own.acquire():
                    raise _busy(folder, f"Another run of shard {shard}")
        if not lock.supported:
            notify(f"{folder} is on a file system without locks: aim only one run or array at it.")
        if old and changed and _extent(old) != _extent(new):
            notify(f"{folder} held {_extent(old)}, and is now to hold {_extent(new)}.")
        for name, version in versions.items():
            if (was := old.get("versions", {}).get(name, version)) != version:
                notify(f"This run began with {name} {was}; new work will use {version}.")
        yield request


def _extent(content: Mapping[str, Any]) -> str:
    config = content["config"]
    counts = content["cells"], config["replicates"], len(config["estimator"])
    return "{:,} cell(s) x {:,} replicates x {} estimator(s)".format(*counts)


def _existing(folder: Path) -> dict[str, Any]:
    if (folder / manifest.SWEEP).exists():
        raise RunError(f"{folder} holds a sweep: give a single run another folder with out=.")
    if (folder / manifest.MANIFEST).exists():
        return manifest.read_manifest(folder)
    for name in (manifest.SUMMARY, index.REPLICATES, index.PENDING, index.SUMMARIES):
        if (folder / name).exists():
            raise RunError(
                f"{folder} has {name} but no {manifest.MANIFEST}, so its results cannot be "
                "identified. Choose a new folder with out=."
            )
    return {}


def _updated(
    old: Mapping[str, Any],
    study: Study,
    config: dict[str, Any],
    request: Request,
    shards: int | None,
    environment: Mapping[str, Any],
) -> dict[str, Any]:
    components = study._recipe.components()
    same = old.get("request") == request.digest
    roots = {root for component in components.values() if (root := component.import_root())}
    return {
        "format_version": manifest.FORMAT_VERSION,
        "created": manifest.now(),
        **environment,
        "cpu_seconds": 0.0,
        "wall_seconds": 0.0,
        "runs": [],
        **old,
        "complete": same and old["complete"],
        # Unknown until the summary is written; false once other requests have been here.
        "only_failures": old.get("only_failures") if same or not old else False,
        "seed": study.seed,
        "cells": len(request.cells),
        "shards": shards or old.get("shards"),
        "config": config,
        "request": request.digest,
        "design_digest": request.design_digest,
        "components": {
            **old.get("components", {}),
            **{key: component.identity() for key, component in components.items()},
        },
        "import_roots": sorted(roots),
    }


class Logbook:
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
        with edit_manifest(self.folder) as content:
            content["runs"] = [*(run for run in content["runs"] if run["id"] != entry["id"]), entry]
            for total in ("cpu_seconds", "wall_seconds"):
                content[total] = round(sum(run[total] for run in content["runs"]), 3)

    def __enter__(self) -> "Logbook":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self.replicates:
            with suppress(*([RunError] if error else [])):
                self._save()
