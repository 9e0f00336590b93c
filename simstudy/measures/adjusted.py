"""Size-adjusted power: rejection at the critical value that a null cell's replicates give."""

import math

import numpy as np

from simstudy.measures.formulas import slope_span
from simstudy.protocols import FloatArray


def adjusted_power(p_values: FloatArray, null: FloatArray, alpha: float) -> tuple[float, float]:
    """The power of the test whose size is `alpha` among the `null` p-values, and its MCSE.

    Both arrays are sorted and independent. The MCSE counts the error of the critical value too.
    It is NaN, as is the power, where too few null replicates lie beyond the critical value.
    """
    se, low, high = slope_span(alpha, max(len(null), 1))
    if not (len(p_values) and low > 0 and high < 1):
        return math.nan, math.nan
    power = _power_at(p_values, null, alpha)
    slope = (_power_at(p_values, null, high) - _power_at(p_values, null, low)) / (high - low)
    return power, math.sqrt(power * (1 - power) / len(p_values) + (slope * se) ** 2)


def _power_at(p_values: FloatArray, null: FloatArray, size: float) -> float:
    """Ties at the critical value, as of bootstrap p-values, reject in part: the size is exact."""
    allowed = size * len(null)
    critical = null[min(int(allowed + 1e-9), len(null) - 1)]
    null_below, null_tied = _below_and_tied(null, critical)
    below, tied = _below_and_tied(p_values, critical)
    return (below + tied * max(allowed - null_below, 0) / null_tied) / len(p_values)


def _below_and_tied(ordered: FloatArray, value: float) -> tuple[int, int]:
    below = int(np.searchsorted(ordered, value, "left"))
    return below, int(np.searchsorted(ordered, value, "right")) - below
