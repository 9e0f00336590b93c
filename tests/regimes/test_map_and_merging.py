import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.errors import DataError, SettingError
from simstudy.models.compiler.steering import WIDTH
from simstudy.models.regimes import self_organising_map, som
from simstudy.models.regimes.merging import merge_cells


def plain_map(data, side, steps, seed):
    picks = np.random.default_rng(seed).integers(len(data), size=side * side + steps)
    codes = data[picks[: side * side]]
    grid = np.array(list(np.ndindex(side, side)))
    for step, row in enumerate(data[picks[side * side :]]):
        winner = ((codes - row) ** 2).sum(axis=1).argmin()
        radius = max(0, int(side / 2 * (1 - step / steps / 0.75) + 0.5))
        near = np.abs(grid - grid[winner]).max(axis=1) <= radius
        codes[near] += (0.3 - 0.29 * step / steps) * (row - codes[near])
    return codes, ((data[:, None] - codes) ** 2).sum(axis=2).argmin(axis=1)


def plain_merges(data, cells, side, neighbours):
    def sse(members):
        rows = data[np.isin(cells, members)]
        design = np.column_stack([np.ones(len(rows)), rows[:, :-1]])
        return ((rows[:, -1] - design @ np.linalg.lstsq(design, rows[:, -1])[0]) ** 2).sum()

    def touch(first, second):
        return any(
            max(abs(a // side - b // side), abs(a % side - b % side)) <= 1
            for a, b in itertools.product(first, second)
        )

    classes = [[c] for c in range(side * side) if (cells == c).sum() >= data.shape[1]]
    merges, path = [], [sum(map(sse, classes))]
    while len(classes) > 1:
        pairs = list(itertools.combinations(classes, 2))
        pairs = [pair for pair in pairs if neighbours and touch(*pair)] or pairs
        a, b = min(pairs, key=lambda pair: sse(pair[0] + pair[1]) - sse(pair[0]) - sse(pair[1]))
        merges.append([a[0], b[0]])
        classes.remove(b)
        a += b
        path.append(sum(map(sse, classes)))
    return merges, path[::-1]


@pytest.mark.parametrize(("side", "width"), [(2, 1), (5, 3), (9, 11)])
def test_the_map_is_the_plain_algorithm(side, width):
    data = np.random.default_rng(side).normal(size=(1500, width))
    codes, cells = plain_map(data, side, 800, 3)
    trained = self_organising_map(data, side, steps=800, rng=3)
    np.testing.assert_allclose(trained.prototypes, codes, atol=1e-12)
    np.testing.assert_array_equal(trained.cells, cells)


@pytest.mark.parametrize(("maps", "side", "width"), [(WIDTH, 5, 3), (WIDTH - 1, 2, 1), (2, 3, 2)])
def test_maps_trained_side_by_side_are_the_plain_algorithm(maps, side, width):
    data = np.random.default_rng(side).normal(size=(maps, 60, width))
    picks = [som.draw_picks(np.random.default_rng(seed), 60, side, 100) for seed in range(maps)]
    plain = [plain_map(rows, side, 100, seed)[1] for seed, rows in enumerate(data)]
    np.testing.assert_array_equal(som.cells_of_each(data, picks, side), plain)


@pytest.mark.parametrize(("side", "width"), [(4, 4), (9, 11)])
def test_maps_side_by_side_break_ties_as_one_map_does(side, width):
    data = np.random.default_rng(side).normal(size=(WIDTH, 300, width))
    picks = [som.draw_picks(np.random.default_rng(seed), 300, side, 3000) for seed in range(WIDTH)]
    alone = [som.train(rows, own, side).cells for rows, own in zip(data, picks, strict=True)]
    np.testing.assert_array_equal(som.cells_of_each(data, picks, side), alone)


def test_cells_that_touch_hold_similar_data():
    trained = self_organising_map(np.random.default_rng(1).random((2000, 2)), 6)
    grid = trained.prototypes.reshape(6, 6, 2)
    steps = [np.linalg.norm(np.diff(grid, axis=axis), axis=2).mean() for axis in (0, 1)]
    assert max(steps) < 0.25  # An ordered map has 1/6, and random pairs 0.52.


@pytest.mark.parametrize("neighbours", [False, True])
@pytest.mark.parametrize("used", [range(16), (0, 1, 3, 12, 14, 15)], ids=["all", "islands"])
def test_merging_is_the_plain_algorithm(neighbours, used):
    rng = np.random.default_rng(2)
    data, cells = rng.normal(size=(120, 3)), rng.choice(used, 120)
    tree = merge_cells(data, cells, 4, neighbours)
    merges, path = plain_merges(data, cells, 4, neighbours)
    assert tree.merges.tolist() == merges
    np.testing.assert_allclose(tree.sse, path, rtol=1e-10)


def test_tied_and_repeated_regressors_are_stepped_over():
    rng = np.random.default_rng(4)
    cells = rng.integers(4, size=80)
    data = np.column_stack([0.1 * cells + 0.7, rng.normal(size=(80, 3))])
    data[:, 2] = 3 * data[:, 1]
    np.testing.assert_allclose(
        merge_cells(data, cells, 2, False).sse, plain_merges(data, cells, 2, False)[1], rtol=1e-8
    )


@given(st.integers(0, 10_000), st.integers(2, 5), st.booleans())
def test_merging_never_lowers_the_error_and_cuts_are_nested(seed, side, neighbours):
    data = np.random.default_rng(seed).normal(size=(90, 2)).round(1)
    trained = self_organising_map(data, side, rng=seed)
    tree = merge_cells(data, trained.cells, side, neighbours)
    assert (np.diff(tree.sse) <= 1e-9).all()
    coarse, fine = (tree.classes(count, trained, data)[1] for count in (2, 3))
    assert set(fine) == {0, 1, 2}
    assert len(set(zip(coarse, fine, strict=True))) == 3


@pytest.mark.parametrize("data", [[1.0, 2.0], [[1.0, np.nan]], [["a"]], np.empty((0, 2))])
def test_unusable_data_are_refused(data):
    with pytest.raises(DataError, match="data"):
        self_organising_map(data, 3)


def test_a_map_too_large_is_refused():
    with pytest.raises(SettingError, match="side=33"):
        self_organising_map([[1.0]], 33)
