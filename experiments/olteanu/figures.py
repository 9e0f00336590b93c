"""The paper's twelve figures, grouped by example, and three that it lacks."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy.io import load_dataset
from simstudy.models import markov, regimes
from simstudy.models.common.regression import least_squares
from simstudy.protocols import FloatArray, IntArray
from simstudy.report.paper.findings import Plot
from simstudy.report.plots import regimes as plots
from simstudy.report.plots.style import COLOURS, MARKERS, looks_by_name, new_figure

from .simulated import runs

_EXAMPLES = (
    ("figures_2_3", "Figures 2 and 3: the TAR model", "tar", 200),
    ("figures_4_5", "Figures 4 and 5: the two-regime Markov model", "markov2", 400),
    ("figures_6_7", "Figures 6 and 7: the three-regime Markov model", "markov3", 400),
)


def _lines(ax: Axes, x: FloatArray, y: FloatArray, labels: IntArray) -> float:
    """Each class's points and regression line. Returns their squared error."""
    total = 0.0
    for k in range(labels.max() + 1):
        own = labels == k
        line = least_squares(np.column_stack([np.ones(own.sum()), x[own]]), y[own])
        ends = np.array([x[own].min(), x[own].max()])
        ax.plot(x[own], y[own], MARKERS[k], markersize=2.5, color=COLOURS[k])
        ax.plot(ends, line.coef[0] + line.coef[1] * ends, color="black", linewidth=1)
        total += line.rss
    return total


def idea(rng: np.random.Generator) -> Plot:
    """Figure 1."""
    x, upper = rng.uniform(0, 10, 120), rng.random(120) < 0.5
    y = np.where(upper, 8 + 0.6 * x, 4 - 0.3 * x) + rng.normal(0, 0.6, 120)
    figure, axes = new_figure(1, 2, (7.0, 2.6), sharey=True)
    for count, ax in enumerate(axes[0], 1):
        fit = regimes.fit(y, exog=x, p=0, regimes=count, draws=0, rng=rng)
        total = _lines(ax, x, y, np.asarray(fit.states))
        classes = "1 class" if count == 1 else f"{count} classes"
        ax.set(xlabel="x", title=f"{classes}: squared error {total:.0f}")
    axes[0, 0].set_ylabel("y")
    return Plot("figure_1", "Figure 1: one line and two, on made-up data.", figure)


def simulated(seed: int) -> list[Plot]:
    """Figures 2 to 7, and the same view of a series with one regime."""
    made = []
    for name, title, process, n in _EXAMPLES:
        fit, states, _ = next(runs(process, n, 20, seed))
        figure, axes = new_figure(2, 2, (8.0, 6.0), height_ratios=(3, 2))
        plots.profiles_plot(fit, ax=axes[0, 0])
        plots.map_plot(fit, states=states, ax=axes[0, 1])
        plots.error_curve_plot(fit, ax=axes[1, 0])
        plots.dendrogram_plot(fit, ax=axes[1, 1])
        axes[0, 0].set_title("rows, by the class found")
        axes[0, 1].set_title("cells, by the true regime")
        caption = f"{title}, on our first series of {n} points. The count is the largest jump's."
        made.append(Plot(name, caption, figure))
    control = next(runs("ar", 400, 20, seed, draws=99)).fit
    caption = (
        "Not in the paper: a plain AR(2) of 400 points. Its squared error rises by "
        f"{control.tree.jumps[0]:.0%} at the last merge; the bracket is the bootstrap's range for "
        "that jump under one regime."
    )
    return [*made, Plot("one_regime", caption, _curves(control))]


def _curves(fit: regimes.RegimeCountFit) -> Figure:
    figure, axes = new_figure(1, 2, (8.0, 2.8))
    plots.error_curve_plot(fit, ax=axes[0, 0])
    plots.jumps_plot(fit, ax=axes[0, 1])
    return figure


def geyser(fit: regimes.RegimeCountFit) -> list[Plot]:
    """Figures 8 to 10."""
    waiting = load_dataset("geyser")["waiting"].to_numpy()
    figure, axes = new_figure(2, 2, (8.0, 5.6))
    for count, (top, bottom) in zip((2, 3), axes.T, strict=True):
        plots.map_plot(fit, count=count, ax=top)
        top.set_title(f"{count} classes")
        _lines(bottom, waiting, fit.y, fit.classes(count)[1])
        bottom.set(xlabel="waiting time (minutes)", ylabel="duration (minutes)")
    return [
        Plot("figure_8", "Figure 8: squared error of the Old Faithful data.", _curves(fit)),
        Plot("figures_9_10", "Figures 9 and 10: Old Faithful in two and three classes.", figure),
    ]


def laser(fit: regimes.RegimeCountFit) -> Plot:
    """Figure 11."""
    return Plot("figure_11", "Figure 11: squared error of the laser series.", _curves(fit))


def laser_forecasts(
    origin: int, test: FloatArray, names: Sequence[str], panels: Mapping[str, Sequence[FloatArray]]
) -> Plot:
    """The points after `origin`, and in each panel the forecasts of the named models."""
    figure, axes = new_figure(len(panels), 1, (8.0, 4.4), sharex=True, sharey=True)
    time, looks = origin + 1 + np.arange(len(test)), looks_by_name(names)
    for ax, (title, means) in zip(axes.flat, panels.items(), strict=True):
        ax.plot(time, test, ".-", color="0.5", linewidth=0.7, markersize=3, label="laser")
        for name, mean in zip(names, means, strict=True):
            ax.plot(time, mean, color=looks[name]["color"], linewidth=1, label=name)
        ax.set_title(title, fontsize="medium")
        ax.set_ylabel("intensity")
    ax.set_xlabel("time")
    entries = ax.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    return Plot("laser_forecasts", "Section 3.4.2: forecasts of the laser series.", figure)


def gnp(
    growth: regimes.RegimeCountFit, levels: regimes.RegimeCountFit, hamilton: markov.MarkovFit
) -> list[Plot]:
    """Figure 12 on both readings of the data, and Hamilton's recessions."""
    figure, axes = new_figure(2, 2, (8.0, 5.2))
    for (left, right), fit, name in zip(axes, (levels, growth), ("levels", "growth"), strict=True):
        plots.error_curve_plot(fit, ax=left)
        plots.jumps_plot(fit, ax=right)
        left.set_title(f"GNP {name}")
        right.set_title(f"GNP {name}")
    quarters = load_dataset("hamilton_gnp")["quarter"]
    years = np.array([int(label[:4]) + (int(label[-1]) - 1) / 4 for label in quarters])
    phases, ((top,), (bottom,)) = new_figure(2, 1, (8.0, 3.6), sharex=True)
    top.plot(years, hamilton.y, linewidth=1)
    top.set_ylabel("growth (%)")
    bottom.fill_between(years[hamilton.p :], hamilton.smoothed[:, 0], color=COLOURS[1], linewidth=0)
    bottom.set(xlabel="year", ylabel="Pr(low growth)", ylim=(0, 1))
    caption = "Not in the paper: GNP growth, and the smoothed probabilities of Hamilton's model."
    return [
        Plot("figure_12", "Figure 12: squared error of GNP, in levels and growth rates.", figure),
        Plot("hamilton", caption, phases),
    ]
