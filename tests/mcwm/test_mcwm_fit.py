import json

import numpy as np
import pytest

import simstudy
from simstudy.errors import DataError, FitError, SettingError
from simstudy.models import mcwm

METHODS = ("ml", "ls", "yw", "rootn", "em", "cwm")


@pytest.fixture(scope="module")
def sample():
    return mcwm.MCWM(n=400, phi=[[0.4], [-0.3]]).sample(3)


@pytest.mark.parametrize("with_exog", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_labels_and_predicts_in_any_units(sample, method, with_exog):
    exog = sample.exog if with_exog and method != "cwm" else None
    found = mcwm.fit(sample.y, exog=exog, p=1, method=method)
    assert (found.states != sample.states[1:]).mean() < 0.1
    assert ("beta2_0" in found.params) == (exog is not None)
    assert found.forecast().mean[0] == pytest.approx(found.next_value)
    json.dumps([found.params, found.se, found.details()], allow_nan=False)

    moved = mcwm.fit(
        5e4 + 1e3 * sample.y, exog=exog if exog is None else exog / 50, p=1, method=method
    )
    np.testing.assert_array_equal(moved.states, found.states)
    assert (moved.next_value - 5e4) / 1e3 == pytest.approx(found.next_value, abs=1e-4)


def test_the_default_fit_selects_the_order_and_covers_the_truth(sample):
    found = mcwm.fit(sample.y, exog=sample.exog)
    assert found.orders == (1, 1)
    assert found.params.keys() == found.se.keys() == sample.truth.keys()
    assert all(abs(found.params[k] - v) < 4 * found.se[k] for k, v in sample.truth.items())
    assert found.forecast(3, exog=[0.0, 1.0]).mean.shape == (3,)


def test_three_states_and_two_inputs():
    beta = [[[-2, 0, 1, 0], [-2, 0, 0, 1]], [[2, 0, 0, 0], [0, 0, -1, 0]], [[0] * 4, [2, 0, 0, 1]]]
    drawn = mcwm.MCWM(n=800, mean=[-7, 0, 7], phi=[0.2], beta=beta).sample(4)
    found = mcwm.fit(drawn.y, exog=drawn.exog, regimes=3, p=1)
    assert (found.states != drawn.states[1:]).mean() < 0.02
    assert all(abs(found.params[k] - v) < 4 * found.se[k] for k, v in drawn.truth.items())


@pytest.mark.parametrize("method", ["ml", "em", "yw"])
def test_order_zero(sample, method):
    found = mcwm.fit(sample.y, p=0, method=method)
    assert found.forecast().mean[0] == pytest.approx(found.next_value)


def test_an_adjusted_fit_forecasts_one_step_only(sample):
    with pytest.raises(SettingError, match="adjust=false"):
        mcwm.fit(sample.y, p=1, method="ls").forecast(2)
    assert np.isfinite(mcwm.fit(sample.y, p=1, method="ls", adjust=False).forecast(5).upper).all()


def test_an_outlier_or_ties_give_a_reason_and_never_nan(sample):
    spiked = np.where(np.arange(400) == 200, 1e9, sample.y)
    for y, reason in ((spiked, "outlier"), (np.sign(sample.y), "tied values")):
        with pytest.raises(FitError, match=reason):
            mcwm.fit(y, p=1, method="em", adjust=False)
        found = mcwm.fit(y, p=1)
        json.dumps([found.params, found.se, found.details()], allow_nan=False)


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"method": "mle"}, SettingError, "did you mean ml"),
        ({"method": "ls", "regimes": 3}, SettingError, "regimes=3"),
        ({"adjust": True}, SettingError, "adjust=True"),
        ({"p": [1, 1, 1]}, SettingError, "one for each"),
        ({"method": "em", "p": 1, "ridge": -1}, SettingError, "ridge=-1"),
        ({"method": "cwm", "exog": np.arange(400)}, SettingError, "weights are constant"),
        ({"exog": np.ones(400)}, DataError, "exog is constant"),
        ({"p": 50, "regimes": 8}, DataError, "too few points"),
    ],
)
def test_bad_settings_are_named(sample, settings, error, words):
    with pytest.raises(error, match=words):
        mcwm.fit(sample.y, **settings)


def test_the_study_pairs_maximum_likelihood_with_the_thesis_em():
    cell = "design.grid.n=[400]", "design.grid.separation=[6]", "design.grid.duration=[10]"
    study = simstudy.load_study("mcwm", "replicates=30", "estimator.mcwm_ml.search=quick", *cell)
    summary = simstudy.run(study, n_jobs=1)
    assert not summary["n_failed"].any()
    rows = summary.query("estimator == 'mcwm_ml' and parameter == 'misclassification'")
    assert len(rows) == 2
    assert (rows["diff"] < -3 * rows["diff_mcse"]).all()


@pytest.mark.slow
def test_a_million_points():
    drawn = mcwm.MCWM(n=10**6).sample(5)
    found = mcwm.fit(drawn.y, exog=drawn.exog, p=1, method="em")
    assert (found.states != drawn.states[1:]).mean() < 0.1
    assert np.isfinite(found.residuals).all()
