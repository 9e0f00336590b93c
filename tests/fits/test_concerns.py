"""A fit says when it should not be trusted, and its defaults avoid the usual traps."""

import warnings

import numpy as np
import pandas as pd
import pytest

from simstudy import Status
from simstudy.models import ar, arma, breaks, evaluate, markov, mcwm, star, threshold
from simstudy.models.arma import descent, search
from simstudy.models.common.concerns import seasonality
from simstudy.models.star import kernels
from simstudy.notices import SimstudyWarning

pytestmark = pytest.mark.filterwarnings("error::simstudy.notices.SimstudyWarning")


def kinds(fit):
    assert all(concern.text in fit.notes for concern in fit.concerns)
    return {concern.kind for concern in fit.concerns}


def monthly(values):
    return pd.Series(values, pd.period_range("2000-01", periods=len(values), freq="M"))


def test_a_forecast_gives_notice_when_it_runs_away_and_only_then():
    runaways = 0
    for seed in range(40):
        y = ar.simulate(seed, 50, phi=[0.85])
        fit = threshold.fit(y, p=1, d=1)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ahead = fit.forecast(30, paths=500)
        reach = np.abs(np.array([ahead.mean, ahead.lower, ahead.upper]) - y.mean()).max()
        if reach > 8 * np.ptp(y):
            runaways += 1
            assert caught
            assert "explosive" in kinds(fit)
        if ahead.se.max() < y.std() * 1.5:
            assert not caught
    assert runaways


def test_an_explosive_regime_that_the_series_leaves_is_harmless():
    y = threshold.simulate(0, 300, coef=[[1, -1.5], [-1, 0.3]], thresholds=0)
    fit = threshold.fit(y, p=1, d=1)
    assert abs(fit.params["phi1_0"]) > 1
    assert not kinds(fit)
    fit.forecast(50)


def test_growth_is_explosive_and_a_random_walk_is_not():
    noise = np.random.default_rng(0).normal(size=100)
    growing = 1.05 ** np.arange(100) + noise / 10
    for fit in (ar.fit(growing, p=1), markov.fit(growing, p=1, switching_ar=False, restarts=1)):
        assert "explosive" in kinds(fit)
        with pytest.warns(SimstudyWarning, match="runs away"):
            fit.forecast(40)
    arma.fit(noise.cumsum(), p=0, d=1, q=0, mean=True).forecast(5000)


def test_an_evaluation_gives_one_notice_and_lists_the_origins():
    growing = 1.2 ** np.arange(40) + np.random.default_rng(0).normal(size=40)
    with pytest.warns(SimstudyWarning) as caught:
        result = evaluate(ar.fit, growing, test=12, steps=10, p=1)
    assert len(caught) == 1
    assert "runs away" in result.warnings[28]


def test_an_interval_of_no_width():
    fit = breaks.fit(np.append(np.random.default_rng(0).normal(size=60), np.full(40, 9.0)))
    assert "no_noise" in kinds(fit)
    with pytest.warns(SimstudyWarning, match="no width"):
        fit.forecast()


def test_a_season_names_the_evidence_that_found_it():
    noise, months = np.random.default_rng(0).normal(size=240), np.arange(240) % 12
    for size, evidence in ((1.5, "their means differ by season"), (10.0, "autocorrelation")):
        (concern,) = seasonality(noise + size * (months == 0), 12, dated=True)
        assert evidence in concern.text


def test_a_season_in_the_residuals():
    rng = np.random.default_rng(0)
    wave = np.sin(np.arange(144) * np.pi / 6) + rng.normal(size=144)
    echo = ar.simulate(0, 240, phi=[0] * 11 + [0.6])
    for y in (monthly(wave), monthly(echo), echo):
        assert kinds(ar.fit(y, p=0)) == {"season"}
    assert not kinds(ar.fit(monthly(echo), p=12))
    # Persistence is no season, though it reaches lag 12.
    assert not kinds(ar.fit(monthly(ar.simulate(0, 240, phi=[0.95])), p=0))
    assert sum(bool(kinds(ar.fit(monthly(rng.normal(size=96)), p=0))) for _ in range(100)) <= 2


