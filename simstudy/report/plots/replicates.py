"""The replicates of a few cells of a study, and the zip plot of their intervals."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures.formulas import critical_value
from simstudy.measures.replicates import TRUTH
from simstudy.protocols import LOWER, SE, UPPER
from simstudy.report.formats.escape import for_figure
from simstudy.report.formats.numbers import with_mcse
from simstudy.report.formats.text import phrase
from simstudy.report.plots import drawing
from simstudy.report.plots.scales import GREY, fit_ticks
from simstudy.report.plots.sheet import Labels, Sheet, Where
from simstudy.report.study.selection import Selection
from simstudy.report.study.summaries import Names, NothingToShow, as_list, levels, spread

MOST_PANELS = 48
LETTERS = 28
_MOST_INTERVALS = 500
#: Neither is an estimator's colour.
_HITS = {"covers the truth": {"color": "#a9bdcc"}, "misses it": {"color": "#b2182b"}}


def zip_plot(
    summary: pd.DataFrame,
    replicates: pd.DataFrame,
    parameter: str | None = None,
    *,
    cells: Names | None = None,
    level: float | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """Each replicate's interval, ranked by how far it is from the truth in its own half-widths.

    Each estimator has a panel in each cell, with at most 500 intervals, evenly spaced in rank.

    Parameters
    ----------
    summary, replicates : pandas.DataFrame
        From `simstudy.load` and `simstudy.load_replicates`.
    parameter : str, optional
        By default the first.
    cells : str or sequence of str, optional
        Ids from the summary; by default the first, middle and last, as far as `ax` has room.
    level : float, optional
        The intervals' nominal coverage; by default the study's, or 0.95.
    ax : Axes or sequence of Axes
        Axes to draw on, or one for each panel; by default those of a new figure.
    **labels
        `title`, `xlabel` and `ylabel` as text; `names` and `math` as for `pivot`; and `colours` by
        estimator.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    sheet = Sheet(summary, "cover", parameter, ax, labels)
    chosen, level = sheet.chosen, sheet.level(level)
    names = list(chosen.keys["estimator"][chosen.rows["cover"].notna()].unique().sort_values())
    usual = 3 if len(names) <= 4 and not sheet.given else 1
    settings = settings_of(chosen, "cover", replicates, cells, usual)
    count = len(settings) * len(names)
    if count > MOST_PANELS:
        raise NothingToShow(f"A zip plot has room for {MOST_PANELS} panels, not {count}.")
    across = min(len(names), 4) if len(names) > 1 else 3
    height = 2.3 + drawing.depth(label for label, _ in settings)
    remaining = iter(sheet.panels(count, across, height, 0.9, share="y"))
    z = critical_value(level)
    for label, own in settings:
        drawn = [_intervals(own[own["estimator"] == name], chosen.parameter, z) for name in names]
        ends = np.abs(np.concatenate([[0.0], *(each[np.isfinite(each)] for each in drawn)]))
        reach = min(1.05 * ends.max(), 2 * np.quantile(ends, 0.98, method="lower")) or 1.0
        for name, intervals, panel in zip(names, drawn, remaining, strict=False):
            _zip(panel, intervals, level, reach)
            lines = [for_figure(sheet.names.estimator(name), LETTERS), label, _coverage(intervals)]
            drawing.heading(panel, "\n".join(filter(None, lines)))
    subject = sheet.names.parameter(chosen.parameter, inline=True)
    nominal = {"nominal coverage": {"color": "black", "linestyle": "--", "linewidth": 0.8}}
    title = phrase(f"{100 * level:g}% intervals for ", subject)
    return sheet.finish(title, "Interval minus truth", "Centile of distance", {**_HITS, **nominal})


def _intervals(rows: pd.DataFrame, name: str, z: float) -> np.ndarray:
    """(R, 2) limits minus the truth: first those that cover it, each group nearest first."""
    estimate, se, lower, upper, truth = (
        rows.reindex(columns=[name + ending for ending in ("", SE, LOWER, UPPER, TRUTH)])
        .to_numpy(dtype=float)
        .T
    )
    if np.isnan(lower + upper).all():
        lower, upper = estimate - z * se, estimate + z * se
    limits = np.column_stack([lower - truth, upper - truth])
    limits = limits[~np.isnan(limits).any(axis=1) & np.isfinite(estimate)]
    with np.errstate(all="ignore"):
        distance = np.nan_to_num(np.abs(limits.sum(axis=1)) / (limits[:, 1] - limits[:, 0]))
    return limits[np.lexsort([distance, ~_covers(limits)])]


