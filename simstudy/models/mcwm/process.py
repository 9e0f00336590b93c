"""Simulating the modified cluster-weighted model (Lyman 2007, equations 1.2 and 1.3)."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.measures import kinds
from simstudy.models.common.aliases import Numbers, NumbersByRegime
from simstudy.models.common.jit import kernel
from simstudy.models.common.process import HIDDEN_REGIMES, Generators, SeriesProcess
from simstudy.models.common.series import Seed
from simstudy.models.common.settings import phi_by_regime, sd_by_regime, store
from simstudy.models.common.stationarity import stationary
from simstudy.models.markov.layout import MAX_REGIMES
from simstudy.models.mcwm.parameters import name_dynamics, name_transitions
from simstudy.protocols import Batch, FloatArray, IntArray

MAX_POINTS = 10_000_000


class _Model(NamedTuple):
    mean: FloatArray
    const: FloatArray
    phi: FloatArray
    sigma: FloatArray
    logits: FloatArray


@kernel
def _run(model: _Model, normal: FloatArray, uniform: FloatArray, states: IntArray) -> None:
    """`normal` is (R, T, 1 + k): the errors, which become the series, and the k inputs."""
    mean, const, phi, sigma, logits = model
    count = len(const)
    chance = np.empty(count)
    for r in range(len(normal)):
        state = first = int(uniform[r, 0] * count)
        for t in range(normal.shape[1]):
            if t:
                for j in range(count):
                    chance[j] = logits[state, j, 0]
                    for c in range(normal.shape[2]):
                        chance[j] += logits[state, j, c + 1] * normal[r, t - 1, c]
                top, total = -np.inf, 0.0
                for j in range(count):
                    top = max(top, chance[j])
                for j in range(count):
                    total += math.exp(chance[j] - top)
                    chance[j] = total
                state = 0
                while state < count - 1 and uniform[r, t] * total >= chance[state]:
                    state += 1
            value = const[state] + sigma[state] * normal[r, t, 0]
            for lag in range(phi.shape[1]):
                value += phi[state, lag] * (normal[r, t - 1 - lag, 0] if t > lag else mean[first])
            normal[r, t, 0], states[r, t] = value, state


def thesis_beta(mean: FloatArray, duration: float) -> FloatArray:
    """(2, 3) coefficients with odds of `duration` to 1 on staying, at each state's mean.

    The slopes are those that the thesis (section 3.2) derives for means of -3 and 3. For other
    means the intercepts move, so that overlap and transition rate can be varied one at a time.
    """
    if mean[0] > mean[1]:
        return -thesis_beta(mean[::-1], duration)[::-1]
    odds = math.log(duration) * np.array([-1.0, 1.0])
    slope = odds / np.array([1 - 3, 1 + 3])
    return np.column_stack([odds - slope * mean, slope, 1.5 * slope])


def _logits(beta: ArrayLike | None, count: int) -> FloatArray:
    """`beta` as (K, K, d) coefficients of the log odds of moving against staying."""
    try:
        table = np.array(beta, dtype=float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if count == 2 and table.ndim == 2:
        table = table[:, None, :]
    usable = table.ndim == 3 and table.shape[:2] == (count, count - 1) and table.shape[2] >= 2
    if not usable or not np.isfinite(table).all():
        each = "a list" if count == 2 else f"{count - 1} lists (one for each later state)"
        accepted = f"for each of {count} states, {each} of an intercept and at least one slope"
        raise checks.refuse("beta", beta, accepted)
    table = np.concatenate([np.zeros_like(table[:, :1]), table], axis=1)
    return table - table[np.arange(count), np.arange(count)][:, None]


@dataclass(frozen=True, kw_only=True)
class MCWM(SeriesProcess):
    """The modified cluster-weighted model (Lyman 2007, equations 1.2 and 1.3), as a process.

    In state k, with normal e[t]::

        y[t] - mean_k = phi1_k (y[t-1] - mean_k) + ... + sigma_k e[t]

    The next state is logistic in (1, y[t], exog[t]), and exog is independent standard normal. One
    further point is held out as the truth of ``forecast`` and ``next_state``.

    Parameters
    ----------
    n : int
        The length of the series.
    separation : float
        The distance between two means that lie either side of zero.
    duration : float
        The odds on staying when the series is at its state's mean and exog is zero. Actual stays
        are shorter, because both vary.
    phi : float, list of float or list of lists
        Stationary AR coefficients that the states share, or a list of them for each state.
    sigma : float or list of float
        The errors' standard deviation, or one for each state.
    mean : float or list of float, optional
        Each state's mean, in any order, in place of `separation`.
    beta : array_like, optional
        In place of `duration`: for each state, the coefficients of the log odds that state 1
        follows it, against state 0. With more states, each has such a list for the states 1, 2, ...
        Two coefficients mean that there is no exog, and more than three that it has several
        columns.
    burn_in : int
        The points dropped before the series.

    References
    ----------
    Lyman (2007), A Modified Cluster-Weighted Approach to Nonlinear Time Series, Master's thesis,
    Brigham Young University.

    Examples
    --------
    >>> from simstudy.models import mcwm
    >>> sample = mcwm.MCWM(n=100, separation=6).sample(1)
    >>> sample.exog.shape, sample.truth["const_1"]
    ((100,), 1.5)
    """

    n: int = 100
    separation: float = 6.0
    duration: float = 10.0
    phi: NumbersByRegime = (0.5,)
    sigma: Numbers = 1.0
    mean: Numbers | None = None
    beta: ArrayLike | None = None
    burn_in: int = 100
    _model: _Model = field(init=False, repr=False, compare=False)
    _orders: tuple[int, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        store(
            self,
            n=checks.whole("n", self.n, 1, MAX_POINTS),
            burn_in=checks.whole("burn_in", self.burn_in, 0, MAX_POINTS),
        )
        half = checks.number("separation", self.separation, 0, 1e100, ends=True) / 2
        duration = checks.number("duration", self.duration, 0)
        mean = np.array((-half, half) if self.mean is None else checks.numbers("mean", self.mean))
        count = len(mean)
        if not 2 <= count <= MAX_REGIMES:
            raise checks.refuse("mean", self.mean, f"2 to {MAX_REGIMES} means")
        phi, orders = phi_by_regime(self.phi, count)
        for row, order in zip(phi, orders, strict=True):
            stationary("phi", row[:order])
        sigma = sd_by_regime("sigma", self.sigma, count)
        beta = thesis_beta(mean, duration) if self.beta is None and count == 2 else self.beta
        const = mean * (1 - phi.sum(axis=1))
        model = _Model(mean, const, phi, sigma, _logits(beta, count))
        store(self, _model=model, _orders=orders)

    @property
    def truth(self) -> dict[str, float]:
        """The parameters, under the names that the estimators give them."""
        model = self._model
        values = name_dynamics(model.const, model.phi, model.sigma**2, self._orders)
        return {k: float(v) for k, v in (values | name_transitions(model.logits)).items()}

    def _batch(self, generators: Generators) -> Batch:
        total, width = self.burn_in + self.n + 1, self._model.logits.shape[2] - 1
        normal = np.array([rng.standard_normal((total, width)) for rng in generators])
        uniform = np.array([rng.random(total) for rng in generators])
        states = np.empty(uniform.shape, dtype=np.int64)
        _run(self._model, normal, uniform, states)
        if not np.isfinite(normal).all():
            raise checks.refuse("phi", self.phi, "states whose alternation does not explode")
        kept, rising = slice(self.burn_in, -1), np.argsort(self._model.mean, kind="stable")
        exog = normal[:, kept, 1] if width == 2 else normal[:, kept, 1:]
        return Batch(
            y=np.ascontiguousarray(normal[:, kept, 0]),
            truth={**self.truth, "forecast": normal[:, -1, 0], "next_state": states[:, -1]},
            exog=np.ascontiguousarray(exog) if width > 1 else None,
            states=np.ascontiguousarray(states[:, kept]),
            future=normal[:, -1:, 0],
            # A fit gives its first order to its lowest state.
            known={"orders": tuple(self._orders[k] for k in rising)},
            regimes=HIDDEN_REGIMES,
            kinds=(kinds.SWITCHING_INTERCEPT,),
        )


def simulate(
    rng: Seed,
    n: int,
    *,
    separation: float = 6.0,
    duration: float = 10.0,
    phi: NumbersByRegime = (0.5,),
    sigma: Numbers = 1.0,
    mean: Numbers | None = None,
    beta: ArrayLike | None = None,
    burn_in: int = 100,
) -> FloatArray:
    """Simulate one series from the process `MCWM`.

    Parameters
    ----------
    rng : int or numpy.random.Generator
        A seed or a generator.
    n : int
        The length of the series.
    separation : float
        The distance between two means that lie either side of zero.
    duration : float
        The odds on staying when the series is at its state's mean and exog is zero. Actual stays
        are shorter, because both vary.
    phi : float, list of float or list of lists
        Stationary AR coefficients that the states share, or a list of them for each state.
    sigma : float or list of float
        The errors' standard deviation, or one for each state.
    mean : float or list of float, optional
        Each state's mean, in any order, in place of `separation`.
    beta : array_like, optional
        The transitions' coefficients, in place of `duration`, laid out as in `MCWM`.
    burn_in : int
        The points dropped before the series.

    Returns
    -------
    ndarray
        (n,) the series. ``MCWM(...).sample(rng)`` also gives its input, its states and the truth.

    Examples
    --------
    >>> from simstudy.models import mcwm
    >>> mcwm.simulate(1, 100, separation=4, duration=30).shape
    (100,)
    """
    process = MCWM(
        n=n,
        separation=separation,
        duration=duration,
        phi=phi,
        sigma=sigma,
        mean=mean,
        beta=beta,
        burn_in=burn_in,
    )
    return process.sample(rng).y
