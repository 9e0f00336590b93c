"""A series and its threshold variable, checked and standardised, and the lags to try on them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.errors import DataError
from simstudy.models._observed_regimes.skeleton import MAX_LAG
from simstudy.models.common.gate import admit
from simstudy.models.common.scaling import check_scale
from simstudy.models.common.series import as_inputs, as_series, lag_matrix
from simstudy.protocols import FloatArray

#: Values closer than this share of the standard deviation are one threshold. It covers the
#: rounding left by differencing a series whose level is up to about 1e7 times its changes.
TIE_SHARE = 1e-8
_ROUNDING = 4 * float(np.finfo(float).eps)


class Variable(NamedTuple):
    """A series in its own units and in standard ones.

    `raw` = `centre` + `scale` * `values`, where `values` has mean 0 and variance 1.
    """

    raw: FloatArray
    values: FloatArray
    centre: float
    scale: float

    @classmethod
    def of(cls, raw: FloatArray, name: str) -> "Variable":
        """Standardise a series that is not constant."""
        check_scale(name, raw, 1e100)
        # A third of the time of `common.scaling.standardise`, which shows in a short fit.
        centre = float(raw.sum()) / len(raw)
        deviations = raw - centre
        scale = math.sqrt(deviations @ deviations / len(raw))
        return cls(raw, deviations / scale, centre, scale)

    @property
    def tolerance(self) -> float:
        """The largest gap, in raw units, that is put down to floating-point noise."""
        return TIE_SHARE * self.scale + _ROUNDING * abs(self.centre)


class Observed(NamedTuple):
    """The series `y` and the threshold variable `z`, which is `y` itself unless `external`."""

    y: Variable
    z: Variable
    external: bool

    @classmethod
    def of(cls, y: ArrayLike, exog: ArrayLike | None = None) -> "Observed":
        """From a user's arrays or pandas Series."""
        y, exog, _ = admit(y, exog)
        series = Variable.of(as_series(y), "y")
        if exog is None:
            return cls(series, series, False)
        inputs = as_inputs(exog, len(series.raw))
        if inputs.shape[1] != 1:
            raise DataError(f"exog has {inputs.shape[1]} columns: expected one threshold variable.")
        return cls(series, Variable.of(inputs[:, 0], "exog"), True)

    @property
    def n(self) -> int:
        """The length of the series."""
        return len(self.y.raw)

    def rows(self, p: int, start: int) -> tuple[FloatArray, FloatArray]:
        """The standardised regressors (n - start, p + 1) and response (n - start,)."""
        return lag_matrix(self.y.values, p, start), self.y.values[start:]

    def window(self, d: int, start: int) -> slice:
        """The positions of z that rule the rows from `start` on."""
        return slice(start - d, self.n - d)

    def require(self, minimum: int, what: str) -> None:
        """Refuse a series with fewer than `minimum` points."""
        if self.n < minimum:
            raise DataError(f"y has too few points: {self.n}, and {what} needs at least {minimum}.")

    def largest_order(self, max_p: int | None) -> int:
        """The setting `max_p`: by default 5, or less for a series of under 100 points."""
        if max_p is None:
            return max(1, min(5, self.n // 20))
        return checks.whole("max_p", max_p, 1, MAX_LAG)

    def delay(self, d: int) -> int:
        """The setting `d`. Only an external variable can act without a delay."""
        return checks.whole("d", d, 0 if self.external else 1, MAX_LAG)

    def delays(self, d: int | None, max_d: int | None, p: int) -> tuple[int, ...]:
        """The delays to try: `d` alone, or all up to `max_d`, which is `p` by default."""
        first = 0 if self.external else 1
        last = max(p, 1) if max_d is None else checks.whole("max_d", max_d, first, MAX_LAG)
        return tuple(range(first, last + 1)) if d is None else (self.delay(d),)
