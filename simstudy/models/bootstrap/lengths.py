"""The automatic block length of Politis and White (2004), as corrected with Patton (2009)."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.models.common.series import as_series
from simstudy.models.diagnostics import autocorrelations


class BlockLengths(NamedTuple):
    """The best lengths of blocks.

    Attributes
    ----------
    stationary : float
        The mean length for the stationary bootstrap.
    circular : float
        The length for the circular and the moving one, before rounding.
    """

    stationary: float
    circular: float


def block_length(y: ArrayLike) -> BlockLengths:
    """Lengths that minimise the mean squared error of the bootstrap variance of the mean.

    They lie from 1 to ceil(min(3 sqrt(n), n / 3)). The bandwidth rule is that of `b.star` in R's
    np package; the arch package's differs on short series, which is why it is not used here.

    Parameters
    ----------
    y : array_like
        The series, (n,).

    Returns
    -------
    BlockLengths
        The mean length for ``stationary`` blocks, and the length for ``circular`` and moving ones.

    References
    ----------
    Politis and White (2004), as corrected with Patton (2009).
    """
    y = as_series(y, 4, needed_for="the automatic block length")
    n = len(y)
    run = max(5, math.ceil(math.log10(n)))
    longest = min(math.ceil(math.sqrt(n)) + run, n - 1)
    rho = autocorrelations(y, longest)
    large = np.abs(rho) >= NormalDist().inv_cdf(0.975) * math.sqrt(math.log10(n) / n)
    # The bandwidth is twice the first lag from which `run` autocorrelations in a row are small.
    quiet = (lag for lag in range(1, longest - run + 2) if not large[lag - 1 : lag - 1 + run].any())
    cutoff = next(quiet, int(np.flatnonzero(large).max(initial=0)) + 1)
    lags = np.arange(1, min(2 * cutoff, longest) + 1)
    tapered = np.minimum(1, 2 * (1 - lags / lags[-1])) * rho[: len(lags)]
    spectrum, slope = 1 + 2 * float(tapered.sum()), 2 * float(lags @ tapered)
    stationary = (n * (slope / spectrum) ** 2) ** (1 / 3) if spectrum else math.inf
    cap = float(math.ceil(min(3 * math.sqrt(n), n / 3)))
    circular = 1.5 ** (1 / 3) * stationary
    return BlockLengths(min(max(stationary, 1.0), cap), min(max(circular, 1.0), cap))
