"""usage: simstudy report DIR [key=value ...]

Reports on a finished run, a sweep or the output of `simstudy summarize`. Writes report.html, one
self-contained page with the design, the measures and their Monte Carlo standard errors, plots,
failures and provenance. Its figures and tables are also saved in figures/ and tables/.

  simstudy report results/runs/lyman_ar
  simstudy report results/runs/lyman_ar parameters=phi1 measures=[mse,cover] figures=pdf
"""

import sys
from functools import partial
from pathlib import Path

from simstudy.cli.arguments import take_path
from simstudy.cli.config import compose
from simstudy.engine.storage.load import load, load_replicates
from simstudy.engine.storage.manifest import MANIFEST, read_manifest
from simstudy.engine.storage.sweeps import find_runs
from simstudy.report.study.page import write_report


def main(arguments: list[str]) -> int:
    path, rest = take_path(arguments, "a folder of results")
    config = compose("report", rest, text=("out", "title", "cells"))
    folder = Path(path).expanduser()
    out = Path(config.pop("out") or folder).expanduser()
    # Hydra would read an id such as 0123 or 12e3 as a number.
    if config["cells"] is not None:
        config["cells"] = [cell.strip(" '\"") for cell in config["cells"].strip("[]").split(",")]
    summary = load(folder)
    described = [run.folder for run in find_runs(folder) if (run.folder / MANIFEST).exists()]
    page = write_report(
        summary,
        out,
        manifests=[read_manifest(run) for run in described],
        replicates=partial(load_replicates, folder),
        progress=partial(print, file=sys.stderr, flush=True),
        **config,
    )
    print(f"Report: {page}")
    return 0
