"""The start of a summary as tables that fit the screen.

Estimates, scores and tests have different measures, so each kind of row has a table of its own.
A row is never split between tables: what has no room in a column goes on a line below it.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from rich.cells import cell_len

from simstudy.cli import screen
from simstudy.engine.storage import arrays
from simstudy.measures import columns
from simstudy.report.formats.numbers import (
    as_text,
    bracketed,
    common_decimals,
    counted,
    round_to_column,
    significant,
    with_mcse,
)
from simstudy.report.study.priorities import foremost

_MOST_ROWS = 30
_GAP = "  "
_LONGEST_LEVEL = 40
_ROBUST = ("trimmed_mse", "trimmed_bias", "median")
_NAMES = ("estimator", "parameter")
_DOMINATED = "*"
_FLATTERS = " The nearest truth flatters a weakly identified fit."


class _Line(NamedTuple):
    """A row as text by column. The `spare` columns are shown only if there is room."""

    kind: str
    names: dict[str, str]
    measures: dict[str, str]
    spare: dict[str, str]
    factors: dict[str, str]
    robust: dict[str, str]


def summary_lines(path: Path, title: str, parameters: Sequence[str]) -> Iterator[str]:
    """The screen's view of the summary at `path`, with only these `parameters` if any are named."""
    with path.open("rb") as file:
        source = pq.ParquetFile(file)
        names = source.schema_arrow.names
        flags = [columns.find(name, names) for name in ("matched", "dominated")]
        whole = source.read([*_NAMES, *filter(None, flags)])
        present = set(whole["parameter"].unique().to_pylist())
        wanted = [name for name in parameters if name in present]
        rows = _first_rows(source, wanted)
    decimals = _decimals(rows, names)
    shown = [_line(row, names, decimals) for row in rows]
    counts = {row["n_ok"] for row in rows}
    facts = [f"{len(rows)} of {whole.num_rows:,} rows"] if len(rows) < whole.num_rows else []
    if len(counts) == 1:
        facts.append(f"each from {counted(min(counts), 'replicate')}")
    heading = ", ".join([as_text(title), *facts])
    yield screen.wrapped(f"{heading} (Monte Carlo standard errors in brackets)")
    kinds = dict.fromkeys(line.kind for line in shown)
    for kind in kinds:
        yield ""
        if kind == "scores" and "estimates" in kinds:
            yield "With no true value to compare with:"
        yield from _table([line for line in shown if line.kind == kind], len(counts) > 1)
    yield ""
    if any("[" in text for line in shown for text in line.measures.values()):
        yield screen.wrapped("[N] is a measure's own count of replicates, where it is below n_ok.")
    starred = any(line.robust for line in shown)
    yield from map(screen.wrapped, _remarks(whole, flags[0], flags[1], starred))
    if absent := [name for name in parameters if name not in present]:
        yield screen.wrapped(f"No estimator gave {', '.join(absent)}, which `parameters` names.")


def _first_rows(source: pq.ParquetFile, parameters: Sequence[str]) -> list[dict[str, Any]]:
    """As many whole cells as there is room for, each with its parameters in the order asked."""
    cells: dict[str, list[dict[str, Any]]] = {}
    rows: list[dict[str, Any]] = []
    for batch in source.iter_batches(1000):
        if parameters:
            batch = _rows_with(batch, "parameter", parameters)
        for row in batch.to_pylist():
            cells.setdefault(row["cell"], []).append(row)
        if sum(map(len, list(cells.values())[:-1])) > _MOST_ROWS:
            break
    for cell in cells.values():
        if rows and len(rows) + len(cell) > _MOST_ROWS:
            break
        # A long cell is cut by parameter, so that every estimator is seen.
        order = parameters or _ranked(cell)
        rows += sorted(cell, key=lambda row: order.index(row["parameter"]))[:_MOST_ROWS]
    return rows


