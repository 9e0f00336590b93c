"""The dissertation's 21 figures, gathered into seven."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy.models import bpbf, diagnostics, mixture
from simstudy.models.common.forecast import Forecast
from simstudy.report.paper.findings import Plot
from simstudy.report.plots.style import COLOURS, new_figure

from . import as_printed
from .analysis import Analysis, Case

#: Each method keeps its colour in every figure.
COLOUR = {"classical": COLOURS[2], "printed": COLOURS[1], "corrected": COLOURS[0]}
GREY = COLOURS[-1]
ISOTOPE = "δ¹⁸O"


def _legend_below(figure: Figure, ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)


def _forecasts(
    case: Case, printed: Forecast, corrected: bpbf.BPBFFit, first_year: int = 0
) -> Figure:
    """Three panels on one scale: the classical model, the printed method and the corrected."""
    steps, n = len(printed.mean), len(case.y)
    time = np.arange(n + steps) + (first_year or 1)
    panels = [
        ("One ARMA model", case.fits[:1], case.whole.forecast(steps)),
        ("As printed", case.parts, printed),
        ("Corrected", corrected.segments, corrected.forecast(steps)),
    ]
    figure, axes = new_figure(3, 1, (7.5, 5.4), sharex=True, sharey=True)
    for ax, colour, panel in zip(axes[:, 0], COLOUR.values(), panels, strict=True):
        title, parts, forecast = panel
        ax.plot(time[:n], case.y, color=GREY, linewidth=0.9, label="series")
        fitted = np.concatenate([part.fitted for part in parts])
        ax.plot(time[:n], fitted, color=colour, linewidth=1, label="one-step fit")
        ax.plot(time[n:], forecast.mean, "--", color=colour, linewidth=1.2, label="forecast")
        band = {"color": colour, "alpha": 0.2, "linewidth": 0, "label": "95% interval"}
        ax.fill_between(time[n:], forecast.lower, forecast.upper, **band)
        for date in np.cumsum([part.n for part in parts])[:-1]:
            ax.axvline(time[date] - 0.5, color="black", linestyle=":", linewidth=1, label="break")
        orders = ", then ".join(f"ARMA({part.p}, {part.q})" for part in parts)
        ax.set_title(f"{title}: {orders}", loc="left", fontsize="medium")
        ax.set_ylabel(ISOTOPE if first_year else "Value")
    axes[-1, 0].set_xlabel("Year" if first_year else "Time")
    _legend_below(figure, axes[1, 0])
    return figure


def _break_paths(analysis: Analysis) -> Plot:
    figure, axes = new_figure(2, 3, (7.5, 3.8), sharex="col")
    for (top, bottom), case in zip(axes.T, analysis.cases, strict=True):
        best = int(case.path.bic.argmin())
        top.plot(case.path.bic, "o-", markersize=4, color=GREY)
        top.plot(best, case.path.bic[best], "*", markersize=12, color="black", label="lowest BIC")
        top.set_title(case.title, fontsize="medium")
        top.margins(0.1)
        bottom.plot(case.path.rss, "o-", markersize=4, color=GREY)
        bottom.set(xlabel="Breaks", xticks=range(len(case.path.rss)))
    axes[0, 0].set_ylabel("BIC")
    axes[1, 0].set_ylabel("RSS")
    _legend_below(figure, axes[0, 0])
    caption = "Figures 3, 12 and 17: BIC and RSS by number of breaks. The dissertation takes one."
    return Plot("break_paths", caption, figure)


def _residuals(analysis: Analysis) -> Plot:
    case, fitted = analysis.example1, analysis.table7.mixture
    figure, axes = new_figure(2, 2, (7.5, 4.8))
    pieces = {"Part 1": case.parts[0].residuals, "Part 2": case.parts[1].residuals}
    for ax, (title, x) in zip(
        axes.flat, {**pieces, "Joined": case.residuals}.items(), strict=False
    ):
        limit = 1.96 / np.sqrt(len(x))
        ax.axhspan(-limit, limit, color=GREY, alpha=0.25, linewidth=0)
        correlations = diagnostics.autocorrelations(x, 20)
        ax.vlines(np.arange(1, 21), 0, correlations, color=COLOUR["printed"], linewidth=3.5)
        ax.set(xlabel="Lag", ylabel="Autocorrelation", ylim=(-0.3, 0.3), xticks=[1, 5, 10, 15, 20])
        ax.set_title(title, fontsize="medium")
    ax, grid = axes[1, 1], np.linspace(-5, 7, 200)
    ax.hist(case.residuals, bins=18, density=True, histtype="stepfilled", color=GREY, alpha=0.5)
    ax.plot(grid, mixture.density(fitted, grid), color="black", label="mixture")
    for k, colour in enumerate(COLOURS[3:5]):
        component = mixture.Mixture(*(values[k : k + 1] for values in fitted))
        ax.plot(
            grid, mixture.density(component, grid), "--", color=colour, label=f"component {k + 1}"
        )
    ax.set(xlabel="Residual", ylabel="Density")
    ax.set_title("Joined", fontsize="medium")
    ax.legend(frameon=False, fontsize="small")
    caption = (
        "Figures 4 to 8: Example 1's residual autocorrelations with their 95% band, and the "
        "mixture of Table 7."
    )
    return Plot("example1_residuals", caption, figure)


def _distributions(analysis: Analysis) -> Plot:
    second, otolith = analysis.example2, analysis.otolith
    panels = [
        ("Example 2", "Error", analysis.noise2, second.whole.residuals, second.residuals),
        (
            "Otolith",
            ISOTOPE,
            otolith.y,
            otolith.whole.fitted,
            np.concatenate([part.fitted for part in otolith.parts]),
        ),
    ]
    figure, axes = new_figure(1, 2, (7.5, 3.0), sharey=True)
    lines = (
        ("actual", "black", "-"),
        ("one ARMA model", COLOUR["classical"], "--"),
        ("two parts", COLOUR["printed"], "-"),
    )
    for ax, (title, quantity, *samples) in zip(axes[0], panels, strict=True):
        for sample, (label, colour, style) in zip(samples, lines, strict=True):
            ax.ecdf(sample, label=label, color=colour, linestyle=style, linewidth=1.1)
        ax.set_xlabel(quantity)
        ax.locator_params(axis="x", nbins=5)
        ax.set_title(title, fontsize="medium")
    axes[0, 0].set_ylabel("Cumulative share")
    _legend_below(figure, axes[0, 0])
    caption = (
        "Figures 15 and 21: empirical distributions of Example 2's true innovations and residuals, "
        "and of the otolith series and its one-step fits."
    )
    return Plot("distributions", caption, figure)


def _bootstrap(analysis: Analysis) -> Plot:
    result = analysis.resampled
    figure, axes = new_figure(1, 2, (7.5, 2.8))
    for ax, (name, label) in zip(
        axes[0], (("mean", "Mean"), ("phi1", "AR coefficient")), strict=True
    ):
        ax.hist(
            result.draws[name],
            bins=30,
            histtype="stepfilled",
            color=COLOUR["printed"],
            label="resamples",
        )
        ax.axvline(result.estimates[name], color="black", label="estimate")
        ax.set(xlabel=label, ylabel="Count")
    _legend_below(figure, axes[0, 0])
    caption = "Figure 18: stationary bootstrap of the AR(1) fit to the 12 otolith years from 1989."
    return Plot("otolith_bootstrap", caption, figure)


def plots(analysis: Analysis, corrected: list[bpbf.BPBFFit]) -> list[Plot]:
    """`corrected` has the library's default fit of each series."""
    first, second, otolith = analysis.cases
    weights = analysis.table7.mixture.weights.tolist()
    printed = as_printed.example1_interval(first.parts, weights, 20)
    blends = [
        as_printed.example2_interval(c.parts, c.weights_from_parts(one_step=True), steps, c.whole)
        for c, steps in ((second, 25), (otolith, 10))
    ]
    return [
        Plot(
            "example1",
            "Figures 1, 2 and 9: Example 1, which has no break. The printed interval is "
            f"{np.mean(printed.upper - printed.lower):.1f} wide on average, and the central 95% of "
            f"the series spans {np.ptp(np.quantile(first.y, [0.025, 0.975])):.1f}.",
            _forecasts(first, printed, corrected[0]),
        ),
        Plot(
            "example2",
            "Figures 10, 11, 13 and 14: Example 2, whose mean moves from 0 to 3 after point 100. "
            f"The printed forecast ends at {blends[0].mean[-1]:.2f}.",
            _forecasts(second, blends[0], corrected[1]),
        ),
        Plot(
            "otolith",
            "Figures 16, 19 and 20: the otolith series. Appendix B has no forecast code for it, so "
            "the middle panel uses Example 2's.",
            _forecasts(otolith, blends[1], corrected[2], int(analysis.lake["year"].iloc[0])),
        ),
        _break_paths(analysis),
        _residuals(analysis),
        _distributions(analysis),
        _bootstrap(analysis),
    ]