def test_a_needle_is_named_and_a_lasting_quiet_regime_is_not():
    rng = np.random.default_rng(1)
    for quiet, expected in ((12, True), (100, False)):
        y = np.concatenate([rng.normal(size=50), rng.normal(1, 0.05, quiet), rng.normal(size=50)])
        assert ("thin_regime" in kinds(markov.fit(y, p=0))) == expected


def test_overlapping_states_make_standard_errors_doubtful():
    for separation, expected in ((2, {"standard_errors"}), (9, set())):
        sample = mcwm.MCWM(n=300, separation=separation).sample(0)
        assert kinds(mcwm.fit(sample.y, exog=sample.exog, p=1, restarts=2)) == expected


def test_the_place_of_a_step_has_no_standard_error():
    y = threshold.simulate(0, 300, coef=[[2, 0.3], [-2, -0.2]], thresholds=0)
    fit = star.fit(y, p=1, d=1)
    assert fit.held == ("gamma1", "threshold1")
    assert fit.conf_int().loc["threshold1"].isna().all()


def test_a_search_that_cannot_descend_has_stalled(monkeypatch):
    """The plain Python of each kernel, on an objective whose gradient points the wrong way."""

    def misleading(point, gradient):
        gradient[:] = -2 * point
        return 1 + float(point @ point)

    monkeypatch.setattr(descent, "deviance", lambda data, x, exact, work, g: misleading(x, g))
    steps = descent.new_steps(1)
    _, status = descent.descend.py_func(np.ones((1, 9)), np.ones(1), True, None, steps, np.inf, 9)
    assert status == Status.STALLED
    monkeypatch.setattr(kernels, "_profile", lambda work, x, g: misleading(x, g))
    work = kernels.Workspace.of(np.ones((9, 1)), np.ones(9), np.ones(9), 1, 1)
    bounds = np.full(2, 5.0)
    _, status = kernels.refine.py_func(work, kernels.Newton.of(2), np.ones(2), -bounds, bounds)
    assert status == Status.STALLED
    monkeypatch.undo()
    monkeypatch.setattr(search, "descend", lambda *arguments: (0.0, Status.STALLED.value))
    assert arma.fit(ar.simulate(0, 50, phi=[0.5]), p=1, q=0).status == Status.STALLED


def test_automatic_differencing_tries_a_drift():
    steps = np.random.default_rng(0).normal(size=150)
    small = {"d": None, "max_p": 1, "max_q": 1}
    rising = (steps + 0.5).cumsum()
    for fit in (arma.fit(rising, **small), arma.select(rising, **small).best()):
        assert fit.params["mean"] == pytest.approx(0.5 + steps[1:].mean())
    assert "mean" not in arma.fit(rising, mean=False, **small).params
    level = arma.fit((steps - steps.mean()).cumsum(), **small)
    assert (level.d, level.mean) == (1, 0)


def test_selection_passes_over_an_ma_unit_root_unless_asked():
    y = np.diff(np.random.default_rng(1).normal(size=100))
    assert arma.fit(y, max_p=2, max_q=1, boundary=True).theta == pytest.approx([-1], abs=1e-3)
    fit = arma.fit(y, max_p=2, max_q=1)
    assert (np.abs(fit.theta) < 0.99).all()
    assert any("left out" in note for note in fit.notes)


def test_short_series_compare_orders_by_the_exact_likelihood():
    for seed in range(5):
        y = ar.simulate(seed, 48, phi=[0.3, 0.4])
        criteria = ar.fit(y).criteria
        exact = np.array([ar.fit(y, p=p, method="burg").bic for p in range(len(criteria))])
        ml = np.array([ar.fit(y, p=p, method="ml").bic for p in range(len(criteria))])
        np.testing.assert_allclose(criteria, exact - exact.min(), atol=1e-8)
        assert ml[np.argmin(criteria)] < ml.min() + 0.5


def test_overlapping_regimes_get_more_starts():
    process = markov.MarkovAR(n=150, transition=0.9, const=[0, 1], phi=[[0.5], [0.2]], sigma=1)
    gains = []
    for seed in range(8):
        y = process.sample(seed).y
        gains.append(markov.fit(y, p=1).loglik - markov.fit(y, p=1, restarts=10).loglik)
    assert min(gains) >= 0
    assert max(gains) > 0.1
