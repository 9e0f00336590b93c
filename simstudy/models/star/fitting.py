"""Fitting LSTAR and ESTAR models by nonlinear least squares."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.measures import kinds
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.result import METHODS, RegimeFit, shared_fields
from simstudy.models._observed_regimes.selection import CRITERIA
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common import regression
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.entry import fits_series
from simstudy.models.common.fit import TestResult
from simstudy.models.common.meanings import with_meanings
from simstudy.models.star.derivatives import Derivatives, differentiate
from simstudy.models.star.linearity import SHAPES, linearity_test, transition_test
from simstudy.models.star.search import Optimum
from simstudy.models.star.selection import GAMMA_POWER, Space, optimise, rank, space_of
from simstudy.protocols import FloatArray


@dataclass(frozen=True, kw_only=True, repr=False)
class STARFit(RegimeFit):
    """A fitted LSTAR or ESTAR. `states` come from `Skeleton.regime`.

    Logistic regimes run from low z to high. With one exponential transition, regime 0 is the inner
    one, around the threshold.

    Attributes
    ----------
    held : tuple of str
        The searched parameters that ended on a bound or that the data do not identify. They have no
        standard error, and the other errors take them as known.
    """

    held: tuple[str, ...]
    _derivatives: Derivatives = field(repr=False)
    _free: np.ndarray = field(repr=False)

    kind = kinds.STAR

    @property
    def gamma(self) -> FloatArray:
        """(regimes - 1,), in the units of z."""
        return self.skeleton.gamma

    @property
    def weights(self) -> FloatArray:
        """(m, regimes): each regime's weight at the points that have a residual."""
        return self.skeleton.weights(self._data.z.raw[self._data.window(self.d, self._start)])

    def sandwich(self) -> FloatArray:
        """The sandwich covariance of all of ``skeleton.parameters()``, given and held ones too.

        It is for given values that were in fact estimated, such as the best point of a grid.

        Returns
        -------
        ndarray
            The covariance matrix, in the data's units.
        """
        covariance = self._derivatives.covariance(np.ones_like(self._free), robust=True)
        if covariance is None:
            raise FitError("The Hessian is singular: not all of the parameters are identified.")
        unscaling = _unscaling(self._data, self.skeleton)
        return unscaling @ covariance @ unscaling.T

    def details(self) -> dict[str, Any]:
        shape = {"transition": self.skeleton.transition, "gamma": self.gamma.tolist()}
        return {**super().details(), **shape}

    def tests(self) -> list[TestResult]:
        """Test linearity, ESTAR against LSTAR, and the residuals.

        Returns
        -------
        list of TestResult
            The LM tests that the series is long and varied enough for.
        """
        shared: dict[str, Any] = {"p": self.p, "d": self._test_delay, "exog": self.exog}
        return self._with_residual_tests(
            partial(linearity_test, self.y, transition=self.skeleton.transition, **shared),
            partial(transition_test, self.y, **shared),
        )

    def _probabilities(self) -> FloatArray:
        return self.weights

    def _gradient(self) -> FloatArray:
        return self._derivatives.gradient[:, self._free]


