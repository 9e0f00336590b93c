"""Ordinary least squares and information criteria, for code outside the kernels."""

import math
import sys
from typing import NamedTuple

import numpy as np

from simstudy import checks
from simstudy.protocols import FloatArray

CRITERIA = ("aic", "aicc", "bic")


class Regression(NamedTuple):
    """A least-squares fit. `inverse_gram` is (X'X)^-1, or a pseudo-inverse below full rank."""

    coef: FloatArray
    residuals: FloatArray
    rss: float
    inverse_gram: FloatArray
    rank: int

    @property
    def variance(self) -> float:
        """The residual variance, with divisor n - rank."""
        freedom = len(self.residuals) - self.rank
        return self.rss / freedom if freedom > 0 else math.nan

    @property
    def se(self) -> FloatArray:
        """Classical standard errors."""
        return np.sqrt(self.variance * np.diag(self.inverse_gram))


def least_squares(design: FloatArray, response: FloatArray) -> Regression:
    """Regress `response` (n,) on `design` (n, k). Columns are scaled, so units do not matter."""
    scale = np.sqrt((design * design).sum(axis=0))
    scale[scale == 0] = 1.0
    left, singular, right = np.linalg.svd(design / scale, full_matrices=False)
    kept = singular > singular.max(initial=0.0) * max(design.shape) * sys.float_info.epsilon
    half = right[kept].T / singular[kept] / scale[:, None]
    coef = half @ (left[:, kept].T @ response)
    residuals = response - design @ coef
    return Regression(coef, residuals, float(residuals @ residuals), half @ half.T, int(kept.sum()))


def gaussian_loglik(rss: float, n: int) -> float:
    """The log-likelihood of n normal errors at the variance rss / n."""
    return -0.5 * n * (math.log(2 * math.pi * rss / n) + 1) if rss > 0 else math.inf


def criterion(name: str, loglik: float, n_params: int, n: int) -> float:
    """`aic`, `aicc` or `bic`; smaller is better."""
    if name == "aic":
        penalty = 2.0
    elif name == "bic":
        penalty = math.log(n)
    else:
        checks.choice("criterion", name, CRITERIA)
        spare = n - n_params - 1
        penalty = 2.0 * n / spare if spare > 0 else math.inf
    return -2 * loglik + penalty * n_params
