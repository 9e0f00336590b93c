"""The formulas of Morris, White and Crowther (2019, Table 6), and a few more.

Inputs are C-contiguous (rows, n) arrays with no missing values. Every reduction runs along a row,
so a row's result does not depend on which rows stand beside it.
"""

import math
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from simstudy.protocols import FloatArray

Columns: TypeAlias = dict[str, FloatArray]

#: The measures that have a `<name>_mcse` column, in the summary's order.
MEASURES = (
    "mean",
    "bias",
    "rbias",
    "empse",
    "mse",
    "rmse",
    "mae",
    "trimmed_bias",
    "trimmed_mae",
    "trimmed_mse",
    "modelse",
    "relerror",
    "cover",
    "becover",
    "power",
    "width",
    "exact",
    "relprec",
    "diff",
    "mse_diff",
)
DESCRIPTIVES = ("median", "se2mean", "se2median")


def _entry(name: str, value: FloatArray, mcse: FloatArray) -> Columns:
    return {name: value, f"{name}_mcse": mcse}


def _moments(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's mean and standard deviation; the latter is NaN for a single replicate."""
    n = values.shape[1]
    mean = values.sum(axis=1) / n
    squares = values - mean[:, None]
    squares *= squares
    return mean, np.sqrt(squares.sum(axis=1) / (n - 1))


def _average(name: str, values: FloatArray) -> Columns:
    mean, sd = _moments(values)
    return _entry(name, mean, sd / math.sqrt(values.shape[1]))


def _share(name: str, hits: np.ndarray) -> Columns:
    share = hits.mean(axis=1)
    return _entry(name, share, np.sqrt(share * (1 - share) / hits.shape[1]))


def _trimmed(name: str, ordered: FloatArray, trim: float) -> Columns:
    """The trimmed mean of sorted rows, with Tukey and McLaughlin's winsorised standard error."""
    n = ordered.shape[1]
    cut = int(trim * n + 1e-9)
    kept = ordered[:, cut : n - cut]
    count = n - 2 * cut
    mean, sd = _moments(kept)
    low, high = kept[:, 0] - mean, kept[:, -1] - mean
    squares = (count - 1) * sd**2 + cut * (low**2 + high**2) - (cut * (low + high)) ** 2 / n
    return _entry(name, mean, np.sqrt(np.maximum(squares, 0) / (n - 1) * n) / count)


def _median(ordered: FloatArray) -> FloatArray:
    n = ordered.shape[1]
    return (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2


def _spread(sd: FloatArray, n: int) -> Columns:
    return _entry("empse", sd, sd / np.sqrt(2.0 * (n - 1)))


def point_measures(estimate: FloatArray, truth: FloatArray | None, trim: float) -> Columns:
    """The measures that need no standard error. With no truth, only those of a score."""
    n = estimate.shape[1]
    mean, sd = _moments(estimate)
    ordered = np.sort(estimate, axis=1)
    result = {**_entry("mean", mean, sd / math.sqrt(n)), "median": _median(ordered)}
    if truth is None:
        return result | _spread(sd, n)

    fixed = (truth == truth[:, :1]).all(axis=1)
    error = estimate - truth
    bias, error_sd = _moments(error)
    result["truth"] = np.where(fixed, truth[:, 0], truth.mean(axis=1))
    result |= _entry("bias", bias, error_sd / math.sqrt(n)) | _spread(error_sd, n)

    relative = np.array([bias / truth[:, 0], error_sd / math.sqrt(n) / np.abs(truth[:, 0])])
    ordered -= truth[:, :1]
    if not fixed.all():
        varying = ~fixed
        relative[:, varying] = list(_average("rbias", error[varying] / truth[varying]).values())
        ordered[varying] = np.sort(error[varying], axis=1)
    relative[:, ~np.isfinite(relative[0])] = np.nan
    result |= _entry("rbias", *relative) | _trimmed("trimmed_bias", ordered, trim)

    size = np.abs(error, out=error)
    size.sort(axis=1)
    result |= _average("mae", size) | _trimmed("trimmed_mae", size, trim)
    size *= size
    result |= _average("mse", size) | _trimmed("trimmed_mse", size, trim)
    rmse = np.sqrt(result["mse"])
    result |= _entry("rmse", rmse, result["mse_mcse"] / np.where(rmse > 0, 2 * rmse, 1))
    return result | _exact(estimate, truth)


def _exact(estimate: FloatArray, truth: FloatArray) -> Columns:
    """How often a count, an order or a date is hit; NaN for rows that are not whole numbers."""
    whole = (estimate[:, 0] % 1 == 0) & (truth[:, 0] % 1 == 0)
    if not whole.any():
        return {}
    whole &= ((estimate == np.rint(estimate)) & (truth == np.rint(truth))).all(axis=1)
    shares = _share("exact", estimate == truth)
    return {name: np.where(whole, column, np.nan) for name, column in shares.items()}


def critical_value(level: float) -> float:
    """The normal quantile of a two-sided interval."""
    return NormalDist().inv_cdf(0.5 + level / 2)


def se_measures(
    estimate: FloatArray, truth: FloatArray | None, se: FloatArray, level: float
) -> Columns:
    """How well the standard errors describe the estimates' spread, and the Wald test's power."""
    n = estimate.shape[1]
    _, empse = _moments(estimate if truth is None else estimate - truth)
    variance = se * se
    se2mean, se2sd = _moments(variance)
    modelse = np.sqrt(se2mean)
    ratio = modelse / empse
    relative_variance = se2sd**2 / (4 * n * se2mean**2) + 1 / np.float64(2 * (n - 1))
    return {
        "se2mean": se2mean,
        "se2median": _median(np.sort(variance, axis=1)),
        **_entry("modelse", modelse, se2sd / (2 * math.sqrt(n) * modelse)),
        **_entry("relerror", 100 * (ratio - 1), 100 * ratio * np.sqrt(relative_variance)),
        **_share("power", np.abs(estimate) >= critical_value(level) * se),
    }


def interval_measures(
    estimate: FloatArray, truth: FloatArray | None, lower: FloatArray, upper: FloatArray
) -> Columns:
    """Coverage, coverage with the bias taken out, and width. Intervals include their ends."""
    result = _average("width", upper - lower)
    if truth is None:
        centre = estimate.mean(axis=1, keepdims=True)
    else:
        centre = truth + (estimate - truth).mean(axis=1, keepdims=True)
        result |= _share("cover", (lower <= truth) & (truth <= upper))
    return result | _share("becover", (lower <= centre) & (centre <= upper))


def paired_measures(
    estimate: FloatArray, truth: FloatArray | None, reference: FloatArray
) -> Columns:
    """Comparisons with the reference estimator on the same replicates."""
    n = estimate.shape[1]
    result = _average("diff", estimate - reference)
    if truth is not None:
        estimate, reference = estimate - truth, reference - truth
        result |= _average("mse_diff", estimate * estimate - reference * reference)
    own = estimate - estimate.mean(axis=1, keepdims=True)
    other = reference - reference.mean(axis=1, keepdims=True)
    own_squares, other_squares = (own * own).sum(axis=1), (other * other).sum(axis=1)
    gain = other_squares / own_squares
    unexplained = np.maximum(1 - (own * other).sum(axis=1) ** 2 / (own_squares * other_squares), 0)
    return result | _entry("relprec", 100 * (gain - 1), 200 * gain * np.sqrt(unexplained / (n - 1)))
