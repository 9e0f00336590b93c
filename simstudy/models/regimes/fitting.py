"""Counting the regimes of one series, with a regression for each."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy import checks
from simstudy.models import markov
from simstudy.models.common.entry import fits_series
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import CRITERIA, least_squares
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
from simstudy.models.regimes.result import RegimeCountFit
from simstudy.models.regimes.window import Window, rank_orders, sliding_window, with_constant
from simstudy.protocols import FloatArray, IntArray

#: Four cells of twice as many points as coefficients are the least worth merging.
ROWS_PER_COEFFICIENT = 8


def check_data(y: ArrayLike, exog: ArrayLike | None, p: int) -> tuple[FloatArray, FloatArray]:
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
    window: Window, labels: IntArray, kept: NDArray[np.bool_]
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
    """Estimate how many regimes a series has, each a linear regression on its lags and inputs.

    A self-organising map clusters the rows (y[t-1], ..., y[t-p], exog[t], y[t]) into cells, which
    are merged by least rise in squared error. The count is 1 unless the last merge costs more than
    in series simulated from one regression; otherwise it is the number of classes before the
    largest relative rise.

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
    criterion : {"bic", "aic", "aicc"}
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
    checks.choice("criterion", criterion, CRITERIA)
    regimes = whole_or_none("regimes", regimes, 1)
    max_markov = checks.whole("max_markov", max_markov, 0, MAX_REGIMES)
    y, inputs = check_data(y, exog, p or 0)
    notes, ranking = [], None
    if p is None:
        # The largest order that `check_data` would accept.
        room = (len(y) - ROWS_PER_COEFFICIENT * (1 + inputs.shape[1])) // (ROWS_PER_COEFFICIENT + 1)
        ranking = rank_orders(y, inputs, min(max_p, room), criterion)
        p = int(ranking.best.settings["p"])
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
        limit = ", the most that it tried" if selection.regimes == len(selection.bic) else ""
        notes.append(f"Markov-switching BIC {verb} {selection.regimes} regime(s){limit}.")
    of_cell, labels = count.tree.classes(regimes, count.map, window.rows)
    kept = of_cell[count.map.cells] >= 0
    params, se, residuals = _regressions(window, labels, kept)
    if not kept.all():
        notes.append(f"{(~kept).sum()} point(s) in cells too small for a regression were left out.")
    lacking = [str(k) for k in range(regimes) if f"const_{k}" not in se]
    if lacking:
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
        ranking=ranking,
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
