"""A Gaussian mixture, and the result of fitting one or of clustering."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from simstudy.protocols import FloatArray, IntArray, Status


class Mixture(NamedTuple):
    """Weights (K,), with means and variances (K,) for a series, or (K, d) and (K, d, d)."""

    weights: Any
    means: Any
    variances: Any


def density(mixture: Mixture, x: Any) -> FloatArray:
    """The density of a univariate mixture at `x`."""
    gaps = np.asarray(x, dtype=float)[..., None] - mixture.means
    variances = np.asarray(mixture.variances)
    return np.exp(-0.5 * gaps**2 / variances) / np.sqrt(2 * math.pi * variances) @ mixture.weights


def cdf(mixture: Mixture, x: Any) -> FloatArray:
    """The distribution function of a univariate mixture at `x`."""
    from scipy.special import ndtr

    gaps = np.asarray(x, dtype=float)[..., None] - mixture.means
    return ndtr(gaps / np.sqrt(mixture.variances)) @ mixture.weights


def quantile(mixture: Mixture, probability: Any) -> FloatArray:
    """Quantiles of a univariate mixture, by bisection between those of its components."""
    from scipy.special import ndtri

    wanted = np.asarray(probability, dtype=float)
    own = mixture.means + np.sqrt(mixture.variances) * ndtri(wanted)[..., None]
    low, high = own.min(axis=-1), own.max(axis=-1)
    for _ in range(60):
        middle = (low + high) / 2
        below = cdf(mixture, middle) < wanted
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


@dataclass(frozen=True)
class Clustering:
    """Fitted components in order of their means (of the first variable, if there are several).

    Attributes
    ----------
    weights, means, variances : as in `Mixture`. Variances have divisor n times the weight.
    labels : (n,) each point's component, from 0.
    probabilities : (n, K) posterior probabilities; 0 or 1 for the k-means methods.
    loglik : the mixture log-likelihood; None for ISODATA and MacQueen, which have no model.
    status : anything but OK means that the numbers are where the iteration stopped.
    """

    weights: FloatArray
    means: FloatArray
    variances: FloatArray
    labels: IntArray = field(repr=False)
    probabilities: FloatArray = field(repr=False)
    loglik: float | None
    iterations: int
    status: Status

    @property
    def mixture(self) -> Mixture:
        """The parameters alone, which can start another method."""
        return Mixture(self.weights, self.means, self.variances)


def name_parameters(mixture: Mixture, equal_variance: bool) -> dict[str, Any]:
    """`weight_k`, `mean_k`, and `sigma2` or `sigma2_k`, from arrays whose first axis is k."""
    named = {f"weight_{k}": value for k, value in enumerate(mixture.weights)}
    named |= {f"mean_{k}": value for k, value in enumerate(mixture.means)}
    if equal_variance:
        return named | {"sigma2": mixture.variances[0]}
    return named | {f"sigma2_{k}": value for k, value in enumerate(mixture.variances)}
