"""What every method starts from: k-means labels, and the series without its shocks."""

import numpy as np

from simstudy.models.common.jit import kernel
from simstudy.models.mixture.kmeans_loops import isodata_1d
from simstudy.protocols import FloatArray, IntArray

KMEANS_PASSES = 1000


def kmeans_labels(standardised: FloatArray, states: int) -> IntArray:
    """(R, n) labels from the lowest cluster to the highest. Two start from a split at the mean."""
    labels = np.zeros(standardised.shape, dtype=np.int64)
    centres = np.tile(np.linspace(-1.0, 1.0, states), (len(labels), 1))
    for row, start, out in zip(standardised, centres, labels, strict=True):
        isodata_1d(row, start, out, KMEANS_PASSES)
    return labels


@kernel
def remove_shocks(series: FloatArray, labels: IntArray, upcoming: FloatArray) -> None:
    """Equation 3.8, in place on `series` (R, n) with two states.

    The q-th point of a run in state k loses delta_k^q (m_other - m_k), where m is a state's mean
    and delta_k the slope of y_t - m_k on y_{t-1} - m_k over its points. The first run follows no
    transition and is left alone. `upcoming` (R, 2) receives the next point's shock in each state.
    """
    n = series.shape[1]
    for r in range(len(series)):
        size, mean, delta, squares = np.zeros(2), np.zeros(2), np.zeros(2), np.zeros(2)
        for t in range(n):
            k = labels[r, t]
            size[k] += 1
            mean[k] += (series[r, t] - mean[k]) / size[k]
        for t in range(1, n):
            k = labels[r, t]
            delta[k] += (series[r, t] - mean[k]) * (series[r, t - 1] - mean[k])
            squares[k] += (series[r, t - 1] - mean[k]) ** 2
        for k in range(2):
            # A shock dies away by assumption; beyond 1 its powers would swamp a long run.
            delta[k] = min(max(delta[k] / squares[k], -1.0), 1.0) if squares[k] > 0 else 0.0
            upcoming[r, k] = delta[k] * (mean[1 - k] - mean[k])
        shock = 0.0
        for t in range(1, n):
            k = labels[r, t]
            shock = delta[k] * shock if k == labels[r, t - 1] else upcoming[r, k]
            series[r, t] -= shock
        upcoming[r, labels[r, n - 1]] = delta[labels[r, n - 1]] * shock
