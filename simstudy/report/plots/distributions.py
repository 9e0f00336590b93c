"""The distribution of single estimates in a few cells: box plots, densities and normal QQ plots."""

from statistics import NormalDist
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simstudy.measures.replicates import TRUTH
from simstudy.report.formats.text import phrase
from simstudy.report.plots import drawing
from simstudy.report.plots.replicates import LETTERS, settings_of
from simstudy.report.plots.scales import GREY, fit_ticks, value_axis
from simstudy.report.plots.sheet import Labels, Sheet, Where
from simstudy.report.study.glossary import Measure
from simstudy.report.study.summaries import Names, NothingToShow, spread

_GRID = 400
#: A density is drawn this many interquartile ranges beyond the quartiles, at most.
_REACH = 4
#: A QQ plot draws so many points at each end, and as many again evenly spaced between them.
_TAIL = 100


class _Cell(NamedTuple):
    """One setting's label, and each estimator's finite estimates and their truths."""

    label: str
    estimates: list[np.ndarray]
    truths: list[np.ndarray]

    def errors(self) -> list[np.ndarray]:
        return [each - truth for each, truth in zip(self.estimates, self.truths, strict=True)]


def _cells(sheet: Sheet, replicates: pd.DataFrame, cells: Names | None) -> tuple[list[_Cell], bool]:
    """The chosen cells, and whether the parameter has a truth."""
    name, found = sheet.chosen.parameter, []
    for label, own in settings_of(sheet.chosen, "mean", replicates, cells, len(sheet.given) or 3):
        values = own.reindex(columns=[name, name + TRUTH]).to_numpy(dtype=float)
        finite = np.isfinite(values[:, 0])
        samples = [values[finite & (own["estimator"] == each)] for each in sheet.styles]
        found.append(_Cell(label, [s[:, 0] for s in samples], [s[:, 1] for s in samples]))
    estimates = np.concatenate([sample for cell in found for sample in cell.estimates])
    has_truth = any(np.isfinite(truth).any() for cell in found for truth in cell.truths)
    if not has_truth and np.isin(estimates, [0, 1]).all():
        raise NothingToShow("The distribution of a score that is 0 or 1 adds nothing to its mean.")
    return found, has_truth


def _finite(samples: list[np.ndarray]) -> list[np.ndarray]:
    return [sample[np.isfinite(sample)] for sample in samples]


def _titled(sheet: Sheet, start: str) -> str:
    return phrase(start, sheet.names.parameter(sheet.chosen.parameter, inline=True))


