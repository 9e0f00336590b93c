"""Plots of single replicates, for a few cells of a study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures.formulas import critical_value
from simstudy.protocols import LOWER, SE, UPPER
from simstudy.report.formats.escape import for_figure
from simstudy.report.formats.numbers import with_mcse
from simstudy.report.plots import drawing
from simstudy.report.plots.drawing import WIDTH
from simstudy.report.plots.scales import GREY, fit_ticks, value_axis
from simstudy.report.plots.style import COLOURS
from simstudy.report.study.glossary import Measure
from simstudy.report.study.selection import (
    Names,
    NothingToShow,
    Selection,
    as_list,
    levels,
    select,
    spread,
)

_TRUTH = "_truth"
_MOST_INTERVALS = 500
_MOST_PANELS = 48
_LETTERS = 28
_HITS = {"covers the truth": {"color": COLOURS[5]}, "misses it": {"color": COLOURS[1]}}


def zip_plot(
    summary: pd.DataFrame,
    replicates: pd.DataFrame,
    parameter: str | None = None,
    *,
    cells: Names | None = None,
    level: float = 0.95,
) -> Figure:
    """Each replicate's interval, ranked by how far it is from the truth in its own half-widths.

    There is a panel for each estimator in each of `cells`, which are ids from the summary; by
    default the first, middle and last. `replicates` is from `simstudy.load_replicates`. A panel
    draws at most 500 intervals, evenly spaced in rank.
    """
    z = critical_value(checks.number("level", level, 0, 1))
    chosen = select(summary, "cover", parameter)
    names = list(chosen.keys["estimator"][chosen.rows["cover"].notna()].unique().sort_values())
    settings = _settings(chosen, "cover", replicates, cells, 3 if len(names) <= 4 else 1)
    count = len(settings) * len(names)
    if count > _MOST_PANELS:
        raise NothingToShow(f"A zip plot has room for {_MOST_PANELS} panels, not {count}.")
    across = min(len(names), 4) if len(names) > 1 else 3
    height = 2.3 + drawing.depth(label for label, _ in settings)
    figure, axes = drawing.panels(count, across, height, 0.9, sharey=True)
    remaining = iter(axes)
    for label, own in settings:
        drawn = [_intervals(own[own["estimator"] == name], chosen.parameter, z) for name in names]
        ends = np.abs(np.concatenate([[0.0], *(interval.ravel() for interval in drawn)]))
        reach = min(1.05 * ends.max(), 2 * np.quantile(ends, 0.98, method="lower")) or 1.0
        for name, intervals, ax in zip(names, drawn, remaining, strict=False):
            _zip(ax, intervals, level)
            ax.set_xlim(-reach, reach)
            lines = [for_figure(name, _LETTERS), label, _coverage(intervals)]
            ax.set_title("\n".join(filter(None, lines)), fontsize=8.5)
    for ax in drawing.lowest(axes):
        ax.set_xlabel("Interval minus truth")
    figure.supylabel("Centile of distance from the truth", fontsize=10)
    drawing.title(figure, f"{100 * level:g}% intervals for {chosen.parameter}")
    nominal = {"nominal coverage": {"color": "black", "linestyle": "--", "linewidth": 0.8}}
    drawing.legend(figure, {**_HITS, **nominal})
    return figure


def _intervals(rows: pd.DataFrame, name: str, z: float) -> np.ndarray:
    """(R, 2) limits minus the truth: first those that cover it, each group nearest first."""
    estimate, se, lower, upper, truth = (
        rows.reindex(columns=[name + ending for ending in ("", SE, LOWER, UPPER, _TRUTH)])
        .to_numpy(dtype=float)
        .T
    )
    if np.isnan(lower + upper).all():
        lower, upper = estimate - z * se, estimate + z * se
    limits = np.column_stack([lower - truth, upper - truth])
    limits = limits[np.isfinite(limits).all(axis=1) & np.isfinite(estimate)]
    with np.errstate(all="ignore"):
        distance = np.abs(limits.sum(axis=1)) / (limits[:, 1] - limits[:, 0])
    return limits[np.lexsort([distance, ~_covers(limits)])]


def _covers(limits: np.ndarray) -> np.ndarray:
    return (limits[:, 0] <= 0) & (limits[:, 1] >= 0)


def _coverage(limits: np.ndarray) -> str:
    if not len(limits):
        return "no intervals"
    share = float(_covers(limits).mean())
    return f"coverage {with_mcse(share, (share * (1 - share) / len(limits)) ** 0.5)}"


def _zip(ax: Axes, limits: np.ndarray, level: float) -> None:
    ranks = np.array(spread(range(len(limits)), _MOST_INTERVALS), dtype=int)
    hit, miss = (style["color"] for style in _HITS.values())
    ax.hlines(
        100 * (ranks + 0.5) / max(len(limits), 1),
        limits[ranks, 0],
        limits[ranks, 1],
        colors=[hit if covers else miss for covers in _covers(limits[ranks])],
        linewidth=min(max(120 / max(len(ranks), 1), 0.6), 2),
    )
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.axhline(100 * level, color="black", linestyle="--", linewidth=0.8)
    ax.set_ylim(0, 100)
    fit_ticks(ax.xaxis)


def estimates_plot(
    summary: pd.DataFrame,
    replicates: pd.DataFrame,
    parameter: str | None = None,
    *,
    cells: Names | None = None,
) -> Figure:
    """Box plots of each replicate's error, or of its score if the parameter has no truth.

    There is a panel for each of `cells`, as in `zip_plot`.
    """
    chosen = select(summary, "mean", parameter)
    name, styles = chosen.parameter, drawing.looks(chosen)
    settings = _settings(chosen, "mean", replicates, cells, 3)
    if len(settings) > _MOST_PANELS:
        raise NothingToShow(f"There is room for {_MOST_PANELS} panels, not {len(settings)}.")
    has_truth = any(own.get(name + _TRUTH, own[name] * np.nan).notna().any() for _, own in settings)
    if not has_truth and all(own[name].dropna().isin([0, 1]).all() for _, own in settings):
        raise NothingToShow("Box plots of a score that is 0 or 1 add nothing to its mean.")
    about = Measure("Estimate minus truth", "", 0) if has_truth else Measure(name, "")
    height = 0.32 * len(styles) + 0.6 + drawing.depth(label for label, _ in settings)
    figure, axes = drawing.panels(len(settings), 3, height, 0.8, sharey=True)
    figure.set_figwidth(WIDTH)
    for ax, (label, own) in zip(axes, settings, strict=True):
        values = own[name] - own[name + _TRUTH] if has_truth else own[name]
        for row, (estimator, style) in enumerate(styles.items()):
            sample = values[own["estimator"] == estimator].to_numpy(dtype=float)
            drawing.boxes(ax, [sample], [row], 0.6, color=style["color"], orientation="horizontal")
        ax.set_xlabel(drawing.wrapped(value_axis(ax, "x", values, about), 24))
        ax.set_title(label, fontsize=8.5)
    axes[0].set_yticks(range(len(styles)), [for_figure(text, 28) for text in styles])
    axes[0].set_ylim(len(styles) - 0.5, -0.5)
    drawing.title(figure, f"Single replicates of {name}")
    return figure


def _settings(
    chosen: Selection, measure: str, replicates: pd.DataFrame, cells: Names | None, count: int
) -> list[tuple[str, pd.DataFrame]]:
    """Each chosen setting's label and usable replicates. In a sweep, a cell is several settings."""
    needed = ("cell", "replicate", "estimator", "status", chosen.parameter)
    if missing := [name for name in needed if name not in getattr(replicates, "columns", ())]:
        raise DataError(f"The replicates have no column {', '.join(missing)}.")
    usable = replicates[replicates["status"] == "ok"]
    usable = usable.assign(estimator=levels(usable["estimator"]))
    swept = _swept(replicates, chosen)
    keys = chosen.keys[chosen.rows[measure].notna()].drop_duplicates(["cell", *swept.values()])
    if cells is None:
        keys = keys[keys["cell"].isin(usable["cell"].unique())]
        keys = keys.iloc[spread(range(len(keys)), count)]
    else:
        known = set(keys["cell"]).intersection(usable["cell"].unique())
        for cell in set(as_list(cells)) - known:
            raise checks.refuse("cells", cell, f"ids of cells with replicates and a {measure}")
        keys = keys[keys["cell"].isin(as_list(cells))]
    if keys.empty:
        raise NothingToShow(f"The replicates include no usable one of {chosen.parameter}.")
    shown = chosen.essential(chosen.factors)
    settings = []
    for key in keys.to_dict("records"):
        own = usable[usable["cell"] == key["cell"]]
        for column, factor in swept.items():
            own = own[levels(own[column]) == key[factor]]
        label = drawing.setting(shown, tuple(key[name] for name in shown), _LETTERS)
        settings.append((label, own))
    return settings


def _swept(replicates: pd.DataFrame, chosen: Selection) -> dict[str, str]:
    """A sweep's columns in the replicates, each with its name in the summary."""
    columns: Sequence[str] = list(replicates.columns)
    between = columns[columns.index("cell") + 1 : columns.index("replicate")]
    names = {name: f"sweep.{name}" if f"sweep.{name}" in chosen.keys else name for name in between}
    constant = [name for name in chosen.keys if chosen.count([name]) == 1]
    return {column: name for column, name in names.items() if name in chosen.factors + constant}
