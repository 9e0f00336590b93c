import io
import json

import numpy as np
import pytest

import simstudy
from simstudy.errors import DataError, FitError, SettingError
from simstudy.io import load_dataset
from simstudy.models import ar, markov, regimes
from simstudy.models.regimes.window import one_regime_windows, sliding_window
from simstudy.report.plots import regimes as regime_plots

QUICK = {"draws": 19, "max_markov": 0}


@pytest.fixture(scope="module")
def switching():
    return markov.simulate(
        1,
        400,
        transition=[[0.9, 0.1], [0.2, 0.8]],
        const=[0.2, 0.3],
        phi=[[0.5, 0.1], [0.9, -0.1]],
        sigma=[0.03, 0.02],
    )


@pytest.fixture(scope="module")
def fitted(switching):
    return regimes.fit(switching, p=2)


def test_two_regimes_are_found_by_every_rule(fitted):
    details = json.loads(json.dumps(fitted.details(), allow_nan=False))
    assert details["regimes"] == details["regimes_by_jump"] == details["regimes_by_markov_bic"] == 2
    assert fitted.tests()[0].p_value == 0.01
    assert fitted.y[2:][fitted.states == 0].mean() < fitted.y[2:][fitted.states == 1].mean()


def test_each_class_has_its_ordinary_regression(fitted):
    from statsmodels.api import OLS

    y, kept = fitted.y, fitted.classes()[0][fitted.map.cells]
    design = np.column_stack([np.ones(398), y[1:-1], y[:-2]])
    fits = [OLS(y[2:][kept == k], design[kept == k]).fit() for k in range(2)]
    for k, expected in enumerate(fits):
        names = [f"{name}_{k}" for name in ("const", "phi1", "phi2")]
        np.testing.assert_allclose([fitted.params[name] for name in names], expected.params)
        np.testing.assert_allclose([fitted.se[name] for name in names], expected.bse)
    assert fitted.tree.sse[1] == pytest.approx(sum(each.ssr for each in fits))


def test_only_the_bootstrap_can_say_one():
    y = ar.simulate(2, 400, phi=[0.5, 0.3])
    found = regimes.fit(y)
    assert (found.p, found.regimes, found.selection.regimes) == (2, 1, 1)
    assert regimes.fit(y, draws=0, max_markov=0).regimes >= 2


def test_short_tailed_noise_is_not_taken_for_regimes():
    series = [ar.simulate(seed, 400, phi=[0.5, 0.1], noise="uniform") for seed in range(30)]
    alarms = sum(regimes.fit(y, p=2, **QUICK).regimes > 1 for y in series)
    assert alarms <= 6  # At a level of 5%, more has probability 0.0006.


@pytest.mark.parametrize("resample", [False, True])
def test_bootstrap_series_follow_the_fitted_autoregression(resample):
    y = ar.simulate(3, 20_000, phi=[0.5, -0.3])
    window = sliding_window(y, np.empty((len(y), 0)), 2)
    (rows,) = one_regime_windows(window, 1, resample, np.random.default_rng(0))
    np.testing.assert_array_equal(rows[2:, :2], np.column_stack([rows[1:-1, 2], rows[:-2, 2]]))
    np.testing.assert_allclose(ar.fit(rows[:, 2], p=2).phi, [0.5, -0.3], atol=4 * (2 / 2e4) ** 0.5)


@pytest.mark.parametrize(("shift", "scale"), [(1e3, 1.0), (0.0, 1e-6), (-5e6, 1e6)])
def test_units_do_not_matter(switching, shift, scale):
    base, moved = (regimes.fit(y, p=2, **QUICK) for y in (switching, shift + scale * switching))
    np.testing.assert_array_equal(base.states, moved.states)
    np.testing.assert_allclose(base.null_jumps, moved.null_jumps, rtol=1e-6)
    assert moved.params["phi1_1"] == pytest.approx(base.params["phi1_1"])


