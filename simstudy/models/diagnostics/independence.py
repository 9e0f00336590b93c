"""The BDS test of independence (Brock, Dechert, Scheinkman and LeBaron)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.fit import TestResult
from simstudy.models.common.jit import kernel
from simstudy.models.diagnostics.residuals import standardised
from simstudy.protocols import FloatArray

MAX_POINTS, MAX_DIMENSION = 100_000, 20


@kernel
def _count_close(z: FloatArray, radius: float, pairs: FloatArray, neighbours: FloatArray) -> None:
    """Add up pairs of histories, and each point's neighbours, that lie within `radius`.

    `pairs[m - 1]` counts histories of length m. All start among the first `len(neighbours)` points.
    """
    used, longest = len(neighbours), len(pairs)
    runs = np.zeros(longest + 1, dtype=np.int64)
    for lag in range(1, used):
        run = 0
        for t in range(len(z) - lag - 1, -1, -1):
            close = abs(z[t] - z[t + lag]) <= radius
            run = min(run + 1, longest) * close
            if t + lag < used:
                runs[run] += 1
                neighbours[t] += close
                neighbours[t + lag] += close
    for run in range(1, longest + 1):
        for m in range(run):
            pairs[m] += runs[run]


def _tests(z: FloatArray, longest: int, eps: float) -> list[TestResult]:
    """The tests of dimensions 2 to `longest` at one radius."""
    n = len(z) - longest + 1
    pairs, neighbours = np.zeros(longest), np.zeros(n)
    _count_close(z, eps * float(z.std(ddof=1)), pairs, neighbours)
    integrals = pairs / (n * (n - 1) / 2)
    c, k = float(integrals[0]), float(neighbours @ (neighbours - 1)) / (n * (n - 1) * (n - 2))
    results = []
    for m in range(2, longest + 1):
        cross = 2 * sum(k ** (m - j) * c ** (2 * j) for j in range(1, m))
        variance = 4 * (k**m + cross + (m - 1) ** 2 * c ** (2 * m) - m * m * k * c ** (2 * m - 2))
        if not variance > 1e-13 * k**m:
            raise DataError(
                f"The BDS statistic has no variance at eps={eps:g}, where {c:.0%} of pairs are "
                "close. Choose another eps."
            )
        statistic = math.sqrt(n / variance) * float(integrals[m - 1] - c**m)
        name = f"BDS, dimension {m}, eps {eps:g} sd"
        results.append(TestResult(name, statistic, math.erfc(abs(statistic) / math.sqrt(2))))
    return results


def bds_grid(
    x: ArrayLike, max_dimension: int = 3, eps: Numbers = (0.5, 1.0, 1.5, 2.0)
) -> list[TestResult]:
    """BDS tests of independence for several dimensions and radii.

    As in R's tseries, all correlation sums use the first n - `max_dimension` + 1 points. The
    p-values are asymptotic, and too small below about 500 points.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    max_dimension : int
        Histories of 2 to this many points are compared; at most 20.
    eps : list of float
        The distances within which two values are close, in sample standard deviations.

    Returns
    -------
    list of TestResult
        By dimension, and within each by `eps`.

    References
    ----------
    Brock, Dechert, Scheinkman and LeBaron's test, as in R's tseries.
    """
    longest = checks.whole("max_dimension", max_dimension, 2, MAX_DIMENSION)
    radii = checks.numbers("eps", eps, low=0)
    z = standardised(x, longest + 8, "the BDS test")
    if len(z) > MAX_POINTS:
        raise DataError(
            f"x has {len(z):,} points. The BDS test compares every pair, and takes at most "
            f"{MAX_POINTS:,}: test a part of the series."
        )
    by_radius = [_tests(z, longest, radius) for radius in radii]
    return [result for row in zip(*by_radius, strict=True) for result in row]


def bds(x: ArrayLike, dimension: int = 2, eps: float = 1.0) -> TestResult:
    """One BDS test that `x` is independent and identically distributed; see `bds_grid`.

    Parameters
    ----------
    x : array_like
        The series or residuals, (n,).
    dimension : int
        The length of the histories compared, from 2 to 20.
    eps : float
        The distance within which two values are close, in sample standard deviations.

    Returns
    -------
    TestResult
        A statistic that is asymptotically standard normal, with its two-sided p-value.
    """
    dimension = checks.whole("dimension", dimension, 2, MAX_DIMENSION)
    return bds_grid(x, dimension, checks.number("eps", eps, 0))[-1]
