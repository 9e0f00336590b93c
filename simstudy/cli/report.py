"""usage: simstudy report DIR [key=value ...]

Reports on a finished run, a sweep or the output of `simstudy summarize`.
Writes report.html, one self-contained page with the design, the measures and
their Monte Carlo standard errors, plots, failures and provenance. Its figures
and tables are also saved in figures/ and tables/.

  simstudy report DIR
  simstudy report DIR parameters=phi1 measures=[mse,cover] figures=pdf
  simstudy report DIR measures=quantiles rows=n columns=measure mcse=false
  simstudy report DIR measures=reject0.05 rows=phi columns=n percent=true
"""

import os
import re
import sys
from functools import partial
from pathlib import Path

import pandas as pd

from simstudy import checks
from simstudy.cli.arguments import key_of, take_path, take_text
from simstudy.cli.plain_config import compose
from simstudy.engine.execution.workers import worker_count
from simstudy.engine.storage.load import load, load_replicates
from simstudy.engine.storage.manifest import MANIFEST, read_manifest
from simstudy.engine.storage.parts import TIMINGS
from simstudy.engine.storage.sweeps import StoredRun, find_runs
from simstudy.engine.study.values import as_column
from simstudy.report.study.page import write_report

_QUOTED = "'[^']*'|\"[^\"]*\""
#: NAME:TEXT and its comma. A comma between quotes or between dollar signs is part of the text.
_ENTRY = re.compile(rf"\s*({_QUOTED}|[^:,]+):\s*({_QUOTED}|(?:\$[^$]*\$|[^,])+)\s*(?:,|$)")


def main(arguments: list[str]) -> int:
    path, rest = take_path(arguments, "a folder of results")
    typed, rest = take_text(rest, [k for k in map(key_of, rest) if k.partition(".")[0] == "names"])
    config = compose("report", rest, text=("out", "title", "cells", "caption", "label"))
    config["names"] = _names(typed)
    config["n_jobs"] = worker_count(config["n_jobs"])
    folder = Path(path).expanduser()
    out = Path(config.pop("out") or folder).expanduser()
    # Hydra would read an id such as 0123 or 12e3 as a number.
    if config["cells"] is not None:
        config["cells"] = [cell.strip(" '\"") for cell in config["cells"].strip("[]").split(",")]
    summary = load(folder)
    runs = find_runs(folder)
    described = [run.folder for run in runs if (run.folder / MANIFEST).exists()]
    page = write_report(
        summary,
        out,
        manifests=[read_manifest(run) for run in described],
        replicates=partial(load_replicates, folder),
        timings=_timings(runs),
        progress=partial(print, file=sys.stderr, flush=True),
        **config,
    )
    parts = [f"{out / name}{os.sep}" for name in ("tables", "figures") if (out / name).is_dir()]
    if parts:
        print(f"For a document of your own: {' and '.join(parts)}")
    print(f"Report: {page}")
    return 0


def _names(typed: dict[str, str]) -> dict[str, str]:
    """`names={a:A,b:B}` and `names.c=C`. Hydra's grammar has no room for accents or formulas."""
    whole = typed.get("names", "{}").strip()
    entries = list(_ENTRY.finditer(whole[1:-1]))
    read = "".join(entry[0] for entry in entries)
    if whole != f"{{{read}}}":
        accepted = "{NAME:TEXT,...}, with quotes around text that has a comma, or names.NAME=TEXT"
        raise checks.refuse("names", whole, accepted)
    names = {_unquoted(entry[1]): _unquoted(entry[2]) for entry in entries}
    return names | {key.removeprefix("names."): typed[key] for key in typed if key != "names"}


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def _timings(runs: list[StoredRun]) -> pd.DataFrame | None:
    """The CPU times of the runs that recorded them, with a sweep's keys as columns."""
    swept = {key: list(as_column([run.swept[key] for run in runs])) for key in runs[0].swept}
    frames = []
    for place, run in enumerate(runs):
        if (run.folder / TIMINGS).exists():
            own = {key: values[place] for key, values in swept.items()}
            frames.append(pd.read_parquet(run.folder / TIMINGS).assign(**own))
    return pd.concat(frames, ignore_index=True) if frames else None
