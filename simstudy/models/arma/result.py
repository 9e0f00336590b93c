"""A fitted ARMA model and its forecasts."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from simstudy.errors import FitError
from simstudy.measures import kinds
from simstudy.models.arma import uncertainty
from simstudy.models.arma.covariances import fill_moments
from simstudy.models.arma.likelihood import innovations, workspace
from simstudy.models.arma.preparation import PreparedSeries, design_matrix
from simstudy.models.arma.search import Optimum, Search
from simstudy.models.common.concerns import Concern
from simstudy.models.common.entry import forecasts
from simstudy.models.common.fit import Fit
from simstudy.models.common.forecast import Forecast, check_horizon
from simstudy.models.common.levels import Gaussian, response_covariance
from simstudy.models.common.regression import criterion
from simstudy.models.common.series import Seed, future_inputs
from simstudy.models.numerics.polynomials import (
    ONE,
    impulse_response,
    inverse_roots,
    lag_polynomials,
    run_filter,
)
from simstudy.protocols import FloatArray, Status

#: An MA root of a smaller modulus than this counts as lying on the unit circle.
BOUNDARY = 1.01
#: An inverse AR root beyond this modulus, or AR and MA ones closer than this, earn a note.
NEAR_AR_UNIT, NEAR_CANCELLING = 0.98, 0.1
_BY = {"ml": "", "css": ", conditional least squares", "hannan_rissanen": ", Hannan-Rissanen"}


@dataclass(frozen=True, kw_only=True, repr=False)
class ARMAFit(Fit):
    """A fitted ARMA model, with everything that a `Fit` has.

    Its ``residuals`` are the n - d one-step errors, rescaled so that under the model each has the
    variance `sigma2`.

    Attributes
    ----------
    p, q, d : int
        The AR order, the MA order and the number of differences.
    method : str
        ``ml``, ``css`` or ``hannan_rissanen``.
    phi, theta : ndarray
        (p,) stationary and (q,) invertible coefficients. The sign of `theta` is plus.
    sigma2 : float
        The variance of the innovations.
    loglik, aic, aicc, bic : float
        The log-likelihood and the criteria. Compare them only within one method and one `d`.
    fitted : ndarray
        (n - d,) the one-step predictions of the series.
    covariance : ndarray
        Of the estimates that have a standard error, in the order of ``se``.
    """

    p: int
    q: int
    d: int
    method: str
    phi: FloatArray
    theta: FloatArray
    sigma2: float
    loglik: float
    aic: float
    aicc: float
    bic: float
    fitted: FloatArray = field(repr=False)
    covariance: FloatArray = field(repr=False)
    _prepared: PreparedSeries = field(repr=False)
    _root_notes: tuple[str, ...] = field(repr=False)

    _is_linear = True

    @property
    def kind(self) -> str:
        """The kind of model, which tells a study what the parameters mean."""
        return kinds.integrated(self.d)

    @property
    def mean(self) -> float:
        """The regression's constant: without exog, the mean of the differenced series."""
        return self.params.get("mean", 0.0)

    def details(self) -> dict[str, Any]:
        """The fit's own results.

        Returns
        -------
        dict
            ``p``, ``q``, ``d``, ``method`` and ``aicc``.
        """
        return {"p": self.p, "q": self.q, "d": self.d, "method": self.method, "aicc": self.aicc}

    def psi(self, count: int) -> FloatArray:
        """The impulse response of the series.

        Parameters
        ----------
        count : int
            The number of lags.

        Returns
        -------
        ndarray
            (count,) the response to an innovation of 1, from lag 0.
        """
        ar, ma = lag_polynomials(self.phi, self.theta)
        return impulse_response(np.convolve(ar, _differencing(self.d)), ma, count)

    @forecasts
    def forecast(
        self, steps: int = 1, *, level: float = 0.95, rng: Seed = 0, exog: ArrayLike | None = None
    ) -> Forecast:
        """The best linear forecasts given the n points, taking the estimates as the truth.

        Parameters
        ----------
        steps : int
            How many values to forecast, at most 100,000.
        level : float
            The probability of each interval, between 0 and 1.
        rng : int or numpy.random.Generator
            Unused, since nothing is simulated.
        exog : array_like, optional
            The future regressors, one row a step, if the model has any.

        Returns
        -------
        Forecast
            The mean, standard error and normal interval of each step.
        """
        steps, level = check_horizon(steps, level)
        prepared, p, q, d = self._prepared, self.p, self.q, self.d
        inputs = future_inputs(exog, steps, prepared.exog.shape[1])
        beta = np.array([self.params[name] for name in prepared.names])
        trend = design_matrix(np.vstack([prepared.exog[self.n - d :], inputs]), d, prepared.mean)
        ar, ma = lag_polynomials(self.phi, self.theta)
        carried, doubt = self._carried(ar, ma)
        deviations = np.diff(self.y, d) - prepared.design @ beta
        drive = np.concatenate([carried, np.zeros(steps)])[:steps]
        changes = trend @ beta + _continue(ar, deviations[len(deviations) - p :], drive)
        mean = _continue(_differencing(d), self.y[self.n - d :], changes)

        variance = np.cumsum(self.psi(steps) ** 2)
        if q:
            spread = self._spread(ar, steps)
            variance += ((spread @ doubt) * spread).sum(axis=1)
        return Forecast.normal(mean, np.sqrt(self.sigma2 * variance), level)

    def _spread(self, ar: FloatArray, steps: int) -> FloatArray:
        """(steps, q): how an error in each of the values of `_carried` reaches each step."""
        response = impulse_response(np.convolve(ar, _differencing(self.d)), ONE, steps)
        return sliding_window_view(np.append(np.zeros(self.q - 1), response), self.q)[:, ::-1]

    def _joint(self, steps: int, rng: np.random.Generator, exog: ArrayLike | None) -> Gaussian:
        covariance = response_covariance(self.psi(steps))
        if self.q:
            ar, ma = lag_polynomials(self.phi, self.theta)
            spread = self._spread(ar, steps)
            covariance += spread @ self._carried(ar, ma)[1] @ spread.T
        return Gaussian(self.sigma2 * covariance)

    def _concerns(self) -> list[Concern]:
        return [Concern("standard_errors", note) for note in self._root_notes]

    def _fitted_lags(self) -> int:
        return self.p + self.q

    def _fitted(self) -> FloatArray:
        return self.fitted

    def _carried(self, ar: FloatArray, ma: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What past innovations add to the next q values of ma(B) e: its mean and covariance.

        The covariance, in units of sigma2, matters where the past innovations are poorly known:
        in a short series or near an MA unit root.
        """
        q, size = self.q, len(self.residuals)
        band = np.tile(ma, (q, 1))
        if q and self._prepared.exact:
            work = workspace(1, size + q, self.p, q)
            fill_moments(ar, ma, work.psi, work.system, work.moments)
            innovations(work.moments, self.p, q, work.band)
            band = work.band[size:]
        errors = (self.y[self.d :] - self.fitted)[::-1]
        mean = np.array([band[h, h + 1 : q + 1] @ errors[: q - h] for h in range(q)])
        lower, limit = np.eye(q), np.eye(q)
        for h in range(1, q):
            lower[h, :h], limit[h, :h] = band[h, h:0:-1], ma[h:0:-1]
        return mean, (lower / band[:, 0]) @ lower.T - limit @ limit.T


def _differencing(d: int) -> FloatArray:
    return np.array([(-1.0) ** j * math.comb(d, j) for j in range(d + 1)])


def _continue(ar: FloatArray, history: FloatArray, drive: FloatArray) -> FloatArray:
    """The values after `history` that solve ar(B) x = drive."""
    path = np.concatenate([history, drive])[None]
    run_filter(ar, ONE, path.copy(), path, len(history))
    return path[0, len(history) :]


def describe(prepared: PreparedSeries, search: Search, optimum: Optimum) -> ARMAFit:
    """The fit that an optimum stands for, in the units of the data."""
    p, q, d, size = len(optimum.ar) - 1, len(optimum.ma) - 1, prepared.d, prepared.size
    model = f"ARIMA({p}, {d}, {q})" if d else f"ARMA({p}, {q})"
    value, _, work = search.evaluate(optimum.free, p)
    if not math.isfinite(value):
        raise FitError(f"singular: the likelihood of {model} cannot be computed for this series")
    residuals = work.errors[-1] * np.sqrt(work.band[:, 0])
    squares = float(residuals @ residuals)
    variance = squares / (size if prepared.exact else size - prepared.n_params(p, q))
    names = [f"phi{i + 1}" for i in range(p)] + [f"theta{j + 1}" for j in range(q)]
    names += prepared.names
    beta = prepared.ols + prepared.rotation @ work.beta[:-1]
    values = np.concatenate([-optimum.ar[1:], optimum.ma[1:], beta])
    sigma2 = variance * prepared.scale**2

    status, covariance = optimum.status, None
    if status != Status.NOT_STATIONARY:
        covariance = (
            uncertainty.observed(search, optimum, work, variance)
            if prepared.method == "ml"
            else uncertainty.gauss_newton(prepared.data, work, variance)
        )
    if covariance is None:
        status = Status.NOT_IDENTIFIED if status == Status.OK else status
        covariance = np.empty((0, 0))
    else:
        units = np.eye(len(names))
        units[p + q :, p + q :] = prepared.rotation
        covariance = units @ covariance @ units.T

    loglik, count = prepared.loglik(value), prepared.n_params(p, q)
    if prepared.exog.shape[1]:
        model = f"Regression with {model} errors"
    return ARMAFit(
        model=model + _BY[prepared.method],
        y=prepared.y,
        params={**dict(zip(names, values.tolist(), strict=True)), "sigma2": sigma2},
        se=dict(zip(names, np.sqrt(covariance.diagonal()).tolist(), strict=False)),
        residuals=residuals * prepared.scale,
        status=status,
        loglik=loglik,
        rss=squares * prepared.scale**2,
        aic=criterion("aic", loglik, count, size),
        aicc=criterion("aicc", loglik, count, size),
        bic=criterion("bic", loglik, count, size),
        p=p,
        q=q,
        d=d,
        method=prepared.method,
        phi=values[:p],
        theta=values[p : p + q],
        sigma2=sigma2,
        fitted=prepared.y[d:] - work.errors[-1] * prepared.scale,
        covariance=covariance,
        _prepared=prepared,
        _root_notes=tuple(_root_notes(optimum.ar, optimum.ma, status)),
    )


def on_boundary(ma_roots: ArrayLike) -> bool:
    """Whether any of an MA polynomial's inverse roots counts as lying on the unit circle."""
    return bool(np.abs(ma_roots).max(initial=0) >= 1 / BOUNDARY)


def _root_notes(ar: FloatArray, ma: FloatArray, status: Status) -> list[str]:
    """What the roots and the status say against the standard errors."""
    ar_roots, ma_roots = inverse_roots(ar), inverse_roots(ma)
    notes = []
    largest = np.abs(ar_roots).max(initial=0)
    if status == Status.NOT_STATIONARY:
        notes.append(
            "The AR part ran to the unit circle, so there are no standard errors: the series may "
            "hold a trend or a fixed cycle. Try a higher d or a lower order."
        )
    elif largest > NEAR_AR_UNIT:
        notes.append(
            f"An AR root is near the unit circle (modulus {1 / largest:.4f}): the standard errors "
            "are unreliable, and the series may need differencing."
        )
    if on_boundary(ma_roots):
        notes.append(
            f"An MA root is on the unit circle (its modulus is below {BOUNDARY}): the standard "
            "errors are unreliable. The series may be short or over-differenced, or the order too "
            "high."
        )
    if np.abs(ar_roots[:, None] - ma_roots).min(initial=1) < NEAR_CANCELLING:
        notes.append(
            "An AR root and an MA root nearly cancel: the coefficients are poorly determined, and "
            "a lower order may fit as well."
        )
    if status == Status.NOT_IDENTIFIED:
        notes.append("The likelihood is flat in some direction, so there are no standard errors.")
    return notes
