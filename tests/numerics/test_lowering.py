"""The short code for loops, indexing and arithmetic gives what Python gives."""

import numpy as np
import pytest

from simstudy.models.common.jit import kernel


@kernel(cache=False)
def visited(start, stop, step):
    digits = 0
    for i in range(stop):
        digits = 3 * digits + i + 1
    for i in range(start, stop):
        if i == 4:
            break
        digits = 3 * digits + i
    either = range(start, stop) if step == 1 else range(start, stop, step)
    for i in either:
        digits = 3 * digits + i
    for place, i in enumerate(range(start, stop, step)):
        digits = 3 * digits + place * i
    return digits


@kernel(cache=False)
def shuffle(source, target, flags):
    for i in range(-len(source), len(source)):
        target[i, -1] += source[i, np.uint8(1)] / 2 + source[-1, i % 3] ** 2
        flags[i] = source[i][0] // 4
    target[0] = 7


@pytest.mark.parametrize("bounds", [(0, 0, 1), (2, 6, 1), (5, 2, 1), (-3, 4, 2), (4, -3, -3)])
def test_ranges(bounds):
    assert visited(*bounds) == visited.py_func(*bounds)


def test_a_step_of_zero_is_refused():
    with pytest.raises(ValueError, match="must not be zero"):
        visited(0, 3, 0)


@pytest.mark.parametrize("view", [np.copy, np.asfortranarray, lambda array: array[::-2, 1:]])
def test_elements_in_each_layout_with_negative_indices_and_casts(view):
    source = view(np.arange(20.0).reshape(5, 4))
    ours, plain = ((view(np.ones((5, 4), np.int32)), np.zeros(len(source), bool)) for _ in range(2))
    shuffle(source, *ours)
    shuffle.py_func(source, *plain)
    for found, expected in zip(ours, plain, strict=True):
        np.testing.assert_array_equal(found, expected)


def test_bounds_are_checked_on_request():
    element = kernel(cache=False, boundscheck=True)(lambda array, i: array[i])
    with pytest.raises(IndexError):
        element(np.zeros(3), 3)
