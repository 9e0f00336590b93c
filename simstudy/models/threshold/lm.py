"""The Lagrange multiplier test against a threshold."""

from numpy.typing import ArrayLike

from simstudy.models._observed_regimes.lm import Columns, Expansion
from simstudy.models._observed_regimes.observed import Observed
from simstudy.models.common.fit import TestResult
from simstudy.models.common.meanings import with_meanings
from simstudy.models.common.series import Seed


@with_meanings("linearity test")
def lm_test(
    y: ArrayLike,
    *,
    p: int,
    d: int = 1,
    exog: ArrayLike | None = None,
    form: str = "F",
    draws: int = 0,
    rng: Seed = 0,
) -> TestResult:
    """Test an AR(p) against a threshold in z(t-d), without estimating the threshold.

    The auxiliary regression adds y(t-i) z(t-d) for each lag, and the powers of z(t-d) up to the
    third.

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
    Luukkonen, Saikkonen and Terasvirta (1988): the augmented first-order test.
    """

    def added(expansion: Expansion) -> Columns:
        return [*expansion.terms(1), expansion.power(2), expansion.power(3)]

    expansion = Expansion.of(Observed.of(y, exog), p, d)
    return expansion.test("LM, linear against threshold", added, form, draws, rng)
