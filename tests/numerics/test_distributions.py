import math

import pytest
from scipy import special

from simstudy.models.numerics.distributions import chi2_tail, f_tail, t_two_tails

FREEDOM = [0.5, 1, 2, 7, 40, 999, 20_000]
RATIOS = [1e-12, 0.01, 0.5, 0.99, 1, 1.01, 1.3, 3, 50, 1e6]


def close_to(value):
    return pytest.approx(value, rel=1e-9, abs=1e-250)


@pytest.mark.parametrize("df", FREEDOM)
def test_the_tails_are_scipys(df):
    for ratio in RATIOS:
        assert chi2_tail(df, df * ratio) == close_to(special.chdtrc(df, df * ratio))
        assert t_two_tails(df, -ratio) == close_to(2 * special.stdtr(df, -ratio))
        for other in FREEDOM:
            assert f_tail(df, other, ratio) == close_to(special.fdtrc(df, other, ratio))


@pytest.mark.parametrize(
    ("statistic", "tail"), [(-1, 1), (0, 1), (math.inf, 0), (math.nan, math.nan)]
)
def test_the_ends(statistic, tail):
    assert chi2_tail(3, statistic) == pytest.approx(tail, nan_ok=True)
    assert f_tail(3, 9, statistic) == pytest.approx(tail, nan_ok=True)


def test_no_degrees_of_freedom_give_no_probability():
    assert all(map(math.isnan, [chi2_tail(0, 1.0), f_tail(0, 5, 1.0), f_tail(5, -1, 1.0)]))
