"""How the accelerated form holds replicates, so that one instruction works on `WIDTH` of them.

A tile is an array with `WIDTH` columns, called lanes, each of which holds one replicate.
"""

from typing import NamedTuple

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.models.compiler.steering import WIDTH
from simstudy.protocols import FloatArray

from .labelling import Labelled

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


def new_tile(rows: int) -> FloatArray:
    """A tile of zeros whose rows start on cache lines, so that none straddles two."""
    memory = np.zeros(rows * WIDTH + _CACHE_LINE // 8)
    start = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + rows * WIDTH].reshape(rows, WIDTH)


def new_tiles(n: int, orders: tuple[int, int]) -> Tiles:
    """Room for series of length `n`."""
    memory = new_tile(5 * n + ROWS)
    z, exog, w = memory[: 3 * n].reshape(3, n, WIDTH)
    return Tiles(orders, max(orders), z, exog, w, memory[3 * n : 5 * n], memory[5 * n :])


@kernel
def take(tiles: Tiles, lane: int, data: Labelled, exog: FloatArray, r: int) -> None:
    """Put replicate r in a lane, with its labels as the weights."""
    for t in range(exog.shape[1]):
        tiles.z[t, lane] = data.z[r, t]
        tiles.exog[t, lane] = exog[r, t]
        tiles.w[t, lane] = data.labels[r, t]


@kernel
def copy_column(source: FloatArray, column: int, target: FloatArray, target_column: int) -> None:
    """Move one replicate's parameters between a tile and a table."""
    for row in range(ROWS):
        target[row, target_column] = source[row, column]