@with_meanings("threshold")
@fits_series
def fit(
    y: ArrayLike,
    *,
    p: int | None = None,
    d: int | None = None,
    regimes: int | None = 2,
    transition: str = "logistic",
    trim: float = 0.1,
    exog: ArrayLike | None = None,
    gamma: Numbers | None = None,
    thresholds: Numbers | None = None,
    criterion: str = "bic",
    max_gamma: float | None = None,
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    robust: bool = True,
    forecast_method: str = "bootstrap",
) -> STARFit:
    """Fit a smooth-transition autoregression: a grid start, then nonlinear least squares.

    With two regimes, y(t) = (1 - G) x(t) . coef_0 + G x(t) . coef_1 + e(t), where
    x(t) = (1, y(t-1), ..., y(t-p)) and G is a function of z(t-d); see `Skeleton`. z is `exog` or y.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int, optional
        The order of every regime, from 0 to 100. None selects from 1 to `max_p`.
    d : int, optional
        The delay of z: from 1, or from 0 with `exog`. None selects up to `max_d`.
    regimes : int, optional
        The number of regimes m, from 1 to 10. None selects from 1 to `max_regimes`.
    transition : {"logistic", "exponential"}
        The shape of the transition: LSTAR or ESTAR.
    trim : float
        Thresholds lie between this quantile of z and its mirror image. Neighbours stay apart by
        this share of that range, or by 1 / (2 (m - 1)) of it if that is less.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    gamma : list of float, optional
        A fixed speed for each transition, in the units of z. Unequal values need `thresholds` too.
    thresholds : list of float, optional
        Fixed, increasing thresholds in place of the search. `trim` does not apply to them.
    criterion : {"bic", "aic"}
        What selection minimises.
    max_gamma : float, optional
        The largest gamma searched, for a z of variance 1: by default 100 (logistic) or 25
        (exponential). The smallest are 0.5 and 0.05.
    max_p : int, optional
        The largest order tried: by default 5, or n / 20 below 100 points.
    max_d : int, optional
        The largest delay tried: by default the largest order.
    max_regimes : int
        The most regimes tried.
    robust : bool
        Whether standard errors are the sandwich ones or the classical ones.
    forecast_method : {"bootstrap", "monte_carlo", "skeleton"}
        The default `method` of the fit's forecasts.

    Returns
    -------
    STARFit
        The model, with parameters ``const_0``, ``phi1_0``, ..., ``gamma1``, ``threshold1``, ... and
        ``sigma2``.

    References
    ----------
    Terasvirta (1994), for the models and their estimation.

    Examples
    --------
    >>> from simstudy.models import star
    >>> y = star.simulate(1, 400, coef=[[1, 0.7], [-1, -0.5]], thresholds=[0], gamma=[2], d=2)
    >>> star.fit(y, p=1, max_d=3).model
    'LSTAR(2; 1), delay 2'
    """
    criterion = checks.choice("criterion", criterion, CRITERIA)
    forecast_method = checks.choice("forecast_method", forecast_method, METHODS)
    robust, data = checks.flag("robust", robust), Observed.of(y, exog)
    space = space_of(
        data,
        p,
        d,
        regimes,
        transition,
        trim,
        max_gamma,
        max_p,
        max_d,
        max_regimes,
        gamma,
        thresholds,
    )
    ranked = rank(data, space, criterion)
    (best, optimum), candidates = ranked[0], [candidate for candidate, _ in ranked]
    order = best.orders[0]
    start = max(order, best.d)
    if data.n - start > best.rows:
        optimum = optimise(data, space, order, best.d, best.regimes, start)
    skeleton, derivatives = _solve(data, space, optimum, order, best.d)
    free, covariance, held = _precision(data, space, optimum, skeleton, derivatives, robust)
    unscaling = _unscaling(data, skeleton)[np.ix_(free, free)]
    covariance = unscaling @ covariance @ unscaling.T
    params = skeleton.parameters()
    estimated = [name for name, is_free in zip(params, free, strict=True) if is_free]
    residuals = derivatives.residuals * data.y.scale
    rss, rows = float(residuals @ residuals), len(residuals)
    notes = [
        f"{name} {reason}. It has no standard error, and the others take it as known."
        for name, reason in held.items()
    ]
    name = f"{SHAPES[space.transition][0]}({best.regimes}; {order}), delay {best.d}"
    return STARFit(
        model=name if best.regimes > 1 else f"AR({order})",
        params={**params, "sigma2": rss / (rows - best.n_params + 1)},
        se=dict(zip(estimated, np.sqrt(covariance.diagonal()).tolist(), strict=True)),
        states=skeleton.regime(data.z.raw[data.window(best.d, start)]),
        status=optimum.status,
        covariance=covariance,
        forecast_method=forecast_method,
        held=tuple(held),
        _derivatives=derivatives,
        _free=free,
        **shared_fields(data, skeleton, residuals, best.n_params, candidates, criterion, notes),
    )


