"""Asking Slurm: submitting a script, and finding which of its tasks are still queued."""

import getpass
import re
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from simstudy.errors import RunError
from simstudy.notices import notify


class Job(NamedTuple):
    """A submitted script. `tasks` are an array's shards; a merge has none."""

    id: str
    cluster: str | None
    tasks: list[int]


def sbatch(script: Path, options: Sequence[str], cluster: str | None, tasks: Sequence[int]) -> Job:
    """Submit from the script's folder, where Slurm then puts the logs."""
    if shutil.which("sbatch") is None:
        raise RunError(
            "sbatch was not found, so the scripts were written but not submitted. Run this on a "
            "Slurm login node, or add dry_run=true."
        )
    where = [f"--clusters={cluster}"] if cluster else []
    command = ["sbatch", "--parsable", *where, *options, script.name]
    done = subprocess.run(command, cwd=script.parent, capture_output=True, text=True, check=False)
    job = re.search(r"(\d+)(?:;(\S+))?\s*$", done.stdout)
    if done.returncode or job is None:
        raise RunError(f"sbatch refused {script}: {(done.stderr or done.stdout).strip()}")
    return Job(job[1], job[2] or cluster, list(tasks))


def queued(jobs: Sequence[Job], scripts: Sequence[Path]) -> list[Job]:
    """What is still waiting or running of `jobs`, and of `scripts` that were submitted by hand."""
    if shutil.which("squeue") is None:
        if jobs:
            notify("squeue was not found, so earlier jobs are taken to have ended.")
        return []
    known: dict[tuple[str, str | None], list[int]] = {}
    for job in jobs:
        known.setdefault((job.id, job.cluster), []).extend(job.tasks)
    found: dict[tuple[str, str | None], list[int]] = {}
    for cluster in dict.fromkeys([job.cluster for job in jobs] or [None]):
        for line in _squeue(cluster):
            listed = re.fullmatch(r"(?P<id>\d+)(_(?P<tasks>\S+))?\s*(?P<script>.*)", line.strip())
            if listed and ((listed["id"], cluster) in known or Path(listed["script"]) in scripts):
                key = (listed["id"], cluster)
                tasks = _tasks(listed["tasks"]) if listed["tasks"] else known.get(key, [])
                found.setdefault(key, []).extend(tasks)
    return [Job(number, cluster, tasks) for (number, cluster), tasks in found.items()]


def _squeue(cluster: str | None) -> list[str]:
    # Asked for by number, a job that Slurm has forgotten is an error; asked by user, it is absent.
    command = ["squeue", "--noheader", "--array", f"--user={getpass.getuser()}", "--format=%i %o"]
    command += [f"--clusters={cluster}"] if cluster else []
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise RunError(
            f"Nothing was submitted, since squeue cannot tell which shards are still queued: "
            f"{done.stderr.strip()}"
        )
    return done.stdout.splitlines()


def _tasks(listed: str) -> list[int]:
    """The tasks in `3` or `[0,2-5%2]`."""
    spans = re.findall(r"(\d+)(?:-(\d+))?", listed.partition("%")[0])
    return [task for first, last in spans for task in range(int(first), int(last or first) + 1)]


def array_of(tasks: Iterable[int]) -> str:
    """Tasks as sbatch's --array takes them, such as `0,2-3`."""
    spans: list[list[int]] = []
    for task in sorted(set(tasks)):
        if spans and spans[-1][1] == task - 1:
            spans[-1][1] = task
        else:
            spans.append([task, task])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)
