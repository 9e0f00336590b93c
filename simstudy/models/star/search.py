"""The transition parameters of one model: a grid, then Newton steps from its best points."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.models.star import grid, kernels
from simstudy.protocols import FloatArray, Status

#: The grid only picks starting points, so a longer series is thinned to about this many rows.
GRID_ROWS = 4_000
#: The data are explored rounded to multiples of the inverse of this.
_PRECISION = 2.0**20
#: The most rounds of restarting each of several transitions, and of redrawing their bounds.
_RESTART_ROUNDS, _BOX_ROUNDS = 3, 30


class Limits(NamedTuple):
    """Bounds on theta = (ln gamma_1..T, c_1..T), for a standardised z. Equal bounds fix a value.

    Searched thresholds stay `gap` apart, because two transitions that meet can fit a few points
    with enormous coefficients of opposite sign.
    """

    lower: FloatArray
    upper: FloatArray
    gap: float

    def leading(self, count: int) -> "Limits":
        """Those of the first `count` transitions."""
        lower, upper = self.lower.reshape(2, -1), self.upper.reshape(2, -1)
        return Limits(lower[:, :count].ravel(), upper[:, :count].ravel(), self.gap)

    def around(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A box in which neighbouring thresholds each take half of the room between them."""
        lower, upper, count = self.lower.copy(), self.upper.copy(), len(theta) // 2
        if self.gap and count > 1:
            order = count + np.argsort(theta[count:])
            middle = (theta[order[:-1]] + theta[order[1:]]) / 2
            upper[order[:-1]], lower[order[1:]] = middle - self.gap / 2, middle + self.gap / 2
        return lower, upper


class Optimum(NamedTuple):
    """Where a search ended; `rss` is infinite if no transition could be fitted."""

    rss: float
    status: Status
    theta: FloatArray


def search(
    design: FloatArray, response: FloatArray, z: FloatArray, kind: int, limits: Limits
) -> Optimum:
    """The best optimum found, for standardised regressors (N, k), response (N,) and z (N,).

    On tied data the RSS has plateaus, where the last bits of the input decide which local optimum
    is reached. So the data are explored rounded, which makes a shifted or rescaled series take
    the same path, and only the last steps use all their digits.
    """
    rough = Limits(_rounded(limits.lower), _rounded(limits.upper), float(_rounded(limits.gap)))
    found = _explore(_rounded(design), _rounded(response), _rounded(z), kind, rough)
    if found.rss == math.inf:
        return found
    work = kernels.Workspace.of(design, response, z, len(found.theta) // 2, kind)
    return _descend(work, np.clip(found.theta, *limits.around(found.theta)), limits)


def _rounded(values: FloatArray | float) -> FloatArray:
    return np.rint(values * _PRECISION) / _PRECISION


def _explore(
    design: FloatArray, response: FloatArray, z: FloatArray, kind: int, limits: Limits
) -> Optimum:
    """Add the transitions one at a time, then move each over the grid again while that helps."""
    transitions = len(limits.lower) // 2
    stride = len(z) // GRID_ROWS
    best = Optimum(math.inf, Status.SINGULAR, np.empty(0))
    for count in range(1, transitions + 1):
        work = coarse = kernels.Workspace.of(design, response, z, count, kind)
        if stride > 1:
            thinned = slice(None, None, stride)
            coarse = kernels.Workspace.of(
                design[thinned], response[thinned], z[thinned], count, kind
            )
        theta = np.hstack([best.theta.reshape(2, -1), np.zeros((2, 1))]).ravel()
        best = _move(work, coarse, theta, count - 1, limits.leading(count))
        if best.rss == math.inf:
            return best
    for _ in range(_RESTART_ROUNDS if transitions > 1 else 0):
        before = best.rss
        for j in range(transitions):
            moved = _move(work, coarse, best.theta, j, limits)
            best = moved if moved.rss < best.rss * (1 - 1e-9) else best
        if best.rss == before:
            break
    order = np.argsort(best.theta[transitions:])
    return best._replace(theta=best.theta.reshape(2, -1)[:, order].ravel())


def _move(
    work: kernels.Workspace, coarse: kernels.Workspace, theta: FloatArray, j: int, limits: Limits
) -> Optimum:
    """The best optimum found by restarting transition `j` from local minima of its grid."""
    count = len(theta) // 2
    log_gammas = grid.gamma_grid(limits.lower[j], limits.upper[j])
    thresholds = grid.threshold_grid(coarse.z, limits.lower[count + j], limits.upper[count + j])
    for other in range(count):
        if other != j:
            kernels.place(coarse, other, theta[other], theta[count + other])
            thresholds = thresholds[np.abs(thresholds - theta[count + other]) >= limits.gap]
    best = Optimum(math.inf, Status.SINGULAR, theta)
    for row, column in grid.local_minima(grid.grid_rss(coarse, j, log_gammas, thresholds)):
        start = theta.copy()
        start[j], start[count + j] = log_gammas[row], thresholds[column]
        found = _descend(work, start, limits)
        # The margin keeps rounding error from choosing between two copies of one optimum.
        best = found if found.rss < best.rss * (1 - 1e-11) else best
    return best


def _descend(work: kernels.Workspace, theta: FloatArray, limits: Limits) -> Optimum:
    """Newton steps, with the box redrawn while thresholds gain from more room."""
    newton = kernels.Newton.of(len(theta))
    rss, ending = kernels.refine(work, newton, theta, *limits.around(theta))
    for _ in range(_BOX_ROUNDS if len(theta) > 2 and limits.gap else 0):
        before = rss
        rss, ending = kernels.refine(work, newton, theta, *limits.around(theta))
        if not rss < before * (1 - 1e-12):
            break
    return Optimum(rss, Status(ending), theta)
