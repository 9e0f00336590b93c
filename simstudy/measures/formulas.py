"""The formulas of Morris, White and Crowther (2019, Table 6), and a few more.

Inputs are C-contiguous (rows, n) arrays with no missing values. Every reduction runs along a row,
so a row's result does not depend on which rows stand beside it.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from simstudy.measures.columns import MCSE, QUANTILE, REJECT, at_probability
from simstudy.protocols import FloatArray

Columns: TypeAlias = dict[str, np.ndarray]

#: A row is dominated when this share of its replicates holds half of its sum of squares.
_FEW = 0.01
#: Normal estimates are called dominated at most this often, however few the replicates.
_FALSE_ALARMS = 0.001
#: Whole numbers no further than this from their mean are orders or counts, and have no outliers.
_SMALL_COUNT = 10
#: The half-width, in standard errors, of the span over which a quantile's slope is measured.
_SLOPE_SPAN = 1.5
#: Up to this length `einsum` adds up a row faster. A much longer one it would cut into pieces that
#: depend on the other rows, and `sum` rounds less.
_SHORT_ROW = 2048


def _entry(name: str, value: FloatArray, mcse: FloatArray) -> Columns:
    return {name: value, name + MCSE: mcse}


def _sums(values: FloatArray) -> FloatArray:
    return np.einsum("ij->i", values) if values.shape[1] <= _SHORT_ROW else values.sum(axis=1)


def _products(one: FloatArray, other: FloatArray) -> FloatArray:
    """Each row's sum of products."""
    short = one.shape[1] <= _SHORT_ROW
    return np.einsum("ij,ij->i", one, other) if short else (one * other).sum(axis=1)


