"""A process with shifts in level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.aliases import NoiseSpec, Numbers
from simstudy.models.common.noise import make_noise
from simstudy.models.common.process import Generators, SeriesProcess
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import MAX_POINTS, break_dates, store
from simstudy.protocols import Batch, FloatArray, Segments

#: The names of the parameters that belong to a segment, in any estimator of breaks.
_OF_SEGMENT = ("const", "trend", "beta*", "p", "q", "phi*", "theta*", "mean", "sigma2")


@dataclass(frozen=True)
class LevelShifts(SeriesProcess):
    """Independent noise times `sigma` about `levels`. Its states are the segments, from 0.

    Parameters
    ----------
    n : int
        The length of the series.
    levels : list of float
        The level of each segment.
    breaks : list of int or float, optional
        The last position of every segment but the final one, from 1 or as a fraction of n. None
        makes the segments equally long.
    sigma : float
        Multiplies the noise.
    noise : str, mapping or callable
        The distribution of the errors: a name, a mapping with ``kind`` and its settings, or a
        function ``(rng, size)``.

    Examples
    --------
    >>> from simstudy.models import breaks
    >>> breaks.LevelShifts(n=100, levels=[0, 2], breaks=[0.3]).sample(1).truth["break1"]
    30
    """

    n: int = 200
    levels: Sequence[float] = (0.0, 1.0)
    breaks: Numbers | None = None
    sigma: float = 1.0
    noise: NoiseSpec = "normal"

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
    rng: Seed,
    n: int,
    *,
    levels: Sequence[float],
    breaks: Numbers | None = None,
    sigma: float = 1.0,
    noise: NoiseSpec = "normal",
) -> FloatArray:
    """Simulate independent noise about a level that shifts.

    Parameters
    ----------
    rng : int or Generator
        A seed or a generator.
    n : int
        The length of the series.
    levels : list of float
        The level of each segment.
    breaks : list of int or float, optional
        The last position of every segment but the final one, from 1 or as a fraction of n. None
        makes the segments equally long.
    sigma : float
        Multiplies the noise.
    noise : str, mapping or callable
        The distribution of the errors: a name, a mapping with ``kind`` and its settings, or a
        function ``(rng, size)``.

    Returns
    -------
    ndarray
        The series, (n,).

    Examples
    --------
    >>> from simstudy.models import breaks
    >>> y = breaks.simulate(1, 200, levels=[0, 5], breaks=[0.25])
    >>> round(y[50:].mean())
    5
    """
    return LevelShifts(n, levels, breaks, sigma, noise).sample(rng).y
