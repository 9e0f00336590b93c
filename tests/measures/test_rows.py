"""What stands behind a row of the summary: its counts, its power, and its flags."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy import summarize
from simstudy.measures import columns
from simstudy.measures.cell import summarize_cells
from simstudy.measures.replicates import Replicates, join
from simstudy.measures.row_texts import value_shares
from simstudy.measures.scoring import Scoring

NAN = np.nan


def row_of(failures=None, **given):
    found = {f"b_{k}".removesuffix("_estimate"): np.array(v, float) for k, v in given.items()}
    replicates = Replicates(0, len(found["b"]), found, failures or {})
    return pd.DataFrame(summarize_cells([{"e": replicates}], Scoring("e", 0.95, 0.1))).iloc[0]


def test_each_measure_counts_its_own_replicates():
    row = row_of(
        estimate=[1, 2, 3, 4, 5],
        truth=[2] * 5,
        se=[1, NAN, NAN, 1, 1],
        lower=[0, 1, NAN, 3, 0],
        upper=[2, 3, NAN, 5, 9],
        failures={4: "no"},
    )
    assert row[["n_ok", "n_se", "n_interval", "n_power", "n_paired"]].tolist() == [4, 2, 3, 3, 4]
    assert row["cover"] == pytest.approx(2 / 3)
    assert [columns.count_of(name) for name in ("cover", "bias")] == ["n_interval", "n_ok"]


@pytest.mark.parametrize("absent", [NAN, 0])
def test_a_dropped_estimate_rejects_nothing_and_has_no_standard_error(absent):
    row = row_of(estimate=[0, 0, 0, 0.5], truth=[0.4] * 4, se=[absent] * 3 + [0.2])
    assert (row["power"], row["n_power"]) == (0.25, 4)
    assert (row["modelse"], row["n_se"]) == (pytest.approx(0.2), 1)
    # Its interval is the point 0, so leaving out a lag that is there is a miss.
    assert (row["cover"], row["n_interval"]) == (0.25, 4)


def test_power_follows_an_estimators_own_limits():
    row = row_of(
        estimate=[1, 1, -1, 1], se=[0.1] * 4, lower=[-1, 0, -2, 0.5], upper=[2, 2, -0.5, np.inf]
    )
    assert row["power"] == 0.5


def test_one_limit_alone_is_pointed_out():
    assert "only one limit" in row_of(estimate=[1, 2], lower=[0, 1])["notice"]


def test_summarize_keeps_estimates_with_open_or_absent_limits():
    frame = pd.DataFrame(
        {
            "b": [1.0, 2, 3, 6] * 2,
            "s": 1.0,
            "lo": [0, 2.5, NAN, 7] + [NAN] * 4,
            "hi": [np.inf, np.inf, NAN, 5] + [NAN] * 4,
            "m": ["own"] * 4 + ["plain"] * 4,
        }
    )
    own, plain = summarize(
        frame, estimate="b", se="s", lower="lo", upper="hi", truth=2, method="m"
    ).to_dict("records")
    assert (own["n_ok"], own["bias"], own["n_interval"], own["cover"]) == (3, 0, 2, 0.5)
    assert json.loads(own["failures"]) == {"b_lower above b_upper": 1}
    assert (plain["n_ok"], plain["bias"], plain["cover"]) == (4, 1, 0.75)


def test_selection_frequencies():
    row = row_of(estimate=[1, 2, 2, 2, 5], truth=[2] * 5)
    assert row[["under", "exact", "over"]].tolist() == [0.2, 0.6, 0.2]
    assert json.loads(row["shares"]) == {"1": 0.2, "2": 0.6, "5": 0.2}
    assert row_of(estimate=[1, 2.5], truth=[2, 2])["shares"] == ""


def flagged(draws, **keys):
    studies, n = draws.shape
    frame = pd.DataFrame({"b": draws.ravel(), "study": np.repeat(np.arange(studies), n)})
    return summarize(frame, estimate="b", by="study", **keys)["dominated"].mean()


@pytest.mark.parametrize("n", [3, 5, 10, 30, 100, 1000])
def test_normal_estimates_are_hardly_ever_called_dominated(n):
    assert flagged(np.random.default_rng(n).normal(size=(400, n)), truth=0) <= 2 / 400


def test_ratios_are_dominated_whatever_their_bias():
    draws = np.random.default_rng(0).standard_cauchy((50, 1000))
    assert flagged(draws, truth=0) == flagged(draws + 1e4, truth=0) == flagged(draws) == 1


def test_rare_rejections_and_wrong_orders_are_not_outliers():
    rare = np.zeros((1, 1000))
    rare[0, :3] = 1
    assert flagged(rare) == flagged(2 + rare, truth=2) == flagged(0.3 * rare) == 0
    assert flagged(100 + 60 * rare, truth=100) == 1


def test_a_dominated_row_says_so_among_its_warnings():
    estimate = np.random.default_rng(0).normal(size=200)
    row = row_of(estimate=estimate, truth=[0] * 200, se=[1] * 199 + [1e3])
    assert (row["dominated"], row["n_warned"]) == (True, 0)
    assert json.loads(row["warnings"]) == {"a few standard errors hold most of modelse": 2}


@given(st.integers(0, 2**32), st.integers(1, 40), st.floats(0, 0.6))
def test_a_row_does_not_depend_on_the_cells_beside_it(seed, n, gaps):
    rng = np.random.default_rng(seed)

    def replicates():
        names = ("a", "a_se", "a_truth", "b", "b_lower", "b_upper", "b_truth", "p_value")
        found = {k: np.where(rng.random(n) < gaps, NAN, rng.random(n).round(1)) for k in names}
        return Replicates(0, n, found, {i: "no" for i in range(n) if rng.random() < gaps})

    cells = [{"x": replicates(), "y": replicates()} for _ in range(4)]
    scoring = Scoring("y", 0.9, 0.1, quantiles=(0.5,))
    singly = [pd.DataFrame(summarize_cells([cell], scoring)) for cell in cells]
    together = pd.DataFrame(summarize_cells(cells, scoring))
    pd.testing.assert_frame_equal(together, pd.concat(singly, ignore_index=True), check_exact=True)


@pytest.mark.parametrize("n", [129, 2047, 2048, 2049, 9001])
def test_a_long_row_is_summed_alike_alone_and_in_a_block(n):
    rng = np.random.default_rng(n)
    cells = [
        {"x": Replicates(0, n, {"a": rng.normal(size=n), "a_truth": rng.normal(size=n)})}
        for _ in range(3)
    ]
    scoring = Scoring("x", 0.9, 0.1)
    singly = [pd.DataFrame(summarize_cells([cell], scoring)) for cell in cells]
    together = pd.DataFrame(summarize_cells(cells, scoring))
    pd.testing.assert_frame_equal(together, pd.concat(singly, ignore_index=True), check_exact=True)


def test_texts_are_joined_alike_under_any_split():
    def pieces(*texts):
        return [Replicates(i, i + 1, matched={"a": text}) for i, text in enumerate(texts)]

    first, second, third = pieces("truth", "states", "truth")
    assert join([join([first, second]), third]).matched == {"a": "states | truth"}
    assert join([first, join([second, third])]).matched == {"a": "states | truth"}


def test_any_name_can_be_a_factor():
    frame = pd.DataFrame({"b": [1, 2, 3, 5], "mean": [0, 0, 1, 1], "over": "x", "n_se": 7})
    summary = summarize(frame, estimate="b", truth=2, by=["mean", "over", "n_se"])
    assert list(summary.columns[:5]) == ["cell", "design.mean", "over", "n_se", "estimator"]
    assert summary[["design.mean", "mean", "summary.over"]].values.tolist() == [
        [0, 1.5, 0],
        [1, 4, 1],
    ]
    assert "summary.over" in columns.measures_in(summary.columns)
    assert columns.count_of("modelse", summary.columns) == "summary.n_se"


def test_shares_count_each_whole_number_and_no_gap():
    rows = np.full((4, 60), np.nan)
    rows[0, :4], rows[1], rows[2] = [2, -1, 2, 2], np.arange(60), 7
    assert value_shares(rows) == ['{"-1": 0.25, "2": 0.75}', "", '{"7": 1.0}', ""]
