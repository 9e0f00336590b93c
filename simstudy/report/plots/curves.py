"""A measure as curves over one factor: against the sample size, and a test's power and size."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from simstudy import checks
from simstudy.measures import columns
from simstudy.measures.columns import NULL, REJECT
from simstudy.report.formats.text import phrase
from simstudy.report.plots import drawing
from simstudy.report.plots.scales import GREY, level_ticks, value_axis
from simstudy.report.plots.sheet import Labels, Sheet, Where
from simstudy.report.plots.style import COLOURS, MARKERS
from simstudy.report.study import captions
from simstudy.report.study.glossary import USUAL_ALPHA, Measure, is_verdict, kind_of
from simstudy.report.study.selection import Selection
from simstudy.report.study.summaries import (
    Names,
    NothingToShow,
    as_list,
    factors_of,
    flagged,
    levels,
    of_kind,
    valued,
)

_SIZE_NAMES = ("n", "T", "N", "n_obs", "nobs", "length", "size", "sample_size")
_USUAL_PANELS, _MOST_PANELS = 6, 36
_BAND = "#e4e4e4"


def sample_size_plot(
    summary: pd.DataFrame,
    measure: str = "rmse",
    parameter: str | None = None,
    *,
    size: str | None = None,
    by: Names | None = None,
    level: float | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """The measure against the sample size, with 95% Monte Carlo intervals.

    For an error measure, a dotted line has the slope of a root-n consistent estimator.

    Parameters
    ----------
    summary : pandas.DataFrame
        From `simstudy.run`, `load` or `summarize`.
    measure : str
        Any of its columns of numbers.
    parameter : str, optional
        By default the first that has the measure.
    size : str, optional
        The factor along the axis, by default `n`. The axis is logarithmic if it is positive.
    by : str or sequence of str, optional
        The factors of the panels.
    level : float, optional
        The nominal coverage, which plots of coverage mark; by default the study's, or 0.95.
    ax : Axes or sequence of Axes
        Axes to draw on, or one for each panel; by default those of a new figure.
    **labels
        `title`, `xlabel` and `ylabel` as text; `names` and `math` as for `pivot`; and `colours` by
        estimator.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy
    >>> from simstudy import report
    >>> draws = pd.DataFrame({"n": [10, 10, 40, 40], "mu": [0.1, 0.5, 0.0, 0.2]})
    >>> summary = simstudy.summarize(draws, estimate="mu", truth=0, by="n")
    >>> report.sample_size_plot(summary, "rmse").savefig("rmse.pdf")
    """
    sheet = Sheet(summary, measure, parameter, ax, labels)
    chosen, name = sheet.chosen, sheet.chosen.measures[0]
    size = _size_factor(chosen, size)
    splits = _splits(chosen, size, by)
    sizes = _positions(chosen, size)
    logarithmic = bool(np.nanmin(sizes) > 0)
    about = sheet.about(name, level)
    values = _draw(sheet, size, splits, ["estimator"], sheet.styles, about, logarithmic)
    key = sheet.estimators()
    # A root-n consistent estimator's errors fall like 1/√n, and their squares like 1/n.
    rate = 1.0 if name.endswith("mse") and name != "rmse" else 0.5
    for panel, own in zip(sheet.axes, values, strict=True):
        label = value_axis(panel, "y", values, about, log=True)
        if logarithmic and panel.get_yscale() == "log" and np.isfinite(own).any():
            anchor = np.exp(np.nanmean(np.log(own) + rate * np.log(sizes)[:, None]))
            panel.plot(sizes, anchor * sizes**-rate, color=GREY, linestyle=":", linewidth=1)
            slope = phrase("slope of 1/√" if rate < 1 else "slope of 1/", sheet.names.factor(size))
            key[slope] = {"color": GREY, "linestyle": ":"}
    title = sheet.subject([*splits, size], phrase(" against ", sheet.names.factor(size)))
    return sheet.finish(title, _axis_name(sheet, size, logarithmic), label, key)


def power_plot(
    summary: pd.DataFrame,
    measure: str | None = None,
    parameter: str | None = None,
    *,
    x: str | None = None,
    by: Names | None = None,
    alpha: float | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """Power curves: a test's rejection rate against one factor, over a line at its nominal level.

    Parameters
    ----------
    summary : pandas.DataFrame
        That of a study of tests.
    measure : str, optional
        `reject0.05`, `adjusted0.05` or the like, or the `mean` of a score called `reject`. By
        default the rejection rate nearest 5%.
    parameter : str, optional
        By default the first that has the measure.
    x : str, optional
        The factor along the axis; by default the one that leads away from the null hypothesis.
    by : str or sequence of str, optional
        The factors of the panels. By default the other factors that vary, which for a single test
        are the curves of one panel.
    alpha : float, optional
        The nominal level of a `reject` score, by default 0.05. Other measures name their own.
    ax : Axes or sequence of Axes
        Axes to draw on, or one for each panel; by default those of a new figure.
    **labels
        `title`, `xlabel` and `ylabel` as text; `names` and `math` as for `pivot`; and `colours` by
        estimator.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy
    >>> from simstudy import report
    >>> tests = pd.DataFrame({"shift": [0, 0, 1, 1], "reject": [0, 0, 1, 0]})
    >>> summary = simstudy.summarize(tests, estimate="reject", by="shift")
    >>> report.power_plot(summary, x="shift").savefig("power.pdf")
    """
    measure, parameter = rejection_rate(summary, measure, parameter)
    sheet = Sheet(summary, measure, parameter, ax, labels)
    chosen = sheet.chosen
    if not chosen.factors:
        raise NothingToShow("A power curve needs a factor that varies.")
    along = _effect_factor(chosen) if x is None else chosen.checked("x", x)[0]
    figure = _rates(sheet, along, by, alpha, "")
    sheet.axes[0].set_ylim(-0.02, 1.02)
    return figure


def size_plot(
    summary: pd.DataFrame,
    measure: str | None = None,
    parameter: str | None = None,
    *,
    x: str | None = None,
    by: Names | None = None,
    alpha: float | None = None,
    ax: Where = None,
    **labels: Unpack[Labels],
) -> Figure:
    """A test's rejection rate where the null hypothesis holds, beside its nominal level.

    A grey band holds 95% of the rates that a test of exactly that size would show. Unless the study
    has `null_cells`, every cell is drawn, and the plot says "rejection rate" in place of "size".

    Parameters
    ----------
    summary : pandas.DataFrame
        That of a study of tests.
    measure : str, optional
        The rejection rate to draw, as for `power_plot`.
    parameter : str, optional
        By default the first that has the measure.
    x : str, optional
        The factor along the axis; by default the sample size.
    by : str or sequence of str, optional
        The factors of the panels, as for `power_plot`.
    alpha : float, optional
        The nominal level of a `reject` score, by default 0.05. Other measures name their own.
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
    measure, parameter = rejection_rate(summary, measure, parameter)
    declared = columns.find(NULL, summary.columns)
    if declared:
        # As a category, each estimator keeps its colour among the null cells.
        summary = summary.assign(estimator=levels(summary["estimator"]))[flagged(summary, NULL)]
    sheet = Sheet(summary, measure, parameter, ax, labels)
    chosen = sheet.chosen
    if x is None:
        essential = chosen.essential(chosen.factors)
        x = next((name for name in _SIZE_NAMES if name in essential), [*essential, "estimator"][0])
    along = chosen.checked("x", x, ["estimator"])[0]
    figure = _rates(sheet, along, by, alpha, "Size" if declared else "", band=True)
    sheet.axes[0].set_ylim(bottom=0)
    return figure


