"""Tail probabilities of single chi-square, F and t statistics.

Every fit's summary needs a few, and importing SciPy for them would take a fifth of the time of
`simstudy fit`. They agree with `scipy.special`, which is the one to use for arrays, to nine digits.
They are the usual series and continued fractions of the incomplete gamma and beta functions.
"""

import itertools
import math
from collections.abc import Iterator

_PRECISION = 2.0**-52
#: Stands in for a zero that would be divided by.
_TINY = 1e-300


def chi2_tail(df: float, statistic: float) -> float:
    """The chance that a chi-square variable on `df` degrees of freedom exceeds `statistic`."""
    if not (df > 0 and 0 < statistic < math.inf):
        return _at_the_ends(statistic) if df > 0 else math.nan
    a, x = df / 2, statistic / 2
    front = math.exp(a * math.log(x) - x - math.lgamma(a))
    if x > a + 1:
        steps = ((k * (a - k), x + 2 * k + 1 - a) for k in itertools.count(1))
        return front / _continued_fraction(x + 1 - a, steps)
    term, total, k = 1 / a, 1 / a, 0
    while term > _PRECISION * total:
        k += 1
        term *= x / (a + k)
        total += term
    return 1 - front * total


def f_tail(numerator_df: float, denominator_df: float, statistic: float) -> float:
    """The chance that an F variable exceeds `statistic`."""
    if not (0 < numerator_df < math.inf and 0 < denominator_df < math.inf):
        return math.nan
    odds = numerator_df * statistic / denominator_df
    if not 0 < odds < math.inf:
        return _at_the_ends(odds)
    a, b = denominator_df / 2, numerator_df / 2
    x, rest = 1 / (1 + odds), odds / (1 + odds)
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    front = math.exp(b * math.log(odds) - (a + b) * math.log1p(odds) - log_beta)
    # The fraction converges quickly on one side of the mean, and symmetry gives the other.
    if x < (a + 1) / (a + b + 2):
        return front / a / _continued_fraction(1.0, _beta_steps(a, b, x))
    return 1 - front / b / _continued_fraction(1.0, _beta_steps(b, a, rest))


def t_two_tails(df: float, statistic: float) -> float:
    """The chance that a t variable is further from zero than `statistic`."""
    return f_tail(1, df, statistic * statistic)


def _at_the_ends(statistic: float) -> float:
    return math.nan if math.isnan(statistic) else float(statistic <= 0)


def _beta_steps(a: float, b: float, x: float) -> Iterator[tuple[float, float]]:
    for m in itertools.count():
        yield -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)), 1.0
        yield (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)), 1.0


def _continued_fraction(start: float, steps: Iterator[tuple[float, float]]) -> float:
    """start + a1 / (b1 + a2 / (b2 + ...)) for the pairs (a, b) in `steps`, by Lentz's method."""
    value, upper, lower = start, start, 0.0
    for a, b in steps:
        upper = b + a / upper or _TINY
        lower = 1 / (b + a * lower or _TINY)
        value *= upper * lower
        if not abs(upper * lower - 1) > 2 * _PRECISION:
            break
    return value
