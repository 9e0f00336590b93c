"""The parts that the plots of a study have in common."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from numpy.typing import ArrayLike

from simstudy.report.formats.escape import for_figure
from simstudy.report.formats.text import phrase, spelt
from simstudy.report.study.glossary import Measure
from simstudy.report.study.selection import Selection

#: Error bars are 95% Monte Carlo intervals, whatever the level of the study's own intervals.
Z = 1.959964


def measure_grid(
    chosen: Selection, down: Sequence[str], across: Sequence[str], measure: str
) -> tuple[np.ndarray, np.ndarray]:
    """Values and MCSEs, with a row and a column for each combination of `down` and `across`."""
    keys = [*down, *across]
    means, firsts = chosen.average(keys, measure), chosen.firsts(keys)
    tables = np.full((2, chosen.count(down), chosen.count(across)), np.nan)
    places = chosen.groups(down)[firsts], chosen.groups(across)[firsts]
    tables[:, *places] = means["value"], means["mcse"]
    tables[np.isinf(tables)] = np.nan
    return tables[0], tables[1]


def bars(values: np.ndarray, errors: np.ndarray, about: Measure) -> np.ndarray:
    """(2, n) lengths of the Monte Carlo intervals below and above. A share's end at 0 and 1."""
    lengths = np.array([Z * errors, Z * errors])
    return np.clip(lengths, 0, np.abs([values, 1 - values])) if about.share else lengths


def settings(chosen: Selection, keys: Sequence[str], width: int) -> list[str]:
    """`n = 50, φ = 0.9` for each combination of the keys, broken only between factors."""
    found: pd.DataFrame = chosen.combinations(keys)
    return [setting(chosen, dict(zip(keys, row, strict=True)), width) for row in found.to_numpy()]


def setting(chosen: Selection, levels: dict[str, str], width: int) -> str:
    """The label of one combination of levels."""
    lines: list[str] = []
    for key, value in levels.items():
        # A word such as `normal` needs no `noise =` before it.
        is_word = value[:1].isalpha() and len(value) > 3 and value not in ("True", "False")
        text = (chosen.names.level if is_word else chosen.names.setting)(key, value)
        if lines and len(spelt(lines[-1])) + 2 + len(spelt(text)) <= width:
            lines[-1] = phrase(lines[-1], ", ", text)
        else:
            lines.append(text)
    return "\n".join(for_figure(line, width) for line in lines)


def depth(labels: Iterable[str]) -> float:
    """The inches that the tallest of these labels takes."""
    return 0.15 * max(len(label.splitlines()) for label in labels)


def heading(ax: Axes, text: str) -> None:
    """A panel's own title. A stated height saves matplotlib a slow search for one."""
    ax.set_title(text, fontsize=9, y=1)


def name_ticks(axis: Axis, labels: Sequence[str], inches: float) -> None:
    """Label positions 0, 1, ... along so many inches, turning or thinning the labels to fit."""
    texts = [for_figure(label, 24) for label in labels]
    longest = min(max(len(spelt(label)) for label in labels), 24)
    horizontal = isinstance(axis, XAxis)
    turned = horizontal and (longest + 1) * 0.075 * len(texts) > inches
    step = 1 if horizontal and not turned else math.ceil(len(texts) * 0.15 / inches)
    axis.set_ticks(range(0, len(texts), step), texts[::step], rotation=90 if turned else 0)


def boxes(
    ax: Axes,
    samples: Sequence[np.ndarray],
    positions: ArrayLike,
    width: float,
    color: str,
    orientation: Literal["vertical", "horizontal"] = "vertical",
) -> None:
    """Box plots, with points beyond 1.5 interquartile ranges drawn singly."""
    line = {"color": color, "linewidth": 1}
    ax.boxplot(
        [sample[np.isfinite(sample)] for sample in samples],
        positions=positions,
        widths=width,
        manage_ticks=False,
        patch_artist=True,
        showcaps=False,
        boxprops={"facecolor": (color, 0.3), "edgecolor": color},
        whiskerprops=line,
        medianprops={**line, "linewidth": 2, "solid_capstyle": "butt"},
        flierprops={
            "marker": ".",
            "markersize": 3,
            "markeredgewidth": 0,
            "markerfacecolor": color,
        },
        orientation=orientation,
    )


def ink_on(rgb: Sequence[float] | np.ndarray) -> str:
    """Black or white, whichever is easier to read on this colour."""
    return "black" if np.dot(rgb[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"


def offsets(count: int, spread: float = 0.8) -> list[float]:
    """Shifts that set `count` estimators side by side around a tick."""
    return [spread * ((index + 0.5) / count - 0.5) for index in range(count)]


def name_rows(axes: Sequence[Axes], labels: Sequence[str]) -> None:
    """Label the rows 0, 1, ... of panels that share them, from the top down."""
    for ax in axes:
        ax.set_ylim(len(labels) - 0.5, -0.5)
        if ax.yaxis.get_visible():
            ax.set_yticks(range(len(labels)), labels)
