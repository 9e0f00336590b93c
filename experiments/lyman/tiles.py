"""How the accelerated form holds a batch, so that one instruction works on `WIDTH` replicates.

A tile is an array with `WIDTH` columns, called lanes, each of which holds one replicate. Replicate
r is lane r % WIDTH of block r // WIDTH.
"""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.numerics.compiler import WIDTH, in_registers
from simstudy.protocols import FloatArray

#: Rows of a table of parameters. State s starts at s * STATE, with three transition coefficients
#: at BETA, the intercept and two AR coefficients at PHI, and the VARIANCE.
BETA, PHI, VARIANCE, STATE = 0, 3, 6, 7
#: After the two states: the mixture weight of state 1, and what an iteration ends with.
WEIGHT, OBJECTIVE, ITERATIONS, OUTCOME, ROWS = 14, 15, 16, 17, 18

_CACHE_LINE = 64


class Tiles(NamedTuple):
    """The replicates being worked on.

    Attributes
    ----------
    orders, lag : each state's AR order, and the larger of the two.
    z, exog, w : (n, WIDTH) the adjusted series, the input, and the weight of state 1.
    theta : (2 n, WIDTH) the chance of state 1 at time t after state s, in row s n + t.
    params : (ROWS, WIDTH) the parameters.
    """

    orders: tuple[int, int]
    lag: int
    z: FloatArray
    exog: FloatArray
    w: FloatArray
    theta: FloatArray
    params: FloatArray


class Blocks(NamedTuple):
    """A whole batch: the arrays of `Tiles` but for `params`, with a first axis for the block."""

    orders: tuple[int, int]
    lag: int
    z: FloatArray
    exog: FloatArray
    w: FloatArray
    theta: FloatArray


def empty_tiles(*shape: int) -> FloatArray:
    """An array (*shape, WIDTH) whose rows start on cache lines, so that none straddles two."""
    size = math.prod(shape) * WIDTH
    memory = np.empty(size + _CACHE_LINE // 8)
    start = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + size].reshape(*shape, WIDTH)


def empty_blocks(count: int, n: int, orders: tuple[int, int]) -> Blocks:
    """Room for `count` series of length `n`."""
    blocks = math.ceil(count / WIDTH)
    z, exog, w = empty_tiles(3, blocks, n)
    return Blocks(orders, max(orders), z, exog, w, empty_tiles(blocks, 2 * n))


def as_table(params: FloatArray, count: int) -> FloatArray:
    """Parameters (blocks, ROWS, WIDTH) as a table (ROWS, count)."""
    return np.ascontiguousarray(params.transpose(1, 0, 2).reshape(ROWS, -1)[:, :count])


@in_registers
def tiles_of(blocks: Blocks, block: int, params: FloatArray) -> Tiles:
    """One block, with its tile of one method's `params` (blocks, ROWS, WIDTH)."""
    orders, lag, z, exog, w, theta = blocks
    return Tiles(orders, lag, z[block], exog[block], w[block], theta[block], params[block])
