"""Forecasts of a transformed series, turned into forecasts of the original one.

A level is a sum of forecast changes whose errors are correlated, so its interval needs the joint
distribution of all steps: a covariance matrix for a linear model, and simulated futures otherwise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks, timeline, transforms
from simstudy.errors import DataError, FitError, SettingError
from simstudy.measures.formulas import critical_value
from simstudy.models.common.gate import Origin, admit
from simstudy.models.common.series import as_series
from simstudy.protocols import FloatArray
from simstudy.transforms import LOG

#: A covariance matrix has the square of the steps as its size.
MAX_STEPS = 2_000
#: The simulated futures behind a forecast in levels.
PATHS = 10_000


class Gaussian(NamedTuple):
    """Jointly normal errors of steps 1..h, or Student's if the scale has so much `freedom`."""

    covariance: FloatArray
    freedom: int | None = None


def response_covariance(response: FloatArray) -> FloatArray:
    """The covariance (h, h) of errors that are sums of unit shocks with this impulse response."""
    lags = np.subtract.outer(np.arange(len(response)), np.arange(len(response)))
    weights = np.tril(response[lags])
    return weights @ weights.T


def history(
    y: FloatArray,
    origin: Origin,
    original: ArrayLike | None,
    transform: str | Sequence[str] | None,
    period: int | None,
) -> tuple[FloatArray, list[int]]:
    """The original series up to the end of the fitted `y`, and the transforms that lead to `y`.

    These are listed as `transforms.lags_of` gives them: the lag of a difference, or `LOG`.
    Both are checked against `y`, so a series that was cut or rescaled since cannot pass.
    """
    record = origin.transform
    if original is None:
        if record is None or origin.labels is None or transform is not None:
            raise SettingError(
                "Levels need a series that came from simstudy.io.transform, or else original=, the "
                "series before its transforms, with transform=, their names."
            )
        if not transforms.still_holds(record, y, timeline.label_texts(origin.labels[-1:])[0]):
            raise DataError(
                "y was cut or changed after its transforms. If it was only cut, pass the series "
                "before them as original=."
            )
        return np.array(record["last"]), record["lags"]

    values, _, own = admit(original)
    if origin.labels is not None and own.labels is not None and own.labels.is_unique:
        end = own.labels.get_indexer(origin.labels[-1:])[0]
        values = values[: end + 1] if end >= 0 else values
    series = as_series(values, name="original")
    if transform is None and record is not None:
        lags = record["lags"]
    else:
        if period is None and own.dated:
            period = timeline.SEASONS.get(timeline.frequency_of(own.labels) or "")
        steps = transforms.step_names(transform)
        lags = [lag for step in steps for lag in transforms.lags_of(step, period)]
    if not lags:
        raise checks.refuse("transform", transform, "the transforms that lead from original to y")
    if not transforms.leads_to(series, lags, y):
        raise DataError(
            "The transforms of original do not give the fitted series. Check transform and period, "
            "and that original ends where y does or has the same labels."
        )
    return series, lags


def in_levels(
    mean: FloatArray,
    joint: Gaussian | FloatArray,
    level: float,
    original: FloatArray,
    lags: Sequence[int],
    rng: np.random.Generator,
) -> dict[str, FloatArray]:
    """The columns `mean`, `median`, `se`, `lower` and `upper` of the original series' forecast.

    `mean` is that of the transformed series, and `joint` its errors or its futures (paths, h).
    """
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(joint, Gaussian) and LOG not in lags[1:]:
            columns = _exact(mean, joint, level, original, lags)
        else:
            paths = _draw(mean, joint, rng) if isinstance(joint, Gaussian) else joint
            paths = transforms.undo(paths, original, lags)
            lower, median, upper = np.quantile(paths, [0.5 - level / 2, 0.5, 0.5 + level / 2], 0)
            # Sums keep the model's own mean, which has less simulation error.
            centre = paths.mean(axis=0) if LOG in lags else transforms.undo(mean, original, lags)
            columns = centre, median, paths.std(axis=0, ddof=1), lower, upper
    if not np.isfinite(columns).all():
        raise FitError("The forecast overflows when it is turned into levels: use fewer steps.")
    return dict(zip(("mean", "median", "se", "lower", "upper"), columns, strict=True))


def _exact(
    mean: FloatArray, errors: Gaussian, level: float, original: FloatArray, lags: Sequence[int]
) -> tuple[FloatArray, ...]:
    """Differences keep the errors normal, and a logarithm before them makes levels lognormal."""
    from scipy.special import stdtrit

    logged = lags[0] == LOG
    differences = lags[1:] if logged else lags
    centre = transforms.undo(mean, np.log(original) if logged else original, differences)
    covariance = errors.covariance
    for lag in differences:
        covariance = transforms.accumulate(transforms.accumulate(covariance, lag).T, lag)
    variance = np.maximum(covariance.diagonal(), 0)
    if errors.freedom is None:
        half = critical_value(level) * np.sqrt(variance)
    else:
        half = stdtrit(errors.freedom, 0.5 + level / 2) * np.sqrt(variance)
    if not logged:
        return centre, centre, np.sqrt(variance), centre - half, centre + half
    average = np.exp(centre + variance / 2)
    spread = average * np.sqrt(np.expm1(variance))
    return average, np.exp(centre), spread, np.exp(centre - half), np.exp(centre + half)


def _draw(mean: FloatArray, errors: Gaussian, rng: np.random.Generator) -> FloatArray:
    draws = rng.multivariate_normal(np.zeros(len(mean)), errors.covariance, PATHS, method="eigh")
    if errors.freedom is not None:
        draws /= np.sqrt(rng.chisquare(errors.freedom, (PATHS, 1)) / errors.freedom)
    return mean + draws
