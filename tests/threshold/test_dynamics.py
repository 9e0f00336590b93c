"""Simulation, equilibria, forecasts and their out-of-sample evaluation."""

import json
import math

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from simstudy.errors import DataError, FitError, SettingError
from simstudy.models import ar, star, threshold
from simstudy.models.common.evaluation import evaluate
from simstudy.models.threshold import Skeleton
from simstudy.streams import Streams

COEF = [[1.0, 0.6], [0.0, -0.5, 0.2], [-1.0, 0.4]]
SHAPE = {"coef": COEF, "thresholds": [-0.6, 0.6], "d": 3}


def test_simulation_follows_the_definition():
    sigma, y = [0.5, 1.0, 2.0], [0.0] * 3
    for shock in np.random.default_rng(1).standard_normal(200):
        j = int(y[-3] > -0.6) + int(y[-3] > 0.6)
        y.append(np.dot(COEF[j], [1, y[-1], y[-2]][: len(COEF[j])]) + sigma[j] * shock)
    assert_allclose(threshold.simulate(1, 150, **SHAPE, sigma=sigma, burn_in=50), y[53:])


@pytest.mark.parametrize("transition", ["logistic", "exponential"])
@pytest.mark.parametrize("exog", [None, np.sin(np.arange(80.0))])
def test_the_kernel_and_the_array_form_of_the_mean_agree(transition, exog):
    shape = {**SHAPE, "gamma": [2.0, 3.0], "transition": transition}
    y = star.simulate(2, 80, **shape, burn_in=0, exog=exog)
    mean = Skeleton(**shape, external=exog is not None).predict(y, exog)
    assert_allclose(y[3:] - mean, np.random.default_rng(2).standard_normal(80)[3:], atol=1e-12)


def test_a_batch_row_depends_only_on_its_stream():
    process = threshold.TAR(n=50, **SHAPE, exog_phi=0.8)
    whole, part = process.simulate(Streams((1,), 0, 4)), process.simulate(Streams((1,), 3, 4))
    for name in ("y", "exog", "states", "future"):
        assert_array_equal(getattr(whole, name)[3:], getattr(part, name))
    assert (whole.truth["phi2_0"], whole.truth["threshold2"], whole.truth["order"]) == (0, 0.6, 2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"coef": [0.5, 0.2]}, "a list for each regime"),
        ({"thresholds": [0.0]}, "list of 2"),
        ({"d": 0}, "d=0"),
        ({"sigma": [1, 2]}, "each of 3 regimes"),
        ({"coef": [[0, 99.0]] * 3}, "explosive"),
    ],
)
def test_bad_processes_are_named(changes, words):
    with pytest.raises(SettingError, match=words):
        threshold.simulate(0, 100, **{**SHAPE, **changes})


def test_step_equilibria():
    skeleton = Skeleton([[-1.0, 0.5], [0.0, 1.5], [-1.0, 0.5], [3.0, 0.5]], [-1.0, 1.0, 2.0])
    assert skeleton.equilibria() == [(-2, 0, True), (0, 1, False), (6, 3, True)]
    assert Skeleton([[0.0, 0.5], [1.0, 0.5]], [0.0]).equilibria() == [(0, 0, False), (2, 1, True)]
    assert Skeleton([[0.0, 0.5], [0.0, 0.9]], [0.0]).equilibria() == [(0, 0, True)]


@pytest.mark.parametrize(
    ("transition", "coef"),
    [("logistic", [[-1.0, 0.5], [1.2, 0.4]]), ("exponential", [[0.0, 1.5], [0.1, 0.5]])],
)
def test_smooth_equilibria_agree_with_iteration(transition, coef):
    skeleton = Skeleton(coef, [0.0], 2, transition=transition, gamma=[3.0])
    points = skeleton.equilibria()
    assert [point.stable for point in points] == [True, False, True]
    for value, _, stable in points:
        assert skeleton.paths([value] * 2, [0.0])[0, 0] == pytest.approx(value, abs=1e-10)
        end = skeleton.paths([value + 1e-4] * 2, np.zeros(500))[0, -1]
        assert (abs(end - value) < 1e-6) == stable


def test_two_step_forecast_matches_integration(lynx):
    model = threshold.fit(lynx, p=2, d=1, regimes=3)
    first, sigma = model.forecast(1).mean[0], math.sqrt(model.params["sigma2"])
    values = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, first, sigma)
    rows = model.skeleton.coef[np.searchsorted(model.thresholds, values)]
    exact = (rows[:, 0] + rows[:, 1] * values + rows[:, 2] * lynx[-1]).mean()
    forecast = model.forecast(2, method="monte_carlo", paths=100_000, level=0.9)
    assert forecast.mean[1] == pytest.approx(exact, abs=4 * forecast.se[1] / math.sqrt(100_000))
    assert forecast.upper[0] == pytest.approx(first + 1.645 * sigma, abs=0.03 * sigma)


