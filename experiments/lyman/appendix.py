"""Lyman's appendix in plain NumPy, one data set at a time.

It shares no code with the kernels: the tests use it as an oracle and the benchmark as the peer.
"""

import math

import numpy as np

TOLERANCE = 2.0**-26
METHODS = ("ls", "rootn", "yw", "em", "clust")


def simulate(rng, n, beta, phi):
    """x, the input and the states, each with the held-out point, and the k-means centres."""
    start = max(map(len, phi))
    length = start + n + 1
    y, d = rng.standard_normal((2, length))
    uniform = rng.random(length + 1)
    k, chance = np.zeros(length, dtype=int), 0.5
    for t in range(length):
        k[t] = state = int(uniform[t] < chance)
        if t >= len(phi[state]):
            last = t - 1 - (t == length - 1)
            d[t] += sum(value * d[last - j] for j, value in enumerate(phi[state]))
        logit = beta[state][0] + beta[state][1] * d[t] + beta[0][2] * y[t]
        chance = 0.5 + 0.5 * math.tanh(logit / 2)
    x, y, k = (d + 6 * k - 3)[start:], y[start:], k[start:]
    second = 1 if k[0] != k[1] else 1 + int(uniform[-1] * (n - 1))
    return x, y, k, x[[0, second]]


def two_means(x, centres, states):
    labels = np.abs(x[:, None] - centres).argmin(axis=1)
    position = 0
    while True:
        size = np.bincount(labels, minlength=2)
        mean = np.bincount(labels, x, minlength=2) / size
        own, other = size[labels], size[1 - labels]
        saved = (x - mean[labels]) ** 2 * own / np.maximum(own - 1, 1)
        movers = np.flatnonzero((x - mean[1 - labels]) ** 2 * other / (other + 1) < saved)
        if not movers.size:
            return labels if (labels == states).mean() >= 0.5 else 1 - labels
        ahead = movers[movers >= position]
        position = (ahead if ahead.size else movers)[0]
        labels[position] ^= 1


def adjust(x, labels):
    mean = np.array([x[labels == s].mean() for s in (0, 1)])
    delta = np.empty(2)
    for s in (0, 1):
        before, after = x[:-1][labels[1:] == s] - mean[s], x[1:][labels[1:] == s] - mean[s]
        delta[s] = before @ after / (before @ before)
    time = np.arange(len(x))
    run_start = np.maximum.accumulate(np.where(np.diff(labels, prepend=labels[0]), time, 0))
    shock = np.where(run_start > 0, mean[labels] - mean[1 - labels], 0.0)
    z = x - delta[labels] ** (time - run_start + 1) * shock
    return z, delta, list(dict.fromkeys(shock[shock != 0]))


def expit(x):
    return np.exp(-np.logaddexp(0, -x))


def regress(design, weight, right):
    return np.linalg.solve(design.T @ (weight[:, None] * design), design.T @ right)


