"""usage: simstudy run study=NAME [key=value ...] [-m] [--config-dir DIR]

Runs a study and writes summary.parquet. The same command again does only what is missing, and more
replicates, cells or estimators extend the run. `simstudy list` names the studies; your own are
found in ./conf/study.

  simstudy run study=lyman_ar replicates=200 out=my-run
  simstudy run study=lyman_ar design.grid.n=[50,200] estimators=[ar_ls,ar_ml] process.sigma=2
  simstudy run -m study=lyman_ar seed=1,2,3       a sweep, with a folder for each job
  simstudy run study=lyman_ar shard=0/8           one of eight shares; then `simstudy merge`
"""

import os
import shlex
from pathlib import Path
from typing import Any

from simstudy.cli import studies
from simstudy.cli.outcome import print_outcome
from simstudy.engine.execution.plan import Shard
from simstudy.engine.execution.runner import execute
from simstudy.engine.storage.manifest import MANIFEST, read_manifest
from simstudy.errors import RunError, SettingError

_SWEEP_FLAGS = ("-m", "--multirun")


def main(arguments: list[str]) -> int:
    rest = [word for word in arguments if word not in _SWEEP_FLAGS]
    if rest != arguments:
        from simstudy.cli.sweep import sweep

        return sweep(rest)
    config = studies.compose_study(arguments)
    resources, folder = studies.resources_of(config), studies.folder_of(config)
    shard = _shard(config["shard"], folder)
    computed = execute(studies.build_study(config), folder, resources, shard)
    if shard is None:
        print_outcome(folder, computed)
        if read_manifest(folder)["only_failures"]:
            raise RunError(
                "Every replicate failed. `simstudy replay` shows the traceback; once it is mended, "
                "the same command starts afresh."
            )
    else:
        print(f"Shard {shard} is complete ({computed:,} replicates computed now).")
        print(f"When all are: simstudy merge {shlex.quote(str(folder))}")
    return 0


def _shard(given: Any, folder: Path) -> Shard | None:
    """The shard that was asked for, or else this Slurm array task's."""
    if given is False or given == "none":
        return None
    if given is not None:
        return Shard.parse(given)
    slurm = {
        key: int(value)
        for key in ("ID", "COUNT", "MIN", "MAX")
        if (value := os.environ.get(f"SLURM_ARRAY_TASK_{key}", "")).isdecimal()
    }
    if "ID" not in slurm:
        return None
    # A resubmitted array holds only some tasks, so the count that the folder records comes first.
    count = read_manifest(folder).get("shards") if (folder / MANIFEST).exists() else None
    if count is None:
        count, first = slurm.get("COUNT", 0), slurm.get("MIN", 0)
        if first > 1 or slurm.get("MAX", first + count - 1) != first + count - 1:
            count = 0
    if not count or slurm["ID"] > count or slurm.get("COUNT", 0) > count:
        raise SettingError(
            f"Slurm's array (task {slurm['ID']} of {slurm.get('COUNT', 'an unknown number')}) does "
            "not tell this task's share: give shard=I/N, or shard=none to run the whole study."
        )
    # An array that counts from 1 covers the same shards as one that counts from 0.
    return Shard.parse(f"{slurm['ID'] % count}/{count}")
