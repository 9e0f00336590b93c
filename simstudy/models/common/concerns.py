"""Reasons not to trust a fit or a forecast, and the checks that the families share.

Each check is a few array operations, since a study runs them on every replicate.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simstudy.models.common.scaling import extremes
from simstudy.models.numerics.distributions import f_tail
from simstudy.protocols import FloatArray, IntArray

#: A needle has under this share of another regime's variance, on so few points a parameter.
NEEDLE_VARIANCE, NEEDLE_POINTS = 0.05, 8
#: With fewer points than this for each parameter, a regime is thin whatever its variance.
FEW_POINTS = 3
#: Regimes overlap if a point's likeliest one has less than this probability, on average. Large
#: samples make up for some overlap, so from LONG points on the second value applies.
DISTINCT, DISTINCT_IF_LONG, LONG = 0.95, 0.8, 2_000
#: Standard errors by which a seasonal autocorrelation must stand out; more for a guessed period.
_SEASON_KNOWN, _SEASON_GUESSED = 3.3, 4.5
_COMMON_SEASONS = (12, 4)
#: A value so many times the data's range outside them has run away.
RUNAWAY = 5
#: The stability of a nonlinear model is judged from so many simulated futures, of so many steps.
TRIAL_PATHS, TRIAL_STEPS = 50, 60
#: A spread below this share of the data's range is rounding error.
_NOTHING = 1e-9


class Concern(NamedTuple):
    """A reason not to trust a fit.

    Attributes
    ----------
    kind : str
        For programs: ``explosive``, ``thin_regime``, ``season``, ``standard_errors`` or
        ``no_noise``.
    text : str
        For people: what was found, and what to try.
    """

    kind: str
    text: str


EXPLOSIVE = Concern(
    "explosive",
    "The fitted model is unstable: some of its futures grow without bound, so forecasts beyond a "
    "few steps mean little. Look for outliers or a trend to difference, or try logarithms.",
)
RUNS_AWAY = (
    "The forecast or its interval runs away, spanning several times the data's range: the fitted "
    "model is explosive over this horizon. Use fewer steps, or look for outliers or a trend to "
    "difference."
)
NO_WIDTH = (
    "A forecast interval has no width, because the points behind it were fitted exactly. It does "
    "not show the real uncertainty."
)


def is_needle(variances: FloatArray, points: FloatArray | IntArray, p: int) -> np.ndarray:
    """Which regimes are a few points that lie almost exactly on a regression with `p` lags."""
    # A regime of a few outliers would make any other look narrow, so it is no yardstick.
    usual = variances[(points >= FEW_POINTS * (p + 2)) | (points == points.max())].max()
    narrow = variances < NEEDLE_VARIANCE * usual
    return narrow & (points < NEEDLE_POINTS * (p + 2))


def thin_regimes(params: Mapping[str, float], states: IntArray, p: int) -> list[Concern]:
    """Needles and nearly empty regimes, among those with a variance `sigma2_k` of their own."""
    variances = np.array([value for name, value in params.items() if name.startswith("sigma2_")])
    if len(variances) < 2:
        return []
    points = np.bincount(states, minlength=len(variances))
    thin = is_needle(variances, points, p) | (points < FEW_POINTS * (p + 2))
    return [
        Concern(
            "thin_regime",
            f"Regime {k} is thin: {points[k]} points, with {variances[k] / variances.max():.2g} of "
            "the largest variance. Chance gives such regimes in short series, and their standard "
            "errors are far too small: try fewer regimes or lags.",
        )
        for k in np.flatnonzero(thin)
    ]


def certainty(probabilities: FloatArray) -> float:
    """The mean probability of a point's likeliest regime, from (m, K) probabilities."""
    return float(probabilities.max(axis=1).mean())


