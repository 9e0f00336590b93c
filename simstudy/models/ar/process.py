"""Simulating a stationary AR(p)."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.aliases import NoiseSpec, Numbers
from simstudy.models.common.draws import draw
from simstudy.models.common.jit import kernel
from simstudy.models.common.noise import FORGOTTEN, Noise, make_noise
from simstudy.models.common.process import ARMA_SEGMENTS, Generators, SeriesProcess, hold_out
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import MAX_POINTS, store
from simstudy.models.common.stationarity import has_stable_roots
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
    """A stationary autoregression, as a process for studies.

    The model is::

        y[t] - mean = phi1 (y[t-1] - mean) + ... + phip (y[t-p] - mean) + sigma e[t]

    The first point already has the stationary distribution: exactly for normal noise, and after a
    burn-in otherwise. One further point is held out as the truth of ``forecast``.

    Parameters
    ----------
    n : int
        The length of the series.
    phi : float or list of float
        Stationary coefficients, lag 1 first; ``[]`` is white noise. For a unit root, use
        ``arma.ARMA`` with ``d=1``.
    mean : float
        The mean of the series.
    sigma : float
        The factor that multiplies the noise.
    noise : str, dict or callable
        ``normal``, ``t``, ``garch``, ``uniform``, ``laplace`` or ``exponential``; a mapping such as
        ``{"kind": "t", "df": 4}``; or a function ``(rng, size)``. A normal mixture is centred and
        keeps its own variance. A function's moments are unknown, so ``mean``, ``const`` and
        ``sigma2`` then have no truth.

    Examples
    --------
    >>> from simstudy.models import ar
    >>> sample = ar.AR(n=50, phi=[0.5], mean=10).sample(1)
    >>> sample.y.shape, sample.truth["const"]
    ((50,), 5.0)
    """

    n: int = 100
    phi: Numbers = (0.5,)
    mean: float = 0.0
    sigma: float = 1.0
    noise: NoiseSpec = "normal"

    def __post_init__(self) -> None:
        phi = checks.numbers("phi", self.phi)
        if not has_stable_roots(phi):
            accepted = (
                "stationary AR coefficients (these have a root on or inside the unit circle). For "
                "a unit root, use the process arma with d: 1 and the phi of the differences"
            )
            raise checks.refuse("phi", self.phi, accepted)
        store(
            self,
            n=checks.whole("n", self.n, 1, MAX_POINTS),
            phi=phi,
            mean=checks.number("mean", self.mean),
            sigma=checks.number("sigma", self.sigma, 0, 1e150),
        )
        _burn_in(self._coefficients, make_noise(self.noise))

    @property
    def _coefficients(self) -> tuple[float, ...]:
        """`phi` as `__post_init__` stored it."""
        return cast(tuple[float, ...], self.phi)

    def simulate(self, streams: Streams) -> Batch:
        """Simulate the replicates of a study.

        Parameters
        ----------
        streams : Streams
            One random stream for each replicate.

        Returns
        -------
        Batch
            One series from each stream, with the true parameters.
        """
        noise = make_noise(self.noise)
        if not noise.gaussian:
            return super().simulate(streams)
        # A study draws millions of short series, and this fills them with no generator for each.
        return self._with_truth(self._paths(draw(streams, normal=self.n + 1).normal), noise)

    def _batch(self, generators: Generators) -> Batch:
        noise = make_noise(self.noise)
        size = _burn_in(self._coefficients, noise) + self.n + 1
        centre = 0.0 if math.isnan(noise.mean) else noise.mean
        # One at a time, since a burn-in can be far longer than what is kept.
        paths = [self._paths(noise.draw(rng, size)[None] - centre)[0] for rng in generators]
        return self._with_truth(np.array(paths), noise)

    def _paths(self, shocks: FloatArray) -> FloatArray:
        _recurse(shocks, *predictors(self._coefficients))
        return self.mean + self.sigma * shocks[:, -(self.n + 1) :]

    def _with_truth(self, paths: FloatArray, noise: Noise) -> Batch:
        phi = self._coefficients
        truth = {f"phi{j}": value for j, value in enumerate(phi, 1)}
        if not math.isnan(noise.variance):
            truth["mean"] = self.mean
            truth["const"] = self.mean * (1 - sum(phi))
            truth["sigma2"] = self.sigma**2 * noise.variance
        order = len(phi)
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
    phi: Numbers,
    mean: float = 0.0,
    sigma: float = 1.0,
    noise: NoiseSpec = "normal",
) -> FloatArray:
    """Simulate one series from the process `AR`.

    Parameters
    ----------
    rng : int or numpy.random.Generator
        A seed or a generator.
    n : int
        The length of the series.
    phi : float or list of float
        Stationary coefficients, lag 1 first; ``[]`` is white noise. For a unit root, use
        ``arma.ARMA`` with ``d=1``.
    mean : float
        The mean of the series.
    sigma : float
        The factor that multiplies the noise.
    noise : str, dict or callable
        A name such as ``t``, a mapping such as ``{"kind": "t", "df": 4}``, or a function
        ``(rng, size)``.

    Returns
    -------
    ndarray
        (n,) the series, stationary from its first point.

    Examples
    --------
    >>> from simstudy.models import ar
    >>> ar.simulate(1, 3, phi=[0.5], mean=10).round(2).tolist()
    [10.4, 11.02, 10.84]
    """
    return AR(n, phi, mean, sigma, noise).sample(rng).y
