"""The look that all figures share."""

from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<")
_LINES = ("-", "--", ":")
MOST_LOOKS = len(COLOURS) * len(_LINES)


def looks_by_name(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The `color`, `marker` and `linestyle` of each name, by its place among all the names.

    Made once from every estimator of a report or a paper, it gives each one look throughout.
    """
    return {
        name: {
            "color": COLOURS[place % len(COLOURS)],
            "marker": MARKERS[place % len(MARKERS)],
            "linestyle": _LINES[place // len(COLOURS) % len(_LINES)],
        }
        for place, name in enumerate(dict.fromkeys(names))
    }


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 4.0), **options: Any
) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) array of axes, made without pyplot's global state."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        ax.set_prop_cycle(color=COLOURS)
        ax.spines[["top", "right"]].set_visible(False)
        # A stated height, which later titles keep, saves matplotlib a slow search for one.
        ax.set_title("", y=1)
    return figure, axes
