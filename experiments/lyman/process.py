"""The two-state simulator of the thesis's appendix A.2, errors included."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from simstudy import checks
from simstudy.models.common.draws import draw
from simstudy.models.common.jit import kernel
from simstudy.models.common.stationarity import stationary
from simstudy.protocols import Batch, FloatArray, IntArray
from simstudy.streams import Streams

from .names import BETAS, PHIS

#: State 0 is centred on -CENTRE and state 1 on +CENTRE.
CENTRE = 3.0
#: EM multiplies n factors of up to 2 before it takes one logarithm, and 2^1024 overflows.
MIN_LENGTH, MAX_LENGTH = 10, 1000


class _Paths(NamedTuple):
    """The series x, the input and the states, each (R, n), and x at the point after them."""

    x: FloatArray
    exog: FloatArray
    states: IntArray
    held_out: FloatArray


@kernel
def _simulate(
    normal: FloatArray,
    thresholds: FloatArray,
    beta: FloatArray,
    phi: FloatArray,
    orders: IntArray,
    out: _Paths,
) -> None:
    """Fill `out` with the last n + 1 of N points. `normal` (R, 2N) has inputs, then innovations.

    The state is 1 where its logit exceeds the standard logistic number in `thresholds` (R, N).
    """
    length, n = normal.shape[1] // 2, out.x.shape[1]
    dropped = length - n - 1
    for r in range(len(normal)):
        logit, lag1, lag2, lag3, x = 0.0, 0.0, 0.0, 0.0, 0.0
        for t in range(length):
            state = np.uint64(logit > thresholds[r, t])
            if t == length - 1:  # As printed: the last point reuses the loop's stale index.
                lag1, lag2 = lag2, lag3
            deviation = normal[r, length + t]
            if t >= orders[state]:
                deviation += phi[state, 0] * lag1 + phi[state, 1] * lag2
            # As printed: the logit sees the deviation, not x, and always state 0's input slope.
            logit = beta[state, 0] + beta[0, 2] * normal[r, t] + beta[state, 1] * deviation
            x = deviation + CENTRE * (2.0 * state - 1.0)
            kept = t - dropped
            if 0 <= kept < n:
                out.x[r, kept], out.exog[r, kept], out.states[r, kept] = x, normal[r, t], state
            lag1, lag2, lag3 = deviation, lag1, lag2
        out.held_out[r] = x


@kernel
def _choose_centres(
    x: FloatArray, states: IntArray, uniform: FloatArray, centres: FloatArray
) -> None:
    """Fill `centres` (R, 2) with the first point, and another that the last uniform picks."""
    n = x.shape[1]
    for r in range(len(x)):
        drawn = 1 + int(uniform[r, -1] * (n - 1))
        # As printed: the second centre is x_2 if the true states of points 1 and 2 differ.
        second = 1 if states[r, 0] != states[r, 1] else drawn
        centres[r, 0], centres[r, 1] = x[r, 0], x[r, second]


@dataclass(frozen=True)
class PrintedMCWM:
    """One of the thesis's settings. For the model that its prose defines, see `models.mcwm`.

    The batch's `known` holds the two `orders` and the (R, 2) `centres` that start k-means.

    Attributes
    ----------
    n : the length of the series, from 10 to 1,000.
    beta_0, beta_1 : intercept and slopes on the series and the input, of the logit of being in
        state 1 next.
    phi_0, phi_1 : each state's one or two AR coefficients.
    """

    n: int = 50
    beta_0: Sequence[float] = (1.15, 1.15, 1.73)
    beta_1: Sequence[float] = (0.58, 0.58, 0.87)
    phi_0: Sequence[float] = (0.5,)
    phi_1: Sequence[float] = (0.5,)
    #: The entries of `known` that have a row for each replicate.
    known_by_row: ClassVar[tuple[str, ...]] = ("centres",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", checks.whole("n", self.n, MIN_LENGTH, MAX_LENGTH))
        for name in ("beta_0", "beta_1"):
            object.__setattr__(self, name, checks.numbers(name, getattr(self, name), 3))
        for name in ("phi_0", "phi_1"):
            phi = stationary(name, getattr(self, name))
            if len(phi) not in (1, 2):
                raise checks.refuse(name, list(phi), "one or two AR coefficients")
            object.__setattr__(self, name, phi)

    def simulate(self, streams: Streams) -> Batch:
        """One data set from each stream, with the point after it held out."""
        orders = (len(self.phi_0), len(self.phi_1))
        count, length = len(streams), max(orders) + self.n + 1
        normal, uniform = draw(streams, normal=2 * length, uniform=length + 1)
        # u < logistic(logit) where log(u / (1 - u)) < logit, and NumPy takes many logarithms fast.
        thresholds = 1 - uniform
        with np.errstate(divide="ignore"):
            np.log(np.divide(uniform, thresholds, out=thresholds), out=thresholds)
        x, exog = np.empty((count, self.n)), np.empty((count, self.n))
        states, held_out = np.empty((count, self.n), np.uint8), np.empty(count)
        beta = np.array([self.beta_0, self.beta_1])
        phi = np.array([(*self.phi_0, 0.0)[:2], (*self.phi_1, 0.0)[:2]])
        centres = np.empty((count, 2))
        _simulate(
            normal, thresholds, beta, phi, np.array(orders), _Paths(x, exog, states, held_out)
        )
        _choose_centres(x, states, uniform, centres)
        return Batch(
            y=x,
            truth={**self._truth(), "forecast": held_out},
            exog=exog,
            states=states,
            future=held_out[:, None].copy(),
            known={"orders": orders, "centres": centres},
        )

    def _truth(self) -> dict[str, float]:
        """As printed: an intercept `phi0` is compared with its state's mean."""
        truth = {"sigma2_0": 1.0, "sigma2_1": 1.0}
        truth.update(zip(BETAS[:3], self.beta_0, strict=True))
        truth.update(zip(PHIS[:3], (-CENTRE, *self.phi_0), strict=False))  # An AR(1) has no phi2.
        truth.update(zip(BETAS[3:], self.beta_1, strict=True))
        truth.update(zip(PHIS[3:], (CENTRE, *self.phi_1), strict=False))
        if "phi2_1" in truth:
            truth["phi2_1_printed"] = truth["phi2_1"]
        return truth
