"""Axes for measures, whose values may span many orders of magnitude."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.transforms import Transform
from numpy.typing import ArrayLike

from simstudy.report.formats.text import phrase
from simstudy.report.study.glossary import Measure

GREY = "#555555"
_FORMAT = "{x:z.6g}"
_MOST_TICKS = 8
#: Inches that a tick label's character takes along an axis, and that a line takes up one.
_CHARACTER, _LINE = 0.08, 0.25


class _Fitting(ticker.Locator):
    """The ticks of the first of several locators whose labels fit on the axis as it is drawn."""

    def __init__(self, choices: Sequence[ticker.Locator]) -> None:
        self.choices = choices
        # The layout asks for an axis's ticks dozens of times.
        self._known: dict[tuple[float, float, float], np.ndarray] = {}

    def __call__(self) -> np.ndarray:  # type: ignore[override]
        axis = cast(Axis, self.axis)
        low, high = sorted(axis.get_view_interval())
        scale, upright = axis.get_transform(), isinstance(axis, YAxis)
        length = axis.axes.bbox.size[int(upright)] / axis.axes.figure.dpi
        if (low, high, length) not in self._known:
            self._known[low, high, length] = self._first_to_fit(low, high, length, scale, upright)
        return self._known[low, high, length]

    def _first_to_fit(
        self, low: float, high: float, length: float, scale: Transform, upright: bool
    ) -> np.ndarray:
        start, end = scale.transform([low, high])
        for choice in self.choices:
            ticks = np.array([x for x in choice.tick_values(low, high) if low <= x <= high])
            gaps = np.diff(scale.transform(ticks)) * length / (end - start)
            letters = max((len(_FORMAT.format(x=x)) for x in ticks), default=0)
            room = _LINE if upright else _CHARACTER * (letters + 1.5)
            if 2 <= len(ticks) <= _MOST_TICKS and gaps.min() >= room:
                break
        return ticks


def fit_ticks(axis: Axis, choices: Sequence[ticker.Locator] = ()) -> None:
    """Plain numbers as tick labels, as many as there is room for."""
    even = [ticker.MaxNLocator(count, steps=[1, 2, 5, 10]) for count in (8, 5, 3, 2)]
    if not choices and axis.get_scale() == "log":
        choices = [
            *(ticker.LogLocator(subs=s, numticks=99) for s in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5))),
            *(ticker.LogLocator(numticks=count) for count in (9, 5, 3)),
            *even,
        ]
    axis.set_major_locator(_Fitting(choices or even))
    axis.set_major_formatter(ticker.StrMethodFormatter(_FORMAT))
    axis.set_minor_locator(ticker.NullLocator())


def _signed_powers(first: int, last: int) -> list[ticker.Locator]:
    """Zero and powers of ten of both signs, ever more sparsely."""
    count = last - first + 1
    strides = sorted({1, 2, 3, *(math.ceil(count / parts) for parts in (4, 3, 2, 1))})
    powers = [10.0 ** np.arange(first, last + 1, stride) for stride in strides]
    return [ticker.FixedLocator([*-each[::-1], 0, *each]) for each in powers]


def value_axis(
    ax: Axes, which: str, values: ArrayLike, measure: Measure, *, log: bool = False
) -> str:
    """Scale an axis so that a few huge values do not flatten the rest, and return its label."""
    axis, set_scale = (ax.xaxis, ax.set_xscale) if which == "x" else (ax.yaxis, ax.set_yscale)
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    sizes = np.abs(finite[finite != 0])
    label, choices = measure.label, []
    if measure.size and finite.size and finite.min() > 0:
        if log or finite.max() > 30 * finite.min():
            set_scale("log")
            label = phrase(label, " (log scale)")
    elif not (measure.ideal or measure.share) and sizes.size:
        typical = np.quantile(sizes, 0.75, method="lower")
        if sizes.max() > 15 * typical:
            first, last = round(math.log10(typical)), math.floor(math.log10(sizes.max()))
            set_scale("symlog", linthresh=10.0**first, linscale=max(1, (last - first) / 2))
            label = phrase(label, f" (log scale beyond ±{10.0**first:g})")
            choices = _signed_powers(first, max(first, last))
    fit_ticks(axis, choices)
    if measure.ideal is not None:
        line = ax.axvline if which == "x" else ax.axhline
        line(measure.ideal, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
    return label


def level_ticks(ax: Axes, values: np.ndarray, inches: float) -> None:
    """Label a factor's own values along so many inches: upright if crowded, and thinned last."""
    places = ax.xaxis.get_transform().transform(values)
    places = inches * 0.9 * (places - places[0]) / (np.ptp(places) or 1)
    widths = np.array([_CHARACTER * len(f"{value:g}") for value in values])
    turned = (np.diff(places) < (widths[1:] + widths[:-1]) / 2 + 0.04).any()
    kept = [0]
    for index in range(1, len(values)):
        if places[index] - places[kept[-1]] >= 0.13:
            kept.append(index)
    texts = [f"{value:g}".replace("-", "−") for value in values[kept]]
    ax.set_xticks(values[kept], texts, rotation=90 if turned else 0)
    ax.xaxis.set_minor_locator(ticker.NullLocator())
