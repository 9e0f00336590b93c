"""The AR simulator and the bias formula."""

import numpy as np
import pytest
from scipy import linalg, stats
from statsmodels.tsa.arima_process import arma_acovf

from simstudy.errors import SettingError
from simstudy.models import ar
from simstudy.streams import Streams


def streams(count):
    return Streams(("ar",), 0, count)


@pytest.mark.parametrize("phi", [[0.95], [0.9, -0.9], [0.4, 0.2, -0.6]])
def test_the_first_points_have_the_stationary_covariance(phi):
    count = 10_000
    y = ar.AR(n=5, phi=phi, mean=3.0, sigma=2.0).simulate(streams(count)).y
    expected = linalg.toeplitz(arma_acovf(np.r_[1, -np.array(phi)], [1], 5, 4.0))
    tolerance = 4 * expected[0, 0] * np.sqrt(2 / count)
    np.testing.assert_allclose((y - 3).T @ (y - 3) / count, expected, atol=tolerance)


def test_the_burn_in_gives_the_first_point_the_stationary_skewness():
    first = ar.AR(n=1, phi=0.9, noise="exponential").simulate(streams(5000)).y[:, 0]
    # Without a burn-in it would be the noise's own skewness, 2.
    expected = 2 * (1 - 0.9**2) ** 1.5 / (1 - 0.9**3)
    assert stats.skew(first) == pytest.approx(expected, abs=5 * np.sqrt(6 / 5000))


def test_mixture_noise_keeps_the_stated_mean_and_variance():
    noise = {"kind": "mixture", "weights": [0.3, 0.7], "means": [1, 3], "sds": [0.6, 2]}
    batch = ar.AR(n=50_000, phi=0.5, mean=1.0, noise=noise).simulate(streams(1))
    fit = ar.fit(batch.y[0], p=1)
    for name in ("mean", "const", "sigma2", "phi1"):
        assert fit.params[name] == pytest.approx(batch.truth[name], abs=4 * fit.se[name])


def test_a_noise_function_leaves_the_moments_without_a_truth():
    process = ar.AR(n=5, noise=lambda rng, size: rng.standard_cauchy(size))
    assert set(process.simulate(streams(2)).truth) == {"phi1", "order", "forecast"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"phi": [0.5, 0.5]}, "stationary"),
        ({"phi": 1.0}, "stationary"),
        ({"phi": 0.999999, "noise": "t"}, "burn-in"),
        ({"sigma": 0}, "sigma=0"),
        ({"n": 0}, "n=0"),
        ({"noise": "gauss"}, "one of normal"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(SettingError, match=words):
        ar.AR(**settings)


def pope_bias(phi, mean_estimated):
    """Pope's (1990) matrix formula for a VAR(1), applied to the companion form."""
    eye = np.eye(len(phi))
    companion, noise = np.vstack([phi, eye[:-1]]), np.outer(eye[0], eye[0])
    turned = companion.T
    inner = turned @ np.linalg.inv(eye - turned @ turned)
    inner = inner + sum(r * np.linalg.inv(eye - r * turned) for r in np.linalg.eigvals(turned))
    inner = inner + mean_estimated * np.linalg.inv(eye - turned)
    return -(inner @ np.linalg.inv(linalg.solve_discrete_lyapunov(companion, noise)))[0].real


@pytest.mark.parametrize("mean_estimated", [True, False])
@pytest.mark.parametrize("p", range(1, 8))
def test_bias_equals_popes_formula(p, mean_estimated):
    phi = np.random.default_rng(p).uniform(-1, 1, p) / p
    ours = ar.shaman_stine_bias(phi, mean_estimated=mean_estimated)
    np.testing.assert_allclose(ours, pope_bias(phi, mean_estimated), atol=1e-9)


def test_bias_has_the_sign_and_size_of_the_simulated_one():
    count, n, phi = 20_000, 100, [0.5, -0.2]
    batch = ar.AR(n=n, phi=phi).simulate(streams(count))
    values = ar.LeastSquares().estimate(batch, streams(count)).values
    errors = n * (np.column_stack([values["phi1"], values["phi2"]]) - phi)
    assert ar.shaman_stine_bias(phi) == pytest.approx([-1.3, -1.2])
    tolerance = 4 * errors.std(axis=0).max() / np.sqrt(count)
    assert errors.mean(axis=0) == pytest.approx(ar.shaman_stine_bias(phi), abs=tolerance)
