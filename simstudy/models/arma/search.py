"""The best fit of each order, from several starts that build on the fits of lower orders."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simstudy.models.arma.descent import MAX_ITERATIONS, Steps, descend, new_steps
from simstudy.models.arma.likelihood import Work, workspace
from simstudy.models.arma.starts import Preliminary, promising_factors, stabilise
from simstudy.models.numerics.polynomials import filtered, invertible, step_down, step_up
from simstudy.protocols import FloatArray, Status

#: An AR part that leaves the innovations less than this share of its variance has a unit root.
UNIT_ROOT_SHARE = 1e-7
#: Inverse roots (AR, MA) of the nearly cancelling linear factors that a thorough search tries.
REAL_FACTORS = ((0.85, 0.98), (-0.85, -0.98))


class Optimum(NamedTuple):
    """Where the search for one order ended. `free` is in the coordinates of `deviance`."""

    deviance: float
    free: FloatArray
    ar: FloatArray
    ma: FloatArray
    status: Status


class Search:
    """Fits to `data`, (k + 1, n): k regressors, then a series that is orthogonal to them."""

    def __init__(self, data: FloatArray, exact: bool, thorough: bool, largest: int) -> None:
        self.data, self.exact, self.thorough = data, exact, thorough
        self.preliminary = Preliminary(data[-1], largest)
        self.found: dict[tuple[int, int], Optimum] = {}

    def arrays(self, p: int, q: int) -> tuple[Work, Steps]:
        """New arrays for one order, which any number of searches can use in turn."""
        columns, n = self.data.shape
        return workspace(columns, n, p, q), new_steps(p + q)

    def deviance(self, free: FloatArray, work: Work, steps: Steps) -> float:
        """The deviance at one point. Its gradient is left in `steps`, and the rest in `work`."""
        return descend(self.data, free, self.exact, work, steps, math.inf, 0)[0]

    def evaluate(self, free: FloatArray, p: int) -> tuple[float, FloatArray, Work]:
        """The deviance at one point, its gradient and the arrays behind them."""
        work, steps = self.arrays(p, len(free) - p)
        return self.deviance(free, work, steps), steps.gradient, work

    def solve(self, p: int, q: int) -> Optimum:
        """Fit one order. It is never worse than the orders just below it that were solved."""
        work, steps = self.arrays(p, q)
        best, free, ending = self._best_end(p, q, work, steps)
        ar, share = _polynomial(free[:p])
        ma = np.concatenate([[1.0], free[p:]]) if self.exact else _polynomial(free[p:])[0]
        if self.exact and not step_down(ma, np.empty(q)):
            # Real roots on opposite sides of the circle cannot merge into a complex pair, so the
            # search may have further to go once they are on the same side.
            free[p:] = invertible(ma)[1:]
            best, ending = descend(
                self.data, free, self.exact, work, steps, math.inf, MAX_ITERATIONS
            )
            ar, share = _polynomial(free[:p])
            ma = invertible(np.concatenate([[1.0], free[p:]]))
            free[p:] = ma[1:]
        status = Status(ending)
        if share < UNIT_ROOT_SHARE:
            status = Status.NOT_STATIONARY
        if not math.isfinite(best):
            status = Status.SINGULAR
        self.found[p, q] = Optimum(best, free, ar, ma, status)
        return self.found[p, q]

    def _best_end(self, p: int, q: int, work: Work, steps: Steps) -> tuple[float, FloatArray, int]:
        """The lowest deviance that any start leads to, where it is, and how its search ended."""
        best, ends = math.inf, []
        for start, worthwhile_above in self._starts(p, q):
            if best > worthwhile_above:
                rival = best if self.exact else math.inf
                value, ending = descend(
                    self.data, start, self.exact, work, steps, rival, MAX_ITERATIONS
                )
                ends.append((value, start, ending))
                best = min(best, value)
        if not self.exact:
            # A conditional sum of squares often falls again towards an MA unit root, where the
            # zero start never fades. A true minimum is preferred, unless a lower order beats it.
            lower = [self.found[o].deviance for o in ((p - 1, q), (p, q - 1)) if o in self.found]
            ends = [
                (value, free, ending)
                for value, free, ending in ends
                if value <= min(lower, default=math.inf)
                and _polynomial(free[p:])[1] > UNIT_ROOT_SHARE
            ] or ends
        return min(ends, key=lambda end: end[0])

    def _starts(self, p: int, q: int) -> Iterator[tuple[FloatArray, float]]:
        """Starting points, each with the deviance below which it need not be tried."""
        always = -math.inf
        yield self._free(*self.preliminary.polynomials(p, q)), always
        thorough, nested = self.thorough and q > 0, False
        for order, at in (((p - 1, q), p - 1), ((p, q - 1), p + q - 1)):
            lower = self.found.get(order)
            if lower is not None:
                # The lower order's fit, with a zero for the coefficient that it lacks.
                start, nested = np.zeros(p + q), True
                start[:at], start[at + 1 :] = lower.free[:at], lower.free[at:]
                yield start, always if thorough else lower.deviance
        if thorough or (q > 0 and not nested):
            yield np.zeros(p + q), always
        if not (thorough and self.exact):
            return
        lower = self.found.get((p - 1, q - 1))
        if lower is not None:
            for ar_root, ma_root in REAL_FACTORS:
                yield self._extended(lower, np.array([[1, -ar_root], [1, -ma_root]])), always
        lower = self.found.get((p - 2, q - 2))
        if lower is not None:
            for pair in promising_factors(filtered(lower.ma, lower.ar, self.data[-1])):
                yield self._extended(lower, pair), always

    def _extended(self, lower: Optimum, pair: FloatArray) -> FloatArray:
        """A start from `lower`, with its polynomials multiplied by a `pair` of factors."""
        return self._free(np.convolve(lower.ar, pair[0]), np.convolve(lower.ma, pair[1]))

    def _free(self, ar: FloatArray, ma: FloatArray) -> FloatArray:
        """The polynomials in the coordinates of `deviance`. Unstable ones are shrunk in place."""
        free = np.concatenate([ar[1:], ma[1:]])
        stabilise(ar, free[: len(ar) - 1])
        if not self.exact:
            stabilise(ma, free[len(ar) - 1 :])
        return free


def _polynomial(free: FloatArray) -> tuple[FloatArray, float]:
    """The polynomial with these angles, and the innovations' share of its variance."""
    polynomial = np.empty(len(free) + 1)
    return polynomial, step_up(free, 0, np.empty((len(free) + 1, len(free) + 1)), polynomial)
