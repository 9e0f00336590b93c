"""Fitting an AR(p) to one series, and forecasting from it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.measures import kinds
from simstudy.models.ar.rows import (
    MAX_ORDER,
    METHODS,
    Standardised,
    compare_orders,
    fit_rows,
    shortest,
    standardise,
)
from simstudy.models.common import concerns, regression
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import fits_series, forecasts
from simstudy.models.common.fit import Fit
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.levels import Gaussian, response_covariance
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.common.scaling import check_scale
from simstudy.models.common.selection import RankedModel, Ranking, rank_models
from simstudy.models.common.series import Seed, as_series, future_inputs
from simstudy.models.common.settings import whole_or_none
from simstudy.models.common.stationarity import has_stable_roots, is_stationary
from simstudy.models.numerics.levinson import predictors
from simstudy.protocols import SE, FloatArray, Status

_FAILURES = {
    Status.SINGULAR: "its lags are collinear, so a lower order already fits it exactly",
    Status.DEGENERATE: "it follows the recursion exactly, which leaves no noise to estimate",
    Status.NOT_STATIONARY: "the likelihood keeps rising toward a unit root; try method=ls",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class ARFit(Fit):
    """A fitted AR(p), with everything that a `Fit` has.

    Attributes
    ----------
    phi : ndarray
        (p,) the coefficients, lag 1 first.
    method : str
        ``ls``, ``yw``, ``burg`` or ``ml``.
    """

    phi: FloatArray
    method: str

    kind = kinds.AR
    _is_linear = True

    @property
    def p(self) -> int:
        """The order."""
        return len(self.phi)

    @property
    def criteria(self) -> tuple[float, ...]:
        """From `ranking`, the score of orders 0, 1, ... less that of the best; or empty."""
        if self.ranking is None:
            return ()
        by_order = sorted(self.ranking.models, key=lambda model: model.settings["p"])
        return tuple(model.score - self.ranking.best.score for model in by_order)

    def details(self) -> dict[str, Any]:
        """The fit's own results.

        Returns
        -------
        dict
            ``p``, ``method``, and whether the estimate is ``stationary``.
        """
        return {"p": self.p, "method": self.method, "stationary": is_stationary(self.phi)}

    @forecasts
    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """Forecast with normal intervals that treat the estimates as the true parameters.

        Parameters
        ----------
        steps : int
            How many values to forecast, at most 100,000.
        level : float
            The probability of each interval, between 0 and 1.
        rng : int or numpy.random.Generator
            Unused, since nothing is simulated.
        exog : array_like, optional
            Must be None, since the model has no inputs.

        Returns
        -------
        Forecast
            The mean, standard error and interval of each step.
        """
        steps, level = check_horizon(steps, level)
        future_inputs(exog, steps, 0)
        path, response = self._extrapolate(steps)
        with np.errstate(over="ignore", invalid="ignore"):
            se = np.sqrt(np.cumsum(response**2))
        finite = np.isfinite(se) & np.isfinite(path)
        if not finite.all():
            raise checks.refuse("steps", steps, f"at most {finite.argmin()}: this fit is explosive")
        return Forecast.normal(path, se, level)

    def _extrapolate(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """The mean of each step, and its response to one standard deviation of noise."""
        p, backward = self.p, self.phi[::-1]
        path = np.concatenate([self.y[self.n - p :], np.full(steps, self.params["const"])])
        response = np.zeros(p + steps)
        response[p] = math.sqrt(self.params["sigma2"])
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(steps):
                path[p + t] += backward @ path[t : p + t]
                response[p + t] += backward @ response[t : p + t]
        return path[p:], response[p:]

    def _joint(self, steps: int, rng: np.random.Generator, exog: ArrayLike | None) -> Gaussian:
        return Gaussian(response_covariance(self._extrapolate(steps)[1]))

    def _concerns(self) -> list[Concern]:
        if "mean" in self.params:
            return []
        text = (
            "The estimate is not stationary: it has no mean, its standard errors are unreliable, "
            "and its forecasts grow without bound. The series may need differencing."
        )
        return [concerns.EXPLOSIVE._replace(text=text)]

    def _fitted_lags(self) -> int:
        return self.p


def _exact_loglik(deviations: FloatArray, phi: FloatArray, rss: float, sigma2: float) -> float:
    """From the prediction errors: `rss` holds those after the first p points."""
    table, spread = predictors(tuple(phi))
    for t in range(len(phi)):
        rss += ((deviations[t] - table[t, :t] @ deviations[:t][::-1]) / spread[t]) ** 2
    constant = len(deviations) * math.log(2 * math.pi * sigma2)
    return float(-0.5 * (constant + rss / sigma2) - np.log(spread).sum())


def _rank_orders(data: Standardised, max_p: int | None, criterion: str) -> Ranking:
    """The orders of the one series in `data`, with likelihoods in its own units."""
    found = compare_orders(data.w, max_p, criterion)
    points = int(found.points[0])
    constant = points * (math.log(2 * math.pi) + 1 + 2 * math.log(data.scale[0]))
    logliks = (-0.5 * (found.deviances[0] + constant)).tolist()
    scores = (found.criteria[0] + constant).tolist()
    models = []
    for p, (loglik, score) in enumerate(zip(logliks, scores, strict=True)):
        flaw = "its lags are collinear" if loglik == -math.inf else ""
        models.append(RankedModel({"p": p}, loglik, p + 2, points, score, flaw))
    return rank_models(criterion, models)


@with_meanings()
@fits_series
def fit(
    y: ArrayLike,
    *,
    p: int | None = None,
    method: str = "ls",
    max_p: int | None = None,
    criterion: str = "bic",
) -> ARFit:
    """Fit y[t] = const + phi1 y[t-1] + ... + phip y[t-p] + e[t].

    Parameters
    ----------
    y : array_like
        (n,) the series, of at least 2p + 2 points. A pandas Series is put in the order of its
        dates.
    p : int, optional
        The order, from 0 to 200. None selects it: by the exact likelihood of every point in a short
        series, and by least squares on the points that all orders predict in a long or explosive
        one.
    method : str
        ``ls``, ``yw``, ``burg`` or ``ml``, which `least_squares`, `yule_walker`, `burg` and
        `maximum_likelihood` describe. The log-likelihood is conditional on the first p points for
        ``ls``, and exact otherwise.
    max_p : int, optional
        The largest order tried; by default the smaller of 10 log10(n) and (n - 2) / 4.
    criterion : str
        ``aic``, ``aicc`` or ``bic``, by which an order is selected.

    Returns
    -------
    ARFit
        With the parameters ``phi1``, ..., ``mean``, ``const`` and ``sigma2``. An estimate that is
        not stationary has no ``mean``.

    Raises
    ------
    DataError
        If `y` has gaps, is constant or is too short.
    FitError
        If the lags are collinear, the series follows the recursion exactly, or the likelihood has
        no peak inside the stationary region.

    References
    ----------
    Lyman (2007), A Modified Cluster-Weighted Approach to Nonlinear Time Series, compares ``ls``,
    ``yw`` and ``ml`` by simulation. ``burg`` follows R's ``ar.burg``.

    Examples
    --------
    >>> from simstudy.models import ar
    >>> fit = ar.fit(ar.simulate(0, 1000, phi=[0.5, -0.3]), method="ml")
    >>> fit.p, fit.phi.round(2).tolist()
    (2, [0.5, -0.3])
    """
    checks.choice("method", method, METHODS)
    checks.choice("criterion", criterion, CRITERIA)
    p = whole_or_none("p", p, 0, MAX_ORDER)
    max_p = whole_or_none("max_p", max_p, 0, MAX_ORDER)
    largest = (max_p or 0) if p is None else p
    series = as_series(y, shortest(largest), needed_for=f"an AR({largest})")
    check_scale("y", series)
    data = standardise(series[None, :])
    notes, ranking = [], None
    if p is None:
        ranking = _rank_orders(data, max_p, criterion)
        p = int(ranking.best.settings["p"])
        notes.append(f"{criterion.upper()} chose order {p}.")
        if 0 < p == len(ranking.models) - 1:
            notes.append("That is the largest order tried: consider a larger max_p.")

    columns, status = fit_rows(data, p, method)
    if int(status[0]) != Status.OK:
        reason = _FAILURES.get(status[0], "it is constant to within rounding")
        raise FitError(f"No AR({p}) can be fitted to y by {METHODS[method]}: {reason}.")
    values = {name: float(column[0]) for name, column in columns.items()}
    names = [name for name in values if not name.endswith(SE) and name != "forecast"]
    phi = np.array([values[name] for name in names[:p]])
    if not has_stable_roots(phi.tolist()):
        names.remove("mean")

    filtered = np.convolve(series - data.centre[0], np.concatenate([[1.0], -phi]), mode="valid")
    if method == "ls":
        residuals = filtered - filtered.sum() / len(filtered)
        rss, used = float(residuals @ residuals), len(residuals)
        loglik = regression.gaussian_loglik(rss, used)
    else:
        residuals = filtered - (values["mean"] - data.centre[0]) * (1 - phi.sum())
        rss, used = float(residuals @ residuals), len(series)
        loglik = _exact_loglik(series - values["mean"], phi, rss, values["sigma2"])
    return ARFit(
        model=f"AR({p}) by {METHODS[method]}",
        y=series,
        params={name: values[name] for name in names},
        se={name: values[name + SE] for name in names},
        residuals=residuals,
        loglik=loglik,
        rss=rss,
        aic=regression.criterion("aic", loglik, p + 2, used),
        bic=regression.criterion("bic", loglik, p + 2, used),
        notes=tuple(notes),
        phi=phi,
        method=method,
        ranking=ranking,
    )