def rejection_rate(
    summary: pd.DataFrame, measure: str | None, parameter: str | None
) -> tuple[str, str | None]:
    """The measure and the parameter that hold a test's rejection rate, unless they are given."""
    factors_of(summary)
    rows = summary[summary["parameter"] == parameter] if parameter else summary
    verdicts = [name for name in rows["parameter"].unique() if is_verdict(name)]
    rates = valued(rows, of_kind(rows, REJECT))
    if measure is None and rates:
        return min(rates, key=lambda name: abs(float(kind_of(name)[1]) - USUAL_ALPHA)), parameter
    if measure in (None, "mean") and (parameter or verdicts):
        return "mean", parameter or verdicts[0]
    if measure is None:
        raise NothingToShow("The summary has no test: no p_value, and no score called reject.")
    return measure, parameter


def _rates(
    sheet: Sheet, along: str, by: Names | None, alpha: float | None, noun: str, band: bool = False
) -> Figure:
    """Rejection rates along a factor, with the nominal level. `noun` names the vertical axis."""
    chosen, name = sheet.chosen, sheet.chosen.measures[0]
    about = sheet.about(name)._replace(share=True)
    if not kind_of(name)[1]:
        nominal = USUAL_ALPHA if alpha is None else checks.number("alpha", alpha, 0, 1)
        about = about._replace(ideal=nominal)
    nominal = about.ideal or USUAL_ALPHA
    if by is None:
        splits = [f for f in chosen.essential(chosen.factors, [along]) if f != along]
    else:
        splits = _splits(chosen, along, by)
    curves, styles, key, fixed = ["estimator"], sheet.styles, sheet.estimators(), []
    if by is None and splits and len(styles) == 1 and chosen.count(splits[-1:]) <= len(COLOURS):
        curves, splits, fixed = splits[-1:], splits[:-1], ["estimator"]
        styles = key = _shades(sheet, curves[0])
    if chosen.count(splits) > _MOST_PANELS:
        raise NothingToShow(f"The cells of this test need more than {_MOST_PANELS} panels.")
    logarithmic = along in _SIZE_NAMES and _is_numeric(chosen, along)
    logarithmic = logarithmic and bool(chosen.rows[along].min() > 0)
    values = _draw(sheet, along, splits, curves, styles, about, logarithmic)
    key = {**key, f"nominal {100 * nominal:g}%": {"color": GREY, "linestyle": "--"}}
    counts = chosen.numbers("n_ok")[~np.isnan(chosen.numbers(name))]
    for panel in sheet.axes:
        value_axis(panel, "y", values, about)
        if band and counts.min() > 0:
            reach = drawing.Z * np.sqrt(nominal * (1 - nominal) / counts.min())
            panel.axhspan(max(nominal - reach, 0), nominal + reach, color=_BAND, zorder=0)
            key["its 95% Monte Carlo range"] = {"color": _BAND, "linewidth": 8}
    subject = captions.subject(chosen, fixed=fixed)
    if noun:
        subject = phrase(subject, " where the null hypothesis holds")
    title = phrase(subject, captions.averaging(chosen, [*splits, *curves, along]))
    return sheet.finish(title, _axis_name(sheet, along, logarithmic), noun or about.label, key)


