"""Threshold fits and tests as estimators in a study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simstudy import checks
from simstudy.models.common.fit import Forecast
from simstudy.models.common.known import DELAY, KNOWN, ORDERS, declared
from simstudy.models.common.series import Seed
from simstudy.models.threshold.fitting import fit
from simstudy.models.threshold.linearity import sup_f_test
from simstudy.models.threshold.lm import lm_test
from simstudy.models.threshold.result import RegimeFit


def structure_of(known: Mapping[str, Any] | None, **settings: Any) -> dict[str, Any]:
    """The settings, with each ``known`` replaced by what the process declares."""
    # An ARIMA process declares a `d` too, which is no delay.
    keys = {"p": ORDERS, "d": DELAY}
    return {name: declared(known, name, v, keys.get(name, ())) for name, v in settings.items()}


def outcome(model: RegimeFit, structure: Mapping[str, Any]) -> dict[str, Any]:
    """A fit's estimates and one-step forecast.

    A selected model reports its structure in place of its parameters, which mean different things
    in different models.
    """
    if None in structure.values():
        values = {"order": model.p, "delay": model.d, "regimes": model.regimes}
        if structure["regimes"] is not None:
            values.update({f"order_{j}": p for j, p in enumerate(model.skeleton.orders)})
        result: dict[str, Any] = {**values, "states": model.states, "status": model.status}
    else:
        result = model.estimates()
    if model.d or not model.skeleton.external:
        driver = model.exog[model.n - model.d :][:1] if model.exog is not None else None
        mean = model.skeleton.paths(model.y, np.zeros(1), driver)[0]
        result |= Forecast.normal(mean, np.sqrt([model.params["sigma2"]]), 0.95).estimates()
    return result


def least_squares(
    y: Any,
    *,
    p: Any = KNOWN,
    d: Any = KNOWN,
    regimes: Any = KNOWN,
    trim: float = 0.15,
    criterion: str = "bic",
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    same_order: bool = True,
    robust: bool = False,
    exog: Any = None,
    known: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """`fit` for a study. `p`, `d` and `regimes` are the process's by default; None selects.

    The intervals of the thresholds and of the forecast are at 95%.
    """
    structure = structure_of(known, p=p, d=d, regimes=regimes)
    model = fit(
        y,
        **structure,
        trim=trim,
        exog=exog,
        criterion=criterion,
        max_p=max_p,
        max_d=max_d,
        max_regimes=max_regimes,
        same_order=same_order,
        robust=robust,
    )
    return outcome(model, structure)


def lm_rejects(
    y: Any,
    *,
    p: int,
    d: int = 1,
    form: str = "F",
    draws: int = 0,
    alpha: float = 0.05,
    exog: Any = None,
    rng: Seed = 0,
) -> dict[str, float]:
    """`lm_test` for a study: the mean of ``reject`` is its size or power."""
    return verdict(lm_test(y, p=p, d=d, form=form, exog=exog, draws=draws, rng=rng).p_value, alpha)


def sup_f_rejects(
    y: Any,
    *,
    p: int,
    d: int | None = 1,
    fewer: int = 1,
    more: int = 2,
    trim: float = 0.15,
    draws: int = 199,
    alpha: float = 0.05,
    exog: Any = None,
    rng: Seed = 0,
) -> dict[str, float]:
    """`sup_f_test` of `fewer` against `more` regimes, for a study. (YAML reserves ``null``.)"""
    test = sup_f_test(
        y, p=p, d=d, null=fewer, alternative=more, trim=trim, exog=exog, draws=draws, rng=rng
    )
    return verdict(test.p_value, alpha)


def verdict(p_value: float, alpha: Any) -> dict[str, float]:
    """A test's rejection as a 0/1 score."""
    return {"reject": float(p_value <= checks.number("alpha", alpha, 0, 1))}
