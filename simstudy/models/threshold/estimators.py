"""Threshold fits and tests as estimators in a study."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from simstudy.models._observed_regimes.estimators import outcome, structure_of, verdict
from simstudy.models.common.aliases import Orders
from simstudy.models.common.known import KNOWN, level_of
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed
from simstudy.models.threshold.fitting import fit
from simstudy.models.threshold.linearity import sup_f_test
from simstudy.models.threshold.lm import lm_test
from simstudy.models.threshold.sharing import sharing_searches


@with_meanings("threshold")
def least_squares(
    y: ArrayLike,
    *,
    p: Orders | str | None = KNOWN,
    d: int | str | None = KNOWN,
    regimes: int | str | None = KNOWN,
    trim: float = 0.15,
    criterion: str = "bic",
    max_p: int | None = None,
    max_d: int | None = None,
    max_regimes: int = 3,
    same_order: bool = True,
    robust: bool = False,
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
    p : int, list of int, "known" or None
        The order, or one for each regime: by default the process's. None selects it.
    d : int, "known" or None
        The delay: by default the process's. None selects it.
    regimes : int, "known" or None
        The number of regimes: by default the process's. None selects it.
    trim : float
        The least share of the fitted points in each regime. A regime also needs p + 2 points.
    criterion : {"bic", "aic", "aicc"}
        What selection minimises.
    max_p : int, optional
        The largest order tried: by default 5, or n / 20 below 100 points.
    max_d : int, optional
        The largest delay tried: by default the largest order.
    max_regimes : int
        The most regimes tried.
    same_order : bool
        Whether selection gives all regimes one order.
    robust : bool
        Whether standard errors are White's (HC1 in each regime), which allow for
        heteroskedasticity.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    known : mapping, optional
        What the study tells its estimators about the process.
    forecast_method : {"bootstrap", "monte_carlo", "skeleton"}
        The default `method` of the fit's forecasts.
    level : float, optional
        The probability of the intervals: by default the study's.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    dict
        The estimates, or a selected model's ``order``, ``delay`` and ``regimes``, with the states
        and a one-step forecast.
    """
    structure = structure_of(known, p=p, d=d, regimes=regimes)
    with sharing_searches():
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
    y: ArrayLike,
    *,
    p: int,
    d: int = 1,
    form: str = "F",
    draws: int = 0,
    alpha: float = 0.05,
    exog: ArrayLike | None = None,
    rng: Seed = 0,
) -> dict[str, float]:
    """`lm_test` as a study's estimator, with its verdict.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int
        The order of the autoregression.
    d : int
        The delay of z: from 1, or from 0 with `exog`.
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
    return verdict(lm_test(y, p=p, d=d, form=form, exog=exog, draws=draws, rng=rng), alpha)


@with_meanings("linearity test")
def sup_f_rejects(
    y: ArrayLike,
    *,
    p: int,
    d: int | None = 1,
    fewer: int = 1,
    more: int = 2,
    trim: float = 0.15,
    draws: int = 199,
    alpha: float = 0.05,
    exog: ArrayLike | None = None,
    rng: Seed = 0,
) -> dict[str, float]:
    """`sup_f_test` as a study's estimator, with its verdict.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int
        The order of the autoregression.
    d : int or None
        The delay of z. None searches for it.
    fewer : int
        The number of regimes under the null hypothesis.
    more : int
        The larger number under the alternative.
    trim : float
        The least share of the fitted points in each regime. A regime also needs p + 2 points.
    draws : int
        The number of series simulated from the fitted null.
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
    test = sup_f_test(
        y, p=p, d=d, null=fewer, alternative=more, trim=trim, exog=exog, draws=draws, rng=rng
    )
    return verdict(test.result(), alpha)
