import json
import tracemalloc
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import simstudy
from simstudy.errors import DataError, SettingError
from simstudy.models import breaks
from simstudy.models.breaks import dates as dating
from simstudy.protocols import Status


def shifted(n=200, seed=0):
    return breaks.simulate(seed, n, levels=[0, 3, -1], breaks=[0.3, 0.7])


def brute_force(y, design, shortest, count):
    def cost(x, response):
        return np.sum((response - x @ np.linalg.lstsq(x, response, rcond=1e-10)[0]) ** 2)

    return min(
        (sum(map(cost, np.split(design, dates), np.split(y, dates))), dates)
        for dates in combinations(range(1, len(y)), count)
        if np.diff([0, *dates, len(y)]).min() >= shortest
    )


@pytest.mark.parametrize("name", ["example1", "otolith", "nile"])
def test_agrees_with_strucchange(shared, name):
    case = json.loads((shared / "reference/lamichhane/oracle.json").read_text())["series"][name]
    for expected in case["breakpoints"]:
        settings = {"trend": expected["design"] == "trend", "min_fraction": expected["h"]}
        fit, known = breaks.fit(case["y"], **settings), len(expected["rss"])
        assert len(fit.breaks) == expected["bic_breaks"]
        assert fit.path.min_size == expected["min_size"]
        np.testing.assert_allclose(fit.path.rss[:known], expected["rss"], rtol=1e-10)
        np.testing.assert_allclose(fit.path.bic[:known], expected["bic"], rtol=1e-10)
        for partition in expected["partitions"]:
            fit = breaks.fit(case["y"], n_breaks=partition["m"], **settings)
            assert list(fit.breaks) == partition["breakpoints"]
            if partition["confint95"]:
                limits = np.clip(partition["confint95"], 1, fit.n - 1)[:, ::2]
                np.testing.assert_array_equal(fit.intervals, limits)


@given(st.integers(0, 1000), st.booleans(), st.sampled_from(["none", "noise", "dummy"]))
def test_matches_an_exhaustive_search(seed, trend, kind):
    rng = np.random.default_rng(seed)
    y, time = rng.normal(size=22), np.arange(22.0)
    exog = {"none": None, "noise": rng.normal(size=(22, 2)), "dummy": 0.3 * (time > 12)}[kind]
    design = np.column_stack([np.ones(22), *[time][:trend], *([] if exog is None else [exog])])
    for most in (1, 3):
        path = breaks.select(y, trend=trend, exog=exog, min_fraction=0.2, max_breaks=most)
        for count in range(most + 1):
            rss, dates = brute_force(y, design, path.min_size, count)
            assert path.rss[count] == pytest.approx(rss, rel=1e-9)
            assert path.breaks[count] == dates


def test_coefficients_and_errors_match_a_dummy_regression():
    import statsmodels.api as sm

    x = np.random.default_rng(1).normal(50, 5, 200)
    fit = breaks.fit(shifted() + 0.3 * x, trend=True, exog=x)
    design = np.column_stack([np.ones(200), np.arange(1, 201), x])
    expected = sm.OLS(
        fit.y, np.hstack([design * (fit.states == k)[:, None] for k in range(3)])
    ).fit()
    assert list(fit.params)[:3] == ["const_0", "trend_0", "beta1_0"]
    assert list(fit.params.values()) == pytest.approx([*expected.params, expected.scale])
    assert list(fit.se.values()) == pytest.approx(expected.bse)
    assert fit.loglik == pytest.approx(expected.llf)
    with pytest.raises(DataError, match="future values as exog"):
        fit.forecast()


@pytest.mark.parametrize("trend", [False, True])
def test_forecast_is_the_last_segments_prediction_interval(trend):
    import statsmodels.api as sm

    fit = breaks.fit(shifted(), trend=trend)
    design, date = np.vander(np.arange(203.0), 1 + trend), fit.breaks[-1]
    prediction = sm.OLS(fit.y[date:], design[date:200]).fit().get_prediction(design[200:])
    forecast = fit.forecast(3, level=0.9)
    np.testing.assert_allclose(
        np.column_stack([forecast.lower, forecast.upper]), prediction.conf_int(obs=True, alpha=0.1)
    )


