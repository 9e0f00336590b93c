"""The regressors of a model with a constant, an optional time trend and external inputs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models.common.scaling import check_scale, standardise
from simstudy.models.common.series import as_inputs, refuse_collinear
from simstudy.protocols import FloatArray


class Design(NamedTuple):
    """Named columns. `scaled`, (n, k), is the raw columns times `transform`, (k, k).

    All but the constant have mean 0 and variance 1, so coefficients b of `scaled` are
    `transform @ b` in the user's units.
    """

    names: tuple[str, ...]
    scaled: FloatArray
    transform: FloatArray


def regressors(n: int, trend: bool, exog: ArrayLike | None) -> Design:
    """`const`, then `trend` (time 1..n) if asked for, then `beta1`... for the columns of `exog`."""
    columns = {"const": np.ones(n)}
    if checks.flag("trend", trend):
        columns["trend"] = np.arange(1.0, n + 1)
    inputs = as_inputs(exog, n)
    check_scale("exog", inputs)
    if trend:
        refuse_collinear(inputs, columns["trend"], "the trend")
    columns |= {f"beta{j}": column for j, column in enumerate(inputs.T, 1)}
    scaled, centre, scale = standardise(np.array(list(columns.values())))
    scaled[0], centre[0] = 1.0, 0.0
    transform = np.diag(1 / scale)
    transform[0] -= centre / scale
    return Design(tuple(columns), np.ascontiguousarray(scaled.T), transform)
