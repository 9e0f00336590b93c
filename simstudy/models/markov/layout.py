"""A switching regression as the kernels see it: its data, parameters and working arrays.

The parameter vector `theta` holds the regression coefficients, then log(variance - floor), then
for each regime i and each other regime j the coefficients of the log odds of moving to j against
staying in i. Constant transition probabilities are the case of one covariate, the constant.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.errors import SettingError
from simstudy.models.common.series import lag_matrix
from simstudy.protocols import FloatArray, IntArray

FORMS = ("intercept", "mean")
MAX_REGIMES = 12
MAX_ORDER = 50
MAX_JOINT_STATES = 4096
#: Joint states times points. Each takes three numbers of memory.
MAX_CELLS = 40_000_000
#: How many steps the quasi-Newton method remembers.
REMEMBERED_STEPS = 16


@dataclass(frozen=True)
class Shape:
    """Which model is fitted. `orders` has each regime's number of lags."""

    orders: tuple[int, ...]
    form: str = "intercept"
    switching_ar: bool = True
    switching_variance: bool = True

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return len(self.orders)

    @property
    def p(self) -> int:
        """The longest order."""
        return max(self.orders)

    @property
    def memory(self) -> int:
        """How many earlier regimes an observation depends on."""
        return self.p if self.form == "mean" else 0

    def fits_in_memory(self, n: int) -> bool:
        """Whether the joint states of a series of n points are within the limits."""
        states = self.regimes ** (self.memory + 1)
        return states <= MAX_JOINT_STATES and states * n <= MAX_CELLS

    def check_size(self, n: int) -> None:
        """Refuse a model with too many joint states."""
        if not self.fits_in_memory(n):
            raise SettingError(
                f"regimes={self.regimes} with p={self.p} and form={self.form} is not accepted for "
                f"{n:,} points: it has {self.regimes ** (self.memory + 1):,} joint states, and the "
                f"limits are {MAX_JOINT_STATES:,} states and {MAX_CELLS:,} states times points. "
                "The mean form has regimes^(p+1) of them and the intercept form one a regime."
            )

    def coefficient_slots(self) -> IntArray:
        """(K, p + 1): the places in `theta` of each regime's constant and lags; -1 if absent."""
        slots = np.full((self.regimes, self.p + 1), -1, dtype=np.int64)
        slots[:, 0] = np.arange(self.regimes)
        first = self.regimes
        for k, order in enumerate(self.orders):
            slots[k, 1 : order + 1] = np.arange(first, first + order)
            first += order if self.switching_ar else 0
        return slots


class SwitchingRegression(NamedTuple):
    """What stays fixed during a fit, on N time steps.

    In the mean form the first r = p steps are the values conditioned on. They have regimes but no
    density, and their columns of `response` and `design` are zero.
    """

    response: FloatArray  # (N,)
    design: FloatArray  # (p + 1, N): the constant and the lags
    covariates: FloatArray  # (d, T) of the transitions; (1, 1) if they are constant
    slots: IntArray  # (K, p + 1): see `Shape.coefficient_slots`
    variance_slots: IntArray  # (K,): the place in theta of each regime's variance
    regimes_of: IntArray  # (S, r + 1): a joint state's regimes, newest first
    min_points: FloatArray  # (K,): a regime that holds fewer counts as empty
    first_variance: int  # where in theta the variances begin,
    first_logit: int  # and the log odds
    floor: float  # of the variances
    ridge: float  # the penalty on the log odds' coefficients


class Work(NamedTuple):
    """What one pass over the data computes, and the arrays that the steps work in."""

    coef: FloatArray  # (S, p + 1): each joint state as a plain regression
    centres: FloatArray  # (S, p + 1): what its lags are measured from
    centred: FloatArray  # the design less one state's centres; no rows in the intercept form
    variance: FloatArray  # (K,)
    transition: FloatArray  # (K, K, T)
    initial: FloatArray  # (K,)
    residual: FloatArray  # (S, N)
    density: FloatArray  # (S, N)
    weight: FloatArray  # (S, N): smoothed probabilities
    counts: FloatArray  # (K, K, T): expected moves
    gram: FloatArray  # (S, p + 1, p + 1): weighted x'x
    cross: FloatArray  # (S, p + 1): weighted x'e
    squares: FloatArray  # (S,): weighted e'e
    gradient: FloatArray  # like theta
    coef_information: FloatArray  # of complete data, as a Cholesky factor
    variance_information: FloatArray  # likewise, as a diagonal
    logit_information: FloatArray  # a block for each regime that is left
    reduced: FloatArray  # (K, K): what `chain.stationary_law` leaves of the transitions
    labels: IntArray  # (N,)
    peak: FloatArray  # (N,): the largest log density at each time
    row_total: FloatArray  # (T,): one regime's moves, summed over where they lead
    term: FloatArray  # (T,): the weights of one entry of the logits' equations
    start_effect: FloatArray  # (K,): the gradient in the law of the first regime
    logit_slope: FloatArray  # one regime's block of the gradient, kept during a Newton step
    new_coef: FloatArray  # (p + 1,): one joint state's regression after a step
    derivative: FloatArray  # the nonzero derivatives of one joint state's coefficients,
    derivative_of: IntArray  # the coefficient that each is of,
    derivative_by: IntArray  # and the entry of theta that each is by
    steps: FloatArray  # (REMEMBERED_STEPS, like theta): L-BFGS's latest steps
    gradient_changes: FloatArray  # likewise: how much each lowered the gradient
    step_shares: FloatArray  # (REMEMBERED_STEPS,): the multipliers of its two-loop recursion
    direction: FloatArray  # like theta: the direction of its line search,
    origin: FloatArray  # where that began,
    origin_gradient: FloatArray  # and the gradient there


