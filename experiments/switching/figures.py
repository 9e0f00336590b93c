"""Figures for the 2003 notes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from simstudy.models import markov, mixture
from simstudy.report.plots.style import COLOURS, MARKERS, new_figure

from .trials import design

NAMES = {
    "isodata": "ISODATA",
    "macqueen": "MacQueen, one pass",
    "mixture_em": "Mixture EM",
    "monte_carlo_kmeans": "Monte Carlo k-means",
    "greedy": "Greedy",
    "monte_carlo_greedy": "Monte Carlo greedy",
    "viterbi": "Viterbi",
    "baum_welch": "Baum-Welch",
    "backward_sampling": "Backward sampling",
}
_PANELS = {
    "sigma2": "Variance",
    "stay": "Probability of staying",
    "misclassification": "Share of wrong labels",
}


def methods(summary: pd.DataFrame) -> Figure:
    """Each method's mean estimates, a marker for each cell."""
    figure, axes = new_figure(1, 3, size=(9.0, 5.0), sharey=True)
    order = [f"markov_{name}" for name in NAMES]
    for ax, (parameter, title) in zip(axes.flat, _PANELS.items(), strict=True):
        rows = summary[summary.parameter == parameter]
        for index, ((n, gap), cell) in enumerate(rows.groupby(["n", "gap"])):
            cell = cell.set_index("estimator").reindex(order)
            ax.errorbar(
                cell["mean"],
                np.arange(len(order)) + 0.18 * (index - 1.5),
                xerr=2 * cell.mean_mcse,
                fmt=MARKERS[index],
                markersize=4,
                label=f"gap {gap:g}, n = {n:,}",
            )
        if rows.truth.notna().any():
            ax.axvline(rows.truth.mean(), color="black", linewidth=0.8, linestyle="--")
        for row in range(0, len(order), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
        ax.set_xlabel(title)
    axes[0, 0].set_yticks(range(len(order)), NAMES.values())
    axes[0, 0].set_ylim(len(order) - 0.5, -0.5)
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
    return figure


def labels(seed: int) -> Figure:
    """One series, with its true regimes and five methods' labels below it."""
    sample = design().sample(seed)
    found = {"Truth": sample.states, NAMES["isodata"]: mixture.isodata(sample.y, 3).labels}
    for name in ("greedy", "monte_carlo_greedy", "viterbi", "baum_welch"):
        found[NAMES[name]] = markov.fit_by(sample.y, name, regimes=3, rng=seed).states
    figure, axes = new_figure(2, 1, size=(9.0, 4.6), sharex=True)
    colours, (above, below) = ListedColormap(COLOURS[:3]), axes[:, 0]
    for k, name in enumerate(("low", "middle", "high")):
        times = np.flatnonzero(sample.states == k)
        above.plot(times, sample.y[times], MARKERS[k], markersize=2.5, label=f"{name} regime")
    above.set_ylabel("y")
    figure.legend(loc="outside upper center", ncols=3, frameon=False, markerscale=2)
    below.imshow(list(found.values()), cmap=colours, aspect="auto", interpolation="nearest")
    below.hlines(np.arange(len(found) - 1) + 0.5, -0.5, len(sample.y) - 0.5, "white", linewidth=4)
    wrong = {name: np.mean(states != sample.states) for name, states in found.items()}
    ticks = [name if name == "Truth" else f"{name} ({wrong[name]:.0%} wrong)" for name in found]
    below.set_yticks(range(len(found)), ticks)
    below.set_xlabel("Time")
    return figure


def gnp(data: pd.DataFrame, fits: Mapping[str, markov.MarkovFit]) -> Figure:
    """GNP growth, and where maximum likelihood and the alternating fit put the low regime."""
    years = data.quarter.str[:4].astype(int) + (data.quarter.str[-1].astype(int) - 1) / 4
    figure, axes = new_figure(2, 1, size=(9.0, 4.2), sharex=True)
    (above, below), best = axes[:, 0], fits["Maximum likelihood"]
    above.plot(years, data.growth, color="black", linewidth=0.9)
    above.set_ylabel("Growth (% a quarter)")
    years, low = years[best.p :], fits["Alternating"].states == 0
    below.fill_between(
        years,
        low,
        step="mid",
        color="0.85",
        linewidth=0,
        label="labelled low by the alternating fit",
    )
    below.plot(years, best.smoothed[:, 0], color=COLOURS[0], label="smoothed, maximum likelihood")
    below.plot(
        years, best.filtered[:, 0], ":", color=COLOURS[0], label="filtered, maximum likelihood"
    )
    below.set(xlabel="Year", ylabel="Probability of low regime")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
