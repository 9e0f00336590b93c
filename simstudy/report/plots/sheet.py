"""Where a plot of a study is drawn, and the title, labels and key around it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D

from simstudy import checks
from simstudy.report.formats.escape import for_figure
from simstudy.report.formats.text import phrase, spelt
from simstudy.report.plots.margins import EDGE, Margins
from simstudy.report.plots.style import MOST_LOOKS, looks_by_name, new_figure
from simstudy.report.study import captions
from simstudy.report.study.glossary import USUAL_LEVEL, Measure, describe
from simstudy.report.study.selection import select
from simstudy.report.study.summaries import Names, NothingToShow

Where: TypeAlias = Axes | Sequence[Axes] | np.ndarray | None
Styles: TypeAlias = Mapping[str, Mapping[str, Any]]
WIDTH, _NARROW = 9.0, 7.0
_LETTERS_PER_INCH = 11


class Labels(TypedDict, total=False):
    """The keywords that every plot of a study takes.

    Attributes
    ----------
    title, xlabel, ylabel : text in place of the plot's own; "" for none.
    names : display names of parameters, estimators, factors and measures.
    math : whether text between `$` signs in `names` is mathematics.
    colours : a matplotlib colour for any estimator, by its stored name.
    """

    title: str | None
    xlabel: str | None
    ylabel: str | None
    names: Mapping[str, str] | None
    math: bool | None
    colours: Mapping[str, str] | None


def check_colours(colours: object) -> Mapping[str, str]:
    """The user's colours by estimator."""
    colours = {} if colours is None else colours
    if not isinstance(colours, Mapping) or not all(map(is_color_like, colours.values())):
        raise checks.refuse("colours", colours, "a colour for each name, as in {ls: navy}")
    return colours


