"""The report's SETAR estimator, criteria and linearity tests (chapters 2 to 4), errors included."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from simstudy.errors import FitError
from simstudy.models.common.regression import least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.models.threshold import Skeleton
from simstudy.protocols import FloatArray, IntArray

MAX_ORDER = 7
ALPHA = 0.05


def rounded_inverse(matrix: FloatArray) -> FloatArray:
    """The report inverts with matlib's `inv`, which rounds to 8 decimals."""
    return np.linalg.inv(matrix).astype(float).round(8)


def weighted_lags(weights: FloatArray, lags: FloatArray) -> FloatArray:
    """(..., N, m (p + 1)): the lags (N, p + 1) times each regime's weight (..., N, m)."""
    return (weights[..., None] * lags[:, None, :]).reshape(*weights.shape[:-1], -1)


def threshold_grid(x: FloatArray, steps: int) -> FloatArray:
    """Equal steps from the 7.5% to the 92.5% quantile."""
    low, high = np.quantile(x, [0.075, 0.925])
    return np.linspace(low, high, steps + 1)


def criteria(orders: Sequence[int], counts: IntArray, variances: FloatArray) -> dict[str, float]:
    """Section 2.1's AIC and BIC: sums over the regimes."""
    misfit, sizes = counts * np.log(variances), np.add(orders, 1)
    return {
        "aic": float((misfit + 2 * sizes).sum()),
        "bic": float((misfit + np.log(counts) * sizes).sum()),
    }


class Setar(NamedTuple):
    """A fit to `x`. `coef` and `se` are (regimes, p + 1), and zero where they were pruned."""

    x: FloatArray
    p: int
    d: int
    thresholds: tuple[float, ...]
    coef: FloatArray
    se: FloatArray
    residuals: FloatArray
    inverse: FloatArray

    @property
    def key(self) -> str:
        """The model's part of a printed number's id."""
        return f"setar{len(self.coef)}.p{self.p}_d{self.d}"

    @property
    def name(self) -> str:
        """As the report writes it: order, delay, thresholds."""
        return f"SETAR({self.p},{self.d},{','.join(f'{round(c, 3):g}' for c in self.thresholds)})"

    @property
    def sigma2(self) -> float:
        """The mean squared residual after pruning."""
        return float(np.mean(self.residuals**2))

    @property
    def skeleton(self) -> Skeleton:
        """The pruned model."""
        return Skeleton(self.coef, self.thresholds, self.d)

    @property
    def orders(self) -> list[int]:
        """The lags that survive pruning in each regime."""
        return np.count_nonzero(self.coef[:, 1:], axis=1).tolist()

    @property
    def counts(self) -> IntArray:
        """Points by their own value, where the delayed value decides the regime."""
        return np.bincount(np.searchsorted(self.thresholds, self.x), minlength=len(self.coef))

    def variances(self, lost: Sequence[int] | int) -> FloatArray:
        """Residual variances, again grouped by the point's own value."""
        groups = np.searchsorted(self.thresholds, self.x[self.p :])
        freedom = np.where(self.counts > lost, self.counts - lost, np.nan)
        return np.bincount(groups, self.residuals**2, len(self.coef)) / freedom

    def separate_criteria(self, order: int) -> dict[str, float]:
        """Chapter 2's formula: a variance for each regime, and `order` lags in each."""
        return criteria([order] * len(self.coef), self.counts, self.variances(self.p))

    def pooled_criteria(self) -> dict[str, float]:
        """Chapter 4's formula: one variance, and only the surviving lags."""
        return criteria(self.orders, self.counts, np.array(self.sigma2))

    def criteria(self) -> dict[str, float]:
        """What the model is ranked by."""
        return self.separate_criteria(self.p) if len(self.coef) == 2 else self.pooled_criteria()


def estimate(x: FloatArray, p: int, d: int, thresholds: Sequence[float]) -> Setar:
    """Least squares, then standard errors without sigma, then pruning without a refit."""
    regimes = np.searchsorted(thresholds, x[p - d : len(x) - d])
    design = weighted_lags(np.eye(len(thresholds) + 1)[regimes], lag_matrix(x, p))
    gram = design.T @ design
    if abs(np.linalg.det(gram)) <= 1e-6:
        raise FitError("The regressors are collinear.")
    inverse = rounded_inverse(gram)
    coef, se = inverse @ (design.T @ x[p:]), np.sqrt(np.diag(inverse) / len(x))
    kept = np.abs(coef) > 2 * se
    coef, se = np.where(kept, coef, 0.0), np.where(kept, se, 0.0)
    cuts, residuals = tuple(map(float, thresholds)), x[p:] - design @ coef
    return Setar(x, p, d, cuts, coef.reshape(-1, p + 1), se.reshape(-1, p + 1), residuals, inverse)


