"""Figures 1.1 and 4.1 to 4.9. In every box plot, a point is one setting of the design."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from simstudy.report.paper.findings import Plot
from simstudy.report.plots.style import COLOURS, MARKERS, new_figure
from simstudy.streams import Streams

from .ar_results import AR_METHODS, SLOPES
from .mcwm_results import METHODS
from .process import PrintedMCWM

_BETAS = [f"beta{j}_{state}" for state in (0, 1) for j in range(3)]
_PHIS = [f"phi{j}_{state}" for state in (0, 1) for j in range(3)]
_VARIANCES = ["sigma2_0", "sigma2_1"]
_TRIMMED = "trimmed mean |error|"


def _title(parameter: str) -> str:
    name, _, state = parameter.partition("_")
    if name == "sigma2":
        name = "variance"
    elif name[-1].isdigit():
        name = rf"$\{name[:-1]}_{name[-1]}$"
    return f"{name}, state {state}" if state else name


def _boxes(ax: Any, rows: pd.DataFrame, methods: Mapping[str, str]) -> None:
    """Boxes of the column `value`: a group for each n, a colour for each method."""
    sizes, width = sorted(rows["n"].unique()), 0.8 / len(methods)
    for (n, estimator), values in rows.groupby(["n", "estimator"], observed=True)["value"]:
        index = list(methods).index(estimator)
        place = sizes.index(n) + width * (index - (len(methods) - 1) / 2)
        least, lower, median, upper, most = values.quantile([0, 0.25, 0.5, 0.75, 1])
        ax.vlines(place, least, most, color=COLOURS[index], linewidth=1, zorder=1)
        ax.bar(place, upper - lower, 0.8 * width, lower, color=COLOURS[index])
        ax.hlines(median, place - 0.4 * width, place + 0.4 * width, color="black", linewidth=1.2)
    ax.use_sticky_edges = False
    ax.set_xticks(range(len(sizes)), [f"n = {n}" for n in sizes])


def _panels(
    panels: Mapping[str, pd.DataFrame],
    methods: Mapping[str, str],
    label: str,
    *,
    scale: str = "linear",
) -> Figure:
    columns = min(len(panels), 3)
    rows = len(panels) // columns
    figure, axes = new_figure(rows, columns, (max(6.5, 2.9 * columns), 0.8 + 2.4 * rows))
    for ax, (title, frame) in zip(axes.flat, panels.items(), strict=True):
        if scale == "symlog":
            ax.set_yscale("symlog", linthresh=0.01)
        elif scale == "log":
            ax.set_yscale("log")
            if frame["value"].max() < 300 * frame["value"].min():
                ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            ax.yaxis.set_minor_locator(NullLocator())
        _boxes(ax, frame, methods)
        ax.set_title(title, fontsize="medium")
    for ax in axes[:, 0]:
        ax.set_ylabel(label)
    shown = {name for frame in panels.values() for name in frame["estimator"].unique()}
    handles = [
        Patch(color=colour, label=methods[name])
        for name, colour in zip(methods, COLOURS, strict=False)
        if name in shown
    ]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=5, frameon=False, columnspacing=1.2
    )
    return figure


def _select(summary: pd.DataFrame, value: pd.Series, parameters: Sequence[str]) -> pd.DataFrame:
    kept = summary["parameter"].isin(parameters)
    return summary.loc[kept, ["n", "estimator"]].assign(value=value[kept])


def _each(
    summary: pd.DataFrame, value: pd.Series, parameters: Sequence[str]
) -> dict[str, pd.DataFrame]:
    return {_title(name): _select(summary, value, [name]) for name in parameters}


def _plot(number: str, caption: str, figure: Figure) -> Plot:
    return Plot(f"figure_{number.replace('.', '_')}", f"Figure {number}. {caption}", figure)


def example_series(seed: int) -> Plot:
    """Figure 1.1. The thesis does not say which setting it drew."""
    process = PrintedMCWM(n=100)
    batch = process.simulate(Streams((seed, "lyman figure 1.1"), 0, 1))
    time, x, states = np.arange(1, process.n + 1), batch.y[0], batch.states[0]
    figure, axes = new_figure(size=(7.5, 3.0))
    ax = axes[0, 0]
    ax.plot(time, x, color=COLOURS[-1], linewidth=0.6)
    for state in (0, 1):
        inside = states == state
        style = {"color": COLOURS[state], "markersize": 4, "label": f"state {state}"}
        ax.plot(time[inside], x[inside], MARKERS[state], **style)
    ax.set(xlabel="time", ylabel="x")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    caption = (
        "A series from the printed simulator, with phi = 0.5 in both states. It changes state on "
        f"{(states[1:] != states[:-1]).mean():.0%} of its steps, where the thesis's text intends "
        "about one in ten."
    )
    return _plot("1.1", caption, figure)


def ar_figures(summary: pd.DataFrame) -> list[Plot]:
    """Figures 4.1 to 4.3."""
    bias = summary["bias"].abs()
    forecast = {
        "|mean error|": _select(summary, bias, ["forecast"]),
        "mean |error|": _select(summary, summary["mae"], ["forecast"]),
    }
    return [
        _plot(
            "4.1",
            "Absolute bias of the AR coefficients. In all box plots a point is one setting; boxes "
            "span the quartiles and whiskers the whole range.",
            _panels(_each(summary, bias, SLOPES), AR_METHODS, "|bias|"),
        ),
        _plot(
            "4.2",
            "Mean squared error of the AR coefficients.",
            _panels(_each(summary, summary["mse"], SLOPES), AR_METHODS, "MSE"),
        ),
        _plot(
            "4.3",
            "One-step predictions of the AR models, under both readings of the thesis's "
            "'absolute bias'.",
            _panels(forecast, AR_METHODS, "prediction error"),
        ),
    ]


def mcwm_figures(summary: pd.DataFrame) -> list[Plot]:
    """Figures 4.4 to 4.9, with each method under its true name."""
    trimmed = summary["trimmed_mae"]
    removed = summary["mae"] - trimmed
    groups = {"transitions": _BETAS, "AR coefficients": _PHIS, "variances": _VARIANCES}
    change = {title: _select(summary, removed, names) for title, names in groups.items()}
    rates = {"": _select(summary, summary["mean"], ["misclassification"])}

    def errors(parameters: Sequence[str]) -> Figure:
        return _panels(_each(summary, trimmed, parameters), METHODS, _TRIMMED, scale="log")

    return [
        _plot(
            "4.4",
            "What trimming removes: the mean absolute error less its 10% trimmed mean, on a scale "
            "that is linear below 0.01. Here and below, methods carry their true names.",
            _panels(change, METHODS, "untrimmed - trimmed", scale="symlog"),
        ),
        _plot("4.5", "Trimmed mean absolute error of the transition coefficients.", errors(_BETAS)),
        _plot(
            "4.6",
            "Trimmed mean absolute error of the AR coefficients, each state scored by its own "
            "estimates. The intercept is compared with the state's mean, as in the thesis.",
            errors(_PHIS),
        ),
        _plot(
            "4.7",
            "Trimmed mean absolute error of the variances. The log scale leaves room for the "
            "method that the thesis left out of this figure.",
            errors(_VARIANCES),
        ),
        _plot("4.8", "Trimmed mean absolute error of one-step predictions.", errors(["forecast"])),
        _plot("4.9", "Misclassification rate.", _panels(rates, METHODS, "share misclassified")),
    ]
