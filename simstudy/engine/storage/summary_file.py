"""`summary.parquet`: the summary parts in the design's order, with the factors beside them."""

import json
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simstudy.engine.storage import arrays, atomic, parquet
from simstudy.engine.storage.index import Index
from simstudy.engine.storage.manifest import SUMMARY, edit_manifest
from simstudy.engine.storage.summary import part_schema
from simstudy.engine.study.run_spec import RunSpec
from simstudy.engine.study.values import as_column
from simstudy.measures import columns
from simstudy.measures.adjusted import adjusted_power
from simstudy.measures.cell import DOMINATED, is_p_value, usable
from simstudy.measures.replicates import TEXT_SEPARATOR
from simstudy.notices import notify
from simstudy.protocols import FloatArray

_MOST_REASONS = 20
_MOST_NOTICES = 10
_FORMAT_1 = (
    "Summarised by an earlier release, without counts, flags or the correction of power for own "
    "limits. redo= computes it again."
)


def write_summary(spec: RunSpec, index: Index, sizes: dict[str, int], imprecise: int) -> None:
    """Write the whole summary in the design's order, and mark the run complete.

    `imprecise` is the number of cells that missed the precision target.
    """
    factors = factor_columns(spec)
    across = _AcrossCells(spec, index, sizes)
    fields = list(part_schema(spec.scoring))
    cell, own = fields[0], fields[1:] + across.fields
    renamed = columns.give_way([field.name for field in own], factors)
    schema = pa.schema(
        [
            cell,
            *((name, values.type) for name, values in factors.items()),
            *(field.with_name(name) for field, name in zip(own, renamed, strict=True)),
        ]
    )
    tally = _Tally()
    pairs = ((each.id, sizes[each.id]) for each in spec.cells)
    with (
        atomic.writing(index.folder / SUMMARY) as file,
        pq.ParquetWriter(file, schema, **parquet.write_options(schema)) as writer,
    ):
        first = 0
        for counts, stored in index.summaries(pairs, spec.estimators):
            rows = _mark_format_1(stored)
            cells = slice(first, first + len(counts))
            first = cells.stop
            settings = [arrays.repeated(values[cells], counts) for values in factors.values()]
            whole = [rows["cell"], *settings, *rows.columns[1:], *across.columns(rows)]
            # In one piece, or the file's pages would depend on how the work was split.
            writer.write_table(pa.table(whole, schema=schema).combine_chunks())
            tally.add(rows)
    with edit_manifest(index.folder) as manifest:
        manifest["complete"] = True
        manifest["replicates"] = sum(sizes.values())
        failed = tally.reasons["failures"].total() == manifest["replicates"] * len(spec.estimators)
        manifest["all_failed"] = failed
        manifest["only_failures"] = failed and manifest.get("only_failures") is not False
        manifest["cells_above_target"] = imprecise
        for kind, counter in tally.reasons.items():
            manifest[kind] = _by_estimator(counter)
    index.finish()
    tally.give_notices(spec.config.get("parameters", ()))
    if not failed:
        _note_no_test(spec, tally.parameters)


def _note_no_test(spec: RunSpec, parameters: set[str]) -> None:
    """Point out a p-value under a name by which no test is known."""
    misnamed = any(
        name.lower().replace(".", "").endswith(("pvalue", "pval")) for name in parameters
    )
    if misnamed and not any(map(is_p_value, parameters)):
        notify(
            "No estimator gave a `p_value` (or `NAME_p_value`), so the summary has no rejection "
            "rates at the levels in alpha."
        )


def factor_columns(spec: RunSpec) -> dict[str, pa.Array]:
    """Each factor's value in each cell, under the name of its column."""
    names = dict.fromkeys(name for cell in spec.cells for name in cell.factors)
    levels = {name: as_column([cell.factors.get(name) for cell in spec.cells]) for name in names}
    return {columns.factor_column(name): arrays.column(values) for name, values in levels.items()}


def _mark_format_1(rows: pa.Table) -> pa.Table:
    if not rows["notice"].null_count:
        return rows
    position = rows.column_names.index("notice")
    return rows.set_column(position, "notice", rows["notice"].fill_null(_FORMAT_1))


