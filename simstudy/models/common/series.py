"""A user's series: checking it, lagging it and seeding its fit."""

from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simstudy import checks
from simstudy.errors import DataError
from simstudy.protocols import FloatArray

Seed: TypeAlias = np.random.Generator | int


def as_series(
    values: Any, minimum: int = 2, *, name: str = "y", needed_for: str = "this model"
) -> FloatArray:
    """A list, array or pandas Series as a contiguous float array that a model can be fitted to."""
    try:
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "mM":
            raise TypeError("it holds dates or complex numbers")
        series = np.array(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold real numbers only: {error}.") from None
    if series.ndim == 2 and series.shape[1] == 1:
        series = series[:, 0]
    if series.ndim != 1:
        raise DataError(f"{name} has shape {series.shape}: expected one series of numbers.")
    gaps = np.flatnonzero(~np.isfinite(series))
    if gaps.size:
        raise DataError(
            f"{name} has {gaps.size} missing or infinite value(s), the first at position "
            f"{gaps[0] + 1} (counting from 1). Fill the gap or use the part on one side of it."
        )
    if series.size < minimum:
        raise DataError(
            f"{name} has too few points: {series.size}, and {needed_for} needs at least {minimum}."
        )
    if series.size > 1 and np.ptp(series) <= 4 * np.finfo(float).eps * np.abs(series).max():
        raise DataError(
            f"{name} is constant (every value is {series[0]:g}): nothing can be fitted."
        )
    return series


def lag_matrix(
    y: FloatArray, p: int, start: int | None = None, constant: bool = True
) -> FloatArray:
    """Rows (1, y[t-1], ..., y[t-p]) for t from `start` (by default p); `y[start:]` responds."""
    start = p if start is None else start
    rows = np.ones((len(y) - start, p + constant))
    if p:
        rows[:, int(constant) :] = sliding_window_view(y[start - p : -1], p)[:, ::-1]
    return rows


def as_generator(rng: Seed) -> np.random.Generator:
    """The caller's generator, or a new one from a whole-number seed."""
    if isinstance(rng, np.random.Generator):
        return rng
    return np.random.default_rng(checks.whole("rng", rng))