class Sheet:
    """One plot's rows of a summary (`chosen`), its estimators' `styles`, and its panels.

    A plot asks for its `panels`, draws on them and calls `finish`. They are the user's own axes
    (`given`) if there are any, and otherwise those of a new figure.
    """

    figure: Figure
    axes: list[Axes]
    columns: int

    def __init__(
        self,
        summary: pd.DataFrame,
        measure: Names,
        parameter: str | None,
        ax: Where,
        labels: Labels,
    ) -> None:
        for keyword in labels:
            checks.choice("keyword", keyword, Labels.__annotations__)
        self.given = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
        if not all(isinstance(each, Axes) for each in self.given):
            raise checks.refuse("ax", ax, "matplotlib axes, or one for each panel")
        self.labels = labels
        self.chosen = select(
            summary, measure, parameter, names=labels.get("names"), math=labels.get("math")
        )
        self.names, self._level = self.chosen.names, summary.attrs.get("level")
        self.styles = self._styles(check_colours(labels.get("colours")))

    def _styles(self, colours: Mapping[str, str]) -> dict[str, dict[str, Any]]:
        everyone = list(self.chosen.keys["estimator"].cat.categories)
        present = self.chosen.present("estimator")
        if len(present) > MOST_LOOKS:
            raise NothingToShow(
                f"A plot can tell {MOST_LOOKS} estimators apart, and there are {len(present)}."
            )
        looks = looks_by_name(everyone if len(everyone) <= MOST_LOOKS else present)
        return {n: {**looks[n], "color": colours.get(n, looks[n]["color"])} for n in present}

    def level(self, given: float | None) -> float:
        """The nominal coverage: as given, or the study's."""
        level = (self._level or USUAL_LEVEL) if given is None else given
        return checks.number("level", level, 0, 1)

    def about(self, measure: str, level: float | None = None) -> Measure:
        """A measure under its display name."""
        found = describe(measure, self.level(level), self.chosen.parameter)
        return found._replace(label=captions.measure_name(self.chosen, measure))

    def subject(self, kept: Sequence[str], ending: str = "") -> str:
        """The usual title, which says what is averaged away if only the `kept` keys are shown."""
        averaged = captions.averaging(self.chosen, kept)
        return phrase(captions.subject(self.chosen), ending, averaged)

    def panels(
        self,
        count: int,
        across: int,
        height: float,
        margin: float = 1.2,
        *,
        wide: bool = False,
        share: str = "",
        heights: Sequence[float] | None = None,
    ) -> list[Axes]:
        """`count` axes in rows of at most `across`, which `share` the axes "x", "y" or "xy".

        A new figure has `height` inches for each row and `margin` besides. One given `ax` is
        divided among the panels.
        """
        rows = math.ceil(count / across)
        self.columns = math.ceil(count / rows)
        if len(self.given) > 1:
            if len(self.given) < count:
                raise checks.refuse("ax", len(self.given), f"one axes, or {count} for the panels")
            self.axes = self.given[:count]
            grid = self.axes[0].get_gridspec()
            self.columns = min(grid.ncols, count) if grid else count
        else:
            size = (WIDTH if wide or self.columns > 1 else _NARROW, margin + rows * height)
            first = self.given[0] if self.given else new_figure(size=size)[1][0, 0]
            self.axes = self._divide(first, count, rows, heights) if count > 1 else [first]
        self.figure = self.axes[0].get_figure(root=True)  # type: ignore[assignment]
        if not self.given:
            self.figure.set_layout_engine(Margins(self.axes, self.columns))
        for index, ax in enumerate(self.axes):
            if not self.given:
                ax.tick_params(labelsize=8.5)
            if "x" in share:
                _join(ax, self.axes[0], "x", labelled=ax in self.lowest())
            if "y" in share:
                _join(ax, self.axes[0], "y", labelled=index % self.columns == 0)
        return self.axes

    def _divide(
        self, first: Axes, count: int, rows: int, heights: Sequence[float] | None
    ) -> list[Axes]:
        """The room of `first` as a grid, in whose first place it stays."""
        room, figure = first.get_subplotspec(), first.figure
        grid: Any
        if not self.given:
            grid = GridSpec(rows, self.columns, figure, height_ratios=heights)  # type: ignore[arg-type]
        elif room is None:
            left, bottom, right, top = first.get_position().extents
            grid = GridSpec(rows, self.columns, figure, left, bottom, right, top)  # type: ignore[arg-type]
        else:
            grid = room.subgridspec(rows, self.columns, height_ratios=heights)
        first.set_subplotspec(grid[0])
        others = [figure.add_subplot(grid[index]) for index in range(1, count)]
        for ax in others:
            for side, spine in first.spines.items():
                ax.spines[side].set_visible(spine.get_visible())
        return [first, *others]

    def lowest(self) -> list[Axes]:
        """The last panel of each column."""
        return self.axes[-self.columns :]

    def inches(self) -> float:
        """Roughly the width of one panel's frame."""
        if self.given:
            return self.axes[0].bbox.width / self.figure.dpi
        return (self.figure.get_figwidth() - 1.2) / self.columns

    def estimators(self, **changes: Any) -> dict[str, dict[str, Any]]:
        """The entries of a key to the estimators."""
        return {self.names.estimator(n): {**style, **changes} for n, style in self.styles.items()}

    def finish(
        self, title: str, xlabel: str | None, ylabel: str | None, key: Styles | None = None
    ) -> Figure:
        """Add the title, the axes' labels and the key, unless the user gave others.

        A label of None leaves each panel's own.
        """
        given: Mapping[str, Any] = {k: v for k, v in self.labels.items() if v is not None}
        title, xlabel = given.get("title", title), given.get("xlabel", xlabel)
        ylabel = given.get("ylabel", ylabel)
        if xlabel is not None:
            for ax in self.lowest():
                ax.set_xlabel(for_figure(xlabel, max(int(14 * self.inches()), 12), 3))
        if ylabel is not None:
            for ax in self.axes[:: self.columns]:
                ax.set_ylabel(for_figure(ylabel, 32, 3))
        if key:
            self._key(key)
        if title:
            self._title(title)
        return self.figure

    def _title(self, title: str) -> None:
        first = self.axes[0]
        inches = self.inches() * self.columns if self.given else self.figure.get_figwidth()
        text = for_figure(title, max(int(_LETTERS_PER_INCH * inches), 20), 4)
        if not self.given:
            top = 1 - EDGE / self.figure.get_figheight()
            own = isinstance(self.figure.get_layout_engine(), Margins)
            self.figure.suptitle(text, fontsize=11, y=top if own else None)
        elif len(self.axes) == 1:
            first.set_title("\n".join(filter(None, [text, first.get_title()])), fontsize=11)
        else:
            # The user's figure may hold other plots, so its own title is left alone.
            above = ("axes fraction", first.title if first.get_title() else "axes fraction")
            first.annotate(text, (0, 1), (0, 6), above, "offset points", va="bottom", fontsize=11)

    def _key(self, key: Styles) -> None:
        lines = [Line2D([], [], **style) for style in key.values()]
        texts = [for_figure(name) for name in key]
        if self.given:
            self.axes[0].legend(lines, texts, edgecolor="none", framealpha=0.9, fontsize=8.5)
            return
        # The key is under the figure, which grows to hold it.
        widths = [min(len(spelt(name)), 40) + 7 for name in key]
        room = self.figure.get_figwidth() * _LETTERS_PER_INCH
        rows = 1 if sum(widths) <= room else math.ceil(len(key) / max(room // max(widths), 1))
        self.figure.set_figheight(self.figure.get_figheight() + 0.2 * rows)
        columns = math.ceil(len(key) / rows)
        options = {"ncols": columns, "frameon": False, "fontsize": 9, "borderaxespad": 0.2}
        self.figure.legend(lines, texts, loc="lower center", **options)


def _join(ax: Axes, first: Axes, which: str, labelled: bool) -> None:
    """Give a panel the first one's scale, unless the user has already tied it to another."""
    shared = ax.get_shared_x_axes() if which == "x" else ax.get_shared_y_axes()
    if ax is not first and len(shared.get_siblings(ax)) == 1:
        (ax.sharex if which == "x" else ax.sharey)(first)
    # Ticks are the slowest part of a figure, so those without labels are left out.
    (ax.xaxis if which == "x" else ax.yaxis).set_visible(labelled)
