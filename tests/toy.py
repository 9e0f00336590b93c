"""Small processes and estimators for the engine's tests; workers import them from here."""

import os
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simstudy import Batch, Estimates, Study


def normal(rng, n=10, mu=0.0):
    return mu + rng.standard_normal(n), {"mu": mu}


def mean(y):
    return {"mu": y.mean(), "mu_se": y.std(ddof=1) / len(y) ** 0.5}


def median(y):
    return np.median(y)


def resampled(y, rng):
    return rng.choice(y, len(y)).mean()


def raises(y):
    if y[0] > 1.28:
        raise ArithmeticError(f"first value {y[0]:.3f} is too large")
    return y.mean()


def warns(y):
    if y[0] > 1.28:
        warnings.warn("large start", stacklevel=1)
    return y.mean()


def gives_nan(y):
    return np.nan if y[0] > 1.28 else y.mean()


def slow(y, seconds=0.002):
    time.sleep(seconds)
    return y.mean()


def dies(y, unless):
    if y[0] > 2.5 and not Path(unless).exists():
        os._exit(9)
    return y.mean()


def worker_id(y):
    return {"pid": os.getpid(), "parent": os.getppid()}


@dataclass(frozen=True)
class Normals:
    n: int = 10
    mu: float = 0.0

    def simulate(self, streams):
        return Batch(self.mu + streams.draw(normal=self.n).normal, {"mu": self.mu})


@dataclass(frozen=True)
class BatchMean:
    fussy: bool = False

    def estimate(self, batch, streams):
        if self.fussy and (batch.y[:, 0] > 1.28).any():
            raise ArithmeticError("too large")
        return Estimates({"mu": batch.y.mean(axis=1)})


def study(**changes):
    settings = {
        "process": normal,
        "estimators": {"mean": mean, "median": median, "resampled": resampled},
        "design": {"n": [5, 20], "mu": [0.0, 1.5]},
        "replicates": 60,
    }
    return Study(**(settings | changes))


def summary_bytes(folder):
    return (Path(folder) / "summary.parquet").read_bytes()
