"""LM tests against smooth transitions, from Taylor expansions of the transition function."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy import checks
from simstudy.models._observed_regimes.lm import Expansion, added_terms_test
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models.common.fit import TestResult
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed

#: Each transition's model, and the powers of z(t-d) in its expansion.
SHAPES = {"logistic": ("LSTAR", (1, 2, 3)), "exponential": ("ESTAR", (1, 2))}


@with_meanings("linearity test")
def linearity_test(
    y: ArrayLike,
    *,
    p: int,
    d: int = 1,
    transition: str = "logistic",
    exog: ArrayLike | None = None,
    form: str = "F",
    draws: int = 0,
    rng: Seed = 0,
) -> TestResult:
    """Test an AR(p) against an LSTAR or an ESTAR.

    The auxiliary regression adds y(t-i) z(t-d)^k for each lag, with k up to 3 (logistic) or 2
    (exponential), and the powers of z(t-d) if it is not one of the lags.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int
        The order of the autoregression.
    d : int
        The delay of z: from 1, or from 0 with `exog`.
    transition : {"logistic", "exponential"}
        The shape of the transition: LSTAR or ESTAR.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    form : {"F", "chi2", "robust"}
        The form of the statistic. ``robust`` is Wooldridge's (1990), which allows for
        heteroskedasticity.
    draws : int
        The number of series simulated from the AR(p), with resampled residuals, for a bootstrap
        p-value. With 0 it is the asymptotic one, which is too large in a short series.
    rng : int or Generator
        A seed or a generator.

    Returns
    -------
    TestResult
        A small p-value is evidence against linearity.

    References
    ----------
    Terasvirta (1994).

    Examples
    --------
    >>> from simstudy.models import star
    >>> y = star.simulate(1, 400, coef=[[1, 0.7], [-1, -0.5]], thresholds=[0], gamma=[2], d=2)
    >>> star.linearity_test(y, p=1, d=2).p_value < 0.01
    True
    """
    name, powers = SHAPES[checks.choice("transition", transition, SHAPES)]
    expansion = Expansion.of(Observed.of(y, exog), p, d)
    title = f"LM, linear against {name}"
    return expansion.test(title, lambda series: series.terms(*powers), form, draws, rng)


@with_meanings("linearity test")
def transition_test(
    y: ArrayLike, *, p: int, d: int = 1, exog: ArrayLike | None = None, form: str = "F"
) -> TestResult:
    """Test an ESTAR against an LSTAR: only the logistic expansion has terms in z(t-d)^3.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int
        The order of the autoregression.
    d : int
        The delay of z: from 1, or from 0 with `exog`.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    form : {"F", "chi2", "robust"}
        The form of the statistic. ``robust`` is Wooldridge's (1990), which allows for
        heteroskedasticity.

    Returns
    -------
    TestResult
        A small p-value favours the LSTAR.

    References
    ----------
    Terasvirta (1994).
    """
    expansion = Expansion.of(Observed.of(y, exog), p, d)
    return _power_test("LM, ESTAR against LSTAR", expansion, (1, 2), (3,), form)


class TransitionChoice(NamedTuple):
    """The shape of transition that the data suggest.

    Attributes
    ----------
    transition : {"logistic", "exponential"}
        The suggestion.
    first, second, third : TestResult
        The tests of each power of z(t-d), given the lower ones.
    """

    transition: str
    first: TestResult
    second: TestResult
    third: TestResult


@with_meanings("linearity test")
def choose_transition(
    y: ArrayLike, *, p: int, d: int = 1, exog: ArrayLike | None = None, form: str = "F"
) -> TransitionChoice:
    """Terasvirta's (1994) rule: exponential if the second power has the smallest p-value.

    It has a meaning only once linearity is rejected.

    Parameters
    ----------
    y : array_like
        The series, (n,).
    p : int
        The order of the autoregression.
    d : int
        The delay of z: from 1, or from 0 with `exog`.
    exog : array_like, optional
        An external threshold variable z, (n,). Left out, z is the series itself.
    form : {"F", "chi2", "robust"}
        The form of the statistic. ``robust`` is Wooldridge's (1990), which allows for
        heteroskedasticity.

    Returns
    -------
    TransitionChoice
        The suggested ``transition``, and the tests ``first``, ``second`` and ``third`` of each
        power of z(t-d) given the lower ones.
    """
    expansion = Expansion.of(Observed.of(y, exog), p, d)
    first, second, third = (
        _power_test(f"LM, terms of power {k}", expansion, tuple(range(1, k)), (k,), form)
        for k in (1, 2, 3)
    )
    # On a long series p-values underflow to zero, and the statistics then decide.
    strongest = min((first, second, third), key=lambda test: (test.p_value, -test.statistic))
    shape = "exponential" if strongest is second else "logistic"
    return TransitionChoice(shape, first, second, third)


def _power_test(
    name: str, expansion: Expansion, kept: tuple[int, ...], added: tuple[int, ...], form: str
) -> TestResult:
    null = np.column_stack([*expansion.linear, *expansion.terms(*kept)])
    terms = np.column_stack(expansion.terms(*added))
    return added_terms_test(name, expansion.response, null, terms, form)
