"""A user's series: checking it, lagging it and seeding its fit."""

import math
import sys
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.gate import in_time_order
from simstudy.models.common.scaling import extremes
from simstudy.protocols import FloatArray

Seed: TypeAlias = np.random.Generator | int
#: An input is collinear if the others leave less than this share of its spread. It is above the
#: rounding of single precision.
COLLINEAR = 1e-6


def _as_real(values: ArrayLike, name: str) -> FloatArray:
    """A float copy, with NaN for masked values."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values.copy()
    try:
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "mM":
            raise TypeError("it holds dates or complex numbers")
        return np.array(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold real numbers only: {error}.") from None


def _within_rounding(low: float, high: float) -> bool:
    return high - low <= 4 * sys.float_info.epsilon * max(-low, high)


def as_series(
    values: ArrayLike, minimum: int = 2, *, name: str = "y", needed_for: str = "this model"
) -> FloatArray:
    """A list, array or pandas Series as a float array that a model can take, oldest first."""
    return as_sample(in_time_order(values, name), minimum, name=name, needed_for=needed_for)


def as_sample(
    values: ArrayLike, minimum: int = 2, *, name: str = "y", needed_for: str = "this model"
) -> FloatArray:
    """`as_series` for a method to which the order of the values and their dates mean nothing."""
    series = _as_real(values, name)
    if series.ndim == 2 and series.shape[1] == 1:
        series = series[:, 0]
    if series.ndim != 1:
        raise DataError(f"{name} has shape {series.shape}: expected one series of numbers.")
    low, high = extremes(series) if series.size else (0.0, 0.0)
    if not (math.isfinite(low) and math.isfinite(high)):
        gaps = np.flatnonzero(~np.isfinite(series))
        raise DataError(
            f"{name} has {gaps.size} missing or infinite value(s), the first at position "
            f"{gaps[0] + 1} (counting from 1). Fill the gap or use the part on one side of it."
        )
    if series.size < minimum:
        raise DataError(
            f"{name} has too few points: {series.size}, and {needed_for} needs at least {minimum}."
        )
    if series.size > 1 and _within_rounding(low, high):
        raise DataError(
            f"{name} is constant (every value is {series[0]:g}): nothing can be fitted."
        )
    return series


def as_inputs(exog: ArrayLike | None, n: int, *, allow_constant: bool = False) -> FloatArray:
    """`exog`, (n,) or (n, k), as a finite (n, k) array; None has no columns."""
    if exog is None:
        return np.empty((n, 0))
    table = _as_real(exog, "exog")
    if table.ndim not in (1, 2) or len(table) != n or not table.size:
        raise DataError(f"exog has shape {table.shape}: expected a row for each of the {n} points.")
    table = table.reshape(n, -1)
    gaps = np.flatnonzero(~np.isfinite(table).all(axis=1))
    if gaps.size:
        raise DataError(f"exog has a missing or infinite value in row {gaps[0] + 1} (from 1).")
    for number, column in enumerate(table.T, 1):
        if not allow_constant and n > 1 and _within_rounding(*extremes(column)):
            raise DataError(f"exog is constant in column {number}: leave that column out.")
    refuse_collinear(table, centred=not allow_constant)
    return table


def refuse_collinear(
    inputs: FloatArray, beside: FloatArray | None = None, what: str = "", *, centred: bool = True
) -> None:
    """Refuse an input that is a linear combination of earlier ones, and of a constant if `centred`.

    `beside`, (n, j), holds further regressors of the model, which a message calls `what`.
    """
    columns = inputs if beside is None else np.column_stack([beside, inputs])
    if not inputs.size or not 1 < columns.shape[1] < len(columns):
        return
    columns = columns / np.maximum(np.abs(columns).max(axis=0), np.finfo(float).tiny)
    spread = np.linalg.norm(columns - columns.mean(axis=0), axis=0)
    if centred:
        columns = columns - columns.mean(axis=0)
    unexplained = np.abs(np.diagonal(np.linalg.qr(columns, mode="r")))
    dependent = (unexplained <= COLLINEAR * spread)[-inputs.shape[1] :]
    if dependent.any():
        others = f"the others or of {what}" if what else "the others"
        raise DataError(
            f"exog is collinear: column {dependent.argmax() + 1} (from 1) is constant or a "
            f"combination of {others}, so their effects cannot be told apart. Leave it out."
        )


def future_inputs(exog: ArrayLike | None, steps: int, columns: int, lag: int = 0) -> FloatArray:
    """(steps - lag, columns): what a forecast needs of `exog`, which has a row for each step.

    The last `lag` rows act too late to matter, so they may be left out.
    """
    needed = max(steps - lag, 0)
    if exog is None and not (needed and columns):
        return np.empty((needed, columns))
    if not columns:
        raise checks.refuse("exog", exog, "none, since the model was fitted without it")
    table = _as_real([] if exog is None else exog, "exog")
    if table.ndim < 2 and not table.size % columns:
        table = table.reshape(-1, columns)
    shaped = table.shape[1:] == (columns,) and needed <= len(table) <= steps
    if not shaped or not np.isfinite(table).all():
        rows = f"at least {needed} and at most {steps}" if needed < steps else steps
        raise DataError(
            f"exog must hold {rows} finite row(s) of {columns} input(s): pass their future values "
            "as exog, one row a step."
        )
    return table[:needed]


def lag_matrix(
    y: FloatArray, p: int, start: int | None = None, constant: bool = True
) -> FloatArray:
    """Rows (1, y[t-1], ..., y[t-p]) for t from `start` (by default p); `y[start:]` responds."""
    start = p if start is None else start
    rows = np.ones((len(y) - start, p + constant))
    for lag in range(1, p + 1):
        rows[:, lag if constant else lag - 1] = y[start - lag : len(y) - lag]
    return rows


def as_generator(rng: Seed) -> np.random.Generator:
    """The caller's generator, or a new one from a whole-number seed."""
    if isinstance(rng, np.random.Generator):
        return rng
    return np.random.default_rng(checks.whole("rng", rng))
