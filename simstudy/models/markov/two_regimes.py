"""`chain.forward` and `chain.backward` for two regimes, with the loops over regimes written out.

They give the same bits as those. `small_chain` is faster still, but needs one transition matrix
and no memory of earlier regimes.
"""

import math

from simstudy.models.compiler.steering import non_allocating
from simstudy.models.markov.chain import RESCALE_BELOW, TINY
from simstudy.protocols import FloatArray


@non_allocating
def varying_transitions(
    density: FloatArray,
    transition: FloatArray,
    initial: FloatArray,
    weight: FloatArray,
    counts: FloatArray,
) -> float:
    """Both passes where the states are the regimes, and each time has its own transitions.

    Fills `weight` and `counts`, and returns the log-likelihood.
    """
    length = density.shape[1]
    low, high = initial[0] * density[0, 0], initial[1] * density[1, 0]
    loglik = 0.0
    for t in range(length):
        if t:
            to_low = low * transition[0, 0, t] + high * transition[1, 0, t]
            to_high = low * transition[0, 1, t] + high * transition[1, 1, t]
            low, high = to_low * density[0, t], to_high * density[1, t]
            density[0, t], density[1, t] = to_low, to_high
        mass = low + high
        if mass < RESCALE_BELOW or t == length - 1:
            loglik += math.log(mass)
            low, high = low / mass, high / mass
        weight[0, t], weight[1, t] = low, high
    counts[0, 0, 0] = counts[0, 1, 0] = counts[1, 0, 0] = counts[1, 1, 0] = 0.0
    for t in range(length - 1, 0, -1):
        low_ratio, high_ratio = low / (density[0, t] + TINY), high / (density[1, t] + TINY)
        low_low = weight[0, t - 1] * transition[0, 0, t] * low_ratio
        low_high = weight[0, t - 1] * transition[0, 1, t] * high_ratio
        high_low = weight[1, t - 1] * transition[1, 0, t] * low_ratio
        high_high = weight[1, t - 1] * transition[1, 1, t] * high_ratio
        counts[0, 0, t], counts[0, 1, t] = low_low, low_high
        counts[1, 0, t], counts[1, 1, t] = high_low, high_high
        low, high = low_low + low_high, high_low + high_high
        weight[0, t - 1], weight[1, t - 1] = low, high
    return loglik


@non_allocating
def joint_states(
    density: FloatArray,
    transition: FloatArray,
    initial: FloatArray,
    weight: FloatArray,
    counts: FloatArray,
) -> float:
    """Both passes where the states remember earlier regimes, with one transition matrix.

    Fills `weight` and `counts`, and returns the log-likelihood.
    """
    states, length = density.shape
    histories, half = states // 2, states // 4  # The first half of the histories end in regime 0.
    for s in range(states):
        weight[s, 0] = 0.0
    weight[0, 0] = initial[0] * density[0, 0]
    weight[histories, 0] = initial[1] * density[histories, 0]
    mass, loglik = weight[0, 0] + weight[histories, 0], 0.0
    for t in range(length):
        if t:
            mass = 0.0
            for history in range(histories):
                i, high = 0 if history < half else 1, histories + history
                merged = weight[2 * history, t - 1] + weight[2 * history + 1, t - 1]
                to_low, to_high = merged * transition[i, 0, 0], merged * transition[i, 1, 0]
                in_low, in_high = to_low * density[history, t], to_high * density[high, t]
                weight[history, t], weight[high, t] = in_low, in_high
                density[history, t], density[high, t] = to_low, to_high
                mass = mass + in_low + in_high
        if mass < RESCALE_BELOW or t == length - 1:
            loglik += math.log(mass)
            for s in range(states):
                weight[s, t] /= mass
    low_low = low_high = high_low = high_high = 0.0
    for t in range(length - 1, 0, -1):
        for history in range(histories):
            i, high = 0 if history < half else 1, histories + history
            in_low, in_high = weight[history, t], weight[high, t]
            onward = transition[i, 0, 0] * (in_low / (density[history, t] + TINY))
            onward += transition[i, 1, 0] * (in_high / (density[high, t] + TINY))
            weight[2 * history, t - 1] *= onward
            weight[2 * history + 1, t - 1] *= onward
            if i == 0:
                low_low, low_high = low_low + in_low, low_high + in_high
            else:
                high_low, high_high = high_low + in_low, high_high + in_high
    counts[0, 0, 0], counts[0, 1, 0] = low_low, low_high
    counts[1, 0, 0], counts[1, 1, 0] = high_low, high_high
    return loglik
