"""Compiling kernels ahead of the work that needs them.

numba compiles a kernel for the types that it is called with, so the way to compile one is to use
it. An exercise is a short command line, `fit ...` or `run ...`, that this module, run as a program,
carries out on little data while it keeps nothing.
"""

import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from simstudy import checks
from simstudy.cli.main import tune_process
from simstudy.errors import SimstudyError

if TYPE_CHECKING:
    from simstudy.engine.study.design import Cell

#: Each family's exercises, its default fit first; together they reach every kernel. The families
#: that are slowest to compile come first, so that the cores finish together.
EXERCISES = {
    "markov": [
        "fit model=markov",
        "run study=markov_ar",
        "run study=mean_switching",
        "fit model=markov model.p=1 model.form=mean",
        "fit model=markov model.p=1 model.regimes=3 model.feedback=true",
    ],
    "lyman": ["run study=lyman_mcwm", "run study=lyman_tables"],
    "mcwm": ["fit model=mcwm", "run study=mcwm"],
    "arma": ["fit model=arma", "run process=arma estimator=[arma_ml,arma_css,arma_classical]"],
    "threshold": ["fit model=setar", "run study=setar", "run study=setar process.noise=garch"],
    "star": ["fit model=star", "run study=star", "run study=linearity_tests"],
    "mixture": [
        "fit model=mixture",
        "run process=mixture estimator=mixture_em",
        "run process=mixture estimator=mixture_em estimator.mixture_em.stop=labels "
        "estimator.mixture_em.accelerate=false",
    ],
    "ar": ["fit model=ar", "fit model=ar model.method=ml", "run study=lyman_ar"],
    "regimes": ["fit model=regime_count", "run study=regime_count"],
    "breaks": ["fit model=breaks", "run process=level_shifts estimator=breaks_ls"],
    "bpbf": ["fit model=bpbf", "run study=broken_arma", "run study=mixture_ar"],
    "diagnostics": [
        "run process=ar ++estimator={bds:{_target_:simstudy.models.diagnostics.bds}}",
    ],
}
#: How long the exercise of a user's study may compute, besides the time that it compiles.
_SECONDS_OF_WORK = 5
_NEXT = "--next"

Exercise = Sequence[str]


def exercises(families: Iterable[str]) -> list[list[Exercise]]:
    """The exercises of each of the named families."""
    lines = [EXERCISES[checks.choice("families", name, EXERCISES)] for name in families]
    return [[line.split() for line in own] for own in lines]


def of_study(
    arguments: Sequence[str], estimators: Sequence[str], n_jobs: int
) -> list[list[Exercise]]:
    """The exercises of the study that `arguments` give to `run`, shared between `n_jobs` cores."""
    count = min(n_jobs, len(estimators))
    return [[["try", f"{share}/{count}", *arguments]] for share in range(count)]


def compile_all(groups: Sequence[Sequence[Exercise]], n_jobs: int) -> Iterator[str | None]:
    """Carry out each group in a process of its own. Gives each one's error, or None, in order."""

    def carry_out(group: Sequence[Exercise]) -> str | None:
        done = subprocess.run(
            _command(group), stdin=subprocess.DEVNULL, capture_output=True, check=False
        )
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return (last_line or f"exit status {done.returncode}") if done.returncode else None

    pool = ThreadPoolExecutor(n_jobs)
    try:
        yield from pool.map(carry_out, groups)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def in_background(families: Sequence[str]) -> Iterator[None]:
    """Do each family's first exercise meanwhile. What is not ready in time is compiled on use."""
    fits = [group[0] for group in exercises(families)]
    if not fits:
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen(_command(fits), stdout=quiet, stderr=quiet) as process:
        try:
            yield
        finally:
            process.terminate()


def _command(group: Sequence[Exercise]) -> list[str]:
    words = [word for exercise in group for word in (_NEXT, *exercise)]
    # Without -P, a user's file such as random.py would be imported in place of Python's.
    return [sys.executable, "-P", "-m", __name__, *words]


def _fit(arguments: Sequence[str]) -> None:
    """Fit and forecast a short series with two levels."""
    import numpy as np

    from simstudy.cli.plain_config import compose
    from simstudy.engine.study.components import Component

    model = Component.of(compose("fit", arguments, warn=False)["model"], "model")
    series = np.random.default_rng(0).normal(np.tile(np.repeat([0.0, 4.0], 15), 4))
    fit = model.target(series, **model.settings)
    if hasattr(fit, "forecast"):
        fit.forecast()


def _run(arguments: Sequence[str], share: str = "0/1", is_limited: bool = False) -> None:
    """Make two replicates of a few cells, with the `share` I/N of the study's estimators."""
    from simstudy.cli import studies
    from simstudy.engine.execution.attempts import recording
    from simstudy.engine.execution.evaluate import Evaluator

    study = studies.build_study(studies.compose_study(arguments, warn=False))
    first, step = map(int, share.split("/"))
    names = list(study.estimators)[first::step]
    if is_limited:
        threading.Thread(target=_exit_after_work, daemon=True).start()
    with recording() as recorder:
        evaluator = Evaluator(study.replicate_spec, recorder)
        for cell in _varied(study.cells):
            evaluator.evaluate(cell, names, 0, 2)


def _varied(cells: Iterable["Cell"]) -> Iterator["Cell"]:
    """The cells that bring a new kind of setting, which may lead to another kernel."""
    seen: set[tuple[str, str]] = set()
    for position, cell in enumerate(cells):
        kinds = {(factor, _kind(level)) for factor, level in cell.factors.items()}
        if position == 0 or not kinds <= seen:
            seen |= kinds
            yield cell


def _kind(level: object) -> str:
    """Words, orders and lengths choose code; coefficients and sample sizes do not."""
    if isinstance(level, list):
        return repr([_kind(item) if isinstance(item, list) else "" for item in level])
    is_amount = isinstance(level, float) or (isinstance(level, int) and abs(level) > 9)
    return "" if is_amount else repr(level)


def _exit_after_work() -> None:
    """A user's estimator may take hours, or hang, and this may be a login node."""
    from numba.core.compiler_lock import global_compiler_lock

    for _ in range(10 * _SECONDS_OF_WORK):
        with global_compiler_lock:  # waits for as long as something is being compiled
            pass
        time.sleep(0.1)
    os._exit(0)


def _main(words: Sequence[str]) -> None:
    starts = [position for position, word in enumerate(words) if word == _NEXT]
    for start, stop in zip(starts, [*starts[1:], len(words)], strict=True):
        kind, *arguments = words[start + 1 : stop]
        if kind == "fit":
            _fit(arguments)
        elif kind == "run":
            _run(arguments)
        else:
            _run(arguments[1:], share=arguments[0], is_limited=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tune_process()
    try:
        _main(sys.argv[1:])
    except SimstudyError as error:
        sys.exit(str(error))
