"""usage: simstudy reproduce paper=NAME [preset=quick|full] [data=FILE] [out=DIR]

Computes a paper's tables and figures, and a scorecard that sets each printed number beside ours.
Writes them to DIR/NAME with report.html, and an index of the papers to DIR/index.html. Its studies
are kept in DIR/NAME/runs, so an interrupted command goes on where it stopped.

  simstudy reproduce paper=all
  simstudy reproduce paper=lyman preset=full
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from simstudy import checks
from simstudy.cli import config as configs
from simstudy.cli import kernels, studies
from simstudy.engine.execution.runner import Resources, execute
from simstudy.engine.storage.load import load
from simstudy.engine.storage.manifest import source_digest
from simstudy.engine.study.components import TARGET, locate
from simstudy.engine.study.values import digest
from simstudy.errors import DataError
from simstudy.report.formats.console import print_frame
from simstudy.report.paper.findings import Findings, Job
from simstudy.report.paper.scorecard import VERDICTS

_DEFAULT_FOLDER = Path("results", "runs", "reproduce")


def main(arguments: list[str]) -> int:
    config = configs.compose("reproduce", arguments, text=("paper", "data", "out"))
    known = list(configs.options("paper"))
    chosen = checks.choice("paper", config["paper"], [*known, "all"])
    full = checks.choice("preset", config["preset"], ("quick", "full")) == "full"
    seed = checks.whole("seed", config["seed"])
    n_jobs = Resources(config["n_jobs"]).n_jobs
    out = Path(config["out"] or _DEFAULT_FOLDER).expanduser()
    data = config["data"] and Path(config["data"]).expanduser()
    if data is not None and not data.is_file():
        raise DataError(f"data={str(data)!r} is not a file.")

    from simstudy.report.paper.page import write_index, write_paper

    papers = known if chosen == "all" else [chosen]
    late = dict.fromkeys(name for paper in papers for name in _entry(paper).get("precompile", ()))
    with kernels.in_background(list(late) if n_jobs > 1 else []):
        for paper in papers:
            (out / paper).mkdir(parents=True, exist_ok=True)
            print(f"Reproducing {paper} ({config['preset']} preset)", file=sys.stderr, flush=True)
            found = findings(
                paper, out, full=full, data=data, n_jobs=n_jobs, seed=seed, progress=True
            )
            write_paper(found, out / paper)
            _print_findings(found)
    index = write_index(out)
    for paper in papers:
        print(f"Tables, figures and scorecard of {paper}: {out / paper / 'report.html'}")
    print(f"Overview: {index}")
    return 0


def findings(
    paper: str,
    out: Path,
    *,
    full: bool = False,
    data: Path | None = None,
    n_jobs: Any = 1,
    seed: int = 1,
    progress: bool = False,
) -> Findings:
    """Compute a paper's findings. Only its studies are stored, under `out/paper/runs`."""

    def run_study(
        name: str, *overrides: str, measures: Sequence[str] | None = None
    ) -> pd.DataFrame:
        line = [f"study={name}", f"seed={seed}", "keep=summary", *overrides]
        config = studies.compose_study(line, warn=False)
        # Stored work is reused only by the same study and the same code.
        folder = out / paper / "runs" / f"{name}-{digest([config, source_digest()])[:8]}"
        study = studies.build_study(config)
        execute(study, folder, Resources(n_jobs, progress=progress))
        return load(folder, measures)

    return locate(_entry(paper)[TARGET], f"paper.{TARGET}")(Job(full, data, seed, run_study))


def _entry(paper: str) -> dict[str, Any]:
    return yaml.safe_load(configs.options("paper")[paper].read_text(encoding="utf-8"))


def _print_findings(found: Findings) -> None:
    print(f"\n=== {found.title} ===\n")
    for table in found.tables:
        if table.main:
            print_frame(table.frame, table.caption)
    for notice in found.notices:
        print(f"Note: {notice}")
    if len(found.scorecard):
        counts = found.scorecard["verdict"].value_counts()
        listed = ", ".join(f"{verdict} {counts.get(verdict, 0):,}" for verdict in VERDICTS)
        print(f"Scorecard of {len(found.scorecard):,} printed numbers: {listed}.")
    print(flush=True)
