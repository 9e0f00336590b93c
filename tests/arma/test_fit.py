import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_acovf

from simstudy.errors import DataError, FitError, SettingError
from simstudy.models import arma
from simstudy.protocols import Status

Y = arma.simulate(1, 200, phi=[0.6], theta=[0.4], const=2)
X = np.random.default_rng(2).standard_normal((205, 2)).cumsum(axis=0)


def assert_sound_or_named(fit):
    forecast = fit.forecast(5)
    numbers = [*fit.params.values(), *fit.se.values(), fit.loglik, *fit.residuals, *forecast.upper]
    assert np.isfinite(numbers).all()
    assert (forecast.se > 0).all()
    if fit.status == Status.OK:
        assert len(fit.se) == len(fit.params) - 1
        assert all(se > 0 for se in fit.se.values())
    else:
        assert fit.notes or fit.status == Status.OUT_OF_ITERATIONS


@pytest.mark.parametrize("method", ["ml", "css"])
@pytest.mark.parametrize(("shift", "scale"), [(1e8, 1.0), (0.0, 1e-100), (-5e9, 1e6)])
def test_shifting_and_scaling_change_nothing(method, shift, scale):
    plain, moved = (arma.fit(y, p=1, q=1, method=method) for y in (Y, shift + scale * Y))
    assert [*moved.phi, *moved.theta] == pytest.approx([*plain.phi, *plain.theta], abs=1e-6)
    assert (moved.mean - shift) / scale == pytest.approx(plain.mean, abs=1e-5)
    assert moved.se["mean"] / scale == pytest.approx(plain.se["mean"], rel=1e-5)
    assert moved.loglik + len(Y) * np.log(scale) == pytest.approx(plain.loglik, abs=1e-5)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_regression_with_arima_errors_agrees_with_statsmodels(d):
    errors = arma.simulate(3, 200, phi=[0.6], theta=[0.4], d=d)
    y = errors + X[:200] @ [1.5, -0.5]
    fit = arma.fit(y, p=1, q=1, d=d, exog=X[:200])
    params = [fit.params[name] for name in ("beta1", "beta2", "phi1", "theta1", "sigma2")]
    peer = ARIMA(y, X[:200], order=(1, d, 1)).smooth(
        [fit.mean] * (d == 0) + params, cov_type="approx"
    )
    assert fit.loglik == pytest.approx(peer.llf, abs=1e-3)
    assert np.abs(peer.model.score(peer.params)).max() < 0.01
    se = [fit.se[name] for name in ("beta1", "beta2", "phi1", "theta1")]
    assert se == pytest.approx(peer.bse[-5:-1], rel=1e-3)
    ours, theirs = fit.forecast(5, exog=X[200:]), peer.get_forecast(5, exog=X[200:])
    np.testing.assert_allclose(ours.mean, theirs.predicted_mean, atol=1e-4)
    np.testing.assert_allclose(ours.se, theirs.se_mean, rtol=1e-5)


def test_forecasts_are_exact_in_a_short_series_with_an_ma_unit_root():
    y = np.diff(arma.simulate(4, 16), 2)
    fit, n = arma.fit(y, p=1, q=2), len(y)
    assert any("MA root is on the unit circle" in note for note in fit.notes)
    joint = toeplitz(arma_acovf(np.r_[1, -fit.phi], np.r_[1, fit.theta], n + 4, fit.sigma2))
    gain = np.linalg.solve(joint[:n, :n], joint[:n, n:]).T
    forecast = fit.forecast(4)
    np.testing.assert_allclose(forecast.mean, fit.mean + gain @ (y - fit.mean))
    np.testing.assert_allclose(forecast.se**2, np.diag(joint[n:, n:] - gain @ joint[:n, n:]))
    assert fit.forecast(1).se == pytest.approx(forecast.se[:1])


def test_a_random_walk_with_drift_has_the_textbook_forecast():
    y = Y.cumsum()
    forecast, steps = arma.fit(y, p=0, q=0, d=1, mean=True).forecast(3), np.arange(1, 4)
    np.testing.assert_allclose(forecast.mean, y[-1] + Y[1:].mean() * steps)
    np.testing.assert_allclose(forecast.se, Y[1:].std() * np.sqrt(steps))


@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_order_and_the_differences_are_selected(d):
    y = arma.simulate(5, 600, phi=[0.5, -0.4], d=d)
    fit = arma.fit(pd.Series(y), d=None, max_p=3, max_q=2)
    assert (fit.p, fit.d, fit.q) == (2, d, 0)


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic"])
def test_selection_takes_the_lowest_cell(criterion):
    table = arma.select(Y, max_p=2, max_q=2).table(criterion)
    settings = {"criterion": criterion, "max_q": 2, "boundary": True}
    assert getattr(arma.fit(Y, max_p=2, **settings), criterion) == table.min()
    assert getattr(arma.fit(Y, p=2, **settings), criterion) == table[2].min()


