"""What Tables 4.3 to 4.5 call a mean-square error, as a study's own measure."""

import math

import numpy as np

from simstudy.protocols import FloatArray


def _cut(n: int, trim: float) -> int:
    """How many of n values go from each end. The slack keeps 0.29 * 100 from counting as 28."""
    return int(trim * n + 1e-9)


def _trim(values: FloatArray, trim: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each row's trimmed mean, as R's `mean(trim=)`, and the least and greatest value it keeps."""
    n = values.shape[-1]
    cut = _cut(n, trim)
    kept = np.sort(values)[..., cut : n - cut]
    return kept.mean(axis=-1, keepdims=True), kept[..., :1], kept[..., -1:]


def trimmed_variance(estimate: FloatArray, truth: FloatArray, trim: float = 0.1) -> FloatArray:
    """The trimmed mean of the squared errors, less the square of the errors' trimmed mean.

    The two means drop different replicates, so the result can be negative.

    Parameters
    ----------
    estimate, truth : (rows, n) or (n,), over a cell's usable replicates.
    trim : the share cut from each end.

    Returns
    -------
    A number for each row.
    """
    error = estimate - truth
    mse, bias = _trim(error**2, trim)[0], _trim(error, trim)[0]
    return (mse - bias**2)[..., 0]


def _mcse(estimate: FloatArray, truth: FloatArray, trim: float = 0.1) -> FloatArray:
    """By the delta method. A trimmed mean's influence is the winsorised value over the share kept.

    Both means come from the same replicates, so their influences are combined before squaring.
    """
    error = estimate - truth
    squared, n = error**2, error.shape[-1]
    bias, low, high = _trim(error, trim)
    _, least, most = _trim(squared, trim)
    influence = squared.clip(least, most) - 2 * bias * error.clip(low, high)
    kept = n - 2 * _cut(n, trim)
    return influence.std(axis=-1, ddof=1) * math.sqrt(n) / kept


trimmed_variance.mcse = _mcse  # type: ignore[attr-defined]
trimmed_variance.stacked = True  # type: ignore[attr-defined]
