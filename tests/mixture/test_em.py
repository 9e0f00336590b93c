import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simstudy.errors import DataError, SettingError
from simstudy.models import mixture
from simstudy.models.mixture import Mixture
from simstudy.models.numerics.em import RUNNING, VARIANCE_FLOOR, stopping_status
from simstudy.protocols import Status

TRUTH = {"weights": [0.3, 0.7], "means": [-2, 1], "sds": np.sqrt([0.5, 1.5])}


def series(n=400, seed=1):
    return mixture.simulate(seed, n, **TRUTH)


def cloud(n=300):
    rng = np.random.default_rng(2)
    first = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], n // 3)
    return np.vstack([first, rng.multivariate_normal([3, -1], [[2, -0.5], [-0.5, 1]], n - n // 3)])


def joint(x, weights, means, covariances):
    parts = zip(weights, means, covariances, strict=True)
    return np.column_stack([w * stats.multivariate_normal(m, c).pdf(x) for w, m, c in parts])


@pytest.mark.parametrize(
    ("loglik", "previous", "iteration", "expected"),
    [
        (-5.0, -np.inf, 0, RUNNING),
        (-5.0, -5.0, 9, Status.OK),
        (-5.0, -6.0, 9, Status.OUT_OF_ITERATIONS),
        (-6.0, -5.0, 1, Status.LIKELIHOOD_FELL),
        (np.nan, -5.0, 1, Status.DEGENERATE),
    ],
)
def test_the_stopping_rule_tells_outcomes_apart(loglik, previous, iteration, expected):
    assert stopping_status(loglik, previous, iteration, 9, 1e-6) == expected


@pytest.mark.parametrize("name", ["example1", "otolith", "nile"])
@pytest.mark.parametrize("accelerate", [False, True])
def test_agrees_with_mixtools(shared, name, accelerate):
    oracle = json.loads((shared / "reference/lamichhane/oracle.json").read_text())
    case = oracle["series"][name]["mixture"]
    start = Mixture(case["start"]["lambda"], case["start"]["mu"], np.square(case["start"]["sigma"]))
    result = mixture.em(case["x"], start=start, tolerance=1e-12, accelerate=accelerate)
    order = np.argsort(case["mu"])
    assert result.status == Status.OK
    assert result.loglik == pytest.approx(case["loglik"], abs=1e-8)
    assert result.weights == pytest.approx(np.take(case["lambda"], order), abs=1e-6)
    assert result.means == pytest.approx(np.take(case["mu"], order), rel=1e-4)
    assert result.variances**0.5 == pytest.approx(np.take(case["sigma"], order), rel=1e-4)


@pytest.mark.parametrize("pooled", [False, True])
def test_multivariate_steps_match_plain_em(pooled):
    x = cloud()
    start = weights, means, covariances = Mixture([0.5, 0.5], [[-1, 0], [2, 0]], [np.eye(2)] * 2)
    for _ in range(5):
        shares = joint(x, weights, means, covariances)
        shares /= shares.sum(axis=1, keepdims=True)
        weights, means = shares.mean(axis=0), shares.T @ x / shares.sum(axis=0)[:, None]
        covariances = np.array([np.cov(x.T, aweights=share, bias=True) for share in shares.T])
        if pooled:
            covariances[:] = np.tensordot(weights, covariances, 1)
    result = mixture.em(x, start=start, equal_variance=pooled, max_iterations=5)
    final = joint(x, weights, means, covariances)
    assert (result.status, result.iterations) == (Status.OUT_OF_ITERATIONS, 5)
    np.testing.assert_allclose(result.means, means, atol=1e-10)
    np.testing.assert_allclose(result.variances, covariances, atol=1e-10)
    np.testing.assert_array_equal(result.labels, final.argmax(axis=1))
    assert result.loglik == pytest.approx(np.log(final.sum(axis=1)).sum(), abs=1e-8)


@pytest.mark.parametrize("accelerate", [False, True])
def test_no_step_lowers_the_likelihood(accelerate):
    y = series()
    path = [mixture.em(y, 3, max_iterations=k, accelerate=accelerate).loglik for k in range(1, 60)]
    assert np.diff(path).min() > -1e-9


def test_acceleration_reaches_the_same_maximum_in_fewer_steps():
    y = mixture.simulate(3, 500, weights=[0.4, 0.6], means=[0, 2])
    plain, fast = mixture.em(y, 2), mixture.em(y, 2, accelerate=True)
    assert fast.loglik == pytest.approx(plain.loglik, abs=1e-5)
    assert fast.iterations < plain.iterations / 3


def test_relative_rule_stops_at_the_first_small_step_even_for_a_zero_mean():
    y = series() + 2
    taken = mixture.em(y, 2, stop="relative").iterations
    a, b, c = (mixture.em(y, 2, max_iterations=k) for k in range(taken - 2, taken + 1))

    def change(old, new):
        gaps = np.abs(np.subtract(new.mixture, old.mixture))
        return (gaps / [old.weights, new.variances**0.5, new.variances]).max()

    assert change(b, c) < 0.01 <= change(a, b)


def test_quadratic_rule_stops_at_the_first_small_step():
    y = series()
    taken = mixture.em(y, 2, stop="quadratic").iterations
    a, b, c = (mixture.em(y, 2, max_iterations=k) for k in range(taken - 2, taken + 1))

    def change(old, new):
        weights, _, variances = new.mixture
        information = [1 / weights, weights / variances, weights / (2 * variances**2)]
        return len(y) * (np.subtract(new.mixture, old.mixture) ** 2 * information).sum()

    assert change(b, c) < 1e-4 <= change(a, b)


def test_labels_rule_stops_when_no_label_changes():
    result = mixture.em(series(), 2, stop="labels")
    before = mixture.em(series(), 2, max_iterations=result.iterations - 1)
    assert result.status == Status.OK
    np.testing.assert_array_equal(result.labels, before.labels)


def test_restarts_escape_a_bad_start():
    y = mixture.simulate(0, 300, weights=[0.8, 0.1, 0.1], means=[0, 20, 30])
    stuck = mixture.em(y, start=[-1, 1, 25], equal_variance=True)
    freed = mixture.em(y, start=[-1, 1, 25], equal_variance=True, restarts=5)
    assert freed.loglik > stuck.loglik + 10
    assert freed.means == pytest.approx([0, 20, 30], abs=0.6)


@pytest.mark.parametrize("means", [[0], [-3, 3], [-6, 0, 6]])
def test_bic_finds_the_number_of_components(means):
    y = mixture.simulate(4, 400, weights=[1 / len(means)] * len(means), means=means)
    fit = mixture.fit(y)
    assert json.loads(json.dumps(fit.details()))["components"] == len(means)
    assert fit.bic == min(fit.bic_path.values())


@pytest.mark.parametrize("pooled", [False, True])
def test_standard_errors_match_a_numerical_hessian(pooled):
    from statsmodels.tools.numdiff import approx_hess

    y = series()
    fit = mixture.fit(y, components=2, equal_variance=pooled, tolerance=1e-12)
    names = list(fit.params)[1:]

    def loglik(values):
        model = Mixture([1 - values[0], values[0]], values[1:3], values[3:])
        return np.log(mixture.density(model, y)).sum()

    values = np.array([fit.params[name] for name in names])
    expected = np.sqrt(np.diag(np.linalg.inv(-approx_hess(values, loglik))))
    assert loglik(values) == pytest.approx(fit.loglik)
    assert [fit.se[name] for name in names] == pytest.approx(expected, rel=1e-3)
    assert fit.se["weight_0"] == pytest.approx(fit.se["weight_1"])


@given(st.integers(-8, 8), st.floats(-1e3, 1e3))
def test_fit_follows_the_units(power, shift):
    y, scale = series(150), 10.0**power
    base, moved = mixture.fit(y, components=2), mixture.fit((y + shift) * scale, components=2)
    assert moved.mixture.means / scale - shift == pytest.approx(base.mixture.means, abs=1e-4)
    assert moved.loglik + 150 * np.log(scale) == pytest.approx(base.loglik, abs=1e-6)
    assert moved.se["mean_0"] / scale == pytest.approx(base.se["mean_0"], rel=1e-3)


def test_forecast_has_the_mixtures_quantiles():
    fit = mixture.fit(series(), components=2)
    forecast = fit.forecast(3, level=0.9)
    assert mixture.cdf(fit.mixture, forecast.lower) == pytest.approx([0.05] * 3)
    assert mixture.cdf(fit.mixture, forecast.upper) == pytest.approx([0.95] * 3)
    assert (forecast.mean[0], forecast.se[0]) == pytest.approx(
        (fit.y.mean(), fit.y.std()), rel=1e-4
    )
    assert fit.tests()[0].p_value > 0.05


@pytest.mark.parametrize("extra", [[8.0] * 30, [1e9]], ids=["ties", "outlier"])
def test_a_collapsing_component_is_named(extra):
    y = np.concatenate([np.random.default_rng(0).normal(size=100), extra])
    fit = mixture.fit(y, components=2)
    assert fit.status == Status.DEGENERATE
    assert "collapsed" in fit.notes[0]
    assert not fit.se
    assert np.isfinite([fit.loglik, *fit.params.values()]).all()
    assert fit.params["sigma2_1"] == pytest.approx(VARIANCE_FLOOR * y.var(), rel=1e-3)
    assert any("not considered" in note for note in mixture.fit(y).notes)


def test_a_start_that_no_point_belongs_to_is_named():
    result = mixture.em(series(), start=Mixture([0.5, 0.5], [0, 1e4], [1, 1]))
    assert result.status == Status.EMPTY_STATE
    assert np.isfinite([result.loglik, *np.ravel(result.mixture)]).all()


def test_collinear_variables_are_degenerate():
    y = series()
    result = mixture.em(np.column_stack([y, 2 * y]), 2)
    assert result.status == Status.DEGENERATE
    assert np.isfinite(result.loglik)


@given(st.lists(st.integers(0, 4), min_size=6, max_size=14).filter(lambda y: len(set(y)) > 1))
def test_short_tied_series_never_give_nan(y):
    for components in (None, 2):
        fit = mixture.fit(y, components=components)
        assert np.isfinite([fit.loglik, *fit.params.values(), *fit.se.values()]).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"components": 0}, "components=0"),
        ({"equal_variance": "yes"}, "equal_variance='yes'"),
        ({"components": 3, "start": [0, 1]}, "start means"),
        ({"start": Mixture([0.5, 0.5], [0, 1], [1, -1])}, "start variances"),
        ({"start": Mixture([0.0, 1.0], [0, 1], [1, 1])}, "start weights"),
        ({"tolerance": 0}, "tolerance=0"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(SettingError, match=words):
        mixture.fit(series(), **settings)


def test_bad_data_are_named():
    with pytest.raises(DataError, match="at least 9"):
        mixture.fit([1, 2, 3, 4], components=3)
    with pytest.raises(DataError, match="column 2 of y has 1 missing"):
        mixture.em([[1, 2], [2, np.nan], [3, 1]], 2)


@pytest.mark.slow
def test_a_million_points():
    fit = mixture.fit(series(1_000_000))
    assert fit.status == Status.OK
    assert abs(fit.params["mean_0"] + 2) < 4 * fit.se["mean_0"]


def test_univariate_functions_refuse_what_they_would_get_wrong():
    bivariate = mixture.Mixture([0.5, 0.5], np.eye(2), [np.eye(2)] * 2)
    for function in (mixture.density, mixture.cdf, mixture.quantile):
        with pytest.raises(SettingError, match="one variable"):
            function(bivariate, 0.5)
    with pytest.raises(SettingError, match="from 0 to 1"):
        mixture.quantile(mixture.Mixture([1], [0], [1]), 95)
