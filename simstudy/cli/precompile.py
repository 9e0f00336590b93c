"""Compiling models' kernels on a spare core, ahead of the work that needs them."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

import numpy as np


@contextmanager
def in_background(families: Sequence[str]) -> Iterator[None]:
    """Fill the kernel cache meanwhile. What is not ready in time is compiled on use, as ever."""
    if not families:
        yield
        return
    line = [sys.executable, "-m", __name__, *families]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def compile_families(families: Sequence[str]) -> None:
    """Fit and forecast a short two-level series with each family."""
    series = np.random.default_rng(0).normal(np.tile(np.repeat([0.0, 4.0], 15), 4))
    for family in families:
        import_module(f"simstudy.models.{family}").fit(series, p=1).forecast()


if __name__ == "__main__":
    compile_families(sys.argv[1:])
