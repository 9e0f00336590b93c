"""The AR estimators against statsmodels and a dense Gaussian likelihood."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from statsmodels.regression.linear_model import yule_walker
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from statsmodels.tsa.ar_model import AutoReg, ar_select_order
from statsmodels.tsa.arima_process import arma_acovf

from simstudy.errors import DataError, FitError, SettingError
from simstudy.models import ar
from simstudy.protocols import Batch, Status
from simstudy.streams import Streams

MODELS = [[], [0.9], [0.5, -0.9], [0.4, 0.2, -0.3], [0.3, -0.2, 0.1, 0.2, -0.4]]
CLASSES = {"ls": ar.LeastSquares, "yw": ar.YuleWalker, "ml": ar.MaximumLikelihood}


def streams(count, start=0):
    return Streams(("ar",), start, start + count)


def dense_loglik(y, phi, mean, sigma2):
    covariance = linalg.toeplitz(arma_acovf(np.r_[1, -phi], [1], len(y), sigma2))
    return stats.multivariate_normal(np.full(len(y), mean), covariance).logpdf(y)


@pytest.mark.parametrize("phi", MODELS)
def test_least_squares_equals_autoreg(phi):
    y, p = ar.simulate(1, 80, phi=phi, mean=5.0, sigma=2.0), len(phi)
    ours, theirs = ar.fit(y, p=p), AutoReg(y, p).fit()
    names = ["const", *(f"phi{j + 1}" for j in range(p))]
    freedom = np.sqrt((80 - p) / (80 - 2 * p - 1))
    np.testing.assert_allclose([ours.params[name] for name in names], theirs.params, rtol=1e-9)
    np.testing.assert_allclose([ours.se[name] for name in names], theirs.bse * freedom, rtol=1e-9)
    np.testing.assert_allclose(ours.residuals, theirs.resid, atol=1e-9)
    assert ours.loglik == pytest.approx(theirs.llf)
    forecast, expected = ours.forecast(6), theirs.get_prediction(80, 85)
    np.testing.assert_allclose(forecast.mean, expected.predicted_mean)
    np.testing.assert_allclose(forecast.se, expected.se_mean * freedom)


@pytest.mark.parametrize("phi", MODELS[1:])
def test_yule_walker_equals_statsmodels(phi):
    y, p = ar.simulate(2, 60, phi=phi, mean=-3.0), len(phi)
    ours = ar.fit(y, p=p, method="yw")
    slopes, sigma, inverse = yule_walker(y, p, method="mle", inv=True)
    sigma2 = sigma**2 * 60 / (60 - p - 1)
    np.testing.assert_allclose(ours.phi, slopes)
    assert ours.params["mean"] == pytest.approx(y.mean())
    assert ours.params["sigma2"] == pytest.approx(sigma2)
    assert ours.se["phi1"] == pytest.approx(np.sqrt(sigma2 * inverse[0, 0] / 60))


@pytest.mark.parametrize("phi", MODELS)
def test_maximum_likelihood_is_the_peak_of_the_dense_likelihood(phi):
    y, p = ar.simulate(3, 30, phi=phi, mean=2.0), len(phi)
    fit = ar.fit(y, p=p, method="ml")
    names = [*(f"phi{j + 1}" for j in range(p)), "mean", "sigma2"]
    theta = np.array([fit.params[name] for name in names])

    def loglik(theta):
        return dense_loglik(y, theta[:p], *theta[p:])

    assert fit.loglik == pytest.approx(loglik(theta), abs=1e-9)
    assert np.abs(approx_fprime(theta, loglik, centered=True)).max() < 1e-4
    se = np.sqrt(np.diag(np.linalg.inv(-approx_hess3(theta, loglik))))
    np.testing.assert_allclose([fit.se[name] for name in names[:-1]], se[:-1], rtol=1e-3)
    assert fit.loglik > ar.fit(y, p=p, method="yw").loglik


@pytest.mark.parametrize("phi", [[0.999], [-0.9, -0.9], [1.8, -0.81], [0.2] * 4])
def test_maximum_likelihood_converges_on_short_series_near_the_boundary(phi):
    batch = ar.AR(n=14, phi=phi).simulate(streams(1000))
    assert not ar.MaximumLikelihood().estimate(batch, streams(1000)).status.any()


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_selected_order_equals_statsmodels(criterion):
    for seed in range(8):
        y = ar.simulate(seed, 130, phi=[0.5, -0.25, 0.2])  # Six lags cost under 5% of it.
        lags = ar_select_order(y, 6, ic=criterion).ar_lags or []
        assert ar.fit(y, max_p=6, criterion=criterion).p == len(lags)


@pytest.mark.parametrize("method", CLASSES)
def test_standard_errors_and_forecast_intervals_cover(method):
    batch = ar.AR(n=500, phi=[0.5, -0.3], mean=10.0, sigma=2.0).simulate(streams(2000))
    values = CLASSES[method]().estimate(batch, streams(2000)).values
    for name in ("phi1", "phi2", "mean", "const", "sigma2", "forecast"):
        covered = np.abs(values[name] - batch.truth[name]) <= 1.96 * values[name + "_se"]
        assert covered.mean() == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 2000)), name


@pytest.mark.parametrize("p", ["known", None, 9])
@pytest.mark.parametrize("method", CLASSES)
def test_a_row_is_the_same_alone_in_a_batch_and_through_fit(method, p):
    process, estimator = ar.AR(n=50, phi=[0.5, 0.2]), CLASSES[method](p=p)
    batch = process.simulate(streams(12))
    whole = estimator.estimate(batch, streams(12)).values
    for row in (0, 7, 11):
        alone = estimator.estimate(process.simulate(streams(1, row)), streams(1, row)).values
        assert list(alone) == list(whole)
        np.testing.assert_array_equal(
            [alone[name][0] for name in whole], [whole[name][row] for name in whole]
        )
        fit = ar.fit(batch.y[row], p=2 if p == "known" else p, method=method)
        assert all(whole[name][row] == value for name, value in fit.params.items())
        assert fit.forecast().mean[0] == pytest.approx(whole["forecast"][row])


@given(st.sampled_from(list(CLASSES)), st.floats(-1e5, 1e5), st.integers(-100, 100))
def test_fits_ignore_the_units(method, shift, power):
    y, scale = ar.simulate(4, 70, phi=[0.6, -0.4]), 10.0**power
    plain, moved = ar.fit(y, method=method), ar.fit((y + shift) * scale, method=method)
    np.testing.assert_allclose(moved.phi, plain.phi, atol=1e-7)
    assert moved.params["sigma2"] / scale**2 == pytest.approx(plain.params["sigma2"])
    assert moved.params["mean"] / scale - shift == pytest.approx(plain.params["mean"], abs=1e-6)


@pytest.mark.parametrize("p", [1, None])
@pytest.mark.parametrize("method", CLASSES)
def test_unusable_rows_of_a_batch_get_a_reason(method, p):
    y = np.array([ar.simulate(5, 30, phi=0.5), np.full(30, 0.1), np.full(30, np.inf)])
    status = CLASSES[method](p=p).estimate(Batch(y), streams(3)).status
    assert status.tolist() == [Status.OK, Status.DEGENERATE, Status.OVERFLOW]
    short = CLASSES[method](p=15).estimate(Batch(y), streams(3)).status
    assert short.tolist() == [Status.TOO_FEW_POINTS] * 3


def test_an_explosive_estimate_has_no_mean_and_a_limited_horizon():
    fit = ar.fit(1.2 ** np.arange(40) + ar.simulate(6, 40, phi=[]), p=1)
    assert "mean" not in fit.params
    assert not fit.details()["stationary"]
    with pytest.raises(SettingError, match="explosive"):
        fit.forecast(10_000)


@pytest.mark.parametrize(
    ("y", "settings", "error", "words"),
    [
        (np.arange(30.0), {"p": 1}, FitError, "exactly"),
        (np.arange(30.0), {"p": 3}, FitError, "collinear"),
        (np.arange(30.0), {}, FitError, "exactly"),
        (np.tile([1.0, -1.0], 15), {"p": 1, "method": "ml"}, FitError, "unit root"),
        ([1.0, 2.0, 0.5], {"p": 2}, DataError, "at least 6"),
        (np.arange(30.0) * 1e200, {}, DataError, "units"),
        (np.arange(30.0), {"method": "mle"}, SettingError, "did you mean ml"),
        (np.arange(30.0), {"p": -1}, SettingError, "p=-1"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_cause(y, settings, error, words):
    with pytest.raises(error, match=words):
        ar.fit(y, **settings)


def test_a_long_series_ranks_the_likelihoods_of_least_squares_on_common_points():
    y = ar.simulate(3, 200, phi=[0.5], mean=50, sigma=7)
    for model in ar.fit(y, max_p=3).ranking.models:
        oracle = AutoReg(y, model.settings["p"], hold_back=3).fit()
        assert (model.loglik, model.points) == (pytest.approx(oracle.llf), 197)


def test_a_short_series_ranks_the_exact_likelihoods_at_burgs_estimates():
    y = ar.simulate(3, 30, phi=[0.5], mean=50, sigma=7)
    deviations = y - y.mean()
    for model in ar.fit(y, max_p=4).ranking.models:
        phi = ar.fit(y, p=model.settings["p"], method="burg").phi
        shape = linalg.toeplitz(arma_acovf(np.r_[1, -phi], [1], 30))
        variance = deviations @ np.linalg.solve(shape, deviations) / 30
        dense = stats.multivariate_normal(cov=variance * shape).logpdf(deviations)
        assert (model.loglik, model.points) == (pytest.approx(dense), 30)
