"""A process with shifts in level."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.noise import make_noise
from simstudy.models.common.process import Generators, SeriesProcess
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import (
    MAX_POINTS,
    break_dates,
    store,
)
from simstudy.protocols import Batch, FloatArray, Segments

_OF_SEGMENT = ("const", "trend", "beta*", "p", "q", "phi*", "theta*", "mean", "sigma2")


@dataclass(frozen=True)
class LevelShifts(SeriesProcess):
    """Independent noise times `sigma` about `levels`. Its states are the segments, from 0.

    Attributes
    ----------
    breaks : the last position of every segment but the final one, from 1, or as a fraction of n.
        None makes the segments equally long.
    """

    n: int = 200
    levels: Any = (0.0, 1.0)
    breaks: Any = None
    sigma: float = 1.0
    noise: Any = "normal"

    def __post_init__(self) -> None:
        store(
            self,
            n=checks.whole("n", self.n, 1, MAX_POINTS),
            levels=checks.numbers("levels", self.levels),
        )
        if not self.levels:
            raise checks.refuse("levels", self.levels, "at least one level")
        checks.number("sigma", self.sigma, 0)
        make_noise(self.noise)
        break_dates(self.breaks, len(self.levels), self.n)

    def _batch(self, generators: Generators) -> Batch:
        noise, dates = make_noise(self.noise), break_dates(self.breaks, len(self.levels), self.n)
        states = np.searchsorted(dates, np.arange(self.n), side="right")
        errors = np.array([noise.draw(rng, self.n) for rng in generators])
        truth = {"n_breaks": len(dates), **{f"break{k}": date for k, date in enumerate(dates, 1)}}
        variance, moments = self.sigma**2 * noise.variance, {}
        for k, level in enumerate(self.levels):
            # A regression calls a level `const`, and an ARMA model `mean`.
            moments[f"const_{k}"] = moments[f"mean_{k}"] = level + self.sigma * noise.mean
            moments["sigma2"] = moments[f"sigma2_{k}"] = variance
        y = np.array(self.levels)[states] + self.sigma * errors
        return Batch(
            y,
            truth | {name: value for name, value in moments.items() if np.isfinite(value)},
            states=np.tile(states, (len(y), 1)),
            segments=Segments(_OF_SEGMENT),
            kinds=(kinds.BREAKS, kinds.PIECEWISE_ARMA),
        )


def simulate(
    rng: Seed, n: int, *, levels: Any, breaks: Any = None, sigma: float = 1.0, noise: Any = "normal"
) -> FloatArray:
    """One series from `LevelShifts`."""
    return LevelShifts(n, levels, breaks, sigma, noise).sample(rng).y
