"""What simulating a fitted model's future needs: its threshold variable, and its stability."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import FitError
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models._observed_regimes.regimewise import regress
from simstudy.models._observed_regimes.selection import scored
from simstudy.models._observed_regimes.skeleton import Skeleton
from simstudy.models.common import concerns, regression
from simstudy.models.common.concerns import TRIAL_PATHS, TRIAL_STEPS
from simstudy.models.common.series import future_inputs
from simstudy.protocols import FloatArray


def future_driver(
    data: Observed,
    skeleton: Skeleton,
    steps: int,
    exog: ArrayLike | None,
    paths: int,
    rng: np.random.Generator | None,
) -> FloatArray | None:
    """An external z(t-d) for each step: observed, then given or simulated (no noise if no rng)."""
    given = None
    if exog is not None:
        lag = skeleton.d if skeleton.external else steps
        given = future_inputs(exog, steps, int(data.external), lag)
    if not skeleton.external:
        return None
    z, unknown = data.z.raw, steps - skeleton.d
    known = z[data.n - skeleton.d :][:steps]
    if unknown <= 0:
        return known
    if given is not None:
        return np.append(known, given)
    driver = Observed.of(z)
    order = _linear_order(driver)
    linear = regress(driver, (order,), 0, (), order)
    shape = (paths, unknown)
    shocks = np.zeros(shape) if rng is None else rng.choice(linear.residuals, shape)
    return np.hstack([np.tile(known, (paths, 1)), linear.skeleton.paths(z, shocks)])


def _linear_order(data: Observed) -> int:
    """The order, from 1, of the linear autoregression with the least BIC."""
    start, found = data.largest_order(None), []
    data.require(2 * start + 2, f"a model of order {start} in 1 regime(s)")
    for order in range(1, start + 1):
        linear = regression.least_squares(*data.rows(order, start))
        if linear.rank > order:
            found.append(scored(data, (order,), 0, (), data.n - start, 0, linear.rss))
    if not found:
        raise FitError("The lags of the threshold variable are collinear: give its future values.")
    return min(found, key=lambda candidate: candidate.bic).orders[0]


def is_unstable(data: Observed, skeleton: Skeleton, residuals: FloatArray) -> bool:
    """Whether simulated futures leave the data far behind.

    The roots cannot tell: an explosive regime is harmless if the series soon leaves it, and
    stable regimes can take turns in a way that explodes.
    """
    if all(sum(map(abs, row[1:])) < 1 for row in skeleton.coef.tolist()):
        return False  # Every regime is a contraction.
    draws = _trial_draws()
    shocks = residuals[(draws * len(residuals)).astype(np.intp)]
    z = None
    if skeleton.external:  # Stretches of its own past.
        starts = (draws[:, :1] * data.n).astype(np.intp)
        z = data.z.raw.take(starts + np.arange(TRIAL_STEPS), mode="wrap")
    return concerns.diverge(skeleton.paths(data.y.raw, shocks, z), data.y.raw)


@cache
def _trial_draws() -> FloatArray:
    """The same uniform numbers for every fit, which so needs no seed."""
    return np.random.default_rng(0).random((TRIAL_PATHS, TRIAL_STEPS))


def refuse_overflow(values: FloatArray) -> None:
    """Refuse simulated values whose squares could not be summed."""
    if not (np.abs(values) < 1e150).all():
        raise FitError("The fitted model is explosive and its forecasts overflow: use fewer steps.")
