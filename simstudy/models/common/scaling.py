"""Standard units, which make a fit independent of those of the data."""

from typing import NamedTuple

import numpy as np

from simstudy.errors import DataError
from simstudy.protocols import FloatArray


class Scaled(NamedTuple):
    """Values as (value - centre) / scale along the last axis, which `centre` and `scale` lack."""

    values: FloatArray
    centre: FloatArray
    scale: FloatArray


def standardise(values: FloatArray) -> Scaled:
    """To mean 0 and variance 1 along the last axis; a constant becomes zeros."""
    values = np.ascontiguousarray(values, dtype=np.float64)
    # The arithmetic of `mean` and `std`, with the mean taken once and without their overhead.
    n = values.shape[-1]
    centre = values.sum(axis=-1) / n
    deviations = values - centre[..., None]
    spread = np.sqrt((deviations * deviations).sum(axis=-1) / n)
    scale = np.where(spread == 0, 1.0, spread)
    return Scaled(deviations / scale[..., None], centre, scale)


def extremes(values: FloatArray) -> tuple[float, float]:
    """The least and the greatest value; both NaN if any value is."""
    # Every fit asks several times, and on a short series `min` takes four times as long.
    return values.item(values.argmin()), values.item(values.argmax())


def check_scale(name: str, values: FloatArray, limit: float = 1e140) -> None:
    """Refuse a series (n,), or columns (n, k), whose squares could not be summed."""
    for column in [values] if values.ndim == 1 else values.T:
        low, high = extremes(column)
        if max(-low, high) >= limit or high - low <= 1 / limit:
            raise DataError(
                f"{name} is on a scale outside {1 / limit:g} to {limit:g}: rescale it to other "
                "units."
            )
