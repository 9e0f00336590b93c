"""The engine's own cost, how it grows with replicates, and what a second worker gains."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import timing

METHODS = """
def simulate(rng, n=30):
    return rng.standard_normal(n), {"mu": 0.0}

def estimate(y):
    return {"mu": y.mean()}
"""
TRIVIAL = ["+process._target_=trivial.simulate", "estimator.mean._target_=trivial.estimate"]


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def command(folder: Path, *words: str) -> Cost:
    """What one `simstudy run` costs with its workers; the memory is that of its largest process."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "simstudy", "run", *words]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(line, cwd=folder, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(line)}")
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - start, cpu, usage.ru_maxrss / 1024)


def bare_loop() -> float:
    """Seconds a replicate for the same two functions with no framework."""
    import numpy as np

    functions: dict = {}
    exec(METHODS, functions)
    simulate, estimate, rng = functions["simulate"], functions["estimate"], np.random.default_rng(1)
    return timing.cpu_seconds(lambda: [estimate(simulate(rng)[0]) for _ in range(10_000)]) / 10_000


def main(folder: Path) -> None:
    (folder / "trivial.py").write_text(METHODS)
    (folder / "conf" / "study").mkdir(parents=True)
    (folder / "conf" / "study" / "trivial.yaml").write_text("# @package _global_\n")
    small, large = (
        command(folder, *TRIVIAL, f"replicates={count}", "n_jobs=1", f"out={count}")
        for count in (100_000, 1_000_000)
    )
    each, bare = (large.cpu - small.cpu) / 900_000, bare_loop()
    print(
        f"Trivial estimator, stored and summarised: {timing.duration(each)} a replicate; a bare "
        f"loop {timing.duration(bare)}; added {timing.duration(each - bare)} (target 40 us)"
    )
    print(
        f"100,000 to 1,000,000 replicates: time x{large.wall / small.wall:.1f} (target 11), peak "
        f"memory {small.megabytes:.0f} to {large.megabytes:.0f} MB, "
        f"x{large.megabytes / small.megabytes:.2f} (target 1.5)"
    )

    study = ["study=lyman_mcwm"]
    command(folder, *study, "replicates=2", "n_jobs=1", "out=compile")
    one, two = (command(folder, *study, f"n_jobs={n}", f"out=workers{n}") for n in (1, 2))
    first, second = ((folder / f"workers{n}" / "summary.parquet").read_bytes() for n in (1, 2))
    print(
        f"Full Lyman design, one worker: {one.cpu:.0f} s of CPU ({one.cpu / 7.2:.1f} us a "
        f"replicate), {one.wall:.0f} s, {one.megabytes:.0f} MB; two: {two.wall:.0f} s, "
        f"x{one.wall / two.wall:.2f} (target 1.8); summaries "
        f"{'identical' if first == second else 'DIFFERENT'}"
    )
    print(f"Resuming it when finished: {command(folder, *study, 'out=workers1').wall:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
