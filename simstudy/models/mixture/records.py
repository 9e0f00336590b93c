"""A Gaussian mixture, and the result of fitting one or of clustering."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.protocols import FloatArray, IntArray, Status


class Mixture(NamedTuple):
    """The parameters of a Gaussian mixture with K components.

    Parameters
    ----------
    weights : ndarray
        (K,) probabilities that sum to 1.
    means : ndarray
        (K,) for a series, or (K, d) for points in d dimensions.
    variances : ndarray
        (K,) for a series, or covariance matrices (K, d, d).
    """

    weights: FloatArray
    means: FloatArray
    variances: FloatArray


def _univariate(mixture: Mixture) -> Mixture:
    """The parameters as arrays. Those of several variables would broadcast to nonsense."""
    weights, means, variances = (np.asarray(part, dtype=float) for part in mixture)
    if means.ndim > 1 or variances.ndim > 1:
        raise checks.refuse("mixture", mixture, "a mixture of one variable")
    return Mixture(weights, means, variances)


def density(mixture: Mixture, x: ArrayLike) -> FloatArray:
    """The density of a univariate Gaussian mixture.

    Parameters
    ----------
    mixture : Mixture
        The parameters, such as a fit's ``mixture``.
    x : array_like
        The values at which to evaluate it.

    Returns
    -------
    ndarray
        Of the shape of `x`.
    """
    weights, means, variances = _univariate(mixture)
    gaps = np.asarray(x, dtype=float)[..., None] - means
    return np.exp(-0.5 * gaps**2 / variances) / np.sqrt(2 * math.pi * variances) @ weights


def cdf(mixture: Mixture, x: ArrayLike) -> FloatArray:
    """The distribution function of a univariate Gaussian mixture.

    Parameters
    ----------
    mixture : Mixture
        The parameters, such as a fit's ``mixture``.
    x : array_like
        The values at which to evaluate it.

    Returns
    -------
    ndarray
        The probability of a draw below each value, in the shape of `x`.
    """
    from scipy.special import ndtr

    weights, means, variances = _univariate(mixture)
    gaps = np.asarray(x, dtype=float)[..., None] - means
    return ndtr(gaps / np.sqrt(variances)) @ weights


def quantile(mixture: Mixture, probability: ArrayLike) -> FloatArray:
    """Quantiles of a univariate Gaussian mixture, by bisection between those of its components.

    Parameters
    ----------
    mixture : Mixture
        The parameters, such as a fit's ``mixture``.
    probability : array_like
        Probabilities between 0 and 1.

    Returns
    -------
    ndarray
        Of the shape of `probability`.

    Examples
    --------
    >>> from simstudy.models import mixture
    >>> two = mixture.Mixture(weights=[0.5, 0.5], means=[0, 4], variances=[1, 1])
    >>> mixture.quantile(two, [0.5, 0.975]).round(2).tolist()
    [2.0, 5.64]
    """
    from scipy.special import ndtri

    mixture, wanted = _univariate(mixture), np.asarray(probability, dtype=float)
    if not ((wanted >= 0) & (wanted <= 1)).all():
        raise checks.refuse("probability", probability, "numbers from 0 to 1")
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
    weights, means, variances : ndarray
        As in `Mixture`. A variance has the divisor n times its weight.
    labels : ndarray of int
        (n,) each point's component, from 0.
    probabilities : ndarray
        (n, K) posterior probabilities; 0 or 1 for ISODATA and MacQueen's method.
    loglik : float or None
        The mixture's log-likelihood; None for those two, which have no model.
    iterations : int
        The passes over the data.
    status : Status
        Anything but ``OK`` means that the numbers are where the iteration stopped.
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
