"""The tables and figures of a study's page, which are kept as files too."""

import base64
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from simstudy.report.formats import html as markup
from simstudy.report.formats.escape import for_filename
from simstudy.report.formats.files import palette_png
from simstudy.report.formats.html import Html, join, tag
from simstudy.report.formats.numbers import counted
from simstudy.report.plots.heat import heat_map
from simstudy.report.plots.measures import (
    box_plot,
    lollipop_plot,
    nested_loop_plot,
    sample_size_plot,
)
from simstudy.report.plots.replicates import estimates_plot, zip_plot
from simstudy.report.study.glossary import describe
from simstudy.report.study.options import ReportOptions
from simstudy.report.study.selection import NothingToShow, as_list, measures_of, select
from simstudy.report.study.tables import MeasureTable, pivot

_DPI = 150
_FEWEST_CELLS_FOR_BOXES = 6
_CAPTIONS = {
    "lollipop": "Lollipop plot. Bars are 95% Monte Carlo intervals, and a dashed line marks the "
    "ideal value.",
    "nested_loop": "Nested loop plot. Each step is one setting; the grey ladders show each "
    "factor's level, rising in the order listed.",
    "sample_size": "Against the sample size, with 95% Monte Carlo intervals.",
    "box": "Box plots over the design's cells: each value is one cell's measure, so their spread "
    "includes Monte Carlo error.",
    "heat_map": "Heat map. A grey tile has no value.",
    "zip": "Zip plot of single intervals. With correct coverage the colour changes at the dashed "
    "line; a tilt shows bias. The MCSE of coverage is in parentheses.",
    "estimates": "Box plots over single replicates.",
}


def main_measures(rows: pd.DataFrame) -> list[str]:
    """The measures that a report shows unless it is asked for others."""
    present = measures_of(rows)
    if "bias" not in present:
        return [name for name in ("mean", "cover") if name in present]
    main: list[str] = [name for name in ("bias", "empse", "rmse", "cover") if name in present]
    if "exact" in present:
        # A count is whole in every cell; another estimate may be so by accident in a few.
        counts = rows.groupby("parameter")[["exact", "bias"]].count().query("bias > 0")
        if (counts["exact"] == counts["bias"]).any():
            main.insert(0, "exact")
    return main


