"""Burg, Hannan-Rissanen, the PACF, Durbin-Watson, M clusters and k-means from labels."""

import numpy as np
import pytest
from scipy import optimize, signal, stats
from scipy.cluster.vq import kmeans2
from statsmodels.regression.linear_model import burg
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.stattools import pacf

from simstudy import SettingError
from simstudy.models import ar, arma, diagnostics, mcwm, mixture
from simstudy.models.arma.regressions import regress
from simstudy.models.common.scaling import standardise
from simstudy.models.diagnostics import serial
from simstudy.models.mcwm.clusters import cluster_weighted
from simstudy.models.mcwm.start import kmeans_labels

Y = arma.simulate(3, 300, phi=[0.6, -0.2], theta=[0.4], const=2)


def test_burg():
    np.testing.assert_allclose(ar.fit(Y, p=3, method="burg").phi, burg(Y, 3)[0])


@pytest.mark.parametrize(("p", "q"), [(2, 1), (0, 2), (2, 0)])
def test_hannan_rissanen(p, q):
    x, (expected, _) = Y - Y.mean(), hannan_rissanen(Y, p, q, unbiased=False)
    ar_part, ma_part = regress(x, p, q)
    start = np.append(-ar_part[1:], ma_part[1:])
    np.testing.assert_allclose(start, np.append(expected.ar_params, expected.ma_params))

    # statsmodels approximates the derivatives in its third step, so numerical ones check ours.
    def errors(coef):
        driven = signal.lfilter([1, *-coef[:p]], 1, x)[max(p, q) :]
        return signal.lfilter([1], [1, *coef[p:]], driven)

    step = np.linalg.lstsq(optimize.approx_fprime(start, errors), -errors(start))[0]
    fit = arma.fit(Y, p=p, q=q, method="hannan_rissanen")
    # The two differ by the first few points, a change of order 1 / n.
    np.testing.assert_allclose(np.append(fit.phi, fit.theta), start + step, atol=1 / len(Y))
    exact = arma.fit(Y, p=p, q=q)
    assert exact.loglik - 1 < fit.loglik <= exact.loglik
    assert fit.se == pytest.approx(exact.se, rel=0.25)


def test_partial_autocorrelations():
    np.testing.assert_allclose(diagnostics.partial_autocorrelations(Y, 9), pacf(Y, 9, "ywm")[1:])


def test_durbin_watson_has_the_p_value_of_simulated_errors():
    rng, draws = np.random.default_rng(0), 100_000
    y, x = ar.simulate(2, 15, phi=[0.4]), rng.normal(size=15).cumsum()
    design = np.column_stack([np.ones(15), np.arange(15), x])
    residuals = np.eye(15) - design @ np.linalg.pinv(design)
    test = diagnostics.durbin_watson(y, trend=True, exog=x, alternative="positive")
    assert test.statistic == pytest.approx(durbin_watson(residuals @ y))
    share = np.mean(durbin_watson(residuals @ rng.normal(size=(15, draws))) <= test.statistic)
    assert test.p_value == pytest.approx(share, abs=4 * np.sqrt(0.25 / draws))


def test_durbin_watson_s_normal_p_value_continues_the_exact_one(monkeypatch):
    y = ar.simulate(1, 300, phi=[0.1])
    exact = diagnostics.durbin_watson(y, trend=True).p_value
    monkeypatch.setattr(serial, "EXACT_UP_TO", 0)
    assert diagnostics.durbin_watson(y, trend=True).p_value == pytest.approx(exact, abs=1e-3)


def mixture_of_autoregressions(const):
    rng, y = np.random.default_rng(0), np.zeros(400)
    for t in range(1, len(y)):
        y[t] = rng.choice(const) + 0.2 * y[t - 1] + rng.normal()
    return y


def test_three_clusters_maximise_the_likelihood():
    y = mixture_of_autoregressions([-6, 0, 6])
    fit = mcwm.fit(y, method="cwm", regimes=3, p=1, tolerance=1e-10)

    def deviance(values):
        const, phi, sigma2 = values[:9].reshape(3, 3).T
        density = stats.norm.pdf(y[1:, None], const + phi * y[:-1, None], np.sqrt(sigma2))
        return -np.log(density @ [1 - values[9:].sum(), *values[9:]]).sum()

    truth = np.array([-6, 0.2, 1, 0, 0.2, 1, 6, 0.2, 1, 1 / 3, 1 / 3])
    bounds = [(value - 0.9, value + 0.9) for value in truth[:9]] + [(0.2, 0.45)] * 2
    best = optimize.minimize(deviance, truth, bounds=bounds, tol=1e-12).x
    np.testing.assert_allclose(list(fit.params.values()), best, atol=1e-3)
    assert fit.forecast().mean[0] == pytest.approx(fit.next_value)


def test_two_clusters_agree_with_the_kernel():
    y = mixture_of_autoregressions([-3, 3])[None]
    labels = kmeans_labels(standardise(y).values, 2)
    method = mcwm.ClusterWeighted(adjust=False, tolerance=1e-10)
    compiled = method.fit_rows(y, np.empty((1, 400, 0)), labels, (1, 1))
    plain = cluster_weighted(y, labels, (1, 1), 2000, 1e-10)
    for name in ("const", "phi", "sigma2", "logits"):
        np.testing.assert_allclose(getattr(plain, name), getattr(compiled, name), atol=1e-5)


def test_k_means_from_labels():
    rng = np.random.default_rng(0)
    points, labels = rng.normal(size=(90, 2)), rng.choice(["a", "b", "c"], 90)
    means = np.array([points[labels == name].mean(axis=0) for name in "abc"])
    expected = kmeans2(points, means, iter=100, minit="matrix")[0]
    found = mixture.isodata(points, labels=labels)
    np.testing.assert_allclose(found.means, expected[expected[:, 0].argsort()])
    online = mixture.macqueen(points, labels=labels).means
    np.testing.assert_allclose(online, mixture.macqueen(points, start=means).means)
    assert len(mixture.monte_carlo_kmeans(Y, labels=Y > 3, sweeps=4).means) == 2
    with pytest.raises(SettingError, match="each of the 90 points"):
        mixture.isodata(points, labels=labels[1:])
