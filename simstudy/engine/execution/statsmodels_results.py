"""A result of statsmodels as a study's estimates.

A parameter gets simstudy's name only where it is certain to mean the same. The others keep their
own, with an underscore for each run of punctuation.
"""

import re
from typing import Any

import numpy as np

from simstudy.measures import kinds
from simstudy.protocols import SE

_ARMA_LAG = re.compile(r"(ar|ma)\.L(\d+)")
_OF_REGIME = re.compile(r"(.+)\[(\d+)\]")
_MOVE = re.compile(r"p\[(\d+)->(\d+)\]")


def is_result(result: object) -> bool:
    """Whether this is a fitted model of statsmodels, which is not imported to find out."""
    from_statsmodels = type(result).__module__.startswith("statsmodels.")
    return from_statsmodels and hasattr(result, "params") and hasattr(result, "model")


def as_estimates(result: Any) -> dict[str, Any]:
    """The estimates and standard errors, the `status`, and perhaps `kind` and `states`."""
    model, params = result.model, np.asarray(result.params, dtype=float)
    names = getattr(model, "param_names", None) or model.data.param_names
    if params.shape != (len(names),):
        raise TypeError(f"a {type(model).__name__} has no single list of parameters: return a dict")
    classes = {each.__name__ for each in type(model).__mro__}
    renamed: dict[str, str] = {}
    extras: dict[str, Any] = {}
    if "SARIMAX" in classes:
        renamed, extras = _arima(model, names)
    elif type(model).__name__ == "AutoReg":
        renamed = {f"{model.endog_names}.L{lag}": f"phi{lag}" for lag in model.ar_lags or ()}
        extras = {"sigma2": result.sigma2, "kind": kinds.AR}
    elif "MarkovRegression" in classes:
        renamed, extras = _markov(result, names, "MarkovAutoregression" in classes)

    values: dict[str, Any] = {}
    for name, estimate, error in zip(names, params, np.asarray(result.bse), strict=True):
        own = renamed.get(name) or re.sub(r"\W+", "_", str(name)).strip("_")
        # A coefficient may be called as one of the keys that are not estimates.
        if own in (*values, "status", "states", "kind"):
            own = f"{own}_coefficient"
        values |= {own: float(estimate), own + SE: float(error)}
    outcome = getattr(result, "mle_retvals", None) or {}
    converged = outcome.get("converged", getattr(result, "converged", True))
    return values | extras | {"status": bool(converged)}


def _lag_name(name: str) -> str | None:
    found = _ARMA_LAG.fullmatch(name)
    return f"{'phi' if found[1] == 'ar' else 'theta'}{found[2]}" if found else None


def _arima(model: Any, names: list[str]) -> tuple[dict[str, str], dict[str, Any]]:
    """`const` is the constant of a regression with ARMA errors; `intercept` is the recursion's."""
    renamed = {name: lag for name in names if (lag := _lag_name(name))}
    level_only = model.trend in (None, "n", "c")
    is_mean = level_only and "intercept" not in names
    renamed["const"] = "mean" if is_mean else "regression_const"
    if level_only:
        renamed["intercept"] = "const"
    # `order` holds the differences even where they were taken before the fit.
    kind = kinds.integrated(model.order[1])
    return renamed, {"kind": f"seasonal {kind}" if any(model.seasonal_order[:3]) else kind}


def _markov(
    result: Any, names: list[str], mean_form: bool
) -> tuple[dict[str, str], dict[str, Any]]:
    """In an autoregression the lags are deviations from `const`, which is therefore the mean."""
    renamed = {}
    for name in names:
        of_regime, move = _OF_REGIME.fullmatch(name), _MOVE.fullmatch(name)
        stem, suffix = (of_regime[1], f"_{of_regime[2]}") if of_regime else (name, "")
        if move:
            renamed[name] = f"p_{move[1]}_{move[2]}"
        elif own := "mean" if mean_form and stem == "const" else _lag_name(stem):
            renamed[name] = own + suffix
    extras: dict[str, Any] = {
        "states": np.asarray(result.smoothed_marginal_probabilities).argmax(axis=1),
        "kind": kinds.SWITCHING_MEAN if mean_form else kinds.SWITCHING_INTERCEPT,
    }
    # Moves to the last regime are left out as implied, but that regime may be renumbered.
    params, covariance = np.asarray(result.params), np.asarray(result.cov_params())
    last = result.model.k_regimes - 1
    for origin in range(last + 1):
        given = [place for place, name in enumerate(names) if name.startswith(f"p[{origin}->")]
        if given:
            variance = covariance[np.ix_(given, given)].sum()
            extras[f"p_{origin}_{last}"] = 1 - params[given].sum()
            extras[f"p_{origin}_{last}{SE}"] = np.sqrt(variance) if variance >= 0 else None
    return renamed, extras
