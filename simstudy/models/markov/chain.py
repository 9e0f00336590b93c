"""The hidden chain: its stationary law, and the forward-backward pass that every fit runs on.

An observation may depend on the last r + 1 of K regimes. The chain then runs on S = K^(r+1) joint
states, numbered in base K with the newest regime as the leading digit. With H = K^r, joint state
s is in regime s // H, and regime j follows it as joint state j * H + s // K.

`transition` is (K, K, T): one matrix if T = 1, and otherwise [i, j, t] is the probability of
moving from i at time t - 1 to j at time t. `initial` is the law of the regime at time 0.
"""

import math

from simstudy.models.compiler.steering import non_allocating
from simstudy.models.numerics.vectors import fill
from simstudy.protocols import FloatArray

#: The forward weights are rescaled only when their sum falls below this.
RESCALE_BELOW = 1e-30
#: Keeps a joint state whose weight has underflowed from dividing zero by zero.
TINY = 1e-300


@non_allocating
def stationary_law(transition: FloatArray, reduced: FloatArray, law: FloatArray) -> None:
    """Fill `law` (K,) by Grassmann, Taksar and Heyman's elimination, kept in `reduced` (K, K).

    It never subtracts, so it stays exact when the chain almost never leaves a regime.
    """
    regimes = len(reduced)
    for i in range(regimes):
        for j in range(regimes):
            reduced[i, j] = transition[i, j, 0]
    for last in range(regimes - 1, 0, -1):
        leaving = 0.0
        for j in range(last):
            leaving += reduced[last, j]
        reduced[last, last] = leaving
        for i in range(last):
            reduced[i, last] /= leaving
            for j in range(last):
                reduced[i, j] += reduced[i, last] * reduced[last, j]
    law[0] = mass = 1.0
    for j in range(1, regimes):
        law[j] = 0.0
        for i in range(j):
            law[j] += law[i] * reduced[i, j]
        mass += law[j]
    for j in range(regimes):
        law[j] /= mass


@non_allocating
def solve_poisson(reduced: FloatArray, vector: FloatArray) -> None:
    """Overwrite b with a solution of (I - P) v = b, given `reduced` from `stationary_law`."""
    regimes = len(reduced)
    for last in range(regimes - 1, 0, -1):
        for i in range(last):
            vector[i] += reduced[i, last] * vector[last]
    vector[0] = 0.0
    for i in range(1, regimes):
        for j in range(i):
            vector[i] += reduced[i, j] * vector[j]
        vector[i] /= reduced[i, i]


@non_allocating
def forward(
    density: FloatArray, transition: FloatArray, initial: FloatArray, weight: FloatArray
) -> float:
    """Fill `weight` (S, N) with filtered probabilities and return the log-likelihood.

    Each column is known up to a factor, and the last sums to one. `density` (S, N) is overwritten
    with the one-step predictions on the scale of the column before, which `backward` divides by.
    """
    states, length = density.shape
    regimes = len(transition)
    histories = states // regimes
    varying = transition.shape[2] > 1
    for s in range(states):
        weight[s, 0] = 0.0
    for k in range(regimes):
        weight[k * histories, 0] = initial[k] * density[k * histories, 0]
    loglik = 0.0
    for t in range(length):
        now = t if varying else 0
        mass = 0.0
        if t == 0:
            for s in range(states):
                mass += weight[s, 0]
        elif histories == 1:
            for j in range(regimes):
                predicted = 0.0
                for i in range(regimes):
                    predicted += weight[i, t - 1] * transition[i, j, now]
                weight[j, t] = predicted * density[j, t]
                density[j, t] = predicted
                mass += weight[j, t]
        else:
            for i in range(regimes):
                for history in range(i * histories // regimes, (i + 1) * histories // regimes):
                    merged = 0.0
                    for oldest in range(regimes):
                        merged += weight[history * regimes + oldest, t - 1]
                    for j in range(regimes):
                        s = j * histories + history
                        predicted = merged * transition[i, j, now]
                        weight[s, t] = predicted * density[s, t]
                        density[s, t] = predicted
                        mass += weight[s, t]
        if mass < RESCALE_BELOW or t == length - 1:
            loglik += math.log(mass)
            for s in range(states):
                weight[s, t] /= mass
    return loglik


@non_allocating
def backward(
    predicted: FloatArray, transition: FloatArray, weight: FloatArray, counts: FloatArray
) -> None:
    """Turn the results of `forward` into smoothed probabilities, by Kim's recursion.

    `counts`, shaped like `transition`, gets the expected number of each move.
    """
    states, length = weight.shape
    regimes = len(transition)
    histories = states // regimes
    varying = transition.shape[2] > 1
    for i in range(regimes):
        for j in range(regimes):
            fill(counts[i, j], 0.0)
    for t in range(length - 1, 0, -1):
        now = t if varying else 0
        for s in range(states):
            predicted[s, t] = weight[s, t] / (predicted[s, t] + TINY)
        if histories == 1:
            for i in range(regimes):
                filtered = weight[i, t - 1]
                smoothed = 0.0
                for j in range(regimes):
                    moved = filtered * transition[i, j, now] * predicted[j, t]
                    counts[i, j, now] += moved
                    smoothed += moved
                weight[i, t - 1] = smoothed
            continue
        for i in range(regimes):
            for history in range(i * histories // regimes, (i + 1) * histories // regimes):
                onward = 0.0
                for j in range(regimes):
                    s = j * histories + history
                    onward += transition[i, j, now] * predicted[s, t]
                    counts[i, j, now] += weight[s, t]
                for oldest in range(regimes):
                    weight[history * regimes + oldest, t - 1] *= onward
