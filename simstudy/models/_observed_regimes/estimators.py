"""From fits and tests to a study's estimates."""

from collections.abc import Mapping
from typing import Any

from simstudy import checks
from simstudy.models._observed_regimes.result import RegimeFit
from simstudy.models.common.fit import TestResult
from simstudy.models.common.known import DELAY, ORDERS, declared
from simstudy.models.common.series import Seed


def structure_of(known: Mapping[str, Any] | None, **settings: Any) -> dict[str, Any]:
    """The settings, with each ``known`` replaced by what the process declares."""
    # An ARIMA process declares a `d` too, which is no delay.
    keys = {"p": ORDERS, "d": DELAY}
    return {name: declared(known, name, v, keys.get(name, ())) for name, v in settings.items()}


def outcome(
    model: RegimeFit, structure: Mapping[str, Any], level: float, rng: Seed
) -> dict[str, Any]:
    """A fit's estimates and one-step forecast, with intervals at `level`.

    A selected model reports its structure in place of its parameters, which mean different things
    in different models.
    """
    if None in structure.values():
        values = {"order": model.p, "delay": model.d, "regimes": model.regimes}
        if structure["regimes"] is not None:
            values.update({f"order_{j}": p for j, p in enumerate(model.skeleton.orders)})
        result: dict[str, Any] = {**values, "states": model.states, "status": model.status}
    else:
        result = model.estimates(level)
    if model.d or not model.skeleton.external:
        result |= model.forecast(1, level=level, rng=rng).estimates()
    return result | {"kind": model.kind}


def verdict(test: TestResult, alpha: float) -> dict[str, float]:
    """A test's numbers, and its rejection as a 0/1 score."""
    reject = float(test.p_value <= checks.number("alpha", alpha, 0, 1))
    return {"reject": reject, "statistic": test.statistic, "p_value": test.p_value}
