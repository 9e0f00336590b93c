"""usage: simstudy submit study=NAME shards=N out=DIR [key=value ...]

Writes DIR/slurm/array.sbatch and merge.sbatch, and submits the array with a merge job that follows
it. The same command again submits only the shards that are missing. Every key of `simstudy run`
is accepted too.

  simstudy submit study=lyman_mcwm shards=16 out=big-run time=0:30:00
"""

import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy import checks
from simstudy.cli import studies
from simstudy.cli.arguments import key_of
from simstudy.cli.config import compose, own_keys
from simstudy.engine.execution.plan import MAX_SHARDS
from simstudy.engine.execution.runner import check_shards
from simstudy.engine.execution.shards import status
from simstudy.engine.identity.changes import refuse_changes
from simstudy.engine.storage import atomic
from simstudy.engine.storage.claim import claim
from simstudy.engine.storage.manifest import MANIFEST, read_manifest
from simstudy.errors import RunError, SettingError

ARRAY_SCRIPT = Path("slurm", "array.sbatch")
MERGE_SCRIPT = Path("slurm", "merge.sbatch")
_OPTIONS = ("time", "mem", "partition", "account", "qos")


def main(arguments: list[str]) -> int:
    keys = own_keys("submit")
    own = compose("submit", [w for w in arguments if key_of(w) in keys], _OPTIONS, warn=False)
    passed = [word for word in arguments if key_of(word) not in keys]
    config = studies.compose_study(passed)
    if config["shard"] is not None:
        raise SettingError("submit runs every shard: give shards=N, not shard=I/N.")
    studies.resources_of(config)
    study, folder = studies.build_study(config), studies.folder_of(config).resolve()
    if own["shards"] is None and (folder / MANIFEST).exists():
        own["shards"] = read_manifest(folder).get("shards")
    count = checks.whole("shards", own["shards"], 1, MAX_SHARDS)
    check_shards(study, count)
    cpus = checks.whole("cpus", own["cpus"], 1)
    limit = own["max_running"]
    throttle = "" if limit is None else f"%{checks.whole('max_running', limit, 1)}"
    options = _sbatch_options(own)
    dry_run = checks.flag("dry_run", own["dry_run"])
    if dry_run and (folder / MANIFEST).exists():
        refuse_changes(folder, read_manifest(folder), study.replicate_spec)
    else:
        # Recording the study now lets `status` answer before any task has started.
        with claim(folder, study, None, lambda text: print(text, file=sys.stderr), shards=count):
            pass

    name = re.sub(r"[^A-Za-z0-9_.-]+", "_", study.name)[:60]
    run = ["run", *(word for word in studies.with_study(passed) if key_of(word) != "out")]
    array = _script(
        "One shard of a study. To redo some: sbatch --array=LIST with this file.",
        {"job-name": name, "array": f"0-{count - 1}{throttle}", "cpus-per-task": cpus, **options},
        [*map(shlex.quote, [*run, f"out={folder}"]), f'"shard=${{SLURM_ARRAY_TASK_ID}}/{count}"'],
    )
    merge = _script(
        "Joins the shards, or names those that are missing.",
        {"job-name": f"{name}-merge", **options},
        ["merge", shlex.quote(str(folder))],
    )
    for path, script in ((ARRAY_SCRIPT, array), (MERGE_SCRIPT, merge)):
        atomic.write(folder / path, script.encode(errors="surrogateescape"))
        print(f"Wrote {folder / path}")
    if not dry_run:
        _submit(folder, throttle)
    return 0


def _sbatch_options(own: Mapping[str, Any]) -> dict[str, Any]:
    given = {key: own[key] for key in _OPTIONS if own[key] is not None}
    for key, value in given.items():
        if not re.fullmatch(r"[A-Za-z0-9_.:,@+-]+", value):
            raise checks.refuse(key, value, "letters, digits and _ . : , @ + - only")
    return given


def _script(purpose: str, options: Mapping[str, Any], quoted_words: Sequence[str]) -> str:
    """Users' text reaches the script only as quoted words of its commands, never in a directive."""
    command = " \\\n    ".join([f"exec {shlex.quote(sys.executable)} -m simstudy", *quoted_words])
    lines = [
        "#!/bin/bash",
        f"# {purpose}",
        *(f"#SBATCH --{key}={value}" for key, value in options.items()),
        "set -euo pipefail",
        f"cd {shlex.quote(str(Path.cwd()))}",
        command,
    ]
    return "\n".join(lines) + "\n"


def _submit(folder: Path, throttle: str) -> None:
    found = status(folder)
    if found.merged and not found.missing_shards:
        print("Nothing to submit: the run is complete.")
        return
    if shutil.which("sbatch") is None:
        raise RunError(
            "sbatch was not found, so the scripts were written but not submitted. Run this on a "
            "Slurm login node, or add dry_run=true."
        )
    after = []
    if found.missing_shards:
        job = _sbatch(folder / ARRAY_SCRIPT, f"--array={found.array}{throttle}")
        print(f"Submitted shards {found.array} of {found.shards} as job {job}.")
        # With afterok, one failed task would leave the merge waiting for ever.
        after = [f"--dependency=afterany:{job}"]
    print(f"Submitted the merge as job {_sbatch(folder / MERGE_SCRIPT, *after)}.")
    print(f"To follow them: simstudy status {shlex.quote(str(folder))}")


def _sbatch(script: Path, *options: str) -> str:
    """Submit from the script's folder, where Slurm then puts the logs."""
    command = ["sbatch", "--parsable", *options, script.name]
    done = subprocess.run(command, cwd=script.parent, capture_output=True, text=True, check=False)
    job = re.search(r"(\d+)(;\S+)?\s*$", done.stdout)
    if done.returncode or job is None:
        raise RunError(f"sbatch refused {script}: {(done.stderr or done.stdout).strip()}")
    return job[1]
