"""The threshold search against refitting at every threshold, and its invariances."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from simstudy.errors import DataError, FitError, SettingError
from simstudy.models import threshold
from simstudy.models.common.regression import least_squares
from simstudy.models.common.series import lag_matrix
from simstudy.models.threshold import search

TWO = {"coef": [[0.5, 0.6], [-0.5, -0.2, 0.4]], "thresholds": [0.0]}
THREE = {"coef": [[1.0, 0.6], [0.0, -0.5], [-1.0, 0.4]], "thresholds": [-0.6, 0.6], "d": 2}


def brute_force(y, z, orders, d, trim, start):
    """The least RSS and its thresholds, by refitting at every combination."""
    design, response, ruling = (
        lag_matrix(y, max(orders), start),
        y[start:],
        z[start - d : len(y) - d],
    )
    fewest, best = max(math.ceil(trim * len(ruling) - 1e-9), max(orders) + 2), (math.inf, ())
    for cuts in itertools.combinations(np.unique(ruling), len(orders) - 1):
        states = np.searchsorted(cuts, ruling)
        if np.bincount(states, minlength=len(orders)).min() >= fewest:
            parts = [
                least_squares(design[states == j, : p + 1], response[states == j])
                for j, p in enumerate(orders)
            ]
            if all(part.rank > p for part, p in zip(parts, orders, strict=True)):
                best = min(best, (sum(part.rss for part in parts), cuts))
    return best


@given(
    seed=st.integers(0, 10_000),
    orders=st.lists(st.integers(0, 2), min_size=2, max_size=4),
    d=st.integers(1, 3),
    external=st.booleans(),
    decimals=st.sampled_from([1, 8]),
)
def test_search_is_exact(seed, orders, d, external, decimals):
    y, z = np.random.default_rng(seed).standard_normal((2, 32)).round(decimals)
    rss, cuts = brute_force(y, z if external else y, orders, d, 0.17, max(*orders, d))
    exog = z if external else None
    model = threshold.fit(y, p=orders, d=d, regimes=len(orders), trim=0.17, exog=exog)
    assert model.rss == pytest.approx(rss, rel=1e-9)
    assert_array_equal(model.thresholds, cuts)


def test_search_is_exact_across_blocks():
    y = threshold.simulate(1, 600, **TWO)
    rss, cuts = brute_force(y, y, (1, 2), 1, 0.05, 2)
    model = threshold.fit(y, p=[1, 2], d=1, trim=0.05)
    assert (model.rss, tuple(model.thresholds)) == (pytest.approx(rss), cuts)


def test_selection_compares_every_model_on_a_common_sample():
    y = threshold.simulate(2, 70, **TWO)
    scores = {}
    for orders, d in itertools.product(itertools.product((1, 2), repeat=2), (1, 2, 3)):
        rss, _ = brute_force(y, y, orders, d, 0.15, 3)
        scores[orders, d] = 67 * (math.log(2 * math.pi * rss / 67) + 1) + 2 * (sum(orders) + 4)
    ranked = threshold.select(y, regimes=2, max_p=2, max_d=3, same_order=False, criterion="aic")
    assert (ranked[0].orders, ranked[0].d) == min(scores, key=scores.get)
    assert_allclose([c.aic for c in ranked], [scores[c.orders, c.d] for c in ranked])
    assert list(pd.DataFrame(ranked)["rows"].unique()) == [67]


def test_structure_is_recovered_and_refitted_on_all_points():
    model = threshold.fit(threshold.simulate(3, 2000, **TWO), regimes=None, same_order=False)
    assert (model.skeleton.orders, model.d, len(model.residuals)) == ((1, 2), 1, 1998)
    model = threshold.fit(threshold.simulate(3, 2000, **THREE), regimes=None)
    assert (model.skeleton.orders, model.d) == ((1, 1, 1), 2)
    assert_allclose(model.thresholds, THREE["thresholds"], atol=0.05)
    linear = threshold.simulate(3, 2000, coef=[[0, 0.5]], thresholds=[])
    assert threshold.fit(linear, regimes=None).model == "AR(1)"


@pytest.mark.parametrize("d", [0, 2])
def test_external_threshold_variable(d):
    sample = threshold.TAR(n=1500, **TWO, d=d, exog_phi=0.5).sample(4)
    assert_array_equal(sample.states[d:], sample.exog[: 1500 - d] > 0)
    model = threshold.fit(sample.y, exog=sample.exog)
    assert model.model == f"TAR(2; 2, 2), delay {d}"
    assert (model.states != sample.states[2:]).mean() < 0.01


def test_long_series_refine_a_grid_and_say_so(monkeypatch):
    y = threshold.simulate(5, 3000, **THREE)
    exact = threshold.select(y, p=1, d=2)
    monkeypatch.setattr(search, "EXHAUSTIVE_CUTS", 500)
    monkeypatch.setattr(search, "_COARSE_CUTS", 50)
    assert [c.thresholds for c in threshold.select(y, p=1, d=2)] == [c.thresholds for c in exact]
    assert "refined" in threshold.fit(y, p=1, d=2, regimes=3).notes[0]


def test_standard_errors_match_statsmodels(lynx):
    import statsmodels.api as sm

    model = threshold.fit(lynx, p=[1, 3], d=2)
    design, low = lag_matrix(lynx, 3), model.states == 0
    split = np.hstack([design[:, :2] * low[:, None], design * ~low[:, None]])
    assert_allclose(model.covariance, sm.OLS(lynx[3:], split).fit().cov_params(), atol=1e-12)
    high = sm.OLS(lynx[3:][~low], design[~low]).fit(cov_type="HC1")
    robust = threshold.fit(lynx, p=[1, 3], d=2, robust=True)
    assert_allclose(robust.covariance[2:, 2:], high.cov_params(), rtol=1e-9)


def test_intervals_cover():
    process = threshold.TAR(n=400, coef=[[0.4, 0.6], [-0.4, 0.1]], thresholds=0.0)
    hits = []
    for seed in range(400):
        found = threshold.fit(process.sample(seed).y, p=1, d=1).estimates()
        slope = abs(found["phi1_0"] - 0.6) <= 1.96 * found["phi1_0_se"]
        hits.append([slope, found["threshold1_lower"] <= 0 <= found["threshold1_upper"]])
    assert (np.mean(hits, axis=0) > 0.95 - 3 * math.sqrt(0.05 * 0.95 / 400)).all()


def test_values_that_differ_by_rounding_are_one_threshold(tied):
    clean = tied.round(1)
    assert len(np.unique(tied)) > len(np.unique(clean))
    for settings in ({}, {"regimes": 3, "p": 1, "d": 2}, {"thresholds": 0.1, "p": 1, "d": 1}):
        noisy, rounded = threshold.fit(tied, **settings), threshold.fit(clean, **settings)
        assert_array_equal(noisy.states, rounded.states)
    assert noisy.skeleton.regime([0.1 - 1e-15, 0.1 + 1e-15, 0.1001]).tolist() == [0, 0, 1]


@pytest.mark.parametrize(("shift", "scale"), [(1e6, 1), (0, 1e-6), (-1e6, 1e6), (1, 1e-6)])
@pytest.mark.parametrize("regimes", [2, 3, None])
def test_shifting_and_scaling_change_nothing(lynx, tied, shift, scale, regimes):
    for y in (lynx, tied):
        base = threshold.fit(y, regimes=regimes)
        moved = threshold.fit(shift + scale * y, regimes=regimes)
        assert moved.model == base.model
        assert_array_equal(moved.states, base.states)
        assert_allclose(moved.residuals / scale, base.residuals, atol=1e-7)
        assert moved.se["phi1_0"] == pytest.approx(base.se["phi1_0"], rel=1e-6)
        assert_allclose((moved.forecast(3).mean - shift) / scale, base.forecast(3).mean, atol=1e-4)


def test_a_noise_free_series_is_recovered():
    tent = threshold.Skeleton([[0, 1.9], [1.9, -1.9]], [0.5])
    model = threshold.fit(tent.paths([0.3], np.zeros(300))[0])
    assert_allclose(model.skeleton.coef, tent.coef, atol=1e-10)
    assert any("exactly" in note for note in model.notes)
    assert model.tests()[0].p_value < 1e-10


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"p": -1}, SettingError, "p=-1"),
        ({"p": 1.5}, SettingError, "p=1.5"),
        ({"d": 0}, SettingError, "d=0"),
        ({"p": [1, 2, 3]}, SettingError, "regimes=2.*expected 3"),
        ({"regimes": 7}, SettingError, "trim=0.15.*7 regimes"),
        ({"trim": 0.6}, SettingError, "trim=0.6"),
        ({"criterion": "bci"}, SettingError, "bic"),
        ({"thresholds": [3, 2], "regimes": 3}, SettingError, "increasing"),
        ({"thresholds": 9.0}, FitError, r"thresholds=\[9.0\]"),
        ({"p": 50}, DataError, "too few points: 114.*154"),
        ({"exog": [1.0, 2.0]}, DataError, "a row for each of the 114"),
        ({"exog": [1.0] * 114}, DataError, "exog is constant"),
        ({"exog": [0.0] * 110 + [1.0] * 4}, FitError, "too few distinct values"),
    ],
)
def test_bad_input_is_named(lynx, settings, error, words):
    with pytest.raises(error, match=words):
        threshold.fit(lynx, **settings)
