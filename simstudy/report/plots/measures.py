"""Plots of a summary's measures.

Each takes a summary, a measure and a parameter (by default the first that has the measure), and
returns a matplotlib figure. Where the design has more cells than the plot can show, it keeps the
factors that matter most, averages over the others and names them in its title. `level` is the
study's nominal coverage, which is marked on plots of coverage.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy import checks
from simstudy.report.formats.escape import for_figure
from simstudy.report.plots import drawing
from simstudy.report.plots.drawing import WIDTH, Z
from simstudy.report.plots.scales import GREY, value_axis
from simstudy.report.plots.style import new_figure
from simstudy.report.study.glossary import describe
from simstudy.report.study.selection import Names, NothingToShow, Selection, select

_SIZE_NAMES = ("n", "T", "N", "n_obs", "nobs", "length", "size", "sample_size")
_MOST_STEPS = 250
_MOST_LOLLIPOPS = 60
_MOST_BOXES = 60


def _subject(chosen: Selection) -> str:
    return f"{describe(chosen.measures[0]).label} of {chosen.parameter}"


def nested_loop_plot(
    summary: pd.DataFrame,
    measure: str = "bias",
    parameter: str | None = None,
    *,
    by: Names | None = None,
    level: float = 0.95,
) -> Figure:
    """The measure across the whole design, over a ladder for each factor in `by`, slowest first."""
    chosen = select(summary, measure, parameter)
    if by is None:
        loops = chosen.essential(chosen.fitting(_MOST_STEPS) or chosen.by_influence()[:1])
    else:
        loops = chosen.checked("by", by)
    if not loops:
        raise NothingToShow("A nested loop plot needs a factor that varies.")
    styles = drawing.looks(chosen)
    values, _ = drawing.wide(chosen, loops, chosen.measures[0])
    heights = [3.4, 0.45 * len(loops)]
    figure, axes = new_figure(2, 1, (WIDTH, sum(heights) + 0.8), sharex=True, height_ratios=heights)
    top, bottom = axes.flat
    edges = np.arange(len(values) + 1)
    # Each line is thinner than the last, so that estimators which agree do not hide one another.
    widths = np.linspace(0.6, 2.6 if len(values) <= 60 else 1.6, len(styles) + 1)[:0:-1]
    for (name, style), width in zip(styles.items(), widths, strict=True):
        steps = np.repeat(values[name].to_numpy(), 2)
        top.plot(np.repeat(edges, 2)[1:-1], steps, **{**style, "marker": ""}, linewidth=width)
    top.set_ylabel(value_axis(top, "y", values, describe(chosen.measures[0], level)))
    top.tick_params(bottom=False, labelsize=8.5)
    _ladders(bottom, values.index.to_frame())
    if len(loops) > 1 and len(outer := np.flatnonzero(np.diff(values.index.codes[0]))) < 20:
        for edge in outer + 1:
            top.axvline(edge, color="#dddddd", linewidth=0.8, zorder=0)
    drawing.title(figure, _subject(chosen), chosen.averaged_over(loops))
    drawing.legend(figure, styles, marker="")
    return figure


def _ladders(ax: Axes, settings: pd.DataFrame) -> None:
    for depth, (name, column) in enumerate(settings.items()):
        used = column.cat.remove_unused_categories().cat
        names = list(used.categories)
        rungs = used.codes.to_numpy() / max(len(names) - 1, 1)
        edges = np.arange(len(rungs) + 1)
        ax.stairs(0.45 * rungs - depth - 0.95, edges, baseline=None, color=GREY, linewidth=0.8)
        text = f"{name}: {', '.join(names)}"
        if len(text) > 105:
            text = f"{name}: {len(names)} levels, from {names[0]} to {names[-1]}"
        ax.text(0, -depth - 0.42, for_figure(text, 105), fontsize=8.5, va="bottom")
    ax.set(xlim=(0, len(settings)), ylim=(-settings.shape[1], 0), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    ax.set_xlabel("Settings of the design, in nested order")


def lollipop_plot(
    summary: pd.DataFrame,
    measure: Names = "bias",
    parameter: str | None = None,
    *,
    by: Names | None = None,
    level: float = 0.95,
) -> Figure:
    """A panel for each measure, with 95% Monte Carlo intervals and a row for each level of `by`."""
    chosen = select(summary, measure, parameter)
    styles = drawing.looks(chosen)
    if by is None:
        rows = chosen.essential(chosen.fitting(min(_MOST_LOLLIPOPS // len(styles), 20)))
    else:
        rows = chosen.checked("by", by)
    count = chosen.count(rows)
    if count * len(styles) > 10 * _MOST_LOLLIPOPS:
        raise checks.refuse("by", rows, f"factors that make at most {10 * _MOST_LOLLIPOPS} points")
    measured = {name: drawing.wide(chosen, rows, name) for name in chosen.measures}
    if rows:
        labels = [drawing.setting(rows, key, 32) for key in measured[chosen.measures[0]][0].index]
        height = count * (max(0.13 * len(styles), drawing.depth(labels)) + 0.12)
    else:
        labels, height = [for_figure(name, 32) for name in styles], 0.3 * len(styles) + 0.3
    figure, axes = drawing.panels(len(chosen.measures), 4, height, sharey=True)
    places = drawing.offsets(len(styles)) if rows else range(len(styles))
    for ax, (name, (values, errors)) in zip(axes, measured.items(), strict=True):
        about = describe(name, level)
        ax.set_xlabel(drawing.wrapped(value_axis(ax, "x", values, about), 24))
        origin = about.ideal or (values.min().min() / 2 if ax.get_xscale() == "log" else 0)
        for place, (estimator, style) in zip(places, styles.items(), strict=True):
            x, y = values[estimator].to_numpy(), np.arange(count) + place
            ax.hlines(y, origin, x, color=style["color"], linewidth=0.8, alpha=0.35)
            look = {**style, "linestyle": "", "markersize": 4.5, "capsize": 2, "elinewidth": 1.2}
            ax.errorbar(x, y, xerr=Z * errors[estimator].to_numpy(), **look)
        for row in range(1, count, 2):
            ax.axhspan(row - 0.5, row + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
    axes[0].set_yticks(range(len(labels)), labels)
    axes[0].set_ylim(len(labels) - 0.5, -0.5)
    subject = _subject(chosen) if len(axes) == 1 else f"Performance for {chosen.parameter}"
    drawing.title(figure, subject, chosen.averaged_over(rows))
    if rows:
        drawing.legend(figure, styles, linestyle="")
    return figure


def box_plot(
    summary: pd.DataFrame,
    measure: str = "bias",
    parameter: str | None = None,
    *,
    by: Names | None = None,
    level: float = 0.95,
) -> Figure:
    """The measure's spread over all the cells, in a panel for each factor in `by`."""
    chosen = select(summary, measure, parameter)
    if not chosen.factors:
        raise NothingToShow("A box plot of a measure needs more than one cell.")
    styles = drawing.looks(chosen)
    if by is None:
        most = min(_MOST_BOXES // len(styles), chosen.count(chosen.factors) // 3)
        fitting = [f for f in chosen.essential(chosen.factors) if chosen.count([f]) <= most]
        splits = [name for name in chosen.by_influence() if name in fitting][:4]
    else:
        splits = chosen.checked("by", by)
    busiest = max((chosen.count([name]) for name in splits), default=1) * len(styles)
    if busiest > 4 * _MOST_BOXES:
        raise checks.refuse("by", splits, f"factors that make at most {4 * _MOST_BOXES} boxes each")
    across = 2 if busiest <= _MOST_BOXES // 2 and len(splits) > 1 else 1
    figure, axes = drawing.panels(len(splits) or 1, across, 2.7, sharey=True)
    figure.set_figwidth(WIDTH)
    values = chosen.rows[chosen.measures[0]].astype(float)
    mine = {name: chosen.keys["estimator"] == name for name in styles}
    for ax, split in zip(axes, splits or ["estimator"], strict=True):
        names = chosen.present(split)
        shifts = drawing.offsets(len(styles)) if splits else [0] * len(styles)
        for shift, (name, style) in zip(shifts, styles.items(), strict=True):
            samples = [values[mine[name] & (chosen.keys[split] == key)] for key in names]
            width = 0.65 / len(styles) if splits else 0.5
            drawing.boxes(ax, samples, np.arange(len(names)) + shift, width, color=style["color"])
        drawing.name_ticks(ax.xaxis, names, (WIDTH - 1.2) / across)
        ax.set(xlabel=for_figure(split), xlim=(-0.5, len(names) - 0.5))
        label = value_axis(ax, "y", values, describe(chosen.measures[0], level))
    figure.supylabel(label, fontsize=10)
    drawing.title(figure, f"{_subject(chosen)}: spread over {chosen.count(chosen.factors):,} cells")
    if splits:
        drawing.legend(figure, styles, marker="s", linestyle="")
    return figure


def sample_size_plot(
    summary: pd.DataFrame,
    measure: str = "rmse",
    parameter: str | None = None,
    *,
    size: str | None = None,
    by: Names | None = None,
    level: float = 0.95,
) -> Figure:
    """The measure against the factor `size`, by default `n`, in a panel for each level of `by`.

    Bars are 95% Monte Carlo intervals. For an error measure, a dotted line has the slope of a
    root-n consistent estimator.
    """
    chosen = select(summary, measure, parameter)
    size = _size_factor(chosen, size)
    styles = drawing.looks(chosen)
    if by is None:
        kept = chosen.essential(chosen.fitting(6 * chosen.count([size]), [size]), [size])
        splits = [name for name in kept if name != size]
        splits = splits if chosen.count(splits) <= 6 else []
    else:
        splits = [name for name in chosen.checked("by", by) if name != size]
    if chosen.count(splits) > 36:
        raise checks.refuse("by", splits, "factors that make at most 36 panels")
    name = chosen.measures[0]
    values, errors = drawing.wide(chosen, [*splits, size], name)
    groups = list(values.groupby(level=splits, observed=True)) if splits else [((), values)]
    titles = [drawing.setting(splits, key, 32) for key, _ in groups]
    height = 2.4 + drawing.depth(titles)
    figure, axes = drawing.panels(len(groups), 3, height, sharex=True, sharey=True)
    sizes = np.sort(chosen.rows[size].dropna().unique()).astype(float)
    about = describe(name, level)
    for ax, heading, (_, part) in zip(axes, titles, groups, strict=True):
        x = pd.to_numeric(part.index.get_level_values(size).astype(str), errors="coerce")
        for estimator, style in styles.items():
            bars = Z * errors.loc[part.index, estimator].to_numpy()
            ax.errorbar(x, part[estimator].to_numpy(), bars, **style, markersize=4, linewidth=1.2)
        label = value_axis(ax, "y", values, about, log=True)
        rate = 1.0 if name.endswith("mse") and name != "rmse" else 0.5
        if guided := ax.get_yscale() == "log":
            anchor = np.exp((np.log(part).add(rate * np.log(x), axis="index")).mean().mean())
            ax.plot(sizes, anchor * sizes**-rate, color=GREY, linestyle=":", linewidth=1)
        ax.set_xscale("log")
        _size_ticks(ax, sizes)
        ax.set_title(heading, fontsize=9)
    figure.supylabel(label, fontsize=10)
    for ax in drawing.lowest(axes):
        ax.set_xlabel(f"{for_figure(size)} (log scale)")
    drawing.title(
        figure, f"{_subject(chosen)} against {size}", chosen.averaged_over([*splits, size])
    )
    guide = {f"slope of 1/{'√' if rate < 1 else ''}{size}": {"color": GREY, "linestyle": ":"}}
    drawing.legend(figure, {**styles, **guide} if guided else styles)
    return figure


def _size_factor(chosen: Selection, size: str | None) -> str:
    usable = [
        name
        for name in chosen.factors
        if pd.api.types.is_numeric_dtype(chosen.rows[name]) and chosen.rows[name].min() > 0
    ]
    if size is not None:
        if chosen.checked("size", size)[0] not in chosen.factors:
            raise NothingToShow(f"The factor {size} does not vary for {chosen.parameter}.")
        if size not in usable:
            accepted = f"a factor with several positive values: {checks.one_of(size, usable)}"
            raise checks.refuse("size", size, accepted)
        return size
    for name in _SIZE_NAMES:
        if name in usable:
            return name
    raise NothingToShow("No factor named n varies; set size=FACTOR if another is the sample size.")


def _size_ticks(ax: Axes, sizes: np.ndarray) -> None:
    """The design's own sizes, without those that would collide."""
    ticks = [sizes[0]]
    for value in sizes[1:]:
        if np.log(value / ticks[-1]) >= np.log(sizes[-1] / sizes[0]) / 6:
            ticks.append(value)
    ax.set_xticks(ticks, [f"{value:g}" for value in ticks])
    ax.set_xticks([], minor=True)