def _ranked(cell: Sequence[Mapping[str, Any]]) -> list[str]:
    """A cell's parameters; if there is no room for all, those that a report would show go first."""
    names = list(dict.fromkeys(row["parameter"] for row in cell))
    if len(cell) <= _MOST_ROWS:
        return names
    headers = list(cell[0])
    kinds = [(row["parameter"], _kind(row, headers)) for row in cell]
    at_probabilities = filter(None, map(columns.probability_of, columns.own_columns(headers)))
    first = foremost(
        names,
        with_rates={name for name, kind in kinds if kind == "tests"},
        with_truth={name for name, kind in kinds if kind == "estimates"},
        estimators=Counter(row["parameter"] for row in cell),
        has_quantiles=any(kind == columns.QUANTILE for kind, _ in at_probabilities),
    )
    return list(dict.fromkeys([*first, *names]))


def _has(row: Mapping[str, Any], column: str | None) -> bool:
    return column is not None and row.get(column) is not None and not math.isnan(row[column])


def _kind(row: Mapping[str, Any], names: Sequence[str]) -> str:
    """Which of the tables a row belongs to."""
    for name in columns.measures_in(names):
        found = columns.probability_of(name)
        if found and found[0] == columns.REJECT and _has(row, name):
            return "tests"
    return "estimates" if _has(row, columns.find("bias", names)) else "scores"


def _decimals(
    rows: Sequence[Mapping[str, Any]], names: Sequence[str]
) -> dict[tuple[str, str], int]:
    """By table and column, one number of decimals, as in a report's tables."""
    pairs: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for row in rows:
        kind = _kind(row, names)
        for column in columns.measures_in(names):
            if _has(row, column) and _has(row, column + columns.MCSE):
                pair = row[column], row[column + columns.MCSE]
                pairs.setdefault((kind, column), []).append(pair)
    return {key: common_decimals(found) for key, found in pairs.items()}


def _line(
    row: Mapping[str, Any], names: Sequence[str], decimals: Mapping[tuple[str, str], int]
) -> _Line:
    kind = _kind(row, names)

    def entries(measures: Sequence[str], in_column: bool = True) -> dict[str, str]:
        found = {measure: columns.find(measure, names) for measure in measures}
        return {
            measure: _entry(row, column, names, decimals.get((kind, column)) if in_column else None)
            for measure, column in found.items()
            if column and _has(row, column)
        }

    usual = {columns.find(measure, names) for measure in columns.MEASURES}
    asked = entries([name for name in columns.measures_in(names) if name not in usual])
    if kind == "tests":
        measures, spare = asked, {}
    elif kind == "estimates":
        spare = entries(["mean", "truth"])
        measures = entries(["bias", "rmse", "cover", "exact"]) | asked
    else:
        measures, spare = entries(["mean"]) | asked, entries(["empse"])
    flag = columns.find("dominated", names)
    is_dominated = kind != "tests" and flag is not None and row[flag]
    labels = {name: as_text(row[name]) for name in _NAMES}
    if is_dominated:
        labels["parameter"] += _DOMINATED
    factors = {
        as_text(name): _shortened(as_text(row[name]))
        for name in names[1 : names.index("estimator")]
        if row[name] is not None
    }
    robust = entries(_ROBUST, in_column=False) if is_dominated else {}
    return _Line(kind, labels, measures, {"n_ok": f"{row['n_ok']:,}"} | spare, factors, robust)


def _entry(row: Mapping[str, Any], column: str, names: Sequence[str], decimals: int | None) -> str:
    error = row.get(column + columns.MCSE)
    if error is None:
        text = significant(row[column])
    elif decimals is None or math.isnan(error):
        text = with_mcse(row[column], error)
    else:
        text = bracketed(*round_to_column(row[column], error, decimals))
    count = row[columns.count_of(column, names)]
    return f"{text} [{count}]" if count < row["n_ok"] else text


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LEVEL else f"{text[: _LONGEST_LEVEL - 3]}..."


