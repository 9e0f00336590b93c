"""Simulating a Gaussian mixture."""

from dataclasses import dataclass

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.process import HIDDEN_REGIMES, Generators, SeriesProcess
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import MAX_POINTS, sd_by_regime, store
from simstudy.models.mixture.records import Mixture, name_parameters
from simstudy.protocols import Batch, FloatArray


@dataclass(frozen=True)
class GaussianMixture(SeriesProcess):
    """Independent draws from a Gaussian mixture, as a process for studies.

    The components are renumbered in order of their means.

    Parameters
    ----------
    n : int
        The number of draws.
    weights : float or list of float
        Each component's probability.
    means : float or list of float
        Each component's mean.
    sds : float or list of float
        One standard deviation for all components, or one for each.

    Examples
    --------
    >>> from simstudy.models import mixture
    >>> sample = mixture.GaussianMixture(n=3, means=[0, 10]).sample(1)
    >>> sample.y.round(1).tolist(), sample.states.tolist()
    ([10.3, 0.8, 0.3], [1, 0, 0])
    """

    n: int = 200
    weights: Numbers = (0.5, 0.5)
    means: Numbers = (-1.5, 1.5)
    sds: Numbers = 1.0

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


def simulate(
    rng: Seed, n: int, *, weights: Numbers, means: Numbers, sds: Numbers = 1.0
) -> FloatArray:
    """Draw one sample from the process `GaussianMixture`.

    Parameters
    ----------
    rng : int or numpy.random.Generator
        A seed or a generator.
    n : int
        The number of draws.
    weights : float or list of float
        Each component's probability.
    means : float or list of float
        Each component's mean.
    sds : float or list of float
        One standard deviation for all components, or one for each.

    Returns
    -------
    ndarray
        (n,) independent draws.

    Examples
    --------
    >>> from simstudy.models import mixture
    >>> mixture.simulate(1, 3, weights=[0.5, 0.5], means=[0, 10]).round(1).tolist()
    [10.3, 0.8, 0.3]
    """
    return GaussianMixture(n, weights, means, sds).sample(rng).y
