"""The one-step prediction and the misclassification rate, as printed: appendices A.9 and A.11."""

import math
from typing import NamedTuple

from simstudy.models.common.jit import kernel
from simstudy.protocols import FloatArray, IntArray

from .labelling import Labelled
from .tiles import BETA, PHI, STATE


class Fitted(NamedTuple):
    """One method's results on a batch.

    Attributes
    ----------
    table : (ROWS, R) the parameters.
    groups : (R, n) the estimated states.
    forecast, next_state : (R,) of the point after the series.
    misclassification : (R,) the share of wrong `groups`, after the larger AR order.
    """

    table: FloatArray
    groups: IntArray
    forecast: FloatArray
    next_state: FloatArray
    misclassification: FloatArray


@kernel
def _shock(
    labels: IntArray, groups: IntArray, decay: FloatArray, gap: float, predicted: int
) -> float:
    """What is left of the last switch's shock at the next point, if that is in state `predicted`.

    As printed, a shock is looked up by state in a list that is in order of appearance, and which
    has no second entry unless the labels return to their first state. NaN means that it has none.
    """
    n, switches = len(labels), 0
    for t in range(1, n):
        switches += labels[t] != labels[t - 1]
        if switches == 2:
            break
    if predicted >= switches:
        return math.nan
    run = 1
    while run <= n and groups[n - run] == predicted:
        run += 1
    if run > n:
        return 0.0
    return decay[predicted] ** run * (gap if predicted == labels[0] else -gap)


@kernel
def assess(
    data: Labelled,
    exog: FloatArray,
    states: IntArray,
    orders: tuple[int, int],
    modified: bool,
    fitted: Fitted,
) -> None:
    """Fill the last three arrays of `fitted`. Only the `modified` model has transitions."""
    z, table, groups = data.z, fitted.table, fitted.groups
    n, lag = z.shape[1], max(orders)
    for r in range(len(groups)):
        wrong, in_1 = 0, 0
        for t in range(n):
            wrong += (groups[r, t] != states[r, t]) & (t >= lag)
            in_1 += groups[r, t]
        fitted.misclassification[r] = wrong / (n - lag)

        chance = in_1 / n
        if modified:
            at = groups[r, n - 1] * STATE + BETA
            slopes = table[at + 1, r] * z[r, n - 1] + table[at + 2, r] * exog[r, n - 1]
            chance = 1 / (1 + math.exp(-table[at, r] - slopes))
        forecast = 0.0
        for state in range(2):
            at, order = state * STATE + PHI, orders[state]
            value = table[at, r]
            for j in range(order):  # As printed: phi1 multiplies the oldest lag.
                value += table[at + 1 + j, r] * z[r, n - order + j]
            forecast += value * (chance if state else 1 - chance)
        predicted = int(chance > 0.5)
        shock = _shock(data.labels[r], groups[r], data.decay[r], data.gap[r], predicted)
        fitted.forecast[r], fitted.next_state[r] = forecast + shock, predicted
