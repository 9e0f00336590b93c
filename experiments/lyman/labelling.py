"""The steps that all five methods start from: k-means labels and the shock adjustment.

These are not the library's: the appendix runs Hartigan and Wong's k-means from two given points,
and then flips the labels by looking at the true states.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray, IntArray


class Labelled(NamedTuple):
    """A batch ready to be fitted.

    Attributes
    ----------
    labels, z : (R, n) the k-means labels and the adjusted series.
    decay : (R, 2) the share of a shock that survives one step in each state.
    gap : (R,) the mean of state 1 less that of state 0.
    flipped : (R,) whether the labels were exchanged to agree with the true states.
    """

    labels: IntArray
    z: FloatArray
    decay: FloatArray
    gap: FloatArray
    flipped: NDArray[np.bool_]

    def flipped_back(self) -> "Labelled":
        """Only the series whose labels were flipped, under the labels that k-means gave them."""
        rows = self.flipped
        decay = np.ascontiguousarray(self.decay[rows, ::-1])
        flipped = np.zeros(len(decay), dtype=bool)
        return Labelled(self.labels[rows] ^ 1, self.z[rows], decay, -self.gap[rows], flipped)


@kernel
def _two_means(x: FloatArray, first: float, second: float, labels: IntArray) -> tuple[float, float]:
    """Fill `labels` and return the two means, which are NaN if a cluster is empty.

    The sweep of `appendix.two_means`. `count` and `total_1` belong to cluster 1.
    """
    n = len(x)
    count, total, total_1 = 0.0, 0.0, 0.0
    for t in range(n):
        label = abs(x[t] - second) < abs(x[t] - first)
        labels[t] = label
        count += label
        total += x[t]
        total_1 += label * x[t]
    t = unmoved = 0
    while True:
        mean_0, mean_1 = (total - total_1) / (n - count), total_1 / count
        # What a point adds to a cluster's sum of squares, per squared distance from its mean.
        join_0, join_1 = (n - count) / (n - count + 1), count / (count + 1)
        stay_0 = (n - count) / (n - count - 1) if n - count > 1 else 0.0
        stay_1 = count / (count - 1) if count > 1 else 0.0
        while unmoved < n:
            far_0, far_1 = (x[t] - mean_0) ** 2, (x[t] - mean_1) ** 2
            leaves_0, leaves_1 = join_1 * far_1 < stay_0 * far_0, join_0 * far_0 < stay_1 * far_1
            if (leaves_0 & (labels[t] == 0)) | (leaves_1 & (labels[t] == 1)):
                break
            unmoved += 1
            t = t + 1 if t + 1 < n else 0
        if unmoved == n:
            return mean_0, mean_1
        change = 1.0 - 2.0 * labels[t]
        labels[t] ^= 1
        count += change
        total_1 += change * x[t]
        unmoved = 1
        t = t + 1 if t + 1 < n else 0


@kernel
def _adjust(
    x: FloatArray, labels: IntArray, mean_0: float, mean_1: float, z: FloatArray, decay: FloatArray
) -> None:
    """Equation 3.8: z_t = x_t - decay^q (own mean - other mean) at position q of a run."""
    cross_0, squares_0, cross_1, squares_1 = 0.0, 0.0, 0.0, 0.0
    for t in range(1, len(x)):
        in_1 = float(labels[t])
        lag_0, lag_1 = (1 - in_1) * (x[t - 1] - mean_0), in_1 * (x[t - 1] - mean_1)
        cross_0 += lag_0 * (x[t] - mean_0)
        squares_0 += lag_0 * lag_0
        cross_1 += lag_1 * (x[t] - mean_1)
        squares_1 += lag_1 * lag_1
    decay[0], decay[1] = cross_0 / squares_0, cross_1 / squares_1
    z[0], shock = x[0], 0.0
    for t in range(1, len(x)):
        # +1 on entering state 1 and -1 on leaving it. A branch here would be a coin toss.
        jump = float(labels[t]) - float(labels[t - 1])
        rate = decay[labels[t]]
        shock = shock * (rate * (1 - abs(jump))) + rate * jump * (mean_1 - mean_0)
        z[t] = x[t] - shock


@kernel
def _label_rows(x: FloatArray, centres: FloatArray, states: IntArray, out: Labelled) -> None:
    n = x.shape[1]
    for r in range(x.shape[0]):
        series, labels = x[r], out.labels[r]
        mean_0, mean_1 = _two_means(series, centres[r, 0], centres[r, 1], labels)
        agreed = 0
        for t in range(n):
            agreed += labels[t] == states[r, t]
        out.flipped[r] = 2 * agreed < n
        if out.flipped[r]:
            mean_0, mean_1 = mean_1, mean_0
            for t in range(n):
                labels[t] ^= 1
        _adjust(series, labels, mean_0, mean_1, out.z[r], out.decay[r])
        out.gap[r] = mean_1 - mean_0


def label(x: FloatArray, centres: FloatArray, states: IntArray) -> Labelled:
    """Label and adjust series (R, n), from k-means `centres` (R, 2) and the true `states`."""
    count = len(x)
    out = Labelled(
        labels=np.empty(x.shape, np.uint8),
        z=np.empty(x.shape),
        decay=np.empty((count, 2)),
        gap=np.empty(count),
        flipped=np.empty(count, bool),
    )
    _label_rows(x, centres, states, out)
    return out
