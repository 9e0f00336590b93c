import dataclasses
import os
import warnings
from functools import partial

import pandas as pd
import pytest

import simstudy
from simstudy.engine.execution import pooling
from simstudy.experiments.lyman.estimators import METHODS, PrintedMethod, TabulatedMethod
from simstudy.experiments.lyman.process import PrintedMCWM
from simstudy.models import ar

MODELS = [[0.5], [-0.9], [0.9, -0.9], [0.5, 0.2]]
LYMAN = simstudy.Study(
    PrintedMCWM,
    {
        f"{kind.__name__}_{method}": kind(method)
        for kind in (PrintedMethod, TabulatedMethod)
        for method in METHODS
    },
    # Series of 12 points make many fits fail.
    {"n": [12, 50], "phi_0": MODELS, "phi_1": MODELS},
    replicates=7,
)
AR = simstudy.Study(
    ar.AR,
    {"ls": ar.LeastSquares, "ml": ar.MaximumLikelihood, "chosen": partial(ar.Burg, p=None)},
    {"n": [12, 40], "phi": MODELS, "sigma": [1, 2, 3], "estimator.chosen.max_p": [1, 3]},
    replicates=9,
)


@pytest.fixture
def pools(monkeypatch):
    """The number of cells in each pool that this process fits."""
    sizes, evaluate = [], pooling.evaluate

    def counted(*arguments):
        found = evaluate(*arguments)
        sizes.extend(len(done.tasks) for done in found or ())
        return found

    monkeypatch.setattr(pooling, "evaluate", counted)
    return sizes


def cell_by_cell(study, folder):
    return simstudy.run(dataclasses.replace(study, batch_size=study.replicates), folder)


def assert_same_results(one, other):
    assert (one / "summary.parquet").read_bytes() == (other / "summary.parquet").read_bytes()
    pd.testing.assert_frame_equal(
        simstudy.load_replicates(one), simstudy.load_replicates(other), check_exact=True
    )


@pytest.mark.parametrize("study", [LYMAN, AR], ids=["lyman", "ar"])
def test_pooled_cells_have_the_results_that_they_have_alone(study, pools, tmp_path):
    summary = simstudy.run(study, tmp_path / "pooled", isolate=False)
    assert sum(size for size in pools if size > 1) > len(study.cells) / 2
    assert study is AR or summary["n_failed"].nunique() > 2
    cell_by_cell(study, tmp_path / "alone")
    assert_same_results(tmp_path / "pooled", tmp_path / "alone")
    timings = pd.read_parquet(tmp_path / "pooled" / "timings.parquet")
    assert len(timings) == len(study.cells) * len(study.estimators)
    assert (timings["cpu_seconds"] > 0).all()


def test_slices_of_cells_are_pooled_too(pools, tmp_path):
    for shard in ("0/2", "1/2"):
        simstudy.run(LYMAN, tmp_path / "shards", shard=shard, isolate=False)
    simstudy.merge(tmp_path / "shards")
    assert max(pools) > 1
    cell_by_cell(LYMAN, tmp_path / "alone")
    assert_same_results(tmp_path / "shards", tmp_path / "alone")


def test_samples_of_pooled_cells_can_be_computed_again(tmp_path):
    simstudy.run(dataclasses.replace(AR, keep="summary"), tmp_path)
    found = simstudy.verify(tmp_path, seconds=1)
    assert found
    assert min(found.compared.values()) > len(AR.cells)


@pytest.mark.parametrize("trouble", ["raises", "warns", "crashes"])
def test_trouble_in_a_pool_is_traced_to_its_replicate(trouble, monkeypatch, tmp_path):
    study = simstudy.Study(ar.AR, {"ls": ar.LeastSquares}, {"sigma": range(1, 13)}, replicates=4)
    marked, estimate = simstudy.replay(study, 9, 2).sample.y[0], ar.LeastSquares.estimate

    def troubled(self, batch, streams):
        if marked in batch.y[:, 0]:
            if trouble == "raises":
                raise ValueError("this one")
            if trouble == "crashes":
                os._exit(3)
            warnings.warn("this one", stacklevel=1)
        return estimate(self, batch, streams)

    monkeypatch.setattr(ar.LeastSquares, "estimate", troubled)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simstudy.SimstudyWarning)
        simstudy.run(study, tmp_path)
    rows = simstudy.load_replicates(tmp_path)
    hit = rows[(rows["status"] != "ok") | rows["warning"].notna()]
    assert len(rows) == 48
    assert list(zip(hit["cell"], hit["replicate"], strict=True)) == [(study.cells[9].id, 2)]
