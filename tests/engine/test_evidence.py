"""Results of different code are never mixed, and an edit that changes none loses nothing."""

import importlib
import os
import shutil
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import toy

import simstudy
from simstudy import Batch, Estimates, RunError, SettingError, run
from simstudy.cli.main import main
from simstudy.engine.execution.runner import Resources, execute
from simstudy.engine.storage.sweeps import StoredRun, write_sweep
from simstudy.notices import SimstudyWarning

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.notices.SimstudyWarning")


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Writes a user's files, and gives a study whose estimator `e` is `mine.estimate`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("mine", "helper"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def write(source, files=(), **changes):
        for name, text in {"mine.py": source, **dict(files)}.items():
            Path(name).write_text(text)
        forget()
        estimators = {"mean": toy.mean, "e": importlib.import_module("mine").estimate}
        return toy.study(
            **{"estimators": estimators, "design": {"n": [4, 5, 6]}, "replicates": 20} | changes
        )

    yield write
    forget()


def body(expression):
    return f"import os, time\ndef estimate(y):\n    return {expression}\n"


EDITS = {
    "a helper imported inside": lambda k: (
        body("__import__('helper').K"),
        {"helper.py": f"K = {k}"},
    ),
    "a data file": lambda k: (body("float(open('k.txt').read())"), {"k.txt": f"{k}"}),
    "one cell": lambda k: (body(f"{k} if len(y) == 5 else 0"), {}),
    "the ninth digit": lambda k: (body(f"1 + {k}e-8"), {}),
    "only a failure": lambda k: (body(f"1 / ({k} - 1) if y[0] > 1.5 else 0"), {}),
    "what cannot be repeated": lambda k: (body(f"{k} * time.time()"), {}),
}


@pytest.mark.parametrize(
    ("edit", "keep"),
    [
        *((edit, "replicates") for edit in EDITS),
        ("one cell", "summary"),
        ("only a failure", "summary"),
    ],
)
def test_an_edit_is_refused_by_name_and_redone_on_request(written, edit, keep):
    before = run(written(*EDITS[edit](1), keep=keep), "out")
    edited = written(*EDITS[edit](2), keep=keep, replicates=21)
    with pytest.raises(RunError, match="Add redo=e to"):
        run(edited, "out")
    assert simstudy.load("out").equals(before)
    redone = run(edited, "out", redo="e")
    if "repeated" not in edit:
        assert redone.equals(run(edited))


def test_a_value_from_outside_every_file_is_found_by_the_routine_check(written, monkeypatch):
    study = written(body("float(os.environ['SHIFT'])"))
    monkeypatch.setenv("SHIFT", "1")
    run(study, "out", shard="0/2")
    monkeypatch.setenv("SHIFT", "2")
    with pytest.raises(RunError, match="nothing on record differs"):
        run(study, "out", shard="1/2")


@pytest.mark.parametrize("extra", ["", ", 'seconds': time.perf_counter()", ", 'pid': os.getpid()"])
def test_a_harmless_edit_is_noted_once_and_loses_nothing(written, extra, recwarn):
    first = "import os, time\ndef estimate(y):\n    a = y[0]\n    return {'x': a%s}\n"
    second = (
        first.replace("a =", "'Doc.'\n    b =").replace(": a", ": b") + "def other(): ...  # new\n"
    )
    run(written(first % extra), "out", shard="0/3")
    study = written(second % extra)
    for shard in ("1/3", "2/3"):
        run(study, "out", shard=shard)
    simstudy.merge("out")
    assert execute(study, Path("out"), Resources()) == 0
    assert sum("the file of mine has changed" in str(each.message) for each in recwarn) == 1


def test_redo_keeps_the_other_estimators_rows_and_renews_their_pairing(written):
    def study(k):
        return written(body(f"{{'mu': {k} * y[0]}}"), reference="e")

    run(study(1), "out")
    others = pd.read_parquet("out/timings.parquet").query("estimator == 'mean'")
    assert run(study(2), "out", redo=["e"]).equals(run(study(2)))
    assert pd.read_parquet("out/timings.parquet").query("estimator == 'mean'").equals(others)
    assert len(pd.read_parquet("out/replicates")) == 120


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_redo_failures_computes_only_those(written, keep):
    failed = run(written(body("y[0] if y[0] < 1 else 1 / 0"), keep=keep), "out")["n_failed"].sum()
    mended = written(body("y[0]"), keep=keep)
    with pytest.raises(RunError, match="redo=failures is enough"):
        run(mended, "out")
    with pytest.raises(RunError, match="redo=e"):
        run(written(body("y[1]"), keep=keep), "out", redo="failures")
    mended = written(body("y[0]"), keep=keep)
    computed = execute(mended, Path("out"), Resources(), redo="failures")
    assert computed == failed > 0 or keep == "summary"
    assert simstudy.load("out").equals(run(mended))


