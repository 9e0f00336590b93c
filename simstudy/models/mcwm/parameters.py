"""The parameters of many fits as arrays, their names, and the one-step prediction."""

from typing import NamedTuple

import numpy as np

from simstudy.protocols import FloatArray, IntArray


class Fits(NamedTuple):
    """R fits with K states, in the data's units.

    Attributes
    ----------
    const, sigma2 : ndarray
        (R, K) each state's intercept and error variance.
    phi : ndarray
        (R, K, p) AR coefficients, zero beyond a state's own order.
    logits : ndarray
        (R, K, K, d) coefficients of the log odds of moving from i to j against staying, on a
        constant, the series and the inputs one step earlier.
    weights : ndarray
        (R, m, K) state probabilities of the last m points.
    series : ndarray
        (R, n) what was fitted: the data, less any shocks.
    shock : ndarray
        (R, K) the shock that the next value carries in each state.
    iterations, status : ndarray
        (R,) the steps taken, and the `Status` code of each fit.
    """

    const: FloatArray
    phi: FloatArray
    sigma2: FloatArray
    logits: FloatArray
    weights: FloatArray
    series: FloatArray
    shock: FloatArray
    iterations: IntArray
    status: IntArray

    def ordered(self) -> "Fits":
        """With the states numbered by the average of their points."""
        points = self.series[:, -self.weights.shape[1] :, None]
        with np.errstate(invalid="ignore"):
            level = (self.weights * points).sum(axis=1) / self.weights.sum(axis=1)
        order = np.argsort(level, axis=1, kind="stable")
        rows = np.arange(len(order))[:, None]
        return self._replace(
            const=self.const[rows, order],
            phi=self.phi[rows, order],
            sigma2=self.sigma2[rows, order],
            logits=self.logits[rows[:, :, None], order[:, :, None], order[:, None, :]],
            weights=np.take_along_axis(self.weights, order[:, None, :], axis=2),
            shock=self.shock[rows, order],
        )

    def predict(self, exog: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The next value's mean (R,) and its state's probabilities (R, K); `exog` is (R, n, k)."""
        last = self.series[:, -1:]
        inputs = np.concatenate([np.ones_like(last), last, exog[:, -1]], axis=1)
        odds = (self.logits * inputs[:, None, None, :]).sum(axis=3)
        moves = np.exp(odds - odds.max(axis=2, keepdims=True))
        moves /= moves.sum(axis=2, keepdims=True)
        chance = (self.weights[:, -1, :, None] * moves).sum(axis=1)
        lags = self.series[:, None, ::-1][:, :, : self.phi.shape[2]]
        means = self.const + self.shock + (self.phi * lags).sum(axis=2)
        return (chance * means).sum(axis=1), chance


def name_dynamics(
    const: FloatArray, phi: FloatArray, sigma2: FloatArray, orders: tuple[int, ...]
) -> dict[str, FloatArray]:
    """`const_k`, `phi1_k`, ... and `sigma2_k`, from arrays shaped as in `Fits`, or as one row."""
    values = {}
    for k, order in enumerate(orders):
        values[f"const_{k}"] = const[..., k]
        values |= {f"phi{lag + 1}_{k}": phi[..., k, lag] for lag in range(order)}
        values[f"sigma2_{k}"] = sigma2[..., k]
    return values


def name_transitions(logits: FloatArray) -> dict[str, FloatArray]:
    """The coefficients of `logits` (..., K, K, d) by name; c counts the inputs from 0.

    With two states, `betac_i` is for the log odds that state 1 follows state i, as in the thesis.
    With more, `betac_i_j` is for the log odds of moving from i to j against staying in i.
    """
    states, _, width = logits.shape[-3:]
    if states == 2:
        odds = logits[..., 1, :] - logits[..., 0, :]
        return {f"beta{c}_{i}": odds[..., i, c] for i in range(2) for c in range(width)}
    moves = [(i, j) for i in range(states) for j in range(states) if i != j]
    return {f"beta{c}_{i}_{j}": logits[..., i, j, c] for i, j in moves for c in range(width)}
