import numpy as np
import pytest

from simstudy.errors import SettingError
from simstudy.models import bpbf, mixture


def test_bootstrap_errors_of_separate_components_are_those_of_known_labels():
    y = mixture.simulate(1, 400, weights=[0.3, 0.7], means=[-5, 5])
    fitted = mixture.em(y, 2)
    result = bpbf.bootstrap_em(y, fitted.mixture, length=1, draws=400)
    weight, tolerance = fitted.weights[0], 4 / (2 * 400) ** 0.5
    exact = {
        "weight_0": (weight * (1 - weight) / 400) ** 0.5,
        "mean_0": (fitted.variances[0] / (400 * weight)) ** 0.5,
    }
    assert {name: result.se[name] for name in exact} == pytest.approx(exact, rel=tolerance)


def test_components_with_one_mean_keep_their_identity():
    y = mixture.simulate(2, 400, weights=[0.5, 0.5], means=[0, 0], sds=[1, 6])
    fitted = mixture.em(y, start=mixture.Mixture([0.5, 0.5], [-0.1, 0.1], [1, 30]))
    draws = bpbf.bootstrap_em(y, fitted.mixture, draws=100).draws
    narrow = int(fitted.variances.argmin())
    assert 0 < np.mean(draws["mean_0"] < draws["mean_1"]) < 1
    assert draws[f"sigma2_{narrow}"].max() < draws[f"sigma2_{1 - narrow}"].min()


def test_a_fit_bootstraps_its_own_mixture():
    y = mixture.simulate(3, 200, weights=[0.4, 0.6], means=[-3, 2]) + np.repeat([0, 30], 100)
    settings = {"breaks": [100], "max_p": 0, "max_q": 0}
    fit = bpbf.fit(y, components=2, **settings)
    estimates = fit.noise_bootstrap(draws=20).estimates
    assert estimates["weight_0"] == pytest.approx(fit.noise.params["weight_0"], abs=1e-4)
    with pytest.raises(SettingError, match="components"):
        bpbf.fit(y, components=0, **settings).noise_bootstrap()