def weak_separation(probabilities: FloatArray) -> list[Concern]:
    """With overlapping regimes the likelihood is far from quadratic, and often has many peaks."""
    sure = certainty(probabilities)
    if sure >= (DISTINCT if len(probabilities) < LONG else DISTINCT_IF_LONG):
        return []
    text = (
        f"The regimes overlap: on average a point's likeliest regime has probability {sure:.2f}. "
        "The standard errors are then often too small, and quite different estimates may fit "
        "nearly as well."
    )
    return [Concern("standard_errors", text)]


def _rounding_error(y: FloatArray) -> float:
    low, high = extremes(y)
    return _NOTHING * (high - low)


def no_noise(residuals: FloatArray, y: FloatArray) -> list[Concern]:
    """An exact fit, whose standard errors and intervals are rounding error."""
    if extremes(np.abs(residuals))[1] > _rounding_error(y):
        return []
    text = (
        "The model fits the series exactly: its standard errors and intervals are rounding error, "
        "and have no width."
    )
    return [Concern("no_noise", text)]


def seasonality(residuals: FloatArray, season: int | None, dated: bool) -> list[Concern]:
    """A seasonal pattern in the residuals: at the period of the dates, or else at a common one."""
    periods: tuple[int, ...] = _COMMON_SEASONS
    if dated:
        periods = (season,) if season else ()
    centred = residuals - residuals.sum() / len(residuals)
    total = float(centred.dot(centred))
    for period in periods:
        if len(centred) < 3 * period or not 0 < total < math.inf:
            continue
        correlation = float(centred[period:].dot(centred[:-period])) / total
        size, limit = (abs(correlation), _SEASON_KNOWN) if dated else (correlation, _SEASON_GUESSED)
        if _stands_out(centred, period, size, limit):
            evidence = f"autocorrelation {correlation:.2f} at that lag"
        elif dated and _means_differ(centred, period):
            evidence = "their means differ by season"
        else:
            continue
        # A negative one is what a seasonal difference leaves, so another would not help.
        advice = "the transform seasonal_diff, or " if correlation > 0 else ""
        text = (
            f"The residuals keep a seasonal pattern of {period} points ({evidence}), which the "
            f"forecasts miss and the standard errors ignore. Try {advice}an order that reaches lag "
            f"{period}."
        )
        return [Concern("season", text)]
    return []


def _stands_out(centred: FloatArray, lag: int, size: float, limit: float) -> bool:
    """Whether an autocorrelation is large by Bartlett's formula, given those at shorter lags."""
    if size * math.sqrt(len(centred)) < limit:
        return False
    shorter = np.array([centred[k:] @ centred[:-k] for k in range(1, lag)]) / (centred @ centred)
    return bool(size > limit * math.sqrt((1 + 2 * shorter @ shorter) / len(centred)))


def _means_differ(centred: FloatArray, period: int) -> bool:
    """The F test of one mean for all seasons, at 0.1%. It finds smooth patterns too."""
    season = np.arange(len(centred)) % period
    between = (np.bincount(season, centred) ** 2 / np.bincount(season)).sum()
    within, freedom = centred @ centred - between, len(centred) - period
    if within <= 0:
        return True
    return f_tail(period - 1, freedom, float(between / (period - 1) * freedom / within)) < 0.001


def diverge(futures: FloatArray, y: FloatArray, explosive: bool = False) -> bool:
    """Whether any of the values (k, steps) after the series is beyond what the data can support.

    A model that is known to be `explosive` is trusted within one range of the data. Another may go
    further, and follow a trend twice as steep as the data's range over their length.
    """
    low, high = extremes(y)
    margin = (high - low) * (1 if explosive else RUNAWAY + 2 * futures.shape[1] / len(y))
    lowest, highest = extremes(futures)
    return not low - margin <= lowest <= highest <= high + margin


def has_no_width(lower: FloatArray, upper: FloatArray, y: FloatArray) -> bool:
    """Whether an interval is narrower than rounding error."""
    return extremes(upper - lower)[0] <= _rounding_error(y)
