"""What every family's process shares."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from simstudy.models.common.meanings import process_meanings
from simstudy.models.common.series import Seed, as_generator
from simstudy.protocols import Batch, FloatArray, Regimes, Sample, Segments
from simstudy.streams import Streams

Generators = Sequence[np.random.Generator]

#: What belongs to a regime in any model of hidden states, so that each can be fitted to another's
#: process. A `beta` of two states is the log odds of state 1 against state 0.
HIDDEN_REGIMES = Regimes(
    ("const", "mean", "phi*", "sigma2", "weight", "p", "logit_*"),
    contrasts=("beta*",),
    labels=("next_state",),
)
#: What belongs to a segment of a piecewise ARMA model, of which one with no break is a case.
ARMA_SEGMENTS = Segments(("p", "q", "phi*", "theta*", "mean", "sigma2"))


class SeriesProcess:
    """A subclass is a frozen dataclass of settings that defines `_batch`."""

    meanings: ClassVar[Mapping[str, str]] = process_meanings()

    def simulate(self, streams: Streams) -> Batch:
        """Simulate the replicates of a study.

        Parameters
        ----------
        streams : Streams
            One random stream for each replicate.

        Returns
        -------
        Batch
            One series from each stream, with the true parameters.
        """
        return self._batch(list(streams))

    def sample(self, rng: Seed = 0) -> Sample:
        """Simulate one series.

        Parameters
        ----------
        rng : int or numpy.random.Generator
            A seed or a generator.

        Returns
        -------
        Sample
            The series ``y`` and its ``truth``, with its ``exog`` and ``states`` if it has any.
        """
        batch = self._batch([as_generator(rng)])
        return Sample(
            y=batch.y[0],
            truth={name: value for name, value in batch.truth.items() if not np.ndim(value)},
            exog=None if batch.exog is None else batch.exog[0],
            states=None if batch.states is None else batch.states[0],
            regimes=batch.regimes,
            segments=batch.segments,
            kinds=batch.kinds,
        )

    def _batch(self, generators: Generators) -> Batch:
        """One series from each generator."""
        raise NotImplementedError


def hold_out(paths: FloatArray, n: int, truth: Mapping[str, Any], **rest: Any) -> Batch:
    """A batch of the first n points of `paths`, with any remainder as its future.

    A truth that is infinite, as the variance of some noise is, is left out.
    """
    truth = {name: value for name, value in truth.items() if value != math.inf}
    y = np.ascontiguousarray(paths[:, :n])
    if paths.shape[1] == n:
        return Batch(y, truth, **rest)
    return Batch(y, {**truth, "forecast": paths[:, n]}, future=paths[:, n:], **rest)