@pytest.mark.parametrize("method", ["ml", "css"])
@pytest.mark.parametrize("search", ["quick", "thorough"])
def test_a_larger_model_never_fits_worse(method, search):
    loglik = arma.select(Y, max_p=3, max_q=3, method=method, search=search).table("loglik")
    assert np.diff(loglik, axis=0).min() > -1e-6
    assert np.diff(loglik, axis=1).min() > -1e-6


def test_one_fit_equals_its_cell_of_the_grid():
    cell = arma.select(Y, max_p=3, max_q=3).table("loglik")[3, 2]
    assert arma.fit(Y, p=3, q=2).loglik == pytest.approx(cell, abs=1e-9)


HARD = {
    "near unit AR root": lambda seed: arma.simulate(seed, 100, phi=[0.9999]),
    "twice integrated": lambda seed: arma.simulate(seed, 300, d=2),
    "unit MA root": lambda seed: arma.simulate(seed, 60, theta=[-1]),
    "cancelling roots": lambda seed: arma.simulate(seed, 100, phi=[0.8], theta=[-0.8]),
    "twelve points": lambda seed: arma.simulate(seed, 12, phi=[0.6]),
    "explosive": lambda seed: 1.2 ** np.arange(60) + arma.simulate(seed, 60),
    "straight line": lambda seed: np.arange(30.0 + seed),
    "pure cycle": lambda seed: np.sin((1 + seed) * np.arange(50.0)),
    "alternating": lambda seed: (-1.0) ** np.arange(20 + seed),
    "one spike": lambda seed: np.eye(25)[seed],
}


@pytest.mark.parametrize("method", ["ml", "css"])
@pytest.mark.parametrize("name", HARD)
def test_hard_series_give_a_sound_fit_or_a_named_failure(name, method):
    for seed in range(3):
        grid = arma.select(HARD[name](seed), max_p=2, max_q=2, method=method)
        for order in grid.status:
            assert_sound_or_named(grid.fit(*order))
        assert_sound_or_named(grid.best())


def test_doubtful_roots_are_pointed_out():
    assert "near the unit circle" in arma.fit(arma.simulate(1, 2000, d=1), p=1, q=0).notes[0]
    cancelling = arma.fit(HARD["cancelling roots"](0), p=1, q=1)
    assert any("nearly cancel" in note for note in cancelling.notes)
    cycle = arma.fit(HARD["pure cycle"](0), p=2, q=0)
    assert (cycle.status, cycle.se) == (Status.NOT_STATIONARY, {})


def test_a_short_series_gets_small_models_only():
    y = HARD["twelve points"](0)
    grid = arma.select(y)
    assert grid.status[5, 5] == Status.TOO_FEW_POINTS
    missing = {order for order, status in grid.status.items() if status == Status.TOO_FEW_POINTS}
    assert set(zip(*np.nonzero(np.isnan(grid.table("aic"))), strict=True)) == missing
    best = grid.best("aic")
    assert best.p + best.q <= 2
    with pytest.raises(DataError, match=r"12, and ARMA\(5, 5\) needs at least 14"):
        arma.fit(y, p=5, q=5)


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"p": -1}, SettingError, "p=-1"),
        ({"q": 1.5}, SettingError, "q=1.5"),
        ({"d": 9}, SettingError, "d=9"),
        ({"max_p": 1000}, SettingError, "max_p=1000"),
        ({"method": "mle"}, SettingError, "did you mean ml"),
        ({"criterion": "hqc"}, SettingError, "aic, aicc, bic"),
        ({"search": "all"}, SettingError, "quick, thorough"),
        ({"mean": "yes"}, SettingError, "true or false"),
        ({"exog": X}, DataError, "each of the 200 points"),
        ({"exog": np.ones(200)}, DataError, "constant or a combination"),
        ({"exog": X[:200, [0, 0]]}, DataError, "constant or a combination"),
        ({"exog": np.r_[X[:199, 0], np.nan]}, DataError, "row 200"),
        ({"exog": 2 * Y}, FitError, "no noise is left"),
    ],
)
def test_bad_input_is_refused_by_name(settings, error, words):
    with pytest.raises(error, match=words):
        arma.fit(Y, **settings)


def test_a_regression_forecast_needs_the_future_inputs():
    with pytest.raises(DataError, match="pass their future values as exog"):
        arma.fit(Y, p=1, q=0, exog=X[:200]).forecast(2)
