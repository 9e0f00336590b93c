"""GARCH noise, and t noise with any degrees of freedom."""

import numpy as np
import pytest
from scipy import stats

import simstudy
from simstudy.models import ar, arma, breaks, markov, threshold
from simstudy.models.common.noise import make_noise


def draw(spec, size, seed=0):
    return make_noise(spec).draw(np.random.default_rng(seed), size)


def test_garch_follows_its_recursion():
    omega, alpha, beta, size = 0.3, [0.1, 0.05], [0.6], 50
    found = draw({"kind": "garch", "omega": omega, "alpha": alpha, "beta": beta}, size)
    normal = np.random.default_rng(0).standard_normal(2000)
    # The burn-in's length is not the test's concern: the signs show where it ends.
    windows = np.lib.stride_tricks.sliding_window_view(normal, size)
    (z,) = windows[(np.sign(windows) == np.sign(found)).all(axis=1)]
    variance = (found / z) ** 2
    expected = omega + 0.1 * found[1:-1] ** 2 + 0.05 * found[:-2] ** 2 + 0.6 * variance[1:-1]
    np.testing.assert_allclose(variance[2:], expected)


@pytest.mark.parametrize("settings", [{}, {"df": 12}, {"omega": 2.0, "alpha": 0.2, "beta": []}])
def test_garch_has_its_variance_from_the_first_point(settings):
    spec = {"kind": "garch", **settings}
    squares = np.array([draw(spec, 2, seed) for seed in range(3000)]) ** 2
    error = squares[:, 0].std() / np.sqrt(len(squares))
    assert make_noise(spec).variance == pytest.approx(2.5 if "omega" in settings else 1)
    assert squares[:, 0].mean() == pytest.approx(make_noise(spec).variance, abs=4 * error)


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 0.3, "beta": 0.7},
        {"alpha": -0.1},
        {"omega": 0},
        {"df": 2},
        {"beta": 1.0, "omega": 1},
    ],
)
def test_a_garch_that_has_no_stationary_law_is_refused(settings):
    with pytest.raises(simstudy.SettingError, match="noise"):
        make_noise({"kind": "garch", **settings})


@pytest.mark.parametrize("settings", [{"df": 0.7}, {"df": 2}, {"df": 4, "unit_variance": False}])
def test_t_noise_is_left_unscaled_where_it_must_be_or_on_request(settings):
    found = draw({"kind": "t", **settings}, 5000)
    assert stats.kstest(found, stats.t(settings["df"]).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "noise", [{"kind": "t", "df": 1}, {"kind": "garch", "alpha": 0.2, "beta": 0.8, "omega": 0.1}]
)
def test_an_infinite_variance_is_no_truth(noise):
    for process, kept in [
        (ar.AR(noise=noise), "mean"),
        (arma.ARMA(theta=[0.3], noise=noise), "mean"),
        (arma.PiecewiseARMA([{"noise": noise}] * 2), "mean_1"),
        (breaks.LevelShifts(noise=noise), "const_1"),
        (markov.MarkovAR(n=50, transition=0.9, const=[0, 1], noise=noise), "const_1"),
        (threshold.TAR(n=50, coef=[[0, 0.5], [1, 0]], thresholds=[0], noise=noise), "const_1"),
    ]:
        sample = process.sample(1)
        assert np.isfinite(sample.y).all()
        assert kept in sample.truth
        assert not any(name.startswith("sigma2") for name in sample.truth)


def test_the_degrees_of_freedom_can_be_a_factor():
    process = ar.AR(noise={"kind": "t", "unit_variance": False})
    study = simstudy.Study(process, {"ls": ar.LeastSquares}, {"noise.df": [1, 3, 4]}, replicates=5)
    truths = simstudy.run(study, n_jobs=1).query("parameter == 'sigma2'")["truth"]
    np.testing.assert_allclose(truths, [np.nan, 3, 2])


def test_a_unit_root_is_sent_to_the_process_that_has_one():
    with pytest.raises(simstudy.SettingError, match="arma with d: 1"):
        ar.AR(phi=[1.0])
