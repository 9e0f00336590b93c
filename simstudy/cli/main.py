"""Choosing the command, its help, and turning errors into short messages.

A command is a module here with `main(arguments) -> int`, and one line in `COMMANDS`.
"""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module

import simstudy
from simstudy import compiling, notices
from simstudy.checks import one_of
from simstudy.cli import screen
from simstudy.cli.arguments import SHOW_FLAGS
from simstudy.cli.help import command_help
from simstudy.errors import SettingError, SimstudyError
from simstudy.memory import reuse_freed_memory

#: Each command's line in the overview, and the configs that hold its keys.
COMMANDS = {
    "run": ("Run or resume a study; -m sweeps", ("config",)),
    "reproduce": ("Reproduce a paper's tables and figures, with a scorecard", ("reproduce",)),
    "report": ("Figures, tables and an HTML page from stored results", ("report",)),
    "compare": ("Score a paper's printed numbers against a run", ("compare",)),
    "fit": ("Fit a model to a series in your file", ("fit",)),
    "summarize": ("Performance measures for replicates made elsewhere", ("summarize",)),
    "list": ("The studies, processes, estimators, models and papers", ()),
    "new": ("Write a small study of your own to edit", ()),
    "compile": ("Compile the kernels now, on all cores", ("compile",)),
    "submit": ("Run a study as a Slurm array", ("submit",)),
    "status": ("What a run has done and what is missing", ()),
    "merge": ("Join finished shards into the summary", ()),
    "verify": ("Compute a sample of a stored run again, and compare", ()),
    "replay": ("Make one replicate again, for a debugger", ("replay",)),
}


def _overview() -> str:
    lines = "".join(f"  {name:<10} {line}\n" for name, (line, _) in COMMANDS.items())
    return (
        "Monte Carlo studies of nonlinear time-series estimators.\n\n"
        f"usage: simstudy COMMAND [PATH] [key=value ...]\n\n{lines}\n"
        "`simstudy COMMAND --help` lists a command's keys. To begin:\n"
        "  simstudy run study=lyman_ar replicates=200"
    )


def _dispatch(arguments: list[str]) -> int:
    if arguments[:1] in (["--version"], ["-V"]):
        print(f"simstudy {simstudy.__version__}")
        return 0
    if arguments[:1] in (["--shell-completion"], ["-sc"]):
        return import_module("simstudy.cli.completion").main(arguments[1:], COMMANDS)
    asked = {"-h", "--help"}.intersection(arguments) or arguments[:1] == ["help"]
    if asked or not arguments:
        named = [word for word in arguments[:2] if word in COMMANDS]
        print(command_help(named[0], COMMANDS[named[0]][1]) if named else _overview())
        return 0
    command, *rest = arguments
    if command not in COMMANDS:
        raise SettingError(f"{command!r} is not a command: expected {one_of(command, COMMANDS)}.")
    # A sweep's jobs give the same notices over and over.
    with notices.shown_by(cache(screen.note)), compiling.announced():
        if any(word.partition("=")[0] in SHOW_FLAGS for word in rest):
            return import_module("simstudy.cli.show").main(rest, COMMANDS[command][1])
        return import_module(f"simstudy.cli.{command}").main(rest)


def tune_process() -> None:
    """In a process of our own, spend less time on memory.

    The garbage collector would make hundreds of passes over the libraries' objects while pandas
    and numba are imported, and a full one at the exit.
    """
    gc.set_threshold(200_000, 50)
    atexit.register(gc.freeze)
    reuse_freed_memory()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # The matrices here are small: BLAS threads would only spin, and take cores from workers.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if arguments is None:
        tune_process()
    try:
        return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (SimstudyError, OSError) as error:
        if getattr(error, "from_replay", False):
            raise
        print(f"simstudy: {error}", file=sys.stderr)
        return 2 if isinstance(error, SettingError) else 1
    except KeyboardInterrupt as stop:
        print(f"simstudy: {str(stop) or 'Stopped by Ctrl-C.'}", file=sys.stderr)
        return 128 + getattr(stop, "number", 2)
