"""How often each order, delay or count was selected."""

from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from simstudy import checks
from simstudy.report.formats.text import phrase
from simstudy.report.plots import drawing
from simstudy.report.plots.sheet import Labels, Sheet, Where
from simstudy.report.study import captions
from simstudy.report.study.choices import MOST_VALUES
from simstudy.report.study.glossary import kind_of
from simstudy.report.study.summaries import Names, NothingToShow, factors_of, valued

#: None of these is an estimator's colour.
_SIDES = {"under": "#8073ac", "exact": "#d9d9d9", "over": "#b35806"}
_WORDS = {"under": "under", "exact": "right", "over": "over"}
_USUAL_ROWS, _MOST_ROWS = 24, 120
_BAR_HEIGHT, _LABEL_INCHES = 0.75, 0.4


def selection_plot(
    summary: pd.DataFrame,
    parameter: str | None = None,
    *,
    show: str = "values",
    by: Names | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """Selection frequencies of a whole-number estimate, as stacked bars for each estimator.

    Parameters
    ----------
    summary : pandas.DataFrame
        From `simstudy.run`, `load` or `summarize`.
    parameter : str, optional
        An order, a delay or a count; by default the first.
    show : str
        "values" for the share of each value, with the true one outlined; or "sides" for the shares
        under, at and over the truth.
    by : str or sequence of str, optional
        The factors down the side.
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
    by_value = checks.choice("show", show, ("values", "sides")) == "values"
    factors_of(summary)
    needed = ["shares"] if by_value else list(_SIDES)
    if len(valued(summary, needed)) < len(needed):
        raise NothingToShow("The summary has no selection frequencies.")
    sheet = Sheet(summary, needed, parameter, ax, labels)
    chosen = sheet.chosen
    if len(chosen.measures) > MOST_VALUES:
        raise NothingToShow(f"{chosen.parameter} takes over {MOST_VALUES} values; try show=sides.")
    rows = chosen.essential(chosen.fitting(_USUAL_ROWS)) if by is None else chosen.checked("by", by)
    if chosen.count(rows) > _MOST_ROWS:
        raise checks.refuse("by", rows, f"factors that make at most {_MOST_ROWS} bars")
    # With no factor down the side, the estimators go there.
    down, panels = (rows, ["estimator"]) if rows else (["estimator"], [])
    shares = np.array([drawing.measure_grid(chosen, down, panels, m)[0] for m in chosen.measures])
    if by_value:
        words = [kind_of(name)[1] for name in chosen.measures]
        colours = list(map(to_hex, colormaps["YlGnBu"](np.linspace(0.1, 0.9, len(words)))))
    else:
        words, colours = list(_WORDS.values()), list(_SIDES.values())
    truths = _truths(sheet, down) if by_value else []
    ticks = drawing.settings(chosen, down, 32)
    height = len(ticks) * (drawing.depth(ticks) + 0.12) + 0.3
    axes = sheet.panels(shares.shape[2], 4, height, share="xy")
    for index, heading in enumerate(drawing.settings(chosen, panels, 28)):
        _stack(sheet, index, np.nan_to_num(shares[:, :, index]), words, colours, truths)
        drawing.heading(axes[index], heading)
    drawing.name_rows(axes, ticks)
    axes[0].set(xlim=(0, 1), xticks=[0, 0.5, 1], xticklabels=["0", "0.5", "1"])
    square = {"marker": "s", "linestyle": "", "markersize": 9}
    key = {word: {**square, "color": colour} for word, colour in zip(words, colours, strict=True)}
    if set(truths) & set(words):
        key["the true value"] = {**square, "color": "black", "fillstyle": "none"}
    name = sheet.names.parameter(chosen.parameter, inline=True)
    title = phrase("Selection frequencies of ", name, captions.averaging(chosen, rows))
    return sheet.finish(title, "Share of replicates", None, key)


def _truths(sheet: Sheet, down: list[str]) -> list[str]:
    """Each bar's true value, or nothing where its cells have several."""
    truth = pd.Series(sheet.chosen.numbers("truth")).groupby(sheet.chosen.groups(down))
    return [f"{a:g}" if a == b else "" for a, b in zip(truth.min(), truth.max(), strict=True)]


def _stack(
    sheet: Sheet,
    index: int,
    shares: np.ndarray,
    words: list[str],
    colours: list[str],
    truths: list[str],
) -> None:
    """One panel's bars from its (value, bar) shares, with each share written where it fits."""
    panel, ends = sheet.axes[index], np.cumsum(shares, axis=0)
    starts, inches = ends - shares, sheet.inches()
    pieces = np.argwhere(shares).tolist()
    is_true = [bool(truths) and truths[bar] == words[value] for value, bar in pieces]
    # The outlined pieces come last, so that their neighbours do not cover the outline.
    for outlined in (False, True):
        own = [piece for piece, true in zip(pieces, is_true, strict=True) if true == outlined]
        boxes = [_box(starts[value, bar], ends[value, bar], bar) for value, bar in own]
        bars = PolyCollection(
            boxes,
            facecolors=[colours[value] for value, _ in own],
            edgecolors="black" if outlined else "none",
            linewidths=1.2,
            joinstyle="miter",
            zorder=3 if outlined else 1,
            clip_on=False,
            in_layout=False,
        )
        panel.add_collection(bars, autolim=False)
    for value, bar in pieces:
        share = shares[value, bar]
        if share * inches > _LABEL_INCHES:
            middle, ink = starts[value, bar] + share / 2, drawing.ink_on(to_rgb(colours[value]))
            text = panel.text(middle, bar, f"{share:.2f}", ha="center", va="center", color=ink)
            text.set(fontsize=7, zorder=4, in_layout=False)


def _box(left: float, right: float, row: int) -> list[tuple[float, float]]:
    low, high = row - _BAR_HEIGHT / 2, row + _BAR_HEIGHT / 2
    return [(left, low), (right, low), (right, high), (left, high)]
