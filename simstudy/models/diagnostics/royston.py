"""Royston's (1995) approximations for Shapiro and Wilk's W, as in R's `shapiro.test`.

SciPy has them too, but importing `scipy.stats` takes as long as all the rest of `simstudy fit`.
"""

import math
from statistics import NormalDist

import numpy as np

from simstudy.protocols import FloatArray

# Polynomials, highest power first. These two, in 1 / sqrt(n), correct the outermost weights.
_CORRECTIONS = (
    (-2.706056, 4.434685, -2.07119, -0.147981, 0.221157, 0.0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0.0),
)
# The normal that a transform of W follows: in n for a short sample, and otherwise in log n.
_SHORT = 11
_SHORT_BOUND = (0.459, -2.273)
_SHORT_MEAN = (-6.714e-4, 0.025054, -0.39978, 0.544)
_SHORT_LOG_SD = (-0.0020322, 0.062767, -0.77857, 1.3822)
_LONG_MEAN = (0.0038915, -0.083751, -0.31082, -1.5861)
_LONG_LOG_SD = (0.0030302, -0.082676, -0.4803)


def weights(n: int) -> FloatArray:
    """The weights of n sorted values. They sum to 0, and their squares to 1."""
    quantile = NormalDist().inv_cdf
    scores = np.array([-quantile((rank - 0.375) / (n + 0.25)) for rank in range(1, n // 2 + 1)])
    upper = scores / math.sqrt(2 * scores @ scores)  # from the largest value inwards
    if n > 3:
        corrected = 2 if n > 5 else 1
        upper[:corrected] += [np.polyval(each, n**-0.5) for each in _CORRECTIONS[:corrected]]
        outer, inner = upper[:corrected], upper[corrected:]
        inner *= math.sqrt((0.5 - outer @ outer) / (inner @ inner))
    return np.concatenate([-upper, np.zeros(n % 2), upper[::-1]])


def p_value(w: float, n: int) -> float:
    """The chance of a W this small from n normal values."""
    if w >= 1:
        return 1.0
    if n == 3:  # exact
        return max(6 / math.pi * math.asin(math.sqrt(w)) - 2, 0.0)
    y = math.log1p(-w)
    if n <= _SHORT:
        y = -math.log(np.polyval(_SHORT_BOUND, n) - y)
        mean, log_sd = np.polyval(_SHORT_MEAN, n), np.polyval(_SHORT_LOG_SD, n)
    else:
        mean, log_sd = np.polyval(_LONG_MEAN, math.log(n)), np.polyval(_LONG_LOG_SD, math.log(n))
    return math.erfc((y - mean) / math.exp(log_sd) / math.sqrt(2)) / 2
