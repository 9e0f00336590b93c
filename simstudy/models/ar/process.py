"""Simulating a stationary AR(p)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models.common.jit import kernel
from simstudy.models.common.noise import Noise, make_noise
from simstudy.models.common.series import Seed, as_generator
from simstudy.models.common.stationarity import stationary
from simstudy.protocols import Batch, FloatArray
from simstudy.streams import Streams

MAX_LENGTH = 100_000_000
MAX_BURN_IN = 1_000_000
#: The burn-in lasts until the slowest root has shrunk the start by this factor.
FORGOTTEN = 1e-10


def predictors(phi: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """Row k holds the best predictor from k lags; with each row's error sd for unit noise.

    Drawing point k from its predictor on the points before it gives the stationary law exactly.
    """
    p = len(phi)
    table, spread = np.zeros((p + 1, p)), np.ones(p + 1)
    table[p] = phi
    for k in range(p, 0, -1):
        partial, earlier = table[k, k - 1], table[k, : k - 1]
        table[k - 1, : k - 1] = (earlier + partial * earlier[::-1]) / (1 - partial**2)
        spread[k - 1] = spread[k] / math.sqrt(1 - partial**2)
    return table, spread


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
class AR:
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
        object.__setattr__(self, "n", checks.whole("n", self.n, 1, MAX_LENGTH))
        object.__setattr__(self, "phi", stationary("phi", self.phi))
        object.__setattr__(self, "mean", checks.number("mean", self.mean))
        object.__setattr__(self, "sigma", checks.number("sigma", self.sigma, 0, 1e150))
        _burn_in(self.phi, make_noise(self.noise))

    def simulate(self, streams: Streams) -> Batch:
        """One series from each stream."""
        noise = make_noise(self.noise)
        if noise.gaussian:
            paths = self._paths(streams.draw(normal=self.n + 1).normal, self.n + 1)
        else:
            burn_in = _burn_in(self.phi, noise)
            paths = streams.stack(lambda rng: self._path(rng, noise, burn_in, self.n + 1))
        truth: dict[str, Any] = {f"phi{j}": value for j, value in enumerate(self.phi, 1)}
        if not math.isnan(noise.variance):
            truth["mean"] = self.mean
            truth["const"] = self.mean * (1 - sum(self.phi))
            truth["sigma2"] = self.sigma**2 * noise.variance
        return Batch(
            y=np.ascontiguousarray(paths[:, :-1]),
            truth={**truth, "order": len(self.phi), "forecast": paths[:, -1]},
            future=paths[:, -1:],
            known={"p": len(self.phi)},
        )

    def _path(self, rng: np.random.Generator, noise: Noise, burn_in: int, size: int) -> FloatArray:
        shocks = noise.draw(rng, burn_in + size) - (0 if math.isnan(noise.mean) else noise.mean)
        if shocks.shape != (burn_in + size,) or not np.isfinite(shocks).all():
            raise checks.refuse("noise", self.noise, "a function that gives `size` finite numbers")
        return self._paths(shocks[None, :], size)[0]

    def _paths(self, shocks: FloatArray, size: int) -> FloatArray:
        _recurse(shocks, *predictors(self.phi))
        return self.mean + self.sigma * shocks[:, -size:]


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
    process = AR(n, phi, mean, sigma, noise)
    shocks = make_noise(noise)
    return process._path(as_generator(rng), shocks, _burn_in(process.phi, shocks), process.n)
