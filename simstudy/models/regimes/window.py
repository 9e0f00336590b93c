"""The sliding window: a series as rows of regressors and response, and series with one regime."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simstudy.errors import FitError
from simstudy.models.common.regression import gaussian_loglik, least_squares
from simstudy.models.common.selection import RankedModel, Ranking, rank_models
from simstudy.models.common.series import lag_matrix
from simstudy.models.compiler.steering import non_allocating
from simstudy.protocols import FloatArray

#: Errors whose mean square is below this share of the series' variance are rounding.
_EXACT_FIT = 1e-14


class Window(NamedTuple):
    """`rows` (n - p, p + k + 1) holds p lags, k inputs and then the response, all standardised.

    The lags keep the scale of the response. Column j of the data is `centre[j] + scale[j] * rows`.
    """

    rows: FloatArray
    p: int
    centre: FloatArray
    scale: FloatArray


def sliding_window(y: FloatArray, exog: FloatArray, p: int) -> Window:
    """The window of a series (n,) with inputs (n, k), which enter at the same time as y."""
    centre = np.concatenate([np.full(p, y.mean()), exog.mean(axis=0), [y.mean()]])
    scale = np.concatenate([np.full(p, y.std()), exog.std(axis=0), [y.std()]])
    rows = np.column_stack([lag_matrix(y, p, constant=False), exog[p:], y[p:]])
    return Window(np.ascontiguousarray((rows - centre) / scale), p, centre, scale)


def with_constant(rows: FloatArray) -> FloatArray:
    """The design matrix of a window's rows."""
    return np.column_stack([np.ones(len(rows)), rows[:, :-1]])


def rank_orders(y: FloatArray, exog: FloatArray, max_p: int, criterion: str) -> Ranking:
    """The orders from 0 to `max_p`, by the criterion of one regression on their common rows."""
    window = sliding_window(y, exog, max_p)
    rows, unit = window.rows, window.scale[-1]
    design, count = with_constant(rows), len(rows)
    models = []
    for p in range(max_p + 1):
        kept = np.delete(design, slice(1 + p, 1 + max_p), axis=1)
        rss = max(least_squares(kept, rows[:, -1]).rss, _EXACT_FIT * count)
        loglik, n_params = gaussian_loglik(rss * unit**2, count), kept.shape[1] + 1
        models.append(RankedModel.scored({"p": p}, criterion, loglik, n_params, count))
    return rank_models(criterion, models)


@non_allocating
def _regenerate(rows: FloatArray, p: int, coef: FloatArray, errors: FloatArray) -> None:
    """Run the regression forward from the first row's lags, overwriting lags and response."""
    last = rows.shape[1] - 1
    for t in range(len(rows)):
        if t:
            for lag in range(p):
                rows[t, lag] = rows[t - 1, lag - 1 if lag else last]
        value = coef[0] + errors[t]
        for j in range(last):
            value += coef[j + 1] * rows[t, j]
        rows[t, last] = value


def one_regime_windows(
    window: Window, count: int, resample: bool, rng: np.random.Generator
) -> Iterator[FloatArray]:
    """The rows of `count` series from the one regression that fits `window` best.

    They share its first p values and its inputs, so the regression need not be stationary.
    """
    size, width = window.rows.shape
    fitted = least_squares(with_constant(window.rows), window.rows[:, -1])
    lags_and_response, has_inputs = [*range(window.p), width - 1], width > window.p + 1
    for _ in range(count):
        if resample:
            errors = fitted.residuals[rng.integers(size, size=size)]
        else:
            errors = rng.normal(0.0, fitted.variance**0.5, size)
        rows = window.rows.copy()
        _regenerate(rows, window.p, fitted.coef, errors)
        if not np.abs(rows[:, -1]).max() < 1e100:
            raise FitError("The one-regime fit is explosive and cannot be simulated: difference y.")
        if has_inputs:  # Only the scale of y against that of the inputs matters to the map.
            rows[:, lags_and_response] /= rows[:, -1].std() or 1.0
        yield rows


def require_noise(total: float, rows: int) -> None:
    """Refuse a window whose one regression leaves the standardised squared error `total`."""
    if not total > _EXACT_FIT * rows:
        raise FitError("y follows one regression exactly, which leaves no regimes to count.")