@dataclass
class Sections:
    """Builds a page's parts, and collects their `files` and the `measures` that they show.

    `replicates` is a table of single replicates, or the reason why there is none.
    """

    options: ReportOptions
    level: float
    replicates: pd.DataFrame | str
    files: dict[str, str | bytes] = field(default_factory=dict)
    measures: set[str] = field(default_factory=set)

    def _shown(self, rows: pd.DataFrame) -> list[str]:
        if self.options.measures is None:
            return main_measures(rows)
        return [name for name in as_list(self.options.measures) if rows[name].notna().any()]

    def _table(self, name: str, table: MeasureTable) -> Html:
        writers = {"tex": table.to_latex, "md": table.to_markdown, "csv": table.to_csv}
        paths = {f"tables/{for_filename(name)}.{end}": end for end in self.options.tables}
        self.files.update({path: writers[end]() for path, end in paths.items()})
        return join([table.to_html(), tag("p", ", ".join(paths), class_="soft") if paths else ""])

    def _by_estimator(self, name: str, rows: pd.DataFrame, measures: list[str]) -> Html:
        self.measures.update(measures)
        down = ["parameter"] * (rows["parameter"].nunique() > 1) + ["estimator"]
        table = pivot(rows, measures, rows=down, columns=[], decimals=self.options.decimals)
        return self._table(name, table)

    def overview(self, summary: pd.DataFrame) -> Html:
        """Every parameter and estimator, averaged over the design."""
        names = summary["parameter"]
        usable, with_truth = (
            names.isin(names[summary[measure].notna()].unique()) for measure in ("mean", "bias")
        )
        parts = []
        for heading, mask in (("Estimates", with_truth), ("Scores", ~with_truth)):
            rows = summary[mask & usable]
            if measures := self._shown(rows):
                parts += [tag("h3", heading), self._by_estimator(heading.lower(), rows, measures)]
        if parts and summary["cell"].nunique() > 1:
            caution = (
                "These are means over the cells, in which biases of opposite sign cancel and the "
                "hardest cells weigh most. The sections below separate the cells."
            )
            parts.insert(0, tag("p", caution))
        return join(parts)

    def parameter(self, rows: pd.DataFrame) -> Html:
        """One parameter's figures and tables."""
        name, measures = str(rows["parameter"].iloc[0]), self._shown(rows)
        if not measures:
            return tag("p", "It has no value of these measures.")
        self.measures.update(measures)
        parts, skipped = [], []
        for kind, suffix, draw in self._plots(rows, measures):
            if kind in self.options.plots:
                try:
                    parts.append(self._figure(f"{name}_{kind}{suffix}", _CAPTIONS[kind], draw()))
                except NothingToShow as reason:
                    skipped.append(str(reason))
        parts += self._tables(name, rows, measures)
        if skipped:
            reasons = markup.bullets(dict.fromkeys(skipped))
            parts.append(markup.folded("Plots that are left out, and why", reasons))
        return join(parts)

    def _tables(self, name: str, rows: pd.DataFrame, measures: list[str]) -> Iterator[Html]:
        options, chosen = self.options, select(rows, measures, None)
        down = options.rows
        if down is None:
            across = as_list(options.columns)
            kept = [factor for factor in across if factor in chosen.factors]
            each = 1 if "estimator" in across else chosen.count(["estimator"])
            fitting = chosen.fitting(options.max_rows * chosen.count(kept) // each, kept)
            down = [factor for factor in chosen.essential(fitting, kept) if factor not in across]
        for measure in measures if chosen.factors else ():
            table = pivot(
                rows, measure, rows=down, columns=options.columns, decimals=options.decimals
            )
            count = len(table.stubs[0].entries)
            yield markup.folded(
                f"Table: {describe(measure).label} ({counted(count, 'row')})",
                self._table(f"{name}_{measure}", table),
                unfolded=count <= 30 and measure == measures[0],
            )
        others = measures_of(rows)
        self.measures.update(others)
        table = pivot(rows, others, rows="measure", decimals=options.decimals)
        yield markup.folded(
            "Table: every measure", self._table(f"{name}_all", table), unfolded=not chosen.factors
        )

    def _plots(
        self, rows: pd.DataFrame, measures: list[str]
    ) -> Iterator[tuple[str, str, Callable[[], Figure]]]:
        def showing(*preferred: str) -> list[str]:
            if self.options.measures is not None:
                return measures
            return [next((name for name in preferred if name in measures), measures[0])]

        panels = measures if self.options.measures else [m for m in measures if m != "empse"]
        yield "lollipop", "", partial(lollipop_plot, rows, panels, level=self.level)
        against_size = partial(sample_size_plot, size=self.options.size)
        plots: list[tuple[str, Callable[..., Figure], list[str]]] = [
            ("nested_loop", nested_loop_plot, showing("exact", "bias")),
            ("sample_size", against_size, showing("exact", "rmse")),
            ("box", _box_plot_of_many, showing("rmse")),
            ("heat_map", heat_map, showing("exact", "cover", "bias")),
        ]
        for kind, plot, names in plots:
            for name in names:
                yield kind, f"_{name}", partial(plot, rows, name, level=self.level)
        zipped = partial(zip_plot, level=self.level)
        yield "zip", "", partial(self._from_replicates, zipped, rows, "cover")
        yield "estimates", "", partial(self._from_replicates, estimates_plot, rows, "mean")

    def _from_replicates(
        self, plot: Callable[..., Figure], rows: pd.DataFrame, needs: str
    ) -> Figure:
        if isinstance(self.replicates, str):
            raise NothingToShow(f"Plots of single replicates need them. {self.replicates}")
        cells = self.options.cells
        if cells is not None:
            cells = list(rows["cell"][rows["cell"].isin(as_list(cells)) & rows[needs].notna()])
        return plot(rows, self.replicates, cells=cells)

    def _figure(self, name: str, caption: str, figure: Figure) -> Html:
        image = palette_png(figure, _DPI)
        # The layout is settled; each further format would otherwise work it out again.
        figure.set_layout_engine("none")
        paths = {f"figures/{for_filename(name)}.{end}": end for end in self.options.figures}
        for path, ending in paths.items():
            self.files[path] = image if ending == "png" else _vector(figure, ending)
        source = "data:image/png;base64," + base64.b64encode(image).decode()
        saved = f" ({', '.join(paths)})" if paths else ""
        return markup.figure(source, caption, saved, width=round(100 * figure.get_figwidth()))


def _box_plot_of_many(rows: pd.DataFrame, measure: str, level: float) -> Figure:
    if rows["estimator"].value_counts().max() < _FEWEST_CELLS_FOR_BOXES:
        raise NothingToShow(f"Box plots over cells need at least {_FEWEST_CELLS_FOR_BOXES} cells.")
    return box_plot(rows, measure, level=level)


def _vector(figure: Figure, ending: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=ending)
    return buffer.getvalue()
