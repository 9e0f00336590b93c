"""The time labels of a series: as text, and continued past its end."""

import numpy as np
import pandas as pd


def label_texts(labels: pd.Index) -> list[str]:
    """Such as `1971Q1`, `2020-01-31` or `17`."""
    if pd.api.types.is_float_dtype(labels):
        return [f"{label:.12g}" for label in labels]
    return labels.astype(str).tolist()


def future_labels(labels: pd.Index, steps: int) -> pd.Index | None:
    """The next `steps` labels, or None if the spacing of these does not settle them."""
    if isinstance(labels, pd.DatetimeIndex):
        try:
            spacing = pd.DatetimeIndex(labels.to_series(), freq="infer").freq
            return spacing and pd.date_range(labels[-1], periods=steps + 1, freq=spacing)[1:]
        except (ValueError, OverflowError):  # too few dates, or too distant ones
            return None
    periods = isinstance(labels, pd.PeriodIndex)
    gaps = np.diff(labels.asi8 if periods else labels.to_numpy())
    if not gaps.size or not np.allclose(gaps, gaps[0], rtol=1e-6, atol=0):
        return None
    if periods:
        return labels[[-1] * steps] + gaps[0] * np.arange(1, steps + 1)
    return pd.Index(labels[-1] + gaps[0] * np.arange(1, steps + 1))
