"""usage: simstudy reproduce paper=NAME [preset=quick|full] [data=FILE|download] [out=DIR]

Computes a paper's tables and figures, and a scorecard that sets each printed number beside ours.
Writes them to DIR/NAME with report.html, and an index of the papers to DIR/index.html. Its studies
are kept in DIR/NAME/runs, so an interrupted command goes on where it stopped.

  simstudy reproduce paper=all
  simstudy reproduce paper=lyman preset=full
  simstudy reproduce paper=cavarga data=download
"""

import multiprocessing
import os
import sys
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import checks, notices
from simstudy.cli import config_files, download, kernels, screen, studies
from simstudy.cli.main import tune_process
from simstudy.cli.plain_config import compose
from simstudy.engine.execution.isolation import can_fork
from simstudy.engine.execution.runner import Resources, execute
from simstudy.engine.execution.workers import start_worker, worker_count
from simstudy.engine.storage.load import load
from simstudy.engine.storage.manifest import source_digest
from simstudy.engine.study.components import TARGET, locate
from simstudy.engine.study.values import digest
from simstudy.errors import DataError, RunError
from simstudy.report.paper.findings import Findings, Job
from simstudy.report.paper.index import Record, write_index
from simstudy.report.paper.page import write_paper
from simstudy.report.paper.verdicts import CORRECTED

_DEFAULT_FOLDER = Path("results", "runs", "reproduce")
#: Long papers start first, so that the cores finish together. Olteanu's compiles the Markov kernels
#: before Lyman's has to wait for them.
_ORDER = ("lyman", "olteanu", "lamichhane", "cavarga", "switching")
_HEADINGS = {
    "matches": "match",
    "consistent": "within chance",
    "differs": "differ",
    "not run": "not run",
    CORRECTED: "need a mistake",
}


@dataclass(frozen=True)
class _Request:
    """The command's settings, as they are sent to a worker."""

    out: Path
    full: bool
    data: Path | None
    seed: int


def main(arguments: list[str]) -> int:
    config = compose("reproduce", arguments, text=("paper", "data", "out"))
    known = list(config_files.options("paper"))
    chosen = checks.choice("paper", config["paper"], [*known, "all"])
    papers = known if chosen == "all" else [chosen]
    preset = checks.choice("preset", config["preset"], ("quick", "full"))
    seed = checks.whole("seed", config["seed"])
    n_jobs = worker_count(config["n_jobs"])
    out = Path(config["out"] or _DEFAULT_FOLDER).expanduser()
    request = _Request(out, preset == "full", _data_file(config["data"], papers), seed)
    for paper in papers:
        (out / paper).mkdir(parents=True, exist_ok=True)

    print(f"Reproducing {', '.join(papers)} ({preset} preset)", file=sys.stderr, flush=True)
    # At full size the studies take nearly all the time, and each of them can fill every core.
    side_by_side = len(papers) > 1 and n_jobs > 1 and not request.full
    records = []
    with closing((_side_by_side if side_by_side else _in_turn)(papers, request, n_jobs)) as done:
        for record in done:
            records.append(record)
            if len(papers) > 1:
                count = f"{len(records)} of {len(papers)}"
                print(f"Finished {record.name} ({count})", file=sys.stderr, flush=True)
    index = write_index(out)
    if len(records) == 1:
        _print_findings(records[0])
    _print_overview(sorted(records, key=lambda record: record.name), request)
    print(f"Overview: {index}")
    print(f"Tables and figures: {out / (chosen if len(papers) == 1 else 'NAME') / 'report.html'}")
    return 0


def _data_file(data: str | None, papers: Sequence[str]) -> Path | None:
    """The user's file, or for `download` the copy that one of the papers can fetch."""
    if data is None:
        return None
    path = Path(data).expanduser()
    if data != "download" and not path.is_file():
        raise DataError(f"data={str(path)!r} is not a file. Give a CSV file, or data=download.")
    sources = [entry["download"] for entry in map(_entry, papers) if "download" in entry]
    if not sources:
        notices.notify(f"data={data} is not used: {', '.join(papers)} reads no data file.")
        return None
    return download.fetch(**sources[0]) if data == "download" else path


def _in_turn(
    papers: Sequence[str], request: _Request, n_jobs: int
) -> Generator[Record, None, None]:
    late = dict.fromkeys(name for paper in papers for name in _entry(paper).get("precompile", ()))
    with kernels.in_background(list(late) if n_jobs > 1 else []):
        for paper in papers:
            yield _reproduce(paper, request, n_jobs, progress=len(papers) == 1 or request.full)