def test_redo_accepts_new_settings_and_refuses_what_it_cannot_do(tmp_path):
    run(toy.study(estimators={"s": partial(toy.slow, seconds=0)}, replicates=2), tmp_path)
    other = toy.study(estimators={"s": toy.median}, replicates=2)
    assert run(other, tmp_path, redo="s").equals(run(other))
    with pytest.raises(SettingError, match="redo='t' is not accepted"):
        run(other, tmp_path, redo="t")
    with pytest.raises(SettingError, match="cannot go with shard="):
        run(other, tmp_path, redo="s", shard="0/2")


def test_shards_that_never_saw_each_other_merge_only_if_they_agree(written):
    def merged(name, source):
        shutil.copytree("first", name)
        run(written(source), "second" + name, shard="1/2")
        shutil.copytree("second" + name, name, dirs_exist_ok=True)
        return simstudy.merge(name)

    run(written(body("y[0]")), "first", shard="0/2")
    with pytest.warns(SimstudyWarning, match="all of them computed agree"):
        merged("harmless", body("y[0] + 0"))
    with pytest.raises(RunError, match="results of e from different code"):
        merged("harmful", body("y[0] + (len(y) == 6)"))
    with pytest.raises(RunError, match="results of e from different code"):
        simstudy.load_replicates("harmful")
    study = written(body("y[0] + (len(y) == 6)"))
    assert run(study, "harmful", redo="e").equals(run(study))


def test_a_copy_of_the_same_study_counts_each_replicate_once(tmp_path):
    run(toy.study(replicates=30), tmp_path / "trial")
    whole = run(toy.study(), tmp_path / "whole")
    shutil.copytree(tmp_path / "whole", tmp_path / "trial", dirs_exist_ok=True)
    assert len(simstudy.load_replicates(tmp_path / "trial")) == 720
    assert run(toy.study(), tmp_path / "trial").equals(whole)
    assert len(pd.read_parquet(tmp_path / "trial" / "replicates")) == 720


def test_a_sweep_of_mixed_code_does_not_load(written):
    jobs = [StoredRun(Path("sweep", f"seed={seed}"), {"seed": seed}) for seed in (1, 2)]
    write_sweep(Path("sweep"), jobs)
    run(written(body(1), seed=1), jobs[0].folder)
    run(written(body(2), seed=2), jobs[1].folder)
    with pytest.raises(RunError, match="Between the jobs seed=1 and seed=2"):
        simstudy.load("sweep")
    run(written(body(2), seed=1), jobs[0].folder, redo="e")
    assert set(simstudy.load("sweep").query("estimator == 'e'")["mean"]) == {2}


def test_a_file_edited_after_its_import_is_named(written):
    study = written(body(1))
    Path("mine.py").write_text(body(22))
    with pytest.warns(SimstudyWarning, match="mine was edited after it was imported"):
        run(study, "out")
    with pytest.raises(RunError, match="redo=e"):
        run(written(body(22)), "out")


@pytest.mark.slow
def test_a_standing_dask_cluster_runs_the_files_as_they_are(written):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, protocol="tcp://", **options
    ) as cluster:
        dask = {"backend": "dask", "scheduler": cluster.scheduler_address}
        stale = written(body(1))
        Path("mine.py").write_text(body(22))
        with pytest.raises(RunError, match="A worker has another version of mine"):
            run(stale, "out", **dask)
        assert run(written(body(22)), "out", **dask)["mean"].iloc[-1] == 22


def test_verify_names_the_estimator_and_changes_nothing(written, capsys):
    run(written(body("y[0]")), "out")
    files = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    assert main(["verify", "out"]) == 0
    written(body("y[0] + (y[0] > 2)"))
    found = simstudy.verify("out")
    assert (bool(found), list(found.differing), found.compared["mean"] >= 60) == (
        False,
        ["e"],
        True,
    )
    assert main(["verify", "out", "seconds=5"]) == 1
    assert "e: " in capsys.readouterr().out
    assert files == {path: path.read_bytes() for path in Path("out").rglob("*.*")}


