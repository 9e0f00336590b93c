"""The tables of a study's page, which are kept as files too."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from simstudy.measures import columns
from simstudy.measures.columns import ADJUSTED, NULL, QUANTILE, REJECT
from simstudy.report.formats.escape import for_filename
from simstudy.report.study import captions, choices
from simstudy.report.study.glossary import CPU_TIME, SHARE, is_of_a_test, kind_of
from simstudy.report.study.layout import in_percent, tabulate
from simstudy.report.study.options import ReportOptions
from simstudy.report.study.selection import Selection, select
from simstudy.report.study.summaries import Names, as_list, factors_of, flagged, measures_of, valued
from simstudy.report.study.tables import MeasureTable

_GROUPS = {QUANTILE: "quantiles", REJECT: "reject", ADJUSTED: "adjusted"}
_SIDES = ["under", "exact", "over"]
_UNFOLD_UP_TO = 30
_SIDE_BY_SIDE = 2


class Shown(NamedTuple):
    """A table on the page, with the files that hold it."""

    title: str
    table: MeasureTable
    paths: list[str]
    unfolded: bool = True


@dataclass
class Tables:
    """Builds a page's tables, and collects their `files` and the `measures` that they show.

    `asked` has the columns of the measures that the user named, and `laid_out` collects the files
    of the tables that follow the user's `rows` and `columns`.
    """

    options: ReportOptions
    asked: list[str] | None
    files: dict[str, str] = field(default_factory=dict)
    measures: set[str] = field(default_factory=set)
    laid_out: list[str] = field(default_factory=list)

    def shown(self, rows: pd.DataFrame) -> list[str]:
        """The measures of these rows that get tables by cell, and figures."""
        if self.asked is None:
            return choices.main_measures(rows)
        return valued(rows, self.asked)

    def _select(self, rows: pd.DataFrame, measures: list[str]) -> Selection:
        names, math = self.options.names, self.options.math
        return select(rows, measures, None, several=True, names=names, math=math)

    def _table(
        self,
        name: str,
        chosen: Selection,
        down: Names,
        across: Names,
        caption: str | None = None,
        label: str | None = None,
    ) -> Shown:
        options = self.options
        self.measures.update("shares" if kind_of(m)[0] == SHARE else m for m in chosen.measures)
        timed = chosen.measures == [CPU_TIME]
        table = tabulate(
            chosen,
            down,
            across,
            [] if timed else in_percent(chosen, options.percent),
            decimals=None if timed else options.decimals,
            mcse=options.mcse,
            caption=caption,
            where=options.where,
        )
        writers = {
            "tex": lambda: table.to_latex(label, width=options.width),
            "md": table.to_markdown,
            "csv": table.to_csv,
        }
        paths = {f"tables/{for_filename(name)}.{ending}": ending for ending in options.tables}
        self.files.update({path: writers[ending]() for path, ending in paths.items()})
        return Shown(captions.subject(chosen), table, list(paths))

    def overview(self, summary: pd.DataFrame) -> Iterator[Shown]:
        """Every parameter and estimator, averaged over the design. Size and power stay apart."""
        names = summary["parameter"]
        usable, with_truth = (
            names.isin(names[summary[measure].notna()].unique()) for measure in ("mean", "bias")
        )
        tested = names.isin(list(filter(is_of_a_test, names.unique())))
        parts = {"Estimates": with_truth & ~tested, "Scores": ~with_truth & ~tested}
        rated = summary[tested & usable]
        with_rates = [name for name, own in rated.groupby("parameter") if choices.rates(own)]
        if with_rates != ["reject"]:
            with_rates = [name for name in with_rates if name != "reject"]
        if columns.find(NULL, summary.columns):
            null = flagged(summary, NULL)
            parts |= {
                "Size": names.isin(with_rates) & null,
                "Power": names.isin(with_rates) & ~null,
            }
        else:
            parts["Tests"] = names.isin(with_rates)
        for heading, mask in parts.items():
            rows = summary[mask & usable]
            measures = self._averageable(rows) if len(rows) else []
            if heading == "Size":
                measures = [name for name in measures if kind_of(name)[0] != ADJUSTED]
            if measures:
                chosen = self._select(rows, measures)
                table = self._table(heading.lower(), chosen, ["parameter", "estimator"], [])
                yield table._replace(title=heading)

    def _averageable(self, rows: pd.DataFrame) -> list[str]:
        """The overview's measures, with robust ones if a few replicates dominate any row."""
        shares = columns.find("shares", rows.columns)
        measures = choices.usual_measures(rows) if self.asked is None else self.shown(rows)
        measures = [name for name in measures if name != shares]
        if not measures:
            return []
        chosen = self._select(rows, measures)
        measures = [name for name in measures if not chosen.mixes([], name)]
        if any(chosen.dominated(name).any() for name in measures):
            robust = valued(rows, ["trimmed_bias", "trimmed_mse"]) or valued(rows, ["median"])
            measures = as_list(measures + robust)
        return measures

    def by_cell(
        self, stem: str, rows: pd.DataFrame, measures: list[str], alone: bool
    ) -> list[Shown]:
        """The tables in the user's layout. `alone` says that no other parameter has such tables."""
        options = self.options
        groups = self._groups(rows, measures)
        found: list[Shown] = []
        whole = self._select(rows, measures)
        for name, own in groups.items():
            # With several parameters, a table has only those that have its measures.
            chosen = (
                self._select(rows, own) if whole.count(["parameter"]) > 1 else whole.showing(own)
            )
            label = options.label
            if label and not (alone and len(groups) == 1):
                label += ":" + for_filename(f"{stem}_{name}")
            down, across = options.rows, options.columns
            if down is None and across == ["estimator"] and len(chosen.measures) > _SIDE_BY_SIDE:
                # Many quantiles or shares fill the width by themselves.
                across = []
            if down is None:
                down = self._fitting(chosen, across)
            shown = self._table(f"{stem}_{name}", chosen, down, across, options.caption, label)
            self.laid_out += shown.paths[:1]
            short = len(shown.table.entries[0]) <= _UNFOLD_UP_TO
            found.append(shown._replace(unfolded=short and not found))
        return found

    def _groups(self, rows: pd.DataFrame, measures: list[str]) -> dict[str, list[str]]:
        """The measures that share a table, under the ending of its name."""
        if self.options.lays_out("measure") and "measure" not in factors_of(rows):
            return {"measures": measures}
        groups: dict[str, list[str]] = {}
        if self.asked is None and choices.is_count(rows) and valued(rows, ["shares"]):
            groups["shares"] = valued(rows, ["shares"])
            if len(valued(rows, _SIDES)) == len(_SIDES):
                groups["sides"] = valued(rows, _SIDES)
                # The moments of a count say little beside these, and are under "Every measure".
                measures = [name for name in measures if name not in ("bias", "empse", "rmse")]
        kinds = [kind_of(name)[0] for name in measures]
        for name, kind in zip(measures, kinds, strict=True):
            groups.setdefault(_GROUPS[kind] if kinds.count(kind) > 1 else name, []).append(name)
        return groups

    def _fitting(self, chosen: Selection, top: Names) -> list[str]:
        """The factors that `max_rows` has room for."""
        across = chosen.checked("columns", top, ["estimator", "parameter", "measure"])
        kept = [factor for factor in across if factor in chosen.factors]
        each = chosen.count([key for key in ("estimator", "parameter") if key not in across])
        fitting = chosen.fitting(self.options.max_rows * chosen.count(kept) // each, kept)
        return [factor for factor in chosen.essential(fitting, kept) if factor not in across]

    def extras(self, name: str, rows: pd.DataFrame) -> Iterator[Shown]:
        """One parameter's dominated rows beside their robust measures, and every measure."""
        everything = measures_of(rows)
        chosen = self._select(rows, everything)
        wild = rows[flagged(rows, "dominated")]
        if len(wild):
            pairs = ["bias", "trimmed_bias", "mse", "trimmed_mse"]
            measures = valued(wild, [*pairs, "mean", "median"])
            if chosen.dominated("modelse").any():
                measures += valued(wild, ["se2mean", "se2median"])
            down = [*chosen.essential(chosen.factors), "estimator"]
            first = wild.head(self.options.max_rows)
            table = self._table(f"{name}_dominated", self._select(first, measures), down, [])
            title = "Where a few replicates dominate, beside robust measures"
            if len(first) < len(wild):
                title += f"; the first of {len(wild):,}"
            yield table._replace(title=title, unfolded=len(first) <= _UNFOLD_UP_TO // 3)
        measures = [each for each in everything if not chosen.mixes([], each)]
        if measures:
            table = self._table(f"{name}_all", chosen.showing(measures), "measure", "estimator")
            yield table._replace(title="Every measure", unfolded=not chosen.factors)

    def cpu_time(self, fits: pd.DataFrame, timings: pd.DataFrame) -> Shown | None:
        """The time of one replicate, by estimator and cell."""
        factors = factors_of(fits)
        keys = ["cell", *(name for name in factors if name in timings), "estimator"]
        totals = timings.groupby(keys, dropna=False)[["replicates", "cpu_seconds"]].sum()
        totals = totals[totals["replicates"] > 0]
        spent = (1000 * totals["cpu_seconds"] / totals["replicates"]).rename(CPU_TIME)
        rows = fits[["cell", *factors, "estimator"]].astype({"estimator": str}).join(spent, on=keys)
        if rows[CPU_TIME].isna().all():
            return None
        rows = rows.assign(estimator=fits["estimator"], parameter="time")
        chosen = self._select(rows, [CPU_TIME])
        shown = self._table("cpu_time", chosen, self._fitting(chosen, "estimator"), "estimator")
        short = len(shown.table.entries[0]) <= _UNFOLD_UP_TO
        return shown._replace(unfolded=short)