def estimates_plot(
    summary: pd.DataFrame,
    replicates: pd.DataFrame,
    parameter: str | None = None,
    *,
    cells: Names | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """Box plots of each replicate's error, or of its score if the parameter has no truth.

    The cells' panels share one scale.

    Parameters
    ----------
    summary, replicates : pandas.DataFrame
        From `simstudy.load` and `simstudy.load_replicates`.
    parameter : str, optional
        By default the first.
    cells : str or sequence of str, optional
        Ids from the summary; by default the first, middle and last, as far as `ax` has room.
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
    sheet = Sheet(summary, "mean", parameter, ax, labels)
    found, has_truth = _cells(sheet, replicates, cells)
    about = Measure(sheet.names.parameter(sheet.chosen.parameter), "")
    if has_truth:
        about = Measure("Estimate minus truth", "", 0)
    samples = [cell.errors() if has_truth else cell.estimates for cell in found]
    everything = np.concatenate([sample for own in samples for sample in own])
    height = 0.32 * len(sheet.styles) + 0.6 + drawing.depth(cell.label for cell in found)
    axes = sheet.panels(len(found), 3, height, 0.8, wide=True, share="xy")
    for panel, cell, own in zip(axes, found, samples, strict=True):
        for row, (sample, style) in enumerate(zip(own, sheet.styles.values(), strict=True)):
            colour = style["color"]
            drawing.boxes(panel, [sample], [row], 0.6, color=colour, orientation="horizontal")
        label = value_axis(panel, "x", everything, about)
        drawing.heading(panel, cell.label)
    drawing.name_rows(axes, drawing.settings(sheet.chosen, ["estimator"], LETTERS))
    return sheet.finish(_titled(sheet, "Single replicates of "), label, None)


def density_plot(
    summary: pd.DataFrame,
    replicates: pd.DataFrame,
    parameter: str | None = None,
    *,
    cells: Names | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """Kernel densities of the estimates, with a dashed line at the truth.

    If the truth varies between replicates, they are the densities of the errors. The kernel is
    normal, with the bandwidth 0.9 min(sd, IQR / 1.34) R^(-1/5) for R replicates. A panel says how
    many estimates lie beyond its axis.

    Parameters
    ----------
    summary, replicates : pandas.DataFrame
        From `simstudy.load` and `simstudy.load_replicates`.
    parameter : str, optional
        By default the first.
    cells : str or sequence of str, optional
        Ids from the summary; by default the first, middle and last, as far as `ax` has room.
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
    sheet = Sheet(summary, "mean", parameter, ax, labels)
    found, has_truth = _cells(sheet, replicates, cells)
    truths = [np.unique(np.concatenate(_finite(cell.truths))) for cell in found]
    of_errors = any(len(truth) > 1 for truth in truths)
    axes = sheet.panels(len(found), 3, 2.4 + drawing.depth(cell.label for cell in found), 0.9)
    for panel, cell, truth in zip(axes, found, truths, strict=True):
        samples = _finite(cell.errors()) if of_errors else cell.estimates
        low, high = _bulk(samples)
        for sample, style in zip(samples, sheet.styles.values(), strict=True):
            line = {**style, "marker": "", "linewidth": 1.4}
            if sample.size and np.ptp(sample) == 0:
                panel.axvline(sample[0], **line)
            elif sample.size:
                panel.plot(*_density(sample), **line)
        for value in [0.0] if of_errors else truth:
            panel.axvline(value, color=GREY, linewidth=0.8, linestyle="--")
            low, high = min(low, value), max(high, value)
        margin = 0.04 * (high - low) or 1.0
        panel.set(xlim=(low - margin, high + margin), ylim=(0, None))
        beyond = sum(np.count_nonzero((s < low - margin) | (s > high + margin)) for s in samples)
        lines = [cell.label, f"({beyond:,} beyond the axis)" if beyond else ""]
        drawing.heading(panel, "\n".join(filter(None, lines)))
        fit_ticks(panel.xaxis)
        fit_ticks(panel.yaxis)
    key = sheet.estimators(marker="")
    if has_truth:
        key["truth"] = {"color": GREY, "linestyle": "--", "linewidth": 0.8}
    label = "Estimate minus truth" if of_errors else sheet.names.parameter(sheet.chosen.parameter)
    return sheet.finish(_titled(sheet, "Distribution of "), label, "Density", key)


def _bandwidth(sample: np.ndarray) -> float:
    low, high = np.quantile(sample, [0.25, 0.75])
    scale = min(sample.std(), (high - low) / 1.34) or sample.std()
    width = 0.9 * scale * len(sample) ** -0.2
    # A narrower kernel would draw whole numbers, such as break dates, as a comb.
    return max(width, 0.5) if (sample % 1 == 0).all() else width


def _bulk(samples: list[np.ndarray]) -> tuple[float, float]:
    """The range of the samples without their far outliers, with room for the kernel's tails."""
    ends = []
    for sample in filter(len, samples):
        low, high = np.quantile(sample, [0.25, 0.75])
        reach, tail = _REACH * (high - low) or np.inf, 3 * _bandwidth(sample)
        inside = sample[(low - reach <= sample) & (sample <= high + reach)]
        ends += [inside.min() - tail, inside.max() + tail]
    return min(ends, default=0.0), max(ends, default=0.0)


def _density(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points over the sample's bulk and the density there, from a fine histogram of it."""
    counts, edges = np.histogram(sample, _GRID, _bulk([sample]))
    points = (edges[1:] + edges[:-1]) / 2
    width = max(_bandwidth(sample), edges[1] - edges[0])
    kernel = np.exp(-0.5 * ((points[:, None] - points) / width) ** 2)
    return points, kernel @ counts / (len(sample) * width * np.sqrt(2 * np.pi))


def qq_plot(
    summary: pd.DataFrame,
    replicates: pd.DataFrame,
    parameter: str | None = None,
    *,
    cells: Names | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """Normal QQ plots of the errors, or of the scores if the parameter has no truth.

    Each estimator's values are standardised by their own mean and standard deviation, so normal
    ones lie on the dashed line. The i-th of R is plotted at the normal quantile of (i - 0.5) / R.

    Parameters
    ----------
    summary, replicates : pandas.DataFrame
        From `simstudy.load` and `simstudy.load_replicates`.
    parameter : str, optional
        By default the first.
    cells : str or sequence of str, optional
        Ids from the summary; by default the first, middle and last, as far as `ax` has room.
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
    sheet = Sheet(summary, "mean", parameter, ax, labels)
    found, has_truth = _cells(sheet, replicates, cells)
    height = 2.5 + drawing.depth(cell.label for cell in found)
    for panel, cell in zip(
        sheet.panels(len(found), 3, height, 0.9, share="xy"), found, strict=True
    ):
        samples = _finite(cell.errors()) if has_truth else cell.estimates
        for sample, style in zip(samples, sheet.styles.values(), strict=True):
            count = len(sample)
            if count < 2 or np.ptp(sample) == 0:
                continue
            every = range(count)
            ranks = np.unique([*every[:_TAIL], *spread(every, _TAIL), *every[-_TAIL:]])
            normal = [NormalDist().inv_cdf((rank + 0.5) / count) for rank in ranks]
            standard = (np.sort(sample)[ranks] - sample.mean()) / sample.std(ddof=1)
            panel.plot(normal, standard, **{**style, "linestyle": ""}, markersize=2.5)
        panel.axline((0, 0), slope=1, color=GREY, linewidth=0.8, linestyle="--")
        drawing.heading(panel, cell.label)
    fit_ticks(sheet.axes[0].xaxis)
    fit_ticks(sheet.axes[0].yaxis)
    title, key = _titled(sheet, "Normal QQ plot of "), sheet.estimators(linestyle="")
    label = "Standardised error" if has_truth else "Standardised value"
    return sheet.finish(title, "Normal quantile", label, key)
