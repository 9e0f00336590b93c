"""The laser series' 9 x 9 self-organising map, beside MiniSom.

Both start at random rows, train online for six steps a row, and then assign every row. The
quantisation error is the mean distance from a row to its prototype, averaged over three seeds.
"""

from functools import partial

from timing import compare, cpu_seconds, finish  # isort: skip

import numpy as np
from minisom import MiniSom

from simstudy.io import load_dataset
from simstudy.models.regimes import self_organising_map

POINTS, LAGS, SIDE, SEEDS = 10_000, 10, 9, range(3)


def ours(rows, seed, errors):
    trained = self_organising_map(rows, SIDE, steps=6 * len(rows), rng=seed)
    errors[seed] = np.linalg.norm(rows - trained.prototypes[trained.cells], axis=1).mean()


def minisom(rows, seed, errors):
    som = MiniSom(SIDE, SIDE, rows.shape[1], random_seed=seed)
    som.random_weights_init(rows)
    som.train(rows, 6 * len(rows), random_order=True)
    errors[seed] = som.quantization_error(rows)


def main():
    y = load_dataset("laser")["intensity"].to_numpy(dtype=float)[:POINTS]
    rows = np.lib.stride_tricks.sliding_window_view((y - y.mean()) / y.std(), LAGS + 1).copy()
    mine, theirs = np.empty(len(SEEDS)), np.empty(len(SEEDS))
    fast = [cpu_seconds(partial(ours, rows, seed, mine)) for seed in SEEDS]
    slow = [cpu_seconds(partial(minisom, rows, seed, theirs), 1, warm=False) for seed in SEEDS]
    quality = f"quantisation error {mine.mean():.3f} against {theirs.mean():.3f}"
    task = f"Laser map, 9 x 9, {len(rows):,} rows"
    compare(
        task,
        np.median(fast),
        "MiniSom",
        np.median(slow),
        30,
        quality,
        as_good=mine.mean() <= theirs.mean(),
    )


if __name__ == "__main__":
    main()
    finish()
