"""ARMA fits as estimators for studies."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from simstudy import checks
from simstudy.models.arma.fitting import MAX_GRID_ORDER, MAX_ORDER, SEARCHES, fit
from simstudy.models.arma.problem import MAX_DIFFERENCES
from simstudy.models.arma.result import ARMAFit
from simstudy.models.arma.scores import regime_scores
from simstudy.models.common.known import KNOWN, declared, whole_or_known
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.scores import collect, forecast_scores, horizon
from simstudy.protocols import Batch, Estimates
from simstudy.streams import Streams


@dataclass(frozen=True)
class _Estimator:
    """`fit` on each series, with its forecast. The settings are those of `fit`.

    An order is by default the one that the process declares. None, or a process that declares
    none, selects it. Inputs are regressors; their future is unknown, so there is then no forecast.
    """

    p: int | str | None = KNOWN
    q: int | str | None = KNOWN
    d: int | str | None = KNOWN
    mean: bool | None = None
    criterion: str = "bic"
    max_p: int = 3
    max_q: int = 2
    search: str = "quick"
    level: float = 0.95
    method: ClassVar[str]

    def __post_init__(self) -> None:
        for name, most in (("p", MAX_ORDER), ("q", MAX_ORDER), ("d", MAX_DIFFERENCES)):
            whole_or_known(name, getattr(self, name), 0, most, selects=True)
        if self.mean is not None:
            checks.flag("mean", self.mean)
        check_selection(self)
        checks.number("level", self.level, 0, 1)

    def fits(self, batch: Batch) -> Callable[[int], ARMAFit]:
        """The fit of each row, made once for all the estimators that ask for the same one."""
        settings = {**asdict(self), "method": self.method}
        del settings["level"]
        for name, otherwise in (("p", None), ("q", None), ("d", 0)):
            settings[name] = declared(batch.known, name, settings[name], otherwise=otherwise)

        def one(row: int) -> ARMAFit:
            exog = None if batch.exog is None else batch.exog[row]
            return fit(batch.y[row], **settings, exog=exog)

        return lambda row: batch.shared(("arma", row, *settings.values()), lambda: one(row))

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Coefficients with standard errors, orders and forecast scores."""
        fits = self.fits(batch)

        def one(row: int) -> dict[str, Any]:
            model = fits(row)
            scores = regime_scores([model], batch, row)
            own = model.estimates()
            if None not in (self.p, self.q):
                scores = own | {k: v for k, v in scores.items() if "break" not in k}
            if batch.exog is not None:
                return {name: own[name] for name in own if name.startswith("beta")} | scores
            forecast = model.forecast(horizon(batch), level=self.level)
            return scores | forecast_scores(forecast, batch, row)

        return collect(batch, one)


@dataclass(frozen=True)
class MaximumLikelihood(_Estimator):
    """Exact Gaussian maximum likelihood."""

    method = "ml"


@dataclass(frozen=True)
class LeastSquares(_Estimator):
    """Conditional least squares, with zeros before the series."""

    method = "css"


def check_selection(settings: Any) -> None:
    """Check an estimator's `criterion`, `max_p`, `max_q` and `search`."""
    checks.choice("criterion", settings.criterion, CRITERIA)
    checks.whole("max_p", settings.max_p, 0, MAX_GRID_ORDER)
    checks.whole("max_q", settings.max_q, 0, MAX_GRID_ORDER)
    checks.choice("search", settings.search, SEARCHES)