def _deviations(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's mean, and its values less that."""
    mean = _sums(values) / values.shape[1]
    return mean, values - mean[:, None]


def _moments(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's mean and standard deviation; the latter is NaN for a single replicate."""
    mean, deviations = _deviations(values)
    return mean, np.sqrt(_products(deviations, deviations) / (values.shape[1] - 1))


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


def few_of(n: int) -> int:
    """How many of n replicates count as a few."""
    return math.ceil(_FEW * n)


def _few_hold_most(largest: FloatArray, total: FloatArray, n: int) -> np.ndarray:
    """Whether the squares `largest`, (rows, a few), are most of each row's sum of n squares."""
    if n < 5:
        return np.zeros(len(total), dtype=bool)
    # Among few replicates one often holds half by chance. Its share, times n / (n - 1), is
    # Beta(1/2, n/2 - 1) for normal values, whose tail beyond x is below (1 - x)^(n/2 - 1).
    by_chance = (1 - (_FALSE_ALARMS / n) ** (2 / (n - 2))) * (n - 1) / n
    return largest.sum(axis=1) > max(0.5, by_chance) * total


def _dominated(
    ordered: FloatArray, mean: FloatArray, sd: FloatArray, least: FloatArray
) -> np.ndarray:
    """Whether a few values of each sorted row, one further than `least`, make most of its `sd`."""
    n = ordered.shape[1]
    few = few_of(n)
    below, above = ordered[:, :few] - mean[:, None], ordered[:, -few:] - mean[:, None]
    # The k-th lowest and the k-th of the top values pair up so that the larger of each pair are
    # the `few` largest of all.
    largest = np.maximum(below * below, above * above)
    return _few_hold_most(largest, (n - 1) * sd * sd, n) & (largest.max(axis=1) > least * least)


def _whole(values: FloatArray) -> np.ndarray:
    """Whether each row holds only whole numbers. Most rows are settled by their first."""
    whole = values[:, 0] % 1 == 0
    if whole.any():
        doubtful = values[whole]
        whole[whole] = (doubtful - np.rint(doubtful) == 0).all(axis=1)
    return whole


def point_measures(
    estimate: FloatArray, truth: FloatArray | None, trim: float, quantiles: Sequence[float] = ()
) -> Columns:
    """The measures that need no standard error. With no truth, only those of a score."""
    n = estimate.shape[1]
    mean, sd = _moments(estimate)
    ordered = np.sort(estimate, axis=1)
    whole = _whole(estimate)
    result = {**_entry("mean", mean, sd / math.sqrt(n)), "median": _median(ordered), "whole": whole}
    for probability in quantiles:
        result |= _quantile(ordered, probability)
    # Deviations that are only rounding, or a step or two in a count, dominate nothing.
    harmless = np.where(whole, _SMALL_COUNT, 1e-9 * np.abs(mean))
    if truth is None:
        # A score between 0 and 1 is a rate or a p-value, which cannot run away.
        unbounded = (ordered[:, 0] < 0) | (ordered[:, -1] > 1)
        result["dominated"] = _dominated(ordered, mean, sd, harmless) & unbounded
        return result | _spread(sd, n)

    fixed = (truth == truth[:, :1]).all(axis=1)
    error = estimate - truth
    bias, error_sd = _moments(error)
    result["truth"] = truth[:, 0].copy()
    result |= _entry("bias", bias, error_sd / math.sqrt(n)) | _spread(error_sd, n)
    result |= _hits(error, whole & _whole(truth)) if whole.any() else {}

    relative = np.array([bias / truth[:, 0], error_sd / math.sqrt(n) / np.abs(truth[:, 0])])
    ordered -= truth[:, :1]
    if not fixed.all():
        varying = ~fixed
        result["truth"][varying] = truth[varying].mean(axis=1)
        relative[:, varying] = list(_average("rbias", error[varying] / truth[varying]).values())
        ordered[varying] = np.sort(error[varying], axis=1)
    relative[:, ~np.isfinite(relative[0])] = np.nan
    result |= _entry("rbias", relative[0], relative[1]) | _trimmed("trimmed_bias", ordered, trim)
    result["dominated"] = _dominated(ordered, bias, error_sd, harmless)

    # The sizes of sorted errors fall and then rise: two runs, which the stable sort only merges.
    size = np.abs(ordered, out=ordered)
    size.sort(axis=1, kind="stable")
    result |= _average("mae", size) | _trimmed("trimmed_mae", size, trim)
    size *= size
    result |= _average("mse", size) | _trimmed("trimmed_mse", size, trim)
    rmse = np.sqrt(result["mse"])
    return result | _entry("rmse", rmse, result["mse_mcse"] / np.where(rmse > 0, 2 * rmse, 1))


def _hits(error: FloatArray, whole: np.ndarray) -> Columns:
    """How often a count, an order or a date is right, too low or too high; NaN for other rows."""
    shares = _share("exact", error == 0) | _share("under", error < 0) | _share("over", error > 0)
    return {name: np.where(whole, column, np.nan) for name, column in shares.items()}


def _interpolate(ordered: FloatArray, probability: float) -> FloatArray:
    """The quantile of sorted rows, as R and NumPy compute it by default."""
    position = probability * (ordered.shape[1] - 1)
    low, high = ordered[:, math.floor(position)], ordered[:, math.ceil(position)]
    return low + (position % 1) * (high - low)


def slope_span(probability: float, n: int) -> tuple[float, float, float]:
    """The standard error of a share of n, and the probabilities between which to take a slope.

    A quantile errs by its slope times the error of the share of values below it.
    """
    se = math.sqrt(probability * (1 - probability) / n)
    return se, probability - _SLOPE_SPAN * se, probability + _SLOPE_SPAN * se


def _quantile(ordered: FloatArray, probability: float) -> Columns:
    """A quantile of sorted rows. Its MCSE is NaN where too few replicates lie beyond it."""
    se, low, high = slope_span(probability, ordered.shape[1])
    mcse = np.full(len(ordered), np.nan)
    if low > 0 and high < 1:
        mcse = se * (_interpolate(ordered, high) - _interpolate(ordered, low)) / (high - low)
    return _entry(at_probability(QUANTILE, probability), _interpolate(ordered, probability), mcse)


def rejection_rates(p_value: FloatArray, levels: Sequence[float]) -> Columns:
    """The share of p-values at or below each level."""
    result: Columns = {}
    for alpha in levels:
        result |= _share(at_probability(REJECT, alpha), p_value <= alpha)
    return result


def critical_value(level: float) -> float:
    """The normal quantile of a two-sided interval."""
    return NormalDist().inv_cdf(0.5 + level / 2)


def se_measures(estimate: FloatArray, truth: FloatArray | None, se: FloatArray) -> Columns:
    """How well the standard errors describe the estimates' spread."""
    n = estimate.shape[1]
    _, empse = _moments(estimate if truth is None else estimate - truth)
    variance = se * se
    se2mean, se2sd = _moments(variance)
    modelse = np.sqrt(se2mean)
    ratio = modelse / empse
    relative_variance = se2sd**2 / (4 * n * se2mean**2) + 1 / np.float64(2 * (n - 1))
    variance.sort(axis=1)
    return {
        "se2mean": se2mean,
        "se2median": _median(variance),
        "se_dominated": _few_hold_most(variance[:, -few_of(n) :], n * se2mean, n),
        **_entry("modelse", modelse, se2sd / (2 * math.sqrt(n) * modelse)),
        **_entry("relerror", 100 * (ratio - 1), 100 * ratio * np.sqrt(relative_variance)),
    }


def power(rejected: FloatArray) -> Columns:
    """The share of replicates that reject a value of zero, from rows of 0 and 1."""
    return _share("power", rejected)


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
        squares = estimate * estimate
        squares -= reference * reference
        result |= _average("mse_diff", squares)
    own, other = _deviations(estimate)[1], _deviations(reference)[1]
    own_squares, other_squares = _products(own, own), _products(other, other)
    gain = other_squares / own_squares
    unexplained = np.maximum(1 - _products(own, other) ** 2 / (own_squares * other_squares), 0)
    return result | _entry("relprec", 100 * (gain - 1), 200 * gain * np.sqrt(unexplained / (n - 1)))