def test_the_geyser_has_short_and_long_eruptions():
    data = load_dataset("geyser")
    fits = [regimes.fit(data.duration, exog=data.waiting, p=0, rng=k, **QUICK) for k in range(9)]
    assert [found.regimes for found in fits] == [2] * 9
    assert np.median([(found.states == (data.duration > 3)).mean() for found in fits]) > 0.95
    assert "beta1_0" in fits[0].params
    with pytest.raises(SettingError, match="exog"):
        fits[0].forecast()


def test_forecasts_come_from_the_markov_fit(fitted):
    expected = markov.fit(fitted.y, regimes=2, p=2).forecast(3).mean
    np.testing.assert_allclose(fitted.forecast(3).mean, expected, atol=1e-4)


def awkward(kind):
    y = np.random.default_rng(5).normal(size=300)
    if kind == "outlier":
        y[100] = 1e9
    return {"ties": y.round(), "binary": y > 0, "walk": y.cumsum(), "short": y[:30]}.get(kind, y)


@pytest.mark.parametrize("kind", ["outlier", "ties", "binary", "walk", "short"])
@pytest.mark.parametrize("p", [None, 2])
def test_awkward_series_give_finite_numbers(kind, p):
    found = regimes.fit(awkward(kind), p=p, draws=19)
    json.dumps([found.params, found.se, found.details(), found.p_value], allow_nan=False)
    assert np.isfinite(found.residuals).all()
    assert set(found.states) == set(range(found.regimes))


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"draws": 5}, SettingError, "at least 19"),
        ({"side": 1}, SettingError, "side=1"),
        ({"errors": "resample"}, SettingError, "did you mean resampled"),
        ({"regimes": 500, **QUICK}, SettingError, "cells that the map kept"),
        ({"p": 50}, DataError, "too few points"),
        ({"exog": np.arange(3)}, DataError, "exog has shape"),
        ({"side": 32, "p": 30}, FitError, "smaller side"),
    ],
)
def test_bad_settings_are_named(switching, settings, error, words):
    with pytest.raises(error, match=words):
        regimes.fit(switching, **settings)


def test_a_series_without_noise_is_refused():
    with pytest.raises(FitError, match="exactly"):
        regimes.fit(np.sin(np.arange(200)))


def test_plots_show_the_fit(fitted):
    figure = regime_plots.regime_count_plot(fitted)
    figure.savefig(io.BytesIO(), dpi=30)
    discs, links, curve, bars = figure.axes
    assert len(discs.collections[0].get_paths()) == len(set(fitted.map.cells))
    assert len(links.collections[0].get_segments()) == len(fitted.tree.merges)
    np.testing.assert_array_equal(curve.lines[0].get_ydata(), fitted.tree.sse[:12])
    assert bars.patches[0].get_height() == pytest.approx(100 * fitted.tree.jumps[0])
    assert len(regime_plots.profiles_plot(fitted).axes[0].collections[0].get_segments()) == 398
    with pytest.raises(DataError, match="states"):
        regime_plots.map_plot(fitted, states=[0, 1])


@pytest.mark.slow
def test_a_million_points():
    y = markov.simulate(1, 10**6, transition=0.95, const=[0.0, 6.0], phi=[0.3])
    found = regimes.fit(y, p=1, **QUICK)
    assert found.p_value == 0.05
    assert np.isfinite(found.residuals).all()


@pytest.mark.slow
def test_the_rules_are_right_often_enough_at_400_points():
    summary = simstudy.run(simstudy.load_study("regime_count", "design.grid.n=[400]"), n_jobs=1)
    assert not summary["n_failed"].any()
    right = summary.query("parameter == 'regimes'").set_index(["estimator", "process"])["exact"]
    assert right["regimes_bootstrap"][["ar", "tar", "markov2"]].min() >= 0.9
    assert right["regimes_markov_bic"][["ar", "markov2", "markov3"]].min() >= 0.95
