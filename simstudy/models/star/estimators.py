"""Smooth-transition fits and tests as estimators in a study."""

from collections.abc import Mapping
from typing import Any

from simstudy.models._observed_regimes.estimators import outcome, structure_of, verdict
from simstudy.models.common.known import KNOWN, declared, is_known, level_of
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed
from simstudy.models.star.fitting import fit
from simstudy.models.star.linearity import linearity_test


@with_meanings("threshold")
def least_squares(
    y: Any,
    *,
    p: Any = KNOWN,
    d: Any = KNOWN,
    regimes: Any = KNOWN,
    transition: str = KNOWN,
    trim: float = 0.1,
    criterion: str = "bic",
    max_gamma: float | None = None,
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    robust: bool = True,
    exog: Any = None,
    known: Mapping[str, Any] | None = None,
    forecast_method: str = "bootstrap",
    level: float | None = None,
    rng: Seed = 0,
) -> dict[str, Any]:
    """`fit` as a study's estimator.

    Parameters
    ----------
    y, trim, criterion, max_gamma, max_p, max_d, max_regimes, robust, exog, forecast_method
        As in `fit`.
    p, d, regimes : by default the process's; None selects.
    transition : by default the process's, or ``logistic`` if it has no smooth one.
    known : what the study tells its estimators.
    level : of the forecast's interval; by default the study's.
    rng : for that interval.

    Returns
    -------
    dict
        The estimates, or a selected model's structure, with the states and a one-step forecast.
        The score ``held`` is 1 when a transition parameter has no standard error.
    """
    if is_known(transition) and declared(known, "transition", KNOWN, otherwise="step") == "step":
        transition = "logistic"
    structure = structure_of(known, p=p, d=d, regimes=regimes, transition=transition)
    if isinstance(structure["p"], list):
        structure["p"] = max(structure["p"])
    model = fit(
        y,
        **structure,
        trim=trim,
        exog=exog,
        criterion=criterion,
        max_gamma=max_gamma,
        max_p=max_p,
        max_d=max_d,
        max_regimes=max_regimes,
        robust=robust,
        forecast_method=forecast_method,
    )
    scores = outcome(model, structure, level_of(known, level), rng)
    return scores | {"held": float(bool(model.held))}


@with_meanings("linearity test")
def lm_rejects(
    y: Any,
    *,
    p: int,
    d: int = 1,
    against: str = "logistic",
    form: str = "F",
    draws: int = 0,
    alpha: float = 0.05,
    exog: Any = None,
    rng: Seed = 0,
) -> dict[str, float]:
    """`linearity_test` as a study's estimator, with its verdict.

    Parameters
    ----------
    y, p, d, form, draws, exog, rng : as in `linearity_test`.
    against : its `transition`.
    alpha : the level of the test.

    Returns
    -------
    dict
        ``statistic``, ``p_value``, and ``reject``, whose mean is the size or the power.
    """
    test = linearity_test(
        y, p=p, d=d, transition=against, form=form, exog=exog, draws=draws, rng=rng
    )
    return verdict(test, alpha)
