"""The Durbin-Levinson recursion run backwards, from AR coefficients to partial autocorrelations.

The last coefficient of each order is that lag's partial autocorrelation. This module needs no
compiler; `polynomials.step_down` is the same recursion for use inside kernels.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simstudy.protocols import FloatArray

#: The margin below 1 keeps exact unit roots such as (0.5, 0.5) out, whatever the rounding.
LARGEST_PARTIAL = 1 - 1e-12


def lower_order(phi: FloatArray) -> FloatArray:
    """The best predictor from one lag fewer. The lags are on the first axis."""
    partial, earlier = phi[-1], phi[:-1]
    return (earlier + partial * earlier[::-1]) / (1 - partial**2)


def are_stationary(phi: FloatArray) -> NDArray[np.bool_]:
    """Whether all partial autocorrelations are inside (-1, 1), for each column of `phi` (p, R)."""
    stationary = np.ones(phi.shape[1], dtype=bool)
    with np.errstate(all="ignore"):
        while len(phi):
            stationary &= np.abs(phi[-1]) < LARGEST_PARTIAL
            phi = lower_order(phi)
    return stationary


def predictors(phi: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """Row k holds the best predictor from k lags; with each row's error sd for unit noise.

    Drawing point k from its predictor on the points before it gives the stationary law exactly.
    """
    p = len(phi)
    table, spread = np.zeros((p + 1, p)), np.ones(p + 1)
    table[p] = phi
    for k in range(p, 0, -1):
        table[k - 1, : k - 1] = lower_order(table[k, :k])
        spread[k - 1] = spread[k] / math.sqrt(1 - table[k, k - 1] ** 2)
    return table, spread
