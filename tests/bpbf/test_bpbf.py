import json

import numpy as np
import pytest
from scipy import stats

from simstudy.errors import DataError, SettingError
from simstudy.io import load_dataset
from simstudy.models import arma, bpbf
from simstudy.protocols import Status
from simstudy.streams import Streams

SEGMENTS = [{"phi": [0.7]}, {"theta": [-0.5, -0.4], "const": 3}]
# Long enough for BIC to find the orders; at 100 points a segment it often does not.
Y = arma.PiecewiseARMA(n=1000, segments=SEGMENTS).sample(1).y


@pytest.fixture(scope="module")
def fit():
    return bpbf.fit(Y)


def test_the_break_and_both_models_are_found(fit):
    assert fit.status == Status.OK
    assert fit.breaks == pytest.approx((500,), abs=5)
    assert fit.details()["orders"] == [[1, 0], [0, 2]]
    for name, truth in {"phi1_0": 0.7, "theta1_1": -0.5, "mean_1": 3}.items():
        assert fit.params[name] == pytest.approx(truth, abs=3 * fit.se[name])
    assert fit.bic == min(fit.bic_path.values())
    assert fit.bic == pytest.approx(sum(part.bic for part in fit.segments) + 2 * np.log(len(Y)))
    assert np.bincount(fit.states).tolist() == [part.n for part in fit.segments]
    assert json.loads(json.dumps(fit.details()))["breaks"] == [fit.estimates()["break1"]]


def test_autocorrelation_is_not_taken_for_a_break():
    counts = [
        len(bpbf.fit(arma.simulate(s, 200, phi=[0.7]), components=0).breaks) for s in range(20)
    ]
    assert np.count_nonzero(counts) <= 2


def test_a_regime_that_returns_gives_two_breaks():
    y = arma.PiecewiseARMA(n=300, segments=[{}, {"const": 4}, {}]).sample(2).y
    assert bpbf.fit(y).breaks == pytest.approx((100, 200), abs=2)


def test_a_late_shift_that_a_trend_would_absorb_is_dated_better_by_default():
    segments = [{"phi": [0.7]}, {"theta": [-0.5], "const": 3}]
    y = arma.PiecewiseARMA(n=300, segments=segments, breaks=[270]).sample(3).y
    either, sloped = (bpbf.fit(y, min_fraction=0.1, trend=trend) for trend in (None, True))
    assert abs(either.breaks[-1] - 270) < abs(sloped.breaks[-1] - 270)
    assert either.bic < sloped.bic


def test_shifting_and_scaling_change_nothing(fit):
    moved = bpbf.fit(1e6 + 1e-2 * Y)
    assert moved.breaks == fit.breaks
    np.testing.assert_allclose(1e2 * (moved.forecast(3).upper - 1e6), fit.forecast(3).upper, 1e-5)


def test_every_segment_is_diagnosed(fit):
    results = fit.tests()
    assert all(0 <= result.p_value <= 1 for result in results)
    for word in ("Ljung-Box", "Box-Pierce", "Zero mean", "Shapiro", "Kolmogorov", "Perron"):
        names = [result.name for result in results if word in result.name]
        assert [name[-9:] for name in names] == ["segment 0", "segment 1"], word
    assert results[-1].name.startswith("Chow")
    assert results[-1].p_value < 1e-6


def test_the_recommended_interval_widens_the_last_segments(fit):
    last = fit.segments[-1]
    plain, forecast, freedom = last.forecast(4), fit.forecast(4, level=0.9), last.n - 3
    np.testing.assert_allclose(forecast.mean, plain.mean)
    half = stats.t.ppf(0.95, freedom) * plain.se * np.sqrt(last.n / freedom)
    np.testing.assert_allclose(forecast.upper - forecast.mean, half)


