"""The covariance matrix of an ARMA series after Ansley's transformation, and its derivatives.

With w_t = x_t for the first p points and w_t = ar(B) x_t afterwards, the matrix is banded and
holds three kinds of entry, each a function of the lag alone. They are the rows of `moments`, for
innovations of variance 1.
"""

from simstudy.models.compiler.steering import non_allocating
from simstudy.models.numerics.elimination import eliminate
from simstudy.protocols import FloatArray

#: Rows of `moments`: both points among the first p, only the earlier one, or neither.
HEAD, CROSS, TAIL = 0, 1, 2


@non_allocating
def fill_moments(
    ar: FloatArray, ma: FloatArray, psi: FloatArray, system: FloatArray, moments: FloatArray
) -> None:
    """Fill `moments`, (3, max(p, q) + 1), and `psi`, (q + 1,). `system` is (p + 1, p + 2)."""
    p, q = len(ar) - 1, len(ma) - 1
    for j in range(q + 1):
        psi[j] = ma[j]
        for i in range(1, min(j, p) + 1):
            psi[j] -= ar[i] * psi[j - i]
    for lag in range(q + 1):
        cross = tail = 0.0
        for j in range(lag, q + 1):
            cross += ma[j] * psi[j - lag]
            tail += ma[j] * ma[j - lag]
        moments[CROSS, lag], moments[TAIL, lag] = cross, tail
    # The autocovariances solve sum_i ar_i gamma(k - i) = cross(k) for k = 0..p.
    for k in range(p + 1):
        for i in range(p + 1):
            system[k, i] = 0.0
        for i in range(p + 1):
            system[k, abs(k - i)] += ar[i]
        system[k, p + 1] = moments[CROSS, k]
    eliminate(system)
    for k in range(p + 1):
        moments[HEAD, k] = system[k, p + 1]


@non_allocating
def moments_adjoint(
    ar: FloatArray,
    ma: FloatArray,
    psi: FloatArray,
    system: FloatArray,
    moments: FloatArray,
    slopes: FloatArray,
    ar_slope: FloatArray,
    ma_slope: FloatArray,
) -> None:
    """Add to `ar_slope` and `ma_slope` what `slopes`, a gradient in `moments`, implies for them.

    This is `fill_moments` run backwards. It overwrites `slopes`.
    """
    p, q = len(ar) - 1, len(ma) - 1
    for k in range(p + 1):
        for i in range(p + 1):
            system[i, k] = 0.0
        for i in range(p + 1):
            system[abs(k - i), k] += ar[i]
        system[k, p + 1] = slopes[HEAD, k]
    eliminate(system)
    for k in range(p + 1):
        slopes[CROSS, k] += system[k, p + 1]
        for i in range(1, p + 1):
            ar_slope[i] -= system[k, p + 1] * moments[HEAD, abs(k - i)]
    psi_slope = slopes[HEAD]
    for j in range(q + 1):
        psi_slope[j] = 0.0
    for lag in range(q + 1):
        for j in range(lag, q + 1):
            ma_slope[j] += slopes[CROSS, lag] * psi[j - lag] + slopes[TAIL, lag] * ma[j - lag]
            ma_slope[j - lag] += slopes[TAIL, lag] * ma[j]
            psi_slope[j - lag] += slopes[CROSS, lag] * ma[j]
    for j in range(q, 0, -1):
        ma_slope[j] += psi_slope[j]
        for i in range(1, min(j, p) + 1):
            ar_slope[i] -= psi_slope[j] * psi[j - i]
            psi_slope[j - i] -= psi_slope[j] * ar[i]
