"""Regime probabilities and paths at given parameters, in logarithms so that nothing underflows.

Arrays are laid out as in `chain`, but hold logarithms, and a probability of zero is allowed. The
searches use the faster `chain.forward`; what a fit reports comes from here.
"""

import math

from simstudy.models.markov.vectors import lean
from simstudy.protocols import FloatArray, IntArray


@lean
def _log_add(first: float, second: float) -> float:
    high, low = max(first, second), min(first, second)
    return high + math.log1p(math.exp(low - high)) if low > high - 40 else high


@lean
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
            regime, history = divmod(s, histories)
            prior = initial[regime] if t == 0 and history == 0 else -math.inf
            for source in range(history * regimes, (history + 1) * regimes if t else 0):
                move = transition[source // histories, regime, t if varying else 0]
                prior = _log_add(prior, filtered[source, t - 1] + move)
            predicted[s, t] = prior
            filtered[s, t] = prior + density[s, t]
            mass = _log_add(mass, filtered[s, t])
        for s in range(states):
            filtered[s, t] -= mass
        loglik += mass
    return loglik


@lean
def log_smooth(transition: FloatArray, predicted: FloatArray, weight: FloatArray) -> None:
    """Turn `weight` from filtered into smoothed log probabilities."""
    states, length = weight.shape
    regimes, varying = len(transition), transition.shape[2] > 1
    histories = states // regimes
    for t in range(length - 1, 0, -1):
        for s in range(states):
            onward = -math.inf
            for j in range(regimes):
                target = j * histories + s // regimes
                if predicted[target, t] > -math.inf:
                    move = transition[s // histories, j, t if varying else 0]
                    onward = _log_add(onward, move + weight[target, t] - predicted[target, t])
            weight[s, t - 1] += onward


@lean
def viterbi(
    density: FloatArray,
    transition: FloatArray,
    initial: FloatArray,
    best: FloatArray,
    labels: IntArray,
) -> float:
    """Fill `labels` (N,) with the likeliest path, and return its log density with the data.

    `best` (S, N) is scratch space.
    """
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
    state = 0
    for s in range(states):
        if best[s, length - 1] > best[state, length - 1]:
            state = s
    score = best[state, length - 1]
    for t in range(length - 1, -1, -1):
        labels[t], history = divmod(state, histories)
        top = -math.inf
        for source in range(history * regimes, (history + 1) * regimes if t else 0):
            origin = source if histories == 1 else source // histories
            value = best[source, t - 1] + transition[origin, labels[t], t if varying else 0]
            if value > top:
                top, state = value, source
    return score