def test_the_predictive_distribution_is_equation_32(fit):
    first, last = fit.segments
    centres = (
        first.mean + first.phi[0] * (Y[-1] - first.mean),
        last.mean + last.theta @ last.residuals[:-3:-1],
    )
    points = np.linspace(-3, 8, 50)
    expected = sum(
        weight * np.mean(part.residuals <= points[:, None] - centre, axis=1)
        for weight, part, centre in zip((0.3, 0.7), fit.segments, centres, strict=True)
    )
    predictive = fit.predictive([0.3, 0.7])
    np.testing.assert_allclose(predictive.cdf(points), expected, atol=1e-12)
    equal = fit.predictive()
    wanted = [0, 0.025, 0.5, 0.975, 1]
    expected = np.quantile(equal.values, wanted, method="inverted_cdf")
    np.testing.assert_array_equal(equal.quantile(wanted), expected)
    assert equal.cdf(equal.quantile(wanted)[1:]) == pytest.approx(wanted[1:])
    assert fit.predictive([0, 1]).quantile(0) == pytest.approx(centres[1] + last.residuals.min())


def test_mixture_forecasts_tend_to_the_mixture_of_the_regimes(fit):
    mixed = bpbf.fit(Y, interval="mixture")
    forecast = mixed.forecast(30, rng=1)
    assert forecast.lower[0] == fit.predictive().quantile(0.025)
    shares = np.bincount(fit.states) / len(Y)
    error = 4 * forecast.se[-1] / np.sqrt(2000)
    assert forecast.mean[-1] == pytest.approx(shares @ [p.mean for p in fit.segments], abs=error)
    assert forecast.se[-1] > 1.3 * fit.forecast(30).se[-1]
    np.testing.assert_array_equal(mixed.forecast(30, rng=1).upper, forecast.upper)


def test_a_twelve_point_segment_is_fitted_and_bootstrapped():
    fit = bpbf.fit(load_dataset("otolith")["o18"], breaks=[22], short=12, draws=100)
    assert fit.status == Status.OK
    assert list(fit.bootstraps) == [1]
    assert any("only 12 points" in note for note in fit.notes)
    assert all(se > 0 for se in fit.details()["bootstrap_se"].values())
    assert np.isfinite(fit.forecast(5)[:4]).all()
    assert np.isfinite([result.p_value for result in fit.tests()]).all()


@pytest.mark.parametrize("n", [4, 5, 12, 16, 25])
def test_very_short_series_give_finite_answers(n):
    for seed in range(4):
        fit = bpbf.fit(arma.simulate(seed, n, phi=[0.5]), draws=10)
        assert np.isfinite([*fit.params.values(), *fit.se.values(), *fit.forecast(2).upper]).all()
        assert np.isfinite([result.p_value for result in fit.tests()]).all()
        json.dumps(fit.details(), allow_nan=False)


def test_a_constant_stretch_is_named():
    y = np.concatenate([np.full(50, 9.0), Y[:50]])
    assert "In positions 1 to 50, y is constant" in bpbf.fit(y).notes[0]
    with pytest.raises(DataError, match="In positions 1 to 50"):
        bpbf.fit(y, n_breaks=1)


def test_a_collapsing_residual_mixture_is_noted_and_leaves_the_forecast():
    y = np.random.default_rng(1).integers(0, 2, 80).astype(float)
    fit = bpbf.fit(y, components=2, max_p=0, max_q=0)
    assert fit.noise.status != Status.OK
    assert any(note.startswith("Residual mixture") for note in fit.notes)
    assert np.isfinite(fit.forecast(2).upper).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"n_breaks": 5}, "at most 4 for 1000 points in segments of at least 200"),
        ({"min_fraction": 0.6}, "min_fraction=0.6"),
        ({"breaks": [998]}, "rising positions"),
        ({"breaks": [100], "n_breaks": 2}, "number of dates"),
        ({"interval": "printed"}, "last, mixture"),
        ({"criterion": "hqc"}, "aic, aicc, bic"),
        ({"breaks": [990], "block_length": 20}, "at most 10"),
        ({"draws": 1}, "draws=1"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(SettingError, match=words):
        bpbf.fit(Y, **settings)


def test_the_mixture_process_labels_its_innovations():
    batch = bpbf.MixtureARMA(n=20_000).simulate(Streams((1,), 0, 1))
    shocks, states = batch.y[0, 1:] - 0.4 * batch.y[0, :-1] - 2.4, batch.states[0, 1:]
    assert batch.truth["mean"] == pytest.approx(4)
    for k in (0, 1):
        own, variance = shocks[states == k], batch.truth[f"noise_sigma2_{k}"]
        error = 4 * np.sqrt(variance / len(own))
        assert own.mean() == pytest.approx(batch.truth[f"noise_mean_{k}"], abs=error)
        assert own.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / len(own)))
