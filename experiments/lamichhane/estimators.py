"""The dissertation's procedure as an estimator for studies."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.measures import kinds
from simstudy.measures.labels import misclassification
from simstudy.models import arma, bpbf, mixture
from simstudy.models.arma.scores import expected_names, segment_scores
from simstudy.models.arma.sharing import sharing_searches
from simstudy.models.bpbf.estimators import noise_scores
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.common.scores import collect, forecast_scores, horizon
from simstudy.models.mixture.records import Clustering
from simstudy.protocols import Batch, Estimates, FloatArray, Status
from simstudy.streams import Streams

from . import as_printed

#: The limit of R's normalmixEM, which returns the point it has reached by then.
EM_STEPS = 1000


class Procedure(NamedTuple):
    """The two segments' fits, the weights that they get, and the mixture that gave the weights."""

    model: bpbf.BPBFFit
    weights: FloatArray
    noise: Clustering


def procedure(y: FloatArray, em: str) -> Procedure:
    """One forced break, orders by AIC, and EM on the joined residuals from the segments' moments.

    After ``one_step`` each component still belongs to the segment that started it. When
    ``converged`` it does not, and as in Table 7 the lower component weights the first segment.
    """
    # The dissertation takes the least AIC even where that fit has a root on the unit circle.
    model = bpbf.fit(
        y, n_breaks=1, trend=True, components=0, short=0, criterion="aic", boundary=True
    )
    moments = [
        (part.n / model.n, part.residuals.mean(), part.residuals.var(ddof=1))
        for part in model.segments
    ]
    start = mixture.Mixture(*np.transpose(moments))
    if em == "converged":
        noise = mixture.em(model.residuals, start=start, max_iterations=EM_STEPS)
        return Procedure(model, noise.weights, noise)
    first = mixture.density(start._replace(weights=start.weights * [1, 0]), model.residuals)
    share = np.mean(first / mixture.density(start, model.residuals))
    noise = mixture.em(model.residuals, start=start, max_iterations=1)
    return Procedure(model, np.array([share, 1 - share]), noise)


@dataclass(frozen=True)
class AsPrinted:
    """The blended forecast with one of the three printed intervals.

    Attributes
    ----------
    interval : ``text``, ``example1`` or ``example2``, after where its formula is printed.
    em : ``converged``, as in Example 1, or ``one_step``, as the appendix's own EM code does.
    """

    interval: str = "text"
    em: str = "converged"
    #: The printed intervals have this level whatever the study's, which a notice then says.
    level: ClassVar[float] = 0.95
    meanings: ClassVar[dict[str, str]] = estimator_meanings()

    def __post_init__(self) -> None:
        checks.choice("interval", self.interval, ("text", "example1", "example2"))
        checks.choice("em", self.em, ("converged", "one_step"))

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """`BreakpointFilter`'s scores, and how often a point's component is not its segment."""
        steps = horizon(batch)
        grid: dict[str, Any] = {"criterion": "aic", "max_p": 3, "max_q": 2, "search": "quick"}
        whole = arma.MaximumLikelihood(p=None, q=None, boundary=True, **grid).fits(batch)
        expected = expected_names(batch.truth, grid["max_p"], grid["max_q"])

        def one(row: int) -> dict[str, Any]:
            model, weights, noise = batch.shared(
                ("as printed", row, self.em), lambda: procedure(batch.y[row], self.em)
            )
            parts, shares = model.segments, weights.tolist()
            if self.interval == "example2":
                forecast = as_printed.example2_interval(parts, shares, steps, whole(row))
            elif self.interval == "example1":
                forecast = as_printed.example1_interval(parts, shares, steps)
            else:
                forecast = as_printed.text_interval(parts, shares, steps)
            scores = segment_scores(parts, expected, batch, row) | {"states": model.states}
            scores["component_mismatch"] = misclassification(noise.labels, np.asarray(model.states))
            if batch.known.get("components") == len(parts):
                scores |= noise_scores(noise.mixture, noise.labels)
            if noise.status not in (Status.OK, Status.OUT_OF_ITERATIONS):
                scores["status"] = noise.status
            return scores | forecast_scores(forecast, batch, row)

        with sharing_searches(batch):
            estimates = collect(batch, one)
        # As printed, the lower component is the first.
        return replace(estimates, kind=kinds.PIECEWISE_ARMA, ordered=True)
