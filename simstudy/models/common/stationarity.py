"""Stationarity of autoregressive coefficients."""

from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models.numerics.levinson import are_stationary


def is_stationary(phi: Any) -> bool:
    """Whether all roots of 1 - phi_1 z - ... - phi_p z^p lie outside the unit circle.

    Runs the Durbin-Levinson recursion backwards: every partial autocorrelation must be inside
    (-1, 1). The margin keeps exact unit roots such as (0.5, 0.5) out whatever the rounding.
    """
    return bool(are_stationary(np.array(checks.numbers("phi", phi))))


def stationary(name: str, phi: Any) -> tuple[float, ...]:
    """The setting `name` as stationary AR coefficients, or a `SettingError`."""
    coefficients = checks.numbers(name, phi)
    if not is_stationary(coefficients):
        raise checks.refuse(
            name, phi, "stationary AR coefficients (these have a root on or inside the unit circle)"
        )
    return coefficients
