"""usage: simstudy status DIR

Says what a run or a sweep has done and what is missing. Missing shards are listed in the form that
sbatch's --array takes. It changes nothing, so it is safe while jobs run.
"""

import shlex
from pathlib import Path

from simstudy.cli.arguments import only_path
from simstudy.cli.submission import ARRAY_SCRIPT
from simstudy.engine.execution.shards import status
from simstudy.engine.storage.manifest import MANIFEST, SUMMARY
from simstudy.engine.storage.sweeps import find_runs


def main(arguments: list[str]) -> int:
    folder = only_path(arguments, "a run's folder")
    for run in find_runs(folder):
        if run.folder != folder and not (run.folder / MANIFEST).exists():
            print(f"{run.folder}: not started")
        else:
            _print_status(run.folder)
    return 0


def _print_status(folder: Path) -> None:
    found = status(folder)
    done = found.replicates - found.missing_replicates
    print(f"{folder}: {done:,} of {found.replicates:,} replicates done in {found.cells:,} cell(s)")
    for path in found.damaged:
        print(f"  Damaged, and to be redone: {path}")
    if found.missing_shards:
        print(f"  Missing shards: {found.array} (of {found.shards})")
        command = f"sbatch --array={found.array} YOUR_SCRIPT"
        if (folder / ARRAY_SCRIPT).exists():
            command = f"simstudy submit {shlex.quote(f'out={folder}')}"
        print(f"  To submit them: {command}")
    elif found.missing_replicates:
        print("  Incomplete: run the same command again to go on.")
    elif found.merged:
        print(f"  Complete: {folder / SUMMARY}")
    else:
        print(f"  All work is done; for the summary: simstudy merge {shlex.quote(str(folder))}")
