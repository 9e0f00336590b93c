"""The noise-free part of a threshold or smooth-transition autoregression."""

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import SettingError
from simstudy.models._observed_regimes.equilibria import Equilibrium, equilibria
from simstudy.models._observed_regimes.recursion import TRANSITIONS, iterate
from simstudy.models.common.aliases import Numbers
from simstudy.models.common.gate import admit, in_time_order
from simstudy.models.common.series import lag_matrix
from simstudy.protocols import FloatArray, IntArray

MAX_LAG = 100


def increasing(name: str, value: Numbers, length: int | None = None) -> tuple[float, ...]:
    """The setting `name` as strictly increasing numbers."""
    items = checks.numbers(name, value, length)
    if any(low >= high for low, high in zip(items, items[1:], strict=False)):
        raise checks.refuse(name, value, "strictly increasing numbers")
    return items


@lru_cache(maxsize=256)
def _coefficient_names(order: int, regime: int) -> tuple[str, ...]:
    """``const_0``, ``phi1_0``, ... for one regime."""
    return f"const_{regime}", *(f"phi{lag}_{regime}" for lag in range(1, order + 1))


@dataclass(frozen=True, eq=False, init=False)
class Skeleton:
    """The conditional mean of a threshold or smooth-transition model, without its noise.

    E[y(t) | past] = sum over regimes j of w_j(z(t-d)) (1, y(t-1), ..., y(t-p)) . coef[j].
    The weights are w_j = G_j - G_(j+1), with G_0 = 1 and G_m = 0. Between them G_j is 1{z > c_j}
    (step), 1 / (1 + exp(-gamma_j (z - c_j))) (logistic) or 1 - exp(-gamma_j (z - c_j)^2).

    Parameters
    ----------
    coef : list of list of float
        A row for each of the m regimes, from low z to high: the constant, then lags 1, 2, ... Rows
        may differ in length; the attribute is padded with zeros to (m, p + 1).
    thresholds : list of float
        The m - 1 increasing thresholds c, in the units of z.
    d : int
        The delay of z.
    transition : {"step", "logistic", "exponential"}
        The shape of G.
    gamma : list of float
        The m - 1 speeds of smooth transitions, in the units of z. A step has none.
    external : bool
        Whether z is another series; otherwise it is y.
    tolerance : float
        A z this little above a threshold still belongs to the regime below.
    """

    coef: FloatArray
    orders: tuple[int, ...]
    thresholds: FloatArray
    d: int
    transition: str
    gamma: FloatArray
    external: bool
    tolerance: float

    def __init__(
        self,
        coef: Sequence[Numbers] | FloatArray,
        thresholds: Numbers = (),
        d: int = 1,
        *,
        transition: str = "step",
        gamma: Numbers = (),
        external: bool = False,
        tolerance: float = 0.0,
    ) -> None:
        listed = coef.tolist() if hasattr(coef, "tolist") else coef
        if not (
            isinstance(listed, list | tuple)
            and listed
            and all(isinstance(row, Sized) and 0 < len(row) <= MAX_LAG + 1 for row in listed)
        ):
            raise checks.refuse(
                "coef", coef, f"a list for each regime: its constant, then up to {MAX_LAG} lags"
            )
        rows = [checks.numbers("coef", row) for row in listed]
        width, changes = max(map(len, rows)), len(rows) - 1
        smooth = checks.choice("transition", transition, TRANSITIONS) != "step"
        fields = {
            "coef": np.array([row + (0.0,) * (width - len(row)) for row in rows]),
            "orders": tuple(len(row) - 1 for row in rows),
            "thresholds": np.array(increasing("thresholds", thresholds, changes)),
            "d": checks.whole("d", d, 0 if external or not changes else 1, MAX_LAG),
            "transition": transition,
            "gamma": np.array(checks.numbers("gamma", gamma, changes if smooth else 0, low=0)),
            "external": checks.flag("external", external),
            "tolerance": checks.number("tolerance", tolerance, 0, ends=True),
        }
        vars(self).update(fields)

    @property
    def regimes(self) -> int:
        """The number of regimes, m."""
        return len(self.coef)

    @property
    def p(self) -> int:
        """The largest order."""
        return max(self.orders)

    @property
    def memory(self) -> int:
        """How many past points one step needs."""
        return max(self.p, self.d)

    def parameters(self) -> dict[str, float]:
        """Name every parameter.

        Returns
        -------
        dict
            The coefficients by regime, then the gammas, then the thresholds.
        """
        values: dict[str, float] = {}
        for regime, (order, row) in enumerate(zip(self.orders, self.coef.tolist(), strict=True)):
            values.update(zip(_coefficient_names(order, regime), row, strict=False))
        for j, gamma in enumerate(self.gamma.tolist(), 1):
            values[f"gamma{j}"] = gamma
        for j, threshold in enumerate(self.thresholds.tolist(), 1):
            values[f"threshold{j}"] = threshold
        return values

    def weights(self, z: ArrayLike) -> FloatArray:
        """Weigh the regimes at given values of the threshold variable.

        Parameters
        ----------
        z : array_like
            The values, of any shape.

        Returns
        -------
        ndarray
            Each regime's weight, along a new last axis.
        """
        distance = np.asarray(z, dtype=float)[..., None] - self.thresholds
        if self.transition == "step":
            passed = (distance > self.tolerance).astype(float)
        elif self.transition == "logistic":
            passed = 0.5 + 0.5 * np.tanh(0.5 * self.gamma * distance)
        else:
            passed = -np.expm1(-self.gamma * distance**2)
        return -np.diff(passed, axis=-1, prepend=1.0, append=0.0)

    def regime(self, z: ArrayLike) -> IntArray:
        """The regime, from 0, of each of the values `z`: the number of thresholds below it.

        With exponential transitions it is j if z is in the dip of transition j + 1, where its G is
        below one half (the lowest G if several are). Elsewhere it is the last, outer regime.

        Parameters
        ----------
        z : array_like
            Values of the threshold variable, of any shape.

        Returns
        -------
        ndarray
            The regimes, in the shape of `z`.
        """
        if self.transition != "exponential" or self.regimes == 1:
            return np.searchsorted(self.thresholds + self.tolerance, z)
        depth = self.gamma * (np.asarray(z, dtype=float)[..., None] - self.thresholds) ** 2
        return np.where(depth.min(axis=-1) < math.log(2), depth.argmin(axis=-1), self.regimes - 1)

    def predict(self, y: ArrayLike, exog: ArrayLike | None = None) -> FloatArray:
        """Predict each point from the observed values before it.

        Parameters
        ----------
        y : array_like
            The series, (n,).
        exog : array_like, optional
            An external threshold variable z, (n,). Left out, z is the series itself.

        Returns
        -------
        ndarray
            The one-step means of ``y[memory:]``.
        """
        y, exog, _ = admit(y, exog)
        y = self._history(y)
        if len(y) == self.memory:
            return np.empty(0)
        if self.external and np.shape(exog) != y.shape:
            raise SettingError(f"exog must hold the threshold variable at all {len(y)} points.")
        z = np.asarray(exog, dtype=float) if self.external else y
        weights = self.weights(z[self.memory - self.d : len(y) - self.d])
        return (weights * (lag_matrix(y, self.p, self.memory) @ self.coef.T)).sum(axis=1)

    def paths(
        self,
        history: ArrayLike,
        shocks: ArrayLike,
        z: ArrayLike | None = None,
        sigma: Numbers = 1.0,
    ) -> FloatArray:
        """Continue a series once for each row of shocks.

        Parameters
        ----------
        history : array_like
            The series so far: at least `memory` points.
        shocks : array_like
            The errors of R paths of h steps, (R, h). Zeros give the path without noise.
        z : array_like, optional
            The external variable that sets each step's regime, already delayed: (h,) or (R, h).
        sigma : float or list of float
            Multiplies the shocks. A step transition may have one for each regime.

        Returns
        -------
        ndarray
            The continuations, (R, h).
        """
        history = self._history(history)
        shocks = np.ascontiguousarray(np.atleast_2d(shocks), dtype=float)
        driver: FloatArray = np.empty((0, 0))
        if self.external:
            if z is None or np.shape(z) not in (shocks.shape, shocks.shape[1:]):
                raise SettingError(f"z must hold a value for each of {shocks.shape[1]} steps.")
            driver = np.full(shocks.shape, z, dtype=float)
        paths = np.empty((self.memory + shocks.shape[1], len(shocks)))
        paths[: self.memory] = history[len(history) - self.memory :, None]
        iterate(
            paths,
            shocks,
            driver,
            self.coef,
            np.full(self.regimes, sigma, dtype=float),
            self.thresholds + (self.tolerance if self.transition == "step" else 0.0),
            self.gamma,
            TRANSITIONS.index(self.transition),
            self.d,
        )
        return np.ascontiguousarray(paths[self.memory :].T)

    def equilibria(self) -> list[Equilibrium]:
        """The isolated fixed points, in increasing order.

        With an external threshold variable each regime's is given as if z stayed in that regime.

        Returns
        -------
        list of Equilibrium
            The ``value``, ``regime`` and local stability (``stable``) of each.
        """
        return equilibria(self)

    def _history(self, values: ArrayLike) -> FloatArray:
        history = np.asarray(in_time_order(values, "history"), dtype=float)
        if history.ndim != 1 or len(history) < self.memory or not np.isfinite(history).all():
            raise SettingError(
                f"The history must be one series of at least {self.memory} finite numbers."
            )
        return history


def unchecked_skeleton(
    coef: FloatArray,
    orders: tuple[int, ...],
    thresholds: FloatArray,
    d: int,
    external: bool,
    tolerance: float,
) -> Skeleton:
    """A step skeleton from a fit's own arrays. The checks would take a fifth of the fit's time."""
    skeleton = Skeleton.__new__(Skeleton)
    vars(skeleton).update(
        coef=coef,
        orders=orders,
        thresholds=thresholds,
        d=d,
        transition="step",
        gamma=np.empty(0),
        external=external,
        tolerance=tolerance,
    )
    return skeleton