def _shades(sheet: Sheet, factor: str) -> dict[str, dict[str, Any]]:
    """A look for each level of a factor, from light to dark: none is an estimator's colour."""
    present = sheet.chosen.present(factor)
    shades = colormaps["viridis"](np.linspace(0.8, 0, len(present)))
    return {
        sheet.names.setting(factor, value): {"color": tuple(shade), "marker": marker}
        for value, shade, marker in zip(present, shades, MARKERS, strict=False)
    }


def _draw(
    sheet: Sheet,
    along: str,
    splits: Sequence[str],
    curves: Sequence[str],
    styles: Mapping[str, Mapping[str, Any]],
    about: Measure,
    logarithmic: bool,
) -> np.ndarray:
    """Draw the panels, and return their (panel, position, curve) values."""
    chosen, keys = sheet.chosen, [*splits, along]
    firsts = chosen.firsts(keys)
    spots = chosen.groups(splits)[firsts], chosen.groups([along])[firsts]
    shape = (chosen.count(splits), chosen.count([along]), len(styles))
    values, errors = np.full((2, *shape), np.nan)
    values[spots], errors[spots] = drawing.measure_grid(chosen, keys, curves, chosen.measures[0])
    headings = drawing.settings(chosen, splits, 32)
    across = 2 if len(headings) == 4 else 3
    axes = sheet.panels(len(headings), across, 2.4 + drawing.depth(headings), share="xy")
    numeric = _is_numeric(chosen, along)
    x = _positions(chosen, along) if numeric else np.arange(shape[1], dtype=float)
    # Levels that are not numbers have no order for a line to follow.
    shifts = [0.0] * len(styles) if numeric else drawing.offsets(len(styles), 0.5)
    lines = {} if numeric else {"linestyle": ""}
    for index, (panel, heading) in enumerate(zip(axes, headings, strict=True)):
        for curve, (shift, style) in enumerate(zip(shifts, styles.values(), strict=True)):
            y, error = values[index, :, curve], errors[index, :, curve]
            seen = ~np.isnan(y)
            bars = drawing.bars(y[seen], error[seen], about)
            look = {**style, **lines, "markersize": 4, "linewidth": 1.2}
            panel.errorbar(x[seen] + shift, y[seen], bars, **look)
        drawing.heading(panel, heading)
    if logarithmic:
        axes[0].set_xscale("log")
    for panel in sheet.lowest():
        if numeric:
            level_ticks(panel, x[np.isfinite(x)], sheet.inches())
        else:
            ticks = [sheet.names.level(along, value) for value in chosen.present(along)]
            drawing.name_ticks(panel.xaxis, ticks, sheet.inches())
            panel.set_xlim(-0.5, len(ticks) - 0.5)
    return values


