"""Counting the regimes of one series, with a regression for each."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.measures import kinds
from simstudy.models import markov
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import fits_series, forecasts
from simstudy.models.common.fit import Fit, TestResult
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import least_squares
from simstudy.models.common.scaling import check_scale
from simstudy.models.common.series import (
    Seed,
    as_generator,
    as_inputs,
    as_series,
    lag_matrix,
    refuse_collinear,
)
from simstudy.models.common.settings import whole_or_none
from simstudy.models.markov.layout import MAX_ORDER, MAX_REGIMES
from simstudy.models.markov.selection import Selection
from simstudy.models.regimes.counting import Count, Method
from simstudy.models.regimes.merging import Tree
from simstudy.models.regimes.som import Map
from simstudy.models.regimes.window import Window, select_order, sliding_window, with_constant
from simstudy.protocols import FloatArray, IntArray

#: Four cells of twice as many points as coefficients are the least worth merging.
ROWS_PER_COEFFICIENT = 8


@dataclass(frozen=True, kw_only=True, repr=False)
class RegimeCountFit(Fit):
    """The regimes that Olteanu's method finds, numbered by the rising mean of their points.

    Attributes
    ----------
    regimes : int
        The count, and the number of regressions in `params`.
    by_jump : int
        The count at the largest relative rise in squared error, which is never 1.
    p : int
        The number of lags.
    p_value : float or None
        That of the bootstrap test of one regime, if it was run.
    null_jumps : ndarray
        The rise from two classes to one in each simulated series, (draws,).
    selection : Selection or None
        The count by Markov-switching BIC, if it was run.
    rows : ndarray
        What the map saw: standardised lags, inputs and response, (n - p, p + k + 1).
    map : Map
        The trained map.
    tree : Tree
        The merges. Its ``sse``, in the units of y, and ``jumps`` are the error curve.
    """

    regimes: int
    by_jump: int
    p: int
    p_value: float | None
    null_jumps: FloatArray = field(repr=False)
    selection: Selection | None = field(repr=False)
    rows: FloatArray = field(repr=False)
    map: Map = field(repr=False)
    tree: Tree = field(repr=False)

    kind = kinds.SWITCHING_INTERCEPT

    def classes(self, count: int | None = None) -> tuple[IntArray, IntArray]:
        """Cut the tree of merges into classes.

        Parameters
        ----------
        count : int, optional
            The number of classes: by default `regimes`.

        Returns
        -------
        tuple of ndarray
            The class of each cell of the map (-1 if it was left out), and of each row.
        """
        count = self.regimes if count is None else count
        count = checks.whole("count", count, 1, len(self.tree.leaves))
        return self.tree.classes(count, self.map, self.rows)

    def details(self) -> dict[str, Any]:
        """Describe the structure that was found.

        Returns
        -------
        dict
            Each rule's count, and the error curve up to eight classes.
        """
        details: dict[str, Any] = {"regimes": self.regimes, "regimes_by_jump": self.by_jump}
        if self.selection is not None:
            details["regimes_by_markov_bic"] = self.selection.regimes
            details["markov_bic"] = [
                b if b < math.inf else None for b in self.selection.bic.tolist()
            ]
        return details | {
            "p": self.p,
            "side": self.map.side,
            "cells_kept": len(self.tree.leaves),
            "sse": self.tree.sse[:8].tolist(),
            "jumps": self.tree.jumps[:7].tolist(),
        }

    def tests(self) -> list[TestResult]:
        """The bootstrap test, whose statistic is the relative rise from two classes to one.

        Returns
        -------
        list of TestResult
            That one test; empty if it was not run.
        """
        if self.p_value is None:
            return []
        return [TestResult("One regime (bootstrap)", float(self.tree.jumps[0]), self.p_value)]

    def estimates(self, level: float = 0.95) -> dict[str, Any]:
        """Give the fit in the form that a study scores.

        Parameters
        ----------
        level : float
            The probability of the intervals.

        Returns
        -------
        dict
            The regressions, with ``regimes`` and ``p``.
        """
        return {**super().estimates(level), "regimes": self.regimes, "p": self.p}

    @forecasts
    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """Forecasts of the Markov-switching fit that starts from these classes, as in the paper.

        Parameters
        ----------
        steps : int
            The number of values to forecast.
        level : float
            The probability of the intervals.
        rng : int or Generator
            A seed or a generator.
        exog : None
            Refused if given: a count with inputs makes no forecasts.

        Returns
        -------
        Forecast
            Means, standard errors and intervals.
        """
        steps, level = check_horizon(steps, level)
        generator = as_generator(rng)
        return self._as_markov(generator)._forecast(steps, level, generator, exog)

    def _as_markov(self, rng: np.random.Generator) -> markov.MarkovFit:
        if self.rows.shape[1] > self.p + 1:
            raise SettingError("A regime count with exog makes no forecasts: leave out forecast.")
        return markov.fit(self.y, regimes=self.regimes, p=self.p, start=self.states, rng=rng)

    def _joint(self, steps: int, rng: np.random.Generator, exog: Any) -> FloatArray:
        return self._as_markov(rng)._joint(steps, rng, exog)

    def _concerns(self) -> list[Concern]:
        if self.regimes == 1:
            return []
        text = "The classes were chosen using y, so the standard errors are too small."
        return [Concern("standard_errors", text)]

    def _fitted_lags(self) -> int:
        return self.p


def check_data(y: Any, exog: Any, p: int) -> tuple[FloatArray, FloatArray]:
    """The series (n,) and its inputs (n, k), if they are enough for a map with `p` lags."""
    y = as_series(y)
    inputs = as_inputs(exog, len(y))
    width = 1 + p + inputs.shape[1]
    as_series(y, p + ROWS_PER_COEFFICIENT * width, needed_for=f"a map of {width} variable(s)")
    check_scale("y", y, 1e100)
    check_scale("exog", inputs, 1e100)
    return y, inputs


def markov_count(
    y: FloatArray, window: Window, count: Count, most: int, rng: np.random.Generator
) -> Selection:
    """Markov-switching BIC up to `most` regimes, with the tree's cuts among the starts."""
    cuts = range(2, min(most, len(count.tree.leaves)) + 1)
    starts = [count.tree.classes(k, count.map, window.rows)[1] for k in cuts]
    return markov.select(y, p=window.p, max_regimes=most, start=starts or None, rng=rng)


