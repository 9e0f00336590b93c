"""The figures of a study's page: which to draw, and drawing them on several cores."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from simstudy.measures import columns
from simstudy.measures.columns import ADJUSTED, NULL, QUANTILE, REJECT
from simstudy.report.formats.images import figure_files
from simstudy.report.plots.curves import power_plot, sample_size_plot, size_plot
from simstudy.report.plots.distributions import density_plot, estimates_plot, qq_plot
from simstudy.report.plots.frequencies import selection_plot
from simstudy.report.plots.heat import heat_map
from simstudy.report.plots.measures import box_plot, lollipop_plot, lollipop_rows, nested_loop_plot
from simstudy.report.plots.replicates import zip_plot
from simstudy.report.study import choices
from simstudy.report.study.glossary import describe, kind_of
from simstudy.report.study.options import PLOTS, ReportOptions
from simstudy.report.study.selection import select
from simstudy.report.study.summaries import NothingToShow, as_list, flagged

_FEWEST_CELLS_FOR_BOXES = 6
_MOST_LOLLIPOP_PANELS = 8
OF_REPLICATES: dict[str, Callable[..., Figure]] = {
    "zip": zip_plot,
    "estimates": estimates_plot,
    "density": density_plot,
    "qq": qq_plot,
}
_CAPTIONS = {
    "lollipop": "Lollipop plot. Bars are 95% Monte Carlo intervals.",
    "nested_loop": "Nested loop plot. Each step is one setting; the grey ladders show each "
    "factor's level, rising in the order listed.",
    "sample_size": "Against the sample size, with 95% Monte Carlo intervals.",
    "box": "Box plots over the design's cells: each value is one cell's measure, so their spread "
    "includes Monte Carlo error.",
    "heat_map": "Heat map. A grey tile has no value.",
    "size": "Rejection rates with 95% Monte Carlo intervals. A test of the nominal size stays in "
    "the grey band 19 times in 20.",
    "power": "Rejection rates with 95% Monte Carlo intervals, over a dashed line at the nominal "
    "level. They are the test's size where its null hypothesis holds, and its power elsewhere.",
    "selection": "Selection frequencies.",
    "zip": "Zip plot of single intervals. With correct coverage the colour changes at the dashed "
    "line; a tilt shows bias. The MCSE of coverage is in parentheses.",
    "estimates": "Box plots over single replicates.",
    "density": "Kernel densities over single replicates.",
    "qq": "Normal QQ plots over single replicates. Normal values lie on the dashed line.",
}


class Job(NamedTuple):
    """A figure that is yet to be drawn."""

    name: str
    caption: str
    draw: Callable[[], Figure]


class Drawn(NamedTuple):
    """A figure's content in each format, and its width; or the reason why there is none."""

    files: dict[str, bytes]
    inches: float = 0.0
    reason: str = ""


def plan(
    rows: pd.DataFrame,
    measures: list[str],
    options: ReportOptions,
    replicates: pd.DataFrame | str,
    *,
    foremost: bool,
) -> Iterator[Job]:
    """One parameter's figures. `replicates` is their table, or the reason why there is none."""
    measures = [name for name in measures if name != columns.find("shares", rows.columns)]
    kinds = _suitable(rows, measures, options, foremost) if options.plots is None else options.plots
    look = {"names": options.names, "math": options.math, "colours": options.colours}
    parameter = str(rows["parameter"].iloc[0])
    for kind in filter(kinds.__contains__, PLOTS):
        caption = _CAPTIONS[kind]
        plots: dict[str, Callable[..., Figure]]
        if kind in OF_REPLICATES:
            plots = {"": partial(_of_replicates, kind, rows, replicates, options)}
        elif kind == "selection":
            plots = _selections(rows, options)
        elif not measures:
            continue
        elif kind == "lollipop":
            panels = _panels(measures, options)
            plots = {"": partial(lollipop_plot, rows, panels, level=options.level)}
            if any(describe(name).ideal is not None for name in panels):
                caption += " A dashed line marks the ideal or nominal value."
        else:
            plots = _of_measures(kind, rows, measures, options)
        for ending, plot in plots.items():
            yield Job(f"{parameter}_{kind}{ending}", caption, partial(plot, **look))


def _suitable(
    rows: pd.DataFrame, measures: list[str], options: ReportOptions, foremost: bool
) -> list[str]:
    """The few plots that suit a parameter. Only the foremost gets more than one."""
    if set(choices.rates(rows)).intersection(measures):
        null = flagged(rows, NULL)
        several = rows["estimator"].duplicated().any()
        kinds = {"size": null.any() or not several, "power": several and not null.all()}
        return [kind for kind, suits in kinds.items() if suits]
    has_shares = columns.find("shares", rows.columns) and choices.is_count(rows)
    if not measures or (has_shares and options.measures is None):
        return ["selection"]
    kinds_shown = ["lollipop"]
    if foremost:
        kinds_shown.append("sample_size")
        chosen = select(rows, measures, None)
        if chosen.averaged_over(lollipop_rows(chosen)):
            kinds_shown += ["nested_loop", "heat_map"]
        if not choices.is_count(rows):
            kinds_shown += ["density", "qq"]
    return kinds_shown