@given(st.integers(-100, 100), st.floats(-1e6, 1e6))
def test_dates_ignore_the_units(power, shift):
    base, moved = breaks.fit(shifted()), breaks.fit((shifted() + shift) * 10.0**power)
    assert (moved.breaks, moved.intervals) == (base.breaks, base.intervals)


@pytest.mark.parametrize("trend", [False, True])
def test_a_noiseless_step_has_one_certain_break(trend):
    fit = breaks.fit([0.1] * 40 + [0.7] * 60, trend=trend)
    assert (fit.breaks, fit.intervals, fit.loglik) == ((40,), ((40, 40),), None)
    assert "exact" in fit.notes[0]
    json.dumps(fit.details(), allow_nan=False)


def test_a_twelve_point_segment_is_fitted_and_tested():
    y = breaks.simulate(2, 34, levels=[0, 6], breaks=[22 / 34])
    fit = breaks.fit(y, min_fraction=0.2, n_breaks=1)
    assert (fit.breaks, fit.status) == ((22,), Status.OK)
    assert fit.params["const_1"] == pytest.approx(y[22:].mean())
    assert sum("segment 1" in test.name and 0 <= test.p_value <= 1 for test in fit.tests()) == 4


def test_twelve_points_in_all_raise_the_shortest_segment():
    fit = breaks.fit(shifted(12), trend=True)
    assert fit.path.min_size == 3
    assert any("raised to 3" in note for note in fit.notes)
    assert np.isfinite([*fit.params.values(), *fit.se.values(), *fit.forecast().upper]).all()


def test_a_regressor_that_is_constant_in_a_segment_is_named():
    fit = breaks.fit(shifted(), exog=np.arange(200) > 180, n_breaks=2)
    assert fit.status == Status.SINGULAR
    assert "collinear within segment 0" in fit.notes[0]
    assert set(fit.se) == {"const_2", "beta1_2"}


def test_autocorrelation_earns_a_warning():
    assert "autocorrelated" in breaks.fit(np.cumsum(shifted())).notes[0]
    assert not breaks.fit(shifted()).notes


def test_memory_is_linear():
    y = shifted(20_000)
    breaks.fit(shifted())
    tracemalloc.start()
    fit = breaks.fit(y, trend=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.breaks == pytest.approx((6_000, 14_000), abs=5)
    assert peak < 20e6


def test_long_series_are_refused_at_once_unless_one_break_is_sought():
    y = breaks.simulate(0, 500_000, levels=[0, 2], breaks=[0.4])
    with pytest.raises(SettingError, match="n_breaks=1"):
        breaks.fit(y)
    assert breaks.fit(y, n_breaks=1, trend=True).breaks[0] == pytest.approx(200_000, abs=10)


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"n_breaks": 6}, SettingError, "n_breaks=6 .* at most 5"),
        ({"min_fraction": 0.6}, SettingError, "min_fraction=0.6"),
        ({"trend": 1}, SettingError, "trend=1"),
        ({"exog": np.arange(5)}, DataError, "each of the 200 points"),
        ({"exog": np.arange(200), "trend": True}, DataError, "collinear"),
    ],
)
def test_bad_input_is_named(settings, error, words):
    with pytest.raises(error, match=words):
        breaks.fit(shifted(), **settings)


def test_date_intervals_cover_in_a_study():
    study = simstudy.Study(
        process=breaks.LevelShifts,
        design={"n": [400], "n_breaks": [1]},
        estimators={"breaks": breaks.least_squares},
        replicates=400,
        seed=1,
    )
    row = simstudy.run(study, n_jobs=1).set_index("parameter").loc["break1"]
    assert row["truth"] == 200
    assert row["cover"] == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 400))


@pytest.mark.parametrize("x", [0.0, 0.3, 7.0, 24.99, 25.0, 1e7])
def test_the_scaled_error_function_is_scipys(x):
    assert dating._erfcx(x) == pytest.approx(special.erfcx(x), rel=1e-12)


def test_the_criterion_chooses_the_number_of_breaks():
    y = breaks.simulate(2, 200, levels=[0, 3])
    by_bic, by_aic = (breaks.fit(y, min_fraction=0.01, criterion=name) for name in ("bic", "aic"))
    assert len(by_bic.breaks) == 1 < len(by_aic.breaks)
    assert (by_bic.ranking.best.score, by_aic.ranking.best.score) == pytest.approx(
        (by_bic.bic, by_aic.aic)
    )
