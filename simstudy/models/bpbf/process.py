"""An ARMA process with labelled mixture noise."""

from dataclasses import dataclass, field

import numpy as np

from simstudy.models import mixture
from simstudy.models.arma.process import check_lengths, kinds_of
from simstudy.models.arma.segment import Segment
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.process import ARMA_SEGMENTS, Generators, SeriesProcess, hold_out
from simstudy.models.common.settings import store
from simstudy.protocols import Batch, Regimes

#: Starts the names of the noise mixture's parameters, which would clash with the segments' own.
NOISE = "noise_"


@dataclass(frozen=True)
class MixtureARMA(SeriesProcess):
    """An ARMA process with normal-mixture innovations; by default Lamichhane's (2013) Example 1.

    Its states are the innovations' components, in order of mean. The truths ``noise_mean_k`` are
    measured from the mixture's own mean, since residuals cannot show that.

    Parameters
    ----------
    n : int
        The length of the series.
    phi : list of float
        The AR coefficients, from lag 1.
    theta : list of float
        The MA coefficients, from lag 1.
    weights : list of float
        The probability of each component.
    means : list of float
        The mean of each component.
    sds : list of float
        The standard deviation of each component.
    horizon : int
        The number of further points held out to score forecasts.

    Examples
    --------
    >>> from simstudy.models import bpbf
    >>> sample = bpbf.MixtureARMA(n=50).sample(1)
    >>> sample.y.shape, sample.truth["phi1"]
    ((50,), 0.4)
    """

    n: int = 200
    phi: Numbers = (0.4,)
    theta: Numbers = ()
    weights: Numbers = (0.3, 0.7)
    means: Numbers = (1.0, 3.0)
    sds: Numbers = (0.6, 2.0)
    horizon: int = 20
    _law: Segment = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_lengths(self)
        noise = {"kind": "mixture", "weights": self.weights, "means": self.means, "sds": self.sds}
        store(self, _law=Segment(self.phi, self.theta, noise=noise))

    def _batch(self, generators: Generators) -> Batch:
        law, size = self._law, self._law.lead + self.n + self.horizon
        source = mixture.GaussianMixture(size, self.weights, self.means, self.sds)
        shocks = source._batch(generators)
        paths = np.array([law.path(row)[law.lead :] for row in shocks.y])
        truth = {**law.truth(), "n_breaks": 0}
        for name, value in shocks.truth.items():
            if "_" in name:
                centre = law.source.mean if name.startswith("mean") else 0.0
                truth[NOISE + name] = value - centre
        states = np.asarray(shocks.states)[:, law.lead : law.lead + self.n]
        known = {"p": len(law.phi), "q": len(law.theta), "components": np.size(self.weights)}
        return hold_out(
            paths,
            self.n,
            truth,
            states=states,
            known=known,
            regimes=Regimes([NOISE + "*"]),
            segments=ARMA_SEGMENTS,
            kinds=kinds_of(law),
        )
