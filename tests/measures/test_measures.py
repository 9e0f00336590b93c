from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simstudy import DataError, summarize
from simstudy.measures import MEASURES, misclassification

RSIMSUM_NAMES = {"nsim": "n_ok", "thetamean": "mean", "thetamedian": "median"}


def test_the_measures_match_rsimsum(shared):
    frame = pd.read_csv(shared / "data" / "rsimsum_MIsim.csv").sample(frac=1, random_state=0)
    ours = summarize(frame, estimate="b", se="se", truth=0.5, method="method", replicate="dataset")
    ours = ours.set_index("estimator")
    expected = pd.read_csv(shared / "reference" / "framework" / "MIsim_expected.csv")
    assert len(expected) == 45
    for method, stat, value, mcse in expected.itertuples(index=False):
        assert ours.loc[method, RSIMSUM_NAMES.get(stat, stat)] == pytest.approx(value, abs=1e-11)
        if not np.isnan(mcse):
            assert ours.loc[method, f"{stat}_mcse"] == pytest.approx(mcse, abs=1e-11)


def test_the_added_measures_match_plain_formulas():
    rng = np.random.default_rng(0)
    truth = rng.normal(3, 0.5, 95)
    first, second = truth + rng.normal(size=95), truth + rng.standard_t(3, 95)
    first[7] = np.nan
    frame = pd.DataFrame(
        {"b": np.r_[first, second], "t": np.r_[truth, truth], "m": np.repeat(["a", "b"], 95)}
    )
    reference, row = summarize(frame, estimate="b", truth="t", method="m").to_dict("records")
    assert (reference["n_ok"], reference["n_failed"], row["n_ok"]) == (94, 1, 95)
    error, both = second - truth, ~np.isnan(first)
    averages = {
        "bias": error,
        "rbias": error / truth,
        "mae": abs(error),
        "diff": (second - first)[both],
        "mse_diff": (error**2 - (first - truth) ** 2)[both],
    }
    for name, values in averages.items():
        assert [row[name], row[f"{name}_mcse"]] == pytest.approx([values.mean(), stats.sem(values)])
    for name, values in {"bias": error, "mae": abs(error), "mse": error**2}.items():
        winsorised = np.clip(values, *np.sort(values)[[9, -10]])
        assert row[f"trimmed_{name}"] == pytest.approx(stats.trim_mean(values, 0.1))
        assert row[f"trimmed_{name}_mcse"] == pytest.approx(stats.sem(winsorised) * 95 / 77)
    assert row["rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert np.isnan(row["exact"])


def test_each_mcse_matches_the_spread_over_repeated_studies():
    studies, n = 400, 300
    rng = np.random.default_rng(1)
    common = rng.normal(size=studies * n)
    frame = pd.DataFrame(
        {
            "b": 1.2 + np.r_[common + rng.normal(size=studies * n), 1.1 * common],
            "se": np.sqrt(rng.chisquare(20, 2 * studies * n) / 20),
            "m": np.repeat(["a", "b"], studies * n),
            "study": np.tile(np.repeat(np.arange(studies), n), 2),
        }
    )
    rows = summarize(frame, estimate="b", se="se", truth=1, method="m", by="study")
    rows = rows.query("estimator == 'b'")
    for name in set(MEASURES) - {"exact", "under", "over"}:
        ratio = rows[f"{name}_mcse"].mean() / rows[name].std()
        assert abs(ratio - 1) < 4 / (2 * studies) ** 0.5, name


def test_whole_numbers_limits_and_single_replicates():
    frame = pd.DataFrame({"p": [2, 2, 1, 3], "low": [2, 1, 0, 3], "high": [2, 3, 1, 4]})
    row = summarize(frame, estimate="p", truth=2, lower="low", upper="high").iloc[0]
    assert (row["exact"], row["cover"], row["width"]) == (0.5, 0.5, 1)
    alone = summarize(frame[:1], estimate="p", truth=0).iloc[0]
    assert alone["bias"] == 2
    assert np.isnan(alone[["bias_mcse", "rbias"]].astype(float)).all()


def test_a_repeated_replicate_is_refused():
    with pytest.raises(DataError, match="Replicate 1 of b appears twice"):
        summarize(pd.DataFrame({"b": [0.1, 0.2], "r": [1, 1]}), estimate="b", replicate="r")


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2)), min_size=1, max_size=30))
def test_misclassification_is_the_best_renaming(pairs):
    found, true = np.array(pairs).T
    best = min(np.mean(np.array(names)[found] != true) for names in permutations(range(5)))
    assert misclassification(found, true) == pytest.approx(best)
    assert misclassification(found[None], np.r_[1, true][None]) == pytest.approx([best])
