"""The tests' statistics against plain regressions, and their size and power."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.diagnostic import acorr_breusch_godfrey

from simstudy.errors import DataError, FitError, SettingError
from simstudy.models import star, threshold
from simstudy.models.common.series import lag_matrix

LINEAR = {"coef": [[0.0, 0.5, -0.3]], "thresholds": []}
SETAR = {"coef": [[1.0, 0.5], [-1.0, -0.3]], "thresholds": [0.0], "d": 2}
THREE = {"coef": [[1.0, 0.6], [0.0, -0.5], [-1.0, 0.4]], "thresholds": [-0.6, 0.6], "d": 2}
LSTAR = {"coef": [[1.0, 0.7], [-1.0, -0.5]], "thresholds": [0.0], "gamma": 2.0, "d": 2}


def nested(y, kept, added):
    return sm.OLS(y, np.hstack([kept, added])).fit(), sm.OLS(y, kept).fit()


def test_lm_statistics_are_those_of_the_auxiliary_regressions(lynx):
    x, z = lag_matrix(lynx, 2), lynx[:-2, None]
    first, second, third = (x[:, 1:] * z**k for k in (1, 2, 3))
    lower = np.hstack([first, second])
    cases = [
        (threshold.lm_test, {}, x, np.hstack([first, z**3])),
        (star.linearity_test, {}, x, np.hstack([lower, third])),
        (star.linearity_test, {"transition": "exponential"}, x, lower),
        (star.transition_test, {}, np.hstack([x, lower]), third),
    ]
    for test, settings, kept, added in cases:
        full, null = nested(lynx[2:], kept, added)
        for form, expected in (
            ("F", full.compare_f_test(null)),
            ("chi2", full.compare_lm_test(null)),
        ):
            for y in (lynx, 1e6 + lynx, 1e-6 * lynx):
                assert test(y, p=2, d=2, form=form, **settings)[1:] == pytest.approx(expected, 1e-5)


def test_robust_form_is_wooldridges(lynx):
    x = lag_matrix(lynx, 2)
    added = np.hstack([x[:, 1:] * x[:, 1:2] ** k for k in (1, 2)])
    scores = (added - x @ np.linalg.lstsq(x, added)[0]) * sm.OLS(lynx[2:], x).fit().resid[:, None]
    test = star.linearity_test(lynx, p=2, d=1, transition="exponential", form="robust")
    assert test.statistic == pytest.approx(112 - sm.OLS(np.ones(112), scores).fit().ssr)


def test_a_delay_beyond_the_order_adds_the_variable_itself(lynx):
    assert star.linearity_test(lynx, p=1, d=3).df == 6
    assert threshold.lm_test(lynx, p=1, d=0, exog=lynx[::-1]).df == 4


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_autocorrelation_test_of_a_linear_fit_is_breusch_godfrey(lynx):
    expected = acorr_breusch_godfrey(sm.OLS(lynx[2:], lag_matrix(lynx, 2)).fit(), nlags=3)
    model = threshold.fit(lynx, p=2, regimes=1)
    assert model.autocorrelation_test(3, form="chi2")[1:3] == pytest.approx(expected[:2])
    assert model.autocorrelation_test(3)[1:3] == pytest.approx(expected[2:])


def test_likelihood_ratio(tsdyn, lynx):
    linear = tsdyn["ar"]["ssr"]
    given = threshold.lr_test(lynx, p=2, d=2, threshold=3.25)
    statistic = 112 * math.log(linear / tsdyn["setar"]["p2_d2_fixed"]["ssr"])
    assert given[1:] == pytest.approx((statistic, stats.chi2.sf(statistic, 3), 3))
    searched = threshold.lr_test(lynx, p=2, d=2, draws=199)
    statistic = 112 * math.log(linear / tsdyn["setar"]["p2_d2"]["ssr"])
    assert searched[1:3] == pytest.approx((statistic, 1 / 200))


def test_a_bootstrap_draw_is_the_statistic_of_its_series(lynx):
    null = threshold.fit(lynx, p=2)
    shocks = null.residuals[np.random.default_rng(7).integers(112, size=(3, 112))]
    settings = {"p": 2, "null": 2, "alternative": 3}
    expected = [
        threshold.sup_f_test(np.append(lynx[:2], path), **settings, draws=1).statistic
        for path in null.skeleton.paths(lynx[:2], shocks)
    ]
    for y in (lynx, 1e6 + lynx, 1e-6 * lynx):
        draws = threshold.sup_f_test(y, **settings, draws=3, rng=7).draws
        assert draws == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("test", [threshold.lm_test, star.linearity_test])
@pytest.mark.parametrize("external", [False, True])
def test_bootstrap_lm_ranks_the_statistic_among_those_of_simulated_series(test, external):
    y = threshold.simulate(2, 80, **LINEAR)
    settings = {"p": 2, "d": 2, "exog": np.sin(np.arange(80)) if external else None}
    null = threshold.fit(y, p=2, regimes=1)
    paths = null.skeleton.paths(y[:2], np.random.default_rng(3).choice(null.residuals, (49, 78)))
    simulated = np.array([test(np.append(y[:2], path), **settings).statistic for path in paths])
    result = test(y, **settings, draws=49, rng=3)
    assert result.p_value == (1 + (simulated >= result.statistic).sum()) / 50


def residual_p_values(model):
    return [model.autocorrelation_test().p_value, model.remaining_nonlinearity_test().p_value]


def null_p_values(rng, n):
    """Of every test, each on a series for which its null hypothesis is true."""
    y, z = threshold.simulate(rng, n, **LINEAR), rng.standard_normal(n)
    two = threshold.simulate(rng, n, **SETAR)
    bootstrap = {"draws": 19, "rng": rng}
    return [
        threshold.lm_test(y, p=2).p_value,
        star.linearity_test(y, p=2).p_value,
        star.linearity_test(y, p=2, transition="exponential").p_value,
        threshold.lr_test(y, p=2, threshold=0.0).p_value,
        threshold.sup_f_test(y, p=2, **bootstrap).p_value,
        threshold.sup_f_test(y, p=2, d=0, exog=z, **bootstrap).p_value,
        threshold.sup_f_test(y, p=2, d=1, alternative=3, **bootstrap).p_value,
        threshold.sup_f_test(two, p=1, d=2, null=2, alternative=3, **bootstrap).p_value,
        *residual_p_values(threshold.fit(two, p=1, d=2)),
        *residual_p_values(star.fit(star.simulate(rng, n, **LSTAR), p=1, d=2)),
    ]


@pytest.mark.parametrize("series", [200, pytest.param(3000, marks=pytest.mark.slow)])
def test_tests_hold_their_level(series):
    rng = np.random.default_rng(1)
    rates = (np.array([null_p_values(rng, 200) for _ in range(series)]) <= 0.05).mean(axis=0)
    assert (np.abs(rates - 0.05) < 3.3 * math.sqrt(0.05 * 0.95 / series)).all(), rates


def test_tests_have_power():
    y = threshold.simulate(1, 600, **THREE)
    assert threshold.sup_f_test(y, p=1, d=2, null=2, alternative=3, draws=99).p_value == 0.01
    assert threshold.fit(y, p=1, d=1).remaining_nonlinearity_test(d=2).p_value < 1e-4
    assert star.fit(y, p=0, d=2).autocorrelation_test().p_value < 1e-4


@pytest.mark.parametrize(("transition", "gamma"), [("logistic", 2.0), ("exponential", 0.3)])
def test_the_transition_is_identified(transition, gamma):
    coef = [[0.0, 0.9], [0.0, -0.5]]
    y = star.simulate(1, 2000, coef=coef, thresholds=0, gamma=gamma, transition=transition)
    assert star.choose_transition(y, p=1).transition == transition


@pytest.mark.parametrize(
    ("coef", "expected"),
    [
        ([[0.0, 0.5, 0.2], [1.0, -0.3, 0.1]], (True, True, True)),
        ([[0.0, 0.5, 0.2], [1.0, -0.5, 0.1]], (False, True, True)),
        ([[0.0, 0.5, 0.2], [1.0, -0.3, 0.2]], (True, False, True)),
        ([[0.0, 0.5, 0.2], [1.0, -0.3, 0.8]], (True, True, False)),
    ],
)
def test_hansen_conditions(coef, expected):
    assert threshold.hansen_conditions(threshold.Skeleton(coef, [1.0], d=1)) == expected


def test_a_fit_lists_its_tests(lynx):
    assert len(threshold.fit(lynx, regimes=3).tests()) == 5
    assert len(star.fit(lynx, p=2, d=2).tests()) == 4


def test_bad_input_is_named(lynx):
    with pytest.raises(SettingError, match="alternative=2"):
        threshold.sup_f_test(lynx, p=2, null=2)
    with pytest.raises(SettingError, match="at most 10,000 points"):
        threshold.sup_f_test(np.tile(lynx, 100), p=2, alternative=3)
    with pytest.raises(DataError, match="too few points"):
        star.linearity_test(lynx[:12], p=3)
    with pytest.raises(FitError, match="too few distinct"):
        star.linearity_test((lynx > 3) * 1.0, p=1)


def test_a_likelihood_ratio_refuses_a_series_without_noise():
    y = threshold.Skeleton([[0.0, 1.99], [1.99, -1.99]], [0.5]).paths([0.3], np.zeros(100))[0]
    with pytest.raises(FitError, match="fitted exactly"):
        threshold.lr_test(y, p=1, threshold=0.5)


def test_the_lm_bootstrap_needs_no_lag_and_no_delay():
    z, noise = np.random.default_rng(0).normal(size=(2, 100))
    settings = {"p": 0, "d": 0, "exog": z, "draws": 39}
    assert threshold.lm_test(noise + 2 * (z > 0), **settings).p_value == 1 / 40
    assert threshold.lm_test(noise, **settings).p_value > 0.05