def test_external_forecasts_use_observed_then_given_values():
    sample = threshold.TAR(n=403, **SHAPE, exog_phi=0.5).sample(1)
    y, z = sample.y[:398], sample.exog[:398]
    model = threshold.fit(y, exog=z, p=2, d=3, regimes=3)
    path = model.forecast(5, method="skeleton", exog=sample.exog[398:400]).mean
    assert_allclose(model.skeleton.predict(np.append(y, path), sample.exog)[-5:], path)
    assert_allclose(model.forecast(5, method="skeleton").mean[:3], path[:3])
    assert model.simulate(5, paths=7).shape == (7, 5)
    scored = model.one_step(sample.y[398:], exog=sample.exog[398:])
    assert scored.mean[0, 0] == pytest.approx(path[0])
    with pytest.raises(DataError, match="exog must hold at least 2"):
        model.forecast(5, exog=[0.0])


def test_forecast_limits_are_named(lynx):
    with pytest.raises(SettingError, match="method='naive'"):
        threshold.fit(lynx).forecast(method="naive")
    growing = threshold.simulate(1, 60, coef=[[1.0, 1.2]], thresholds=[], burn_in=0)
    with pytest.raises(FitError, match="explosive"):
        threshold.fit(growing, p=1, regimes=1).forecast(5000, paths=2)


@pytest.mark.parametrize("family", [threshold, star])
def test_one_step_forecasts_at_fixed_parameters(family):
    y = threshold.simulate(3, 6000, coef=[[1.0, 0.6], [-1.0, -0.4]], thresholds=0.0, d=2)
    model = family.fit(y[:3000], p=1, d=2)
    scored = model.one_step(y[3000:], level=0.8)
    assert scored.mean[0, 0] == pytest.approx(model.forecast().mean[0])
    assert scored.mse[0] == pytest.approx(1, abs=4 * math.sqrt(2 / 3000))
    assert scored.cover[0] == pytest.approx(0.8, abs=4 * math.sqrt(2 * 0.16 / 3000))
    assert_allclose(model.skeleton.predict(model.y), model.fitted)
    json.dumps(model.details(), allow_nan=False)


@pytest.mark.parametrize("fit", [threshold.fit, ar.fit])
def test_evaluation_refits_on_the_past_only(lynx, fit):
    scored = evaluate(fit, lynx, test=6, steps=3, window=90, p=2)
    assert scored.count.tolist() == [6, 5, 4]
    errors = [lynx[t] - fit(lynx[t - 90 : t], p=2).forecast().mean[0] for t in range(108, 114)]
    assert_allclose(scored.errors[:, 0], errors)
    assert scored.table().loc[1, "mse"] == pytest.approx(np.mean(np.square(errors)))


def test_evaluation_sees_future_exog_only_on_request():
    process = threshold.TAR(n=300, coef=[[5.0], [-5.0]], thresholds=0, d=0, exog_phi=0)
    sample = process.sample(1)
    settings = {"exog": sample.exog, "test": 40, "steps": 2, "p": 0, "d": 0}
    assert evaluate(threshold.fit, sample.y, **settings).mse.min() > 15
    assert evaluate(threshold.fit, sample.y, **settings, conditional=True).mse.max() < 5


def test_evaluation_counts_failures(lynx):
    scored = evaluate(threshold.fit, lynx[:14], test=6, p=2, d=1)
    assert (list(scored.failures), scored.count[0]) == ([8, 9], 4)
    with pytest.raises(FitError, match="No origin.*too few points"):
        evaluate(threshold.fit, lynx[:9], test=2, p=2, d=1)


def test_diebold_mariano(lynx):
    setar = evaluate(threshold.fit, lynx, test=30, steps=2, p=2, d=2)
    linear = evaluate(ar.fit, lynx, test=30, steps=2, p=2)
    loss = setar.errors**2 - linear.errors**2
    assert setar.compare(linear)[1:3] == pytest.approx(tuple(stats.ttest_1samp(loss[:, 0], 0)))
    options = {"maxlags": 1, "kernel": "uniform", "use_correction": False}
    plain = sm.OLS(loss[:29, 1], np.ones(29)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    corrected = plain * math.sqrt((29 - 3 + 2 / 29) / 29)
    assert setar.compare(linear, step=2).statistic == pytest.approx(corrected)
