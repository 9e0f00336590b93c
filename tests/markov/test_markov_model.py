"""Inference at fixed parameters, against other programs and against listing every path."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from simstudy.errors import DataError, SettingError
from simstudy.models import markov
from simstudy.streams import Streams

ORACLE = json.loads(Path(__file__).with_name("oracle.json").read_text())
CHAIN = [[0.6, 0.3, 0.1], [0.0, 0.7, 0.3], [0.25, 0.25, 0.5]]


def test_hidden_markov_model_matches_hmmlearn():
    case = ORACLE["hmm_fixed"]
    model = markov.specify(
        transition=case["transition"],
        mean=case["means"],
        sigma=np.sqrt(case["variances"]),
        initial=case["start"],
    )
    smoothing, best, greedy = (f(case["y"]) for f in (model.smooth, model.viterbi, model.greedy))
    assert smoothing.loglik == pytest.approx(case["loglik"], abs=1e-8)
    assert_allclose(smoothing.smoothed, case["smoothed"], rtol=0, atol=1e-8)
    assert best.logprob == pytest.approx(case["viterbi_logprob"], abs=1e-8)
    assert best.states.tolist() == case["viterbi_path"]
    assert (greedy.states != best.states).sum() == 23
    assert greedy.logprob == pytest.approx(-372.670, abs=5e-4)


def test_hamilton_filter_matches_statsmodels():
    case = ORACLE["hamilton"]
    values = case["params"]
    model = markov.specify(
        transition=case["transition"], mean=values[2:4], sigma=values[4] ** 0.5, phi=values[5:]
    )
    smoothing = model.smooth(case["y"])
    assert smoothing.loglik == pytest.approx(case["loglik"], abs=1e-8)
    assert_allclose(smoothing.filtered, case["filtered"], rtol=0, atol=1e-8)
    assert_allclose(smoothing.smoothed, case["smoothed"], rtol=0, atol=1e-8)


def every_path(model, y, exog):
    """Each path over the last n - p points (all n in the mean form) and its log joint density."""
    first = 0 if model.form == "mean" else model.p
    paths = np.array(list(itertools.product(range(model.regimes), repeat=len(y) - first)))
    with np.errstate(divide="ignore"):
        total = np.log(model.initial[paths[:, 0]])
        for t in range(first + 1, len(y)):
            moves = model.transition
            if exog is not None:
                moves = softmax(model.logits @ [1, y[t - 1], exog[t - 1]], axis=1)
            total += np.log(moves[paths[:, t - first - 1], paths[:, t - first]])
    for t in range(model.p, len(y)):
        now = paths[:, t - first]
        centre = model.level[now].copy()
        for lag in range(1, model.p + 1):
            past = y[t - lag] - (model.level[paths[:, t - lag]] if model.form == "mean" else 0)
            centre += model.phi[now, lag - 1] * past
        total += norm.logpdf(y[t], centre, np.sqrt(model.sigma2[now]))
    return paths[:, model.p - first :], total


@pytest.mark.parametrize("level", ["const", "mean"])
@pytest.mark.parametrize("logistic", [False, True])
@pytest.mark.parametrize("outlier", [0, 1e4])
def test_filter_smoother_and_paths_agree_with_listing_every_path(level, logistic, outlier):
    rng = np.random.default_rng(1)
    phi = [[0.5, -0.2], [0.1], [-0.4, 0.3]]
    model = markov.specify(transition=CHAIN, phi=phi, sigma=[1, 0.5, 2], **{level: [-1, 0, 2]})
    y, exog = rng.normal(size=7) + outlier * (np.arange(7) == 3), None
    if logistic:
        exog = rng.normal(size=7)
        logits = rng.normal(size=(3, 3, 3)) * [1, 0.01, 1] * (1 - np.eye(3))[..., None]
        model = replace(model, logits=logits, feedback=True)
    paths, total = every_path(model, y, exog)
    weights = softmax(total)
    posterior = np.array([np.bincount(column, weights, 3) for column in paths.T])
    smoothing, best = model.smooth(y, exog), model.viterbi(y, exog)
    assert smoothing.loglik == pytest.approx(logsumexp(total), rel=1e-12)
    assert_allclose(smoothing.smoothed, posterior, atol=1e-7)
    assert best.logprob == pytest.approx(total.max(), rel=1e-12)
    assert best.states.tolist() == paths[total.argmax()].tolist()
    assert model.greedy(y, exog).logprob <= total.max() * (1 - 1e-12)
    # Pairs of labels, so that draws from the right margins but the wrong joint law would fail.
    draws = model.sample_paths(y, exog, draws=4000)
    found = np.bincount(3 * draws[:, 2] + draws[:, 3], minlength=9) / 4000
    expected = np.bincount(3 * paths[:, 2] + paths[:, 3], weights, 9)
    assert_allclose(found, expected, atol=4 * 0.5 / 4000**0.5)


def test_a_state_that_cannot_be_reached_has_probability_zero():
    model = markov.specify(transition=[[1, 0], [0.5, 0.5]], mean=[0, 1000])
    y = np.array([0.0, 1000.0, 1.0])
    smoothing = model.smooth(y)
    assert smoothing.loglik == pytest.approx(norm.logpdf(y).sum())
    assert_allclose(smoothing.smoothed, [[1, 0]] * 3)
    assert model.durations.tolist() == [np.inf, 2]


@pytest.mark.parametrize(
    ("transition", "law"),
    [
        ([[0.9, 0.1], [0.2, 0.8]], [2 / 3, 1 / 3]),
        ([[0, 1], [1, 0]], [0.5, 0.5]),
        ([[1, 0], [0, 1]], [0.5, 0.5]),
        ([[1, 1e-20], [3e-20, 1]], [0.75, 0.25]),
    ],
)
def test_ergodic_probabilities(transition, law):
    assert_allclose(markov.specify(transition=transition, mean=[0, 1]).ergodic, law)


@pytest.mark.parametrize("level", ["const", "mean"])
def test_simulated_series_obey_the_model(level):
    n, levels, phi, sigma = 30_000, np.array([-1, 0, 2]), np.array([0.5, 0, -0.4]), [1, 0.5, 2]
    process = markov.MarkovAR(
        n=n, transition=CHAIN, phi=phi[:, None], sigma=sigma, **{level: levels}
    )
    sample = process.sample(3)
    y, before, now = sample.y, sample.states[:-1], sample.states[1:]
    past = y[:-1] - (levels[before] if level == "mean" else 0)
    errors = (y[1:] - levels[now] - phi[now] * past) / np.take(sigma, now)
    assert abs(errors.mean()) < 4 / n**0.5
    assert abs(errors.var() - 1) < 4 * (2 / n) ** 0.5
    counts = np.bincount(3 * before + now, minlength=9).reshape(3, 3)
    visits = counts.sum(axis=1, keepdims=True)
    assert counts[1, 0] == 0
    assert_allclose(counts / visits, CHAIN, atol=2 / visits.min() ** 0.5)


def test_a_replicate_does_not_depend_on_its_batch():
    process = markov.MarkovAR(n=30, transition=0.8, const=[0, 2], phi=[0.5], horizon=1)
    whole, part = (process.simulate(Streams((1,), start, 4)) for start in (0, 3))
    assert np.array_equal(whole.y[3], part.y[0])
    assert whole.truth["forecast"][3] == part.future[0, 0]
    assert (whole.truth["phi1"], whole.truth["phi1_1"], whole.truth["p_0_0"]) == (0.5, 0.5, 0.8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"const": None}, "neither"),
        ({"mean": [0, 1]}, "both"),
        ({"transition": [[0.9, 0.2], [0.5, 0.5]]}, "sum to 1"),
        ({"transition": [[1, 0]]}, "a row for each of the 2"),
        ({"transition": 1.5}, "transition=1.5"),
        ({"sigma": [1, 2, 3]}, "sigma="),
        ({"sigma": 0}, "sigma=0"),
        ({"phi": [[0.1], [0.2], [0.3]]}, "phi="),
        ({"phi": [50.0]}, "explode"),
    ],
)
def test_bad_parameters_are_refused(settings, message):
    with pytest.raises(SettingError, match=message):
        markov.simulate(0, 100, **{"transition": 0.9, "const": [0, 1], **settings})


def test_a_series_that_the_model_cannot_take_is_refused():
    model = markov.specify(transition=0.9, const=[0, 1])
    with pytest.raises(DataError, match="too far"):
        model.smooth([0, 1e200])
    with pytest.raises(DataError, match="exog has 1 column"):
        model.smooth([0, 1, 2], exog=[3, 1, 2])
