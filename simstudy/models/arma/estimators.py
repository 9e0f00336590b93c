"""ARMA fits as estimators for studies."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.arma.fitting import MAX_GRID_ORDER, MAX_ORDER, SEARCHES, fit
from simstudy.models.arma.preparation import MAX_DIFFERENCES
from simstudy.models.arma.result import ARMAFit
from simstudy.models.arma.scores import break_scores, expected_names, fit_scores
from simstudy.models.common.known import KNOWN, check_level, declared, level_of, whole_or_known
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.scores import collect, forecast_scores, horizon
from simstudy.protocols import Batch, Estimates
from simstudy.streams import Streams


@dataclass(frozen=True)
class _Estimator:
    """`fit` on each series, with its forecast. The settings are those of `fit`.

    An order is by default the one that the process declares. None, or a process that declares
    none, selects it. Inputs are regressors; their future is unknown, so there is then no forecast.
    `level` is that of the forecast's interval, and by default the study's.
    """

    p: int | str | None = KNOWN
    q: int | str | None = KNOWN
    d: int | str | None = KNOWN
    mean: bool | None = None
    criterion: str = "bic"
    max_p: int = 5
    max_q: int = 5
    search: str | None = None
    level: float | None = None
    boundary: bool = False
    method: ClassVar[str]
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings("arma")

    def __post_init__(self) -> None:
        for name, most in (("p", MAX_ORDER), ("q", MAX_ORDER), ("d", MAX_DIFFERENCES)):
            whole_or_known(name, getattr(self, name), 0, most, selects=True)
        if self.mean is not None:
            checks.flag("mean", self.mean)
        check_selection(self)
        check_level(self.level)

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
        fits, level = self.fits(batch), level_of(batch.known, self.level)
        p, q = (declared(batch.known, x, getattr(self, x), otherwise=None) for x in ("p", "q"))
        most = (self.max_p if p is None else 0, self.max_q if q is None else 0)
        expected = expected_names(batch.truth, *most)
        broken, selects = "break1" in batch.truth, None in (self.p, self.q)

        def one(row: int) -> dict[str, Any]:
            model = fits(row)
            scores: dict[str, Any] = {"status": model.status, "kind": model.kind}
            if not (broken and selects):
                scores |= fit_scores(model, expected)
            if broken:
                # One segment that covers the series, to be scored against each true one.
                scores |= fit_scores(model, expected, "_0")
                scores["kind"] = model.kind if model.d else kinds.PIECEWISE_ARMA
            if broken or (selects and "n_breaks" in batch.truth):
                scores |= break_scores((), batch, row)
            if batch.exog is None:
                scores |= forecast_scores(model.forecast(horizon(batch), level=level), batch, row)
            return scores

        return collect(batch, one)


@dataclass(frozen=True)
class MaximumLikelihood(_Estimator):
    """Exact Gaussian maximum likelihood."""

    method = "ml"


@dataclass(frozen=True)
class LeastSquares(_Estimator):
    """Conditional least squares, with zeros before the series."""

    method = "css"


@dataclass(frozen=True)
class HannanRissanen(_Estimator):
    """Hannan and Rissanen's regressions on the residuals of a long autoregression."""

    method = "hannan_rissanen"


def check_selection(settings: Any) -> None:
    """Check an estimator's `criterion`, `max_p`, `max_q`, `search` and `boundary`."""
    checks.flag("boundary", settings.boundary)
    checks.choice("criterion", settings.criterion, CRITERIA)
    checks.whole("max_p", settings.max_p, 0, MAX_GRID_ORDER)
    checks.whole("max_q", settings.max_q, 0, MAX_GRID_ORDER)
    if settings.search is not None:
        checks.choice("search", settings.search, SEARCHES)
