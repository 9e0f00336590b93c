"""What every family's `fit` and `forecast` do around their own work.

Before it, pandas objects become arrays, by `gate`. After it, `concerns` checks the result.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from simstudy import checks
from simstudy.models.common import concerns
from simstudy.models.common.fit import Fit
from simstudy.models.common.forecast import MAX_STEPS, Forecast
from simstudy.models.common.gate import Origin, admit, future_inputs_by_label
from simstudy.notices import notify
from simstudy.timeline import count_holidays

F = TypeVar("F", bound=Callable[..., Any])
AnyFit = TypeVar("AnyFit", bound=Fit)


def fits_series(function: F) -> F:
    """Let a function of arrays, ``(y, ..., exog=)``, take pandas objects and judge its fit."""
    if getattr(function, "_fits_series", False):
        return function

    @wraps(function)
    def fit(y: Any, *arguments: Any, **settings: Any) -> Any:
        y, exog, origin = admit(y, settings.get("exog"))
        if exog is not None:
            settings["exog"] = exog
        result = function(y, *arguments, **settings)
        return judged(result, origin) if isinstance(result, Fit) else result

    return admits_series(cast(F, fit))


def admits_series(function: F) -> F:
    """Mark a fit that calls `admit` and `judged` itself, so that `fits_series` leaves it alone."""
    function._fits_series = True  # type: ignore[attr-defined]
    return function


def judged(fit: AnyFit, origin: Origin) -> AnyFit:
    """The fit with its labels and its concerns, which replace any earlier ones in its notes."""
    found = concerns.no_noise(fit.residuals, fit.y)
    if not found:
        found = concerns.seasonality(fit.residuals, origin.season, origin.dated)
    found = fit._concerns() + found
    if not found and not fit.concerns and origin.labels is None and not origin.inputs:
        return fit
    earlier = {concern.text for concern in fit.concerns}
    notes = [note for note in fit.notes if note not in earlier] + [each.text for each in found]
    holidays = count_holidays(origin.labels) if origin.dated else 0
    if holidays:
        notes.append(f"The dates are working days: {holidays} short gap(s) were taken as holidays.")
    return replace(fit, notes=tuple(notes), concerns=tuple(found), _origin=origin)


def forecasts(method: F) -> F:
    """Let a `forecast` take its inputs by name and date, and give notice if it cannot be trusted.

    The notices have fixed words, so Python shows each once for a loop over many fits.
    """

    @wraps(method)
    def forecast(fit: Fit, steps: int = 1, **settings: Any) -> Forecast:
        if settings.get("exog") is not None:
            count = checks.whole("steps", steps, 1, MAX_STEPS)
            settings["exog"] = future_inputs_by_label(fit._origin, settings["exog"], count)
        result = method(fit, steps, **settings)
        explosive = concerns.EXPLOSIVE.kind in [concern.kind for concern in fit.concerns]
        if explosive or not fit._is_linear:
            # A few diverging paths spoil the mean and the spread, and leave the quantiles alone.
            spread = [result.mean - result.se, result.mean + result.se]
            if concerns.diverge(np.array([result.lower, result.upper, *spread]), fit.y, explosive):
                notify(concerns.RUNS_AWAY)
        if concerns.has_no_width(result.lower, result.upper, fit.y):
            notify(concerns.NO_WIDTH)
        return result

    return cast(F, forecast)
