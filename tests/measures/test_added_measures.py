"""Quantiles, rejection rates, size-adjusted power and own measures, and their MCSEs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy import SettingError, summarize
from simstudy.measures.adjusted import adjusted_power
from simstudy.measures.own import OwnMeasure

#: The spread over this many seeds is itself known to 2.5%, so 15% is a test of the MCSE.
SEEDS = 800


def summarised(draws, name="b", **keys):
    frame = pd.DataFrame(
        {name: draws.ravel(), "seed": np.repeat(range(len(draws)), draws.shape[1])}
    )
    return summarize(frame, estimate=name, by="seed", **keys)


def assert_sound(values, mcses):
    assert np.mean(mcses) / np.std(values, ddof=1) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.chi2(2), stats.t(4)], ids=["normal", "chi2", "t"]
)
def test_quantiles_and_their_mcse(law):
    draws = law.rvs((SEEDS, 1000), random_state=1)
    probabilities = [0.01, 0.05, 0.5, 0.975]
    summary = summarised(draws, quantiles=probabilities)
    for probability in probabilities:
        name = f"q{probability}"
        assert summary[name].to_numpy() == pytest.approx(np.quantile(draws, probability, axis=1))
        assert_sound(summary[name], summary[f"{name}_mcse"])


def test_a_quantile_with_too_few_replicates_beyond_it_has_no_mcse():
    row = summarised(np.arange(100.0)[None], quantiles=[0.001]).iloc[0]
    assert row["q0.001"] == pytest.approx(0.099)
    assert np.isnan(row["q0.001_mcse"])


def test_rejection_rates_belong_to_p_values():
    p_values = np.array([[0.01, 0.05, 0.07, 0.5]])
    row = summarised(p_values, "p_value", alpha=[0.1, 1 - 0.95]).iloc[0]
    assert (row["reject0.05"], row["reject0.1"], row["reject0.05_mcse"]) == (0.5, 0.75, 0.25)
    assert np.isnan(summarised(p_values).iloc[0]["reject0.05"])
    in_per_cent = summarised(100 * p_values, "p_value").iloc[0]
    assert np.isnan(in_per_cent["reject0.05"])
    assert "between 0 and 1" in in_per_cent["notice"]


@pytest.mark.parametrize(("alpha", "shift"), [(0.05, 0.5), (0.05, 2), (0.01, 2), (0.1, 3)])
def test_adjusted_power_and_its_mcse(alpha, shift):
    rng = np.random.default_rng(2)

    def p_values(mean):
        # A test that takes its statistic's standard deviation for half of what it is.
        return np.sort(stats.norm.sf(2 * rng.normal(mean, size=(SEEDS, 1000))), axis=1)

    pairs = zip(p_values(shift), p_values(0), strict=True)
    power, mcse = np.transpose([adjusted_power(own, null, alpha) for own, null in pairs])
    exact = stats.norm.sf(stats.norm.isf(alpha) - shift)
    # A critical value from 1,000 replicates is off by about one of them.
    assert power.mean() == pytest.approx(exact, abs=4 * stats.sem(power) + 0.25 * mcse.mean())
    assert_sound(power, mcse)


def test_tied_p_values_are_adjusted_to_the_exact_size():
    null = np.repeat([0.02, 0.1, 1], [20, 100, 880])
    assert adjusted_power(null, null, 0.05)[0] == pytest.approx(0.05)
    # Three tenths of the tie at 0.1 reject.
    assert adjusted_power(np.repeat([0.02, 0.1], 50), null, 0.05)[0] == pytest.approx(0.65)
    assert np.isnan(adjusted_power(null, null[:10], 0.05)).all()


def median_error(estimate, truth):
    return np.median(np.abs(estimate - truth), axis=-1)


def skewness(estimate):
    centred = estimate - estimate.mean(axis=-1, keepdims=True)
    return (centred * centred * centred).mean(axis=-1) / centred.std(axis=-1) ** 3


@pytest.mark.parametrize("function", [median_error, skewness])
def test_own_measures_and_their_mcse(function):
    def stacked(estimate, truth):
        return function(estimate, truth) if function is median_error else function(estimate)

    stacked.stacked = True
    draws = np.random.default_rng(3).normal(1, size=(400, 200))
    summary = summarised(draws, truth=1, measures={"own": stacked})
    assert summary["own"].to_numpy() == pytest.approx(stacked(draws, 1))
    assert_sound(summary["own"], summary["own_mcse"])
    singly = summarised(draws[:3], truth=1, measures={"own": function})
    assert singly["own_mcse"].to_numpy() == pytest.approx(summary["own_mcse"][:3].to_numpy())


def test_an_own_measure_sees_usable_replicates_and_cannot_change_them():
    def spoil(estimate):
        estimate[:] = 0
        return len(estimate)

    def widest(lower, upper):
        return (upper - lower).max()

    widest.mcse = lambda lower, upper: 0.5
    frame = pd.DataFrame({"b": [1, np.nan, 3, 5], "lo": [0, 0, np.nan, 1], "hi": [2, 9, 9, 6]})
    measures = {
        "size": spoil,
        "widest": widest,
        "error": median_error,
        "top": lambda estimate: max(estimate),
    }
    row = summarize(frame, estimate="b", lower="lo", upper="hi", measures=measures).iloc[0]
    assert row[["size", "top", "widest", "widest_mcse", "n_widest"]].tolist() == [3, 5, 5, 0.5, 2]
    assert (np.isnan(row["error"]), row["n_error"]) == (True, 0)


def test_an_own_measure_that_fails_is_named_on_its_row():
    def picky(estimate):
        return 1 / int(estimate.max() > 5) if estimate.min() > 0 else estimate

    summary = summarised(np.array([[1.0, 2], [7, 8], [-1, -2]]), measures={"picky": picky})
    assert summary["picky"].isna().tolist() == [True, False, True]
    assert "picky failed: ZeroDivisionError" in summary["notice"][0]
    assert "expected one number" in summary["notice"][2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"quantiles": [5, 95]}, "quantiles=.5, 95. is not accepted"),
        ({"alpha": 0}, "alpha=0 is not accepted"),
        ({"measures": {"bias": skewness}}, "a name that no column"),
        ({"measures": {"q0.5": skewness}}, "a name that no column"),
        ({"measures": {"ok": skewness}}, "a name that no column"),
        ({"measures": {"own": lambda estimates: 0}}, "measures.own is not accepted.*'estimates'"),
    ],
)
def test_bad_choices_are_refused(keys, message):
    with pytest.raises(SettingError, match=message):
        summarised(np.ones((1, 3)), **keys)


def test_a_measure_is_known_by_its_answers():
    def renamed(estimate, truth):
        errors = np.abs(estimate - truth)
        return np.median(errors)

    assert OwnMeasure(renamed).behaviour == OwnMeasure(median_error).behaviour
    assert OwnMeasure(skewness).behaviour != OwnMeasure(median_error).behaviour
