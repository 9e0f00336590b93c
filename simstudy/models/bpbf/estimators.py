"""Breakpoint bootstrap filtering as an estimator for studies."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from simstudy import checks
from simstudy.models import mixture
from simstudy.models.arma.estimators import check_selection
from simstudy.models.arma.grid import PURE_MA
from simstudy.models.arma.scores import expected_names, segment_scores
from simstudy.models.arma.sharing import sharing_searches
from simstudy.models.bpbf.fitting import INTERVALS, fit
from simstudy.models.bpbf.process import NOISE
from simstudy.models.common.known import check_level, level_of
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.common.scores import collect, forecast_scores, horizon
from simstudy.models.common.settings import segment_share
from simstudy.models.mixture.records import name_parameters
from simstudy.protocols import Batch, Estimates, IntArray, Status
from simstudy.streams import Streams


def noise_scores(fitted: mixture.Mixture, labels: IntArray | None) -> dict[str, Any]:
    """A mixture of residuals under the names that `MixtureARMA` gives to the truth."""
    named = name_parameters(fitted, False)
    return {NOISE + name: value for name, value in named.items()} | {"states": labels}


@dataclass(frozen=True)
class BreakpointFilter:
    """`fit` and its forecast as a study's estimator.

    If the process declares a number of mixture components, they are fitted to the residuals and are
    the labels that misclassification scores. Otherwise the segments are.

    Parameters
    ----------
    n_breaks : int, optional
        The number of breaks. None keeps the number with the lowest sum of the segments' BICs plus 2
        log n for each break.
    max_breaks : int
        The most breaks tried.
    trend : bool, optional
        Whether the Bai-Perron regression that proposes the dates includes time. None tries both.
    min_fraction : float
        The shortest searched segment, as a share of n; never under 8 points.
    criterion : str
        What chooses each segment's order, as in `arma.fit`.
    max_p : int
        The largest AR order tried.
    max_q : int
        The largest MA order tried.
    search : str
        How thoroughly each likelihood is maximised, as in `arma.fit`.
    interval : {"last", "mixture"}
        Whether forecasts come from the last regime or from all of them.
    level : float, optional
        The probability of the forecast's interval: by default the study's.
    boundary : bool or str
        Whether a segment's model may have an MA root of modulus below 1.01, which always gets a
        concern. In a short segment a true root near the unit circle is often estimated on it, so
        the default ``pure_ma`` allows that in a model without AR terms.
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
    level: float | None = None
    boundary: bool | str = PURE_MA
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings()

    def __post_init__(self) -> None:
        if self.n_breaks is not None:
            checks.whole("n_breaks", self.n_breaks)
        checks.whole("max_breaks", self.max_breaks)
        if self.trend is not None:
            checks.flag("trend", self.trend)
        segment_share(self.min_fraction)
        check_selection(self.criterion, self.max_p, self.max_q, self.search, self.boundary)
        checks.choice("interval", self.interval, INTERVALS)
        check_level(self.level)

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Fit and forecast each series of a batch.

        Parameters
        ----------
        batch : Batch
            The data sets.
        streams : Streams
            A generator for each data set.

        Returns
        -------
        Estimates
            Each segment's coefficients, the breaks, the noise mixture and forecast scores.
        """
        settings = asdict(self)
        settings.update(short=0, components=batch.known.get("components", 0))
        del settings["interval"], settings["level"]
        generators, level = list(streams), level_of(batch.known, self.level)
        expected = expected_names(batch.truth, self.max_p, self.max_q)

        def one(row: int) -> dict[str, Any]:
            # The mixture's restarts keep their fixed seed, so that estimators can share the fit.
            key = ("bpbf", row, *settings.values())
            model = batch.shared(key, lambda: fit(batch.y[row], **settings))
            shares = [part.n / model.n for part in model.segments]
            forecast = model.forecast(
                horizon(batch),
                level=level,
                rng=generators[row],
                weights=shares if self.interval == "mixture" else None,
            )
            scores = segment_scores(model.segments, expected, batch, row)
            scores |= {"states": model.states, "kind": model.kind}
            if model.noise is not None:
                scores |= noise_scores(model.noise.mixture, model.noise.states)
                if scores["status"] == Status.OK:
                    scores["status"] = model.noise.status
            return scores | forecast_scores(forecast, batch, row)

        with sharing_searches(batch):
            return collect(batch, one)
