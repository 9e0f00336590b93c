"""Threshold fits and tests as estimators in a study."""

from collections.abc import Mapping
from typing import Any

from simstudy.models._observed_regimes.estimators import outcome, structure_of, verdict
from simstudy.models.common.known import KNOWN, level_of
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed
from simstudy.models.threshold.fitting import fit
from simstudy.models.threshold.linearity import sup_f_test
from simstudy.models.threshold.lm import lm_test


@with_meanings("threshold")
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
    forecast_method: str = "bootstrap",
    level: float | None = None,
    rng: Seed = 0,
) -> dict[str, Any]:
    """`fit` as a study's estimator.

    Parameters
    ----------
    y, trim, criterion, max_p, max_d, max_regimes, same_order, robust, exog, forecast_method
        As in `fit`.
    p, d, regimes : by default the process's; None selects.
    known : what the study tells its estimators.
    level : of the intervals of the thresholds and the forecast; by default the study's.
    rng : for the forecast's interval.

    Returns
    -------
    dict
        The estimates, or a selected model's structure, with the states and a one-step forecast.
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
        forecast_method=forecast_method,
    )
    return outcome(model, structure, level_of(known, level), rng)


@with_meanings("linearity test")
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
    """`lm_test` as a study's estimator, with its verdict.

    Parameters
    ----------
    y, p, d, form, draws, exog, rng : as in `lm_test`.
    alpha : the level of the test.

    Returns
    -------
    dict
        ``statistic``, ``p_value``, and ``reject``, whose mean is the size or the power.
    """
    return verdict(lm_test(y, p=p, d=d, form=form, exog=exog, draws=draws, rng=rng), alpha)


@with_meanings("linearity test")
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
    """`sup_f_test` as a study's estimator, with its verdict.

    Parameters
    ----------
    y, p, d, trim, draws, exog, rng : as in `sup_f_test`.
    fewer, more : the numbers of regimes under the null and the alternative.
    alpha : the level of the test.

    Returns
    -------
    dict
        ``statistic``, ``p_value``, and ``reject``, whose mean is the size or the power.
    """
    test = sup_f_test(
        y, p=p, d=d, null=fewer, alternative=more, trim=trim, exog=exog, draws=draws, rng=rng
    )
    return verdict(test.result(), alpha)
