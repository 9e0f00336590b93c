import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf

import simstudy
from simstudy.errors import SettingError
from simstudy.models import arma
from simstudy.streams import Streams

MIXTURE = {"kind": "mixture", "weights": [0.3, 0.7], "means": [1, 3], "sds": [0.6, 2]}
R = 4000


def streams(count=R):
    return Streams((1, "arma"), 0, count)


@pytest.mark.parametrize(
    ("phi", "theta", "noise"),
    [([1.2, -0.5], [0.4], "normal"), ([0.999], [], "normal"), ([0.4], [-0.2, 0.5], MIXTURE)],
)
def test_the_first_points_have_the_stationary_moments(phi, theta, noise):
    batch = arma.ARMA(3, phi, theta, const=1, sigma=2, noise=noise).simulate(streams())
    gamma = arma_acovf(np.r_[1, -np.array(phi)], np.r_[1, theta], 3, batch.truth["sigma2"])
    error = 4 * np.sqrt(gamma[0] / R)
    np.testing.assert_allclose(batch.y.mean(axis=0), batch.truth["mean"], atol=error)
    np.testing.assert_allclose(
        np.cov(batch.y.T), toeplitz(gamma), atol=4 * gamma[0] * (2 / R) ** 0.5
    )


def test_a_users_noise_drives_the_recursion_as_given():
    drawn = []

    def noise(rng, size):
        drawn.extend(rng.exponential(size=size))
        return drawn[-size:]

    y = arma.simulate(1, 30, phi=[0.5], theta=[0.3], const=2, noise=noise)
    e = np.array(drawn[-31:-1])  # The last draw is for the held-out point.
    np.testing.assert_allclose(y[1:], 2 + 0.5 * y[:-1] + e[1:] + 0.3 * e[:-1])


def test_the_truth_of_a_non_invertible_process_is_its_invertible_form():
    truth = arma.ARMA(theta=[2.0]).simulate(streams(1)).truth
    assert (truth["theta1"], truth["sigma2"]) == pytest.approx((0.5, 4.0))


@pytest.mark.parametrize("independent", [False, True])
def test_pieces_join_at_the_break(independent):
    segments = [{"sigma": 3}, {"phi": [0.5], "const": 10, "sigma": 1e-9}]
    batch = arma.PiecewiseARMA(segments, 10, [0.4], independent, 2).simulate(streams(3))
    assert (batch.truth["break1"], batch.truth["mean_1"]) == (4, 20)
    assert batch.states[0].tolist() == [0] * 4 + [1] * 6
    path = np.hstack([batch.y, batch.future])
    np.testing.assert_allclose(path[:, 4:], 20 if independent else 10 + 0.5 * path[:, 3:-1])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"segments": []}, "list of mappings"),
        ({"segments": [{"phi": [1.0]}]}, "stationary"),
        ({"segments": [{"thetas": [0.1]}]}, "did you mean theta"),
        ({"segments": [{}, {}], "breaks": [200]}, "rising positions"),
        ({"segments": [{}, {}, {}], "breaks": [0.6, 0.4]}, "rising positions"),
        ({"segments": [{}, {}], "breaks": [10, 20]}, "list of 1"),
    ],
)
def test_bad_pieces_are_refused(settings, words):
    with pytest.raises(SettingError, match=words):
        arma.PiecewiseARMA(**settings)


@pytest.mark.parametrize("method", ["ml", "css"])
def test_standard_errors_and_forecast_intervals_cover(method):
    study = simstudy.Study(
        process=arma.ARMA(400, [0.6], [0.4], const=1),
        estimators={"arma": {"ml": arma.MaximumLikelihood, "css": arma.LeastSquares}[method]()},
        replicates=400,
        seed=1,
    )
    cover = simstudy.run(study, n_jobs=1).set_index("parameter")["cover"]
    error = 3.5 * np.sqrt(0.95 * 0.05 / 400)
    assert cover[["phi1", "theta1", "mean", "forecast"]].tolist() == pytest.approx(
        [0.95] * 4, abs=error
    )
