"""Lyman's five methods as printed, and the AR estimators, against plain versions.

python benchmarks/lyman.py              # a sample of the design, in this process
python benchmarks/lyman.py --full DIR   # and all 7.2 million replicates, as their own process
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import timing  # isort: skip

import numpy as np
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA

from simstudy.cli.studies import load_study
from simstudy.experiments.lyman import appendix
from simstudy.experiments.lyman.estimators import METHODS, PrintedMethod
from simstudy.experiments.lyman.process import PrintedMCWM
from simstudy.models import ar
from simstudy.protocols import Batch
from simstudy.streams import Streams

SETTINGS, REPLICATES, PLAIN_REPLICATES = 200, 1000, 10
#: Seconds a replicate at which the whole design takes 8 CPU minutes, and the further goal.
LIMIT, GOAL = 480 / 7_200_000, 24e-6


def sampled_settings() -> list[PrintedMCWM]:
    cells = load_study("lyman_mcwm").cells
    chosen = np.random.default_rng(1).choice(len(cells), SETTINGS, replace=False)
    return [PrintedMCWM(**cells[index].factors) for index in chosen]


def compiled(process: PrintedMCWM, streams: Streams) -> dict:
    batch = process.simulate(streams)
    return {method: PrintedMethod(method).estimate(batch, streams).values for method in METHODS}


# The plain version divides by zero in the rare fit whose variance collapses.
@np.errstate(all="ignore")
def printed_methods() -> float:
    """Time both versions, setting by setting in turn; returns NumPy's seconds a replicate."""
    ours, theirs, agreed = 0.0, 0.0, []
    compiled(PrintedMCWM(), Streams(("warm",), 0, 1))
    for key, process in enumerate(sampled_settings()):
        model = (process.n, (process.beta_0, process.beta_1), (process.phi_0, process.phi_1))
        start = time.process_time()
        found = compiled(process, Streams((key,), 0, REPLICATES))
        middle = time.process_time()
        plain = [appendix.replicate(rng, *model) for rng in Streams((key,), 0, PLAIN_REPLICATES)]
        ours, theirs = ours + middle - start, theirs + time.process_time() - middle
        agreed += [
            np.allclose([found[method][name][r] for name in fit], list(fit.values()), atol=1e-8)
            for r, fits in enumerate(plain)
            for method, fit in fits.items()
        ]
    ours, theirs = ours / SETTINGS / REPLICATES, theirs / SETTINGS / PLAIN_REPLICATES
    quality = f"{sum(agreed):,} of {len(agreed):,} fits agree"
    task = "Lyman: simulate and fit five methods, a replicate"
    timing.compare(task, ours, "plain NumPy", theirs, round(theirs / LIMIT), quality)
    return theirs


def whole_design(folder: Path, plain_seconds: float) -> None:
    """Run the study in one fresh process, so that start-up, summaries and storage all count."""
    if folder.exists():
        sys.exit(f"{folder} exists, and a resumed run would not be timed in full: name a new one.")
    command = [sys.executable, "-c", "from simstudy.cli.main import main; raise SystemExit(main())"]
    command += ["run", "study=lyman_mcwm", "n_jobs=1", f"out={folder}"]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit("The run failed.")
    count = json.loads((folder / "manifest.json").read_text())["replicates"]
    seconds = usage.ru_utime + usage.ru_stime
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    quality = (
        f"{timing.duration(seconds / count)} a replicate (limit {timing.duration(LIMIT)}, goal "
        f"{timing.duration(GOAL)}); peak memory {peak:.0f} MB (limit 1,000)"
    )
    task, peer = f"Lyman: all {count:,} replicates, whole process", "plain NumPy, extrapolated"
    target = round(plain_seconds / LIMIT)
    timing.compare(task, seconds, peer, plain_seconds * count, target, quality)


def ar_estimators() -> None:
    """Per series of a batch, standard errors and forecast included."""
    process, streams, compared = ar.AR(n=100, phi=[0.5, -0.2]), Streams(("ar",), 0, 1000), 20
    y = process.simulate(streams).y

    def ours(estimator) -> float:
        def fit_all() -> None:
            estimator.estimate(Batch(y), streams)

        return timing.cpu_seconds(fit_all) / len(y)

    def theirs(model) -> tuple[float, list]:
        seconds = timing.cpu_seconds(lambda: [model(row).fit() for row in y[:compared]], repeats=3)
        return seconds / compared, [model(row).fit() for row in y[:compared]]

    seconds, fits = theirs(lambda row: AutoReg(row, 2))
    gap = max(np.abs(ar.fit(y[r], p=2).phi - fit.params[1:]).max() for r, fit in enumerate(fits))
    task, quality = "AR(2), n = 100: least squares", f"slopes within {gap:.0e}"
    timing.compare(task, ours(ar.LeastSquares(2)), "statsmodels AutoReg", seconds, 1, quality)
    seconds, fits = theirs(lambda row: ARIMA(row, order=(2, 0, 0)))
    gain = min(ar.fit(y[r], p=2, method="ml").loglik - fit.llf for r, fit in enumerate(fits))
    task, quality = "AR(2), n = 100: exact likelihood", f"log-likelihood at worst {gain:+.0e}"
    timing.compare(task, ours(ar.MaximumLikelihood(2)), "statsmodels ARIMA", seconds, 1, quality)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time Lyman's methods and the AR estimators.")
    parser.add_argument("--full", type=Path, metavar="DIR", help="run the whole design into DIR")
    arguments = parser.parse_args()
    ar_estimators()
    plain_seconds = printed_methods()
    if arguments.full:
        whole_design(arguments.full, plain_seconds)
