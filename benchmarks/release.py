"""Whole commands beside a release, in CPU time with their children. Exits with 1 on a miss.

Each command runs in an empty folder. A warm row follows an untimed small run, which fills the
kernel cache; a cold row has an empty cache of its own. A study's row says how far the two summaries
agree. Lyman's must agree throughout; docs/upgrading.md gives the reasons where others do not.
"""

import argparse
import contextlib
import ctypes
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

# isort: split
import numpy as np
import pandas as pd

import simstudy
from simstudy.models import threshold

FAMILIES = (
    "ar",
    "arma",
    "bpbf",
    "breaks",
    "markov",
    "mcwm",
    "mixture",
    "regime_count",
    "setar",
    "star",
)
#: The studies that both versions package, other than those with a row of their own.
STUDIES = (
    "broken_arma",
    "linearity_tests",
    "lyman_ar",
    "mean_switching",
    "mixture_ar",
    "regime_count",
    "star",
)
#: These search from more starts than they did in the release, and so are not in the mean.
MORE_THOROUGH = ("markov_ar", "mcwm")
#: A few of Lyman's cells, which reach all of its kernels.
SMALL_LYMAN = ("design.grid.phi_0=[[0.5]]", "design.grid.phi_1=[[0.5],[0.5,0.2]]")
PR_SET_CHILD_SUBREAPER = 36


class Cost(NamedTuple):
    cpu: float
    wall: float


def measure(line: list[str], folder: str, cold: bool = False) -> Cost:
    """Run one command, and wait for every process that it started."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile("w+") as log:
        environment = dict(os.environ)
        if cold:
            environment["NUMBA_CACHE_DIR"] = cache
        before, start = os.times(), time.perf_counter()
        code = subprocess.call(line, cwd=folder, env=environment, stdout=log, stderr=log)
        wall = time.perf_counter() - start
        with contextlib.suppress(ChildProcessError):
            while True:
                os.wait()
        after = os.times()
        if code:
            log.seek(0)
            sys.exit(f"{' '.join(line)} crashed with status {code}:\n{log.read()[-2000:]}")
    user = after.children_user - before.children_user
    return Cost(user + after.children_system - before.children_system, wall)


def agreeing_share(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    """Of the release's rows, the share whose mean estimate is ours to six digits."""
    both = theirs.merge(ours, "left", on=["cell", "estimator", "parameter"])
    return float(np.isclose(both["mean_x"], both["mean_y"], 1e-6, 1e-9, equal_nan=True).mean())


@dataclass
class Bench:
    """The two commands, ours first, and the settings of the comparison."""

    programs: tuple[str, str]
    series: Path
    scale: float
    rounds: int
    studies: list[str]

    def ratio(self, task: str, cost_of: Callable[[str, str], Cost]) -> tuple[float, Cost]:
        """The release's time over ours, and our cost. The least counts, as noise only adds."""
        costs: tuple[list[Cost], list[Cost]] = [], []
        for _ in range(self.rounds):
            for program, found in zip(self.programs, costs, strict=True):
                with tempfile.TemporaryDirectory() as folder:
                    found.append(cost_of(program, folder))
        ours, theirs = map(min, costs)
        ratio = theirs.cpu / ours.cpu
        print(f"{task}: {ours.cpu:.2f} s; the release {theirs.cpu:.2f} s; {ratio:.2f}x", flush=True)
        return ratio, ours

    def replicates(self, study: str, count: int | None = None) -> int:
        return max(2, round(self.scale * (count or simstudy.load_study(study).replicates)))

    def study(self, name: str, count: int | None = None) -> float:
        replicates, is_lyman, summaries = self.replicates(name, count), name == "lyman_mcwm", {}

        def cost_of(program: str, folder: str) -> Cost:
            run = [program, "run", f"study={name}"]
            measure([*run, "replicates=2", "out=warm", *(SMALL_LYMAN if is_lyman else ())], folder)
            cost = measure([*run, f"replicates={replicates}", "out=timed"], folder)
            summaries[program] = simstudy.load(Path(folder, "timed"), measures=["mean"])
            return cost

        ratio = self.ratio(f"study={name}, {replicates} replicates", cost_of)[0]
        ours, theirs = (summaries[program] for program in self.programs)
        share = agreeing_share(ours, theirs)
        failed = [
            each.groupby(["cell", "estimator"])["n_failed"].max().sum() for each in (ours, theirs)
        ]
        print(f"  {share:.1%} of the means agree; {failed[0]:,} failures against {failed[1]:,}")
        if is_lyman and share < 1:
            sys.exit("Lyman's results are not those of the release.")
        return ratio

    def fit(self, family: str, cold: bool) -> float:
        def cost_of(program: str, folder: str) -> Cost:
            line = [program, "fit", str(self.series), f"model={family}"]
            if not cold:
                measure(line, folder)
            return measure(line, folder, cold)

        return self.ratio(f"fit model={family}, {'cold' if cold else 'warm'}", cost_of)[0]


