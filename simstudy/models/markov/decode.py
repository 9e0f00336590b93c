"""Regime probabilities and paths at given parameters, in logarithms so that nothing underflows.

Arrays are laid out as in `chain`, but hold logarithms, and a probability of zero is allowed. The
searches use the faster `chain.forward`; what a fit reports comes from here.
"""

import math

import numpy as np

from simstudy.models.compiler.steering import non_allocating
from simstudy.protocols import FloatArray, IntArray


@non_allocating
def _log_add(first: float, second: float) -> float:
    """log(exp(first) + exp(second)). Past a gap of 40 the smaller is lost in rounding."""
    high, low = max(first, second), min(first, second)
    # log1p is slower, and only the absolute error of a logarithm matters.
    return high + math.log(1 + math.exp(low - high)) if low > high - 40 else high


@non_allocating
def log_filter(
    density: FloatArray,
    transition: FloatArray,
    initial: FloatArray,
    predicted: FloatArray,
    filtered: FloatArray,
) -> float:
    """Fill `predicted` and `filtered` (S, N), and return the log-likelihood."""
    states, length = density.shape
    regimes, varying = len(transition), transition.shape[2] > 1
    histories = states // regimes
    loglik = 0.0
    for t in range(length):
        mass = -math.inf
        for s in range(states):
            regime, history = (s, 0) if histories == 1 else divmod(s, histories)
            prior = initial[regime] if t == 0 and history == 0 else -math.inf
            for source in range(history * regimes, (history + 1) * regimes if t else 0):
                origin = source if histories == 1 else source // histories
                move = transition[origin, regime, t if varying else 0]
                prior = _log_add(prior, filtered[source, t - 1] + move)
            predicted[s, t] = prior
            filtered[s, t] = prior + density[s, t]
            mass = _log_add(mass, filtered[s, t])
        for s in range(states):
            filtered[s, t] -= mass
        loglik += mass
    return loglik


@non_allocating
def log_smooth(transition: FloatArray, predicted: FloatArray, weight: FloatArray) -> None:
    """Turn `weight` from filtered into smoothed log probabilities."""
    states, length = weight.shape
    regimes, varying = len(transition), transition.shape[2] > 1
    histories = states // regimes
    for t in range(length - 1, 0, -1):
        for s in range(states):
            origin, history = (s, 0) if histories == 1 else (s // histories, s // regimes)
            onward = -math.inf
            for j in range(regimes):
                target = j * histories + history
                if predicted[target, t] > -math.inf:
                    move = transition[origin, j, t if varying else 0]
                    onward = _log_add(onward, move + weight[target, t] - predicted[target, t])
            weight[s, t - 1] += onward


@non_allocating
def best_scores(
    density: FloatArray, transition: FloatArray, initial: FloatArray, best: FloatArray
) -> None:
    """Viterbi's forward pass: `best` (S, N) gets the log density of the best path to each state."""
    states, length = density.shape
    regimes, varying = len(transition), transition.shape[2] > 1
    histories = states // regimes
    for s in range(states):
        best[s, 0] = -math.inf
    for k in range(regimes):
        best[k * histories, 0] = initial[k] + density[k * histories, 0]
    for t in range(1, length):
        for j in range(regimes):
            for history in range(histories):
                top = -math.inf
                for source in range(history * regimes, (history + 1) * regimes):
                    origin = source if histories == 1 else source // histories
                    top = max(top, best[source, t - 1] + transition[origin, j, t if varying else 0])
                best[j * histories + history, t] = top + density[j * histories + history, t]


@non_allocating
def trace_back(scores: FloatArray, transition: FloatArray, labels: IntArray) -> None:
    """Fill `labels` (N,) from the end, each time with the state that best leads to the next.

    On `best_scores` this is Viterbi's path. On filtered log probabilities plus Gumbel noise it is
    a draw of the whole path from its posterior: forward filtering with backward sampling.
    """
    states, length = scores.shape
    regimes, varying = len(transition), transition.shape[2] > 1
    histories = states // regimes
    state = 0
    for s in range(states):
        if scores[s, length - 1] > scores[state, length - 1]:
            state = s
    for t in range(length - 1, -1, -1):
        labels[t], history = (state, 0) if histories == 1 else divmod(state, histories)
        top = -math.inf
        for source in range(history * regimes, (history + 1) * regimes if t else 0):
            origin = source if histories == 1 else source // histories
            value = scores[source, t - 1] + transition[origin, labels[t], t if varying else 0]
            if value > top:
                top, state = value, source


@non_allocating
def greedy(
    density: FloatArray, transition: FloatArray, initial: FloatArray, labels: IntArray
) -> float:
    """Fill `labels` (N,) from the start, each time with the best move from the last label.

    Returns the path's log density with the data. Gumbel noise added to `density` turns each choice
    into a draw in proportion to the move's probability times the density.
    """
    states, length = density.shape
    regimes, varying = len(transition), transition.shape[2] > 1
    histories = states // regimes
    score, history = 0.0, 0
    for t in range(length):
        top, choice = -math.inf, 0
        for j in range(regimes):
            move = transition[labels[t - 1], j, t if varying else 0] if t else initial[j]
            value = move + density[j * histories + history, t]
            if value > top:
                top, choice = value, j
        labels[t] = choice
        score += top
        if histories > 1:
            history = (choice * histories + history) // regimes
    return score


def perturb(logarithms: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Add standard Gumbel noise, after which the largest of any set of entries is a fair draw."""
    noise = rng.standard_exponential(logarithms.shape)
    return np.subtract(logarithms, np.log(noise, out=noise), out=noise)


def perturbed_log(weights: FloatArray, rng: np.random.Generator) -> FloatArray:
    """`perturb` of the logarithms of `weights`, for the price of one logarithm each."""
    noise = rng.standard_exponential(weights.shape)
    return np.log(np.divide(weights, noise, out=noise), out=noise)
