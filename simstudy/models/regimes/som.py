"""Kohonen's self-organising map on a square grid, trained online."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.jit import kernel
from simstudy.models.common.series import Seed, as_generator
from simstudy.protocols import FloatArray, IntArray

MAX_SIDE = 32
MAX_STEPS = 10_000_000
FIRST_RATE, LAST_RATE = 0.3, 0.01
#: The share of the steps after which only the winning cell moves.
ORDERING_SHARE = 0.75
#: Enough low bits to number MAX_SIDE ** 2 cells.
_CELL_BITS = 1023


class Map(NamedTuple):
    """A trained map. Cell `c` is in row `c // side` and column `c % side` of the grid.

    Attributes
    ----------
    prototypes : (side * side, d) each cell's code vector, in the units of the data.
    cells : (n,) the cell whose prototype is nearest to each row of the data.
    """

    side: int
    prototypes: FloatArray
    cells: IntArray


@kernel(inline="always")
def _nearest(
    data: FloatArray, row: int, codes: FloatArray, distance: FloatArray, bits: IntArray
) -> int:
    """The cell nearest to a row. `codes` is (d, cells) and `bits` is `distance` read as int64."""
    cells = codes.shape[1]
    value = data[row, 0]
    for c in range(cells):
        distance[c] = (codes[0, c] - value) ** 2
    for j in range(1, codes.shape[0]):
        value = data[row, j]
        for c in range(cells):
            distance[c] += (codes[j, c] - value) ** 2
    # Non-negative floats order as their bits do. With the cell's number in the lowest bits the
    # search is an integer minimum, which vectorises and has no branch to mispredict.
    best = 0x7FFFFFFFFFFFFFFF
    for c in range(cells):
        best = min(best, (bits[c] & ~_CELL_BITS) | c)
    return best & _CELL_BITS


@kernel
def _train(
    data: FloatArray,
    picks: IntArray,
    side: int,
    codes: FloatArray,
    distance: FloatArray,
    bits: IntArray,
    cells: IntArray,
) -> None:
    """Start the codes at the first side^2 picked rows, train on the rest, and fill `cells`."""
    count = side * side
    for j in range(codes.shape[0]):
        for c in range(codes.shape[1]):
            codes[j, c] = data[picks[c], j] if c < count else np.inf
    steps = len(picks) - count
    for step in range(steps + len(data)):
        row = picks[count + step] if step < steps else step - steps
        winner = _nearest(data, row, codes, distance, bits)
        if step >= steps:
            cells[row] = winner
            continue
        done = step / steps
        rate = FIRST_RATE + (LAST_RATE - FIRST_RATE) * done
        radius = max(0, int(0.5 * side * (1 - done / ORDERING_SHARE) + 0.5))
        down = winner // side
        across = winner - down * side
        left, right = max(across - radius, 0), min(across + radius + 1, side)
        top, bottom = max(down - radius, 0), min(down + radius + 1, side)
        for j in range(codes.shape[0]):
            value = data[row, j]
            for line in range(top, bottom):
                for c in range(np.uint64(line * side + left), np.uint64(line * side + right)):
                    codes[j, c] += rate * (value - codes[j, c])


def train(data: FloatArray, side: int, steps: int, rng: np.random.Generator) -> Map:
    """`self_organising_map` for C-contiguous data and settings that are already checked."""
    count = side * side
    # Cells at infinity fill the last vector register, and never win.
    width = -(-count // 8) * 8
    picks = rng.integers(len(data), size=count + steps)
    codes, distance = np.empty((data.shape[1], width)), np.empty(width)
    cells = np.empty(len(data), dtype=np.int64)
    _train(data, picks, side, codes, distance, distance.view(np.int64), cells)
    return Map(side, codes[:, :count].T, cells)


def check_steps(steps: int | None, rows: int) -> int:
    """The setting `steps`; by default six per row, from 1,000 to 100,000."""
    if steps is None:
        return min(max(1000, 6 * rows), 100_000)
    return checks.whole("steps", steps, 1, MAX_STEPS)


def self_organising_map(
    data: ArrayLike, side: int, *, steps: int | None = None, rng: Seed = 0
) -> Map:
    """Train a `side` x `side` map on the rows of `data` (n, d), in Euclidean distance.

    The prototypes start at random rows. Each step draws a row and moves the nearest prototype, and
    all in a square around it on the grid, toward that row. The rate falls linearly from 0.3 to
    0.01, and the square's radius from side / 2 to zero at three quarters of the steps.

    Parameters
    ----------
    data : array_like
        A row for each observation, (n, d).
    side : int
        The side of the square map, from 2 to 32.
    steps : int, optional
        The number of training steps: by default six for each row, from 1,000 to 100,000.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    Map
        The ``prototypes``, and in ``cells`` the nearest one to each row.
    """
    side = checks.whole("side", side, 2, MAX_SIDE)
    try:
        rows = np.array(data, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"data must hold real numbers only: {error}.") from None
    if rows.ndim != 2 or not rows.size:
        raise DataError(f"data has shape {rows.shape}: expected a row for each observation.")
    if not (np.abs(rows) < 1e150).all():
        raise DataError("data has missing or infinite values, or values beyond 1e150.")
    return train(rows, side, check_steps(steps, len(rows)), as_generator(rng))
