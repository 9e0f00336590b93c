"""Smooth-transition fits against general-purpose optimisers and numerical derivatives."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from simstudy.errors import DataError, FitError, SettingError
from simstudy.models import star, threshold
from simstudy.models._observed_regimes import recursion
from simstudy.models.common.series import lag_matrix
from simstudy.models.star import grid, kernels, selection
from simstudy.protocols import Status

TWO = {"coef": [[1.0, 0.7], [-1.0, -0.5]], "thresholds": [0.2], "d": 2}
THREE = {"coef": [[2.0, 0.6], [0.0, -0.6], [-2.0, 0.5]], "thresholds": [-1.2, 1.2], "d": 2}
BANDS = {"coef": [[0.0, -0.5], [1.5, 0.0], [0.0, 0.5]], "thresholds": [-0.8, 0.8], "d": 2}
MODELS = [
    {**TWO, "gamma": [2.0], "transition": "logistic"},
    {**TWO, "gamma": [0.7], "transition": "exponential"},
    {**THREE, "gamma": [3.0, 4.0], "transition": "logistic"},
    {**BANDS, "gamma": [2.0, 3.0], "transition": "exponential"},
]


def plain_errors(theta, y, regimes, transition):
    """Residuals of order 1 and delay 2, written out from the definition."""
    coef = theta[: 2 * regimes].reshape(regimes, 2)
    design = lag_matrix(y, 1, 2)
    mean = design @ coef[0]
    for j, (gamma, c) in enumerate(theta[2 * regimes :].reshape(2, -1).T):
        x = y[:-2] - c
        g = 1 / (1 + np.exp(-gamma * x)) if transition == "logistic" else 1 - np.exp(-gamma * x * x)
        mean = mean + g * (design @ (coef[j + 1] - coef[j]))
    return y[2:] - mean


@pytest.mark.parametrize("truth", MODELS)
def test_optimum_and_standard_errors(truth):
    y, regimes = star.simulate(1, 1500, **truth), len(truth["coef"])
    shape = {"regimes": regimes, "transition": truth["transition"]}
    model = star.fit(y, p=1, d=2, **shape)
    theta = np.array([*model.skeleton.parameters().values()])

    def errors(values):
        return plain_errors(values, y, **shape)

    start = np.concatenate([np.ravel(truth["coef"]), truth["gamma"], truth["thresholds"]])
    assert model.rss <= 2 * least_squares(errors, start, ftol=1e-14).cost * (1 + 1e-10)
    assert_allclose(model.residuals, errors(theta), atol=1e-10)
    assert (np.abs(theta - start) < 4 * np.array([*model.se.values()])).all()

    scores = approx_fprime(theta, lambda values: errors(values) ** 2, centered=True)
    bread = np.linalg.inv(approx_hess3(theta, lambda values: errors(values) @ errors(values)))
    assert_allclose(model.covariance, bread @ scores.T @ scores @ bread, rtol=1e-3, atol=1e-6)
    assert_allclose(model.sandwich(), model.covariance)
    slopes = approx_fprime(theta, errors, centered=True)
    classical = model.params["sigma2"] * np.linalg.inv(slopes.T @ slopes)
    found = star.fit(y, p=1, d=2, robust=False, **shape).covariance
    assert_allclose(found, classical, rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize("transition", ["logistic", "exponential"])
def test_no_point_of_a_fine_grid_is_better(lynx, transition):
    model = star.fit(lynx, p=2, d=1, transition=transition)
    unit = lynx.std() ** (1 if transition == "logistic" else 2)
    for gamma in np.geomspace(0.5, 25, 6) / unit:
        for c in np.quantile(lynx[1:-1], np.linspace(0.1, 0.9, 15)):
            fixed = star.fit(lynx, p=2, d=1, transition=transition, gamma=gamma, thresholds=c)
            assert model.rss <= fixed.rss * (1 + 1e-12)


def test_given_parameters_are_kept_and_have_no_error(lynx):
    model = star.fit(lynx, p=2, d=2, gamma=5.0)
    assert model.params["gamma1"] == 5.0
    assert ("gamma1" in model.se, "threshold1" in model.se, model.held) == (False, True, ())
    assert model.sandwich().shape == (8, 8)


def test_a_step_is_reported_as_one():
    y = threshold.simulate(2, 400, coef=[[3.0, 0.5], [-3.0, 0.2]], thresholds=0.0, d=2)
    model = star.fit(y, p=1, d=2)
    assert "gamma1" in model.held
    assert "gamma1" not in model.se
    assert np.isfinite([*model.se.values()]).all()
    assert (model.states != threshold.fit(y, p=1, d=2).states).mean() < 0.01


def test_a_ridge_of_equal_fits_gives_no_error_for_gamma():
    y = threshold.simulate(31, 150, coef=[[0.05, 0.6], [-0.05, 0.1]], thresholds=0, sigma=0.2)
    model = star.fit(np.diff((7 + y.cumsum()).round(1)), p=1, d=1)
    assert (model.status, model.held) == (Status.OK, ("gamma1",))


def test_selection_and_an_external_variable():
    sample = star.STAR(n=500, **MODELS[0], exog_phi=0.3).sample(3)
    model = star.fit(sample.y, exog=sample.exog, regimes=None, max_p=2, max_regimes=2)
    assert (model.model, len(model.candidates)) == ("LSTAR(2; 1), delay 2", 8)
    assert_allclose(model.weights.sum(axis=1), 1)
    assert star.select(sample.y, exog=sample.exog, p=1, d=2)[0].regimes == 2


@pytest.mark.parametrize(("shift", "scale"), [(1e6, 1), (0, 1e-6)])
@pytest.mark.parametrize("transition", ["logistic", "exponential"])
@pytest.mark.parametrize("regimes", [2, 3])
def test_shifting_and_scaling_change_nothing(lynx, tied, shift, scale, transition, regimes):
    for y in (lynx, tied):
        settings = {"max_p": 4 - regimes, "regimes": regimes, "transition": transition}
        base, moved = star.fit(y, **settings), star.fit(shift + scale * y, **settings)
        assert moved.model == base.model
        assert_array_equal(moved.states, base.states)
        assert moved.rss / scale**2 == pytest.approx(base.rss, rel=1e-7)
        assert moved.se["phi1_0"] == pytest.approx(base.se["phi1_0"], rel=1e-2)


def test_sandwich_intervals_cover():
    hits = []
    for seed in range(150):
        model = star.fit(star.simulate(seed, 400, **MODELS[0]), p=1, d=2)
        hits.append(abs(model.params["threshold1"] - 0.2) <= 1.96 * model.se["threshold1"])
    assert abs(np.mean(hits) - 0.95) < 3 * math.sqrt(0.05 * 0.95 / 150)


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"transition": "logit"}, SettingError, "did you mean logistic"),
        ({"gamma": -1}, SettingError, "gamma=-1"),
        ({"gamma": [1, 2]}, SettingError, "gamma"),
        ({"thresholds": [2.5, 3.0]}, SettingError, "regimes=2.*expected 3"),
        ({"regimes": 11}, SettingError, "regimes=11"),
        ({"p": [1, 2]}, SettingError, r"p=\[1, 2\]"),
        ({"p": 60}, DataError, "too few points"),
        ({"gamma": 10.0, "thresholds": 1e3}, FitError, "cannot be told apart"),
    ],
)
def test_bad_input_is_named(lynx, settings, error, words):
    with pytest.raises(error, match=words):
        star.fit(lynx, **settings)


def test_selection_passes_over_an_explosive_model_that_is_barely_better(lynx):
    model = star.fit(lynx, max_p=2)
    assert (model.model, model.concerns) == ("LSTAR(2; 2), delay 2", ())
    lowest = model.ranking.models[0]
    assert (lowest.settings["p"], lowest.passed_over) == (1, "explosive")
    assert star.fit(lynx, **lowest.settings).concerns[0].kind == "explosive"
    assert star.select(lynx, regimes=2, max_p=2) == list(model.candidates)
    assert "passed over" in " ".join(model.notes)


def test_selection_keeps_an_explosive_model_that_leads_by_more(lynx, monkeypatch):
    monkeypatch.setattr(selection, "EXPLOSIVE_HANDICAP", 1.0)
    model = star.fit(lynx, max_p=2)
    assert (model.p, model.d, model.concerns[0].kind) == (1, 2, "explosive")


@pytest.mark.parametrize("kind", [recursion.LOGISTIC, recursion.EXPONENTIAL])
@pytest.mark.parametrize("moved", [0, 1])
def test_the_grid_has_the_rss_of_a_regression_at_each_point(kind, moved):
    response, z, lag = np.random.default_rng(0).normal(size=(3, 50))
    design = np.column_stack([np.ones(50), lag, z])
    work = kernels.Workspace.of(design, response, z, 2, kind)
    kernels.place(work, 1 - moved, 0.0, 0.9)

    def columns(gamma, c):
        if kind == recursion.LOGISTIC:
            return design / (1 + np.exp(-gamma * (z - c)))[:, None]
        return design * (1 - np.exp(-gamma * (z - c) ** 2))[:, None]

    def rss(gamma, c):
        regressors = np.hstack([design, columns(1.0, 0.9), columns(gamma, c)])
        return np.linalg.lstsq(regressors, response)[1][0]

    gammas, thresholds = [2.0, 5.0, 30.0], np.linspace(-1, 0.3, 7)
    plain = [[rss(gamma, c) for c in thresholds] for gamma in gammas]
    assert_allclose(grid.grid_rss(work, moved, np.log(gammas), thresholds), plain, rtol=1e-7)
