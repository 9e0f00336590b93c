"""Lyman's five methods as printed, and the AR estimators, against plain versions.

python benchmarks/lyman.py              # a sample of the design, in this process
python benchmarks/lyman.py --full DIR   # and all 7.2 million replicates, as their own process

It exits with an error if one of our answers is worse than the peer's.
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

REPLICATES, PLAIN_REPLICATES, AR_SERIES = 1000, 10, 20
#: A gap between two answers that is only rounding.
TOLERANCE = 1e-8
#: The true variances are 1, and the true transition coefficients below 3.
COLLAPSED, DIVERGED = 1e-10, 1e3
#: Seconds a replicate at which the whole design takes 8 CPU minutes, and the further goal.
LIMIT, GOAL = 480 / 7_200_000, 24e-6


def sampled_settings(count: int) -> list[PrintedMCWM]:
    cells = load_study("lyman_mcwm").cells
    chosen = np.random.default_rng(1).choice(len(cells), count, replace=False)
    return [PrintedMCWM(**cells[index].factors) for index in chosen]


def compiled(process: PrintedMCWM, streams: Streams) -> dict:
    batch = process.simulate(streams)
    return {method: PrintedMethod(method).estimate(batch, streams).values for method in METHODS}


def plain(process: PrintedMCWM, streams: Streams) -> list[dict]:
    beta, phi = (process.beta_0, process.beta_1), (process.phi_0, process.phi_1)
    orders = [len(own) for own in phi]
    return [
        appendix.fit_all(appendix.simulate(rng, process.n, beta, phi), orders) for rng in streams
    ]


def agrees(ours: dict, theirs: dict) -> bool:
    found = [ours[name] for name in theirs]
    return np.allclose(found, list(theirs.values()), atol=1e-8, equal_nan=True)


def degenerate(fit: dict) -> bool:
    """Whether a variance collapses or a logistic regression diverges. Rounding then steers EM."""
    collapsed = not (abs(fit["sigma2_0"]) > COLLAPSED and abs(fit["sigma2_1"]) > COLLAPSED)
    return collapsed or any(abs(fit[name]) > DIVERGED for name in fit if name.startswith("beta"))


# The plain version divides by zero in the rare fit whose variance collapses.
@np.errstate(all="ignore")
def printed_methods(settings: int) -> float:
    """Time both versions, setting by setting in turn; returns NumPy's seconds a replicate."""
    batched, singly, theirs, pairs = 0.0, 0.0, 0.0, []
    compiled(PrintedMCWM(), Streams(("warm",), 0, 1))
    for key, process in enumerate(sampled_settings(settings)):
        start = time.process_time()
        found = compiled(process, Streams((key,), 0, REPLICATES))
        batched += (time.process_time() - start) / REPLICATES / settings

        start = time.process_time()
        for r in range(PLAIN_REPLICATES):
            compiled(process, Streams((key,), r, r + 1))
        singly += (time.process_time() - start) / PLAIN_REPLICATES / settings

        start = time.process_time()
        expected = plain(process, Streams((key,), 0, PLAIN_REPLICATES))
        theirs += (time.process_time() - start) / PLAIN_REPLICATES / settings
        pairs += [
            ({name: found[method][name][r] for name in fit}, fit)
            for r, fits in enumerate(expected)
            for method, fit in fits.items()
        ]
    unequal = [pair for pair in pairs if not agrees(*pair)]
    unexplained = sum(not (degenerate(own) and degenerate(other)) for own, other in unequal)
    quality = f"{len(pairs) - len(unequal):,} of {len(pairs):,} fits agree"
    if unequal:
        quality += f"; {len(unequal) - unexplained} of the others are degenerate in both forms"
    task = "Lyman: simulate and fit five methods"
    for way, ours, target in [
        (f"in a batch of {REPLICATES:,}", batched, round(theirs / LIMIT)),
        ("one replicate a call", singly, 1),
    ]:
        timing.compare(
            f"{task}, {way}", ours, "plain NumPy", theirs, target, quality, as_good=not unexplained
        )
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


def ar_estimator(task: str, method: str, estimator, peer: str, model, worse) -> None:
    """One row for `ar.fit` on a single series, as the peer is called, and one for a batch.

    All three give standard errors. `worse(ours, theirs)` is how far our fit falls short.
    """
    streams = Streams(("ar",), 0, REPLICATES)
    y = ar.AR(n=100, phi=[0.5, -0.2]).simulate(streams).y
    few = y[:AR_SERIES]

    def ours() -> list:
        return [ar.fit(row, p=2, method=method) for row in few]

    def theirs() -> list:
        fits = [model(row).fit() for row in few]
        return [(fit, fit.bse) for fit in fits]

    def batch():
        return estimator.estimate(Batch(y), streams)

    fits, values = ours(), batch().values
    gap = np.max([worse(own, other) for own, (other, _) in zip(fits, theirs(), strict=True)])
    as_good = bool(gap <= TOLERANCE)
    slopes = np.column_stack([values["phi1"], values["phi2"]])[:AR_SERIES]
    same = np.allclose(slopes, [fit.phi for fit in fits], rtol=0, atol=TOLERANCE)

    quality = "never worse than the peer" if gap <= 0 else f"within {gap:.0e} of the peer"
    seconds = timing.cpu_seconds(theirs, repeats=3) / AR_SERIES
    single, batched = timing.cpu_seconds(ours) / AR_SERIES, timing.cpu_seconds(batch) / len(y)
    timing.compare(f"{task}, one series a call", single, peer, seconds, 1, quality, as_good=as_good)
    peer += ", a series at a time"
    if not same:
        quality = "other slopes than those of single calls"
    timing.compare(
        f"{task}, in a batch of {len(y):,}",
        batched,
        peer,
        seconds,
        1,
        quality,
        as_good=as_good and same,
    )


def ar_estimators() -> None:
    """Least squares is judged by its slopes, and exact likelihood by its log-likelihood."""
    ar_estimator(
        "AR(2), n = 100, least squares",
        "ls",
        ar.LeastSquares(2),
        "statsmodels AutoReg",
        model=lambda row: AutoReg(row, 2),
        worse=lambda ours, theirs: np.abs(ours.phi - theirs.params[1:]).max(),
    )
    ar_estimator(
        "AR(2), n = 100, exact likelihood",
        "ml",
        ar.MaximumLikelihood(2),
        "statsmodels ARIMA",
        model=lambda row: ARIMA(row, order=(2, 0, 0)),
        worse=lambda ours, theirs: theirs.llf - ours.loglik,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time Lyman's methods and the AR estimators.")
    parser.add_argument("--full", type=Path, metavar="DIR", help="run the whole design into DIR")
    parser.add_argument("--settings", type=int, default=200, help="how many settings to sample")
    arguments = parser.parse_args()
    ar_estimators()
    plain_seconds = printed_methods(arguments.settings)
    if arguments.full:
        whole_design(arguments.full, plain_seconds)
    timing.finish()
