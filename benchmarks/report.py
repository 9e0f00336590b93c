"""The default report of the `setar` study, beside another release's.

usage: python benchmarks/report.py PATH_OF_A_RELEASES_SIMSTUDY [REPEATS]

Each release runs the study and then reports on it as a whole process, with its own defaults. CPU
time includes the processes that draw. It fails if the report lacks the threshold or the target.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import compare

TARGET = 4


def seconds(command: list[str], folder: str) -> tuple[float, float]:
    """The CPU and wall time of a command and its children."""
    before, start = os.times(), time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system, time.perf_counter() - start


def main(release: str, repeats: str = "3") -> None:
    programs = {
        "ours": [sys.executable, "-m", "simstudy"],
        "release": [str(Path(release).absolute())],
    }
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in programs}
    with tempfile.TemporaryDirectory() as folder:
        for name, program in programs.items():
            seconds([*program, "run", "study=setar", "replicates=40", f"out={name}"], folder)
        # In turns, so that a change in the machine's load falls on both.
        for _ in range(int(repeats)):
            for name, program in programs.items():
                times[name].append(seconds([*program, "report", name], folder))
        figures = {name: os.listdir(Path(folder, name, "figures")) for name in programs}
    cpu = {name: statistics.median(pair[0] for pair in found) for name, found in times.items()}
    wall = {name: statistics.median(pair[1] for pair in found) for name, found in times.items()}
    quality = (
        f"{len(figures['ours'])} figures against {len(figures['release'])}; "
        f"wall time {wall['ours']:.1f} s against {wall['release']:.1f} s"
    )
    compare(
        "The default `setar` report", cpu["ours"], "the release", cpu["release"], TARGET, quality
    )
    if not any(name.startswith("threshold1") for name in figures["ours"]):
        sys.exit("The report has no figure of the threshold.")
    if cpu["release"] < TARGET * cpu["ours"]:
        sys.exit(f"The report is not {TARGET} times as fast as the release's.")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
