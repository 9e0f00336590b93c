"""One replicate cannot stop a study, and a machine's fault is never a result."""

import errno
import faulthandler
import json
import os
import resource
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import toy

import simstudy
from simstudy import Estimates, RunError, SettingError, run
from simstudy.engine.execution import chunks, scheduler
from simstudy.engine.execution.pace import Pace
from simstudy.engine.storage.parquet import Block, encode_replicates
from simstudy.engine.storage.parts import REPLICATES
from simstudy.engine.storage.summary import open_index
from simstudy.measures.replicates import Replicates
from simstudy.notices import SimstudyWarning

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.notices.SimstudyWarning")


def one_cell(estimators, **changes):
    return toy.study(**{"estimators": estimators, "design": {}, "replicates": 40} | changes)


@pytest.fixture(scope="module")
def first_values():
    """Of replicates 1 and 23, by which an estimator knows them."""
    study = one_cell({"mean": toy.mean})
    return [simstudy.replay(study, replicate=number).sample.y[0] for number in (1, 23)]


def die(number):
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.kill(os.getpid(), number)


DISASTERS = {
    "crash: SIGSEGV": lambda: die(signal.SIGSEGV),
    "crash: SIGABRT": lambda: die(signal.SIGABRT),
    "crash: SIGKILL": lambda: die(signal.SIGKILL),
    "crash: exit status 3": lambda: os._exit(3),
    "out of memory": lambda: np.empty(2**55),
    "timeout: longer than 1 s": lambda: time.sleep(600),
}


@pytest.mark.parametrize(
    ("reason", "kind", "n_jobs"),
    [
        *((reason, "function", 1) for reason in DISASTERS),
        ("crash: SIGSEGV", "class", 2),
        pytest.param("timeout: longer than 1 s", "class", 1, marks=pytest.mark.slow),
        ("crash: SIGABRT", "process", 1),
    ],
)
def test_a_disaster_is_its_replicates_failure(tmp_path, first_values, reason, kind, n_jobs):
    def function(y):
        if y[0] in first_values:
            DISASTERS[reason]()
        return y.mean()

    class Batched:
        def estimate(self, batch, streams):
            return Estimates({"mu": [function(y) for y in batch.y]})

    def process(rng):
        y, truth = toy.normal(rng)
        return y + 0 * function(y), truth

    estimators = {
        "e": {"function": function, "class": Batched}.get(kind, toy.median),
        "mean": toy.mean,
    }
    study = one_cell(estimators, process=process if kind == "process" else toy.normal)
    options = {"n_jobs": n_jobs, "timeout": 1 if "timeout" in reason else None}
    with pytest.warns(SimstudyWarning, match="depend on the machine"):
        run(study, tmp_path, **options)
    table = simstudy.load_replicates(tmp_path)
    failed = table[table["status"] != "ok"]
    hit = ["e", "mean"] if kind == "process" else ["e"]
    assert len(table) == 80
    assert failed[["replicate", "estimator"]].values.tolist() == [
        [n, e] for n in (1, 23) for e in hit
    ]
    assert all(reason in text for text in failed["status"])
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["machine_dependent_failures"] == len(failed)
    # Checking the folder does not run into them again, even without a limit.
    assert simstudy.verify(tmp_path, study)


def test_a_crash_that_does_not_recur_is_not_stored(tmp_path):
    def once(y):
        if not (tmp_path / "crashed").exists():
            (tmp_path / "crashed").touch()
            die(signal.SIGKILL)
        return y.mean()

    assert run(one_cell({"e": once}))["n_ok"].item() == 40


def test_a_new_interpreter_serves_where_a_fork_cannot(monkeypatch):
    monkeypatch.setattr(scheduler, "can_fork", lambda: False)
    study = one_cell({"e": lambda y: y[0]})
    assert run(study).equals(run(study, isolate=False))


def test_code_compiled_for_another_processor_is_no_failure(tmp_path):
    with pytest.raises(RunError, match="SIGILL.*no replicate was the cause"):
        run(one_cell({"e": lambda y: die(signal.SIGILL)}), tmp_path)
    assert simstudy.status(tmp_path).missing_replicates == 40


@pytest.mark.parametrize("isolate", [True, False])
def test_a_launchers_signal_handler_stays_in_charge(tmp_path, isolate):
    class Requeue(Exception):
        pass

    def handler(number, frame):
        raise Requeue

    parent, previous = os.getpid(), signal.signal(signal.SIGUSR2, handler)
    try:
        with pytest.raises(Requeue):
            run(
                one_cell({"e": lambda y: os.kill(parent, signal.SIGUSR2)}),
                tmp_path,
                isolate=isolate,
            )
    finally:
        signal.signal(signal.SIGUSR2, previous)
    assert simstudy.status(tmp_path).missing_replicates == 40


@pytest.mark.parametrize("number", [errno.EDQUOT, errno.ESTALE, errno.EIO, errno.EMFILE])
def test_a_machines_fault_stops_the_run_even_when_wrapped(tmp_path, number):
    def reads(y):
        raise ValueError("no table") from OSError(number, os.strerror(number))

    with pytest.raises(RunError, match="a fault of this machine"):
        run(one_cell({"e": reads}), tmp_path)
    assert simstudy.status(tmp_path).missing_replicates == 40


