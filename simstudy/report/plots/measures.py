"""Plots of a summary's measures over the whole design.

Where the design has more cells than a plot can show, it keeps the factors that matter most,
averages over the others and names them in its title.
"""

from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from simstudy import checks
from simstudy.report.formats.escape import for_figure
from simstudy.report.formats.text import phrase, series, spelt
from simstudy.report.plots import drawing
from simstudy.report.plots.scales import GREY, value_axis
from simstudy.report.plots.sheet import Labels, Sheet, Where
from simstudy.report.study import captions
from simstudy.report.study.selection import Selection
from simstudy.report.study.summaries import Names, NothingToShow

_MOST_STEPS = 250
_MOST_LOLLIPOPS = 60
_MOST_BOXES = 60
_LADDER_LETTERS = 105


def nested_loop_plot(
    summary: pd.DataFrame,
    measure: str = "bias",
    parameter: str | None = None,
    *,
    by: Names | None = None,
    level: float | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """The measure across the whole design, as steps over a ladder for each factor.

    Parameters
    ----------
    summary : pandas.DataFrame
        From `simstudy.run`, `load` or `summarize`.
    measure : str
        Any of its columns of numbers.
    parameter : str, optional
        By default the first that has the measure.
    by : str or sequence of str, optional
        The factors, slowest first.
    level : float, optional
        The nominal coverage, which plots of coverage mark; by default the study's, or 0.95.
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
    sheet = Sheet(summary, measure, parameter, ax, labels)
    chosen, styles = sheet.chosen, sheet.styles
    if by is None:
        loops = chosen.essential(chosen.fitting(_MOST_STEPS) or chosen.by_influence()[:1])
    else:
        loops = chosen.apart(chosen.checked("by", by))
    if not loops:
        raise NothingToShow("A nested loop plot needs a factor that varies.")
    values, _ = drawing.measure_grid(chosen, loops, ["estimator"], chosen.measures[0])
    heights = [3.4, 0.45 * len(loops)]
    top, bottom = sheet.panels(2, 1, sum(heights) / 2, 0.8, wide=True, share="x", heights=heights)
    edges = np.repeat(np.arange(len(values) + 1), 2)[1:-1]
    # Each line is thinner than the last, so that estimators which agree do not hide one another.
    widths = np.linspace(0.6, 2.6 if len(values) <= 60 else 1.6, len(styles) + 1)[:0:-1]
    for own, style, width in zip(values.T, styles.values(), widths, strict=True):
        top.plot(edges, np.repeat(own, 2), **{**style, "marker": ""}, linewidth=width)
    label = value_axis(top, "y", values, sheet.about(chosen.measures[0], level))
    _ladders(bottom, chosen, loops)
    outer = np.flatnonzero(np.diff(chosen.groups(loops[:1])[chosen.firsts(loops)]))
    if len(loops) > 1 and len(outer) < 20:
        for edge in (outer + 1).tolist():
            top.axvline(edge, color="#dddddd", linewidth=0.8, zorder=0)
    order = "Settings of the design, in nested order"
    figure = sheet.finish(sheet.subject(loops), order, label, sheet.estimators(marker=""))
    bottom.set_ylabel("")
    return figure


def _ladders(ax: Axes, chosen: Selection, loops: list[str]) -> None:
    edges = np.arange(chosen.count(loops) + 1)
    for depth, factor in enumerate(loops):
        names = [chosen.names.level(factor, value) for value in chosen.present(factor)]
        rungs = chosen.groups([factor])[chosen.firsts(loops)] / max(len(names) - 1, 1)
        ax.stairs(0.45 * rungs - depth - 0.95, edges, baseline=None, color=GREY, linewidth=0.8)
        listed = series(names)
        if len(spelt(listed)) + len(factor) > _LADDER_LETTERS:
            listed = phrase(f"{len(names)} levels, from ", names[0], " to ", names[-1])
        text = for_figure(phrase(chosen.names.factor(factor), ": ", listed), _LADDER_LETTERS)
        ax.text(0, -depth - 0.42, text, fontsize=8.5, va="bottom")
    ax.set(xlim=(0, edges[-1]), ylim=(-len(loops), 0), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)


def lollipop_plot(
    summary: pd.DataFrame,
    measure: Names = "bias",
    parameter: str | None = None,
    *,
    by: Names | None = None,
    level: float | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """One or several measures with their 95% Monte Carlo intervals, in a panel each.

    Parameters
    ----------
    summary : pandas.DataFrame
        From `simstudy.run`, `load` or `summarize`.
    measure : str or sequence of str
        Any of its columns of numbers.
    parameter : str, optional
        By default the first that has the measure.
    by : str or sequence of str, optional
        The factors down the side.
    level : float, optional
        The nominal coverage, which plots of coverage mark; by default the study's, or 0.95.
    ax : Axes or sequence of Axes
        Axes to draw on, or one for each panel; by default those of a new figure.
    **labels
        `title`, `xlabel` and `ylabel` as text; `names` and `math` as for `pivot`; and `colours` by
        estimator.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy
    >>> from simstudy import report
    >>> draws = pd.DataFrame({"n": [10, 10, 40, 40], "mu": [0.1, 0.5, 0.0, 0.2]})
    >>> summary = simstudy.summarize(draws, estimate="mu", truth=0, by="n")
    >>> report.lollipop_plot(summary, "bias").savefig("bias.pdf")
    """
    sheet = Sheet(summary, measure, parameter, ax, labels)
    chosen, styles = sheet.chosen, sheet.styles
    rows = lollipop_rows(chosen) if by is None else chosen.apart(chosen.checked("by", by))
    count = chosen.count(rows)
    if count * len(styles) > 10 * _MOST_LOLLIPOPS:
        if by is None:
            raise NothingToShow("A lollipop plot has no room for every cell of this test.")
        raise checks.refuse("by", rows, f"factors that make at most {10 * _MOST_LOLLIPOPS} points")
    measured = {m: drawing.measure_grid(chosen, rows, ["estimator"], m) for m in chosen.measures}
    if rows:
        ticks = drawing.settings(chosen, rows, 32)
        height = count * (max(0.13 * len(styles), drawing.depth(ticks)) + 0.12)
    else:
        ticks, height = drawing.settings(chosen, ["estimator"], 32), 0.3 * len(styles) + 0.3
    axes = sheet.panels(len(measured), 4, height, share="y")
    places = drawing.offsets(len(styles)) if rows else range(len(styles))
    for panel, (name, (values, errors)) in zip(axes, measured.items(), strict=True):
        about = sheet.about(name, level)
        panel.set_xlabel(for_figure(value_axis(panel, "x", values, about), 24, 3))
        origin = about.ideal or (np.nanmin(values) / 2 if panel.get_xscale() == "log" else 0)
        for x, error, place, style in zip(values.T, errors.T, places, styles.values(), strict=True):
            y = np.arange(count) + place
            panel.hlines(y, origin, x, color=style["color"], linewidth=0.8, alpha=0.35)
            look = {**style, "linestyle": "", "markersize": 4.5, "capsize": 2, "elinewidth": 1.2}
            panel.errorbar(x, y, xerr=drawing.bars(x, error, about), **look)
        _stripe(panel, count)
    drawing.name_rows(axes, ticks)
    key = sheet.estimators(linestyle="") if rows else None
    return sheet.finish(sheet.subject(rows), None, None, key)


def _stripe(ax: Axes, count: int) -> None:
    """Shade every other row."""
    corners = np.array([[0, -0.5], [1, -0.5], [1, 0.5], [0, 0.5]])
    bands = [corners + [0, row] for row in range(1, count, 2)]
    across = ax.get_yaxis_transform()
    stripes = PolyCollection(bands, color="#f2f2f2", linewidth=0, zorder=0, transform=across)
    ax.add_collection(stripes, autolim=False)


def lollipop_rows(chosen: Selection) -> list[str]:
    """The factors that a lollipop plot has room for."""
    most = min(_MOST_LOLLIPOPS // chosen.count(["estimator"]), 20)
    return chosen.essential(chosen.fitting(most))


def box_plot(
    summary: pd.DataFrame,
    measure: str = "bias",
    parameter: str | None = None,
    *,
    by: Names | None = None,
    level: float | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """The measure's spread over all the cells.

    Parameters
    ----------
    summary : pandas.DataFrame
        From `simstudy.run`, `load` or `summarize`.
    measure : str
        Any of its columns of numbers.
    parameter : str, optional
        By default the first that has the measure.
    by : str or sequence of str, optional
        Factors, each of which gets a panel; by default up to four, or one if `ax` is given.
    level : float, optional
        The nominal coverage, which plots of coverage mark; by default the study's, or 0.95.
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
    sheet = Sheet(summary, measure, parameter, ax, labels)
    chosen, styles = sheet.chosen, sheet.styles
    if not chosen.factors:
        raise NothingToShow("A box plot of a measure needs more than one cell.")
    if by is None:
        most = min(_MOST_BOXES // len(styles), chosen.count(chosen.factors) // 3)
        fitting = [f for f in chosen.essential(chosen.factors) if chosen.count([f]) <= most]
        splits = [name for name in chosen.by_influence() if name in fitting]
        splits = splits[: len(sheet.given) or 4]
    else:
        splits = chosen.checked("by", by)
    busiest = max((chosen.count([name]) for name in splits), default=1) * len(styles)
    if busiest > 4 * _MOST_BOXES:
        raise checks.refuse("by", splits, f"factors that make at most {4 * _MOST_BOXES} boxes each")
    across = 2 if busiest <= _MOST_BOXES // 2 and len(splits) > 1 else 1
    axes = sheet.panels(len(splits) or 1, across, 2.7, wide=True, share="y")
    values, estimators = chosen.numbers(chosen.measures[0]), chosen.groups(["estimator"])
    for panel, split in zip(axes, splits or ["estimator"], strict=True):
        groups, places = chosen.groups([split]), np.arange(chosen.count([split]))
        shifts = drawing.offsets(len(styles)) if splits else [0] * len(styles)
        for own, (shift, style) in enumerate(zip(shifts, styles.values(), strict=True)):
            samples = [values[(estimators == own) & (groups == place)] for place in places]
            width = 0.65 / len(styles) if splits else 0.5
            drawing.boxes(panel, samples, places + shift, width, color=style["color"])
        ticks = [sheet.names.level(split, value) for value in chosen.present(split)]
        drawing.name_ticks(panel.xaxis, ticks, sheet.inches())
        panel.set(xlabel=for_figure(sheet.names.factor(split)), xlim=(-0.5, len(ticks) - 0.5))
        label = value_axis(panel, "y", values, sheet.about(chosen.measures[0], level))
    spread = f": spread over {chosen.count(chosen.factors):,} cells"
    key = sheet.estimators(marker="s", linestyle="") if splits else None
    return sheet.finish(phrase(captions.subject(chosen), spread), None, label, key)
