"""A series made ready for the search: differenced, regressed and scaled."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks, timeline, transforms
from simstudy.errors import DataError, FitError
from simstudy.models.arma.sharing import shared
from simstudy.models.common.gate import Origin
from simstudy.models.common.regression import gaussian_loglik
from simstudy.models.common.scaling import check_scale
from simstudy.models.common.series import as_inputs, as_series
from simstudy.protocols import FloatArray

MAX_DIFFERENCES = 3
METHODS = ("ml", "css", "hannan_rissanen")


@dataclass(frozen=True, eq=False)
class PreparedSeries:
    """What fits of every order share. Below, m = n - d and k counts the mean and the inputs.

    Attributes
    ----------
    y, exog : ndarray
        (n,) and (n, inputs), as given.
    design : ndarray
        (m, k) regressors of the differenced series, with `names` for their coefficients.
    data : ndarray
        (k + 1, m) orthogonal regressors, then the least-squares residual; each of mean square 1.
    scale : float
        The residual's root mean square in the units of y.
    ols, rotation : ndarray
        Coefficients b on `data` are ``ols + rotation @ b`` on `design`.
    """

    y: FloatArray
    exog: FloatArray
    d: int
    mean: bool
    method: str
    design: FloatArray
    names: tuple[str, ...]
    data: FloatArray
    scale: float
    ols: FloatArray
    rotation: FloatArray

    @property
    def exact(self) -> bool:
        """Whether the likelihood is the exact one."""
        return self.method != "css"

    @property
    def size(self) -> int:
        """The number of points in the likelihood."""
        return self.data.shape[1]

    def n_params(self, p: int, q: int) -> int:
        """What a criterion counts: sigma2 is in for exact likelihood (as in R), else out (SAS)."""
        return p + q + len(self.names) + self.exact

    def has_room(self, p: int, q: int) -> bool:
        """Whether the coefficients leave at least three degrees of freedom."""
        return self.size >= p + q + len(self.names) + 3

    def loglik(self, deviance: float) -> float:
        """The log-likelihood of y that a deviance on `data` stands for."""
        return gaussian_loglik(self.size * self.scale**2, self.size) - deviance / 2


def design_matrix(exog: FloatArray, d: int, mean: bool) -> FloatArray:
    """A column of ones if `mean`, then the differenced inputs."""
    return np.column_stack([np.ones((len(exog) - d, int(mean))), np.diff(exog, d, axis=0)])


def prepare(
    y: ArrayLike, exog: ArrayLike | None, d: int | None, mean: bool | None, method: str
) -> PreparedSeries:
    """Check the series and the settings that do not depend on the order."""
    method = checks.choice("method", method, METHODS)
    if d is not None:
        d = checks.whole("d", d, 0, MAX_DIFFERENCES)
    series = as_series(y, 4 + (d or 0), needed_for="an ARMA model")
    check_scale("y", series)
    inputs = as_inputs(exog, len(series), allow_constant=True)
    if d is None:
        d = _differences_needed(series, inputs)
    mean = d == 0 if mean is None else checks.flag("mean", mean)
    key = ("arma series", series.tobytes(), inputs.tobytes(), d, mean, method)
    return shared(key, lambda: _regressed(series, inputs, d, mean, method))


def _regressed(
    series: FloatArray, inputs: FloatArray, d: int, mean: bool, method: str
) -> PreparedSeries:
    """The work of `prepare`, on checked arguments."""
    design, response = design_matrix(inputs, d, mean), np.diff(series, d)
    size, k = design.shape
    if size < k + 3:
        raise DataError(
            f"y has too few points: {len(series)}, and {k} regressors need {k + 3 + d}."
        )
    basis, upper = np.linalg.qr(design)
    if (np.abs(upper.diagonal()) <= 1e-12 * np.sqrt(size) * np.abs(design).max(axis=0)).any():
        raise DataError(
            "exog has a column that is constant or a combination of the others"
            f"{' after differencing' if d else ''}: leave it out."
        )
    projection = response @ basis
    residual = response - basis @ projection
    scale = math.sqrt(residual @ residual / size)
    if scale <= 8 * np.finfo(float).eps * np.abs(series).max():
        raise FitError("degenerate: no noise is left after differencing and regression")
    back = np.linalg.inv(upper)
    slopes = tuple(f"beta{i + 1}" for i in range(inputs.shape[1]))
    names = ("mean", *slopes) if mean else slopes
    data = np.ascontiguousarray(np.vstack([basis.T * math.sqrt(size), residual / scale]))
    rotation = back * scale * math.sqrt(size)
    return PreparedSeries(
        series, inputs, d, mean, method, design, names, data, scale, back @ projection, rotation
    )


def differences_taken(y: ArrayLike, origin: Origin) -> int:
    """How many differences, plain or seasonal, `io.transform` took to make `y`."""
    record = origin.transform
    if record is None or origin.labels is None:
        return 0
    end = timeline.label_texts(origin.labels[-1:])[0]
    if not transforms.still_holds(record, as_series(y), end):
        return 0
    return sum(lag != transforms.LOG for lag in record["lags"])


def alternatives(
    y: ArrayLike, exog: ArrayLike | None, d: int | None, mean: bool | None, method: str, taken: int
) -> list[PreparedSeries]:
    """`prepare`, and also with a drift if the data chose one difference and `mean` is open.

    `y` has had `taken` differences already. After two in all, a constant would be a quadratic trend
    in the original series, so there is none unless `mean` asks for it.
    """
    if mean is None and taken >= 2:
        mean = False
    variants = [prepare(y, exog, d, mean, method)]
    if d is None and mean is None and variants[0].d == 1 and not taken:
        with suppress(DataError, FitError):  # An input is a trend already, or there is no room.
            variants.append(prepare(y, exog, 1, True, method))
    return variants


def _differences_needed(series: FloatArray, inputs: FloatArray) -> int:
    """Difference, at most twice, until the KPSS test accepts a constant level at 5%.

    The window is 3 sqrt(n) / 13 lags. A longer one leaves the test little power in short series.
    """
    from arch.unitroot import KPSS

    rest = prepare(series, inputs if inputs.size else None, 0, True, "ml").data[-1]
    for d in range(2):
        if len(rest) < 8 or np.ptp(rest) < 1e-10:
            return d
        if KPSS(rest, lags=int(3 * math.sqrt(len(rest)) / 13)).pvalue > 0.05:
            return d
        rest = np.diff(rest)
    return 2