def _covers(limits: np.ndarray) -> np.ndarray:
    return (limits[:, 0] <= 0) & (limits[:, 1] >= 0)


def _coverage(limits: np.ndarray) -> str:
    if not len(limits):
        return "no intervals"
    share = float(_covers(limits).mean())
    return f"coverage {with_mcse(share, (share * (1 - share) / len(limits)) ** 0.5)}"


def _zip(ax: Axes, limits: np.ndarray, level: float, reach: float) -> None:
    ranks = np.array(spread(range(len(limits)), _MOST_INTERVALS), dtype=int)
    # An open interval runs off the panel.
    drawn = np.clip(limits[ranks], -2 * reach, 2 * reach)
    hit, miss = (style["color"] for style in _HITS.values())
    ax.hlines(
        100 * (ranks + 0.5) / max(len(limits), 1),
        drawn[:, 0],
        drawn[:, 1],
        colors=[hit if covers else miss for covers in _covers(limits[ranks])],
        linewidth=min(max(120 / max(len(ranks), 1), 0.6), 2),
    )
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.axhline(100 * level, color="black", linestyle="--", linewidth=0.8)
    ax.set(xlim=(-reach, reach), ylim=(0, 100))
    fit_ticks(ax.xaxis)


def settings_of(
    chosen: Selection, measure: str, replicates: pd.DataFrame, cells: Names | None, count: int
) -> list[tuple[str, pd.DataFrame]]:
    """Each chosen setting's label and usable replicates. In a sweep, a cell is several settings."""
    needed = ("cell", "replicate", "estimator", "status", chosen.parameter)
    if missing := [name for name in needed if name not in getattr(replicates, "columns", ())]:
        raise DataError(f"The replicates have no column {', '.join(missing)}.")
    swept = _swept(replicates, chosen)
    endings = ("", SE, LOWER, UPPER, TRUTH)
    used = [
        "cell",
        "replicate",
        "estimator",
        *swept,
        *(chosen.parameter + ending for ending in endings),
    ]
    usable = replicates.filter(as_list(used))[replicates["status"] == "ok"]
    usable = usable.assign(estimator=levels(usable["estimator"]))
    keys = chosen.keys[chosen.rows[measure].notna()].drop_duplicates(["cell", *swept.values()])
    if cells is None:
        keys = keys[keys["cell"].isin(usable["cell"].unique())]
        keys = keys.iloc[spread(range(len(keys)), count)]
    else:
        known = set(keys["cell"]).intersection(usable["cell"].unique())
        if unknown := [cell for cell in as_list(cells) if cell not in known]:
            raise checks.refuse(
                "cells", unknown[0], f"ids of cells with replicates and a {measure}"
            )
        keys = keys[keys["cell"].isin(as_list(cells))]
    if keys.empty:
        raise NothingToShow(f"The replicates include no usable one of {chosen.parameter}.")
    if len(keys) > MOST_PANELS:
        raise NothingToShow(f"There is room for {MOST_PANELS} panels, not {len(keys)}.")
    shown = chosen.essential(chosen.factors)
    settings = []
    for key in keys.to_dict("records"):
        own = usable[usable["cell"] == key["cell"]]
        for column, factor in swept.items():
            own = own[levels(own[column]) == key[factor]]
        label = drawing.setting(chosen, {name: key[name] for name in shown}, LETTERS)
        settings.append((label, own))
    return settings


def _swept(replicates: pd.DataFrame, chosen: Selection) -> dict[str, str]:
    """A sweep's columns in the replicates, each with its name in the summary."""
    columns: Sequence[str] = list(replicates.columns)
    between = columns[columns.index("cell") + 1 : columns.index("replicate")]
    names = {name: f"sweep.{name}" if f"sweep.{name}" in chosen.keys else name for name in between}
    constant = [name for name in chosen.keys if chosen.count([name]) == 1]
    return {column: name for column, name in names.items() if name in chosen.factors + constant}