class _AcrossCells:
    """The columns that need a cell's null cell too: `null`, and size-adjusted power."""

    def __init__(self, spec: RunSpec, index: Index, sizes: Mapping[str, int]) -> None:
        self._index, self._sizes = index, sizes
        self._partners, self._levels = spec.null_partners(), spec.scoring.alpha
        # A null cell serves many others.
        self._p_values = lru_cache(maxsize=256)(self._read)
        names = [columns.at_probability(columns.ADJUSTED, alpha) for alpha in self._levels]
        numbers = [pa.field(name, pa.float64()) for name in columns.with_mcse(names)]
        self.fields = [*numbers, pa.field(columns.NULL, pa.bool_())] if self._partners else []

    def columns(self, rows: pa.Table) -> list[pa.Array]:
        if not self._partners:
            return []
        labels = [rows[name].to_pylist() for name in ("cell", "estimator", "parameter")]
        adjusted = np.full((len(rows), 2 * len(self._levels)), np.nan)
        for row, (cell, estimator, parameter) in enumerate(zip(*labels, strict=True)):
            if is_p_value(parameter):
                own = self._p_values(cell, estimator, parameter)
                null = self._p_values(self._partners[cell], estimator, parameter)
                found = np.array([adjusted_power(own, null, alpha) for alpha in self._levels])
                if self._partners[cell] == cell:
                    found[:, 1:] *= 0  # its size is alpha by construction
                adjusted[row] = found.ravel()
        is_null = arrays.numbers([self._partners[cell] == cell for cell in labels[0]], bool)
        return [*(arrays.numbers(values, float) for values in adjusted.T), is_null]

    def _read(self, cell: str, estimator: str, parameter: str) -> FloatArray:
        replicates = self._index.replicates(cell, estimator, self._sizes[cell])
        if parameter not in replicates.columns:
            return np.empty(0)
        (values,) = usable(replicates, [parameter])
        return np.sort(values[~np.isnan(values)])


class _Tally:
    """What the rows say of failures, warnings and notices, over the whole study."""

    def __init__(self) -> None:
        self.reasons: dict[str, Counter[tuple[str, str]]] = {
            "failures": Counter(),
            "warnings": Counter(),
        }
        self._notices: dict[str, dict[str, None]] = {}
        self.parameters: set[str] = set()

    def add(self, rows: pa.Table) -> None:
        self.parameters.update(rows["parameter"].unique().to_pylist())
        troubled = np.flatnonzero(sum(arrays.as_numpy(rows[n]) for n in ("n_failed", "n_warned")))
        texts = rows.select(["cell", "estimator", *self.reasons])
        entries = texts.take(arrays.numbers(troubled)).to_pylist()
        for entry in {(e["cell"], e["estimator"]): e for e in entries}.values():
            for kind, counter in self.reasons.items():
                for reason, count in json.loads(entry[kind]).items():
                    if reason not in DOMINATED.values():
                        counter[entry["estimator"], reason] += count
        if rows["notice"].unique().to_pylist() != [""]:
            noticed = zip(rows["estimator"].to_pylist(), rows["notice"].to_pylist(), strict=True)
            for estimator, texts in dict.fromkeys(noticed):
                for text in filter(None, texts.split(TEXT_SEPARATOR)):
                    self._notices.setdefault(text, {})[estimator] = None

    def give_notices(self, wanted: list[str]) -> None:
        for text, estimators in list(self._notices.items())[:_MOST_NOTICES]:
            notify(f"{', '.join(estimators)}: {text}")
        if len(self._notices) > _MOST_NOTICES:
            notify("The summary's `notice` column has more notices.")
        if wanted and self.parameters.isdisjoint(wanted):
            notify(f"No estimator gave any of the study's parameters, {', '.join(wanted)}.")


def _by_estimator(counter: Counter[tuple[str, str]]) -> dict[str, Any]:
    grouped: dict[str, Counter[str]] = {}
    for (estimator, reason), count in counter.most_common():
        own = grouped.setdefault(estimator, Counter())
        own[reason if len(own) < _MOST_REASONS else "other reasons"] += count
    return grouped
