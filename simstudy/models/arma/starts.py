"""Starting points for the likelihood search."""

import math
from functools import cache

import numpy as np

from simstudy.models.compiler.steering import non_allocating
from simstudy.models.numerics.elimination import eliminate
from simstudy.models.numerics.polynomials import impulse_response, step_down
from simstudy.protocols import FloatArray

#: Radii of the (AR, MA) inverse roots of a nearly cancelling factor: a notch, then a peak.
SHAPES = ((0.85, 0.98), (0.95, 0.8))
#: The frequencies at which such a factor is tried, and the autocovariances that judge it.
FREQUENCIES, LAGS = 60, 100
#: How far the innovations algorithm is run for preliminary estimates, in a long enough series.
INNOVATION_STEPS = 17


def autocovariances(x: FloatArray, lags: int) -> FloatArray:
    """Sample autocovariances about zero at lags 0..`lags`, with divisor n."""
    return np.correlate(np.concatenate([x, np.zeros(lags)]), x) / len(x)


class Preliminary:
    """Moment estimates of any order up to p + q = `largest`, from one factorisation."""

    def __init__(self, x: FloatArray, largest: int) -> None:
        depth = max(largest, min(INNOVATION_STEPS, len(x) // 4))
        self.gamma = autocovariances(x, depth)
        lags = np.arange(depth + 1)
        toeplitz = self.gamma[np.abs(lags[:, None] - lags)]
        # The innovations algorithm is a Cholesky factorisation: the last row estimates psi.
        lower = np.linalg.cholesky(toeplitz + 1e-10 * self.gamma[0] * np.eye(depth + 1))
        self.psi = (lower[-1] / lower.diagonal())[::-1].copy()

    def polynomials(self, p: int, q: int) -> tuple[FloatArray, FloatArray]:
        """Stable `ar` and `ma`: Yule-Walker if q is 0, else Lamichhane (2013), equation 26."""
        ar, ma = np.ones(p + 1), np.ones(q + 1)
        _match(self.psi if q else self.gamma, np.zeros((p, p + 1)), ar, ma, np.empty(p + q))
        return ar, ma


@non_allocating
def stabilise(polynomial: FloatArray, angles: FloatArray) -> None:
    """Push the roots outwards until all are outside the unit circle; then as `step_down`."""
    while not step_down(polynomial, angles):
        shrink = 1.0
        for j in range(1, len(polynomial)):
            shrink *= 0.8
            polynomial[j] = shrink * polynomial[j] if abs(polynomial[j]) < math.inf else 0.0


@non_allocating
def _match(
    moments: FloatArray, system: FloatArray, ar: FloatArray, ma: FloatArray, angles: FloatArray
) -> None:
    """Choose `ar` to cancel `moments` at lags q + 1..q + p; `ma` is what is left of them.

    `system`, (p, p + 1) zeros, and `angles`, (p + q,), are overwritten.
    """
    p, q = len(ar) - 1, len(ma) - 1
    for row in range(p):
        for column in range(p):
            if q == 0 or q + row >= column:
                system[row, column] = moments[abs(q + row - column)]
        system[row, p] = moments[q + row + 1]
    eliminate(system)
    for i in range(p):
        ar[i + 1] = -system[i, p]
    stabilise(ar, angles[:p])
    for j in range(1, q + 1):
        ma[j] = moments[j]
        for i in range(1, min(j, p) + 1):
            ma[j] += ar[i] * moments[j - i]
    stabilise(ma, angles[p:])


@cache
def _factors() -> tuple[FloatArray, FloatArray]:
    """Quadratic factor pairs, (shapes, frequencies, 2, 3), and what each does to a variance.

    The second array, dotted with a series' autocovariances, gives its variance after filtering.
    """
    cosines = np.cos(np.pi * (np.arange(FREQUENCIES) + 0.5) / FREQUENCIES)
    pairs = np.array(
        [[[[1, -2 * r * c, r * r] for r in radii] for c in cosines] for radii in SHAPES]
    )
    effects = np.array(
        [
            [autocovariances(impulse_response(ma, ar, 3 * LAGS), LAGS) for ar, ma in shape]
            for shape in pairs
        ]
    )
    effects[..., 1:] *= 2
    return pairs, effects


def promising_factors(residuals: FloatArray) -> list[FloatArray]:
    """For each shape, the (AR, MA) pair of quadratics that most reduces the residual variance.

    An overfitted ARMA has a local optimum for every chance dip or peak in the periodogram.
    """
    pairs, effects = _factors()
    best = np.argmin(effects @ autocovariances(residuals, LAGS), axis=1)
    return [pairs[shape, frequency] for shape, frequency in enumerate(best)]
