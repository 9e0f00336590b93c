"""What the arguments mean whose names several models share.

A study passes a process's factor to an estimator's argument of the same name only if both mean
the same. An argument that holds a parameter fixed, such as `thresholds` of a fit, is left
undeclared: it gets the true value, and the study says so.
"""

from collections.abc import Callable
from typing import TypeVar

Target = TypeVar("Target")

#: A process's own meanings, below, take the place of these.
_EVERYWHERE = {
    "p": "number of autoregressive lags",
    "q": "number of moving-average lags",
    "regimes": "number of regimes",
    "components": "number of mixture components",
    "n_breaks": "number of breaks",
    "level": "level of the intervals",
    "alpha": "level of the test",
    "trim": "least share of the points in a regime",
    "trend": "choice of whether to fit a trend",
    "boundary": "choice of whether to keep a fit with a unit root",
    "lags": "number of lags in the test",
}
_SIMULATED = {
    "burn_in": "number of points dropped at the start",
    "boundary": "point that parts the two uniforms",
    "const": "intercept",
    "horizon": "number of points held out",
    "mean": "true mean",
}
_DIFFERENCES = {"d": "number of differences"}
_THRESHOLD = {"d": "delay", "transition": "shape of the transition"}

_OF_PROCESS = {
    "arma": _DIFFERENCES,
    "threshold": _THRESHOLD,
    "markov": {"transition": "matrix of transition probabilities"},
}
_OF_ESTIMATOR = {
    "arma": {**_DIFFERENCES, "mean": "choice of whether to estimate a constant"},
    "threshold": _THRESHOLD,
    "linearity test": {"d": "delay", "transition": "shape that is tested against"},
    "sampler": {"burn_in": "number of sweeps dropped at the start"},
}


def process_meanings(group: str | None = None) -> dict[str, str]:
    """The attribute `meanings` of a process in one of the groups above, or in none."""
    return _EVERYWHERE | _SIMULATED | (_OF_PROCESS[group] if group else {})


def estimator_meanings(group: str | None = None) -> dict[str, str]:
    """The attribute `meanings` of an estimator in one of the groups above, or in none."""
    return _EVERYWHERE | (_OF_ESTIMATOR[group] if group else {})


def with_meanings(group: str | None = None) -> Callable[[Target], Target]:
    """Give `estimator_meanings` to a function that a study can use as an estimator."""

    def declare(target: Target) -> Target:
        target.meanings = estimator_meanings(group)  # type: ignore[attr-defined]
        return target

    return declare
