"""The figure of one fitted model: the series by regime, the forecast and the residuals."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy.report.formats.escape import for_figure
from simstudy.report.plots.style import COLOURS, MARKERS, new_figure

if TYPE_CHECKING:
    from simstudy.models.common.fit import Fit
    from simstudy.models.common.forecast import Forecast

_MOST_LAGS, _MOST_KEYED = 24, 12
#: The palette's last two, black and grey, are those of the fit and the series.
_BRIGHT_COLOURS = 6
#: Beyond so many points, markers shrink and a vector file holds the series as an image.
_CROWDED = 2_000


def _positions(labels: pd.Index | None, n: int, steps: int) -> tuple[np.ndarray, bool]:
    """Where the n points and the forecasts lie along the axis, and whether these are dates."""
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    dated = isinstance(labels, pd.DatetimeIndex)
    x = np.arange(1.0, n + 1)
    if labels is not None:
        x = dates.date2num(labels.to_numpy()) if dated else labels.to_numpy(dtype=float)
    return np.append(x, x[-1] + (x[-1] - x[0]) / (n - 1) * np.arange(1, steps + 1)), dated


def _draw_series(ax: Axes, fit: "Fit", x: np.ndarray, forecast: "Forecast | None") -> None:
    n, crowded = fit.n, fit.n > _CROWDED
    thin: dict[str, Any] = {"linewidth": 0.4 if crowded else 0.9, "rasterized": crowded}
    ax.plot(x[:n], fit.y, color="#999999", label="series", **thin)
    start = n - len(fit.residuals)
    ax.plot(x[start:n], fit.y[start:] - fit.residuals, color="black", label="fitted", **thin)
    states = np.zeros(0) if fit.states is None else fit.states
    found = np.unique(states)
    for index, state in enumerate(found if len(found) > 1 else []):
        own = n - len(states) + np.flatnonzero(states == state)
        ax.plot(
            x[own],
            fit.y[own],
            MARKERS[index % len(MARKERS)],
            color=COLOURS[index % _BRIGHT_COLOURS],
            markersize=1 if crowded else 3,
            rasterized=crowded,
            label=f"regime {state}" if index < _MOST_KEYED else None,
        )
    if forecast is not None:
        label, colour = f"forecast, {100 * forecast.level:g}% interval", COLOURS[3]
        lower, upper = [np.append(fit.y[-1], limit) for limit in (forecast.lower, forecast.upper)]
        ax.fill_between(x[n - 1 :], lower, upper, color=colour, alpha=0.3, linewidth=0)
        ax.plot(x[n - 1 :], np.append(fit.y[-1], forecast.mean), "--", color=colour, label=label)


def _draw_correlations(ax: Axes, residuals: np.ndarray) -> None:
    centred = residuals - residuals.mean()
    centred = centred / (np.abs(centred).max() or 1.0)
    lags = np.arange(1, max(min(_MOST_LAGS, len(centred) // 4), 1) + 1)
    values = [centred[lag:] @ centred[:-lag] / (centred @ centred or 1.0) for lag in lags]
    limit = 1.96 / len(centred) ** 0.5
    ax.axhspan(-limit, limit, color="#dddddd")
    ax.vlines(lags, 0, values, color=COLOURS[0])
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="lag", ylabel="autocorrelation")


def fitted_plot(
    fit: "Fit",
    labels: pd.Index | None = None,
    forecast: "Forecast | None" = None,
    *,
    name: str = "y",
    ax: Axes | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
) -> Figure:
    """The series with its fitted values, regimes and forecast, over three views of the residuals.

    Parameters
    ----------
    fit : Fit
        From any family's `fit`.
    labels : pandas.Index, optional
        The series' dates or numeric times; by default points count from 1.
    forecast : Forecast, optional
        From `fit.forecast`.
    name : str
        The series' name, for the vertical axis.
    ax : Axes, optional
        Where to draw the series alone, without the residuals.
    title, xlabel, ylabel : str, optional
        Text in place of that of the series' panel.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> from simstudy import report
    >>> from simstudy.models import ar
    >>> fit = ar.fit(ar.simulate(1, 100, phi=[0.6]), p=1)
    >>> report.fitted_plot(fit, forecast=fit.forecast(10)).savefig("fit.pdf")
    """
    x, dated = _positions(labels, fit.n, 0 if forecast is None else len(forecast.mean))
    time = "time" if labels is not None and labels.name else "position"
    top = _over_residuals(fit, x, dated, time) if ax is None else ax
    _draw_series(top, fit, x, forecast)
    top.set_title(for_figure(fit.model if title is None else title, 90))
    top.set_xlabel(for_figure(time if xlabel is None else xlabel, 90))
    top.set_ylabel(for_figure(name if ylabel is None else ylabel, 38, 3))
    _time_ticks(top, dated, 10)
    figure = cast(Figure, top.get_figure(root=True))
    if ax is None:
        figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    else:
        ax.legend(frameon=False, fontsize=9)
    return figure


def _over_residuals(fit: "Fit", x: np.ndarray, dated: bool, time: str) -> Axes:
    """A new figure's empty top panel, over the three views of the residuals."""
    _, axes = new_figure(2, 3, (9.0, 6.0), height_ratios=[1.7, 1])
    for ax in axes[0, 1:]:
        ax.remove()
    top, (errors, correlations, histogram) = axes[0, 0], axes[1]
    top.set_subplotspec(top.get_gridspec()[0, :])
    errors.plot(x[fit.n - len(fit.residuals) : fit.n], fit.residuals, linewidth=0.6)
    errors.set(xlabel=time, ylabel="residual")
    _time_ticks(errors, dated, 5)
    _draw_correlations(correlations, fit.residuals)
    histogram.hist(fit.residuals, bins="sturges")
    histogram.locator_params(axis="x", nbins=4)
    histogram.set(xlabel="residual", ylabel="count")
    return top


def _time_ticks(ax: Axes, dated: bool, most: int) -> None:
    if dated:
        locator = dates.AutoDateLocator(minticks=2, maxticks=most)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        ax.locator_params(axis="x", nbins=most - 1)
