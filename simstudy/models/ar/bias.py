"""The first-order bias of least-squares AR coefficients (Shaman and Stine, 1988)."""

from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models.common.stationarity import stationary
from simstudy.protocols import FloatArray


def shaman_stine_bias(phi: Any, *, mean_estimated: bool = True) -> FloatArray:
    """The limit of n E(estimate - phi) for a stationary AR(p) of any order, (p,).

    With the mean estimated it is -(1 + 3 phi1) for an AR(1), and -(1 + phi1 + phi2) and
    -(2 + 4 phi2) for an AR(2). Shaman and Stine write the model as a_0 x_t + ... + a_p x_{t-p} =
    e_t, so their formulas hold for a = (1, -phi) and must not be given phi itself.
    """
    a = np.array([1.0, *(-value for value in stationary("phi", phi))])
    mean_estimated = checks.flag("mean_estimated", mean_estimated)
    p = len(a) - 1
    lags = np.arange(p + 1)
    bias = np.empty(p)
    for j in range(1, p + 1):
        sign = (lags > p - j).astype(int) - (lags < j)
        weight = (lags % 2 == j % 2).astype(int) + mean_estimated
        bias[j - 1] = j * a[j] + (sign * weight) @ a
    return bias