def _side_by_side(
    papers: Sequence[str], request: _Request, n_jobs: int
) -> Generator[Record, None, None]:
    """Each paper compiles, simulates and draws in a process of its own."""
    at_once = min(n_jobs, len(papers))
    rank = {paper: place for place, paper in enumerate(_ORDER)}
    ordered = sorted(papers, key=lambda paper: rank.get(paper, len(rank)))
    # Copies of this process share what it has imported, which takes seconds.
    context = multiprocessing.get_context("fork" if can_fork() else "spawn")
    if can_fork():
        for paper in papers:
            _function_of(paper)
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(at_once, context, _start_worker, (os.getpid(), os.getcwd())) as pool:
        try:
            tasks = [
                pool.submit(_reproduce, paper, request, n_jobs // at_once) for paper in ordered
            ]
            for task in as_completed(tasks):
                yield task.result()
        except BrokenProcessPool as error:
            raise RunError(
                "A paper's process died, perhaps for lack of memory. Finished work is kept: run "
                "the command again, with a smaller n_jobs."
            ) from error
        finally:
            # After an error or Ctrl-C, the pool would wait for the other papers.
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()


def _start_worker(parent: int, folder: str) -> None:
    start_worker(parent, folder)
    tune_process()


def _reproduce(paper: str, request: _Request, n_jobs: int, progress: bool = False) -> Record:
    """Compute and write one paper. Its studies' notices go to its page, beside what they affect."""
    remarks: list[str] = []
    with notices.shown_by(remarks.append):
        found = findings(
            paper,
            request.out,
            full=request.full,
            data=request.data,
            n_jobs=n_jobs,
            seed=request.seed,
            progress=progress,
        )
    return write_paper(found, request.out / paper, list(dict.fromkeys(remarks)))


def findings(
    paper: str,
    out: Path,
    *,
    full: bool = False,
    data: Path | None = None,
    n_jobs: int | None = 1,
    seed: int = 1,
    progress: bool = False,
) -> Findings:
    """Compute a paper's findings. Only its studies are stored, under `out/paper/runs`."""

    # The papers' code is ours, so one core needs no worker to outlive its crashes. The kernels that
    # one study loads then serve the next, and the figures.
    resources = Resources(n_jobs, progress=progress, isolate=n_jobs != 1)

    def run_study(
        name: str, *overrides: str, measures: Sequence[str] | None = None
    ) -> pd.DataFrame:
        line = [f"study={name}", f"seed={seed}", "keep=summary", *overrides]
        config = studies.compose_study(line, warn=False)
        # Stored work is reused only by the same study and the same code.
        folder = out / paper / "runs" / f"{name}-{digest([config, source_digest()])[:8]}"
        study = studies.build_study(config)
        execute(study, folder, resources)
        return load(folder, measures)

    return _function_of(paper)(Job(full, data, seed, run_study))


def _function_of(paper: str) -> Callable[[Job], Findings]:
    return locate(_entry(paper)[TARGET], f"paper.{TARGET}")


def _entry(paper: str) -> dict[str, Any]:
    return config_files.read_packaged(config_files.options("paper")[paper])


def _print_findings(record: Record) -> None:
    print(f"\n{screen.wrapped(record.title)}\n")
    if record.summary:
        print(screen.wrapped(record.summary))
    for notice in record.notices:
        print(screen.wrapped(notice, "Note: "))


def _print_overview(records: Sequence[Record], request: _Request) -> None:
    """A line for each paper."""
    width = max(len(record.name) for record in records)
    print()
    if any(record.printed for record in records):
        print("  ".join([" " * width, "printed", *_HEADINGS.values()]))
    for record in records:
        counts = [f"{record.verdicts[key]:>{len(heading)},}" for key, heading in _HEADINGS.items()]
        entries = [f"{record.printed:>7,}", *counts] if record.printed else [record.tally]
        print("  ".join([record.name.ljust(width), *entries]))
    print()
    if any(record.verdicts[CORRECTED] for record in records):
        print("Need a mistake: these agree only when a mistake of the paper's is repeated.")
    if len(records) > 1:
        if not request.full:
            print("The quick preset has fewer replicates than preset=full.")
        for record in records:
            if request.data is None and "download" in _entry(record.name):
                print(f"{record.name} needs a data file: add data=download, or data=FILE.")
