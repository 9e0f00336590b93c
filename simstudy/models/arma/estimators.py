"""ARMA fits as estimators for studies."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.arma.fitting import MAX_GRID_ORDER, MAX_ORDER, SEARCHES, fit
from simstudy.models.arma.grid import check_boundary
from simstudy.models.arma.preparation import MAX_DIFFERENCES
from simstudy.models.arma.result import ARMAFit
from simstudy.models.arma.scores import break_scores, expected_names, fit_scores
from simstudy.models.arma.sharing import sharing_searches
from simstudy.models.common.known import KNOWN, check_level, declared, level_of, whole_or_known
from simstudy.models.common.meanings import estimator_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.scores import collect, forecast_scores, horizon
from simstudy.protocols import Batch, Estimates
from simstudy.streams import Streams


@dataclass(frozen=True)
class _Estimator:
    """What the three estimators share. A subclass names its `method`."""

    p: int | str | None = KNOWN
    q: int | str | None = KNOWN
    d: int | str | None = KNOWN
    mean: bool | None = None
    criterion: str = "bic"
    max_p: int = 5
    max_q: int = 5
    search: str | None = None
    level: float | None = None
    boundary: bool | str = False
    method: ClassVar[str]
    meanings: ClassVar[Mapping[str, str]] = estimator_meanings("arma")

    def __post_init__(self) -> None:
        for name, most in (("p", MAX_ORDER), ("q", MAX_ORDER), ("d", MAX_DIFFERENCES)):
            whole_or_known(name, getattr(self, name), 0, most, selects=True)
        if self.mean is not None:
            checks.flag("mean", self.mean)
        check_selection(self.criterion, self.max_p, self.max_q, self.search, self.boundary)
        check_level(self.level)

    def fits(self, batch: Batch) -> Callable[[int], ARMAFit]:
        """Fit the rows of a batch on demand, once for all estimators with the same settings.

        Parameters
        ----------
        batch : Batch
            The replicates, with what the process declares about them.

        Returns
        -------
        callable
            From a row's number to its `ARMAFit`.
        """
        settings = {**asdict(self), "method": self.method}
        del settings["level"]
        for name, otherwise in (("p", None), ("q", None), ("d", 0)):
            settings[name] = declared(batch.known, name, settings[name], otherwise=otherwise)

        def one(row: int) -> ARMAFit:
            exog = None if batch.exog is None else batch.exog[row]
            with sharing_searches(batch):
                return fit(batch.y[row], **settings, exog=exog)

        return lambda row: batch.shared(("arma", row, *settings.values()), lambda: one(row))

    def estimate(self, batch: Batch, streams: Streams) -> Estimates:
        """Fit every series of a batch.

        Parameters
        ----------
        batch : Batch
            The replicates, with what the process declares about them.
        streams : Streams
            One random stream for each replicate.

        Returns
        -------
        Estimates
            The coefficients with their standard errors, the orders, and the forecast's scores. The
            batch's inputs are regressors; their future is unknown, so there is then no forecast.
        """
        fits, level = self.fits(batch), level_of(batch.known, self.level)
        p, q = (declared(batch.known, x, getattr(self, x), otherwise=None) for x in ("p", "q"))
        max_p, max_q = self.max_p if p is None else 0, self.max_q if q is None else 0
        expected = expected_names(batch.truth, max_p, max_q)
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
    """Exact Gaussian maximum likelihood, as an estimator for studies (``arma_ml``).

    It is `fit` with ``method="ml"`` on each series.

    Parameters
    ----------
    p, q : int or str or None
        The AR and MA orders. ``known`` takes the process's. None, or a process that declares none,
        selects the order in each replicate.
    d : int or str or None
        The number of differences. ``known`` takes the process's, or else 0. None chooses it by KPSS
        tests.
    mean : bool, optional
        Whether to estimate the constant; None decides as `fit` does.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.
    max_p, max_q : int
        The largest orders that selection tries, up to 15.
    search : str, optional
        ``quick`` or ``thorough``, as in `fit`. None is thorough up to 2,000 points.
    level : float, optional
        The probability of the forecast's interval; by default the study's.
    boundary : bool or str
        Whether selection may choose a model with an MA root of modulus below 1.01, as in `fit`.
    """

    method = "ml"


@dataclass(frozen=True)
class LeastSquares(_Estimator):
    """Conditional least squares, as an estimator for studies (``arma_css``).

    It is `fit` with ``method="css"`` on each series, which takes the values before it as zero.

    Parameters
    ----------
    p, q : int or str or None
        The AR and MA orders. ``known`` takes the process's. None, or a process that declares none,
        selects the order in each replicate.
    d : int or str or None
        The number of differences. ``known`` takes the process's, or else 0. None chooses it by KPSS
        tests.
    mean : bool, optional
        Whether to estimate the constant; None decides as `fit` does.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.
    max_p, max_q : int
        The largest orders that selection tries, up to 15.
    search : str, optional
        ``quick`` or ``thorough``, as in `fit`. None is thorough up to 2,000 points.
    level : float, optional
        The probability of the forecast's interval; by default the study's.
    boundary : bool or str
        Whether selection may choose a model with an MA root of modulus below 1.01, as in `fit`.
    """

    method = "css"


@dataclass(frozen=True)
class HannanRissanen(_Estimator):
    """Hannan and Rissanen's three regressions, as an estimator for studies (``arma_hr``).

    A long autoregression estimates the innovations, the series is regressed on its own lags and on
    theirs, and one Gauss-Newton step follows. Lamichhane (2013) names it among the preliminary
    estimators.

    Parameters
    ----------
    p, q : int or str or None
        The AR and MA orders. ``known`` takes the process's. None, or a process that declares none,
        selects the order in each replicate.
    d : int or str or None
        The number of differences. ``known`` takes the process's, or else 0. None chooses it by KPSS
        tests.
    mean : bool, optional
        Whether to estimate the constant; None decides as `fit` does.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.
    max_p, max_q : int
        The largest orders that selection tries, up to 15.
    search : str, optional
        Has no effect, since the method needs no search.
    level : float, optional
        The probability of the forecast's interval; by default the study's.
    boundary : bool or str
        Whether selection may choose a model with an MA root of modulus below 1.01, as in `fit`.
    """

    method = "hannan_rissanen"


def check_selection(
    criterion: str, max_p: int, max_q: int, search: str | None, boundary: bool | str
) -> None:
    """Check the settings by which an estimator chooses an order."""
    check_boundary(boundary)
    checks.choice("criterion", criterion, CRITERIA)
    checks.whole("max_p", max_p, 0, MAX_GRID_ORDER)
    checks.whole("max_q", max_q, 0, MAX_GRID_ORDER)
    if search is not None:
        checks.choice("search", search, SEARCHES)
