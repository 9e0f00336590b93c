"""What every family's process shares."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.models.common.series import Seed, as_generator
from simstudy.protocols import Batch, FloatArray, Sample
from simstudy.streams import Streams

Generators = Sequence[np.random.Generator]


class SeriesProcess:
    """A subclass is a frozen dataclass of settings that defines `_batch`."""

    def simulate(self, streams: Streams) -> Batch:
        """One series from each stream."""
        return self._batch(list(streams))

    def sample(self, rng: Seed = 0) -> Sample:
        """One series with its true parameters, and its inputs and states if it has any."""
        batch = self._batch([as_generator(rng)])
        return Sample(
            y=batch.y[0],
            truth={name: value for name, value in batch.truth.items() if not np.ndim(value)},
            exog=None if batch.exog is None else batch.exog[0],
            states=None if batch.states is None else batch.states[0],
        )

    def _batch(self, generators: Generators) -> Batch:
        """One series from each generator."""
        raise NotImplementedError


def hold_out(paths: FloatArray, n: int, truth: Mapping[str, Any], **rest: Any) -> Batch:
    """A batch of the first n points of `paths`, with any remainder as its future."""
    y = np.ascontiguousarray(paths[:, :n])
    if paths.shape[1] == n:
        return Batch(y, truth, **rest)
    return Batch(y, {**truth, "forecast": paths[:, n]}, future=paths[:, n:], **rest)
