"""The report's figures, several to a panel, and those of the corrected analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy.models.common.forecast import Forecast
from simstudy.models.diagnostics import autocorrelations
from simstudy.models.threshold import ThresholdFit
from simstudy.protocols import FloatArray
from simstudy.report.paper.findings import Plot
from simstudy.report.plots.style import COLOURS, new_figure

from .data import TRAIN, Data
from .setar_as_printed import Setar, equilibria
from .star_as_printed import Lstar

#: Whatever repeats a mistake is red in every figure, and whatever is correct is blue.
BLUE, RED = COLOURS[:2]
GREY = "#777777"
CHANGE = "change, points"
SOURCE = " Data: ONS, Open Government Licence."


def _grid(
    rows: int, columns: int, height: float, key: bool = True, **options: Any
) -> tuple[Figure, np.ndarray]:
    figure, axes = new_figure(rows, columns, (9.0, height), **options)
    # Fixed margins, in inches: automatic layout draws every panel twice.
    figure.set_layout_engine(None)
    above, below, between = 0.3, 0.8 if key else 0.5, 0.35 if options.get("sharex") else 0.7
    panel = (height - above - below - (rows - 1) * between) / rows
    edges = {"left": 0.075, "right": 0.975, "top": 1 - above / height, "bottom": below / height}
    figure.subplots_adjust(**edges, wspace=0.34, hspace=between / panel)
    for ax in axes.flat:
        ax.tick_params(labelsize=8)
        for text in (ax.title, ax.xaxis.label, ax.yaxis.label):
            text.set_fontsize(9)
    return figure, axes


def _label(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, fontsize=9)
    ax.set(xlabel=x, ylabel=y)


def _key(figure: Figure, *axes: Axes) -> None:
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    options = {"ncols": len(entries), "frameon": False, "fontsize": 9}
    figure.legend(entries.values(), entries, loc="lower center", **options)


def levels(data: Data, partial: FloatArray, aic: FloatArray, predicted: FloatArray) -> Plot:
    """Chapter 1: the series, its correlations, the choice of order and the forecasts."""
    figure, axes = _grid(2, 3, 5.0)
    (series, acf, pacf), (order, residuals, forecast) = axes
    years, y = np.append(data.years[0] - 0.25, data.years), data.levels
    p, lags = len(y) - len(predicted), np.arange(1, len(partial) + 1)
    series.plot(years[:TRAIN], y[:TRAIN], color=GREY, label="training data")
    for ax in (series, forecast):
        ax.plot(years[TRAIN:], y[TRAIN:], color="black", label="test data")
    _label(series, "UK unemployment rate", "year", "per cent")
    for ax, values, title in (
        (acf, autocorrelations(y[:TRAIN], len(lags))[-len(lags) :], "Autocorrelation"),
        (pacf, partial, "Partial autocorrelation"),
    ):
        ax.axhspan(-1.96 / TRAIN**0.5, 1.96 / TRAIN**0.5, color="#dddddd")
        ax.vlines(lags, 0, values, color=BLUE)
        _label(ax, title, "lag", "correlation")
    order.plot(range(1, len(aic)), aic[1:], ".-")
    _label(order, "Choice of order", "order", "AIC less the best")
    residuals.plot(years[p:TRAIN], (y[p:] - predicted)[: TRAIN - p], linewidth=0.8)
    _label(residuals, f"Residuals of the AR({p})", "year", "points")
    forecast.plot(
        years[TRAIN:], predicted[TRAIN - p :], "--", color=BLUE, label="one-step forecast"
    )
    _label(forecast, "Test period", "year", "per cent")
    _key(figure, series, forecast)
    return Plot("levels", f"Chapter 1: the levels and their autoregression.{SOURCE}", figure)


def _fits(data: Data, models: Sequence[Setar | Lstar], paths: Sequence[FloatArray]) -> Figure:
    height = 0.8 + 1.4 * len(models)
    figure, axes = _grid(len(models), 3, height, width_ratios=[2, 1.2, 1], sharex="col")
    for (fit, residuals, skeleton), model, own in zip(axes, models, paths, strict=True):
        years, x = data.years[model.p : len(model.x)], model.x[model.p :]
        fit.plot(years, x, color=GREY, linewidth=0.7, label="data")
        fit.plot(years, x - model.residuals, color=RED, linewidth=1, label="fitted, as printed")
        for c in model.skeleton.thresholds:
            for ax in (fit, skeleton):
                ax.axhline(c, color="black", linestyle="--", linewidth=0.8, label="threshold")
        residuals.plot(years, model.residuals, color=RED, linewidth=0.7)
        skeleton.plot(np.arange(1, 41), own[:, :40].T, color=RED, linewidth=0.5)
        _label(fit, model.name, "", CHANGE)
        _label(residuals, "Residuals", "", "")
        _label(skeleton, "Skeleton from 21 starts", "", "")
    for ax, label in zip(axes[-1], ("year", "year", "step"), strict=True):
        ax.set_xlabel(label)
    _key(figure, axes[0, 0])
    return figure


def setar_fits(data: Data, models: Sequence[Setar], name: str, which: str) -> Plot:
    """Chapters 2 to 4: fitted values, residuals and the paths of the skeleton."""
    paths = [equilibria(model.skeleton, np.linspace(-0.2, 0.5, 21), 40) for model in models]
    caption = f"{which}, as printed, on the quarterly changes.{SOURCE}"
    return Plot(f"setar_{name}", caption, _fits(data, models, paths))


def lstar_fits(data: Data, models: Sequence[Lstar], paths: Sequence[FloatArray]) -> Plot:
    """Sections 6.4 and 6.5."""
    caption = (
        f"The LSTARs as printed, best first, fitted to training and test data together.{SOURCE}"
    )
    return Plot("lstar", caption, _fits(data, models, paths))


def _forecast_grid(count: int, columns: int = 3) -> tuple[Figure, np.ndarray]:
    rows = -(-count // columns)
    figure, axes = _grid(rows, columns, 0.9 + 1.7 * rows, sharex=True)
    axes[0, 0].locator_params(axis="x", integer=True, nbins=5)
    for ax in axes[-1]:
        ax.set_xlabel("year")
    for ax in axes[:, 0]:
        ax.set_ylabel(CHANGE)
    return figure, axes


def one_step(data: Data, models: Sequence[tuple[str, FloatArray, FloatArray]]) -> Plot:
    """Section 5.2: each model's name, and its forecasts as printed and corrected."""
    figure, axes = _forecast_grid(len(models))
    years = data.years[TRAIN:]
    for ax, (name, wrong, right) in zip(axes.flat, models, strict=False):
        ax.plot(years, data.clean[TRAIN:], ".-", color="black", linewidth=0.8, label="test data")
        ax.plot(years, [data.clean[TRAIN - 1], *wrong[:-1]], "--", color=RED, label="as printed")
        ax.plot(years, right, color=BLUE, label="corrected")
        ax.set_title(name, fontsize=9)
    _key(figure, axes[0, 0])
    caption = f"Section 5.2: one-step forecasts of the report's final models.{SOURCE}"
    return Plot("one_step_forecasts", caption, figure)


