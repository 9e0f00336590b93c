import numpy as np
import pytest

from simstudy.models.numerics.quantiles import quantiles

SHARES = [0.0, 1e-4, 0.025, 0.1, 0.4999, 0.5, 0.9, 0.975, 1.0]
SHAPES = {
    "plain": lambda values: values,
    "tied": np.round,
    "sorted": lambda values: np.sort(values, axis=0),
    "a misleading sample": lambda values: (
        values * np.where(np.arange(len(values)) % 32, 1, 99)[:, None]
    ),
    "a missing value": lambda values: np.where(values == values.max(), np.nan, values),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [1, 2, 37, 2_000, 10_001])
def test_quantiles_are_numpys_to_the_last_bit(shape, n):
    values = SHAPES[shape](np.random.default_rng(n).normal(size=(n, 3)))
    for part in (values, values[:, 0]):
        np.testing.assert_array_equal(quantiles(part, SHARES), np.quantile(part, SHARES, axis=0))