def _solve(
    data: Observed, space: Space, optimum: Optimum, p: int, d: int
) -> tuple[Skeleton, Derivatives]:
    """The model at the optimum in the data's units, and its standardised derivatives."""
    design, response = data.rows(p, max(p, d))
    z = data.z.values[data.window(d, max(p, d))]
    log_gamma, thresholds = optimum.theta.reshape(2, -1)
    gamma, regimes = np.exp(log_gamma), len(thresholds) + 1
    shape = Skeleton([[0.0]] * regimes, thresholds, transition=space.transition, gamma=gamma)
    weighted = (shape.weights(z)[:, :, None] * design[:, None]).reshape(len(z), -1)
    coef = regression.least_squares(weighted, response).coef.reshape(regimes, p + 1)
    raw = coef @ _coef_unscaling(data, p).T
    raw[:, 0] += data.y.centre
    skeleton = Skeleton(
        raw,
        space.thresholds or data.z.centre + data.z.scale * thresholds,
        d,
        transition=space.transition,
        gamma=space.gamma or gamma / data.z.scale ** GAMMA_POWER[space.transition],
        external=data.external and regimes > 1,
        tolerance=data.z.tolerance,
    )
    return skeleton, differentiate(design, response, z, coef, gamma, thresholds, space.transition)


def _precision(
    data: Observed,
    space: Space,
    optimum: Optimum,
    skeleton: Skeleton,
    derivatives: Derivatives,
    robust: bool,
) -> tuple[np.ndarray, FloatArray, dict[str, str]]:
    """The parameters that have a standard error, their covariance, and why others have none."""
    names, first = list(skeleton.parameters()), skeleton.coef.size
    free, held, steps = np.ones(len(names), dtype=bool), {}, []
    theta, transitions = optimum.theta, skeleton.regimes - 1
    if transitions:
        z = data.z.values[data.window(skeleton.d, skeleton.memory)]
        lower, upper = space.limits(data, z, transitions).around(theta)
        free[first:] = np.repeat([space.gamma is None, space.thresholds is None], transitions)
        for i in np.flatnonzero(free[first:]).tolist():
            at_top = theta[i] >= upper[i] - 1e-7
            if at_top or theta[i] <= lower[i] + 1e-7:
                free[first + i] = False
                held[names[first + i]] = _at_bound(i < transitions, at_top, space.transition)
            if at_top and i < transitions and space.transition == "logistic":
                steps.append(first + transitions + i)
    # At a step the RSS is jagged in the threshold, and its curvature says nothing of the error.
    for step in steps:
        if free[step]:
            free[step] = False
            held[names[step]] = "is the place of a step, for which model=setar gives an interval"
    # Without points inside a transition the RSS is flat in its gamma, and then in its threshold.
    # The parameters that move the fit least are given up first, gammas before thresholds.
    effect = np.abs(derivatives.gradient[:, first:]).sum(axis=0) * np.concatenate(
        [np.exp(theta[:transitions]), np.ones(transitions)]
    )
    queue = sorted(np.flatnonzero(free[first:]), key=lambda i: (i >= transitions, effect[i]))
    while (covariance := derivatives.covariance(free, robust)) is None:
        if not queue:
            raise FitError("The regimes cannot be told apart: their regressors are collinear.")
        index = first + queue.pop(0)
        free[index] = False
        held[names[index]] = "is not identified: other values fit as well"
    return free, covariance, held


def _at_bound(is_gamma: bool, at_top: bool, transition: str) -> str:
    if not is_gamma:
        return "is as far out, or as near another threshold, as trim allows"
    if not at_top:
        return "is at its lower bound, where the transition is barely begun within the data"
    if transition == "logistic":
        return "is at max_gamma: the transition is a step, which model=setar fits"
    return "is at max_gamma, where the inner regime holds few points"


def _coef_unscaling(data: Observed, p: int) -> FloatArray:
    """T such that a regime's coefficients are T @ standardised ones, plus the series' mean."""
    matrix = np.eye(p + 1)
    matrix[0] = -data.y.centre
    matrix[0, 0] = data.y.scale
    return matrix


def _unscaling(data: Observed, skeleton: Skeleton) -> FloatArray:
    """The Jacobian from standardised parameters to those in the data's units."""
    size, transitions = skeleton.coef.size, skeleton.regimes - 1
    units = data.z.scale ** -GAMMA_POWER[skeleton.transition], data.z.scale
    matrix = np.diag(np.append(np.zeros(size), np.repeat(units, transitions)))
    matrix[:size, :size] = np.kron(np.eye(skeleton.regimes), _coef_unscaling(data, skeleton.p))
    return matrix