def test_a_read_error_removes_nothing(tmp_path, monkeypatch):
    whole = run(toy.study(), tmp_path)
    files, real, errors = set(tmp_path.rglob("part-*")), Path.open, [errno.EIO] * 4

    def flaky(path, *words, **options):
        if path in files and errors:
            raise OSError(errors.pop(), "Input/output error")
        return real(path, *words, **options)

    monkeypatch.setattr(Path, "open", flaky)
    with pytest.raises(RunError, match="Nothing was removed"):
        run(toy.study(), tmp_path)
    assert run(toy.study(), tmp_path).equals(whole)
    assert set(tmp_path.rglob("part-*")) == files


def test_a_shard_leaves_what_another_is_writing(tmp_path):
    run(toy.study(), tmp_path, shard="0/2")
    unfinished = tmp_path / "replicates" / ".tmp-of-another-node"
    unfinished.touch()
    run(toy.study(), tmp_path, shard="1/2")
    assert unfinished.exists()
    simstudy.merge(tmp_path)
    assert not unfinished.exists()


def test_the_time_of_an_import_is_no_replicates(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(1.6)\nK = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    study = one_cell({"e": lambda y: __import__("slow_to_import").K}, replicates=2)
    assert run(study, timeout=1)["n_ok"].item() == 2


@pytest.mark.slow
def test_a_slow_cell_after_quick_ones_is_cut_up_and_shared(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "_LEAST_PATIENCE", 0.3)

    def estimate(y, n):
        time.sleep(0.1 * (n == 4))
        return {"pid": os.getpid(), "n": n}

    run(one_cell({"e": estimate}, design={"n": range(2, 40)}), tmp_path, n_jobs=2)
    parts = [pd.read_parquet(path).query("n == 4") for path in tmp_path.glob("replicates/part-*")]
    assert max(map(len, parts)) < 30
    assert pd.concat(parts)["pid"].nunique() > 1


def test_side_effects_reach_the_caller_unless_isolation_is_asked_for():
    seen = []

    def logs(y):
        seen.append(y[0])
        return y[0]

    with pytest.warns(SimstudyWarning, match="isolate=False"):
        run(one_cell({"e": logs}), isolate=True)
    assert not seen
    with pytest.warns(SimstudyWarning, match="runs in this process"):
        summary = run(one_cell({"e": logs}))
    assert len(seen) == len(set(seen)) == summary["n_ok"].item() == 40
    last = seen[-1]
    seen.clear()
    run(one_cell({"e": logs}), isolate=False)
    assert len(set(seen)) == 40

    def logs_the_last(y):
        return logs(y) if y[0] == last else y[0]

    seen.clear()
    with pytest.warns(SimstudyWarning, match="runs in this process"):
        run(one_cell({"e": logs_the_last}))
    assert seen == [last]
    with pytest.raises(SettingError, match="needs n_jobs=1, no timeout"):
        run(one_cell({"e": logs}), isolate=False, timeout=1)


@pytest.mark.parametrize(
    ("per_call", "per_replicate", "size"),
    [(20, 1e-3, 1000), (0, 20, 1), (0, 0.01, 100), (0, 1e-6, 1000)],
)
def test_batches_are_as_large_as_the_cost_of_a_call_makes_worthwhile(per_call, per_replicate, size):
    pace = Pace()
    for _ in range(4):
        pace = pace.after(pace.size, per_call + per_replicate * pace.size, 1.0, has_classes=True)
    assert pace.size == pytest.approx(size, abs=size // 100)


def test_batch_size_is_honoured(tmp_path):
    class Counts:
        def estimate(self, batch, streams):
            return Estimates({"size": np.full(len(streams), len(streams))})

    run(one_cell({"e": Counts}, replicates=3010, batch_size=1500), tmp_path)
    assert simstudy.load_replicates(tmp_path)["size"].value_counts().to_dict() == {
        1500: 3000,
        10: 10,
    }


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_timings_count_each_replicate_once_under_any_split(tmp_path, keep):
    def busy(y):
        end = time.process_time() + 0.002
        while time.process_time() < end:
            pass
        return y[0]

    study = one_cell(
        {"busy": busy, "mean": toy.mean}, design={"n": [3, 4]}, keep=keep, replicates=10
    )
    run(
        toy.study(estimators=study.estimators, design={"n": [3]}, keep=keep, replicates=4), tmp_path
    )
    for shard in ("0/2", "1/2"):
        run(study, tmp_path, shard=shard)
    simstudy.merge(tmp_path)
    table = pd.read_parquet(tmp_path / "timings.parquet")
    assert list(table) == ["cell", "estimator", "replicates", "cpu_seconds"]
    assert table["replicates"].tolist() == [10] * 4
    assert (table.query("estimator == 'busy'")["cpu_seconds"] >= 0.02).all()


def test_what_a_row_should_say_is_stored_with_its_replicates(tmp_path):
    spec = one_cell({"e": toy.mean}).run_spec
    index = open_index(tmp_path, spec)
    pieces = [
        Replicates(0, 2, {"a": np.zeros(2)}, {1: "bad"}, matched={"a": "truth"}),
        Replicates(
            2, 3, {"b": np.ones(1), "a": np.ones(1)}, matched={"a": "states"}, notices={"b": "odd"}
        ),
    ]
    for piece in pieces:
        index.add(REPLICATES, encode_replicates([Block("c", "e", piece)]))
    found = open_index(tmp_path, spec).replicates("c", "e", 3)
    assert (found.matched, found.notices) == ({"a": "states | truth"}, {"b": "odd"})
    assert (found.failures, found.columns["a"].tolist()) == ({1: "bad"}, [0, 0, 1])
