"""The stratified sample of the thesis's settings that a quick run takes.

A trimmed mean of few replicates is biased, so a quick run is better spent on a sample of the
settings than on a handful of replicates of each. Two small groups hold much of some averages, and
a sample that missed them would not know it, so they are taken whole: the pairs of models that
switching makes explosive, and the pairs of AR(1)s, whose transitions alone are fitted at lag 1.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

#: Of the other settings, one in so many. A prime takes each level of a factor about equally often.
ONE_IN = 13

_VALUES = (-0.9, -0.5, -0.2, 0.2, 0.5, 0.9)
#: The levels of the factors, in the order of the thesis's design.
_MODELS = [[a] for a in _VALUES] + [[a, b] for b in _VALUES for a in _VALUES if abs(a) + b < 0.99]
_INTERCEPTS = [(1.15, 0.58), (1.15, 0.85), (1.7, 0.58), (1.7, 0.85)]


@cache
def _explosive(phi_0: tuple[float, ...], phi_1: tuple[float, ...]) -> bool:
    """Whether the variance grows without bound if a coin picks the model at every step."""
    companions = [np.array([(*phi, 0.0)[:2], (1.0, 0.0)]) for phi in (phi_0, phi_1)]
    second_moments = sum(np.kron(matrix, matrix) for matrix in companions) / 2
    return bool(np.abs(np.linalg.eigvals(second_moments)).max() > 1)


def weight(phi_0: Sequence[float], phi_1: Sequence[float]) -> int:
    """How many of the design's settings a sampled one with these AR models stands for."""
    whole = len(phi_0) == len(phi_1) == 1 or _explosive(tuple(phi_0), tuple(phi_1))
    return 1 if whole else ONE_IN


def in_sample(
    beta_0: Sequence[float], beta_1: Sequence[float], phi_0: Sequence[float], phi_1: Sequence[float]
) -> bool:
    """A filter for `design.where` on the thesis's design. It takes the same settings for each n."""
    pair = _MODELS.index(list(phi_0)) * len(_MODELS) + _MODELS.index(list(phi_1))
    position = pair * len(_INTERCEPTS) + _INTERCEPTS.index((beta_0[0], beta_1[0]))
    return position % weight(phi_0, phi_1) == 0
