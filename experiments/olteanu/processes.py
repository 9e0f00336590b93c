"""The paper's three models, and a control. The study `regime_count` has the same four."""

from collections.abc import Callable
from functools import partial

from simstudy.models.markov import MarkovAR
from simstudy.models.threshold import TAR

#: Each takes the length `n`. The control `ar` is the first regime of the Markov models alone.
PROCESSES: dict[str, Callable[..., MarkovAR | TAR]] = {
    "ar": partial(MarkovAR, transition=[[1.0]], const=[0.2], phi=[0.5, 0.1], sigma=0.03),
    "tar": partial(TAR, coef=[[-3.0, 0.5, -0.9], [2.0, 0.3, 0.2]], thresholds=[1.5], d=2),
    "markov2": partial(
        MarkovAR,
        transition=[[0.9, 0.1], [0.2, 0.8]],
        const=[0.2, 0.3],
        phi=[[0.5, 0.1], [0.9, -0.1]],
        sigma=[0.03, 0.02],
    ),
    "markov3": partial(
        MarkovAR,
        transition=[[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.6, 0.2, 0.2]],
        const=[0.2, 0.3, 0.5],
        phi=[[0.5, 0.1], [0.9, -0.1], [1.2, 0.5]],
        sigma=[0.03, 0.02, 0.03],
    ),
}
