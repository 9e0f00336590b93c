"""The thesis's appendix in plain NumPy, one data set at a time, errors included.

Read this module and `appendix_methods` beside the thesis: each function names its section, and
"As printed" marks where the code departs from the text. Studies run an accelerated form
(see `estimators`), which shares no code with this one and is tested against it.

The series is x, the input y and the true state k, as in the appendix.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.protocols import FloatArray, IntArray

from .appendix_methods import METHODS, Fit, Regressions, logistic

#: Coefficients for state 0 and for state 1.
ByState = Sequence[Sequence[float]]
MEANS = np.array([-3.0, 3.0])


class DataSet(NamedTuple):
    """The series x, the input y and the states k, each (n,); two k-means centres; x at n + 1."""

    x: FloatArray
    y: FloatArray
    k: IntArray
    centres: FloatArray
    held_out: float


class Adjusted(NamedTuple):
    """The adjusted series, each state's decay, and the shocks in order of first appearance."""

    z: FloatArray
    delta: FloatArray
    shocks: list[float]


def simulate(rng: np.random.Generator, n: int, beta: ByState, phi: ByState) -> DataSet:
    """A.2, `sim.nltime`, and the choice of centres in A.11, `grp.create`.

    Parameters
    ----------
    rng : the source of every draw.
    n : the length of the series.
    beta : each state's intercept, and slopes on x and y, of the logit of state 1 coming next.
    phi : each state's one or two AR coefficients.

    Returns
    -------
    DataSet
    """
    start = max(len(own) for own in phi)
    length = start + n + 1
    y, deviation = rng.standard_normal((2, length))
    uniform = rng.random(length + 1)
    k = np.zeros(length, dtype=int)
    chance = 0.5
    for t in range(length):
        state = k[t] = int(uniform[t] < chance)
        if t >= len(phi[state]):
            # As printed: the last point reuses the loop's stale index.
            latest = t - 2 if t == length - 1 else t - 1
            deviation[t] += sum(c * deviation[latest - j] for j, c in enumerate(phi[state]))
        # As printed: the logit sees the deviation, not x, and always state 0's slope on y.
        logit = beta[state][0] + beta[state][1] * deviation[t] + beta[0][2] * y[t]
        chance = 0.5 + 0.5 * math.tanh(logit / 2)
    x, y, k = (deviation + MEANS[k])[start:], y[start:], k[start:]
    # As printed: the true states choose the second centre.
    second = 1 if k[0] != k[1] else 1 + int(uniform[-1] * (n - 1))
    return DataSet(x[:-1], y[:-1], k[:-1], x[[0, second]], x[-1])


def two_means(x: FloatArray, centres: FloatArray) -> IntArray:
    """R's `kmeans` (Hartigan and Wong) for two clusters on a line.

    It sweeps the points in order, again and again, and moves each one whose move lowers the sum of
    squares within the clusters.

    Parameters
    ----------
    x : (n,) the points.
    centres : (2,) where clusters 0 and 1 start.

    Returns
    -------
    (n,) labels, 0 or 1.
    """
    labels = np.abs(x[:, None] - centres).argmin(axis=1)
    position = 0
    while True:
        size = np.bincount(labels, minlength=2)
        mean = np.bincount(labels, x, minlength=2) / size
        own, other = size[labels], size[1 - labels]
        saved = (x - mean[labels]) ** 2 * own / np.maximum(own - 1, 1)
        added = (x - mean[1 - labels]) ** 2 * other / (other + 1)
        movers = np.flatnonzero(added < saved)
        if not movers.size:
            return labels
        ahead = movers[movers >= position]
        position = ahead[0] if ahead.size else movers[0]
        labels[position] = 1 - labels[position]


def adjust(x: FloatArray, labels: IntArray) -> Adjusted:
    """A.8, `nltime.adjust`, or equation 3.8: take out a shock that decays after each switch.

    Parameters
    ----------
    x, labels : (n,) the series and its k-means labels.

    Returns
    -------
    Adjusted
    """
    mean = np.array([x[labels == state].mean() for state in (0, 1)])
    delta = np.empty(2)
    for state in (0, 1):
        inside = labels[1:] == state
        before, after = x[:-1][inside] - mean[state], x[1:][inside] - mean[state]
        delta[state] = before @ after / (before @ before)
    time = np.arange(len(x))
    switched = np.diff(labels, prepend=labels[0]) != 0
    run_start = np.maximum.accumulate(np.where(switched, time, 0))
    shock = np.where(run_start > 0, mean[labels] - mean[1 - labels], 0.0)
    z = x - delta[labels] ** (time - run_start + 1) * shock
    return Adjusted(z, delta, list(dict.fromkeys(shock[shock != 0])))


def predict(fit: Fit, adjusted: Adjusted, y: FloatArray) -> float:
    """A.9, `predict.nltime`: mix the two states' forecasts, and put the shock back.

    Parameters
    ----------
    fit : one method's estimates.
    adjusted : the series that it was fitted to.
    y : (n,) the input.

    Returns
    -------
    The forecast of x at n + 1, or NaN if the labels show no shock for the predicted state.
    """
    z, delta, shocks = adjusted
    if fit.beta is None:
        chance = fit.groups.mean()
    else:
        chance = logistic(fit.beta[fit.groups[-1]] @ [1, z[-1], y[-1]])
    # As printed: the lags are in time order, so an AR(2)'s phi1 multiplies the older one.
    own = [phi[0] + phi[1:] @ z[1 - len(phi) :] for phi in fit.phi]
    forecast = (1 - chance) * own[0] + chance * own[1]
    # As printed: a shock is looked up by state, in a list that is in order of appearance.
    state = int(chance > 0.5)
    if state >= len(shocks):
        return math.nan
    others = np.flatnonzero(fit.groups != state)
    if others.size:
        forecast += delta[state] ** (len(z) - others[-1]) * shocks[state]
    return float(forecast)


def fit_all(
    data: DataSet, orders: Sequence[int], *, flip: bool = True
) -> dict[str, dict[str, float]]:
    """The body of the loop in A.1, with the five methods on one data set.

    Parameters
    ----------
    data : from `simulate`.
    orders : the AR orders with which labels 0 and 1 are fitted.
    flip : whether labels that mostly disagree with the true states are exchanged, as A.11 prints.
        Tables 4.3 to 4.6 are reached without this.

    Returns
    -------
    For each method its estimates, `forecast`, `misclassification` and, for EM, `iterations`.
    """
    labels = two_means(data.x, data.centres)
    if flip and (labels == data.k).mean() < 0.5:
        labels = 1 - labels
    adjusted = adjust(data.x, labels)
    regressions = Regressions(adjusted.z, data.y, labels, orders)
    results = {}
    for name, method in METHODS.items():
        fit = method(regressions)
        results[name] = {
            **fit.named(),
            "forecast": predict(fit, adjusted, data.y),
            "misclassification": (fit.groups != data.k)[max(orders) :].mean(),
        }
    return results
