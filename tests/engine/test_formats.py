"""Folders that a release wrote open, finish and extend. The fixtures are never regenerated."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import toy

import simstudy
from simstudy import RunError, run

FIXTURES = Path(__file__).parents[1] / "fixtures"
NUMBERS = ["cell", "estimator", "parameter", "n_ok", "n_failed", "mean", "bias", "mse", "median"]
pytestmark = pytest.mark.filterwarnings("ignore::simstudy.notices.SimstudyWarning")


@pytest.fixture
def stored(tmp_path):
    return lambda name: shutil.copytree(FIXTURES / name, tmp_path / name)


def study(**changes):
    """The study of the fixtures, other than `format_1`."""
    estimators = {"mean": toy.mean, "raises": toy.raises}
    return toy.study(
        **{"estimators": estimators, "design": {"n": [5, 20]}, "replicates": 12} | changes
    )


def assert_same(one, other):
    pd.testing.assert_frame_equal(pd.DataFrame(one[NUMBERS]), pd.DataFrame(other[NUMBERS]))


def edit_mean(monkeypatch, function):
    """Give `toy.mean` another body under its own name."""
    monkeypatch.setattr(toy.mean, "__code__", function.__code__)


def test_format_1_opens_whole(stored):
    folder = stored("format_1")
    summary, table = simstudy.load(folder), simstudy.load_replicates(folder)
    assert (len(table), len(summary)) == (48, 22)
    assert simstudy.status(folder).merged
    means = table.groupby(["cell", "estimator"])["phi1"].mean()
    kept = summary.query("parameter == 'phi1'").set_index(["cell", "estimator"])["mean"]
    assert kept.to_dict() == pytest.approx(means.to_dict())

    row = table.iloc[-1]
    again = simstudy.replay(folder, row["cell"], row["replicate"])
    assert again.estimates[row["estimator"]]["phi1"] == pytest.approx(row["phi1"])
    shutil.rmtree(folder / "parts" / "summaries")
    simstudy.merge(folder)
    assert_same(simstudy.load(folder), summary)


def test_format_1_of_built_in_estimators_extends(stored):
    folder = stored("format_1")
    before = set(folder.glob("replicates/part-*"))
    keys = ["design.grid.n=[20]", "design.grid.phi=[[0.5],[0.5,-0.2]]", "estimators=[ar_ls,ar_yw]"]
    longer = simstudy.load_study("lyman_ar", *keys, "replicates=20")
    assert_same(run(longer, folder), run(longer))
    assert before < set(folder.glob("replicates/part-*"))
    assert json.loads((folder / "manifest.json").read_text())["format_version"] == 2


def test_half_sharded_format_1_finishes_and_extends(stored):
    folder = stored("format_1_sharded")
    assert simstudy.status(folder).array == "1"
    run(study(), folder, shard="1/2")
    simstudy.merge(folder)
    assert simstudy.load(folder).equals(run(study()))
    assert run(study(replicates=20), folder).equals(run(study(replicates=20)))


@pytest.mark.parametrize("name", ["format_1_summary", "format_2"])
def test_a_finished_folder_opens_and_extends(stored, name):
    folder, keep = stored(name), "summary" if "summary" in name else "replicates"
    assert_same(simstudy.load(folder), run(study()))
    assert simstudy.verify(folder)
    for changes in ({"design": {"n": [5, 20, 7]}}, {"replicates": 20}):
        assert_same(run(study(keep=keep, **changes), folder), run(study(**changes)))


def test_a_sweep_of_format_1_opens_and_extends(stored):
    folder = stored("format_1_sweep")
    for replicates in (12, 20):
        table = simstudy.load(folder)
        for seed in (1, 2):
            own = table[table["seed"] == seed].reset_index(drop=True)
            assert_same(own, run(study(seed=seed, replicates=replicates)))
            run(study(seed=seed, replicates=20), folder / f"seed={seed}")


@pytest.mark.parametrize("name", ["format_1_sharded", "format_1_summary"])
def test_corrected_numbers_are_refused_until_they_are_redone(stored, monkeypatch, name):
    folder, keep = stored(name), "summary" if "summary" in name else "replicates"
    edit_mean(monkeypatch, lambda y: {"mu": y.mean(), "mu_se": y.std() / len(y) ** 0.5})
    with pytest.raises(RunError, match="redo=mean to"):
        run(study(keep=keep), folder)
    redone, fresh = run(study(keep=keep), folder, redo="mean"), run(study())
    assert_same(redone, fresh)
    assert redone["modelse"][0] == fresh["modelse"][0]


def test_a_column_more_is_no_other_result(stored, monkeypatch):
    folder = stored("format_1_sharded")
    edit_mean(
        monkeypatch, lambda y: {"mu": y.mean(), "mu_se": y.std(ddof=1) / len(y) ** 0.5, "k": 1}
    )
    with pytest.warns(simstudy.notices.SimstudyWarning, match="mean gives k, which its stored"):
        rows = run(study(), folder).query("estimator == 'mean'")
    assert dict(zip(rows["parameter"], rows["n_ok"], strict=True)) == {"mu": 12, "k": 6}


def test_two_studies_of_format_1_in_one_folder_are_not_merged(stored):
    sweep = stored("format_1_sweep")
    shutil.copytree(sweep / "seed=2", sweep / "seed=1", dirs_exist_ok=True)
    for attempt in (simstudy.merge, simstudy.load_replicates):
        with pytest.raises(RunError, match="copied over another"):
            attempt(sweep / "seed=1")
