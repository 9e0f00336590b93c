"""A whole batch's normal and uniform numbers from one kernel, bit for bit as NumPy draws them.

For a short series, building a generator and calling it cost more than the fit. The kernel does
what NumPy does: the SFC64 generator, and normals by the ziggurat method with NumPy's tables. Each
process first compares the two, and keeps to NumPy if they differ.
"""

import math
from functools import cache
from typing import NamedTuple

import numba
import numpy as np
from numba.np.random import _constants as tables
from numpy import uint64
from numpy.typing import NDArray

from simstudy.models.common.jit import kernel
from simstudy.models.compiler.steering import in_registers
from simstudy.protocols import FloatArray
from simstudy.streams import Draws, Streams

# The ziggurat covers the normal density with 256 horizontal layers of equal area. A draw picks a
# layer and a position along it. 99% of positions are in the layer's core, wholly under the density.
#: By the sign's bit and the layer: the distance between two neighbouring positions.
_SIGNED_SPACING = np.concatenate([tables.wi_double, -tables.wi_double])
#: By layer: the first position beyond the core, and exp(-x^2 / 2) at the layer's far end.
_CORE, _HEIGHT = tables.ki_double, tables.fi_double
#: Beyond its core, layer 0 stands for the whole tail.
_TAIL_START, _TAIL_SCALE = tables.ziggurat_nor_r, tables.ziggurat_nor_inv_r
#: SFC64 discards so many words after it is seeded.
_WARM_UP = 12


class _State(NamedTuple):
    """SFC64's state. Every operand is unsigned, or numba would turn a sum into a float."""

    a: uint64
    b: uint64
    c: uint64
    counter: uint64


@in_registers
def _word(state: _State) -> tuple[uint64, _State]:
    """64 random bits, and the next state."""
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    following = _State(
        b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + uint64(1)
    )
    return word, following


@in_registers
def _uniform(state: _State) -> tuple[float, _State]:
    word, state = _word(state)
    return float(word >> uint64(11)) * 2.0**-53, state


@in_registers
def _normal(state: _State) -> tuple[float, _State]:
    while True:
        # From the lowest: 8 bits of layer, 1 of sign and 52 of position.
        word, state = _word(state)
        layer, position = word & uint64(0xFF), (word >> uint64(9)) & uint64(2**52 - 1)
        x = float(position) * _SIGNED_SPACING[word & uint64(0x1FF)]
        if position < _CORE[layer]:
            return x, state
        if layer == 0:
            break
        u, state = _uniform(state)
        top, bottom = _HEIGHT[layer - uint64(1)], _HEIGHT[layer]
        if (top - bottom) * u + bottom < math.exp(-0.5 * x * x):
            return x, state
    while True:  # The tail, by rejection from an exponential.
        u, state = _uniform(state)
        v, state = _uniform(state)
        beyond = -_TAIL_SCALE * math.log1p(-u)
        if -2 * math.log1p(-v) > beyond * beyond:
            x = _TAIL_START + beyond
            return (-x if position & uint64(0x100) else x), state


@kernel
def _fill(seeds: NDArray[uint64], normal: FloatArray, uniform: FloatArray) -> None:
    for r in range(len(seeds)):
        state = _State(seeds[r, 0], seeds[r, 1], seeds[r, 2], uint64(1))
        for _ in range(_WARM_UP):
            state = _word(state)[1]
        for t in range(normal.shape[1]):
            normal[r, t], state = _normal(state)
        for t in range(uniform.shape[1]):
            uniform[r, t], state = _uniform(state)


def _from_kernel(streams: Streams, normal: int, uniform: int) -> Draws:
    draws = Draws(np.empty((len(streams), normal)), np.empty((len(streams), uniform)))
    _fill(streams.seeds(), draws.normal, draws.uniform)
    return draws


@cache
def _kernel_agrees() -> bool:
    """Whether the kernel gives NumPy's numbers, in a trial that reaches the tail about 25 times."""
    if numba.config.DISABLE_JIT:
        return False
    trial = Streams(("trial",), 0, 2)
    ours, numpys = _from_kernel(trial, 50_000, 10), trial.draw(50_000, 10)
    return all(map(np.array_equal, ours, numpys))


def draw(streams: Streams, normal: int = 0, uniform: int = 0) -> Draws:
    """The numbers of `Streams.draw`, several times as fast.

    Parameters
    ----------
    streams : Streams
        One random stream for each replicate.
    normal, uniform : int
        How many standard normals a replicate gets, and then how many uniforms on [0, 1).

    Returns
    -------
    Draws
        The arrays `normal` and `uniform`, with a row for each replicate.
    """
    if _kernel_agrees():
        return _from_kernel(streams, normal, uniform)
    return streams.draw(normal, uniform)
