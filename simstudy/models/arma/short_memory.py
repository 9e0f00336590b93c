"""The likelihood's three recursions over time for q up to 2, past the first p points.

Each step waits for the one before. With the last two values held in registers, and a weight of zero
for a lag beyond q, the wait is a third of the general loops' and the results are the same.
"""

from simstudy.models.arma.covariances import TAIL
from simstudy.models.compiler.steering import fused_products, non_allocating
from simstudy.protocols import FloatArray

#: The largest q that these recursions take.
SHORT = 2


@non_allocating
def _weights(band: FloatArray, t: int, q: int) -> tuple[float, float]:
    """The weights of the errors one and two steps before t."""
    return band[t, 1] if q > 0 else 0.0, band[t, 2] if q > 1 else 0.0


@fused_products
def whiten(band: FloatArray, q: int, first: int, errors: FloatArray) -> None:
    """Solve L errors = w in place, from the point `first` on, which is at least 2."""
    last, before = errors[first - 1], errors[first - 2]
    for t in range(first, len(errors)):
        near, far = _weights(band, t, q)
        last, before = errors[t] - far * before - near * last, last
        errors[t] = last


@non_allocating
def solve_back(
    band: FloatArray, q: int, first: int, errors: FloatArray, solved: FloatArray
) -> None:
    """Solve L' solved = errors / V, from the end back to the point `first`."""
    near = far = next_far = following = after = 0.0
    for s in range(len(errors) - 1, first - 1, -1):
        following, after = errors[s] * band[s, 0] - far * after - near * following, following
        solved[s], far = following, next_far
        near, next_far = _weights(band, s, q)


@fused_products
def band_slopes(
    band: FloatArray,
    solved: FloatArray,
    first: int,
    q: int,
    precision: float,
    inverse: FloatArray,
    slopes: FloatArray,
) -> None:
    """Takahashi's recursion from the end back to the row `first`; sets the TAIL of `slopes`."""
    near = far = next_far = following = after = 0.0
    # The entries (s + 1, s + 1), (s + 1, s + 2) and (s + 2, s + 2) of K^-1.
    diagonal = lag1 = earlier_diagonal = 0.0
    slope0 = slope1 = slope2 = 0.0
    for s in range(len(solved) - 1, first - 1, -1):
        lag2 = 0.0 - near * lag1 - far * earlier_diagonal
        lag1 = 0.0 - near * diagonal - far * lag1
        diagonal, earlier_diagonal = band[s, 0] - near * lag1 - far * lag2, diagonal
        scaled = precision * solved[s]
        slope0 += diagonal - scaled * solved[s]
        slope1 += 2 * (lag1 - scaled * following)
        slope2 += 2 * (lag2 - scaled * after)
        inverse[s, 0] = diagonal
        if q > 0:
            inverse[s, 1] = lag1
        if q > 1:
            inverse[s, 2] = lag2
        following, after, far = solved[s], following, next_far
        near, next_far = _weights(band, s, q)
    slopes[TAIL, 0] = slope0
    if q > 0:
        slopes[TAIL, 1] = slope1
    if q > 1:
        slopes[TAIL, 2] = slope2
