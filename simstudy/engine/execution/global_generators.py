"""NumPy's and Python's global generators, from which many libraries draw."""

import random
from typing import Any, NamedTuple

import numpy as np


class GlobalState(NamedTuple):
    """The state of both at one moment."""

    numpy: Any
    python: Any

    @classmethod
    def now(cls) -> "GlobalState":
        return cls(np.random.get_state(), random.getstate())  # noqa: NPY002

    def is_current(self) -> bool:
        """Whether nothing has been drawn since."""
        numpy, python = GlobalState.now()
        same_numpy = self.numpy[2:] == numpy[2:] and (self.numpy[1] == numpy[1]).all()
        return same_numpy and self.python == python

    def restore(self) -> None:
        np.random.set_state(self.numpy)  # noqa: NPY002
        random.setstate(self.python)


def seed_from(rng: np.random.Generator) -> None:
    """Seed both from a replicate's own generator."""
    words = rng.integers(2**32, size=4)
    np.random.seed(words)  # noqa: NPY002
    random.seed(words.tobytes())
