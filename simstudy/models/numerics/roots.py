"""Roots of a function of one variable. Importing `scipy.optimize` would outlast most fits."""

from collections.abc import Callable


def bisect(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """A point within `tolerance` of one where `function` changes sign between `low` and `high`."""
    starts_above = function(low) > 0
    while True:
        middle = (low + high) / 2
        if high - low <= tolerance or not low < middle < high:
            return middle
        if (function(middle) > 0) == starts_above:
            low = middle
        else:
            high = middle
