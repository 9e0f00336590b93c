"""The settings of a smooth-transition search, and the search of one model."""

import math
from typing import NamedTuple

import numpy as np

from simstudy import checks
from simstudy.errors import FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.recursion import TRANSITIONS
from simstudy.models._observed_regimes.selection import regime_range
from simstudy.models._observed_regimes.skeleton import MAX_LAG, increasing
from simstudy.models.common.aliases import Numbers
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
        lower, upper = np.empty((2, 2, transitions))  # Each has a row of ln gamma, and one of c.
        gap = 0.0
        if self.gamma is None:
            lower[0], upper[0] = np.log(self.gamma_range)
        else:
            units = GAMMA_POWER[self.transition] * math.log(data.z.scale)
            lower[0] = upper[0] = np.log(self.gamma) + units
        if self.thresholds is None:
            low, high = quantiles(z, [self.trim, 1 - self.trim])
            if high - low < 1e-7:
                raise FitError("Nearly all values of the threshold variable are equal: lower trim.")
            lower[1], upper[1] = low, high
            gap = (high - low) * min(self.trim, 0.5 / transitions)
        else:
            lower[1] = upper[1] = (np.array(self.thresholds) - data.z.centre) / data.z.scale
        return Limits(lower.ravel(), upper.ravel(), gap)


def space_of(
    data: Observed,
    *,
    p: int | None,
    d: int | None,
    regimes: int | None,
    transition: str,
    trim: float,
    max_gamma: float | None,
    max_p: int | None,
    max_d: int | None,
    max_regimes: int,
    gamma: Numbers | None = None,
    thresholds: Numbers | None = None,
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
