"""Two steps of the 2003 notes exactly as they are printed, built from the library's parts."""

import numpy as np

from simstudy.models import mixture
from simstudy.models.mixture.records import Clustering
from simstudy.protocols import FloatArray


def printed_means(y: FloatArray, probabilities: FloatArray) -> FloatArray:
    """The mixture's M-step for the means, dividing by a component's weight and not its count."""
    return y @ probabilities / probabilities.mean(axis=0)


def isodata_until_one_percent(y: FloatArray, start: FloatArray) -> Clustering:
    """ISODATA under rule (C2): stop once no mean moves by 1% of its own value, or at 200 sweeps."""
    means = start
    for _ in range(200):
        result = mixture.isodata(y, start=means, equal_variance=True, max_iterations=1)
        if (np.abs(result.means - means) < 0.01 * np.abs(means)).all():
            break
        means = result.means
    return result
