"""Maximum likelihood: known answers, invariances, forecasts and awkward data."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from simstudy.errors import DataError, FitError, SettingError
from simstudy.io import load_dataset
from simstudy.models import markov
from simstudy.models.common.regression import least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.models.markov.batch import fit_logistic_batch
from simstudy.protocols import Status

OLTEANU = {
    1: {"transition": 1, "const": [0.2], "phi": [0.5, 0.1], "sigma": 0.03},
    2: {
        "transition": [[0.9, 0.1], [0.2, 0.8]],
        "const": [0.2, 0.3],
        "phi": [[0.5, 0.1], [0.9, -0.1]],
        "sigma": [0.03, 0.02],
    },
    3: {
        "transition": [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.6, 0.2, 0.2]],
        "const": [0.2, 0.3, 0.5],
        "phi": [[0.5, 0.1], [0.9, -0.1], [1.2, 0.5]],
        "sigma": [0.03, 0.02, 0.03],
    },
}
Y = markov.simulate(1, 300, transition=0.95, const=[0, 3], phi=[0.3])


def assert_finite(fit):
    numbers = [*fit.params.values(), *fit.se.values(), fit.loglik, fit.bic, *fit.residuals]
    assert np.isfinite(numbers).all()
    assert_allclose(fit.smoothed.sum(axis=1), 1)
    assert_allclose(fit.transition.sum(axis=1), 1)
    assert fit.status == Status.OK or fit.notes
    json.dumps(fit.details(), allow_nan=False)


@pytest.mark.parametrize("seed", range(3))
def test_hamilton_gnp_from_the_default_start(seed):
    case = json.loads(Path(__file__).with_name("oracle.json").read_text())["hamilton"]
    fit = markov.fit(load_dataset("hamilton_gnp").growth, regimes=2, p=4, form="mean", rng=seed)
    names = ["p_0_0", "p_1_0", "mean_0", "mean_1", "sigma2", "phi1", "phi2", "phi3", "phi4"]
    assert fit.status == Status.OK
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert_allclose([fit.params[name] for name in names], case["params"], atol=1e-4)
    assert_allclose([fit.se[name] for name in names], case["se"], rtol=1e-3)
    assert fit.bic == pytest.approx(-2 * fit.loglik + 9 * np.log(131))


@pytest.mark.parametrize("scale", [1, 1e-4, 1e4])
def test_olteanu_two_regimes_reach_the_true_likelihood(scale):
    process, reached = markov.MarkovAR(n=400, **OLTEANU[2]), 0
    for seed in range(100):
        y = process.sample(seed).y
        fit = markov.fit(scale * y, regimes=2, p=2)
        truth = process.model.smooth(y).loglik - 398 * np.log(scale)
        reached += fit.status == Status.OK and fit.loglik >= truth
    assert reached >= 98


def test_standard_errors_cover_the_truth():
    process = markov.MarkovAR(n=400, **OLTEANU[2])
    fits = [markov.fit(process.sample(seed).y, p=2, restarts=0) for seed in range(150)]
    for name in fits[0].params:
        cover = np.mean(
            [abs(f.params[name] - process.truth[name]) < 1.96 * f.se[name] for f in fits]
        )
        assert abs(cover - 0.95) < 3.5 * (0.95 * 0.05 / 150) ** 0.5, name


@pytest.mark.parametrize("regimes", OLTEANU)
def test_bic_counts_the_regimes(regimes):
    series = [markov.simulate(seed, 400, **OLTEANU[regimes]) for seed in range(20)]
    assert sum(markov.select(y, p=2).regimes == regimes for y in series) >= 19
    fit = markov.fit(series[0], regimes=None, p=2)
    assert fit.regimes == regimes
    assert fit.bic == pytest.approx(min(bic for bic in fit.candidates.values() if bic is not None))


def test_bic_chooses_the_order_and_refits_on_all_points():
    chosen, given = markov.fit(Y), markov.fit(Y, p=1)
    assert (chosen.p, len(chosen.residuals)) == (1, 299)
    assert chosen.loglik == pytest.approx(given.loglik, abs=1e-6)


def test_one_regime_is_least_squares():
    fit, plain = markov.fit(Y, regimes=1, p=2), least_squares(lag_matrix(Y, 2), Y[2:])
    names = ("const_0", "phi1_0", "phi2_0")
    assert_allclose([fit.params[name] for name in names], plain.coef, atol=1e-6)
    assert_allclose([fit.se[name] for name in names], plain.se * (295 / 298) ** 0.5, rtol=1e-4)
    assert_allclose(fit.residuals, plain.residuals, atol=1e-6)


@pytest.mark.parametrize("settings", [{}, {"form": "mean"}, {"feedback": True}])
@pytest.mark.parametrize(("shift", "scale"), [(-1e6, 1), (0, 1e-60), (3e8, 1e8)])
def test_units_do_not_matter(settings, shift, scale):
    plain, moved = (markov.fit(y, p=1, **settings) for y in (Y, shift + scale * Y))
    assert moved.loglik + 299 * np.log(scale) == pytest.approx(plain.loglik, abs=1e-5)
    assert_allclose(moved.smoothed, plain.smoothed, atol=1e-4)
    for before, after in zip(plain.forecast(2)[:2], moved.forecast(2)[:2], strict=True):
        assert_allclose(np.diff(after) / scale, np.diff(before), atol=1e-3)


def test_regimes_can_be_numbered_by_variance():
    y = markov.simulate(2, 600, transition=0.97, const=[0, 1], sigma=[3, 0.5])
    by_level, by_variance = (markov.fit(y, p=0, order_by=key) for key in ("level", "variance"))
    assert by_level.params["const_0"] < by_level.params["const_1"]
    assert by_variance.params["sigma2_0"] == by_level.params["sigma2_1"] < 1
    assert by_variance.se["p_0_0"] == pytest.approx(by_level.se["p_1_1"])
    assert np.array_equal(by_variance.path, 1 - by_level.path)


def test_regimes_that_rarely_last_are_found():
    process = markov.MarkovAR(n=200, transition=0.2, const=[0, 1], phi=[[0.8], [-0.5]])
    series = [process.sample(seed).y for seed in range(20)]
    assert all(markov.fit(y, p=1).loglik >= process.model.smooth(y).loglik for y in series)


def test_more_starts_do_not_end_on_a_chance_regime():
    for seed in range(10):
        y = np.random.default_rng(seed).normal(size=100)
        fit = markov.fit(y, p=1, restarts=40)
        variances, points = fit.parameters.sigma2, fit.smoothed.sum(axis=0)
        assert variances.min() > 0.01 * variances.max() or points.min() > 7


def test_a_given_partition_is_a_start(monkeypatch):
    best = markov.fit(Y, p=1)
    monkeypatch.setattr("simstudy.models.markov.search._informed_starts", lambda *_: ())
    labels = np.where(np.arange(250) % 10, 7 * (Y[50:] > 2), -1)
    assert markov.fit(Y, p=1, restarts=0, start=labels).loglik == pytest.approx(best.loglik)


@pytest.mark.parametrize("level", ["const", "mean"])
def test_forecasts_agree_with_plain_simulation(level):
    y = markov.simulate(4, 200, transition=0.8, phi=[[0.6, 0.1], [-0.3]], **{level: [0, 3]})
    form = "mean" if level == "mean" else "intercept"
    fit = markov.fit(y, p=2, form=form, switching_ar=True, switching_variance=True)
    model, forecast, rng, count = fit.parameters, fit.forecast(4), np.random.default_rng(0), 20_000
    states = list(model.sample_paths(y, draws=count)[:, -2:].T)
    values = list(np.outer(y[-2:], np.ones(count)))
    for step in range(4):
        now = (rng.random(count) < model.transition[states[-1], 1]).astype(int)
        value = model.level[now] + rng.normal(size=count) * model.sigma2[now] ** 0.5
        for lag in (1, 2):
            past = values[-lag] - (model.level[states[-lag]] if level == "mean" else 0)
            value += model.phi[now, lag - 1] * past
        states.append(now)
        values.append(value)
        assert abs(forecast.mean[step] - value.mean()) < 4 * value.std() / count**0.5
        assert forecast.se[step] == pytest.approx(value.std(), rel=0.03)
        for share in (np.mean(value < forecast.lower[step]), np.mean(value > forecast.upper[step])):
            assert abs(share - 0.025) < 4 * (2 * 0.025 / count) ** 0.5


def test_an_explosive_forecast_is_an_error():
    y = 3.0 ** np.arange(12) + np.random.default_rng(0).normal(size=12)
    with pytest.raises(FitError, match="explosive"):
        markov.fit(y, regimes=1, p=1).forecast(400)


def logistic_series(seed, n):
    rng = np.random.default_rng(seed)
    exog, y, states = rng.normal(size=n), np.zeros(n), np.zeros(n, dtype=int)
    for t in range(1, n):
        odds = (-2 + 1.5 * exog[t - 1], 1 - 0.5 * y[t - 1] - exog[t - 1])[states[t - 1]]
        states[t] = states[t - 1] ^ (rng.random() < expit(odds))
        y[t] = 4 * states[t] + 0.3 * y[t - 1] + rng.normal()
    return y, exog, states


def test_logistic_transitions_are_recovered_and_forecast():
    y, exog, _ = logistic_series(0, 3000)
    fit = markov.fit(y, p=1, exog=exog, feedback=True)
    truth = {"const_0_1": -2, "y_0_1": 0, "exog1_0_1": 1.5}
    truth |= {"const_1_0": 1, "y_1_0": -0.5, "exog1_1_0": -1}
    for name, value in truth.items():
        assert abs(fit.params[f"logit_{name}"] - value) < 3.5 * fit.se[f"logit_{name}"] < 1.5
    longer = fit.parameters.smooth([*y, 0.0], [*exog, 0.0])
    assert fit.forecast().mean[0] == pytest.approx(longer.fitted[-1])
    assert fit.forecast(2, exog=[5]).mean[1] > fit.forecast(2, exog=[-5, 9]).mean[1] + 2
    with pytest.raises(DataError, match="at least 1 and at most 2"):
        fit.forecast(2)


def test_the_ridge_keeps_separated_transitions_finite():
    rng = np.random.default_rng(0)
    exog = rng.normal(size=200)
    states = np.roll(exog, 1) > 0
    fit = markov.fit(6 * states + rng.normal(size=200), p=0, exog=exog)
    assert fit.status == Status.OK
    assert 5 < fit.params["logit_exog1_0_1"] < 50
    assert np.array_equal(fit.states[1:], states[1:])


def test_batch_em_reaches_the_same_maximum_row_by_row():
    y, exog, states = map(np.array, zip(*(logistic_series(s, 150) for s in range(4)), strict=True))
    y[1, 5], states[2] = np.nan, 0
    fits = fit_logistic_batch(y, states, orders=[1, 2], exog=exog, tolerance=1e-9)
    alone = fit_logistic_batch(y[3:], states[3:], orders=[1, 2], exog=exog[3:], tolerance=1e-9)
    assert fits.status[[0, 1, 3]].tolist() == [Status.OK, Status.OVERFLOW, Status.OK]
    assert all(np.array_equal(a[3], b[0]) for a, b in zip(fits, alone, strict=True))
    best = markov.fit(y[0], p=[1, 2], exog=exog[0], feedback=True, start=states[0])
    assert fits.loglik[0] == pytest.approx(best.loglik, abs=1e-3)
    assert_allclose(fits.logits[0], best.parameters.logits, atol=5e-3)
    assert_allclose(fits.const[0], best.parameters.level, atol=1e-3)
    assert np.array_equal(fits.states[0], best.states)


def test_outcomes_are_told_apart():
    assert markov.fit(Y, p=1).status == Status.OK
    assert markov.fit(Y, regimes=3, p=1, max_iterations=1).status == Status.OUT_OF_ITERATIONS
    collapsed = markov.fit(np.where(Y > 3, Y, 0), p=0)
    assert (collapsed.status, collapsed.se) == (Status.DEGENERATE, {})


def test_a_probability_of_zero_has_no_standard_error():
    cycle = [[0.9, 0.1, 0], [0, 0.9, 0.1], [0.1, 0, 0.9]]
    fit = markov.fit(markov.simulate(0, 400, transition=cycle, const=[0, 9, 18]), regimes=3, p=0)
    assert fit.status == Status.OK
    assert set(fit.params) - set(fit.se) == {"p_0_2", "p_1_0", "p_2_1"}
    assert "p_0_2" in fit.notes[0]


AWKWARD = {
    "rounded": np.round(Y),
    "two values": (Y > 2) * 1.0,
    "outlier": np.where(np.arange(300) == 100, 1e9, Y),
    "absurd outlier": np.where(np.arange(300) == 299, -1e50, Y),
    "line": np.arange(60.0),
    "log prices": 5 + np.cumsum(np.random.default_rng(0).normal(size=500)) / 100,
    "one regime": np.random.default_rng(0).normal(size=40),
}


@pytest.mark.filterwarnings("error", "ignore::simstudy.notices.SimstudyWarning")
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize(
    "settings", [{"regimes": 3}, {"form": "mean"}, {"feedback": True}, {"regimes": None}], ids=str
)
def test_awkward_series_give_finite_numbers(name, settings):
    fit = markov.fit(AWKWARD[name], p=1, restarts=2, **settings)
    assert_finite(fit)
    assert np.isfinite(fit.forecast(2)[:4]).all()


def test_rounding_does_not_collapse_a_regime():
    fit = markov.fit(AWKWARD["rounded"], regimes=3, p=1)
    assert fit.status == Status.OK
    assert fit.parameters.sigma2.min() > 1e-3


def test_an_outlier_gets_a_regime_of_its_own():
    fit, mild = (
        markov.fit(y, regimes=3, p=1, form="mean")
        for y in (AWKWARD["outlier"], AWKWARD["outlier"].clip(max=1e3))
    )
    assert fit.status == Status.OK
    assert fit.loglik == pytest.approx(mild.loglik, abs=1e-4)
    assert np.flatnonzero(fit.states == 2).tolist() == [99]
    assert fit.params["sigma2"] < 2
    assert "passed over" in markov.fit(AWKWARD["outlier"], regimes=None, p=0).notes[-1]


@pytest.mark.slow
def test_a_million_points():
    y = markov.simulate(0, 1_000_000, transition=0.95, const=[0, 3], phi=[0.3])
    fit = markov.fit(y, p=1, restarts=0)
    assert_finite(fit)
    for name, value in {"const_1": 3, "phi1_0": 0.3, "sigma2_1": 1, "p_0_0": 0.95}.items():
        assert abs(fit.params[name] - value) < 4 * fit.se[name] < 0.02


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"regimes": 0}, SettingError, "regimes=0"),
        ({"p": -1}, SettingError, "p=-1"),
        ({"p": [1, 2, 3]}, SettingError, "one for each regime"),
        ({"p": [1, [2]]}, SettingError, "p="),
        ({"p": [1, 2], "switching_ar": False}, SettingError, "switching_ar"),
        ({"form": "means"}, SettingError, "did you mean mean"),
        ({"switching_variance": "yes"}, SettingError, "true or false"),
        ({"form": "mean", "regimes": 4, "p": 12}, SettingError, "joint states"),
        ({"start": [0, 1, 2]}, SettingError, "exactly 2 regimes"),
        ({"start": [0.5, 1]}, SettingError, "whole-number labels"),
        ({"regimes": 12, "p": 30}, DataError, "too few points"),
        ({"exog": [1, 2]}, DataError, "a row for each of the 300"),
        ({"exog": np.ones(300)}, DataError, "exog is constant"),
        ({"exog": 1e200 * Y}, DataError, "must be between"),
        ({"exog": 1e-200 * Y}, DataError, "must be between"),
    ],
)
def test_bad_settings_are_refused(settings, error, message):
    with pytest.raises(error, match=message):
        markov.fit(Y, **settings)
