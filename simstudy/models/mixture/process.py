"""Simulating a Gaussian mixture."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.process import HIDDEN_REGIMES, Generators, SeriesProcess
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import (
    MAX_POINTS,
    sd_by_regime,
    store,
)
from simstudy.models.mixture.records import Mixture, name_parameters
from simstudy.protocols import Batch, FloatArray


@dataclass(frozen=True)
class GaussianMixture(SeriesProcess):
    """Independent draws from a Gaussian mixture. Components are renumbered in order of mean.

    `sds` is one standard deviation for all components or a list of them.
    """

    n: int = 200
    weights: Any = (0.5, 0.5)
    means: Any = (-1.5, 1.5)
    sds: Any = 1.0

    def __post_init__(self) -> None:
        store(self, n=checks.whole("n", self.n, 1, MAX_POINTS))
        self._mixture()

    def _mixture(self) -> Mixture:
        weights = np.array(checks.probabilities("weights", self.weights))
        means = np.array(checks.numbers("means", self.means, len(weights)))
        variances = sd_by_regime("sds", self.sds, len(weights)) ** 2
        order = np.argsort(means, kind="stable")
        return Mixture(weights[order], means[order], variances[order])

    def _batch(self, generators: Generators) -> Batch:
        weights, means, variances = mixture = self._mixture()
        normal = np.array([rng.standard_normal(self.n) for rng in generators])
        uniform = np.array([rng.random(self.n) for rng in generators])
        states = np.searchsorted(np.cumsum(weights)[:-1], uniform, side="right")
        y = means[states] + np.sqrt(variances)[states] * normal
        truth = name_parameters(mixture, False)
        truth["sigma2"] = float(mixture.weights @ mixture.variances)
        return Batch(
            y,
            truth,
            states=states,
            regimes=HIDDEN_REGIMES,
            kinds=(kinds.MIXTURE, kinds.SWITCHING_INTERCEPT, kinds.SWITCHING_MEAN),
        )


def simulate(rng: Seed, n: int, *, weights: Any, means: Any, sds: Any = 1.0) -> FloatArray:
    """`n` independent draws from a Gaussian mixture."""
    return GaussianMixture(n, weights, means, sds).sample(rng).y
