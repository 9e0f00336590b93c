"""Keyed random numbers: one independent stream for each replicate.

A hash of (seed, cell, purpose) keys a Philox counter generator, and its block at counter `r` seeds
replicate `r`'s SFC64 generator. Any replicate can therefore be made alone, in any order, anywhere.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64, Generator, Philox, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import ArrayLike, DTypeLike, NDArray


class Draws(NamedTuple):
    """Random numbers for a kernel.

    Attributes
    ----------
    normal, uniform : ndarray
        Standard normals, and uniforms on [0, 1), with a row for each replicate.
    """

    normal: NDArray[np.float64]
    uniform: NDArray[np.float64]


class _HashedSeed(ISpawnableSeedSequence):
    """Seeds a bit generator with words that are already well mixed.

    A `SeedSequence` takes ten times as long to build as the generator, so one is built only if
    more is asked for than these words, as by `Generator.spawn`.
    """

    def __init__(self, words: NDArray[np.uint64]) -> None:
        self.words = words

    def generate_state(
        self, n_words: int, dtype: DTypeLike = np.uint32
    ) -> NDArray[np.unsignedinteger]:
        if dtype is np.uint64 and n_words == len(self.words):
            return self.words
        return self._sequence.generate_state(n_words, dtype)  # type: ignore[arg-type]

    def spawn(self, n_children: int) -> list[SeedSequence]:  # type: ignore[override]
        return self._sequence.spawn(n_children)

    @cached_property
    def _sequence(self) -> SeedSequence:
        return SeedSequence(self.words.tolist())


@dataclass(frozen=True)
class Streams:
    """The random streams of replicates `start` to `stop - 1`.

    Every method starts each stream from its beginning. Take all of a replicate's numbers in one
    call, or use `child` for a second, independent set.

    Attributes
    ----------
    key : tuple of int or str
        What the numbers depend on: the seed, the cell and the purpose.
    start, stop : int
        The first replicate's number, and one more than the last's.

    Examples
    --------
    >>> from simstudy import Streams
    >>> ten = Streams((1, "demo"), 0, 10).draw(normal=3).normal
    >>> last = Streams((1, "demo"), 9, 10).draw(normal=3).normal
    >>> bool((ten[9] == last[0]).all())
    True
    """

    key: tuple[int | str, ...]
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def __iter__(self) -> Iterator[Generator]:
        """A fresh generator for each replicate."""
        for words in self.seeds():
            yield Generator(SFC64(_HashedSeed(words)))  # type: ignore[arg-type]

    def seeds(self) -> NDArray[np.uint64]:
        """What each replicate's SFC64 generator is seeded with, for a kernel that draws for itself.

        Returns
        -------
        ndarray
            Three 64-bit words in a row for each replicate.
        """
        digest = hashlib.blake2b(json.dumps(self.key).encode(), digest_size=16).digest()
        # As `Philox(key=...)`, which would first fetch entropy from the system and not use it.
        key = _HashedSeed(np.frombuffer(digest, "<u8").astype(np.uint64))
        counter = Philox(key, counter=self.start)  # type: ignore[arg-type]
        return counter.random_raw((len(self), 4))[:, :3].copy()

    def child(self, purpose: str) -> "Streams":
        """Streams for the same replicates that are independent of these.

        Parameters
        ----------
        purpose : str
            Any name. The same one gives the same streams.

        Returns
        -------
        Streams
            Those with `purpose` added to the key.
        """
        return Streams((*self.key, purpose), self.start, self.stop)

    def draw(self, normal: int = 0, uniform: int = 0) -> Draws:
        """So many standard normals, then so many uniforms on [0, 1), for each replicate.

        `simstudy.models.common.draws.draw` gives the same numbers from a compiled kernel.

        Parameters
        ----------
        normal, uniform : int
            How many of each a replicate gets.

        Returns
        -------
        Draws
            The arrays `normal` and `uniform`, with a row for each replicate.
        """
        draws = Draws(np.empty((len(self), normal)), np.empty((len(self), uniform)))
        for rng, normals, uniforms in zip(self, *draws, strict=True):
            if normal:
                rng.standard_normal(out=normals)
            if uniform:
                rng.random(out=uniforms)
        return draws

    def stack(self, sample: Callable[[Generator], ArrayLike]) -> NDArray[Any]:
        """`sample(rng)` for each replicate, stacked along a new first axis.

        Parameters
        ----------
        sample : callable
            Takes a replicate's generator, and returns an array of the same shape each time.

        Returns
        -------
        ndarray
            A row for each replicate.
        """
        return np.array([sample(rng) for rng in self])