def _table(lines: Sequence[_Line], counts_differ: bool) -> Iterator[str]:
    names = _columns([line.names for line in lines])
    measures = _columns([line.measures for line in lines])
    spare = _columns([line.spare for line in lines])
    counts = {"n_ok": spare.pop("n_ok")}
    if not counts_differ:
        counts = {}
    factors = _columns([line.factors for line in lines])
    # Factors are columns if all else has room too, and otherwise a heading above each cell.
    beside = factors if _fits(names, measures, counts, factors) else {}
    shown: dict[str, list[str]] = {}
    for name, column in [*measures.items(), *spare.items()]:
        if _fits(names, shown, {name: column}, counts, beside):
            shown[name] = column
    left = [_padded(name, column, right=False) for name, column in names.items()]
    parts = (shown, counts, beside)
    right = [_padded(name, column, right=True) for part in parts for name, column in part.items()]
    header, *body = (_GAP.join(row).rstrip() for row in zip(*left, *right, strict=True))
    yield header
    yield "-" * cell_len(header)
    cell: dict[str, str] = {}
    for line, text in zip(lines, body, strict=True):
        if not beside and line.factors != cell:
            cell = line.factors
            yield _listed([f"{name}={level}" for name, level in cell.items()], "[ ", " ]")
        yield text
        below = [f"{name} {entry}" for name, entry in line.measures.items() if name not in shown]
        if below:
            yield _listed(below, "    ")
        if line.robust:
            yield _listed([f"{k} {entry}" for k, entry in line.robust.items()], f"  {_DOMINATED} ")


def _columns(rows: Sequence[Mapping[str, str]]) -> dict[str, list[str]]:
    headers = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name, "") for row in rows] for name in headers}


def _width(header: str, entries: Sequence[str]) -> int:
    return max(map(cell_len, [header, *entries]))


def _fits(*parts: Mapping[str, Sequence[str]]) -> bool:
    widths = [_width(name, column) for part in parts for name, column in part.items()]
    return sum(widths) + len(_GAP) * (len(widths) - 1) <= screen.width()


def _padded(header: str, entries: Sequence[str], right: bool) -> list[str]:
    width = _width(header, entries)
    gaps = [(text, " " * (width - cell_len(text))) for text in [header, *entries]]
    return [gap + text if right else text + gap for text, gap in gaps]


def _listed(items: Sequence[str], opening: str, closing: str = "") -> str:
    """Items with commas between, in lines that break only there."""
    # The wrapping does not break at a no-break space.
    unbroken = [
        item.replace(" ", "\u00a0") for item in (*items[:-1], "".join(items[-1:]) + closing)
    ]
    return screen.wrapped(", ".join(unbroken), opening).replace("\u00a0", " ")


def _remarks(
    whole: pa.Table, matched: str | None, dominated: str | None, starred: bool
) -> Iterator[str]:
    """What holds of the whole summary, and not only of the rows that are shown."""
    count = pc.sum(whole[dominated]).as_py() if dominated else 0
    if count:
        rows = f"{count:,} of the summary's {whole.num_rows:,} rows"
        if whole.num_rows == 1:
            rows = "this row"
        opening = f"{_DOMINATED} A few" if starred else "Beyond the estimates shown, a few"
        yield (
            f"{opening} replicates dominate {rows} (column `{dominated}`). There the means and "
            "their errors are unsteady: read the trimmed measures and the median."
        )
    if matched is None:
        return
    # Arrow's `group_by` would import pandas, which takes longer than a short study.
    for way in filter(None, whole[matched].unique().to_pylist()):
        estimators = _rows_with(whole, matched, [way])["estimator"].unique().to_pylist()
        caveat = _FLATTERS if "truth" in way else ""
        yield f"Matched to the truth by `{way}`: {', '.join(map(as_text, estimators))}.{caveat}"


def _rows_with(rows: pa.Table, column: str, values: Sequence[str]) -> pa.Table:
    return rows.filter(pc.is_in(rows[column], arrays.texts(values)))
