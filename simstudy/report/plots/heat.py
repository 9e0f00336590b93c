"""A measure over two factors, as colour."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from simstudy import checks
from simstudy.report.formats.escape import for_figure
from simstudy.report.formats.numbers import common_decimals, round_to_column
from simstudy.report.formats.text import series, spelt
from simstudy.report.plots import drawing
from simstudy.report.plots.scales import fit_ticks
from simstudy.report.plots.sheet import Labels, Sheet, Where
from simstudy.report.study.glossary import Measure
from simstudy.report.study.selection import Selection
from simstudy.report.study.summaries import NothingToShow

#: A colour scale spans at least so many of the usual MCSE, and of the largest.
_USUAL_ERRORS, _LARGEST_ERRORS = 12, 6
_MOST_PANELS = 36


def heat_map(
    summary: pd.DataFrame,
    measure: str = "bias",
    parameter: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    level: float | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """The measure over two factors, in a panel for each estimator. Grey marks no value.

    The scale is wide enough that a gap of one MCSE hardly changes the colour.

    Parameters
    ----------
    summary : pandas.DataFrame
        From `simstudy.run`, `load` or `summarize`.
    measure : str
        Any of its columns of numbers.
    parameter : str, optional
        By default the first that has the measure.
    x, y : str, optional
        By default the two factors that matter most; the others are averaged over. With one factor,
        or `y="estimator"`, the estimators are the rows of one panel.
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
    chosen, name = sheet.chosen, sheet.chosen.measures[0]
    x, y = _axes(chosen, x, y)
    columns, rows = ([sheet.names.level(key, v) for v in chosen.present(key)] for key in (x, y))
    panels = chosen.separating([x, y]) + ([] if y == "estimator" else ["estimator"])
    if chosen.count(panels) > _MOST_PANELS:
        raise NothingToShow(f"A heat map has room for {_MOST_PANELS} panels.")
    firsts = chosen.firsts([*panels, y])
    spots = chosen.groups(panels)[firsts], chosen.groups([y])[firsts]
    values, errors = np.full((2, chosen.count(panels), len(rows), len(columns)), np.nan)
    values[spots], errors[spots] = drawing.measure_grid(chosen, [*panels, y], [x], name)
    about = sheet.about(name, level)
    if chosen.mixes([], name) and about.ideal:
        # Far above the nominal level is where a test's power ought to be.
        about = about._replace(ideal=None)
    seen = np.isfinite(values)
    norm, palette, extend = _colouring(values[seen], np.nan_to_num(errors[seen]), about)
    decimals = common_decimals(list(zip(values[seen].tolist(), errors[seen].tolist(), strict=True)))

    settings = chosen.combinations(panels).to_numpy()
    headings = [series(map(sheet.names.setting, panels, levels)) for levels in settings]
    height = min(max(0.28 * len(rows), 1.2), 4.6) + 0.5
    margin = 0.9 + (0.07 * _longest(columns) if _longest(columns) * len(columns) > 25 else 0)
    across = 5 if len(columns) <= 3 and _longest(headings) <= 14 else 3
    axes = sheet.panels(len(values), across, height, margin, wide=True, share="xy")
    if not sheet.given:
        # Only this layout makes room for a colour bar beside several panels.
        sheet.figure.set_layout_engine("constrained")
    width = max(sheet.inches() - (0.8 + 0.07 * _longest(rows)) / sheet.columns, 0.5)
    shades = colormaps[palette].with_extremes(bad="#bbbbbb")
    for panel, heading, value, error in zip(axes, headings, values, errors, strict=True):
        image = panel.imshow(value, norm=norm, cmap=shades, aspect="auto", interpolation="nearest")
        if len(rows) <= 14:
            _annotate(image, value, error, decimals, width / len(columns))
        drawing.name_ticks(panel.xaxis, columns, width)
        drawing.name_ticks(panel.yaxis, rows, height - 0.5)
        drawing.heading(panel, for_figure(heading, int(width * 12), 2))
    tall = 9 * sheet.figure.get_figheight() ** 0.8
    bar = axes[0].figure.colorbar(image, ax=axes, extend=extend, aspect=tall)
    bar.set_label(for_figure(about.label, 18, 3))
    bar.ax.tick_params(labelsize=8.5)
    if about.share:
        bar.ax.set_ylim(*np.clip(bar.ax.get_ylim(), 0, 1))
    fit_ticks(bar.ax.yaxis)
    return sheet.finish(
        sheet.subject([*panels, x, y]), sheet.names.factor(x), sheet.names.factor(y)
    )


