"""Applying a formula to many rows at once, each on the replicates that it has."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from simstudy.protocols import FloatArray, IntArray

#: The summary's row numbers, and a (rows, n) array for each input; None for one that they lack.
Block: TypeAlias = tuple[IntArray, list[FloatArray | None]]

# A block has about this many values, which stay in the processor's cache.
_BLOCK = 24_000


class Stacks:
    """Rows' input arrays, grouped so that those of one length and kind can be stacked."""

    def __init__(self) -> None:
        self._rows: dict[tuple[int, ...], list[IntArray]] = defaultdict(list)
        self._arrays: dict[tuple[int, ...], list[list[FloatArray]]] = {}

    def add(self, rows: IntArray, n: int, inputs: Sequence[Sequence[FloatArray] | None]) -> None:
        """Each input is None, or arrays that hold n values for each of the `rows` in turn.

        The first is never None, and the others' arrays are as long as its.
        """
        key = (n, *[each is None for each in inputs])
        self._rows[key].append(rows)
        if key not in self._arrays:
            self._arrays[key] = [[] for _ in inputs]
        for gathered, arrays in zip(self._arrays[key], inputs, strict=True):
            gathered += arrays or ()

    def blocks(self) -> Iterator[Block]:
        """The rows a block at a time, as new arrays that the caller may change."""
        for key, inputs in self._arrays.items():
            n, rows = key[0], np.concatenate(self._rows[key])
            for chosen in _slices(inputs[0]):
                matrices = [
                    np.concatenate(arrays[chosen], dtype=float).reshape(-1, n) if arrays else None
                    for arrays in inputs
                ]
                height = sum(map(len, inputs[0][chosen])) // n
                yield rows[:height], matrices
                rows = rows[height:]


def _slices(arrays: Sequence[FloatArray]) -> Iterator[slice]:
    """Runs of the arrays that fill a block each."""
    start = values = 0
    for stop, array in enumerate(arrays, start=1):
        values += len(array)
        if values >= _BLOCK or stop == len(arrays):
            yield slice(start, stop)
            start, values = stop, 0


def complete(rows: IntArray, matrices: Sequence[FloatArray | None]) -> Iterator[Block]:
    """The block without the replicates in which any input is NaN, as blocks of equal rows."""
    missing = _any(np.isnan, matrices)
    if not missing.any():
        yield rows, list(matrices)
        return
    counts = missing.shape[1] - missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = counts == count
        kept = ~missing[alike]
        yield rows[alike], [m if m is None else m[alike][kept].reshape(-1, count) for m in matrices]


def _any(
    test: Callable[[FloatArray], np.ndarray], matrices: Sequence[FloatArray | None]
) -> np.ndarray:
    present = [matrix for matrix in matrices if matrix is not None]
    found = test(present[0])
    for matrix in present[1:]:
        found |= test(matrix)
    return found
