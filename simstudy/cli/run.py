"""usage: simstudy run study=NAME [key=value ...] [-m] [--config-dir DIR] [--cfg job]

Runs a study and writes summary.parquet. The same command again does only what is missing, and more
replicates, cells or estimators extend the run. `simstudy list` names the studies; your own are
found in ./conf/study.

  simstudy run study=lyman_ar replicates=200 out=my-run
  simstudy run study=lyman_ar design.grid.n=[50,200] estimators=[ar_ls,ar_ml] process.sigma=2
  simstudy run -m study=lyman_ar seed=1,2,3       a sweep, with a folder for each job
  simstudy run study=lyman_ar shard=0/8           one of eight shares; then `simstudy merge`
  simstudy run study=lyman_ar --cfg job           show the configuration; run nothing
"""

import os
import shlex
from pathlib import Path

from simstudy.cli import hydra_keys, outcome, studies, sweep
from simstudy.cli.arguments import SWEEP_FLAGS
from simstudy.cli.config import Composed, SeveralValues
from simstudy.engine.execution.plan import Shard
from simstudy.engine.execution.runner import execute
from simstudy.engine.storage.manifest import MANIFEST, read_manifest
from simstudy.errors import SettingError


def main(arguments: list[str]) -> int:
    rest = [word for word in arguments if word not in SWEEP_FLAGS]
    composed = _unless_sweep(rest) if rest == arguments else None
    if composed is None:
        return sweep.sweep(rest)
    config = studies.single_run(composed)
    resources, folder = studies.resources_of(config), studies.folder_of(config)
    shard = _shard(config["shard"], folder)
    study = studies.build_study(config)
    outcome.print_takers(study)
    computed = execute(study, folder, resources, shard, config["redo"])
    if shard is None:
        outcome.print_outcome(folder, computed)
        outcome.require_results(folder)
    else:
        print(f"Shard {shard} is complete ({computed:,} replicates computed now).")
        print(f"When all are: simstudy merge {shlex.quote(str(folder))}")
    return 0


def _unless_sweep(arguments: list[str]) -> Composed | None:
    """The run's configuration, or None if `hydra.mode` makes it a sweep."""
    try:
        composed = studies.compose(arguments)
    except SeveralValues:
        if hydra_keys.is_multirun(sweep.first_job(arguments)):
            return None
        raise
    return None if hydra_keys.is_multirun(composed) else composed


def _shard(given: object, folder: Path) -> Shard | None:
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
