"""The fixed points of a skeleton, and their stability."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simstudy.models.common.stationarity import is_stationary
from simstudy.models.numerics.roots import bisect
from simstudy.protocols import FloatArray

if TYPE_CHECKING:
    from simstudy.models._observed_regimes.skeleton import Skeleton


class Equilibrium(NamedTuple):
    """A fixed point of the skeleton.

    Attributes
    ----------
    value : float
        The level at which the series would stay without noise.
    regime : int
        The regime at that level, from 0.
    stable : bool
        Whether paths that start near it return to it.
    """

    value: float
    regime: int
    stable: bool


def equilibria(skeleton: "Skeleton") -> list[Equilibrium]:
    """`Skeleton.equilibria`."""
    if skeleton.transition != "step" and not skeleton.external and skeleton.regimes > 1:
        return _smooth_equilibria(skeleton)
    found = []
    for regime, row in enumerate(skeleton.coef):
        pull = 1 - row[1:].sum()
        if abs(pull) > 1e-12 and (skeleton.external or skeleton.regime(row[0] / pull) == regime):
            value = float(row[0] / pull)
            found.append(Equilibrium(value, regime, _attracts(skeleton, value, regime)))
    return sorted(found)


def _attracts(skeleton: "Skeleton", value: float, regime: int) -> bool:
    """On a threshold, the smallest push upwards hands the path to the next regime."""
    if not is_stationary(skeleton.coef[regime, 1:]):
        return False
    if skeleton.external or regime == skeleton.regimes - 1:
        return True
    if value < skeleton.thresholds[regime] - skeleton.tolerance:
        return True
    above = skeleton.coef[regime + 1]
    continuous = math.isclose(above[0] + above[1:].sum() * value, value, abs_tol=skeleton.tolerance)
    return continuous and is_stationary(above[1:])


def _smooth_equilibria(skeleton: "Skeleton") -> list[Equilibrium]:
    constants, slopes = skeleton.coef[:, 0], skeleton.coef[:, 1:].sum(axis=1)

    def drift(x: FloatArray | float) -> FloatArray:
        return (skeleton.weights(x) * (constants + np.multiply.outer(x, slopes - 1))).sum(axis=-1)

    # The drift bends only within some widths of a threshold; further out it is a straight
    # line, so a sparse tail of the grid cannot miss a crossing.
    widths = skeleton.gamma ** (-1.0 if skeleton.transition == "logistic" else -0.5)
    tail = np.geomspace(40, 1e9, 60)
    offsets = np.concatenate([-tail, np.linspace(-40, 40, 8001), tail])
    grid = np.unique(skeleton.thresholds + np.outer(offsets, widths))
    above = drift(grid) > 0
    found = []
    for i in np.flatnonzero(above[1:] != above[:-1]):
        value = float(bisect(lambda x: float(drift(x)), grid[i], grid[i + 1], 1e-13 * widths.min()))
        low, high = value - 1e-4 * widths.min(), value + 1e-4 * widths.min()
        turn = (skeleton.weights(high) - skeleton.weights(low)) / (high - low)
        jacobian = np.zeros(skeleton.memory)
        jacobian[: skeleton.p] = skeleton.weights(value) @ skeleton.coef[:, 1:]
        jacobian[skeleton.d - 1] += turn @ (constants + (slopes - 1) * value)
        found.append(Equilibrium(value, int(skeleton.regime(value)), is_stationary(jacobian)))
    return found
