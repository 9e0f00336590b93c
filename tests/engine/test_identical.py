"""However the work is split, the summary is the same file, byte for byte."""

import shutil

import pandas as pd
import pytest
import toy
from hypothesis import given
from hypothesis import strategies as st

import simstudy
from simstudy import RunError, Target, run
from simstudy.engine.execution import plan
from simstudy.engine.execution.runner import Resources, execute
from simstudy.engine.storage.summary import open_index

ESTIMATORS = {"mean": toy.mean, "resampled": toy.resampled, "raises": toy.raises, "w": toy.warns}


def study(**changes):
    return toy.study(**{"estimators": ESTIMATORS} | changes)


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    run(study(), folder)
    return toy.summary_bytes(folder)


@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_two_workers(tmp_path, serial, backend):
    if backend == "dask":
        pytest.importorskip("distributed")
    run(study(), tmp_path, n_jobs=2, backend=backend)
    assert toy.summary_bytes(tmp_path) == serial


def test_a_dask_schedulers_address(tmp_path, serial):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=2, protocol="tcp://", **options) as cluster:
        run(study(), tmp_path, backend="dask", scheduler=cluster.scheduler_address)
    assert toy.summary_bytes(tmp_path) == serial


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_seven_shards(tmp_path, serial, keep):
    for number in (6, 0, 1, 4):
        run(study(keep=keep), tmp_path, shard=f"{number}/7")
    assert simstudy.status(tmp_path).array == "2-3,5"
    with pytest.raises(RunError, match="in shards 2-3,5 of 7"):
        simstudy.merge(tmp_path)
    with pytest.raises(RunError, match="not complete"):
        simstudy.load(tmp_path)
    assert not (tmp_path / "summary.parquet").exists()
    for number in (2, 3, 5):
        run(study(keep=keep), tmp_path, shard=f"{number}/7")
    simstudy.merge(tmp_path)
    assert toy.summary_bytes(tmp_path) == serial
    assert (tmp_path / "replicates").exists() == (keep == "replicates")
    assert simstudy.status(tmp_path).merged


def test_shards_of_whole_cells(tmp_path):
    many = study(design={"mu": range(210)}, replicates=3, keep="summary")
    run(many, tmp_path / "serial")
    for shard in ("0/2", "1/2"):
        run(many, tmp_path / "sharded", shard=shard)
    simstudy.merge(tmp_path / "sharded")
    assert toy.summary_bytes(tmp_path / "sharded") == toy.summary_bytes(tmp_path / "serial")


@given(cells=st.integers(1, 6), replicates=st.integers(1, 50), count=st.integers(1, 12))
def test_shards_are_balanced_and_cover_everything_once(tmp_path_factory, cells, replicates, count):
    small = study(design={"mu": range(cells)}, replicates=replicates)
    spec = small.run_spec
    store = open_index(tmp_path_factory.getbasetemp() / "nothing", spec)
    shares = [
        plan.missing(spec, store, spec.first_sizes(), plan.Shard(i, count)) for i in range(count)
    ]
    covered = [(t.cell.id, r) for share in shares for t in share for r in range(t.start, t.stop)]
    assert len(covered) == len(set(covered)) == cells * replicates
    sizes = [plan.total_replicates(share) for share in shares]
    assert max(sizes) - min(sizes) <= 1
    for number, share in enumerate(shares):
        assert plan.owners(spec, share, count) == ([number] if share else [])


def test_extension_computes_only_what_is_new(tmp_path, serial):
    def computed(**changes):
        return execute(study(**changes), tmp_path, Resources())

    few = {"design": {"n": [20], "mu": [0, 1.5]}, "estimators": {"mean": toy.mean}}
    assert computed(replicates=25, **few) == 50
    assert computed(**few) == 70
    assert computed(estimators=few["estimators"]) == 120
    before = set((tmp_path / "replicates").glob("part-*"))
    assert computed() == 240
    assert computed() == 0
    added = set((tmp_path / "replicates").glob("part-*")) - before
    assert "mean" not in {name for path in added for name in pd.read_parquet(path)["estimator"]}
    assert toy.summary_bytes(tmp_path) == serial
    table = pd.read_parquet(tmp_path / "replicates")
    assert len(table) == len(table.drop_duplicates(["cell", "replicate", "estimator"])) == 960
    assert "mu_se" in table


