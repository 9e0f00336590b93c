"""The report's STAR tests, grid estimator, criteria and standard errors (chapter 6)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from simstudy.errors import FitError
from simstudy.models.common.regression import least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.models.threshold import Skeleton
from simstudy.protocols import FloatArray

from .setar_as_printed import ALPHA, chi_square, rounded_inverse, threshold_grid, weighted_lags

MAX_ORDER = 12
GAMMAS = 0.5 * np.arange(1, 21)
#: The powers of x[t-d] in the null and in the alternative of each test.
POWERS = {"lstar": (0, 3), "estar": (0, 2), "e_vs_l": (2, 3)}


def lm_test(x: FloatArray, p: int, d: int, kind: str) -> dict[str, float]:
    """Section 6.1's tests, which multiply by the length of the series, not the rows fitted."""
    lags = lag_matrix(x, p)
    terms = [lags, *(lags[:, 1:] * lags[:, [d]] ** power for power in (1, 2, 3))]
    null, full = POWERS[kind]
    rss = [least_squares(np.hstack(terms[: top + 1]), x[p:]).rss for top in (null, full)]
    return chi_square(len(x) * (1 - rss[1] / rss[0]), p * (full - null))


def rejections(x: FloatArray, kind: str) -> list[tuple[int, int]]:
    """The orders and delays at which linearity is rejected at 0.05 / (3p)."""
    pairs = [(p, d) for p in range(1, MAX_ORDER + 1) for d in range(1, p + 1)]
    return [(p, d) for p, d in pairs if lm_test(x, p, d, kind)["p_value"] < ALPHA / (3 * p)]


def criteria(n: int, p: int, sigma2: float, regimes: int, power: int = -1) -> dict[str, float]:
    """AIC and BIC. The report's likelihood has sigma2 to the `power` -1, where it should be 1."""
    misfit = n * math.log(2 * math.pi * sigma2**power) + n - p
    size = regimes * (p + 1) + 2 * (regimes - 1)
    return {"aic": misfit + 2 * size, "bic": misfit + math.log(n) * size}


def regressors(x: FloatArray, p: int, d: int, c: FloatArray, gamma: FloatArray) -> FloatArray:
    """(..., N, m (p + 1)) for thresholds and slopes (..., m - 1)."""
    lags = lag_matrix(x, p)
    passed = expit(gamma[..., None, :] * (lags[:, [d]] - c[..., None, :]))
    return weighted_lags(-np.diff(passed, axis=-1, prepend=1.0, append=0.0), lags)


class Lstar(NamedTuple):
    """A fit to `x` at given thresholds `c` and slopes `gamma`; `coef` is (regimes, p + 1)."""

    x: FloatArray
    p: int
    d: int
    c: FloatArray
    gamma: FloatArray
    coef: FloatArray
    residuals: FloatArray

    @property
    def name(self) -> str:
        """As the report writes it: order, delay, thresholds, slopes."""
        settings = ",".join(f"{round(value, 3):g}" for value in (*self.c, *self.gamma))
        return f"LSTAR({self.p},{self.d},{settings})"

    @property
    def sigma2(self) -> float:
        """The mean squared residual."""
        return float(np.mean(self.residuals**2))

    @property
    def skeleton(self) -> Skeleton:
        """The model without noise."""
        return Skeleton(self.coef, self.c, self.d, transition="logistic", gamma=self.gamma)

    def criteria(self, power: int = -1) -> dict[str, float]:
        """See `criteria`."""
        return criteria(len(self.x), self.p, self.sigma2, len(self.coef), power)


def estimate(x: FloatArray, p: int, d: int, c: Sequence[float], gamma: Sequence[float]) -> Lstar:
    """Least squares at fixed transitions."""
    centres, slopes = np.array(c, dtype=float), np.array(gamma, dtype=float)
    design = regressors(x, p, d, centres, slopes)
    coef = rounded_inverse(design.T @ design) @ (design.T @ x[p:])
    return Lstar(x, p, d, centres, slopes, coef.reshape(-1, p + 1), x[p:] - design @ coef)


def search(x: FloatArray, p: int, d: int) -> Lstar:
    """Section 6.3: the best of 20 slopes and 51 thresholds."""
    grid = threshold_grid(x, 50)
    rss = np.full((len(GAMMAS), len(grid)), np.inf)
    for row, gamma in zip(rss, GAMMAS, strict=True):
        designs = regressors(x, p, d, grid[:, None], np.array([gamma]))
        usable = np.abs(np.linalg.det(designs.mT @ designs)) >= 1e-6
        designs = designs[usable]
        coef = rounded_inverse(designs.mT @ designs) @ (designs.mT @ x[p:, None])
        row[usable] = ((x[p:, None] - designs @ coef) ** 2).sum(axis=(1, 2))
    if np.isinf(rss).all():
        raise FitError(f"No point of the report's grid gives an LSTAR with p={p} and d={d}.")
    slope, centre = np.unravel_index(rss.argmin(), rss.shape)
    return estimate(x, p, d, [grid[centre]], [GAMMAS[slope]])


def standard_errors(model: Lstar, residuals: FloatArray, sign: float = 1.0) -> FloatArray:
    """Section 6.2's sandwich, in the shape of the coefficients.

    The report passes another model's `residuals`, and adds their term to the Hessian (`sign` 1)
    where it should be subtracted.
    """
    lags = lag_matrix(model.x, model.p)
    rows, width = lags.shape
    errors, size, changes = residuals[:rows], model.coef.size, len(model.c)
    gradient = np.zeros((rows, size + 2 * changes))
    gradient[:, :size] = regressors(model.x, model.p, model.d, model.c, model.gamma)
    curvature = np.zeros((size + 2 * changes,) * 2)
    for j, (c, gamma) in enumerate(zip(model.c, model.gamma, strict=True)):
        # G depends on (gamma, c) through a = gamma (z - c).
        distance = lags[:, model.d] - c
        passed = expit(gamma * distance)
        slope = passed * (1 - passed)
        inner = np.column_stack([distance, np.full(rows, -gamma)])
        first = slope[:, None] * inner
        jump, own = lags @ (model.coef[j + 1] - model.coef[j]), [size + j, size + changes + j]
        gradient[:, own] = jump[:, None] * first
        cross = (errors[:, None] * lags).T @ first
        corner = np.ix_(range(j * width, (j + 2) * width), own)
        curvature[corner] = curvature.T[corner] = np.vstack([-cross, cross])
        weight = errors * jump * slope
        bend = inner.T @ (inner * (weight * (1 - 2 * passed))[:, None])
        curvature[np.ix_(own, own)] = bend - weight.sum() * (1 - np.eye(2))
    bread = rounded_inverse(2 * (gradient.T @ gradient + sign * curvature) / rows)
    scores = 2 * errors[:, None] * gradient
    covariance = bread @ (scores.T @ scores / rows) @ bread / len(model.x)
    return np.sqrt(np.diag(covariance)[:size]).reshape(model.coef.shape)
