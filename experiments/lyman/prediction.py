"""The one-step prediction and the misclassification rate, as printed: appendices A.9 and A.11."""

import math

from simstudy.models.numerics.compiler import non_allocating
from simstudy.protocols import FloatArray, IntArray

from .labelling import Labelled
from .tiles import BETA, PHI, STATE

#: Rows of the table that `assess` fills.
FORECAST, NEXT_STATE, MISCLASSIFICATION = 0, 1, 2


@non_allocating
def assess(
    data: Labelled,
    exog: FloatArray,
    states: IntArray,
    orders: tuple[int, int],
    modified: bool,
    estimates: FloatArray,
    groups: IntArray,
    out: FloatArray,
) -> None:
    """Fill `out` (3, R) for one method's `estimates` (ROWS, R) and `groups` (R, n)."""
    z, labels, n, lag = data.z, data.labels, groups.shape[1], max(orders)
    for r in range(len(groups)):
        wrong, in_1 = 0, 0
        for t in range(n):
            wrong += (groups[r, t] != states[r, t]) & (t >= lag)
            in_1 += groups[r, t]
        chance = in_1 / n
        if modified:
            at = groups[r, n - 1] * STATE + BETA
            slopes = estimates[at + 1, r] * z[r, n - 1] + estimates[at + 2, r] * exog[r, n - 1]
            chance = 1 / (1 + math.exp(-estimates[at, r] - slopes))
        forecast = 0.0
        for state in range(2):
            at, order = state * STATE + PHI, orders[state]
            value = estimates[at, r]
            for j in range(order):  # As printed: phi1 multiplies the oldest lag.
                value += estimates[at + 1 + j, r] * z[r, n - order + j]
            forecast += value * (chance if state else 1 - chance)

        # As printed: shocks are looked up by state in a list that is in order of appearance, and
        # which has no second entry unless the labels return to their first state.
        predicted = int(chance > 0.5)
        shock = data.gap[r] if predicted == labels[r, 0] else -data.gap[r]
        changes = 0
        for t in range(1, n):
            changes += labels[r, t] != labels[r, t - 1]
            if changes == 2:
                break
        run = 1
        while run <= n and groups[r, n - run] == predicted:
            run += 1
        if predicted >= changes:
            forecast = math.nan
        elif run <= n:
            forecast += data.decay[r, predicted] ** run * shock
        out[FORECAST, r], out[NEXT_STATE, r] = forecast, predicted
        out[MISCLASSIFICATION, r] = wrong / (n - lag)
