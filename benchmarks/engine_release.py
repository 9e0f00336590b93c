"""The engine beside a release, and the cost of checks and isolation. Exits with 1 on a miss."""

import argparse
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import timing

# Each prints the CPU seconds of one run, those of its workers included.
PRELUDE = """
import os, sys, tempfile, warnings
import simstudy
warnings.simplefilter("ignore")

def cpu(study, **options):
    before = sum(os.times()[:4])
    simstudy.run(study, tempfile.mkdtemp(dir="."), **options)
    return sum(os.times()[:4]) - before
"""
TRIVIAL = """
def simulate(rng):
    return rng.standard_normal(30), {"mu": 0.0}

def estimate(y):
    return {"mu": y.mean()}

def study(replicates):
    return simstudy.Study(simulate, {"mean": estimate}, replicates=replicates)

cpu(study(10))
print(cpu(study(int(sys.argv[1]))))
"""
LYMAN = """
if sys.argv[2] == "bare":
    # Neither a worker process nor a probe, nor the small first batches of a run without one.
    from simstudy.engine.execution import runner, workers
    runner.ProbePlan.of = lambda *_: None
    workers.InProcess.submit = lambda self, chunk: self._waiting.append(chunk)
cpu(simstudy.load_study("lyman_mcwm", "replicates=2"), isolate=False)
study = simstudy.load_study("lyman_mcwm", f"replicates={sys.argv[1]}")
print(cpu(study, isolate=sys.argv[2] != "bare"))
"""


def seconds(python: str, program: str, *arguments: object) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "measure.py").write_text(PRELUDE + program)
        line = [python, "measure.py", *map(str, arguments)]
        return float(subprocess.run(line, cwd=folder, stdout=subprocess.PIPE, check=True).stdout)


def main(release: str, scale: float, rounds: int) -> bool:
    """Of several rounds the least time counts, since noise only ever adds."""
    count = int(500_000 * scale)
    pairs = [
        [seconds(each, TRIVIAL, count) for each in (sys.executable, release)] for _ in range(rounds)
    ]
    ours, theirs = (min(times) / count for times in zip(*pairs, strict=True))
    print(f"Trivial estimator: {timing.duration(ours)} each; the release {timing.duration(theirs)}")
    cheap = timing.target("its cost, as a ratio to the release's", ours / theirs, at_most=1)

    count = max(2, int(1000 * scale))
    # At the same time, a core each: over minutes a machine's speed drifts by more than the target.
    with ThreadPoolExecutor(2) as pool:
        ways = ("whole", "bare")
        pairs = [
            list(pool.map(lambda way: seconds(sys.executable, LYMAN, count, way), ways))
            for _ in range(rounds)
        ]
    whole, bare = (min(times) for times in zip(*pairs, strict=True))
    print(f"Lyman, {count} replicates: {whole:.1f} s; without checks and isolation {bare:.1f} s")
    return timing.target("what they add, in percent", 100 * (whole / bare - 1), at_most=2) and cheap


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", help="the path of a Python that has the release installed")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the replicates")
    parser.add_argument("--rounds", type=int, default=2)
    given = parser.parse_args()
    sys.exit(not main(str(Path(given.release).absolute()), given.scale, given.rounds))