def columns(y: FloatArray, p: int, memory: int) -> tuple[FloatArray, FloatArray]:
    """The `response` and `design` of a series."""
    response = np.zeros(len(y) - p + memory)
    design = np.zeros((p + 1, len(response)))
    response[memory:] = y[p:]
    design[:, memory:] = lag_matrix(y, p).T
    return response, design


def lagged_covariates(drivers: FloatArray, length: int) -> FloatArray:
    """(..., 1 + d, N) from `drivers` (..., n, d): a constant, and the values one step earlier."""
    *batch, n, count = drivers.shape
    covariates = np.zeros((*batch, count + 1, length))
    covariates[..., 0, :] = 1.0
    covariates[..., 1:, 1:] = np.swapaxes(drivers[..., n - length : n - 1, :], -1, -2)
    return covariates


def joint_regimes(regimes: int, memory: int) -> IntArray:
    """(S, r + 1): the regimes of each joint state, newest first."""
    place = regimes ** np.arange(memory, -1, -1, dtype=np.int64)
    return np.arange(regimes ** (memory + 1), dtype=np.int64)[:, None] // place % regimes


def build(
    y: FloatArray,
    shape: Shape,
    floor: float,
    drivers: FloatArray | None = None,
    ridge: float = 0.0,
) -> tuple[SwitchingRegression, Work]:
    """The arrays for a standardised series. `drivers` (n, d) make the transitions logistic."""
    regimes, width = shape.regimes, shape.p + 1
    response, design = columns(y, shape.p, shape.memory)
    length = len(response)
    covariates = np.ones((1, 1)) if drivers is None else lagged_covariates(drivers, length)
    slots = shape.coefficient_slots()
    n_coef = int(slots.max()) + 1
    n_variances = regimes if shape.switching_variance else 1
    block = (regimes - 1) * len(covariates)
    # The parameters that a regime shares with no other: its level, and perhaps lags and variance.
    own = np.ones(regimes)
    if shape.switching_ar:
        own += shape.orders
    if shape.switching_variance:
        own += 1
    regression = SwitchingRegression(
        response=response,
        design=design,
        covariates=covariates,
        slots=slots,
        variance_slots=n_coef + np.arange(regimes, dtype=np.int64) % n_variances,
        regimes_of=joint_regimes(regimes, shape.memory),
        min_points=own - 0.5,
        first_variance=n_coef,
        first_logit=n_coef + n_variances,
        floor=float(floor),
        ridge=0.0 if drivers is None else float(ridge),
    )
    states, size = len(regression.regimes_of), regression.first_logit + regimes * block
    moves = (regimes, regimes, covariates.shape[1])
    work = Work(
        coef=np.zeros((states, width)),
        centres=np.zeros((states, width)),
        centred=np.empty((width if shape.memory else 0, length)),
        variance=np.zeros(regimes),
        transition=np.zeros(moves),
        initial=np.full(regimes, 1 / regimes),
        residual=np.empty((states, length)),
        density=np.empty((states, length)),
        weight=np.empty((states, length)),
        counts=np.zeros(moves),
        gram=np.zeros((states, width, width)),
        cross=np.zeros((states, width)),
        squares=np.zeros(states),
        gradient=np.zeros(size),
        coef_information=np.zeros((n_coef, n_coef)),
        variance_information=np.zeros(n_variances),
        logit_information=np.zeros((regimes, block, block)),
        reduced=np.zeros((regimes, regimes)),
        labels=np.zeros(length, dtype=np.int64),
        peak=np.zeros(length),
        row_total=np.zeros(covariates.shape[1]),
        term=np.zeros(covariates.shape[1]),
        start_effect=np.zeros(regimes),
        logit_slope=np.zeros(block),
        new_coef=np.zeros(width),
        derivative=np.zeros(3 * width),
        derivative_of=np.zeros(3 * width, dtype=np.int64),
        derivative_by=np.zeros(3 * width, dtype=np.int64),
        steps=np.zeros((REMEMBERED_STEPS, size)),
        gradient_changes=np.zeros((REMEMBERED_STEPS, size)),
        step_shares=np.zeros(REMEMBERED_STEPS),
        direction=np.zeros(size),
        origin=np.zeros(size),
        origin_gradient=np.zeros(size),
    )
    return regression, work
