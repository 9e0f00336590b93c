"""The five methods of the thesis's appendix in plain NumPy, errors included.

Each method takes the `Regressions` of one data set and returns a `Fit`. A weight w is that of
state 1, so state 0 has 1 - w. `appendix` has the steps before and after them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simstudy.protocols import FloatArray, IntArray

#: R's sqrt(.Machine$double.eps).
TOLERANCE = 2.0**-26
MAX_ITERATIONS = 100
FIRST_OBJECTIVE = -1e5


class Fit(NamedTuple):
    """One method's estimates. Each list has an entry for each state.

    Attributes
    ----------
    beta : the transition coefficients; None for the plain cluster-weighted model.
    phi : the intercept and the AR coefficients.
    variance : of the innovations.
    groups : (n,) the estimated states.
    iterations : of EM; None for the other methods.
    """

    beta: list[FloatArray] | None
    phi: list[FloatArray]
    variance: list[float]
    groups: IntArray
    iterations: int | None = None

    def named(self) -> dict[str, float]:
        """The estimates by name, with the state last: the appendix's `phi10` is `phi0_1`."""
        values: dict[str, float] = {}
        for state in (0, 1):
            if self.beta is not None:
                values |= {f"beta{j}_{state}": value for j, value in enumerate(self.beta[state])}
            values |= {f"phi{j}_{state}": value for j, value in enumerate(self.phi[state])}
            values[f"sigma2_{state}"] = self.variance[state]
        if self.iterations is not None:
            values["iterations"] = self.iterations
        return values


def logistic(x: FloatArray) -> FloatArray:
    """1 / (1 + exp(-x)), without overflow."""
    return np.exp(-np.logaddexp(0, -x))


def _weighted_fit(design: FloatArray, response: FloatArray, weight: FloatArray) -> FloatArray:
    weighted = design.T * weight
    return np.linalg.solve(weighted @ design, weighted @ response).astype(float)


def _stops(objective: float, previous: float) -> bool:
    """As printed: there is no absolute value, so any fall counts as convergence."""
    return objective - previous < TOLERANCE * (abs(objective) + TOLERANCE)


class Regressions:
    """The regressions that every method sets up. Their rows are the times after the larger order.

    Parameters
    ----------
    z, y, labels : (n,) the adjusted series, the input and the k-means labels.
    orders : each state's AR order.
    """

    def __init__(
        self, z: FloatArray, y: FloatArray, labels: IntArray, orders: Sequence[int]
    ) -> None:
        self.z, self.labels, self.orders = z, labels, orders
        self.lag = lag = max(orders)
        self.response = z[lag:]
        columns = [np.ones(len(z) - lag)] + [z[lag - j : -j] for j in range(1, lag + 1)]
        #: The appendix's X0 and X1.
        self.ar_designs = [np.column_stack(columns[: order + 1]) for order in orders]
        #: Its X.b. As printed, the input is lagged by the larger order, not by 1.
        self.transition_design = np.column_stack([columns[0], columns[1], y[:-lag]])

        # A.5, which all methods start from. A linear regression's coefficients are taken as logits.
        w = labels.astype(float)
        linear = [_weighted_fit(self.transition_design, w[lag:], s) for s in self.came_from(w)]
        phi, variance = self.autoregress(w[lag:])
        self.start = (self.newton_step(linear, self.chances(linear), w), phi, variance)

    def came_from(self, w: FloatArray) -> list[FloatArray]:
        """Each state's weight as the previous one. As printed, it too lags by the larger order."""
        return [1 - w[: -self.lag], w[: -self.lag]]

    def residuals(self, phi: list[FloatArray]) -> list[FloatArray]:
        """Each state's AR residuals under the coefficients `phi`, in every row."""
        return [self.response - self.ar_designs[s] @ phi[s] for s in (0, 1)]

    def autoregress(self, w: FloatArray) -> tuple[list[FloatArray], list[float]]:
        """Equation 3.2: each state's AR coefficients and variance, from the rows' weights `w`."""
        weights = [1 - w, w]
        phi = [_weighted_fit(self.ar_designs[s], self.response, weights[s]) for s in (0, 1)]
        residuals = self.residuals(phi)
        return phi, [weights[s] @ residuals[s] ** 2 / weights[s].sum() for s in (0, 1)]

    def log_densities(self, phi: list[FloatArray], variance: list[float]) -> list[FloatArray]:
        """Each state's Gaussian log density in every row, without its constant."""
        residuals = self.residuals(phi)
        return [-(np.log(variance[s]) + residuals[s] ** 2 / variance[s]) / 2 for s in (0, 1)]

    def chances(self, beta: list[FloatArray]) -> list[FloatArray]:
        """Equation 3.4: the chance of state 1 in every row, after each state."""
        return [logistic(self.transition_design @ own) for own in beta]

    def newton_step(
        self,
        beta: list[FloatArray],
        theta: list[FloatArray],
        w: FloatArray,
        *,
        zeroed: bool = False,
    ) -> list[FloatArray]:
        """Equations 3.5 to 3.7: one step of each logistic regression of `w` (n,).

        It starts from `beta`, under which the chances are `theta`. With `zeroed`, state 1's
        information lacks its intercept-slope entries, as in A.7.1.
        """
        design, stepped = self.transition_design, []
        for state, weight in enumerate(self.came_from(w)):
            chance = theta[state]
            score = design.T @ (weight * (w[self.lag :] - chance))
            information = (design.T * weight * chance * (1 - chance)) @ design
            if zeroed and state == 1:
                information[0, 1:] = information[1:, 0] = 0
            stepped.append(beta[state] + np.linalg.solve(information, score))
        return stepped


