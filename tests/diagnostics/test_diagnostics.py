import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simstudy.errors import DataError, SettingError
from simstudy.models import diagnostics


def noise(n=300, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def numbers(result):
    return pytest.approx((result.statistic, result.p_value), rel=1e-8)


@pytest.mark.parametrize("name", ["example1", "otolith", "nile"])
def test_agrees_with_r(shared, name):
    case = json.loads((shared / "reference/lamichhane/oracle.json").read_text())["series"][name]
    expected = case["pp_test"]
    result = diagnostics.phillips_perron(case["y"], p_value="table")
    assert (expected["statistic"], expected["p_value"]) == numbers(result)
    tests = {"Box-Pierce": diagnostics.box_pierce, "Ljung-Box": diagnostics.ljung_box}
    for fit in case["arima"]:
        for expected in fit["box_tests"]:
            result = tests[expected["type"]](fit["residuals"], expected["lag"], expected["fitdf"])
            assert (expected["statistic"], expected["p_value"]) == numbers(result)


def test_bds_agrees_with_tseries(shared):
    oracle = json.loads((shared / "reference/cavarga/oracle.json").read_text())
    case = oracle["series"]["log10_lynx"]["bds"]
    results = diagnostics.bds_grid(case["input"])
    for field in ("statistic", "p_value"):
        ours = [getattr(result, field) for result in results]
        np.testing.assert_allclose(ours, np.ravel(case[field]), rtol=0, atol=1e-8)


def test_bds_of_dimension_two_matches_its_definition():
    x = noise(80)
    close = np.abs(x[:, None] - x) <= x.std(ddof=1)
    np.fill_diagonal(close, False)
    first, n = close[:-1, :-1], 79
    c1, c2 = first.sum() / (n * (n - 1)), (first & close[1:, 1:]).sum() / (n * (n - 1))
    paths = first.astype(int) @ first
    k = (paths.sum() - paths.trace()) / (n * (n - 1) * (n - 2))
    expected = np.sqrt(n) * (c2 - c1**2) / (2 * abs(k - c1**2))
    assert diagnostics.bds(x).statistic == pytest.approx(expected)


def test_bds_sees_dependence_that_correlation_misses():
    e = noise(1001)
    x = e[1:] * e[:-1]
    assert diagnostics.bds(x, 3).p_value < 1e-6 < diagnostics.ljung_box(x).p_value


def test_portmanteau_tests_match_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    x = noise()
    row = acorr_ljungbox(x, [10], boxpierce=True, model_df=2).iloc[0]
    assert (row.lb_stat, row.lb_pvalue) == numbers(diagnostics.ljung_box(x, fitted_parameters=2))
    assert (row.bp_stat, row.bp_pvalue) == numbers(diagnostics.box_pierce(x, 10, 2))
    row = acorr_ljungbox((x - x.mean()) ** 2, [10]).iloc[0]
    assert (row.lb_stat, row.lb_pvalue) == numbers(diagnostics.mcleod_li(x))


@pytest.mark.parametrize("trend", [False, True])
def test_unit_root_tests_match_arch(trend):
    from arch.unitroot import ADF, PhillipsPerron

    x, terms = np.cumsum(noise()), "ct" if trend else "c"
    expected = ADF(x, lags=3, trend=terms)
    result = diagnostics.adf(x, 3, trend=trend)
    assert result.statistic == pytest.approx(expected.stat)
    # arch simulated its own response surface, which differs from MacKinnon's in the third decimal.
    assert result.p_value == pytest.approx(expected.pvalue, abs=0.005)
    ours = diagnostics.phillips_perron(x, 4, trend=trend).statistic
    assert ours == pytest.approx(PhillipsPerron(x, lags=4, trend=terms).stat, rel=1e-5)


def test_moment_and_distribution_tests_match_scipy():
    x, z = 3 * noise(60) + 1, noise(40, 1)
    assert tuple(stats.ttest_1samp(x, 0)) == numbers(diagnostics.zero_mean(x))
    assert tuple(stats.jarque_bera(x)) == numbers(diagnostics.jarque_bera(x))
    assert tuple(stats.levene(x, z)) == numbers(diagnostics.equal_variances(x, z))
    assert tuple(stats.bartlett(x, z)) == numbers(
        diagnostics.equal_variances(x, z, method="bartlett")
    )
    for other in (z, stats.norm.cdf):
        assert tuple(stats.kstest(x, other)) == numbers(diagnostics.kolmogorov_smirnov(x, other))


@pytest.mark.parametrize("n", [3, 4, 5, 6, 11, 12, 61, 5000])
def test_shapiro_wilk_matches_scipy(n):
    for x in (noise(n), np.exp(noise(n) / 4)):
        ours, theirs = diagnostics.shapiro_wilk(x), stats.shapiro(x)
        # SciPy's normal scores have seven digits, and the p-value magnifies their error.
        assert ours.statistic == pytest.approx(theirs.statistic, rel=1e-8)
        assert ours.p_value == pytest.approx(theirs.pvalue, rel=1e-4)


def test_chow_for_a_level_is_the_two_sample_t_test():
    x = noise(50)
    expected = stats.ttest_ind(x[:20], x[20:])
    assert (expected.statistic**2, expected.pvalue) == numbers(diagnostics.chow(x, 20))


@pytest.mark.parametrize(
    "test",
    [
        diagnostics.kolmogorov_smirnov,
        lambda x: diagnostics.equal_variances(x[:20], x[20:], method="f"),
        lambda x: diagnostics.chow(x, [20, 40], trend=True, exog=noise(60, 1)),
        lambda x: diagnostics.adf(np.cumsum(x), 0, p_value="table"),
    ],
    ids=["lilliefors", "f", "chow", "dickey-fuller"],
)
def test_size_is_five_percent(test):
    rate = np.mean([test(x).p_value < 0.05 for x in noise((1000, 60), 5)])
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 1000))


