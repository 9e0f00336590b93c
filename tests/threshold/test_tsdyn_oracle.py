"""Agreement with R's tsDyn and tseries on the lynx series."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy.models import diagnostics, star, threshold

CASES = ["p2_d2", "p2_d1", "p2_dsearch", "p2_d2_fixed", "p7_d2", "p2_d2_two_thresholds"]
CLOSE = {"rtol": 0, "atol": 1e-8}


@pytest.mark.parametrize("name", CASES)
def test_setar_fit_and_skeleton_forecast(tsdyn, lynx, name):
    case = tsdyn["setar"][name]
    model = threshold.fit(
        lynx,
        p=case["p"],
        d=case["d"] if len(case["delay_candidates"]) == 1 else None,
        regimes=len(case["coef"]),
        thresholds=case["thresholds"] if case["threshold_given"] else None,
    )
    assert model.d == case["d"]
    assert model.counts.tolist() == case["regime_counts"]
    assert_allclose(model.thresholds, case["thresholds"], **CLOSE)
    assert_allclose(model.skeleton.coef, case["coef"], **CLOSE)
    assert_allclose(model.rss, case["ssr"], **CLOSE)
    # tsDyn's variance divides by the whole length less the coefficients, not by the rows fitted.
    k = np.size(case["coef"])
    as_tsdyn = math.sqrt((len(model.residuals) - k) / (len(lynx) - k))
    assert_allclose(as_tsdyn * np.array([*model.se.values()]), np.ravel(case["se"]), **CLOSE)
    assert model.aic == pytest.approx(-2 * model.loglik + 2 * (case["n_params"] + 1))
    expected = case.get("skeleton_forecast") or case["skeleton_forecast_independent"]
    assert_allclose(model.forecast(10, method="skeleton").mean, expected, **CLOSE)
    for method in ("bootstrap", "monte_carlo"):
        assert_allclose(model.forecast(1, method=method).mean, expected[:1], **CLOSE)


@pytest.mark.parametrize("family", [threshold, star])
def test_one_regime_is_the_linear_model(tsdyn, lynx, family):
    model = family.fit(lynx, p=2, regimes=1)
    assert model.model == "AR(2)"
    assert_allclose(model.skeleton.coef[0], tsdyn["ar"]["coef"], **CLOSE)
    assert_allclose(model.forecast(10, method="skeleton").mean, tsdyn["ar"]["forecast"], **CLOSE)


def test_rss_profile(tsdyn, lynx):
    (found,) = threshold.fit(lynx, p=2, d=2).threshold_sets()
    # tsDyn's candidates are the values of y(t-1), which differ from those of y(t-2) at the ends.
    theirs = tsdyn["ssr_profile"]["threshold"]
    assert (found.candidates[0], found.candidates[-1]) == (theirs[0], theirs[-1])
    same_split = np.searchsorted(found.candidates, theirs, side="right") - 1
    assert_allclose(found.rss[same_split], tsdyn["ssr_profile"]["ssr"], **CLOSE)


@pytest.mark.parametrize(("null", "alternative"), [(1, 2), (1, 3), (2, 3)])
def test_sup_f(tsdyn, lynx, null, alternative):
    expected = tsdyn["setar_test"]
    test = threshold.sup_f_test(lynx, p=2, d=2, null=null, alternative=alternative, trim=0.1)
    assert_allclose(test.statistic, expected[f"F{null}{alternative}"], **CLOSE)
    if null == 1:
        # Both sets of draws are random: tsDyn's 10% point should cut off about 10% of ours.
        share = (test.draws > expected["bootstrap"][f"critical1{alternative}"][0]).mean()
        assert abs(share - 0.1) < 3.5 * math.sqrt(0.09 * (1 / 500 + 1 / 999))


def test_bds_of_the_linear_residuals(tsdyn, lynx):
    tests = diagnostics.bds_grid(threshold.fit(lynx, p=2, regimes=1).residuals)
    assert_allclose([t.statistic for t in tests], np.ravel(tsdyn["bds"]["statistic"]), **CLOSE)
    assert_allclose([t.p_value for t in tests], np.ravel(tsdyn["bds"]["p_value"]), **CLOSE)


def test_lstar_reaches_the_optimum_that_tsdyn_stops_short_of(tsdyn, lynx):
    model, expected = star.fit(lynx, p=2, d=2), tsdyn["lstar"]
    assert model.rss <= expected["ssr"]
    assert_allclose(model.rss, expected["refined"]["ssr"], **CLOSE)
    assert_allclose(model.gamma, expected["refined"]["gamma"], rtol=1e-4)
    assert_allclose(model.thresholds, expected["refined"]["threshold"], rtol=1e-6)


def test_lstar_at_tsdyn_transition(tsdyn, lynx):
    expected = tsdyn["lstar"]
    model = star.fit(lynx, p=2, d=2, gamma=expected["gamma"], thresholds=expected["threshold"])
    low, high = model.skeleton.coef
    assert_allclose(low, expected["coef_low"], **CLOSE)
    assert_allclose(high - low, expected["coef_high_minus_low"], **CLOSE)
    forecast = model.forecast(10, method="skeleton").mean
    assert_allclose(forecast, expected["skeleton_forecast"], **CLOSE)


def test_bootstrap_forecast(tsdyn, lynx):
    expected, model = tsdyn["bootstrap_forecast"], threshold.fit(lynx, p=2, d=2)
    forecast = model.forecast(10, paths=20_000)
    error = 4 * forecast.se * math.sqrt(1 / expected["paths"] + 1 / 20_000)
    assert (np.abs(forecast.mean - expected["mean"]) < error).all()
    # Our residuals are scaled up to the unbiased variance, by sqrt(112 / 106).
    assert_allclose(forecast.se, np.array(expected["sd"]) * math.sqrt(112 / 106), rtol=0.05)