def _best(x: FloatArray, p: int, d: int, candidates: Iterable[Sequence[float]]) -> Setar:
    """The least residual variance; of thresholds that give the same regimes, the first."""
    ordered, distinct = np.sort(x), dict[bytes, Sequence[float]]()
    for thresholds in candidates:
        distinct.setdefault(ordered.searchsorted(thresholds, "right").tobytes(), thresholds)
    fits = []
    for thresholds in distinct.values():
        try:
            fits.append(estimate(x, p, d, thresholds))
        except FitError:
            continue
    if not fits:
        raise FitError(f"No threshold of the report's grid gives a fit with p={p} and d={d}.")
    return min(fits, key=lambda fit: fit.sigma2)


def by_bic(models: Iterable[Setar]) -> list[Setar]:
    """Best first. One with no BIC, because a regime is too small, comes last."""
    return sorted(models, key=lambda model: np.nan_to_num(model.criteria()["bic"], nan=math.inf))


def search_two(x: FloatArray) -> list[Setar]:
    """Section 2.3: the best of 101 thresholds for each order and delay."""
    grid = threshold_grid(x, 100)[:, None].tolist()
    return by_bic(_best(x, p, d, grid) for p in range(1, MAX_ORDER + 1) for d in range(1, p + 1))


def search_three(x: FloatArray, delays: Iterable[int]) -> list[Setar]:
    """Section 4.4: pairs from 51 thresholds that have 15% of the series between them."""
    grid = threshold_grid(x, 50).tolist()
    pairs = [(a, b) for a in grid for b in grid if np.mean((a < x) & (x < b)) >= 0.15]
    return by_bic(_best(x, p, d, pairs) for d in delays for p in range(d, MAX_ORDER + 1))


def equilibria(skeleton: Skeleton, starts: FloatArray, steps: int) -> FloatArray:
    """The skeleton's paths (starts, steps) from constant histories."""
    calm = np.zeros(steps)
    return np.vstack([skeleton.paths(np.full(skeleton.memory, x), calm) for x in starts])


def hansen_flags(model: Setar) -> tuple[bool, bool, bool]:
    """Section 3.1 returns the third condition in place of the first; its second cannot fail."""
    contracting = bool((np.abs(model.coef[:, 1:]).sum(axis=1) < 1).all())
    return contracting, True, contracting


def _threshold_cdf(t: float) -> float:
    """The limit law of a threshold's estimate, which the report takes for that of its LR."""
    if t < 0:
        return 1 - _threshold_cdf(-t)
    root = math.sqrt(min(t, 300))
    tails = 1.5 * math.exp(root**2) * ndtr(-1.5 * root) - (t + 5) / 2 * ndtr(-root / 2)
    return 1 + root / math.sqrt(2 * math.pi) * math.exp(-t / 8) + float(tails)


def lr_test(model: Setar) -> dict[str, float]:
    """Section 3.2's LR, against an AR(7) whatever the model's order."""
    from scipy.optimize import brentq

    x = model.x
    linear = least_squares(lag_matrix(x, MAX_ORDER), x[MAX_ORDER:]).rss / (len(x) - MAX_ORDER)
    statistic = len(x) * (linear - model.sigma2) / linear
    critical = brentq(lambda t: _threshold_cdf(t) - (1 - ALPHA), 0, 100, xtol=1e-13)
    return {"statistic": statistic, "critical": critical, "p_value": 1 - _threshold_cdf(statistic)}


def chi_square(statistic: float, df: int) -> dict[str, float]:
    """A statistic with its 5% point and p-value."""
    critical, p_value = float(chdtri(df, ALPHA)), float(chdtrc(df, statistic))
    return {"statistic": statistic, "critical": critical, "p_value": p_value}


def lm_test(x: FloatArray, p: int, d: int) -> dict[str, float]:
    """Section 3.2's LM. It is a valid test, scaled by the larger model's RSS."""
    lags = lag_matrix(x, p)
    z = lags[:, [d]]
    larger = least_squares(np.hstack([lags, lags[:, 1:] * z, z**3]), x[p:]).rss
    return chi_square(len(lags) * (least_squares(lags, x[p:]).rss / larger - 1), p + 1)