@given(st.integers(-200, 200))
def test_the_standard_set_ignores_units(power):
    base, scaled = (diagnostics.residual_tests(noise() * c, 2) for c in (1, 10.0**power))
    assert len(base) == 5
    assert [t.p_value for t in scaled] == pytest.approx([t.p_value for t in base])


@given(st.lists(st.integers(-1, 1), max_size=14), st.integers(0, 20))
def test_short_or_regular_residuals_drop_tests_and_never_give_nan(x, fitted):
    results = diagnostics.residual_tests(x, fitted)
    results += diagnostics.segment_tests([x, x[::2]], fitted, [x, x[::2]])
    assert all(np.isfinite(test.statistic) and 0 <= test.p_value <= 1 for test in results)


def test_long_residuals_get_tests_that_suit_them():
    names = [test.name for test in diagnostics.residual_tests(noise(6000))]
    assert "Jarque-Bera" in names
    assert names[-1].endswith("last 5,000 points")


def test_a_twelve_point_segment_gets_every_test():
    parts = [noise(22), noise(12, 1)]
    names = [test.name for test in diagnostics.segment_tests(parts, [2, 1], parts)]
    assert sum(name.endswith("segment 1") for name in names) == 7
    assert names[-1] == "Equal variances (Levene), all segments"


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: diagnostics.ljung_box(noise(), 2, 2), SettingError, "lags=2"),
        (lambda: diagnostics.bds(noise(), eps=100), DataError, "100% of pairs"),
        (lambda: diagnostics.bds(noise(100_001)), DataError, "at most 100,000"),
        (lambda: diagnostics.adf(np.arange(50)), DataError, "no noise"),
        (lambda: diagnostics.chow(noise(), [50, 20]), SettingError, "increasing"),
        (lambda: diagnostics.equal_variances(noise()), SettingError, "at least 2"),
        (lambda: diagnostics.residual_tests([1, np.nan, 2]), DataError, "finite"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
