"""Stationarity of autoregressive coefficients."""

from collections.abc import Iterable

from simstudy import checks
from simstudy.models.common.aliases import Numbers
from simstudy.models.numerics.levinson import LARGEST_PARTIAL


def is_stationary(phi: Numbers) -> bool:
    """Whether all roots of 1 - phi1 z - ... - phip z^p lie outside the unit circle.

    It runs the Durbin-Levinson recursion backwards: every partial autocorrelation must be inside
    (-1, 1), by a margin of 1e-12 that keeps exact unit roots out whatever the rounding.

    Parameters
    ----------
    phi : float or list of float
        Autoregressive coefficients, lag 1 first.

    Returns
    -------
    bool
        True for white noise too, which has no coefficients.

    Examples
    --------
    >>> from simstudy.models import is_stationary
    >>> is_stationary([0.5, 0.3]), is_stationary([0.5, 0.5])
    (True, False)
    """
    return has_stable_roots(checks.numbers("phi", phi))


def has_stable_roots(phi: Iterable[float]) -> bool:
    """`is_stationary` for finite numbers that need no checking."""
    # On plain floats, since for one short list `levinson.are_stationary` is several times slower.
    coefficients = list(phi)
    while coefficients:
        partial = coefficients.pop()
        if abs(partial) >= LARGEST_PARTIAL:
            return False
        coefficients = [
            (value + partial * mirrored) / (1 - partial**2)
            for value, mirrored in zip(coefficients, reversed(coefficients), strict=True)
        ]
    return True


def stationary(name: str, phi: Numbers) -> tuple[float, ...]:
    """The setting `name` as stationary AR coefficients, or a `SettingError`."""
    coefficients = checks.numbers(name, phi)
    if not has_stable_roots(coefficients):
        raise checks.refuse(
            name, phi, "stationary AR coefficients (these have a root on or inside the unit circle)"
        )
    return coefficients