def fans(data: Data, models: Sequence[tuple[str, FloatArray, FloatArray]]) -> Plot:
    """Section 5.3: each model's name, and its simulated paths as printed and corrected."""
    figure, axes = _forecast_grid(len(models))
    years = data.years[TRAIN:]
    for ax, (name, *both) in zip(axes.flat, models, strict=False):
        looks = ((RED, "--", "as printed"), (BLUE, "-", "corrected"))
        for paths, (colour, line, label) in zip(both, looks, strict=True):
            band = np.quantile(paths, [0.2, 0.8], axis=0)
            ax.fill_between(years, *band, color=colour, alpha=0.2, linewidth=0)
            ax.plot(years, paths.mean(axis=0), line, color=colour, label=label)
        ax.plot(years, data.clean[TRAIN:], ".", color="black", markersize=3, label="test data")
        ax.set_title(name, fontsize=9)
    _key(figure, axes[0, 0])
    caption = (
        "Monte Carlo forecasts from the end of the training data: the mean and the central 60% of "
        f"the paths.{SOURCE}"
    )
    return Plot("multi_step_forecasts", caption, figure)


def star_forecasts(data: Data, models: Sequence[tuple[str, FloatArray, Forecast]]) -> Plot:
    """Section 7.5: each model's name, its one-step forecasts, and those from one origin."""
    figure, axes = _forecast_grid(2 * len(models), columns=2)
    years = data.years[TRAIN:]
    for (left, right), (name, single, path) in zip(axes, models, strict=True):
        for ax, means, horizon in ((left, single, "one step"), (right, path.mean, "one origin")):
            ax.plot(years, data.clean[TRAIN:], ".", color="black", markersize=3, label="test data")
            ax.plot(years, means, color=BLUE, label="forecast")
            ax.set_title(f"{name}: {horizon}", fontsize=9)
        right.fill_between(years, path.lower, path.upper, color=BLUE, alpha=0.2, linewidth=0)
    _key(figure, axes[0, 0])
    caption = (
        "Section 7.5, which the report leaves empty: forecasts of the LSTARs fitted to the "
        f"training data, with the central 60% of the paths.{SOURCE}"
    )
    return Plot("star_forecasts", caption, figure)


