"""One stationary ARMA law, as the simulators use it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models.arma.covariances import HEAD, fill_moments
from simstudy.models.common.noise import FORGOTTEN, Noise, make_noise
from simstudy.models.common.settings import store
from simstudy.models.common.stationarity import stationary
from simstudy.models.numerics.polynomials import (
    ONE,
    filtered,
    inverse_roots,
    invertible,
    lag_polynomials,
    run_filter,
)
from simstudy.protocols import FloatArray

#: The start has the right mean and covariance, so a burn-in only has to correct its shape. Roots
#: that would need longer than this average so many shocks that the shape is normal anyway.
MAX_BURN_IN = 10_000


@dataclass(frozen=True)
class Segment:
    """y_t = const + sum_i phi_i y_(t-i) + e_t + sum_j theta_j e_(t-j), with e = sigma * noise."""

    phi: Any = ()
    theta: Any = ()
    const: float = 0.0
    sigma: float = 1.0
    noise: Any = "normal"

    def __post_init__(self) -> None:
        store(
            self,
            phi=stationary("phi", self.phi),
            theta=checks.numbers("theta", self.theta),
            const=checks.number("const", self.const),
            sigma=checks.number("sigma", self.sigma, 0, 1e100),
        )
        make_noise(self.noise)

    @property
    def source(self) -> Noise:
        """The noise before scaling by sigma."""
        return make_noise(self.noise)

    @cached_property
    def polynomials(self) -> tuple[FloatArray, FloatArray]:
        """`ar` and `ma`."""
        return lag_polynomials(self.phi, self.theta)

    @cached_property
    def lead(self) -> int:
        """How many extra shocks `path` needs before its values are stationary."""
        slowest = np.abs(inverse_roots(self.polynomials[0])).max(initial=0)
        burn_in = 0.0
        if slowest > 0 and not self.source.gaussian:
            burn_in = math.log(FORGOTTEN) / math.log(min(slowest, 1 - 1e-12))
        return len(self.phi) + len(self.theta) + math.ceil(min(burn_in, MAX_BURN_IN))

    @cached_property
    def _start(self) -> FloatArray:
        """A square root of the covariance of p neighbouring values of the AR part."""
        p = len(self.phi)
        moments, lags = np.zeros((3, p + 1)), np.arange(p)
        fill_moments(self.polynomials[0], ONE, np.zeros(1), np.zeros((p + 1, p + 2)), moments)
        values, vectors = np.linalg.eigh(moments[HEAD, np.abs(lags[:, None] - lags)])
        return vectors * np.sqrt(np.maximum(values, 0))

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        """`size` innovations."""
        return self.sigma * self.source.draw(rng, size)

    def path(self, shocks: FloatArray) -> FloatArray:
        """The series driven by `shocks`, stationary from position `lead` on."""
        (ar, ma), p = self.polynomials, len(self.phi)
        centre = self.sigma * self.source.mean
        if math.isnan(centre):
            centre = shocks.mean()
        centred = (shocks - centre)[None]
        autoregression = np.empty_like(centred)
        autoregression[0, :p] = self._start @ centred[0, :p]
        run_filter(ar, ONE, centred, autoregression, p)
        return self._level(centre) + filtered(ONE, ma, autoregression[0])

    def extend(self, past: FloatArray, shocks: FloatArray) -> FloatArray:
        """`past` continued under this law to the length of `shocks`, which cover both."""
        level = self._level(0.0)
        path = np.concatenate([past - level, np.empty(len(shocks) - len(past))])[None]
        run_filter(*self.polynomials, shocks[None], path, len(past))
        return np.concatenate([past, path[0, len(past) :] + level])

    def truth(self, suffix: str = "") -> dict[str, float]:
        """The parameters that a fit estimates: those of the invertible form of the MA part."""
        ma, source = self.polynomials[1], self.source
        same = invertible(ma) if np.abs(inverse_roots(ma)).max(initial=0) > 1 + 1e-6 else ma
        values: dict[str, float] = {"p": len(self.phi), "q": len(self.theta)}
        values |= {f"phi{lag}": value for lag, value in enumerate(self.phi, 1)}
        values |= {f"theta{lag}": value for lag, value in enumerate(same[1:].tolist(), 1)}
        if not math.isnan(source.variance):
            values["mean"] = self._level(self.sigma * source.mean)
            values["sigma2"] = self.sigma**2 * source.variance * float(ma @ ma / (same @ same))
        return {name + suffix: float(value) for name, value in values.items()}

    def _level(self, shock_mean: float) -> float:
        return (self.const + (1 + sum(self.theta)) * shock_mean) / (1 - sum(self.phi))