def _longest(labels: Sequence[str]) -> int:
    return min(max(len(spelt(label)) for label in labels), 24)


def _axes(chosen: Selection, x: str | None, y: str | None) -> tuple[str, str]:
    x = x and chosen.checked("x", x)[0]
    y = y and chosen.checked("y", y, ["estimator"])[0]
    if x and x == y:
        raise checks.refuse("y", y, "another factor than x")
    essential = chosen.essential(chosen.factors)
    ranked = [name for name in chosen.by_influence() if name in essential]
    free = not (x or y)
    x = x or next((name for name in ranked if name != y), None)
    if not x:
        raise NothingToShow("A heat map needs a factor that varies.")

    def crossed(name: str) -> bool:
        return chosen.count([x, name]) > max(chosen.count([x]), chosen.count([name]))

    y = y or next(filter(crossed, ranked), "estimator")
    # Many labels are easier to read down the side than along the bottom.
    swap = free and y != "estimator" and chosen.count([x]) > chosen.count([y])
    return (y, x) if swap else (x, y)


def _colouring(
    values: np.ndarray, errors: np.ndarray, about: Measure
) -> tuple[colors.Normalize, str, str]:
    """The scale, the colour map, and which ends of the scale some values lie beyond."""
    if not values.size:
        raise NothingToShow(f"No value of {about.label} is finite.")
    low, high = values.min(), values.max()
    if about.ideal is None:
        if about.size and 0 < 30 * low < high:
            ends = _widened(np.log(low), np.log(high), _least_span(errors / values))
            return colors.LogNorm(*np.exp(ends)), "cividis", "neither"
        start, end = _widened(low, high, _least_span(errors))
        if start < 0 and (about.size or about.share):
            start, end = 0, end - start
        return colors.Normalize(start, end), "cividis", "neither"
    gaps = np.abs(values - about.ideal)
    if about.share:
        # A share that is off by a point or two should look pale.
        reach = max(gaps.max(), 0.05)
    else:
        # One explosive cell would leave all the others white.
        reach = min(gaps.max(), 2 * np.quantile(gaps, 0.9, method="lower")) or gaps.max() or 1.0
    reach = max(reach, _least_span(errors[gaps <= reach]) / 2)
    below, above = about.ideal - low > reach, high - about.ideal > reach
    extend = "both" if below and above else "min" if below else "max" if above else "neither"
    # Red is for the graver fault: too little coverage, or too many rejections.
    palette = "RdBu" if about.ideal > 0.5 else "RdBu_r"
    return colors.Normalize(about.ideal - reach, about.ideal + reach), palette, extend


def _least_span(errors: np.ndarray) -> float:
    return float(max(_USUAL_ERRORS * np.median(errors), _LARGEST_ERRORS * errors.max()))


def _widened(low: float, high: float, span: float) -> tuple[float, float]:
    extra = max(span - (high - low), 0) / 2
    return low - extra, high + extra


def _annotate(
    image: AxesImage, value: np.ndarray, mcse: np.ndarray, decimals: int, inches: float
) -> None:
    """Write each value in its tile, if all of them fit."""
    texts = {
        place: round_to_column(float(value[place]), float(mcse[place]), decimals)[0]
        for place in np.ndindex(value.shape)
        if np.isfinite(value[place])
    }
    if max(map(len, texts.values()), default=0) * 0.066 > inches:
        return
    tiles = image.to_rgba(value)
    for (row, column), text in texts.items():
        ink = drawing.ink_on(tiles[row, column])
        image.axes.text(
            column, row, text, ha="center", va="center", fontsize=7.5, color=ink, in_layout=False
        )