def corrected(
    fit: ThresholdFit, statistic: float, draws: FloatArray, variances: Mapping[float, float]
) -> Plot:
    """The threshold's profile, the bootstrap test, and the LSTAR's variance by slope."""
    figure, ((profile, null, slope),) = _grid(1, 3, 2.8, key=False)
    (found,) = fit.threshold_sets()
    profile.plot(found.candidates, found.lr, "o-")
    profile.axhline(found.critical, color="black", linestyle="--", label="95% limit")
    _label(profile, fit.model, "threshold", "likelihood ratio")
    null.hist(draws, bins=30, color=BLUE)
    null.axvline(statistic, ymax=0.8, color="black", linestyle="--", label="observed")
    _label(null, "sup-F under a linear null", "statistic", "bootstrap draws")
    slope.semilogx(list(variances), list(variances.values()), "o-")
    slope.axhline(fit.rss / len(fit.residuals), color="black", linestyle="--", label="SETAR")
    _label(slope, "LSTAR by its slope", "gamma", "mean squared residual")
    for ax in (profile, null, slope):
        ax.margins(y=0.15)
        ax.legend(fontsize=8, loc="upper right", framealpha=1, edgecolor="white")
    return Plot("corrected", "The corrected analysis of the training data.", figure)


def regimes(data: Data, panels: Sequence[tuple[str, FloatArray, FloatArray | None]]) -> Plot:
    """Chapters 7 and 8: titles, (m, regimes) weights, and any filtered probabilities."""
    figure, axes = _grid(len(panels) + 1, 1, 2.0 + 1.4 * len(panels), sharex=True)
    axes[0, 0].plot(data.years[:TRAIN], data.clean[:TRAIN], color=GREY, linewidth=0.8)
    _label(axes[0, 0], "Training data", "", CHANGE)
    for ax, (title, weights, filtered) in zip(axes[1:, 0], panels, strict=True):
        years = data.years[TRAIN - len(weights) : TRAIN]
        labels = [f"regime {regime}" for regime in range(weights.shape[1])]
        ax.stackplot(years, weights.T, labels=labels, colors=COLOURS, step="mid", alpha=0.7)
        if filtered is not None:
            edges = filtered.cumsum(axis=1)[:, :-1]
            ax.plot(years, edges, color="black", linewidth=0.7, label="filtered")
        _label(ax, title, "", "weight" if filtered is None else "probability")
    axes[-1, 0].set_xlabel("year")
    _key(figure, axes[-1, 0])
    caption = (
        "The models that chapters 7 and 8 name but do not fit. Bands stack the regimes' weights "
        f"or smoothed probabilities; lines are their edges by filtered probabilities.{SOURCE}"
    )
    return Plot("regimes", caption, figure)
