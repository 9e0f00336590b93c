"""Plots of Olteanu's method: the map, the dendrogram and the error curve."""

import math
from typing import Any, Protocol, TypedDict, Unpack, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Wedge
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.protocols import FloatArray, IntArray
from simstudy.report.formats.escape import for_figure
from simstudy.report.plots.style import COLOURS, new_figure

#: More rows than this are thinned before their profiles are drawn.
MOST_PROFILES = 3000
_GREY = "#777777"


class _Map(Protocol):
    """A square map's `side`, and the cell of each row."""

    @property
    def side(self) -> int: ...
    @property
    def cells(self) -> IntArray: ...


class _Tree(Protocol):
    """The cells that were kept, their merges, and the squared error by count of classes."""

    @property
    def leaves(self) -> IntArray: ...
    @property
    def merges(self) -> IntArray: ...
    @property
    def sse(self) -> FloatArray: ...
    @property
    def jumps(self) -> FloatArray: ...


class RegimeCount(Protocol):
    """What these plots read from a fit, since `report` does not import `models`."""

    @property
    def regimes(self) -> int: ...
    @property
    def rows(self) -> FloatArray: ...
    @property
    def null_jumps(self) -> FloatArray: ...
    @property
    def map(self) -> _Map: ...
    @property
    def tree(self) -> _Tree: ...
    def classes(self, count: int | None = None) -> tuple[IntArray, IntArray]: ...


def _colour(label: int) -> str:
    return COLOURS[label % len(COLOURS)] if label >= 0 else _GREY


class Texts(TypedDict, total=False):
    """Text in place of a plot's own."""

    title: str | None
    xlabel: str | None
    ylabel: str | None


def _axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    return new_figure(size=size)[1][0, 0] if ax is None else ax


def _labelled(ax: Axes, texts: Texts) -> Figure:
    for keyword, text in texts.items():
        checks.choice("keyword", keyword, Texts.__annotations__)
        if text is not None:
            ax.set(**{keyword: for_figure(text, 60, 3)})
    return cast(Figure, ax.get_figure(root=True))


