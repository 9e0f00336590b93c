"""Simulating a stationary AR(p)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.jit import kernel
from simstudy.models.common.noise import FORGOTTEN, Noise, make_noise
from simstudy.models.common.process import ARMA_SEGMENTS, Generators, SeriesProcess, hold_out
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import (
    MAX_POINTS,
    store,
)
from simstudy.models.common.stationarity import is_stationary
from simstudy.models.numerics.levinson import predictors
from simstudy.protocols import Batch, FloatArray
from simstudy.streams import Streams

MAX_BURN_IN = 1_000_000


@kernel
def _recurse(series: FloatArray, table: FloatArray, spread: FloatArray) -> None:
    """Turn each row of innovations (R, m) into its series, in place."""
    p = table.shape[1]
    for r in range(series.shape[0]):
        for t in range(series.shape[1]):
            k = min(t, p)
            value = spread[k] * series[r, t]
            for j in range(k):
                value += table[k, j] * series[r, t - 1 - j]
            series[r, t] = value


def _burn_in(phi: tuple[float, ...], noise: Noise) -> int:
    if noise.gaussian or not any(phi):
        return 0
    slowest = min(np.abs(np.roots([1.0, *(-value for value in phi)])).max(), 1 - 1e-15)
    steps = len(phi) + math.ceil(math.log(FORGOTTEN) / math.log(slowest))
    if steps > MAX_BURN_IN:
        raise checks.refuse(
            "phi",
            list(phi),
            f"normal noise, or roots further from the unit circle (the burn-in would be "
            f"{steps:,} points and the limit is {MAX_BURN_IN:,})",
        )
    return steps


@dataclass(frozen=True)
class AR(SeriesProcess):
    """y_t - mean = phi1 (y_{t-1} - mean) + ... + phip (y_{t-p} - mean) + sigma e_t.

    The first point already has the stationary distribution: exactly for normal noise, and after
    a burn-in otherwise. One further point is held out as the truth of ``forecast``.

    Attributes
    ----------
    noise : e_t, as `make_noise` takes it. A mixture is centred, so that `mean` stays the mean. A
        function's moments are unknown, so ``mean``, ``const`` and ``sigma2`` then have no truth.
    """

    n: int = 100
    phi: Any = (0.5,)
    mean: float = 0.0
    sigma: float = 1.0
    noise: Any = "normal"

    def __post_init__(self) -> None:
        if not is_stationary(self.phi):
            accepted = (
                "stationary AR coefficients (these have a root on or inside the unit circle). For "
                "a unit root, use the process arma with d: 1 and the phi of the differences"
            )
            raise checks.refuse("phi", self.phi, accepted)
        store(
            self,
            n=checks.whole("n", self.n, 1, MAX_POINTS),
            phi=checks.numbers("phi", self.phi),
            mean=checks.number("mean", self.mean),
            sigma=checks.number("sigma", self.sigma, 0, 1e150),
        )
        _burn_in(self.phi, make_noise(self.noise))

    def simulate(self, streams: Streams) -> Batch:
        """One series from each stream."""
        noise = make_noise(self.noise)
        if not noise.gaussian:
            return super().simulate(streams)
        # A study draws millions of short series, and this fills them with no array for each.
        return self._with_truth(self._paths(streams.draw(normal=self.n + 1).normal), noise)

    def _batch(self, generators: Generators) -> Batch:
        noise = make_noise(self.noise)
        size = _burn_in(self.phi, noise) + self.n + 1
        centre = 0.0 if math.isnan(noise.mean) else noise.mean
        # One at a time, since a burn-in can be far longer than what is kept.
        paths = [self._paths(noise.draw(rng, size)[None] - centre)[0] for rng in generators]
        return self._with_truth(np.array(paths), noise)

    def _paths(self, shocks: FloatArray) -> FloatArray:
        _recurse(shocks, *predictors(self.phi))
        return self.mean + self.sigma * shocks[:, -(self.n + 1) :]

    def _with_truth(self, paths: FloatArray, noise: Noise) -> Batch:
        truth: dict[str, Any] = {f"phi{j}": value for j, value in enumerate(self.phi, 1)}
        if not math.isnan(noise.variance):
            truth["mean"] = self.mean
            truth["const"] = self.mean * (1 - sum(self.phi))
            truth["sigma2"] = self.sigma**2 * noise.variance
        order = len(self.phi)
        return hold_out(
            paths,
            self.n,
            {**truth, "order": order},
            known={"p": order},
            segments=ARMA_SEGMENTS,
            kinds=kinds.LINEAR,
        )


def simulate(
    rng: Seed,
    n: int,
    *,
    phi: Any,
    mean: float = 0.0,
    sigma: float = 1.0,
    noise: Any = "normal",
) -> FloatArray:
    """One series (n,) from the process `AR`."""
    return AR(n, phi, mean, sigma, noise).sample(rng).y
