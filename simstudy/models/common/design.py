"""The regressors of a model with a constant, an optional time trend and external inputs."""

from typing import Any, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.series import as_series
from simstudy.protocols import FloatArray


class Design(NamedTuple):
    """Named columns. `scaled`, (n, k), is the raw columns times `transform`, (k, k).

    All but the constant have mean 0 and variance 1, so coefficients b of `scaled` are
    `transform @ b` in the user's units.
    """

    names: tuple[str, ...]
    scaled: FloatArray
    transform: FloatArray


def regressors(n: int, trend: Any, exog: Any) -> Design:
    """`const`, then `trend` (time 1..n) if asked for, then `beta1`... for the columns of `exog`."""
    columns = {"const": np.ones(n)}
    if checks.flag("trend", trend):
        columns["trend"] = np.arange(1.0, n + 1)
    if exog is not None:
        table = np.asanyarray(exog) if hasattr(exog, "ndim") else np.asarray(exog, dtype=object)
        if table.ndim not in (1, 2) or len(table) != n:
            raise DataError(
                f"exog has shape {table.shape}: expected one row for each of {n} points."
            )
        for j, column in enumerate(table.reshape(n, -1).T, 1):
            columns[f"beta{j}"] = as_series(column, name=f"column {j} of exog")
            if not 1e-140 < np.abs(columns[f"beta{j}"]).max() < 1e140:
                raise DataError(f"column {j} of exog is too large or too small: rescale it.")
    raw = np.column_stack(list(columns.values()))
    centre, scale = raw.mean(axis=0), raw.std(axis=0)
    centre[0], scale[0] = 0.0, 1.0
    transform = np.diag(1 / scale)
    transform[0] -= centre / scale
    return Design(tuple(columns), (raw - centre) / scale, transform)
