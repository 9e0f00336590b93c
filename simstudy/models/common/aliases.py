"""The types of the arguments that several families take.

A series or its inputs is a `numpy.typing.ArrayLike`, which covers lists and pandas objects.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from simstudy.protocols import FloatArray

#: A list of numbers, such as the coefficients of lags 1, 2, ... One number is a list of one.
Numbers: TypeAlias = float | Sequence[float] | FloatArray
#: Numbers that all regimes share, or a list of them for each regime.
NumbersByRegime: TypeAlias = Numbers | Sequence[Numbers]
#: One order, or one for each regime.
Orders: TypeAlias = int | Sequence[int]
#: A name, a mapping with ``kind`` and its settings, or a function ``(rng, size)``.
NoiseSpec: TypeAlias = str | Mapping[str, Any] | Callable[[np.random.Generator, int], ArrayLike]
