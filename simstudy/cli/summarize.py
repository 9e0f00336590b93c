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
from typing import Any

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.cli.arguments import take_path
from simstudy.cli.config import compose
from simstudy.engine.storage import atomic, manifest
from simstudy.engine.storage.manifest import MANIFEST, SUMMARY
from simstudy.errors import DataError, SettingError
from simstudy.io.numbers import BadCell, is_missing
from simstudy.io.table import (
    FILE_OPTIONS,
    REPLICATE_NAME,
    TEXT_OPTIONS,
    Table,
    open_table,
    split_names,
)
from simstudy.measures import summarize
from simstudy.report.formats.console import print_frame
from simstudy.report.formats.escape import plain

_NUMERIC = ("estimate", "se", "lower", "upper")
_TEXT = (*_NUMERIC, "truth", "method", "by", "replicate", "reference", "out", *TEXT_OPTIONS)
_SHOWN = ("mean", "bias", "empse", "rmse", "cover")


def main(arguments: list[str]) -> int:
    path, rest = take_path(arguments, "a file of replicates")
    config = compose("summarize", rest, text=_TEXT)
    stem = "stdin" if path == "-" else Path(path).stem
    out = Path(config["out"] or Path("results", "runs", f"{stem}-summary")).expanduser()
    if (out / MANIFEST).exists() and "summarized" not in manifest.read_manifest(out):
        raise checks.refuse("out", str(out), "a folder that does not hold a run of a study")
    table = open_table(path, **{key: config[key] for key in FILE_OPTIONS})
    frame, names = _replicates(table, config)
    for note in table.notes:
        print(f"simstudy: note: {plain(note)}", file=sys.stderr)
    summary = summarize(frame, **names, **{k: config[k] for k in ("reference", "level", "trim")})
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
    _print(summary, names["by"], out)
    return 0


def _labels(table: Table, column: str, numeric: bool) -> Any:
    """A column that names methods, scenarios or replicates: numbers if it holds only those."""
    texts = table.texts(column)
    if "" in texts:
        raise table.refuse(column, BadCell(texts.index(""), "leaves the row without a label"))
    if damaged := [at for at, text in enumerate(texts) if "\ufffd" in text]:
        raise table.refuse(column, BadCell(damaged[0], "is damaged, and would be a new label"))
    if not numeric or table.kind(column) != "number" or any(map(is_missing, set(texts))):
        return texts
    try:
        values = table.numbers(column)
    except DataError:
        if table.decimal is None and any("," in text for text in texts):
            raise
        return texts
    whole = (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
    return values.astype(np.int64) if whole else values


def _truth(table: Table, text: str | None) -> float | str | None:
    if text is None:
        return None
    try:
        return checks.number("truth", float(text))
    except ValueError:
        return table.find(text, "truth")


def _replicates(table: Table, config: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The columns in use, and the arguments of `summarize` that name them."""
    if config["estimate"] is None:
        raise SettingError(
            f"Name the column of estimates with estimate=: {checks.one_of('', table.columns)}."
        )
    names: dict[str, Any] = {
        key: table.find(config[key], key)
        for key in (*_NUMERIC, "method", "replicate")
        if config[key] is not None
    }
    factors = [config["by"]] if config["by"] in table.columns else split_names(config["by"])
    names["by"] = [table.find(name, "by") for name in factors]
    names["truth"] = _truth(table, config["truth"])
    labelled = [*names["by"], *(names[key] for key in ("method", "replicate") if key in names)]
    if len(set(labelled)) < len(labelled) or names["estimate"] in labelled:
        raise SettingError("estimate, method, by and replicate must name different columns.")
    table = table.with_empty_rows(bool(labelled) or isinstance(names["truth"], str))
    columns = {name: _labels(table, name, name != names.get("method")) for name in labelled}
    for key in (*_NUMERIC, "truth"):
        if isinstance(name := names.get(key), str):
            columns[name] = values = table.numbers(name)
            if not np.isfinite(values).any():
                raise DataError(f"{table.name}: column {name!r} has no values.")
            if (bad := np.flatnonzero(~np.isfinite(values))).size:
                table.notes.append(
                    f"Column {name!r} is missing or infinite in {bad.size} row(s), the first at "
                    f"{table.unit} {table.lines[bad[0]]}."
                )
    frame = pd.DataFrame(columns)
    if "replicate" not in names:
        names["replicate"] = _find_replicate(table, frame, labelled, "method" in names)
    return frame, names


def _find_replicate(table: Table, frame: pd.DataFrame, keys: list[str], paired: bool) -> str | None:
    """Add the column that numbers the replicates, if one is so named, and say how rows pair."""
    for name in table.columns:
        if name in frame or not REPLICATE_NAME.fullmatch(name):
            continue
        ids = pd.Series(table.texts(name))
        if frame[keys].join(ids.rename(name)).duplicated().any():
            table.notes.append(
                f"Column {name!r} repeats within a method, and all such rows are pooled. If they "
                "are different scenarios or methods, name their columns with by= or method=."
            )
        elif paired and (ids != "").all():
            frame[name] = ids
            table.notes.append(f"Methods are paired by column {name!r}; replicate= changes that.")
            return name
    if paired:
        table.notes.append("Methods are paired by the order of their rows; see replicate=.")
    return None


def _print(summary: pd.DataFrame, factors: list[str], out: Path) -> None:
    measures = [f"{name}{ending}" for name in _SHOWN for ending in ("", "_mcse")]
    shown = summary[[*factors, "estimator", "truth", "n_ok", "n_failed", *measures]]
    title = f"{summary['parameter'].iloc[0]} (Monte Carlo standard errors in brackets)"
    print_frame(shown.dropna(axis="columns", how="all"), title)
    failures = Counter[tuple[str, str]]()
    for estimator, reasons in summary.loc[
        summary["n_failed"] > 0, ["estimator", "failures"]
    ].values:
        failures.update({(estimator, why): count for why, count in json.loads(reasons).items()})
    for (estimator, why), count in failures.items():
        print(plain(f"{estimator} failed in {count:,} replicate(s): {why}"))
    print(f"Summary: {out / SUMMARY}")
    print(f"For figures and tables: simstudy report {shlex.quote(str(out))}")
