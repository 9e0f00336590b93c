"""Taking a run's folder for work, so that two runs can never spoil it.

A whole run or a merge holds the folder alone. Shards of one request share it, each with a lock of
its own. The manifest changes only under a third, short-lived lock. Where locks are absent or hold
on one node only, every shard seems to be alone, so a claim removes nothing that a shard writes.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from simstudy.engine.execution.plan import Shard
from simstudy.engine.identity.origins import Origin, write_origin
from simstudy.engine.identity.settings import refuse_other_settings
from simstudy.engine.identity.sources import import_roots
from simstudy.engine.storage import atomic, manifest, parts, summary
from simstudy.engine.storage.manifest import LOCKS, manifest_lock
from simstudy.engine.storage.removal import Removal, remove
from simstudy.engine.study.study import Study
from simstudy.errors import RunError
from simstudy.notices import notify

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
    origin: Origin,
    removal: Removal,
    shard: Shard | None = None,
    shards: int | None = None,
) -> Iterator[dict[str, Any]]:
    """Record the study in the folder, take out what is to be redone, and hold the folder.

    Gives the manifest as it was, which is empty for a new folder.
    """
    spec = study.run_spec
    shards = shard.count if shard else shards
    with ExitStack() as held:
        lock = held.enter_context(atomic.Lock(folder / LOCKS / "folder"))
        with manifest_lock(folder):
            old, sole = existing_manifest(folder), lock.acquire()
            # A run in which everything failed has nothing to lose, and is usually a first slip.
            if old.get("only_failures") and sole:
                parts.clear(folder)
                old = {}
            if old:
                refuse_other_settings(folder, old, study.replicate_spec, removal.estimators)
            changed = old.get("request") != spec.digest or bool(removal)
            resharded = shards not in (None, old.get("shards"))
            if not sole and (shard is None or changed or resharded):
                raise _busy(folder)
            write_origin(folder, origin)
            if sole:
                # It is the old table of cells that shows a retyped factor, until that is redone.
                if not removal.cells:
                    manifest.write_cells(folder, spec)
                _record(folder, old, _updated(old, study, origin, shards, changed))
                if removal:
                    remove(summary.open_index(folder, spec), removal, spec.scoring.reference)
                    manifest.write_cells(folder, spec)
                if spec.keep == "replicates":
                    parts.keep_pending(folder)
            if shard is not None:
                if not lock.acquire(shared=True):
                    raise _busy(folder)
                own = held.enter_context(atomic.Lock(folder / LOCKS / f"shard-{shard.number}"))
                if not own.acquire():
                    raise _busy(folder, f"Another run of shard {shard}")
        if not lock.supported or atomic.locks_are_local(folder):
            notify(
                f"{folder} is on a file system without locks between nodes: aim only one run or "
                "array at it."
            )
        yield old


def existing_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of the run in this folder; empty if the folder is free for a new one."""
    if (folder / manifest.SWEEP).exists():
        raise RunError(f"{folder} holds a sweep: give a single run another folder with out=.")
    # Results are looked for first: another shard may write the manifest and then a part meanwhile.
    results = [name for name in (manifest.SUMMARY, *parts.PLACES) if (folder / name).exists()]
    if (folder / manifest.MANIFEST).exists():
        return manifest.read_manifest(folder)
    if results:
        raise RunError(
            f"{folder} has {results[0]} but no {manifest.MANIFEST}, so its results cannot be "
            "identified. Choose a new folder with out=."
        )
    return {}


def _record(folder: Path, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    if json.loads(json.dumps(new)) != old:
        manifest.write_manifest(folder, new)
    if not new["complete"]:
        with atomic.explained(folder), suppress(FileNotFoundError):
            (folder / manifest.SUMMARY).replace(folder / PREVIOUS_SUMMARY)
            (folder / parts.TIMINGS).unlink()


def _updated(
    old: Mapping[str, Any], study: Study, origin: Origin, shards: int | None, changed: bool
) -> dict[str, Any]:
    spec, code = study.run_spec, study.replicate_spec
    begun = old or {
        "format_version": manifest.FORMAT_VERSION,
        "created": manifest.now(),
        "versions": manifest.versions(),
        "git_commit": manifest.git_commit(),
        "cpu_seconds": 0.0,
        "wall_seconds": 0.0,
        "runs": [],
    }
    return {
        **begun,
        "format_version": manifest.FORMAT_VERSION,
        "complete": not changed and old["complete"],
        # Unknown until the summary is written; false once other requests have been here.
        "only_failures": False if old and changed else old.get("only_failures"),
        "seed": study.seed,
        "cells": len(spec.cells),
        "shards": shards or old.get("shards"),
        "config": spec.config,
        "request": spec.digest,
        "design_digest": spec.design_digest,
        "origin": origin.id,
        "components": {
            **old.get("components", {}),
            **{key: {"spec": each.describe()} for key, each in code.components().items()},
        },
        "import_roots": import_roots(code.components().values()),
    }
