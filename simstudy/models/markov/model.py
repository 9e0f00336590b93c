"""A Markov-switching autoregression with its parameters given, and inference on its regimes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.gate import admit
from simstudy.models.common.series import Seed, as_generator, as_inputs, as_series
from simstudy.models.markov import decode
from simstudy.models.markov.chain import stationary_law
from simstudy.models.markov.layout import (
    MAX_CELLS,
    Shape,
    columns,
    joint_regimes,
    lagged_covariates,
)
from simstudy.protocols import FloatArray, IntArray


class Smoothing(NamedTuple):
    """What a series says about the regimes of its last m = n - p points.

    Attributes
    ----------
    loglik : float
        The log-likelihood, given the first p values.
    predicted, filtered, smoothed : ndarray
        (m, K) probabilities given the data before a point, up to it, and all of it.
    fitted : ndarray
        (m,) the one-step predictions.
    last : ndarray
        The probabilities of the joint states at the end, where forecasts start.
    """

    loglik: float
    predicted: FloatArray
    filtered: FloatArray
    smoothed: FloatArray
    fitted: FloatArray
    last: FloatArray


class Path(NamedTuple):
    """The regimes of the last n - p points, and their log density with the data."""

    states: IntArray
    logprob: float


@dataclass(frozen=True, eq=False)
class MarkovModel:
    """The parameters of a Markov-switching model, from `specify` or from a fit.

    Attributes
    ----------
    form : str
        ``intercept`` or ``mean``.
    level : ndarray
        (K,) the intercepts, or in the mean form the means.
    phi : ndarray
        (K, p) the autoregressive coefficients.
    sigma2 : ndarray
        (K,) the error variances.
    transition : ndarray
        (K, K) from row to column. With `logits`, the average over the fitted series.
    initial : ndarray
        (K,) the probabilities of the first regime.
    logits : ndarray or None
        (K, K, 1 + d) coefficients of the log odds of moving against staying: on a constant, y[t-1]
        if `feedback`, and exog[t-1]. None if the probabilities are constant.
    feedback : bool
        Whether the series drives its own transitions.
    """

    form: str
    level: FloatArray
    phi: FloatArray
    sigma2: FloatArray
    transition: FloatArray
    initial: FloatArray
    logits: FloatArray | None = None
    feedback: bool = False

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return len(self.level)

    @property
    def p(self) -> int:
        """The number of lags."""
        return self.phi.shape[1]

    @property
    def memory(self) -> int:
        """How many earlier regimes an observation depends on."""
        return self.p if self.form == "mean" else 0

    @property
    def n_exog(self) -> int:
        """How many external inputs drive the transitions."""
        return 0 if self.logits is None else self.logits.shape[2] - 1 - self.feedback

    @property
    def ergodic(self) -> FloatArray:
        """(K,) the long-run share of time in each regime."""
        return ergodic(self.transition)

    @property
    def durations(self) -> FloatArray:
        """(K,) the mean length of a stay in each regime; infinite if it is never left."""
        leaving = (self.transition * (1 - np.eye(self.regimes))).sum(axis=1)
        return np.divide(1, leaving, out=np.full(self.regimes, np.inf), where=leaving > 0)

    def smooth(self, y: ArrayLike, exog: ArrayLike | None = None) -> Smoothing:
        """Hamilton's filter and Kim's smoother, conditional on the first p values.

        Parameters
        ----------
        y : array_like
            (n,) the series. A pandas Series is put in the order of its dates.
        exog : array_like, optional
            (n,) or (n, k) the inputs of the transitions, if the model has any.

        Returns
        -------
        Smoothing
            The log-likelihood, the regimes' probabilities and the one-step predictions.
        """
        means, density, transition, initial = self._logarithms(y, exog)
        predicted, weight = np.empty_like(density), np.empty_like(density)
        loglik = _representable(decode.log_filter(density, transition, initial, predicted, weight))
        filtered, last = self._by_regime(weight), np.exp(weight[:, -1])
        decode.log_smooth(transition, predicted, weight)
        fitted = (np.exp(predicted) * means).sum(axis=0)[self.memory :]
        before, smoothed = self._by_regime(predicted), self._by_regime(weight)
        return Smoothing(loglik, before, filtered, smoothed, fitted, last / last.sum())

    def viterbi(self, y: ArrayLike, exog: ArrayLike | None = None) -> Path:
        """The likeliest sequence of regimes, by Viterbi's algorithm; exact in the mean form too.

        Parameters
        ----------
        y : array_like
            (n,) the series. A pandas Series is put in the order of its dates.
        exog : array_like, optional
            (n,) or (n, k) the inputs of the transitions, if the model has any.

        Returns
        -------
        Path
            The ``states`` of the last n - p points, and ``logprob``, their log density with `y`.
        """
        _, density, transition, initial = self._logarithms(y, exog)
        best, labels = np.empty_like(density), np.empty(density.shape[1], dtype=np.int64)
        decode.best_scores(density, transition, initial, best)
        decode.trace_back(best, transition, labels)
        return Path(labels[self.memory :], _representable(best[:, -1].max()))

    def greedy(self, y: ArrayLike, exog: ArrayLike | None = None) -> Path:
        """The path that takes the best move at each point and never looks ahead.

        Parameters
        ----------
        y : array_like
            (n,) the series. A pandas Series is put in the order of its dates.
        exog : array_like, optional
            (n,) or (n, k) the inputs of the transitions, if the model has any.

        Returns
        -------
        Path
            As from `viterbi`.
        """
        _, density, transition, initial = self._logarithms(y, exog)
        labels = np.empty(density.shape[1], dtype=np.int64)
        logprob = decode.greedy(density, transition, initial, labels)
        return Path(labels[self.memory :], _representable(logprob))

    def sample_paths(
        self, y: ArrayLike, exog: ArrayLike | None = None, *, draws: int = 1, rng: Seed = 0
    ) -> IntArray:
        """Draw paths from their posterior, by forward filtering and backward sampling.

        Parameters
        ----------
        y : array_like
            (n,) the series. A pandas Series is put in the order of its dates.
        exog : array_like, optional
            (n,) or (n, k) the inputs of the transitions, if the model has any.
        draws : int
            The number of paths.
        rng : int or numpy.random.Generator
            A seed or a generator.

        Returns
        -------
        ndarray
            (draws, n - p) regimes.
        """
        _, density, transition, initial = self._logarithms(y, exog)
        draws = checks.whole("draws", draws, 1, MAX_CELLS // density.shape[1])
        predicted, filtered = np.empty_like(density), np.empty_like(density)
        _representable(decode.log_filter(density, transition, initial, predicted, filtered))
        paths, generator = np.empty((draws, density.shape[1]), dtype=np.int64), as_generator(rng)
        for path in paths:
            decode.trace_back(decode.perturb(filtered, generator), transition, path)
        return paths[:, self.memory :]

    def log_transitions(self, covariates: FloatArray) -> FloatArray:
        """The log transition probabilities of a model with `logits`.

        Parameters
        ----------
        covariates : ndarray
            (1 + d, T) a constant and the covariates, in the order of `logits`.

        Returns
        -------
        ndarray
            (K, K, T) from row to column.
        """
        odds = np.asarray(self.logits) @ covariates
        odds -= odds.max(axis=1, keepdims=True)
        return odds - np.log(np.exp(odds).sum(axis=1, keepdims=True))

    def _by_regime(self, log_joint: FloatArray) -> FloatArray:
        joint = np.exp(log_joint[:, self.memory :])
        shares = joint.reshape(self.regimes, -1, joint.shape[1]).sum(axis=1)
        return (shares / shares.sum(axis=0)).T

    def _logarithms(self, y: ArrayLike, exog: ArrayLike | None) -> tuple[FloatArray, ...]:
        """Each joint state's conditional means, then log densities, transitions and first law."""
        y, exog, _ = admit(y, exog)
        y = as_series(y, self.p + 1, needed_for=f"a model of order {self.p}")
        Shape((self.p,) * self.regimes, self.form).check_size(len(y))
        drivers = as_drivers(y, exog, self.feedback)
        given = 0 if drivers is None else drivers.shape[1] - self.feedback
        if given != self.n_exog:
            raise DataError(f"exog has {given} column(s), and this model takes {self.n_exog}.")
        response, design = columns(y, self.p, self.memory)
        history = joint_regimes(self.regimes, self.memory)
        now = history[:, 0]
        coef = np.column_stack([self.level[now], self.phi[now]])
        coef[:, 0] -= (self.phi[now, : self.memory] * self.level[history[:, 1:]]).sum(axis=1)
        means, variance = coef @ design, self.sigma2[now, None]
        with np.errstate(divide="ignore", over="ignore"):
            density = -0.5 * (np.log(2 * np.pi * variance) + (response - means) ** 2 / variance)
            density[:, : self.memory] = 0.0
            if drivers is None:
                transition = np.log(self.transition)[:, :, None]
            else:
                transition = self.log_transitions(lagged_covariates(drivers, len(response)))
            return means, density, np.ascontiguousarray(transition), np.log(self.initial)


def _representable(logarithm: float) -> float:
    if not np.isfinite(logarithm):
        raise DataError("y is too far from this model for its likelihood to be represented.")
    return float(logarithm)


def as_drivers(y: FloatArray, exog: ArrayLike | None, feedback: bool) -> FloatArray | None:
    """(n, d) the series that the transitions depend on, or None if there are none."""
    inputs = list(as_inputs(exog, len(y)).T)
    parts = [y, *inputs] if feedback else inputs
    return np.column_stack(parts) if parts else None


def ergodic(transition: FloatArray) -> FloatArray:
    """The stationary law; if there are several, the one reached from equal probabilities."""
    if transition.min() > 1e-100:
        law = np.empty(len(transition))
        moves = np.array(transition[:, :, None], dtype=float, order="C")
        stationary_law(moves, np.empty(transition.shape), law)
        return law
    # Staying half of the time has the same law and no cycles. Squaring never subtracts.
    power = (transition + np.eye(len(transition))) / 2
    for _ in range(200):
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    return power.mean(axis=0)
