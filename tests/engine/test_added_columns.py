"""Studies of tests, own measures and the display of a summary, through the engine."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy import Design, RunError, SettingError, Study, Target, load, merge, run


def shifted(rng, n, delta):
    return rng.normal(delta, 1, n), {"delta": delta}


def liberal(y):
    statistic = 2 * y.mean() * len(y) ** 0.5
    return {"statistic": statistic, "p_value": 1 - stats.norm.cdf(statistic)}


def mean(y):
    return {"delta": y.mean()}


def worst(estimate, truth):
    return np.abs(estimate - truth).max()


def test_adjusted_power_uses_the_null_cell_of_the_same_size():
    def oversized_at_large_n(y):
        return liberal(y + (len(y) > 4) / 8)

    design = {"n": [4, 16], "delta": [0, 0.5]}
    keys = {"replicates": 1000, "null_cells": {"delta": 0}, "alpha": [0.05, 0.1]}
    summary = run(Study(shifted, {"z": oversized_at_large_n}, design, **keys))
    rows = summary.query("parameter == 'p_value'")
    assert rows["null"].tolist() == [True, False] * 2
    assert (rows.query("null")["reject0.05"] > 0.15).all()
    for alpha in keys["alpha"]:
        exact = stats.norm.sf(stats.norm.isf(alpha) - rows["delta"] * rows["n"] ** 0.5)
        gap = (rows[f"adjusted{alpha}"] - exact).abs()
        assert (gap <= 3.5 * rows[f"adjusted{alpha}_mcse"] + 1e-12).all()
    assert summary.query("parameter == 'statistic'")["adjusted0.05"].isna().all()


@pytest.mark.parametrize(
    ("design", "keys", "message"),
    [
        ({"n": [5], "delta": [1]}, {}, "which some cell has"),
        ({"n": [5], "delta": [0]}, {"null_cells": {"detla": 0}}, "did you mean delta"),
        ({"n": [5], "delta": [0]}, {"keep": "summary"}, "needs keep=replicates"),
        (
            Design(cells=[{"n": 5, "delta": 0}, {"n": 9, "delta": 1}]),
            {},
            "0 null cells for the cell n=9",
        ),
    ],
)
def test_unclear_null_cells_are_refused(design, keys, message):
    with pytest.raises(SettingError, match=message):
        Study(shifted, {"z": liberal}, design, **{"null_cells": {"delta": 0}, **keys})


def test_of_several_nulls_the_first_gives_the_critical_values():
    nulls = [{"delta": 0}, {"delta": -1}]
    study = Study(shifted, {"z": liberal}, {"n": [5], "delta": [-1, 0, 1]}, null_cells=nulls)
    below, zero, above = (cell.id for cell in study.cells)
    assert study.run_spec.null_partners() == {below: below, zero: zero, above: zero}


@pytest.fixture
def user_module(tmp_path, monkeypatch):
    def write(body):
        (tmp_path / "own_measure.py").write_text(f"def worst(estimate, truth):\n    {body}\n")
        sys.modules.pop("own_measure", None)

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    yield write
    sys.modules.pop("own_measure", None)


def own_study(**keys):
    measures = {"worst": {"_target_": "own_measure.worst"}}
    design = {"n": [5], "delta": [0, 1]}
    return Study(shifted, {"mean": mean}, design, replicates=30, measures=measures, **keys)


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_added_measures_are_the_same_under_any_split(tmp_path, user_module, keep):
    user_module("return abs(estimate - truth).max()")
    study = own_study(keep=keep, quantiles=[0.5])
    whole = run(study, tmp_path / "whole")
    assert (whole["worst"] > whole["rmse"]).all()
    for shard in range(3):
        run(study, tmp_path / "split", shard=f"{shard}/3")
    merged = merge(tmp_path / "split")
    assert merged.read_bytes() == (tmp_path / "whole" / "summary.parquet").read_bytes()
    assert "worst" not in load(tmp_path / "whole", ["q0.5"])


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_an_edited_measure_is_computed_again(tmp_path, user_module, keep):
    user_module("return abs(estimate - truth).max()")
    before = run(own_study(keep=keep), tmp_path / "run")
    user_module("return 2 * abs(estimate - truth).max()")
    assert run(own_study(keep=keep), tmp_path / "run")["worst"].equals(2 * before["worst"])


def test_a_merge_refuses_a_measure_that_has_changed(tmp_path, user_module):
    user_module("return abs(estimate - truth).max()")
    for shard in range(3):
        run(own_study(), tmp_path / "run", shard=f"{shard}/3")
    user_module("return 0.0")
    with pytest.raises(RunError, match="measure worst has changed"):
        merge(tmp_path / "run")


def test_a_rejection_rate_can_be_a_precision_target():
    target = Target(0.025, "reject0.05")
    summary = run(Study(shifted, {"z": liberal}, {"n": [4], "delta": [0]}, target=target))
    row = summary.set_index("parameter").loc["p_value"]
    assert row["reject0.05_mcse"] <= 0.025
    assert 100 < row["n_ok"] < 1000


def test_a_summary_shows_its_main_columns_and_is_a_plain_frame_otherwise(tmp_path):
    design = {"n": [5], "delta": [0, 1]}
    study = Study(shifted, {"mean": mean}, design, replicates=20, measures={"worst": worst})
    summary = run(study, tmp_path)
    heads = [
        "estimator",
        "parameter",
        "delta",
        "truth",
        "bias",
        "bias_mcse",
        "rmse",
        "worst",
        "n_ok",
    ]
    assert repr(summary).splitlines()[0].split() == heads
    assert "<th>bias</th>" in summary.head()._repr_html_()
    stored = pd.read_parquet(tmp_path / "summary.parquet")
    assert repr(summary[["n", "mse"]]) == repr(stored[["n", "mse"]])
    pd.testing.assert_frame_equal(stored, summary)
    pd.testing.assert_frame_equal(summary, stored)
