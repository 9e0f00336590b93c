"""Kohonen's self-organising map on a square grid, trained online."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models.common.series import Seed, as_generator
from simstudy.models.compiler.steering import (
    WIDTH,
    load,
    magnitude,
    non_allocating,
    repeat,
    rounded_product,
    store,
    where,
    without_low_bits,
)
from simstudy.protocols import FloatArray, IntArray

MAX_SIDE = 32
MAX_STEPS = 10_000_000
FIRST_RATE, LAST_RATE = 0.3, 0.01
#: The share of the steps after which only the winning cell moves.
ORDERING_SHARE = 0.75
#: Enough low bits to number MAX_SIDE ** 2 cells.
_CELL_BITS = 1023
#: Fewer maps than this are trained faster one by one than side by side.
_FEWEST_SIDE_BY_SIDE = WIDTH // 2


class Map(NamedTuple):
    """A trained map. Cell `c` is in row `c // side` and column `c % side` of the grid.

    Attributes
    ----------
    side : int
        The number of cells along each side.
    prototypes : ndarray
        (side * side, d) each cell's code vector, in the units of the data.
    cells : ndarray of int
        (n,) the cell whose prototype is nearest to each row of the data.
    """

    side: int
    prototypes: FloatArray
    cells: IntArray


@non_allocating
def _schedule(done: float, side: int) -> tuple[float, int]:
    """The rate and the radius once the share `done` of the steps is over."""
    rate = FIRST_RATE + (LAST_RATE - FIRST_RATE) * done
    return rate, max(0, int(0.5 * side * (1 - done / ORDERING_SHARE) + 0.5))


@non_allocating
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


@non_allocating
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
        rate, radius = _schedule(step / steps, side)
        down = winner // side
        across = winner - down * side
        left, right = max(across - radius, 0), min(across + radius + 1, side)
        top, bottom = max(down - radius, 0), min(down + radius + 1, side)
        for j in range(codes.shape[0]):
            value = data[row, j]
            for line in range(top, bottom):
                # Unsigned positions cannot count from the end, which saves a test for each.
                for c in range(np.uint64(line * side + left), np.uint64(line * side + right)):
                    codes[j, c] += rate * (value - codes[j, c])


@non_allocating
def _nearest_in_lanes(codes: FloatArray, point: FloatArray, winners: FloatArray, row: int) -> None:
    """Store in a row of `winners` each lane's nearest cell to the tile `point` (d rows)."""
    least, winner = repeat(math.inf), repeat(0.0)
    for c in range(0, codes.shape[1], 2):  # Two cells share the cost of the short loop over j.
        first, second = repeat(0.0), repeat(0.0)
        for j in range(len(point)):
            value = load(point, j)
            first_gap, second_gap = load(codes[j], c) - value, load(codes[j], c + 1) - value
            first += rounded_product(first_gap, first_gap)
            second += rounded_product(second_gap, second_gap)
        first, second = without_low_bits(first, _CELL_BITS), without_low_bits(second, _CELL_BITS)
        distance, cell = where(second < first, second, first), where(second < first, c + 1, c)
        winner = where(distance < least, cell, winner)
        least = where(distance < least, distance, least)
    store(winners, row, winner)


@non_allocating
def _train_side_by_side(
    data: FloatArray,
    picks: IntArray,
    side: int,
    codes: FloatArray,
    point: FloatArray,
    place: FloatArray,
    cells: FloatArray,
) -> None:
    """`_train` for WIDTH maps at once, one in each lane: `data` is (WIDTH, n, d).

    The wide first steps draw prototypes together until only rounding tells them apart. So this
    rounds and breaks ties exactly as `_train` does, or the two would give different maps.

    `codes` (d, cells, WIDTH) starts infinite, with an even number of cells. The tiles are `point`
    (d rows), `place` (the winner's line and column on the grid) and `cells` (n rows).
    """
    count, size, d = side * side, data.shape[1], data.shape[2]
    steps = picks.shape[1] - count
    for lane in range(WIDTH):
        for c in range(count):
            for j in range(d):
                codes[j, c, lane] = data[lane, picks[lane, c], j]
    for step in range(steps + size):
        for lane in range(WIDTH):
            row = picks[lane, count + step] if step < steps else step - steps
            for j in range(d):
                point[j, lane] = data[lane, row, j]
        # While training, the first row of `cells` holds the winners.
        _nearest_in_lanes(codes, point, cells, max(step - steps, 0))
        if step >= steps:
            continue
        rate, radius = _schedule(step / steps, side)
        for lane in range(WIDTH):
            winner = int(cells[0, lane])
            if radius:
                place[0, lane], place[1, lane] = winner // side, winner % side
            else:
                for j in range(d):
                    codes[j, winner, lane] += rate * (point[j, lane] - codes[j, winner, lane])
        # The lanes' squares differ, so every cell moves, at a rate of zero outside its square.
        down, across, reach = load(place, 0), load(place, 1), radius + 0.5
        for line in range(side if radius else 0):
            line_rate = where(magnitude(down - line) < reach, rate, 0.0)
            for column in range(side):
                gain = where(magnitude(across - column) < reach, line_rate, 0.0)
                for j in range(d):
                    code = load(codes[j], line * side + column)
                    move = rounded_product(gain, load(point, j) - code)
                    store(codes[j], line * side + column, code + move)


def draw_picks(rng: np.random.Generator, rows: int, side: int, steps: int) -> IntArray:
    """The rows at which a map's prototypes start, and then the row of each training step."""
    return rng.integers(rows, size=side * side + steps)


def train(data: FloatArray, picks: IntArray, side: int) -> Map:
    """`self_organising_map` for C-contiguous data and settings that are already checked."""
    count = side * side
    # Cells at infinity fill the last vector register, and never win.
    width = 8 * math.ceil(count / 8)
    codes, distance = np.empty((data.shape[1], width)), np.empty(width)
    cells = np.empty(len(data), dtype=np.int64)
    _train(data, picks, side, codes, distance, distance.view(np.int64), cells)
    return Map(side, codes[:, :count].T, cells)


def cells_of_each(
    data: Sequence[FloatArray], picks: Sequence[IntArray], side: int
) -> list[IntArray]:
    """The `cells` that `train` gives for each of up to WIDTH data sets of one shape."""
    if len(data) < _FEWEST_SIDE_BY_SIDE:
        return [train(rows, own, side).cells for rows, own in zip(data, picks, strict=True)]
    size, d = data[0].shape
    codes = np.full((d, side * side + side % 2, WIDTH), math.inf)
    point, place, cells = np.empty((d, WIDTH)), np.zeros((2, WIDTH)), np.empty((size, WIDTH))
    lanes = [min(lane, len(data) - 1) for lane in range(WIDTH)]  # Spare ones repeat the last.
    all_data, all_picks = np.array([data[i] for i in lanes]), np.array([picks[i] for i in lanes])
    _train_side_by_side(all_data, all_picks, side, codes, point, place, cells)
    return list(cells.T[: len(data)].astype(np.int64, order="C"))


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

    References
    ----------
    Kohonen's online algorithm, as Olteanu uses it to count regimes.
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
    picks = draw_picks(as_generator(rng), len(rows), side, check_steps(steps, len(rows)))
    return train(rows, picks, side)