def least_squares(data: Regressions) -> Fit:
    """A.5, `nltime.ls`: the regressions on the k-means labels."""
    beta, phi, variance = data.start
    return Fit(beta, phi, variance, data.labels)


def root_n(data: Regressions) -> Fit:
    """A.7, `nltime.rootn`: one Newton step from least squares, where the AR score is zero."""
    beta, phi, variance = data.start
    labels, stepped = data.labels[data.lag :], []
    for state, residual in enumerate(data.residuals(phi)):
        v = variance[state]
        # As printed: both scores run over state 0 and have a misplaced 2, and the information
        # takes its squares from both states.
        score = np.sum((1 - labels) * (residual**2 - 2 * v)) / (2 * v) ** 2
        information = np.sum(residual**2 / v**3 - (labels == state) / (2 * v**2))
        stepped.append(v + score / information)
    beta = data.newton_step(beta, data.chances(beta), data.labels.astype(float), zeroed=True)
    return Fit(beta, phi, stepped, data.labels)


def yule_walker(data: Regressions) -> Fit:
    """A.6, `nltime.yw`: least squares' transitions, and each state's mean as its intercept."""
    n, phi, variance = len(data.z), [], []
    for state, order in enumerate(data.orders):
        inside = data.labels == state
        mean = data.z[inside].mean()
        centred = data.z - mean
        # As printed: a product's later point may be in the other state, so |rho| may exceed 1.
        products = [(centred[: n - h] * centred[h:])[inside[: n - h]] for h in range(order + 1)]
        covariance = np.array([each.mean() for each in products])
        distance = np.abs(np.subtract.outer(range(order), range(order)))
        slopes = np.linalg.solve(covariance[distance], covariance[1:])
        phi.append(np.append(mean, slopes))
        variance.append(covariance[0] - slopes @ covariance[1:])
    return Fit(data.start[0], phi, variance, data.labels)


def modified_em(data: Regressions) -> Fit:
    """A.3, `nltime.em`: the tables' column ML."""
    beta, phi, variance = data.start
    density = data.log_densities(phi, variance)
    logit = [data.transition_design @ own for own in beta]
    w, lag = data.labels.astype(float), data.lag
    previous, iterations = FIRST_OBJECTIVE, 0
    while iterations < MAX_ITERATIONS:
        iterations += 1
        # E step, in time order: each weight plugs in an earlier one that is already updated.
        after_0, change = density[1] - density[0] + logit[0], logit[1] - logit[0]
        for row in range(len(data.response)):
            w[row + lag] = 0.5 + 0.5 * math.tanh((after_0[row] + w[row] * change[row]) / 2)
        now = w[lag:]
        theta = [np.where(own == 1, 1 - TOLERANCE, own) for own in data.chances(beta)]
        # As printed: the Newton weights overwrite those of the previous state, and stand for them
        # in the objective, which is then not a likelihood.
        before = theta[1] * (1 - theta[1]) * w[:-lag]

        phi, variance = data.autoregress(now)
        beta = data.newton_step(beta, theta, w)

        density = data.log_densities(phi, variance)
        logit = [data.transition_design @ own for own in beta]
        transition = [now * own - np.logaddexp(0, own) for own in logit]
        objective = (1 - now) @ density[0] + now @ density[1]
        objective += (1 - before) @ transition[0] + before @ transition[1]
        if _stops(objective, previous):
            break
        previous = objective
    return Fit(beta, phi, variance, w.round().astype(int), iterations)


def plain_em(data: Regressions) -> Fit:
    """A.4, `nltime.clust`: the tables' column CWM, a mixture of two autoregressions."""
    _, phi, variance = data.start
    density = data.log_densities(phi, variance)
    share = data.labels.mean()
    previous, iterations = FIRST_OBJECTIVE, 0
    while iterations < MAX_ITERATIONS:
        iterations += 1
        w = logistic(density[1] - density[0] + np.log(share / (1 - share)))

        share = w.mean()
        phi, variance = data.autoregress(w)

        density = data.log_densities(phi, variance)
        mixed = np.logaddexp(density[0] + np.log(1 - share), density[1] + np.log(share))
        objective = mixed.sum() - len(w) * math.log(2 * math.pi) / 2
        if _stops(objective, previous):
            break
        previous = objective
    groups = np.append(data.labels[: data.lag], w.round().astype(int))
    return Fit(None, phi, variance, groups, iterations)


#: Under the appendix's names, in the order in which it runs them.
METHODS = {
    "ls": least_squares,
    "rootn": root_n,
    "yw": yule_walker,
    "em": modified_em,
    "clust": plain_em,
}
