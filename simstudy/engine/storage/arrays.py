"""Arrow arrays, made from their buffers and read through them.

`pyarrow.array` imports pandas to see whether it was given a Series, which takes longer than many
whole studies. So does `to_numpy`, and every Arrow function that is handed a list, a NumPy array or
a text.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike


def numbers(values: ArrayLike, kind: type = np.int64) -> pa.Array:
    """Whole numbers, or numbers or flags of another `kind`."""
    array: np.ndarray = np.ascontiguousarray(values, dtype=kind)
    content = np.packbits(array, bitorder="little") if kind is bool else array
    buffers = [None, pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), buffers)


def texts(values: Sequence[str | None]) -> pa.Array:
    """Texts, with None for a null. It is quickest where few are distinct."""
    codes = {text: code for code, text in enumerate(set(values))}
    encoded = [b"" if text is None else text.encode() for text in codes]
    present = np.packbits([text is not None for text in codes], bitorder="little") if codes else b""
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [pa.py_buffer(each) for each in (present, offsets, b"".join(encoded))]
    distinct = pa.Array.from_buffers(pa.string(), len(codes), buffers)
    return distinct.take(numbers(np.fromiter(map(codes.get, values), np.int64, len(values))))


def column(values: Sequence[object]) -> pa.Array:
    """Plain values of one type, with None for a null."""
    kinds = set(map(type, values))
    if str in kinds:
        return texts(values)  # type: ignore[arg-type]
    if kinds in ({bool}, {int}, {float}):
        return numbers(values, kinds.pop())  # type: ignore[arg-type]
    return pa.array(values)


def as_numpy(column: pa.ChunkedArray) -> np.ndarray:
    """A column of numbers that has no nulls, as an array that must not be changed."""
    return np.from_dlpack(column.combine_chunks())


def repeated(array: pa.Array, counts: Sequence[int]) -> pa.Array:
    """Each of the array's values so many times."""
    return array.take(numbers(np.repeat(np.arange(len(array)), counts)))