class Problem:
    """One labelled and adjusted data set. Each method returns (beta, phi, variance, groups)."""

    def __init__(self, x, y, states, centres, orders):
        self.y, self.states, self.orders = y, states, orders
        self.labels = two_means(x, centres, states)
        self.z, self.delta, self.shocks = adjust(x, self.labels)
        self.lag = lag = max(orders)
        lags = [np.ones(len(x) - lag)] + [self.z[lag - j : -j] for j in range(1, lag + 1)]
        self.designs = [np.column_stack(lags[: order + 1]) for order in orders]
        self.u = np.column_stack([*lags[:2], y[:-lag]])
        self.response = self.z[lag:]
        self.iterations = {}
        now, before = self.labels[lag:], self.labels[:-lag]
        linear = [regress(self.u, weight, weight * now) for weight in (1 - before, before)]
        self.start = (self.newton(linear, self.labels), *self.autoregress(now))

    def residuals(self, phi):
        return [self.response - self.designs[s] @ phi[s] for s in (0, 1)]

    def autoregress(self, w):
        weights = (1 - w, w)
        phi = [regress(self.designs[s], weights[s], weights[s] * self.response) for s in (0, 1)]
        errors = self.residuals(phi)
        return phi, [weights[s] @ errors[s] ** 2 / weights[s].sum() for s in (0, 1)]

    def chances(self, beta):
        theta = expit(self.u @ beta)
        return np.where(theta == 1, 1 - TOLERANCE, theta)

    def newton(self, beta, w, zeroed=False):
        stepped = []
        for s, weight in enumerate((1 - w[: -self.lag], w[: -self.lag])):
            theta = self.chances(beta[s])
            information = self.u.T @ ((weight * theta * (1 - theta))[:, None] * self.u)
            if zeroed and s == 1:
                information[0, 1:] = information[1:, 0] = 0
            score = self.u.T @ (weight * (w[self.lag :] - theta))
            stepped.append(beta[s] + np.linalg.solve(information, score))
        return stepped

    def ls(self):
        return *self.start, self.labels

    def rootn(self):
        beta, phi, variance = self.start
        now, stepped = self.labels[self.lag :], []
        for s, (v, r) in enumerate(zip(variance, self.residuals(phi), strict=True)):
            score = ((1 - now) * (r**2 - 2 * v)).sum() / (4 * v**2)
            stepped.append(v + score / (r**2 / v**3 - (now == s) / (2 * v**2)).sum())
        return self.newton(beta, self.labels, zeroed=True), phi, stepped, self.labels

    def yw(self):
        n, phi, variance = len(self.z), [], []
        for s, order in enumerate(self.orders):
            inside = self.labels == s
            mean = self.z[inside].mean()
            d = self.z - mean
            c = np.array([(d[: n - h] * d[h:])[inside[: n - h]].mean() for h in range(order + 1)])
            slopes = np.linalg.solve(c[np.abs(np.arange(order)[:, None] - range(order))], c[1:])
            phi.append(np.r_[mean, slopes])
            variance.append(c[0] - slopes @ c[1:])
        return self.start[0], phi, variance, self.labels

    def log_densities(self, phi, variance):
        errors = self.residuals(phi)
        return [-(np.log(variance[s]) + errors[s] ** 2 / variance[s]) / 2 for s in (0, 1)]

    def em(self):
        (beta, phi, variance), lag = self.start, self.lag
        w, previous = self.labels.tolist(), -1e5
        density, logit = self.log_densities(phi, variance), [self.u @ b for b in beta]
        for self.iterations["em"] in range(1, 101):
            base, slope = (density[1] - density[0] + logit[0]).tolist(), logit[1] - logit[0]
            for j, step in enumerate(slope.tolist()):
                w[j + lag] = 1 / (1 + math.exp(min(-base[j] - w[j] * step, 700)))
            weights, theta = np.array(w), self.chances(beta[1])
            now, a = weights[lag:], theta * (1 - theta) * weights[:-lag]
            (phi, variance), beta = self.autoregress(now), self.newton(beta, weights)
            density, logit = self.log_densities(phi, variance), [self.u @ b for b in beta]
            binary = [now * e - np.logaddexp(0, e) for e in logit]
            value = (1 - now) @ density[0] + now @ density[1] + (1 - a) @ binary[0] + a @ binary[1]
            if value - previous < TOLERANCE * (abs(value) + TOLERANCE):
                break
            previous = value
        return beta, phi, variance, weights.round()

    def clust(self):
        (_, phi, variance), share, previous = self.start, self.labels.mean(), -1e5
        density = self.log_densities(phi, variance)
        for self.iterations["clust"] in range(1, 101):
            w = expit(density[1] - density[0] + np.log(share / (1 - share)))
            share, (phi, variance) = w.mean(), self.autoregress(w)
            density = self.log_densities(phi, variance)
            value = np.logaddexp(density[0] + np.log(1 - share), density[1] + np.log(share)).sum()
            value -= len(w) * math.log(2 * math.pi) / 2
            if value - previous < TOLERANCE * (abs(value) + TOLERANCE):
                break
            previous = value
        return None, phi, variance, np.r_[self.labels[: self.lag], w.round()]

    def results(self, method):
        """Estimates, the forecast and the misclassification rate, by name."""
        beta, phi, variance, groups = getattr(self, method)()
        chance = groups.mean()
        if beta is not None:
            chance = expit(beta[int(groups[-1])] @ (1, self.z[-1], self.y[-1]))
        own = [phi[s] @ np.r_[1, self.z[-self.orders[s] :]] for s in (0, 1)]
        forecast, state = own[0] * (1 - chance) + own[1] * chance, int(chance > 0.5)
        others = np.flatnonzero(groups != state)
        shock = self.shocks[state] if state < len(self.shocks) else math.nan
        forecast += shock * (self.delta[state] ** (len(groups) - others[-1]) if others.size else 0)
        values = {f"sigma2_{s}": variance[s] for s in (0, 1)}
        for name, block in (("beta", beta or []), ("phi", phi)):
            values |= {f"{name}{j}_{s}": v for s, b in enumerate(block) for j, v in enumerate(b)}
        if method in self.iterations:
            values["iterations"] = self.iterations[method]
        wrong = (groups != self.states)[self.lag :].mean()
        return {**values, "forecast": forecast, "misclassification": wrong}


def replicate(rng, n, beta, phi):
    """Simulate one data set and fit it by every method."""
    x, y, k, centres = simulate(rng, n, beta, phi)
    problem = Problem(x[:-1], y[:-1], k[:-1], centres, [len(own) for own in phi])
    return {method: problem.results(method) for method in METHODS}