def at_least(what: str, value: float, target: float) -> bool:
    met = value >= target
    print(f"{what}: {value:.2f} (at least {target:g}: {'met' if met else 'NOT MET'})\n", flush=True)
    return met


def reproduce(bench: Bench) -> bool:
    def cost_of(program: str, folder: str) -> Cost:
        return measure([program, "reproduce", "paper=all", "n_jobs=2"], folder, cold=True)

    ratio, ours = bench.ratio("reproduce paper=all, cold", cost_of)
    busy = at_least("Cores busy, of two", ours.cpu / ours.wall, 1.7)
    return at_least("Cold reproduction", ratio, 2) and busy


def report(bench: Bench) -> bool:
    replicates = bench.replicates("setar")

    def cost_of(program: str, folder: str) -> Cost:
        measure([program, "run", "study=setar", f"replicates={replicates}", "out=run"], folder)
        cost = measure([program, "report", "run"], folder)
        figures = Path(folder, "run", "figures").glob("threshold1*")
        if program == bench.programs[0] and not any(figures):
            sys.exit("Our report has no figure of the threshold.")
        return cost

    return at_least("The setar report", bench.ratio("report of setar", cost_of)[0], 4)


def cold_fits(bench: Bench) -> bool:
    ratios = [bench.fit(family, cold=True) for family in FAMILIES]
    return at_least("Cold fits, geometric mean", statistics.geometric_mean(ratios), 1.5)


def studies(bench: Bench) -> bool:
    ratios = [bench.study(name) for name in bench.studies]
    return at_least(
        f"{len(ratios)} studies, geometric mean", statistics.geometric_mean(ratios), 1.5
    )


def more_thorough(bench: Bench) -> bool:
    for name in MORE_THOROUGH:
        bench.study(name)
    return True


ROWS: dict[str, Callable[[Bench], bool]] = {
    "lyman": lambda bench: at_least("Lyman's design", bench.study("lyman_mcwm", 1000), 1.5),
    "lyman_20": lambda bench: at_least("Lyman, few replicates", bench.study("lyman_mcwm", 20), 4),
    "reproduce": reproduce,
    "warm_fit": lambda bench: at_least("Warm ARMA fit", bench.fit("arma", cold=False), 1.8),
    "cold_fits": cold_fits,
    "setar": lambda bench: at_least("The setar study", bench.study("setar"), 2),
    "studies": studies,
    "more_thorough": more_thorough,
    "report": report,
}


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the path of the release's simstudy command")
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument(
        "--scale", type=float, default=1.0, help="the share of a study's replicates"
    )
    parser.add_argument("--rounds", type=int, default=1, help="how often each pair is run")
    parser.add_argument("--studies", nargs="+", default=STUDIES, help="those of the row `studies`")
    given = parser.parse_intermixed_args()
    if not set(given.rows) <= set(ROWS):
        parser.error(f"rows={given.rows}: expected any of {', '.join(ROWS)}")
    if not given.release.is_file():
        parser.error(f"{given.release} is not a file: expected the release's simstudy command")
    if given.rounds < 1 or given.scale <= 0:
        parser.error("--rounds and --scale must be positive")
    if sys.platform == "linux":
        # A worker that outlives its parent then becomes our child, so that its time is counted.
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    programs = str(Path(sys.executable).with_name("simstudy")), str(given.release.absolute())
    with tempfile.TemporaryDirectory() as folder:
        series = Path(folder, "series.csv")
        y = threshold.simulate(1, 200, coef=[[0.4, 0.6], [-0.4, 0.1]], thresholds=[0.0])
        np.savetxt(series, y, header="y", comments="")
        bench = Bench(programs, series, given.scale, given.rounds, list(given.studies))
        met = [ROWS[name](bench) for name in given.rows or ROWS]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
