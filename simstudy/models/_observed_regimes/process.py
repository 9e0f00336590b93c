"""The simulation of threshold and smooth-transition processes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.measures import kinds
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common.aliases import NoiseSpec, Numbers
from simstudy.models.common.meanings import process_meanings
from simstudy.models.common.noise import make_noise
from simstudy.models.common.process import Generators, SeriesProcess
from simstudy.models.common.series import Seed, as_generator
from simstudy.models.common.settings import MAX_POINTS, sd_by_regime, store
from simstudy.protocols import Batch, FloatArray, Sample


@dataclass(frozen=True, kw_only=True)
class RegimeProcess(SeriesProcess):
    """The settings and the simulation that `threshold.TAR` and `star.STAR` share and describe."""

    n: int
    coef: Sequence[Numbers] | FloatArray
    thresholds: Numbers
    d: int = 1
    sigma: Numbers = 1.0
    noise: NoiseSpec = "normal"
    burn_in: int = 200
    exog_phi: float | None = None
    meanings: ClassVar[Mapping[str, str]] = process_meanings("threshold")

    def __post_init__(self) -> None:
        store(
            self,
            n=checks.whole("n", self.n, 1, MAX_POINTS),
            burn_in=checks.whole("burn_in", self.burn_in, 0, MAX_POINTS),
        )
        if self.exog_phi is not None:
            checks.number("exog_phi", self.exog_phi, -1, 1)
        make_noise(self.noise)
        regimes = self.skeleton.regimes if self.skeleton.transition == "step" else 1
        sd_by_regime("sigma", self.sigma, regimes)

    @property
    def skeleton(self) -> Skeleton:
        """The conditional mean."""
        raise NotImplementedError

    def sample(self, rng: Seed = 0) -> Sample:
        sample = super().sample(rng)
        _refuse_explosion(self, sample.y)
        return sample

    def _batch(self, generators: Generators) -> Batch:
        skeleton, noise = self.skeleton, make_noise(self.noise)
        # One point more than the series is drawn: the value that a forecast is scored against.
        d, total = skeleton.d, self.burn_in + self.n + 1
        shocks = np.array([noise.draw(rng, total) for rng in generators])
        # Column t of `z` is the threshold variable d steps before point t.
        z = self._driver(generators, total + d) if skeleton.external else None
        ruling = None if z is None else z[:, :total]
        y = skeleton.paths(np.zeros(skeleton.memory), shocks, ruling, self.sigma)
        if ruling is None:
            ruling = np.pad(y, ((0, 0), (d, 0)))[:, :total]
        kept = slice(self.burn_in, total - 1)
        with np.errstate(over="ignore", invalid="ignore"):
            states = skeleton.regime(ruling[:, kept])
        return Batch(
            y=np.ascontiguousarray(y[:, kept]),
            truth={**self._truth(noise.mean, noise.variance), "forecast": y[:, -1].copy()},
            exog=None if z is None else np.ascontiguousarray(z[:, d:][:, kept]),
            states=states,
            future=y[:, -1:].copy(),
            known={
                "p": skeleton.p,
                "orders": list(skeleton.orders),
                "delay": d,
                "regimes": skeleton.regimes,
                "transition": skeleton.transition,
            },
            kinds=self._kinds(),
        )

    def _kinds(self) -> tuple[str, ...]:
        if self.skeleton.regimes == 1:
            return (*kinds.ORDERED, *kinds.LINEAR)
        return (kinds.THRESHOLD if self.skeleton.transition == "step" else kinds.STAR,)

    def _driver(self, generators: Generators, length: int) -> FloatArray:
        phi = self.exog_phi or 0.0
        shocks = np.array([rng.standard_normal(length) for rng in generators])
        shocks[:, 1:] *= math.sqrt(1 - phi**2)
        return Skeleton([[0.0, phi]]).paths([0.0], shocks)

    def _truth(self, noise_mean: float, noise_variance: float) -> dict[str, float]:
        skeleton = self.skeleton
        sigma = np.full(skeleton.regimes, self.sigma, dtype=float)
        truth = skeleton.parameters()
        for regime, order in enumerate(skeleton.orders):
            truth.update({f"phi{lag}_{regime}": 0.0 for lag in range(order + 1, skeleton.p + 1)})
            truth[f"order_{regime}"] = order
            if math.isfinite(noise_mean):
                truth[f"const_{regime}"] += float(sigma[regime]) * noise_mean
        if math.isfinite(noise_variance) and not np.ptp(sigma):
            truth["sigma2"] = float(sigma[0]) ** 2 * noise_variance
        if skeleton.regimes > 1:
            truth["delay"] = skeleton.d
        return {**truth, "order": skeleton.p, "regimes": skeleton.regimes}


def one_series(process: RegimeProcess, rng: Seed, exog: ArrayLike | None) -> FloatArray:
    """A series of `process`. Before it starts, a given `exog` is held at its first value."""
    if exog is None:
        return process.sample(rng).y
    z = np.array(checks.numbers("exog", exog, process.n))
    skeleton, total = process.skeleton, process.burn_in + process.n
    ruling = np.pad(z, (process.burn_in + skeleton.d, 0), mode="edge")[:total]
    shocks = make_noise(process.noise).draw(as_generator(rng), total)
    y = skeleton.paths(np.zeros(skeleton.memory), shocks, ruling, process.sigma)[0]
    _refuse_explosion(process, y)
    return y[process.burn_in :]


def _refuse_explosion(process: RegimeProcess, y: FloatArray) -> None:
    if not np.isfinite(y).all():
        raise SettingError(f"coef={process.coef} is explosive: the simulated series overflows.")
