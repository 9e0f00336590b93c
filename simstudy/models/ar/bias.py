"""The first-order bias of least-squares AR coefficients (Shaman and Stine, 1988)."""

import numpy as np

from simstudy import checks
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.stationarity import stationary
from simstudy.protocols import FloatArray


def shaman_stine_bias(phi: Numbers, *, mean_estimated: bool = True) -> FloatArray:
    """The first-order bias of least squares in a stationary AR(p) of any order.

    With the mean estimated it is -(1 + 3 phi1) for an AR(1), and -(1 + phi1 + phi2) and -(2 + 4
    phi2) for an AR(2).

    Parameters
    ----------
    phi : float or list of float
        The true coefficients, lag 1 first.
    mean_estimated : bool
        False for a regression with no intercept.

    Returns
    -------
    ndarray
        (p,) the limit of n E(estimate - phi).

    Notes
    -----
    The formulas are those of Shaman and Stine (1988). They write the model as a_0 x[t] + ... + a_p
    x[t-p] = e[t], so their formulas hold for a = (1, -phi), and not for phi.

    Examples
    --------
    >>> from simstudy.models import ar
    >>> ar.shaman_stine_bias([0.5, -0.2]).round(2).tolist()
    [-1.3, -1.2]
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
