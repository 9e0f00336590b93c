"""usage: simstudy summarize FILE estimate=COLUMN [se=COLUMN] [truth=NUMBER|COLUMN] [key=value ...]

Computes bias, MSE, coverage and the other measures, with their Monte Carlo standard errors, for
replicates made elsewhere. FILE is a CSV, TSV, Parquet or Excel file (- is standard input) with a
row for each replicate and method. Writes <out>/summary.parquet, which `simstudy report` reads.

  simstudy summarize results.csv estimate=b se=se truth=0.5 method=method by=[n,phi] out=mine
"""

import json
import shlex
import sys
from collections import Counter
from pathlib import Path

import pandas as pd

from simstudy import checks
from simstudy.cli.arguments import take_path
from simstudy.cli.plain_config import compose
from simstudy.cli.summary_view import summary_lines
from simstudy.engine.storage import atomic, manifest
from simstudy.engine.storage.manifest import MANIFEST, SUMMARY
from simstudy.io.reading import FILE_OPTIONS, TEXT_OPTIONS, open_table
from simstudy.io.replicates import read_replicates
from simstudy.measures import summarize
from simstudy.report.formats.escape import plain

_COLUMNS = ("estimate", "se", "lower", "upper", "truth", "method", "by", "replicate")
_TEXT = (*_COLUMNS, "reference", "out", *TEXT_OPTIONS)
_SETTINGS = ("reference", "level", "trim", "quantiles", "alpha")


def main(arguments: list[str]) -> int:
    path, rest = take_path(arguments, "a file of replicates")
    config = compose("summarize", rest, text=_TEXT)
    stem = "stdin" if path == "-" else Path(path).stem
    out = Path(config["out"] or Path("results", "runs", f"{stem}-summary")).expanduser()
    if (out / MANIFEST).exists() and "summarized" not in manifest.read_manifest(out):
        raise checks.refuse("out", str(out), "a folder that does not hold a run of a study")
    table = open_table(path, **{key: config[key] for key in FILE_OPTIONS})
    frame, names = read_replicates(table, {key: config[key] for key in _COLUMNS})
    for note in table.notes:
        print(f"simstudy: note: {plain(note)}", file=sys.stderr)
    summary = summarize(frame, **names, **{k: config[k] for k in _SETTINGS})
    out.mkdir(parents=True, exist_ok=True)
    atomic.write(out / SUMMARY, summary.to_parquet(index=False))
    record = {
        "format_version": manifest.FORMAT_VERSION,
        "summarized": Path(table.name).name,
        "created": manifest.now(),
        "versions": manifest.versions(),
        "config": {**config, **names, "out": None},
    }
    manifest.write_manifest(out, record)
    _print(summary, Path(table.name).name, out)
    return 0


def _print(summary: pd.DataFrame, title: str, out: Path) -> None:
    print(*summary_lines(out / SUMMARY, title, []), sep="\n")
    failures = Counter[tuple[str, str]]()
    failed = summary[summary["n_failed"] > 0]
    for estimator, reasons in zip(failed["estimator"], failed["failures"], strict=True):
        failures.update({(estimator, why): count for why, count in json.loads(reasons).items()})
    for (estimator, why), count in failures.items():
        print(plain(f"{estimator} failed in {count:,} replicate(s): {why}"))
    print(f"Summary: {out / SUMMARY}")
    print(f"For figures and tables: simstudy report {shlex.quote(str(out))}")
