"""Starting points for the likelihood search."""

from functools import cache

import numpy as np

from simstudy.models.arma.polynomials import angles, impulse_response
from simstudy.protocols import FloatArray

#: Radii of the (AR, MA) inverse roots of a nearly cancelling factor: a notch, then a peak.
SHAPES = ((0.85, 0.98), (0.95, 0.8))
FREQUENCIES, LAGS = 60, 100


def autocovariances(x: FloatArray, lags: int) -> FloatArray:
    """Sample autocovariances about zero at lags 0..`lags`, with divisor n."""
    return np.correlate(np.concatenate([x, np.zeros(lags)]), x) / len(x)


class Preliminary:
    """Moment estimates of any order up to p + q = `largest`, from one factorisation."""

    def __init__(self, x: FloatArray, largest: int) -> None:
        depth = max(largest, min(17, len(x) // 4))
        self.gamma = autocovariances(x, depth)
        lags = np.arange(depth + 1)
        self.toeplitz = self.gamma[np.abs(lags[:, None] - lags)]
        # The innovations algorithm is a Cholesky factorisation: the last row estimates psi.
        lower = np.linalg.cholesky(self.toeplitz + 1e-10 * self.gamma[0] * np.eye(depth + 1))
        self.psi = (lower[-1] / lower.diagonal())[::-1]

    def polynomials(self, p: int, q: int) -> tuple[FloatArray, FloatArray]:
        """Yule-Walker for a pure AR; otherwise Lamichhane (2013), equation 26."""
        if q == 0:
            matrix, target = self.toeplitz[:p, :p], self.gamma[1 : p + 1]
        else:
            lags = q + np.arange(p)[:, None] - np.arange(p)
            matrix, target = np.where(lags >= 0, self.psi[lags], 0), self.psi[q + 1 : q + p + 1]
        ar = np.zeros(p + 1)
        ar[0] = 1.0
        if p and abs(np.linalg.det(matrix)) > 0:
            ar[1:] = -np.linalg.solve(matrix, target)
        ar = stable(ar)
        return ar, stable(np.convolve(ar, self.psi)[: q + 1])


def stable(polynomial: FloatArray) -> FloatArray:
    """The polynomial, with its roots pushed outwards until all are outside the unit circle."""
    while angles(polynomial) is None:
        polynomial = np.nan_to_num(polynomial) * 0.8 ** np.arange(len(polynomial))
    return polynomial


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