def _axis_name(sheet: Sheet, factor: str, logarithmic: bool) -> str:
    return phrase(sheet.names.factor(factor), " (log scale)" if logarithmic else "")


def _is_numeric(chosen: Selection, factor: str) -> bool:
    column = chosen.rows[factor]
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _positions(chosen: Selection, factor: str) -> np.ndarray:
    return chosen.rows[factor].to_numpy(dtype=float, na_value=np.nan)[chosen.firsts([factor])]


def _splits(chosen: Selection, along: str, by: Names | None) -> list[str]:
    """The factors of the panels."""
    if by is None:
        fitting = chosen.fitting(_USUAL_PANELS * chosen.count([along]), [along])
        splits = [name for name in chosen.essential(fitting, [along]) if name != along]
        if chosen.count(splits) > _USUAL_PANELS:
            splits = chosen.separating([along])
        if chosen.count(splits) > _MOST_PANELS:
            raise NothingToShow(f"The cells of this test need more than {_MOST_PANELS} panels.")
        return splits
    splits = chosen.apart(as_list([along, *chosen.checked("by", by)]))[1:]
    if chosen.count(splits) > _MOST_PANELS:
        raise checks.refuse("by", splits, f"factors that make at most {_MOST_PANELS} panels")
    return splits


def _size_factor(chosen: Selection, size: str | None) -> str:
    usable = [name for name in chosen.factors if _is_numeric(chosen, name)]
    if size is not None:
        size = chosen.checked("size", size)[0]
        if size not in chosen.factors:
            raise NothingToShow(f"The factor {size} does not vary for {chosen.parameter}.")
        if size not in usable:
            accepted = f"a factor whose values are numbers: {checks.one_of(size, usable)}"
            raise checks.refuse("size", size, accepted)
        return size
    for name in _SIZE_NAMES:
        if name in usable:
            return name
    raise NothingToShow("No factor named n varies; set size=FACTOR if another is the sample size.")


def _effect_factor(chosen: Selection) -> str:
    """The factor that tells null cells from others; failing that, a number that is not the size."""
    essential, null = chosen.essential(chosen.factors), pd.Series(flagged(chosen.rows, NULL))

    def rank(factor: str) -> tuple[bool, bool, bool]:
        others = chosen.groups([name for name in essential if name != factor])
        leaves_null = null.groupby(others).nunique().max() > 1
        return not leaves_null, factor in _SIZE_NAMES, not _is_numeric(chosen, factor)

    return min(essential, key=rank)
