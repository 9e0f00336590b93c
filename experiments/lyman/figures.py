"""Figures 1.1 and 4.1 to 4.9. In every box plot, a point is one setting of the design.

The thesis plots what it calls absolute bias, and reads under- and overestimates off those plots.
So the bias keeps its sign here: absolute as opposed to relative.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator

from simstudy.report.paper.findings import Plot
from simstudy.report.plots.margins import Margins
from simstudy.report.plots.scales import GREY, fit_ticks
from simstudy.report.plots.style import looks_by_name, new_figure
from simstudy.streams import Streams

from .ar_results import AR_METHODS, SLOPES
from .names import BETAS, METHODS, PHIS, TABULATED, VARIANCES
from .process import PrintedMCWM

_TABULATED = {TABULATED + method: name for method, name in METHODS.items()}
#: By the name shown, so that a method has one colour in both studies.
_LOOKS = looks_by_name([*METHODS.values(), *AR_METHODS.values()])
#: One diverged EM fit can move a mean by 1e100, which would flatten every box of Figure 4.4.
_LARGEST_CHANGE = 100_000
#: Plain text, since typesetting mathematics and embedding its fonts takes as long as the drawing.
_SYMBOLS = {
    "beta0": "β₀",
    "beta1": "β₁",
    "beta2": "β₂",
    "phi0": "φ₀",
    "phi1": "φ₁",
    "phi2": "φ₂",
    "sigma2": "σ²",
}


def _boxes(ax: Axes, rows: pd.DataFrame, methods: Mapping[str, str]) -> None:
    """Boxes of the column `value`: a group for each n, a colour for each method."""
    sizes, width = sorted(rows["n"].unique()), 0.8 / len(methods)
    places, colours, quantiles = [], [], []
    for (n, estimator), group in rows.groupby(["n", "estimator"], observed=True):
        offset = list(methods).index(estimator) - (len(methods) - 1) / 2
        places.append(sizes.index(n) + width * offset)
        colours.append(_LOOKS[methods[estimator]]["color"])
        # A sampled setting counts once for each that it stands for.
        values = np.repeat(group["value"].to_numpy(), group.get("weight", 1))
        quantiles.append(np.nanquantile(values, [0, 0.25, 0.5, 0.75, 1]))
    least, lower, median, upper, most = np.transpose(quantiles)
    left = np.array(places) - 0.4 * width
    ax.vlines(places, least, most, color=colours, linewidth=1, zorder=1)
    ax.bar(places, upper - lower, 0.8 * width, lower, color=colours)
    ax.hlines(median, left, left + 0.8 * width, color="black", linewidth=1.2)
    ax.axhline(0, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
    ax.use_sticky_edges = False
    ax.set_xticks(range(len(sizes)), [f"n = {n}" for n in sizes])


def _log_beyond(ax: Axes, limit: float, largest: float) -> None:
    """A scale that is linear up to `limit`, with ticks at the powers of ten that fit."""
    ax.set_yscale("symlog", linthresh=limit)
    powers = limit * 10.0 ** np.arange(np.log10(max(largest / limit, 1)) + 1)
    choices = [powers[::step] for step in (1, 2, 3, 5, 10)]
    fit_ticks(ax.yaxis, [FixedLocator([*-each[::-1], 0, *each]) for each in choices])


def _panels(
    panels: Mapping[str, pd.DataFrame],
    methods: Mapping[str, str],
    label: str,
    *,
    log_beyond: float | None = None,
) -> Figure:
    """Box plots on one shared scale, three to a row."""
    columns = min(len(panels), 3)
    rows = len(panels) // columns
    figure, axes = new_figure(rows, columns, (9.0, 1.4 + 3.0 * rows), sharey=True)
    figure.set_layout_engine(Margins(list(axes.flat), columns))
    drawn = pd.concat(panels.values())
    if log_beyond is None:
        fit_ticks(axes[0, 0].yaxis)
    else:
        _log_beyond(axes[0, 0], log_beyond, drawn["value"].abs().max())
        label += f"\n(log scale beyond {log_beyond:g})"
    shown = {key: name for key, name in methods.items() if (drawn["estimator"] == key).any()}
    for ax, (title, frame) in zip(axes.flat, panels.items(), strict=True):
        _boxes(ax, frame, shown)
        ax.set_title(title, fontsize="large")
    for ax in axes[:, 0]:
        ax.set_ylabel(label)
    handles = [Patch(color=_LOOKS[name]["color"], label=name) for name in shown.values()]
    figure.legend(handles=handles, loc="lower center", ncols=5, frameon=False)
    return figure


def _select(summary: pd.DataFrame, measure: str, parameters: Sequence[str]) -> pd.DataFrame:
    rows = summary.filter(["n", "estimator", "weight", measure])
    return rows[summary["parameter"].isin(parameters)].rename(columns={measure: "value"})


def _title(parameter: str) -> str:
    """A parameter's symbol, and its k-means label if it has one."""
    name, _, label = parameter.partition("_")
    return f"{_SYMBOLS[name]}, label {label}" if label else _SYMBOLS[name]