def _regressions(
    window: Window, labels: IntArray, kept: Any
) -> tuple[dict[str, float], dict[str, float], FloatArray]:
    """Each class's least squares on its `kept` rows, in the data's units; and all residuals."""
    design, response = with_constant(window.rows), window.rows[:, -1]
    unit, width = window.scale[-1], design.shape[1]
    convert = np.diag([unit, *(unit / window.scale[:-1])])
    convert[0, 1:] = -unit * window.centre[:-1] / window.scale[:-1]
    names = ["const", *(f"phi{lag + 1}" for lag in range(window.p))]
    names += [f"beta{c + 1}" for c in range(width - len(names))]
    params: dict[str, float] = {}
    se: dict[str, float] = {}
    residuals = np.empty(len(labels))
    for k in range(labels.max() + 1):
        own = labels == k
        fitted = least_squares(design[own & kept], response[own & kept])
        residuals[own] = unit * (response[own] - design[own] @ fitted.coef)
        coef = convert @ fitted.coef
        coef[0] += window.centre[-1]
        params |= {f"{name}_{k}": float(value) for name, value in zip(names, coef, strict=True)}
        if not math.isnan(fitted.variance):
            params[f"sigma2_{k}"] = float(unit**2 * fitted.variance)
            if fitted.rank == width:
                spread = np.sqrt(
                    fitted.variance * np.diag(convert @ fitted.inverse_gram @ convert.T)
                )
                se |= {f"{name}_{k}": float(v) for name, v in zip(names, spread, strict=True)}
    return params, se, residuals


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    exog: ArrayLike | None = None,
    p: int | None = None,
    max_p: int = 10,
    criterion: str = "bic",
    side: int | None = None,
    steps: int | None = None,
    neighbours: bool = False,
    draws: int = 99,
    alpha: float = 0.05,
    errors: str = "resampled",
    regimes: int | None = None,
    max_regimes: int = 8,
    max_markov: int = 4,
    rng: Seed = 0,
) -> RegimeCountFit:
    """Count the regression planes in the rows (y[t-1], ..., y[t-p], exog[t], y[t]).

    A self-organising map clusters the rows, and its cells are merged by least rise in squared
    error. The count is 1 unless the last merge costs more than in series simulated from one
    regression; otherwise it is the number of classes before the largest relative rise.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    exog : array_like, optional
        Plain regressors, (n,) or (n, k). With ``p=0`` they are the only ones.
    p : int, optional
        The number of lags, up to 50. None selects it by `criterion` of one regression.
    max_p : int
        The largest order tried.
    criterion : {"bic", "aic"}
        What selection minimises.
    side : int, optional
        The side of the square map, from 2 to 32. By default a cell has about five rows for each
        coefficient, up to 9 x 9.
    steps : int, optional
        The number of training steps: by default six for each row, from 1,000 to 100,000.
    neighbours : bool
        Whether to merge only classes that touch on the map, diagonals included, while any do.
    draws : int
        The number of series simulated to test for one regime. With 0 there is no test, and the
        count is never 1.
    alpha : float
        The level of the test.
    errors : {"resampled", "normal"}
        The errors of those series. Normal ones mistake skewed or short-tailed noise for regimes.
    regimes : int, optional
        Cut the tree of merges at this count, whatever the rules say.
    max_regimes : int
        The largest count that the rise in squared error may give.
    max_markov : int
        The largest count that Markov-switching BIC tries. BIC is left out with 0, and with `exog`.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    RegimeCountFit
        The counts, the map and its merges, and each class's regression: ``const_0``, ``phi1_0``,
        ``beta1_0``, ``sigma2_0``, ...

    References
    ----------
    Olteanu's method of the self-organising map and hierarchical merging. The bootstrap test is an
    addition to it.

    Examples
    --------
    >>> from simstudy.models import markov, regimes
    >>> planes = {"const": [0.2, 0.3], "phi": [[0.5], [0.8]], "sigma": 0.03}
    >>> y = markov.simulate(1, 400, transition=0.9, **planes)
    >>> regimes.fit(y, p=1, max_markov=0).regimes
    2
    """
    method = Method(
        side=side,
        steps=steps,
        neighbours=neighbours,
        max_regimes=max_regimes,
        draws=draws,
        alpha=alpha,
        errors=errors,
    )
    p = whole_or_none("p", p, 0, MAX_ORDER)
    max_p, generator = checks.whole("max_p", max_p, 0, MAX_ORDER), as_generator(rng)
    checks.choice("criterion", criterion, ("aic", "bic"))
    regimes = whole_or_none("regimes", regimes, 1)
    max_markov = checks.whole("max_markov", max_markov, 0, MAX_REGIMES)
    y, inputs = check_data(y, exog, p or 0)
    notes = []
    if p is None:
        room = (len(y) - ROWS_PER_COEFFICIENT * (1 + inputs.shape[1])) // (ROWS_PER_COEFFICIENT + 1)
        p = select_order(y, inputs, min(max_p, room), criterion)
        notes.append(f"{criterion.upper()} chose order {p}.")

    if p:
        refuse_collinear(inputs[p:], lag_matrix(y, p, constant=False), "the lags of the series")
    window = sliding_window(y, inputs, p)
    count = method.count(window, generator)
    leaves = len(count.tree.leaves)
    if regimes is not None and regimes > leaves:
        raise checks.refuse("regimes", regimes, f"at most {leaves}, the cells that the map kept")
    if count.p_value is None and regimes is None:
        notes.append("Without the bootstrap the count is never 1: one regime looks like two.")
    regimes = regimes or count.regimes
    selection = None
    if max_markov and exog is None:
        selection = markov_count(y, window, count, max_markov, generator)
        verb = "also prefers" if selection.regimes == regimes else "prefers"
        limit = ", the most that it tried" * (selection.regimes == len(selection.bic))
        notes.append(f"Markov-switching BIC {verb} {selection.regimes} regime(s){limit}.")
    of_cell, labels = count.tree.classes(regimes, count.map, window.rows)
    kept = of_cell[count.map.cells] >= 0
    params, se, residuals = _regressions(window, labels, kept)
    if not kept.all():
        notes.append(f"{(~kept).sum()} point(s) in cells too small for a regression were left out.")
    if lacking := [str(k) for k in range(regimes) if f"const_{k}" not in se]:
        notes.append(f"Too few distinct points for standard errors in class {', '.join(lacking)}.")
    return RegimeCountFit(
        model=f"{regimes} regime(s) of order {p}, from a {count.map.side} x {count.map.side} map",
        y=y,
        params=params,
        se=se,
        residuals=residuals,
        states=labels,
        rss=float(residuals @ residuals),
        notes=tuple(notes),
        regimes=regimes,
        by_jump=count.by_jump,
        p=p,
        p_value=count.p_value,
        null_jumps=count.null_jumps,
        selection=selection,
        rows=window.rows,
        map=count.map,
        tree=count.tree._replace(sse=count.tree.sse * window.scale[-1] ** 2),
    )
