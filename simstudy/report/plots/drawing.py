"""The parts that the plots of a study have in common."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.report.formats.escape import for_figure, plain
from simstudy.report.plots.style import COLOURS, MARKERS, new_figure
from simstudy.report.study.selection import NothingToShow, Selection

WIDTH = 9.0
#: Error bars are 95% Monte Carlo intervals, whatever the level of the study's own intervals.
Z = 1.959964
_LINES = ("-", "--", ":")
_MOST_ESTIMATORS = len(COLOURS) * len(_LINES)


def looks(chosen: Selection) -> dict[str, dict[str, Any]]:
    """The colour, marker and line of each estimator that is present, by its place in the study."""
    order, present = list(chosen.keys["estimator"].cat.categories), chosen.present("estimator")
    if len(present) > _MOST_ESTIMATORS:
        raise NothingToShow(
            f"A plot can tell {_MOST_ESTIMATORS} estimators apart, and there are {len(present)}."
        )
    order = order if len(order) <= _MOST_ESTIMATORS else present
    return {
        name: {
            "color": COLOURS[place % len(COLOURS)],
            "marker": MARKERS[place % len(MARKERS)],
            "linestyle": _LINES[place // len(COLOURS)],
        }
        for place, name in enumerate(order)
        if name in present
    }


def wide(chosen: Selection, by: Sequence[str], measure: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Values and MCSEs, with a row for each combination of `by` and a column for each estimator."""
    means = chosen.average([*(by or ["parameter"]), "estimator"], measure)
    means = means.replace([np.inf, -np.inf], np.nan)
    value, mcse = (means[name].unstack("estimator").sort_index() for name in ("value", "mcse"))
    return value, mcse


def panels(
    count: int, across: int, height: float, margin: float = 1.2, **options: Any
) -> tuple[Figure, list[Axes]]:
    """`count` axes in rows of at most `across`, as evenly filled as can be."""
    rows = math.ceil(count / across)
    columns = math.ceil(count / rows)
    size = (WIDTH if columns > 1 else 7.0, margin + rows * height)
    figure, grid = new_figure(rows, columns, size, **options)
    axes = list(grid.flat)
    for index in range(count, len(axes)):
        axes[index].remove()
        axes[index - columns].tick_params(labelbottom=True)
    for ax in axes:
        ax.tick_params(labelsize=8.5)
    return figure, axes[:count]


def lowest(axes: Sequence[Axes]) -> Sequence[Axes]:
    """The last panel of each column."""
    grid = axes[0].get_gridspec()
    return axes[-grid.ncols :] if grid else axes


def wrapped(text: str, width: int, lines: int = 3) -> str:
    """A label on at most so many lines."""
    parts = textwrap.wrap(plain(text), width, max_lines=lines, placeholder=" …")
    return "\n".join(for_figure(part, width) for part in parts)


def setting(names: Sequence[str], values: Any, width: int) -> str:
    """`n=50, phi=0.9` as a label, broken only between factors."""
    lines: list[str] = []
    for name, value in zip(names, values if isinstance(values, tuple) else [values], strict=False):
        if lines and len(f"{lines[-1]}, {name}={value}") <= width:
            lines[-1] += f", {name}={value}"
        else:
            lines.append(f"{name}={value}")
    return "\n".join(for_figure(line, width) for line in lines)


def depth(labels: Iterable[str]) -> float:
    """The inches that the tallest of these labels takes."""
    return 0.15 * max(len(label.splitlines()) for label in labels)


def title(figure: Figure, text: str, averaged: Sequence[str] = ()) -> None:
    """The figure's title, which says what has been averaged away."""
    if averaged:
        text += f", averaged over {', '.join(averaged)}"
    figure.suptitle(wrapped(text, int(figure.get_figwidth() * 10)), fontsize=11)


def legend(figure: Figure, styles: dict[str, dict[str, Any]], **changes: Any) -> None:
    """The key under the figure, which grows to hold it."""
    labels = [for_figure(name) for name in styles]
    fitting = int(figure.get_figwidth() * 11 / (max(map(len, labels)) + 7))
    one_row = sum(len(label) + 7 for label in labels) <= figure.get_figwidth() * 11
    rows = 1 if one_row else math.ceil(len(labels) / max(fitting, 1))
    figure.set_figheight(figure.get_figheight() + 0.2 * rows)
    figure.legend(
        [Line2D([], [], **{**style, **changes}) for style in styles.values()],
        labels,
        loc="outside lower center",
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=9,
    )


def name_ticks(axis: Axis, labels: Sequence[str], inches: float) -> None:
    """Label positions 0, 1, ... along so many inches, turning or thinning the labels to fit."""
    texts = [for_figure(label, 24) for label in labels]
    horizontal = isinstance(axis, XAxis)
    turned = horizontal and (max(map(len, texts)) + 1) * 0.075 * len(texts) > inches
    step = 1 if horizontal and not turned else math.ceil(len(texts) * 0.15 / inches)
    axis.set_ticks(range(0, len(texts), step), texts[::step], rotation=90 if turned else 0)


def boxes(ax: Axes, samples: Sequence[Any], positions: Any, width: float, **options: Any) -> None:
    """Box plots in the colour `color`, with points beyond 1.5 interquartile ranges drawn singly."""
    colour = options.pop("color")
    line = {"color": colour, "linewidth": 1}
    ax.boxplot(
        [sample[np.isfinite(sample)] for sample in map(np.asarray, samples)],
        positions=positions,
        widths=width,
        manage_ticks=False,
        patch_artist=True,
        showcaps=False,
        boxprops={"facecolor": (colour, 0.3), "edgecolor": colour},
        whiskerprops=line,
        medianprops={**line, "linewidth": 2, "solid_capstyle": "butt"},
        flierprops={
            "marker": ".",
            "markersize": 3,
            "markeredgewidth": 0,
            "markerfacecolor": colour,
        },
        **options,
    )


def offsets(count: int, spread: float = 0.8) -> list[float]:
    """Shifts that set `count` estimators side by side around a tick."""
    return [spread * ((index + 0.5) / count - 0.5) for index in range(count)]