def _each(
    summary: pd.DataFrame, measure: str, parameters: Sequence[str]
) -> dict[str, pd.DataFrame]:
    return {_title(name): _select(summary, measure, [name]) for name in parameters}


def _plot(number: str, caption: str, figure: Figure) -> Plot:
    return Plot(f"figure_{number.replace('.', '_')}", f"Figure {number}. {caption}", figure)


def example_series(seed: int) -> Plot:
    """Figure 1.1. The thesis does not say which setting it drew."""
    process = PrintedMCWM(n=100)
    batch = process.simulate(Streams((seed, "lyman figure 1.1"), 0, 1))
    time, x, states = np.arange(1, process.n + 1), batch.y[0], np.asarray(batch.states)[0]
    figure, axes = new_figure(size=(9.0, 3.6))
    ax = axes[0, 0]
    figure.set_layout_engine(Margins([ax], columns=1))
    ax.plot(time, x, color=GREY, linewidth=0.6)
    for state, fill in enumerate(["white", "black"]):
        inside = states == state
        style = {
            "color": "black",
            "markerfacecolor": fill,
            "markersize": 5,
            "label": f"state {state}",
        }
        ax.plot(time[inside], x[inside], "o", **style)
    ax.set(xlabel="time", ylabel="series")
    figure.legend(loc="lower center", ncols=2, frameon=False)
    caption = (
        "A series from the printed simulator, with φ = 0.5 in both states. It changes state on "
        f"{(states[1:] != states[:-1]).mean():.0%} of its steps, where the thesis's text intends "
        "one in ten or fewer."
    )
    return _plot("1.1", caption, figure)


def ar_figures(summary: pd.DataFrame) -> list[Plot]:
    """Figures 4.1 to 4.3, from the summary of the study `lyman_ar`."""
    return [
        _plot(
            "4.1",
            "Bias of the AR coefficients. In all box plots a point is one setting; boxes span the "
            "quartiles and whiskers the whole range. What the thesis calls absolute bias is drawn "
            "with its sign, since the text reads under- and overestimates off it.",
            _panels(_each(summary, "bias", SLOPES), AR_METHODS, "bias"),
        ),
        _plot(
            "4.2",
            "Mean squared error of the AR coefficients.",
            _panels(_each(summary, "mse", SLOPES), AR_METHODS, "MSE"),
        ),
        _plot(
            "4.3",
            "Bias of the AR models' one-step predictions.",
            _panels({"": _select(summary, "bias", ["forecast"])}, AR_METHODS, "bias"),
        ),
    ]


def mcwm_figures(summary: pd.DataFrame) -> list[Plot]:
    """Figures 4.4 to 4.9, from the fits behind the tables in the summary of `lyman_tables`."""
    fits = summary[summary["estimator"].isin(_TABULATED)]
    size = (fits["bias"] - fits["trimmed_bias"]).abs()
    fits = fits.assign(change=size.clip(upper=_LARGEST_CHANGE))
    cut = f" Whiskers are cut at {_LARGEST_CHANGE:,}; the longest reaches {size.max():.0e}."
    groups = {"transition coefficients": BETAS, "AR coefficients": PHIS, "variances": VARIANCES}
    change = {title: _select(fits, "change", names) for title, names in groups.items()}
    forecasts = {"": _select(fits, "trimmed_bias", ["forecast"])}
    rates = {"": _select(fits, "mean", ["misclassification"])}

    def biases(parameters: Sequence[str], log_beyond: float | None = None) -> Figure:
        panels = _each(fits, "trimmed_bias", parameters)
        return _panels(panels, _TABULATED, "trimmed bias", log_beyond=log_beyond)

    return [
        _plot(
            "4.4",
            "How far 10% trimming moves the bias. This figure and those below show the fits that "
            "give the tables, in which each k-means label, 0 or 1, mixes both states. "
            "Methods carry their true names: the thesis's root-n is Yule-Walker here."
            + (cut if size.max() > _LARGEST_CHANGE else ""),
            _panels(change, _TABULATED, "size of the change", log_beyond=0.01),
        ),
        _plot("4.5", "Trimmed bias of the transition coefficients.", biases(BETAS)),
        _plot(
            "4.6",
            "Trimmed bias of the AR coefficients. As in the appendix, the intercept is compared "
            "with a state's mean, and both panels of φ₂ use label 0's estimate.",
            biases(PHIS, log_beyond=1),
        ),
        _plot(
            "4.7",
            "Trimmed bias of the variances, with the method that the thesis left out of this "
            "figure.",
            biases(VARIANCES, log_beyond=1),
        ),
        _plot(
            "4.8",
            "Trimmed bias of the one-step predictions.",
            _panels(forecasts, _TABULATED, "trimmed bias", log_beyond=1),
        ),
        _plot("4.9", "Misclassification rate.", _panels(rates, _TABULATED, "share misclassified")),
    ]
