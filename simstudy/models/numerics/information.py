"""From an information matrix to a covariance matrix or standard errors.

Each family scales its parameters in its own way, and so says itself which eigenvalue counts as 0.
"""

import numpy as np

from simstudy.protocols import FloatArray


def covariance_root(
    information: FloatArray, *, absolute: float = 0.0, relative: float = 0.0
) -> FloatArray | None:
    """A matrix R whose R R' inverts the symmetric `information`; None if that is singular.

    It is singular unless finite, with every eigenvalue above `absolute` and above `relative` times
    the largest.
    """
    if not np.isfinite(information).all():
        return None
    values, vectors = np.linalg.eigh(information)
    if (values <= max(absolute, relative * values.max(initial=0.0))).any():
        return None
    return vectors / np.sqrt(values)


def delta_method(jacobian: FloatArray, root: FloatArray) -> FloatArray:
    """Standard errors of functions whose gradients are the rows of `jacobian`."""
    # A sum of squares could overflow in the units of the data, and hypot cannot.
    return np.hypot.reduce(jacobian @ root, axis=1, initial=0.0)