def test_another_level_is_summarised_again_unless_the_replicates_depend_on_it(tmp_path):
    def decides(y, known):
        return {"reject": abs(y[0]) > {0.95: 1.96, 0.9: 1.645}[known["level"]]}

    run(toy.study(), tmp_path / "free")
    assert execute(toy.study(level=0.9), tmp_path / "free", Resources()) == 0
    assert simstudy.load(tmp_path / "free").equals(run(toy.study(level=0.9)))
    both = {"mean": toy.mean, "decides": decides}
    run(toy.study(estimators=both), tmp_path / "bound")
    with pytest.raises(RunError, match="level was 0.95 and is now 0.9.*redo=decides to"):
        run(toy.study(estimators=both, level=0.9), tmp_path / "bound")


def test_a_timing_does_not_stand_in_the_way_of_another_level(tmp_path):
    timed = {"e": lambda y: {"mu": y[0], "seconds": time.perf_counter()}}
    run(toy.study(estimators=timed), tmp_path)
    assert execute(toy.study(estimators=timed, level=0.9), tmp_path, Resources()) == 0


def test_a_retyped_factor_redoes_its_cell_only(tmp_path):
    run(toy.study(design={"n": [5, 1e1]}), tmp_path)
    mended = toy.study(design={"n": [5, 10]})
    assert execute(mended, tmp_path, Resources()) == 60
    assert simstudy.load(tmp_path).equals(run(mended))


def test_another_processor_is_noted_and_not_refused(tmp_path, monkeypatch):
    study = toy.study(estimators={"e": lambda y: y[0] + float(os.environ.get("DRIFT", 0))})
    run(study, tmp_path, shard="0/2")
    monkeypatch.setenv("DRIFT", "0.1")
    monkeypatch.setattr("simstudy.engine.identity.environment.processor", lambda: "an older one")
    run(study, tmp_path, shard="1/2")
    with pytest.warns(SimstudyWarning, match="different processors.*an older one"):
        simstudy.merge(tmp_path)


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ({"process": lambda rng, n, mu: np.random.default_rng().random(n)}, "other data when one"),
        ({"process": lambda rng, n, mu: np.random.default_rng(0).random(n)}, "the same data in"),
        ({"estimators": {"e": lambda y: time.perf_counter()}}, "e gave another mu"),
    ],
)
def test_randomness_from_elsewhere_is_a_warning(changes, notice):
    with pytest.warns(SimstudyWarning, match=notice):
        run(toy.study(**changes))


def test_a_sound_study_of_coin_flips_gives_no_warning(recwarn):
    run(toy.study(process=lambda rng: rng.integers(2, size=1), estimators={"e": sum}, design={}))
    assert not [each for each in recwarn if each.category is SimstudyWarning]


def test_a_class_that_draws_from_the_global_generator_is_reproducible(tmp_path):
    class Noise:
        def simulate(self, streams):
            return Batch(np.random.random((len(streams), 2)))  # noqa: NPY002

    study = toy.study(process=Noise, estimators={"e": lambda y: y[0]}, design={})
    for shard in ("0/2", "1/2"):
        run(study, tmp_path, shard=shard)
    simstudy.merge(tmp_path)
    assert simstudy.load(tmp_path).equals(run(study))
    assert simstudy.load_replicates(tmp_path)["estimate"].nunique() == 60


def test_a_class_cannot_change_what_the_next_one_sees():
    class Vandal:
        def estimate(self, batch, streams):
            batch.shared("sums", lambda: batch.y.sum(axis=1))[:] = 0
            batch.y[:] = batch.truth["mu"][:] = 7
            batch.known["level"] = 0
            return Estimates({"x": np.zeros(len(streams))})

    class Reader:
        def estimate(self, batch, streams):
            sums = batch.shared("sums", lambda: batch.y.sum(axis=1))
            return Estimates({"mu": sums + batch.y[:, 0] + batch.known["level"]})

    after = run(toy.study(estimators={"v": Vandal, "r": Reader})).query("estimator == 'r'")
    assert after["bias"].tolist() == run(toy.study(estimators={"r": Reader}))["bias"].tolist()
