"""An ARMA process with labelled mixture noise, and the method as an estimator for studies."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models import mixture
from simstudy.models.arma.estimators import (
    check_selection,
    collect,
    forecast_scores,
    horizon,
    regime_scores,
)
from simstudy.models.arma.process import check_lengths, hold_out
from simstudy.models.arma.segment import Segment
from simstudy.models.bpbf.model import INTERVALS, fit
from simstudy.models.bpbf.partition import check_fraction
from simstudy.models.mixture.records import name_parameters
from simstudy.protocols import Batch, Estimates, Status
from simstudy.streams import Streams

#: Starts the names of the noise mixture's parameters, which would clash with the segments' own.
NOISE = "noise_"


@dataclass(frozen=True)
class MixtureARMA:
    """An ARMA process whose innovations come from a normal mixture; by default Example 1's.

    `states` are the innovations' components, in order of mean. The truths ``noise_mean_k`` are
    measured from the mixture's own mean, since residuals cannot show that.
    """

    n: int = 200
    phi: Any = (0.4,)
    theta: Any = ()
    weights: Any = (0.3, 0.7)
    means: Any = (1.0, 3.0)
    sds: Any = (0.6, 2.0)
    horizon: int = 20
    _law: Segment = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_lengths(self)
        noise = {"kind": "mixture", "weights": self.weights, "means": self.means, "sds": self.sds}
        object.__setattr__(self, "_law", Segment(self.phi, self.theta, noise=noise))

    def simulate(self, streams: Streams) -> Batch:
        """One series from each stream."""
        law, size = self._law, self._law.lead + self.n + self.horizon
        source = mixture.MixtureProcess(size, self.weights, self.means, np.square(self.sds))
        shocks = source.simulate(streams)
        paths = np.array([law.path(row)[law.lead :] for row in shocks.y])
        truth = {**law.truth(), "n_breaks": 0}
        for name, value in shocks.truth.items():
            if "_" in name:
                truth[NOISE + name] = value - law.source.mean * name.startswith("mean")
        states = shocks.states[:, law.lead : law.lead + self.n]
        known = {"p": len(law.phi), "q": len(law.theta), "components": np.size(self.weights)}
        return hold_out(paths, self.n, truth, states=states, known=known)


def noise_scores(fitted: mixture.Mixture, labels: Any) -> dict[str, Any]:
    """A mixture of residuals under the names that `MixtureARMA` gives to the truth."""
    named = name_parameters(fitted, False)
    return {NOISE + name: value for name, value in named.items()} | {"states": labels}


@dataclass(frozen=True)
class BpbfEstimator:
    """`fit` on each series, with its forecast. The settings are those of `fit`.

    If the process declares a number of mixture `components`, they are fitted to the residuals and
    are the labels that misclassification scores. Otherwise the segments are.
    """

    n_breaks: int | None = None
    max_breaks: int = 3
    trend: bool | None = None
    min_fraction: float = 0.2
    criterion: str = "bic"
    max_p: int = 3
    max_q: int = 2
    search: str = "quick"
    interval: str = "last"
    level: float = 0.95

    def __post_init__(self) -> None:
        if self.n_breaks is not None:
            checks.whole("n_breaks", self.n_breaks)
        checks.whole("max_breaks", self.max_breaks)
        if self.trend is not None:
            checks.flag("trend", self.trend)
        check_fraction(self.min_fraction)
        check_selection(self)
        checks.choice("interval", self.interval, INTERVALS)
        checks.number("level", self.level, 0, 1)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Each true regime's coefficients, the breaks, the noise mixture and forecast scores."""
        settings = asdict(self)
        settings.update(short=0, components=batch.known.get("components", 0))
        del settings["interval"], settings["level"]
        generators = list(streams)

        def one(row: int) -> dict[str, Any]:
            # The mixture's restarts keep their fixed seed, so that estimators can share the fit.
            key = ("bpbf", row, *settings.values())
            model = batch.shared(key, lambda: fit(batch.y[row], **settings))
            shares = [part.n / model.n for part in model.segments]
            forecast = model.forecast(
                horizon(batch),
                level=self.level,
                rng=generators[row],
                weights=shares if self.interval == "mixture" else None,
            )
            scores = regime_scores(model.segments, batch, row) | {"states": model.states}
            if model.noise is not None:
                scores |= noise_scores(model.noise.mixture, model.noise.states)
                if scores["status"] == Status.OK:
                    scores["status"] = model.noise.status
            return scores | forecast_scores(forecast, batch, row)

        return collect(batch, one)
