"""Fitting LSTAR and ESTAR models by nonlinear least squares."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy import checks
from simstudy.errors import FitError
from simstudy.measures import kinds
from simstudy.models._observed_regimes.fields import shared_fields
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.result import METHODS, RegimeFit
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.entry import fits_series
from simstudy.models.common.fit import TestResult
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.regression import CRITERIA
from simstudy.models.star.derivatives import Derivatives
from simstudy.models.star.linearity import SHAPES, linearity_test, transition_test
from simstudy.models.star.selection import choose
from simstudy.models.star.solution import precision, unscaling
from simstudy.models.star.space import space_of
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
    _free: NDArray[np.bool_] = field(repr=False)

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

        Use it if you chose gamma and the threshold by a search of your own.

        Returns
        -------
        ndarray
            The covariance matrix, in the data's units.
        """
        covariance = self._derivatives.covariance(np.ones_like(self._free), robust=True)
        if covariance is None:
            raise FitError("The Hessian is singular: not all of the parameters are identified.")
        to_units = unscaling(self._data, self.skeleton)
        return to_units @ covariance @ to_units.T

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
        y, p, d, shape = self.y, self.p, self._test_delay, self.skeleton.transition
        return self._with_residual_tests(
            lambda: linearity_test(y, p=p, d=d, transition=shape, exog=self.exog),
            lambda: transition_test(y, p=p, d=d, exog=self.exog),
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
    Selection passes over an explosive model for a stable one within 10 of its criterion.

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
    criterion : {"bic", "aic", "aicc"}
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
        p=p,
        d=d,
        regimes=regimes,
        transition=transition,
        trim=trim,
        max_gamma=max_gamma,
        max_p=max_p,
        max_d=max_d,
        max_regimes=max_regimes,
        gamma=gamma,
        thresholds=thresholds,
    )
    candidates, explosive, solution = choose(data, space, criterion)
    best, order = candidates[0], candidates[0].orders[0]
    optimum, skeleton, derivatives, residuals = solution
    free, covariance, held = precision(data, space, solution, robust)
    params = skeleton.parameters()
    estimated = [name for name, is_free in zip(params, free, strict=True) if is_free]
    rss, rows = float(residuals @ residuals), len(residuals)
    notes = [
        f"{name} {reason}. It has no standard error, and the others take it as known."
        for name, reason in held.items()
    ]
    if explosive:
        notes.append(
            f"{len(explosive)} explosive model(s) had a slightly lower {criterion.upper()}, and "
            "were passed over for this stable one."
        )
    name = f"{SHAPES[space.transition][0]}({best.regimes}; {order}), delay {best.d}"
    return STARFit(
        model=name if best.regimes > 1 else f"AR({order})",
        params={**params, "sigma2": rss / (rows - best.n_params + 1)},
        se=dict(zip(estimated, np.sqrt(covariance.diagonal()).tolist(), strict=True)),
        states=skeleton.regime(data.z.raw[data.window(best.d, skeleton.memory)]),
        status=optimum.status,
        covariance=covariance,
        forecast_method=forecast_method,
        held=tuple(held),
        _derivatives=derivatives,
        _free=free,
        **shared_fields(data, skeleton, residuals, candidates, criterion, notes, explosive),
    )
