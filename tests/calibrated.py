"""Random, well-identified settings of every built-in process, with its consistent estimators.

Each function takes a generator and the length of the series. Regimes come in random order.
"""

from functools import partial

import numpy as np

from simstudy.models import ar, arma, bpbf, breaks, markov, mcwm, mixture, regimes, star, threshold


def signed(rng, low, high, size=None):
    return rng.choice([-1, 1], size) * rng.uniform(low, high, size)


def two_lags(rng):
    """Stationary coefficients, from their partial autocorrelations."""
    first, second = signed(rng, 0.25, 0.6, 2)
    return [first * (1 - second), second]


def chain(rng, count):
    stay = rng.uniform(0.85, 0.95, count)
    moves = rng.uniform(1, 2, (count, count)) * (1 - np.eye(count))
    return np.diag(stay) + (1 - stay[:, None]) * moves / moves.sum(axis=1, keepdims=True)


def apart(rng, count, gap):
    """Levels at least `gap` apart."""
    return rng.permutation(np.cumsum(rng.uniform(gap, 1.5 * gap, count))) - gap * count / 2


def autoregression(rng, n):
    process = ar.AR(n, two_lags(rng), rng.normal(0, 3), rng.uniform(0.5, 2))
    methods = (ar.LeastSquares, ar.YuleWalker, ar.MaximumLikelihood, ar.Burg)
    return process, {each.method: each for each in methods}


def integrated_or_not(rng, n):
    # Of one sign, the two roots cannot cancel.
    phi, theta = rng.choice([-1, 1]) * rng.uniform(0.3, 0.6, 2)
    d = int(rng.integers(2))
    process = arma.ARMA(n, [phi], [theta], 0.0 if d else rng.normal(), rng.uniform(0.5, 2), d=d)
    return process, {"ml": arma.MaximumLikelihood, "css": arma.LeastSquares}


def piecewise_arma(rng, n):
    phi, mean = signed(rng, 0.3, 0.5, 2), apart(rng, 2, 6)
    segments = [{"phi": [phi[k]], "const": mean[k] * (1 - phi[k])} for k in range(2)]
    process = arma.PiecewiseARMA(segments, n, [rng.uniform(0.4, 0.6)], independent=True)
    return process, {"bpbf": bpbf.BreakpointFilter(max_breaks=1, max_p=1, max_q=0, trend=False)}


def mixture_noise(rng, n):
    weight = rng.uniform(0.3, 0.7)
    noise = [weight, 1 - weight], apart(rng, 2, 4), rng.uniform(0.6, 1.2, 2)
    process = bpbf.MixtureARMA(n, [signed(rng, 0.3, 0.6)], [], *noise, horizon=1)
    return process, {"bpbf": bpbf.BreakpointFilter(max_breaks=0, max_p=1, max_q=0)}


def level_shifts(rng, n):
    dates = [rng.uniform(0.25, 0.4), rng.uniform(0.6, 0.75)]
    process = breaks.LevelShifts(n, apart(rng, 3, 1.0), dates)
    return process, {"ls": partial(breaks.least_squares, max_breaks=3)}


def gaussian_mixture(rng, n):
    weights = rng.dirichlet([20] * 3)
    process = mixture.GaussianMixture(n, weights, apart(rng, 3, 4), rng.uniform(0.6, 1.2, 3))
    return process, {"em": mixture.MixtureEM(3)}


def scale_mixture(rng, n):
    weight = rng.uniform(0.4, 0.6)
    sds = rng.permutation([1, rng.uniform(5, 7)])
    return mixture.GaussianMixture(n, [weight, 1 - weight], [0, 0], sds), {"em": mixture.MixtureEM}


def two_uniforms(rng, n):
    process = mixture.TwoUniforms(n, rng.uniform(0.65, 0.8), rng.uniform(0.2, 0.35))
    known = mixture.UniformMoments(known_boundary=True)
    return process, {"moments": mixture.UniformMoments, "known boundary": known}


def switching_levels(rng, n):
    sigma = rng.uniform(0.7, 1.2, 3)
    process = markov.MarkovAR(n=n, transition=chain(rng, 3), const=apart(rng, 3, 3), sigma=sigma)
    return process, {"ml": markov.maximum_likelihood}


def switching_dynamics(rng, n):
    """One level, so that only the slopes and the variances tell the regimes apart."""
    process = markov.MarkovAR(
        n=n,
        transition=chain(rng, 2),
        const=[0, 0],
        phi=rng.permutation([[rng.uniform(0.4, 0.7)], [rng.uniform(-0.6, -0.3)]]),
        sigma=rng.permutation([1, rng.uniform(2.5, 3.5)]),
        horizon=1,
    )
    return process, {"ml": markov.maximum_likelihood}


def switching_means(rng, n):
    settings = {"mean": apart(rng, 2, 3), "phi": [signed(rng, 0.2, 0.5)], "horizon": 1}
    process = markov.MarkovAR(n=n, transition=chain(rng, 2), **settings)
    return process, {"ml": markov.maximum_likelihood}


def counted_regimes(rng, n):
    process = markov.MarkovAR(n=n, transition=chain(rng, 2), const=apart(rng, 2, 3), phi=[0.3])
    return process, {"bic": regimes.MarkovCount(max_markov=3)}


def cluster_weighted(rng, n):
    process = mcwm.MCWM(
        n=n,
        mean=apart(rng, 2, 6),
        phi=signed(rng, 0.2, 0.5, (2, 1)),
        sigma=rng.uniform(0.8, 1.2, 2),
        duration=rng.uniform(3, 6),
    )
    return process, {"ml": mcwm.MaximumLikelihood}


def two_lines(rng):
    return [[side * rng.uniform(0.8, 1.2), signed(rng, 0.1, 0.5)] for side in (1, -1)]


def setar(rng, n):
    settings = {"thresholds": [rng.uniform(-0.3, 0.3)], "d": int(rng.integers(1, 3))}
    return threshold.TAR(n=n, coef=two_lines(rng), **settings), {"ls": threshold.least_squares}


def lstar(rng, n):
    # With a delay of 2 the transition is no function of the lag, which keeps it well identified.
    settings = {"thresholds": [rng.uniform(-0.3, 0.3)], "gamma": [rng.uniform(2.5, 4)], "d": 2}
    process = star.STAR(n=n, coef=two_lines(rng), sigma=0.7, **settings)
    return process, {"nls": star.least_squares}
