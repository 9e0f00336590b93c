"""A process with shifts in level, and the break search as an estimator for studies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models.breaks.model import fit
from simstudy.models.common.noise import make_noise
from simstudy.models.common.series import Seed, as_generator
from simstudy.protocols import Batch, FloatArray, IntArray
from simstudy.streams import Streams


@dataclass(frozen=True)
class LevelShifts:
    """Independent noise times `sigma` about `levels`, which change after `fractions` of n."""

    n: int = 200
    levels: Any = (0.0, 1.0)
    fractions: Any = (0.5,)
    sigma: float = 1.0
    noise: Any = "normal"

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", checks.whole("n", self.n, 1))
        object.__setattr__(self, "levels", checks.numbers("levels", self.levels))
        if not self.levels:
            raise checks.refuse("levels", self.levels, "at least one level")
        checks.number("sigma", self.sigma, 0)
        make_noise(self.noise)
        self._states()

    def _states(self) -> IntArray:
        fractions = checks.numbers("fractions", self.fractions, len(self.levels) - 1)
        lengths = np.diff([0, *(round(fraction * self.n) for fraction in fractions), self.n])
        if lengths.min() < 1:
            accepted = f"increasing shares that leave each segment some of the {self.n} points"
            raise checks.refuse("fractions", self.fractions, accepted)
        return np.repeat(np.arange(len(lengths)), lengths)

    def simulate(self, streams: Streams) -> Batch:
        noise, states = make_noise(self.noise), self._states()
        errors = streams.stack(lambda rng: noise.draw(rng, self.n))
        dates = np.flatnonzero(np.diff(states)) + 1
        truth = {"n_breaks": len(dates), **{f"break{k}": int(t) for k, t in enumerate(dates, 1)}}
        moments = {}
        if np.isfinite(noise.variance):
            moments = {f"const_{k}": x + self.sigma * noise.mean for k, x in enumerate(self.levels)}
            moments["sigma2"] = self.sigma**2 * noise.variance
        y = np.array(self.levels)[states] + self.sigma * errors
        return Batch(y, {**truth, **moments}, states=np.tile(states, (len(streams), 1)))


def simulate(
    rng: Seed, n: int, *, levels: Any, fractions: Any, sigma: float = 1.0, noise: Any = "normal"
) -> FloatArray:
    """One series from `LevelShifts`."""
    process = LevelShifts(n, levels, fractions, sigma, noise)
    errors = make_noise(noise).draw(as_generator(rng), process.n)
    return np.array(process.levels)[process._states()] + sigma * errors


def estimate(
    y: Any,
    *,
    trend: bool = False,
    min_fraction: float = 0.15,
    n_breaks: int | None = None,
    max_breaks: int | None = None,
    exog: Any = None,
) -> dict[str, Any]:
    """`fit` as a study's estimator: coefficients, `n_breaks`, and `break1`... with 95% limits."""
    return fit(
        y,
        trend=trend,
        min_fraction=min_fraction,
        n_breaks=n_breaks,
        max_breaks=max_breaks,
        exog=exog,
    ).estimates()
