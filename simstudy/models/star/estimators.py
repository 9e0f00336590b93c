"""Smooth-transition fits and tests as estimators in a study."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from simstudy.models._observed_regimes.estimators import outcome, structure_of, verdict
from simstudy.models.common.aliases import Orders
from simstudy.models.common.known import KNOWN, declared, is_known, level_of
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed
from simstudy.models.star.fitting import fit
from simstudy.models.star.linearity import linearity_test


@with_meanings("threshold")
def least_squares(
    y: ArrayLike,
    *,
    p: Orders | str | None = KNOWN,
    d: int | str | None = KNOWN,
    regimes: int | str | None = KNOWN,
    transition: str = KNOWN,
    trim: float = 0.1,
    criterion: str = "bic",
    max_gamma: float | None = None,
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    robust: bool = True,
    exog: ArrayLike | None = None,
    known: Mapping[str, Any] | None = None,
    forecast_method: str = "bootstrap",
    level: float | None = None,
    rng: Seed = 0,
) -> dict[str, Any]:
    """`fit` as a study's estimator.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int, "known" or None
        The order: by default the process's largest. None selects it.
    d : int, "known" or None
        The delay: by default the process's. None selects it.
    regimes : int, "known" or None
        The number of regimes: by default the process's. None selects it.
    transition : {"known", "logistic", "exponential"}
        By default the process's, or ``logistic`` if it has no smooth one.
    trim : float
        Thresholds lie between this quantile of z and its mirror image. Neighbours stay apart by
        this share of that range, or by 1 / (2 (m - 1)) of it if that is less.
    criterion : {"bic", "aic", "aicc"}
        What selection minimises.
    max_gamma : float, optional
        The largest gamma searched, for a z of variance 1: by default 100 (logistic) or 25
        (exponential). The smallest are 0.5 and 0.05.
    max_p : int, optional
        The largest order tried: by default 5, or n / 20 below 100 points.
    max_d : int, optional
        The largest delay tried: by default the largest order.
    max_regimes : int
        The most regimes tried.
    robust : bool
        Whether standard errors are the sandwich ones or the classical ones.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    known : mapping, optional
        What the study tells its estimators about the process.
    forecast_method : {"bootstrap", "monte_carlo", "skeleton"}
        The default `method` of the fit's forecasts.
    level : float, optional
        The probability of the forecast's interval: by default the study's.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    dict
        The estimates, or a selected model's structure, with the states and a one-step forecast. The
        score ``held`` is 1 when a transition parameter has no standard error.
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
    y: ArrayLike,
    *,
    p: int,
    d: int = 1,
    against: str = "logistic",
    form: str = "F",
    draws: int = 0,
    alpha: float = 0.05,
    exog: ArrayLike | None = None,
    rng: Seed = 0,
) -> dict[str, float]:
    """`linearity_test` as a study's estimator, with its verdict.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int
        The order of the autoregression.
    d : int
        The delay of z: from 1, or from 0 with `exog`.
    against : {"logistic", "exponential"}
        The transition under the alternative.
    form : {"F", "chi2", "robust"}
        The form of the statistic. ``robust`` is Wooldridge's (1990), which allows for
        heteroskedasticity.
    draws : int
        The number of series simulated from the AR(p), with resampled residuals, for a bootstrap
        p-value. With 0 it is the asymptotic one, which is too large in a short series.
    alpha : float
        The level of the test.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    dict
        ``statistic``, ``p_value``, and ``reject``, whose mean is the size or the power.
    """
    test = linearity_test(
        y, p=p, d=d, transition=against, form=form, exog=exog, draws=draws, rng=rng
    )
    return verdict(test, alpha)
