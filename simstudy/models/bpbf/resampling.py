"""Bootstrapping within EM: Lamichhane (2013), section 2.4.3."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import FitError
from simstudy.models import bootstrap, mixture
from simstudy.models.bootstrap.blocks import Bootstrap
from simstudy.models.common.series import Seed, as_series
from simstudy.models.mixture.records import name_parameters
from simstudy.protocols import FloatArray, Status


def bootstrap_em(
    residuals: ArrayLike,
    start: mixture.Mixture,
    *,
    breaks: Sequence[int] = (),
    kind: str = "stationary",
    length: float | None = None,
    draws: int = 500,
    rng: Seed = 0,
) -> Bootstrap:
    """Resample each segment's residuals in blocks, and fit their normal mixture again by EM.

    Parameters
    ----------
    residuals : array_like
        The segments' residuals, joined, (n,).
    start : Mixture
        The mixture fitted to them. Every EM run starts there, and its components are matched to
        these by the points that they share, so that two with like means are not confused.
    breaks : list of int
        The last position, from 1, of each segment but the final one. Each segment is resampled from
        itself alone, and the automatic `length` is the least of theirs.
    kind : {"stationary", "circular", "moving", "nonoverlapping"}
        The kind of block; see `bootstrap.indices`.
    length : float, optional
        The length of a block, or the mean length of stationary ones. None takes it from
        `bootstrap.block_length`.
    draws : int
        The number of resamples.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    Bootstrap
        The distribution of ``weight_k``, ``mean_k`` and ``sigma2_k``. A run that collapses or does
        not converge is counted in its ``failures``.

    References
    ----------
    Lamichhane (2013), Modelling Locally Changing Variance Structured Time Series Data By Using
    Breakpoints Bootstrap Filtering, section 2.4.3.
    """
    from scipy.optimize import linear_sum_assignment

    values = as_series(residuals, needed_for="bootstrapping within EM")
    start = mixture.Mixture(*(np.asarray(part, dtype=float) for part in start))

    def refit(resample: FloatArray) -> dict[str, float]:
        result = mixture.em(resample, start=start, accelerate=True)
        if result.status != Status.OK:
            raise FitError(result.status.reason)
        shared = _memberships(start, resample).T @ result.probabilities
        order = linear_sum_assignment(shared, maximize=True)[1]
        return name_parameters(mixture.Mixture(*(part[order] for part in result.mixture)), False)

    return bootstrap.run(
        values, refit, kind=kind, length=length, draws=draws, rng=rng, breaks=breaks
    )


def _memberships(fitted: mixture.Mixture, x: FloatArray) -> FloatArray:
    """(n, K) the probability of each component, given each point."""
    from scipy.special import softmax

    squares = (x[:, None] - fitted.means) ** 2 / fitted.variances
    return softmax(np.log(fitted.weights) - 0.5 * (np.log(fitted.variances) + squares), axis=1)
