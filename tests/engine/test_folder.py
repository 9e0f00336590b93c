"""A folder holds one study, and one writer at a time."""

import json
from functools import partial

import pandas as pd
import pytest
import toy

import simstudy
from simstudy import RunError, run
from simstudy.engine.execution.plan import Shard
from simstudy.engine.identity.origins import current_origin
from simstudy.engine.storage.claim import claim
from simstudy.engine.storage.removal import Removal


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"process": partial(toy.normal, mu=1)}, "process.mu was 0.0 and is now 1"),
        ({"process": toy.Normals}, "process._target_ was 'toy.normal' and is now 'toy.Normals'"),
        ({"estimators": {"s": partial(toy.slow, seconds=1)}}, "estimator.s.seconds was 0 and is"),
    ],
)
def test_a_changed_study_is_refused_and_nothing_is_lost(tmp_path, changes, difference):
    base = {"design": {}, "estimators": {"s": partial(toy.slow, seconds=0)}}
    before = run(toy.study(**base), tmp_path)
    with pytest.raises(RunError, match=difference):
        run(toy.study(**base | changes), tmp_path)
    assert simstudy.load(tmp_path).equals(before)


def test_a_dropped_estimator_cannot_come_back_changed(tmp_path):
    run(toy.study(estimators={"a": toy.mean}), tmp_path)
    run(toy.study(estimators={"b": toy.mean}), tmp_path)
    with pytest.raises(RunError, match="estimator.a._target_"):
        run(toy.study(estimators={"a": toy.median}), tmp_path)


class Shifted:
    def __init__(self, shift):
        self.shift = shift

    def __call__(self, y):
        return y[0] + self.shift


def reading(prior):
    return lambda y: y[0] + prior["shift"]


@pytest.mark.parametrize(
    "make",
    [
        Shifted,
        lambda k: Shifted(k).__call__,
        lambda k: lambda y, k=k: y[0] + k,
        lambda k: reading({"shift": k}),
    ],
)
def test_a_value_held_by_the_code_counts_as_the_code(tmp_path, make):
    for _ in range(2):
        run(toy.study(estimators={"e": make(1)}, replicates=2), tmp_path)
    with pytest.raises(RunError, match="the code of estimator.e"):
        run(toy.study(estimators={"e": make(2)}, replicates=2), tmp_path)


def test_a_run_of_only_failures_starts_afresh_unless_the_folder_had_results(tmp_path):
    run(toy.study(estimators={"e": lambda y: 1 / 0}), tmp_path)
    mended = run(toy.study(estimators={"e": toy.mean}), tmp_path)
    assert (mended["n_ok"] == 60).all()
    run(toy.study(estimators={"other": lambda y: 1 / 0}), tmp_path)
    with pytest.raises(RunError, match="estimator.e._target_"):
        run(toy.study(estimators={"e": toy.median}), tmp_path)


def test_a_second_writer_is_turned_away(tmp_path):
    study = toy.study()
    origin = current_origin(study.replicate_spec)
    with claim(tmp_path, study, origin, Removal()):
        for shard in (None, "0/2"):
            with pytest.raises(RunError, match="Another run is working"):
                run(study, tmp_path, shard=shard)
    with claim(tmp_path, study, origin, Removal(), Shard(0, 2)):
        run(study, tmp_path, shard="1/2")
        for other, shard in [(study, s) for s in (None, "0/2", "2/3")] + [
            (toy.study(replicates=9), "1/2")
        ]:
            with pytest.raises(RunError, match="is working in"):
                run(other, tmp_path, shard=shard)
        with pytest.raises(RunError, match="is working in"):
            simstudy.merge(tmp_path)


def test_an_unfinished_extension_does_not_pass_for_finished(tmp_path):
    before = run(toy.study(), tmp_path)
    run(toy.study(replicates=100), tmp_path, shard="0/2")
    assert not (tmp_path / "summary.parquet").exists()
    assert pd.read_parquet(tmp_path / "summary.previous.parquet").equals(before)


def test_chosen_measures_are_loaded_with_their_mcses(tmp_path):
    whole = run(toy.study(), tmp_path)
    few = simstudy.load(tmp_path, ["rmse"])
    assert few.equals(whole[few.columns])
    assert {"n", "truth", "n_ok", "rmse", "rmse_mcse"} <= set(few)
    assert not {"bias", "mse_mcse"} & set(few)


def test_foreign_files_are_not_overwritten(tmp_path):
    (tmp_path / "summary.parquet").write_text("mine")
    with pytest.raises(RunError, match="no manifest.json"):
        run(toy.study(), tmp_path)
    assert (tmp_path / "summary.parquet").read_text() == "mine"


def test_the_manifest_records_provenance_and_guards_its_version(tmp_path):
    run(toy.study(seed=5), tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seed"], manifest["replicates"]) == (2, 5, 240)
    assert manifest["config"]["design"]["grid"]["n"] == [5, 20]
    assert min(manifest["cpu_seconds"], manifest["wall_seconds"]) > 0
    assert {"python", "numpy", "simstudy"} <= manifest["versions"].keys()
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    with pytest.raises(RunError, match="Upgrade simstudy"):
        simstudy.load(tmp_path)