def _panels(measures: list[str], options: ReportOptions) -> list[str]:
    if options.measures is not None:
        return measures
    few = [name for name in measures if name != "empse" and kind_of(name)[0] != QUANTILE]
    return (few or measures)[:_MOST_LOLLIPOP_PANELS]


def _selections(rows: pd.DataFrame, options: ReportOptions) -> dict[str, Callable[..., Figure]]:
    plots: dict[str, Callable[..., Figure]] = {}
    if choices.is_count(rows):
        plots[""] = partial(selection_plot, rows)
    if options.plots is not None or not plots:
        plots["_sides"] = partial(selection_plot, rows, show="sides")
    return plots


def _of_measures(
    kind: str, rows: pd.DataFrame, measures: list[str], options: ReportOptions
) -> dict[str, Callable[..., Figure]]:
    """By the ending of its name, a plot of this kind for each measure that was asked for."""
    if kind in ("size", "power"):
        names = [name for name in choices.rates(rows) if name in measures]
        if kind == "size":
            names = [name for name in names if kind_of(name)[0] != ADJUSTED]
        if options.measures is None:
            # One level is enough to see the shape; the tables have the others.
            at_five = [
                name for name in names if kind_of(name) in ((REJECT, "0.05"), (ADJUSTED, "0.05"))
            ]
            names = at_five or names[:1]
        along = options.size if kind == "size" else options.effect
        plot = partial(size_plot if kind == "size" else power_plot, x=along, alpha=options.alpha)
        return {f"_{name}": partial(plot, rows, name) for name in names}
    plots: dict[str, tuple[Callable[..., Figure], tuple[str, ...]]] = {
        "nested_loop": (nested_loop_plot, ("exact", "bias")),
        "sample_size": (partial(sample_size_plot, size=options.size), ("exact", "rmse")),
        "box": (_box_plot_of_many, ("rmse",)),
        "heat_map": (heat_map, ("exact", "cover", "bias")),
    }
    draw, preferred = plots[kind]
    if not choices.is_count(rows):
        preferred = tuple(name for name in preferred if name != "exact")
    if options.measures is None or options.plots is None:
        measures = [next((name for name in preferred if name in measures), measures[0])]
    return {f"_{name}": partial(draw, rows, name, level=options.level) for name in measures}


def _box_plot_of_many(rows: pd.DataFrame, measure: str, **keywords: object) -> Figure:
    if rows["estimator"].value_counts().max() < _FEWEST_CELLS_FOR_BOXES:
        raise NothingToShow(f"Box plots over cells need at least {_FEWEST_CELLS_FOR_BOXES} cells.")
    return box_plot(rows, measure, **keywords)  # type: ignore[arg-type]


def _of_replicates(
    kind: str,
    rows: pd.DataFrame,
    replicates: pd.DataFrame | str,
    options: ReportOptions,
    **keywords: object,
) -> Figure:
    if isinstance(replicates, str):
        raise NothingToShow(f"Plots of single replicates need them. {replicates}")
    cells = options.cells
    if cells is not None:
        has_values = rows["cover" if kind == "zip" else "mean"].notna()
        cells = list(rows["cell"][rows["cell"].isin(as_list(cells)) & has_values])
    if kind == "zip":
        keywords["level"] = options.level
    return OF_REPLICATES[kind](rows, replicates, cells=cells, **keywords)


def draw_all(jobs: Sequence[Job], formats: Sequence[str], n_jobs: int) -> list[Drawn]:
    """Each job's figure as PNG and in `formats`. The result does not depend on `n_jobs`."""
    draw = partial(_draw, formats=as_list(["png", *formats]))
    workers = min(n_jobs, len(jobs) - 1)
    if workers < 2:
        return list(map(draw, jobs))
    # A forked worker need not import pandas and matplotlib again, but only Linux forks safely.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    # Nor need it load the fonts that the first figure has loaded.
    first = draw(jobs[0])
    with ProcessPoolExecutor(workers - 1, context) as pool:
        waiting = {place: pool.submit(draw, jobs[place]) for place in range(1, len(jobs))}
        # This process draws too: from the end of the list, whatever no worker has taken.
        own = {place: draw(jobs[place]) for place in reversed(waiting) if waiting[place].cancel()}
        return [first, *(own[p] if p in own else waiting[p].result() for p in waiting)]


def _draw(job: Job, formats: Sequence[str]) -> Drawn:
    try:
        figure = job.draw()
    except NothingToShow as reason:
        return Drawn({}, reason=str(reason))
    return Drawn(figure_files(figure, formats), figure.get_figwidth())
