"""Margins for a grid of panels.

matplotlib's own layouts measure every artist, and every tick label several times, which is a third
of a figure's cost. A study's plots have nothing outside their frames but ticks, labels and titles.
"""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

#: In inches: around the figure's content, from a frame to its tick labels, and between texts.
EDGE, _TICK, _GAP = 0.08, 0.1, 0.06


class Margins(LayoutEngine):
    """Fits `axes`, which fill one grid row by row, between the figure's title and its key."""

    _adjust_compatible = True
    _colorbar_gridspec = True

    def __init__(self, axes: Sequence[Axes], columns: int) -> None:
        super().__init__()
        self._axes, self._columns = axes, columns

    def set(self) -> None:
        """It has no settings."""

    def execute(self, fig: Figure) -> None:
        """Set the margins. Heights come first, since they decide which ticks a y axis has."""
        axes, columns = self._axes, self._columns
        rows, (width, height) = -(-len(axes) // columns), fig.get_size_inches()
        below, widest = zip(*(_fit_label(ax.xaxis) for ax in axes), strict=True)
        above = [_inches(ax.title)[1] + _GAP + _GAP for ax in axes]
        title = max((_inches(text)[1] for text in fig.texts), default=0)
        key = max((key.get_window_extent().height / fig.dpi for key in fig.legends), default=0)
        last = (rows - 1) * columns
        top, bottom = EDGE + title + max(above[:columns]), EDGE + key + max(below[last:])
        # A panel with none under it may let its labels hang into the empty place.
        inner = max(below[: max(len(axes) - columns, 0)], default=0)
        start, end, space = _shares(
            height, bottom, top, rows, inner + max(above[columns:], default=0)
        )
        fig.subplots_adjust(bottom=start, top=end, hspace=space)

        beside = [_fit_label(ax.yaxis)[0] for ax in axes]
        inner = max((room for place, room in enumerate(beside) if place % columns), default=0)
        # A tick label at the end of an x axis overhangs it by half its width.
        overhang = max(*widest, 0.15) / 2
        left, gap = EDGE + max(*beside[::columns], overhang), inner + 2 * overhang + _GAP
        start, end, space = _shares(width, left, _GAP + overhang, columns, gap)
        fig.subplots_adjust(left=start, right=end, wspace=space)


def _shares(
    length: float, before: float, after: float, count: int, gap: float
) -> tuple[float, float, float]:
    """Margins and a gap in inches as matplotlib takes them. Panels keep a fifth of the length."""
    taken = before + after + (count - 1) * gap
    scale = min(0.8 * length / taken, 1)
    panel = (length - scale * taken) / count
    return scale * before / length, 1 - scale * after / length, scale * gap / panel


def _inches(text: Text) -> tuple[float, float]:
    if not text.get_text():
        return 0.0, 0.0
    box, dpi = text.get_window_extent(), text.figure.dpi
    return box.width / dpi, box.height / dpi


def _fit_label(axis: Axis) -> tuple[float, float]:
    """Place an axis's label. Return the inches that the axis takes, and its widest tick label's."""
    if not axis.get_visible():
        return 0.0, 0.0
    outwards = 1 if isinstance(axis, XAxis) else 0
    sizes = [_inches(text) for text in axis.get_ticklabels()]
    depth = _TICK + max((size[outwards] for size in sizes), default=0) + _GAP
    x, y, shift = (0.5, 0.0, (0.0, -depth)) if outwards else (0.0, 0.5, (-depth, 0.0))
    figure = axis.get_figure(root=True)
    axis.set_label_coords(x, y, offset_copy(axis.axes.transAxes, figure, *shift))
    return depth + _inches(axis.label)[outwards], max((size[0] for size in sizes), default=0)
