"""The settings of a smooth-transition search, and the comparison of models on a common sample."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.recursion import TRANSITIONS
from simstudy.models._observed_regimes.selection import CRITERIA, Candidate, regime_range
from simstudy.models._observed_regimes.skeleton import MAX_LAG, increasing
from simstudy.models.common.regression import least_squares
from simstudy.models.numerics.quantiles import quantiles
from simstudy.models.star.linearity import SHAPES
from simstudy.models.star.search import Limits, Optimum, search
from simstudy.protocols import FloatArray, Status

MAX_REGIMES = 10
#: The range of gamma for a z of variance 1. Below it the model is hardly told from a polynomial.
#: Above it a logistic is a step, and an exponential's inner regime holds a handful of points.
GAMMA_RANGE = {"logistic": (0.5, 100.0), "exponential": (0.05, 25.0)}
#: Gamma times this power of the scale of z has no units.
GAMMA_POWER = {"logistic": 1, "exponential": 2}


class Space(NamedTuple):
    """The models to try. `gamma` and `thresholds` are given values, in the units of z."""

    orders: tuple[int, ...]
    delays: tuple[int, ...]
    regimes: tuple[int, ...]
    transition: str
    trim: float
    gamma_range: tuple[float, float]
    gamma: tuple[float, ...] | None
    thresholds: tuple[float, ...] | None

    @property
    def kind(self) -> int:
        """The transition's code in kernels."""
        return TRANSITIONS.index(self.transition)

    def searched(self, regimes: int) -> int:
        """The number of transition parameters that are estimated."""
        return (regimes - 1) * ((self.gamma is None) + (self.thresholds is None))

    def limits(self, data: Observed, z: FloatArray, transitions: int) -> Limits:
        """Bounds for the standardised delayed variable `z`."""
        bounds, gap = np.empty((2, 2, transitions)), 0.0
        if self.gamma is None:
            bounds[:, 0] = np.log(self.gamma_range)[:, None]
        else:
            bounds[:, 0] = np.log(self.gamma) + GAMMA_POWER[self.transition] * math.log(
                data.z.scale
            )
        if self.thresholds is None:
            low, high = quantiles(z, [self.trim, 1 - self.trim])
            if high - low < 1e-7:
                raise FitError("Nearly all values of the threshold variable are equal: lower trim.")
            bounds[:, 1], gap = [[low], [high]], (high - low) * min(self.trim, 0.5 / transitions)
        else:
            bounds[:, 1] = (np.array(self.thresholds) - data.z.centre) / data.z.scale
        return Limits(bounds[0].ravel(), bounds[1].ravel(), gap)


def space_of(
    data: Observed,
    p: Any,
    d: Any,
    regimes: Any,
    transition: Any,
    trim: Any,
    max_gamma: Any,
    max_p: Any,
    max_d: Any,
    max_regimes: Any,
    gamma: Any = None,
    thresholds: Any = None,
) -> Space:
    """Check the settings of a search."""
    transition = checks.choice("transition", transition, SHAPES)
    trim = checks.number("trim", trim, 0, 0.5)
    slowest, fastest = GAMMA_RANGE[transition]
    if max_gamma is not None:
        fastest = checks.number("max_gamma", max_gamma, slowest, 10_000, ends=True)
    thresholds = None if thresholds is None else increasing("thresholds", thresholds)
    changes = None if thresholds is None else len(thresholds)
    if gamma is not None:
        gamma = checks.numbers("gamma", gamma, changes, low=0)
        changes = len(gamma)
        if thresholds is None and len(set(gamma)) > 1:
            raise checks.refuse("gamma", gamma, "equal values, unless thresholds are given too")
    fewest, most = regime_range(regimes, max_regimes, None if changes is None else changes + 1)
    checks.whole("max_regimes" if regimes is None else "regimes", most, 1, MAX_REGIMES)
    orders = tuple(range(1, data.largest_order(max_p) + 1))
    if p is not None:
        orders = (checks.whole("p", p, 0, MAX_LAG),)
    delays = data.delays(d, max_d, orders[-1])
    delays = delays if most > 1 else (0,)
    needed = max(orders[-1], *delays) + most * (orders[-1] + 4)
    data.require(needed, f"a model of order {orders[-1]} in {most} regime(s)")
    counts = tuple(range(fewest, most + 1))
    return Space(orders, delays, counts, transition, trim, (slowest, fastest), gamma, thresholds)


def optimise(data: Observed, space: Space, p: int, d: int, regimes: int, start: int) -> Optimum:
    """One model on the points from `start` on, in standardised units."""
    design, response = data.rows(p, start)
    if regimes == 1:
        linear = least_squares(design, response)
        return Optimum(linear.rss if linear.rank > p else math.inf, Status.OK, np.empty(0))
    z = data.z.values[data.window(d, start)]
    return search(design, response, z, space.kind, space.limits(data, z, regimes - 1))


def rank(data: Observed, space: Space, criterion: str) -> list[tuple[Candidate, Optimum]]:
    """Every model of the space that can be fitted, best first."""
    start, found = max(*space.orders, *space.delays), []
    for regimes in space.regimes:
        for p in space.orders:
            for d in space.delays if regimes > 1 else (0,):
                optimum = optimise(data, space, p, d, regimes, start)
                if optimum.rss < math.inf:
                    thresholds = data.z.centre + data.z.scale * optimum.theta[regimes - 1 :]
                    candidate = Candidate.scored(
                        data,
                        orders=(p,) * regimes,
                        d=d,
                        thresholds=tuple(thresholds.tolist()),
                        rows=data.n - start,
                        searched=space.searched(regimes),
                        standardised_rss=optimum.rss,
                    )
                    found.append((candidate, optimum))
    if not found:
        raise FitError(
            "The regimes cannot be told apart: their regressors are collinear at every transition "
            "tried. Lower p or regimes, or change any gamma and thresholds given."
        )
    return sorted(found, key=lambda pair: getattr(pair[0], criterion))


def select(
    y: ArrayLike,
    *,
    p: int | None = None,
    d: int | None = None,
    regimes: int | None = None,
    transition: str = "logistic",
    trim: float = 0.1,
    exog: ArrayLike | None = None,
    criterion: str = "bic",
    max_gamma: float | None = None,
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
) -> list[Candidate]:
    """Rank smooth-transition models by AIC or BIC on the points that all of them can predict.

    A searched gamma counts as a parameter.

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

    Returns
    -------
    list of Candidate
        Best first, in the form that `threshold.select` gives.
    """
    criterion, data = checks.choice("criterion", criterion, CRITERIA), Observed.of(y, exog)
    space = space_of(data, p, d, regimes, transition, trim, max_gamma, max_p, max_d, max_regimes)
    return [candidate for candidate, _ in rank(data, space, criterion)]
