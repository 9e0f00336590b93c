"""LM tests against smooth transitions, from Taylor expansions of the transition function."""

from typing import Any, NamedTuple

import numpy as np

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
    y: Any,
    *,
    p: int,
    d: int = 1,
    transition: str = "logistic",
    exog: Any = None,
    form: str = "F",
    draws: int = 0,
    rng: Seed = 0,
) -> TestResult:
    """Test an AR(p) against an LSTAR or an ESTAR (Terasvirta 1994).

    It adds y(t-i) z(t-d)^k for each lag, with k up to 3 (``logistic``) or 2 (``exponential``), and
    the powers of z(t-d) if it is not one of the lags. `form` and `draws` are as in
    `threshold.lm_test`.
    """
    name, powers = SHAPES[checks.choice("transition", transition, SHAPES)]
    expansion = Expansion.of(Observed.of(y, exog), p, d)
    title = f"LM, linear against {name}"
    return expansion.test(title, lambda series: series.terms(*powers), form, draws, rng)


@with_meanings("linearity test")
def transition_test(y: Any, *, p: int, d: int = 1, exog: Any = None, form: str = "F") -> TestResult:
    """Test an ESTAR against an LSTAR: only the logistic expansion has terms in z(t-d)^3."""
    expansion = Expansion.of(Observed.of(y, exog), p, d)
    return _power_test("LM, ESTAR against LSTAR", expansion, (1, 2), (3,), form)


class TransitionChoice(NamedTuple):
    """The transition suggested, and the tests of each power of z(t-d) given the lower ones."""

    transition: str
    first: TestResult
    second: TestResult
    third: TestResult


@with_meanings("linearity test")
def choose_transition(
    y: Any, *, p: int, d: int = 1, exog: Any = None, form: str = "F"
) -> TransitionChoice:
    """Terasvirta's (1994) rule: exponential if the second power has the smallest p-value.

    It has a meaning only once linearity is rejected.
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
    null = np.hstack([expansion.linear, *(expansion.terms(power) for power in kept)])
    return added_terms_test(name, expansion.response, null, expansion.terms(*added), form)
