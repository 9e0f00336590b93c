"""A measure over two factors, as colour."""

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from simstudy import checks
from simstudy.report.formats.escape import for_figure
from simstudy.report.formats.numbers import round_to_mcse
from simstudy.report.plots import drawing
from simstudy.report.plots.scales import fit_ticks
from simstudy.report.study.glossary import Measure, describe
from simstudy.report.study.selection import NothingToShow, Selection, select


def heat_map(
    summary: pd.DataFrame,
    measure: str = "bias",
    parameter: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    level: float = 0.95,
) -> Figure:
    """The measure over the factors `x` and `y`, in a panel for each estimator.

    By default these are the two factors that matter most, and the others are averaged over. With
    one factor, or `y="estimator"`, the estimators are the rows of one panel. Grey marks no value.
    """
    chosen = select(summary, measure, parameter)
    x, y = _axes(chosen, x, y)
    name = chosen.measures[0]
    columns, rows = chosen.present(x), chosen.present(y)
    if y == "estimator":
        parts = {"": chosen.average([y, x], name)}
    else:
        means = chosen.average(["estimator", y, x], name)
        parts = {estimator: means.loc[estimator] for estimator in drawing.looks(chosen)}
    about = describe(name, level)
    values = np.concatenate([part["value"].to_numpy() for part in parts.values()])
    norm, palette, extend = _colouring(values[np.isfinite(values)], about)
    height = min(max(0.28 * len(rows), 1.2), 4.6) + 0.5
    longest = min(max(map(len, columns)), 24)
    margin = 0.9 + (0.07 * longest if longest * len(columns) > 25 else 0)
    across = 5 if len(columns) <= 3 and max(map(len, parts)) <= 14 else 3
    figure, axes = drawing.panels(len(parts), across, height, margin, sharex=True, sharey=True)
    figure.set_figwidth(drawing.WIDTH)
    stub = 0.07 * min(max(map(len, rows)), 24)
    width = (drawing.WIDTH - 2 - stub) / len(drawing.lowest(axes))
    for ax, (estimator, part) in zip(axes, parts.items(), strict=True):
        value, mcse = (
            part[key].unstack(x).reindex(index=rows, columns=columns).to_numpy(dtype=float)
            for key in ("value", "mcse")
        )
        shades = colormaps[palette].with_extremes(bad="#bbbbbb")
        image = ax.imshow(value, norm=norm, cmap=shades, aspect="auto", interpolation="nearest")
        if len(rows) <= 14:
            _annotate(image, value, mcse, width / len(columns))
        drawing.name_ticks(ax.xaxis, columns, width)
        drawing.name_ticks(ax.yaxis, rows, height - 0.5)
        ax.set_title(drawing.wrapped(estimator, int(width * 12), 2), fontsize=9)
    figure.supxlabel(for_figure(x), fontsize=10)
    figure.supylabel(for_figure(y), fontsize=10)
    bar = figure.colorbar(image, ax=axes, extend=extend, aspect=9 * figure.get_figheight() ** 0.8)
    bar.set_label(drawing.wrapped(about.label, 18))
    bar.ax.tick_params(labelsize=8.5)
    if about.ideal:
        bar.ax.set_ylim(*np.clip(bar.ax.get_ylim(), 0, 1))
    fit_ticks(bar.ax.yaxis)
    drawing.title(figure, f"{about.label} of {chosen.parameter}", chosen.averaged_over([x, y]))
    return figure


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


def _colouring(values: np.ndarray, about: Measure) -> tuple[colors.Normalize, str, str]:
    """The scale, the colour map, and which ends of the scale some values lie beyond."""
    if not values.size:
        raise NothingToShow(f"No value of {about.label} is finite.")
    low, high = values.min(), values.max()
    if about.ideal is None:
        logarithmic = about.size and 0 < 30 * low < high
        return (
            (colors.LogNorm if logarithmic else colors.Normalize)(low, high),
            "cividis",
            "neither",
        )
    gaps = np.abs(values - about.ideal)
    if about.ideal:
        # A share that is off by a point or two should look pale.
        reach = max(gaps.max(), 0.05)
    else:
        # One explosive cell would leave all the others white.
        reach = min(gaps.max(), 2 * np.quantile(gaps, 0.9, method="lower")) or gaps.max() or 1.0
    below, above = about.ideal - low > reach, high - about.ideal > reach
    extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    return colors.Normalize(about.ideal - reach, about.ideal + reach), "RdBu_r", extend


def _annotate(image: AxesImage, value: np.ndarray, mcse: np.ndarray, inches: float) -> None:
    """Write each value in its tile, if all of them fit."""
    texts = {
        place: round_to_mcse(float(value[place]), float(mcse[place]))[0]
        for place in np.ndindex(value.shape)
        if np.isfinite(value[place])
    }
    if max(map(len, texts.values()), default=0) * 0.066 > inches:
        return
    brightness = image.to_rgba(value)[..., :3] @ (0.3, 0.59, 0.11)
    for (row, column), text in texts.items():
        ink = "black" if brightness[row, column] > 0.5 else "white"
        image.axes.text(column, row, text, ha="center", va="center", fontsize=7.5, color=ink)