def test_500_extended_to_1000_and_cut_back(tmp_path):
    half = run(study(design={}, replicates=500), tmp_path)
    assert run(study(design={}, replicates=1000), tmp_path).equals(
        run(study(design={}, replicates=1000))
    )
    assert run(study(design={}, replicates=500), tmp_path).equals(half)


def test_summary_only_runs_extend_too(tmp_path, serial):
    run(study(keep="summary", replicates=20), tmp_path)
    run(study(keep="summary", estimators={"mean": toy.mean, "w": toy.warns}), tmp_path)
    run(study(keep="summary"), tmp_path)
    assert toy.summary_bytes(tmp_path) == serial
    assert execute(study(keep="summary"), tmp_path, Resources()) == 0


def test_a_cell_ignores_its_neighbours():
    whole = run(study()).query("n == 20 and mu == 1.5 and estimator == 'resampled'")
    alone = run(study(design={"mu": [1.5], "n": [20]}, estimators={"resampled": toy.resampled}))
    assert alone[["cell", "bias", "mse"]].equals(
        whole[["cell", "bias", "mse"]].reset_index(drop=True)
    )


@pytest.mark.parametrize("keep", ["replicates", "summary"])
def test_a_precision_target(tmp_path, keep):
    precise = toy.study(
        estimators={"mean": toy.mean},
        design={"n": [2, 10, 200]},
        replicates=2000,
        target=Target(0.01),
        keep=keep,
    )
    summary = run(precise, tmp_path / "whole")
    capped, middle, quick = summary.to_dict("records")
    assert (capped["n_ok"], quick["n_ok"]) == (2000, 100)
    assert 800 < middle["n_ok"] < 1400
    assert middle["bias_mcse"] <= 0.01 < capped["bias_mcse"]
    assert execute(precise, tmp_path / "whole", Resources()) == 0
    for shard in ("0/2", "1/2"):
        run(precise, tmp_path / "sharded", shard=shard)
    simstudy.merge(tmp_path / "sharded")
    assert toy.summary_bytes(tmp_path / "sharded") == toy.summary_bytes(tmp_path / "whole")


def test_a_target_that_applies_to_nothing_is_refused():
    with pytest.raises(simstudy.SettingError, match="target_parameter='nu'"):
        run(study(target=Target(0.1, parameter="nu")))
    with pytest.raises(simstudy.SettingError, match="target_measure='cover'"):
        run(study(estimators={"m": toy.median}, target=Target(0.1, "cover")))


@pytest.mark.parametrize("place", ["replicates", "parts/summaries"])
@pytest.mark.parametrize("keep_bytes", [0, 200, -9])
def test_a_truncated_part_is_redone(tmp_path, serial, place, keep_bytes):
    run(study(), tmp_path)
    victim = max((tmp_path / place).glob("part-*"), key=lambda path: path.stat().st_size)
    victim.write_bytes(victim.read_bytes()[:keep_bytes])
    assert simstudy.status(tmp_path).damaged == (victim,)
    run(study(), tmp_path)
    assert toy.summary_bytes(tmp_path) == serial
    assert len(pd.read_parquet(tmp_path / "replicates")) == 960


def test_damage_inside_a_part_is_redone(tmp_path, serial):
    run(study(), tmp_path)
    shutil.rmtree(tmp_path / "parts" / "summaries")
    victim = max((tmp_path / "replicates").glob("part-*"), key=lambda path: path.stat().st_size)
    content = bytearray(victim.read_bytes())
    content[len(content) // 3] ^= 0xFF
    victim.write_bytes(content)
    run(study(), tmp_path)
    assert not victim.exists()
    assert toy.summary_bytes(tmp_path) == serial