def _draw_grid(ax: Axes, side: int) -> None:
    edges = np.arange(side + 1) - 0.5
    ax.hlines(edges, edges[0], edges[-1], color="#CCCCCC", linewidth=0.6, clip_on=False)
    ax.vlines(edges, edges[0], edges[-1], color="#CCCCCC", linewidth=0.6, clip_on=False)
    ax.set(xlim=edges[[0, -1]], ylim=edges[[-1, 0]], aspect="equal")
    ax.set(xlabel="map column", ylabel="map row")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(9, integer=True))
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def map_plot(
    fit: RegimeCount,
    *,
    count: int | None = None,
    states: ArrayLike | None = None,
    ax: Axes | None = None,
    **texts: Unpack[Texts],
) -> Figure:
    """A disc for each cell, its area in proportion to its points, coloured by class.

    Parameters
    ----------
    fit : RegimeCountFit
        From `simstudy.models.regimes.fit`.
    count : int, optional
        The number of classes; by default the fit's. Cells that were left out are grey.
    states : array_like, optional
        Known regimes of the series, from 0. Each disc is then a pie of those instead.
    ax : Axes, optional
        Axes to draw on; by default those of a new figure.
    **texts
        `title`, `xlabel` and `ylabel` in place of the plot's own.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    side, cells = fit.map.side, fit.map.cells
    if states is None:
        labels, word = fit.classes(count)[0][cells], "class"
    else:
        labels, word = np.asarray(states), "regime"
        if labels.ndim != 1 or len(labels) < len(cells) or labels.dtype.kind not in "biu":
            raise DataError(f"states must be whole-number labels of the last {len(cells)} points.")
        labels = labels[-len(cells) :].astype(int)
    ax = _axes(ax, (5.0, 4.0))
    present, index = np.unique(labels, return_inverse=True)
    table = np.zeros((side * side, len(present)))
    np.add.at(table, (cells, index), 1)
    sizes, wedges = table.sum(axis=1), []
    for cell in np.flatnonzero(sizes).tolist():
        angles = 360 * np.append(0, table[cell].cumsum()) / sizes[cell]
        centre, radius = (cell % side, cell // side), 0.47 * math.sqrt(sizes[cell] / sizes.max())
        for k in np.flatnonzero(table[cell]):
            wedges.append(Wedge(centre, radius, *angles[k : k + 2], fc=_colour(present[k]), lw=0))
    ax.add_collection(PatchCollection(wedges, match_original=True))
    _draw_grid(ax, side)
    keys = [Patch(fc=_colour(k), label=f"{word} {k}" if k >= 0 else "left out") for k in present]
    options: dict[str, Any] = {"frameon": False, "fontsize": "small", "handlelength": 1}
    ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), **options)
    return _labelled(ax, texts)


def profiles_plot(fit: RegimeCount, *, ax: Axes | None = None, **texts: Unpack[Texts]) -> Figure:
    """Each row (its lags, inputs and response) as a curve inside its cell, coloured by class.

    Parameters
    ----------
    fit : RegimeCountFit
        From `simstudy.models.regimes.fit`.
    ax : Axes, optional
        Axes to draw on; by default those of a new figure.
    **texts
        `title`, `xlabel` and `ylabel` in place of the plot's own.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    ax = _axes(ax, (4.5, 4.5))
    thinned = slice(None, None, math.ceil(len(fit.rows) / MOST_PROFILES))
    rows, cells, side = fit.rows[thinned], fit.map.cells[thinned], fit.map.side
    if rows.shape[1] == 1:
        rows = np.repeat(rows, 2, axis=1)
    across = (cells % side)[:, None] + np.linspace(-0.42, 0.42, rows.shape[1])
    down = (cells // side)[:, None] + 0.45 - 0.9 * (rows - rows.min()) / np.ptp(rows)
    colours = [_colour(label) for label in fit.classes()[0][cells]]
    curves = list(np.stack([across, down], axis=2))
    ax.add_collection(LineCollection(curves, colors=colours, linewidths=0.5))
    _draw_grid(ax, side)
    return _labelled(ax, texts)


def dendrogram_plot(fit: RegimeCount, *, ax: Axes | None = None, **texts: Unpack[Texts]) -> Figure:
    """The merges, each at the height of the squared error after it, coloured by class.

    Parameters
    ----------
    fit : RegimeCountFit
        From `simstudy.models.regimes.fit`.
    ax : Axes, optional
        Axes to draw on; by default those of a new figure.
    **texts
        `title`, `xlabel` and `ylabel` in place of the plot's own.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    ax = _axes(ax, (7.0, 3.5))
    tree, of_cell = fit.tree, fit.classes()[0]
    members = {cell: [cell] for cell in tree.leaves}
    for kept, absorbed in tree.merges:
        members[kept] += members.pop(absorbed)
    (order,) = members.values()
    tips = {cell: (float(place), 0.0) for place, cell in enumerate(order)}
    links, colours = [], []
    for step, (kept, absorbed) in enumerate(tree.merges):
        left, right, remaining = tips[kept], tips[absorbed], len(order) - 1 - step
        height = tree.sse[remaining - 1]
        links.append([left, (left[0], height), (right[0], height), right])
        colours.append(_colour(of_cell[kept] if remaining >= fit.regimes else -1))
        tips[kept] = ((left[0] + right[0]) / 2, height)
    ax.add_collection(LineCollection(links, colors=colours, linewidths=1))
    ax.set(xlim=(-1, len(order)), ylim=(0, 1.05 * tree.sse[0]), xticks=[])
    ax.set(xlabel=f"the {len(order)} cells that were kept", ylabel="squared error")
    return _labelled(ax, texts)


def error_curve_plot(
    fit: RegimeCount, *, classes: int = 12, ax: Axes | None = None, **texts: Unpack[Texts]
) -> Figure:
    """The within-class squared error of 1 to `classes` classes, with the fit's count ringed.

    Parameters
    ----------
    fit : RegimeCountFit
        From `simstudy.models.regimes.fit`.
    classes : int
        The most classes to show.
    ax : Axes, optional
        Axes to draw on; by default those of a new figure.
    **texts
        `title`, `xlabel` and `ylabel` in place of the plot's own.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    sse = fit.tree.sse[: max(checks.whole("classes", classes, 2), fit.regimes)]
    ax = _axes(ax, (5.0, 3.5))
    ax.plot(np.arange(1, len(sse) + 1), sse, marker="o", markersize=4, color=COLOURS[0])
    ring: dict[str, Any] = {"markersize": 11, "fillstyle": "none", "color": COLOURS[1]}
    ax.plot(fit.regimes, sse[fit.regimes - 1], "o", label=f"count: {fit.regimes}", **ring)
    ax.set(xlabel="classes", ylabel="squared error", ylim=(0, 1.1 * sse[0]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.legend(frameon=False, fontsize="small", loc="upper right")
    return _labelled(ax, texts)


def jumps_plot(
    fit: RegimeCount, *, classes: int = 12, ax: Axes | None = None, **texts: Unpack[Texts]
) -> Figure:
    """The percentage rise in squared error on giving up each class.

    After a bootstrap, a bracket shows the middle 90% of the last rise in series with one regime.

    Parameters
    ----------
    fit : RegimeCountFit
        From `simstudy.models.regimes.fit`.
    classes : int
        The most classes to show.
    ax : Axes, optional
        Axes to draw on; by default those of a new figure.
    **texts
        `title`, `xlabel` and `ylabel` in place of the plot's own.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    jumps = 100 * fit.tree.jumps[: checks.whole("classes", classes, 2) - 1]
    ax = _axes(ax, (5.0, 3.5))
    ax.bar(np.arange(2, len(jumps) + 2), jumps, color=COLOURS[5])
    nulls = 100 * fit.null_jumps[np.isfinite(fit.null_jumps)]
    if len(nulls):
        low, middle, high = np.quantile(nulls, [0.05, 0.5, 0.95])
        bracket = [[middle - low], [high - middle]]
        ax.errorbar(2, middle, bracket, fmt="k_", capsize=4, label="one regime, 5% to 95%")
        ax.legend(frameon=False, fontsize="small", loc="upper right")
        ax.margins(y=0.2)
    ax.set(xlabel="classes before the merge", ylabel="rise in squared error (%)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return _labelled(ax, texts)


def regime_count_plot(
    fit: RegimeCount, *, states: ArrayLike | None = None, title: str | None = None
) -> Figure:
    """The map, the dendrogram, the error curve and its jumps on one figure.

    Parameters
    ----------
    fit : RegimeCountFit
        From `simstudy.models.regimes.fit`.
    states : array_like, optional
        Known regimes of the series, from 0, as for `map_plot`.
    title : str, optional
        Text over the four plots.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.
    """
    figure, axes = new_figure(2, 2, (9.0, 6.5))
    map_plot(fit, states=states, ax=axes[0, 0])
    dendrogram_plot(fit, ax=axes[0, 1])
    error_curve_plot(fit, ax=axes[1, 0])
    jumps_plot(fit, ax=axes[1, 1])
    if title:
        figure.suptitle(for_figure(title, 90, 3))
    return figure
