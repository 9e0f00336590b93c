"""Taking a run's folder for work, so that two runs can never spoil it.

A whole run or a merge holds the folder alone. Shards of one request share it, each with a lock of
its own. The manifest changes only under a third, short-lived lock.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from simstudy.engine.execution.plan import Shard
from simstudy.engine.identity.changes import identity, import_root, refuse_changes
from simstudy.engine.storage import atomic, index, manifest
from simstudy.engine.storage.manifest import LOCKS, manifest_lock
from simstudy.engine.study.run_spec import RunSpec
from simstudy.engine.study.study import Study
from simstudy.errors import RunError

PREVIOUS_SUMMARY = "summary.previous.parquet"


def _busy(folder: Path, who: str = "Another run") -> RunError:
    return RunError(f"{who} is working in {folder}. Wait until it ends, or choose another out=.")


@contextmanager
def alone(folder: Path) -> Iterator[None]:
    """Hold an existing run's folder against every other writer."""
    manifest.read_manifest(folder)
    with atomic.Lock(folder / LOCKS / "folder") as lock:
        with manifest_lock(folder):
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
) -> Iterator[RunSpec]:
    """Check the study against the folder, record it there, and hold the folder meanwhile."""
    spec = study.run_spec
    shards = shard.count if shard else shards
    versions = manifest.versions()
    environment = {"versions": versions, "git_commit": manifest.git_commit()}
    with ExitStack() as held:
        lock = held.enter_context(atomic.Lock(folder / LOCKS / "folder"))
        with manifest_lock(folder):
            old = _existing(folder)
            # A run in which everything failed has nothing to lose, and is usually a first slip.
            if old.get("only_failures") and lock.acquire():
                index.clear(folder)
                old = {}
            if old:
                refuse_changes(folder, old, study.replicate_spec)
            changed = old.get("request") != spec.digest
            resharded = shards not in (None, old.get("shards"))
            sole = lock.acquire()
            if not sole and (shard is None or changed or resharded):
                raise _busy(folder)
            if sole:
                index.tidy(folder, spec.keep)
                manifest.write_cells(folder, spec)
                if changed and (folder / manifest.SUMMARY).exists():
                    with atomic.explained(folder):
                        (folder / manifest.SUMMARY).replace(folder / PREVIOUS_SUMMARY)
                new = _updated(old, study, spec, shards, environment)
                manifest.write_manifest(folder, new)
            if shard is not None:
                if not lock.acquire(shared=True):
                    raise _busy(folder)
                own = held.enter_context(atomic.Lock(folder / LOCKS / f"shard-{shard.number}"))
                if not own.acquire():
                    raise _busy(folder, f"Another run of shard {shard}")
        if not lock.supported:
            notify(f"{folder} is on a file system without locks: aim only one run or array at it.")
        if old and changed and _extent(old) != _extent(new):
            notify(f"{folder} held {_extent(old)}, and is now to hold {_extent(new)}.")
        for name, version in versions.items():
            if (was := old.get("versions", {}).get(name, version)) != version:
                notify(f"This run began with {name} {was}; new work will use {version}.")
        yield spec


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
    spec: RunSpec,
    shards: int | None,
    environment: Mapping[str, Any],
) -> dict[str, Any]:
    components = study.replicate_spec.components()
    same = old.get("request") == spec.digest
    roots = {root for component in components.values() if (root := import_root(component))}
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
        "cells": len(spec.cells),
        "shards": shards or old.get("shards"),
        "config": spec.config,
        "request": spec.digest,
        "design_digest": spec.design_digest,
        "components": {
            **old.get("components", {}),
            **{key: identity(component) for key, component in components.items()},
        },
        "import_roots": sorted(roots),
    }
