"""Estimators written in R. Those marked `r` need R and rpy2: `make test-r` runs them."""

import json
import sys

import numpy as np
import pytest

from simstudy import RunError, SettingError, SimstudyWarning, Study, load_replicates, run
from simstudy.models import ar
from simstudy.r import estimator, session

CODE = """
burg <- function(y, p = 1) {
  fit <- ar.burg(y, aic = FALSE, order.max = p)
  list(phi = I(fit$ar), draw = runif(1), absent = NULL)
}
moody <- function(y, known) {
  if (y[1] > 1) stop("too high")
  if (y[1] < -1) warning("rather low: é")
  c(first = y[1], order = known$p, gap = if (y[2] > 1.5) NA else 0)
}
portmanteau <- function(y, lag.max) Box.test(y, lag.max)
shape <- function(y, weights) list(total = sum(y %*% weights), status = "ok")
needy <- function(y) library(notthere)
"""


@pytest.fixture
def r_file(tmp_path):
    path = tmp_path / "mine.R"
    path.write_text(CODE, encoding="utf-8")
    return path


def in_r(path, function, **settings):
    return {"_target_": "simstudy.r.estimator", "file": str(path), "function": function, **settings}


def test_without_r_the_message_says_what_to_install(r_file, monkeypatch):
    monkeypatch.setattr(session, "_start", session._start.__wrapped__)
    monkeypatch.setitem(sys.modules, "rpy2", None)
    with pytest.raises(SettingError, match=r"r-base-core.*simstudy\[r\]"):
        Study(ar.AR, {"burg": in_r(r_file, "burg")})


def test_a_missing_file_is_named():
    with pytest.raises(SettingError, match="file='nowhere.R'"):
        Study(ar.AR, {"burg": in_r("nowhere.R", "burg")})


@pytest.mark.r
def test_burg_in_r_agrees_with_ours_and_gives_the_same_bits_on_two_workers(r_file, tmp_path):
    estimators = {"ours": ar.Burg, "R": in_r(r_file, "burg", p=2)}
    study = Study(ar.AR(phi=[0.5, 0.2]), estimators, {"n": [30, 100]}, replicates=400)
    summary = run(study, tmp_path / "two", n_jobs=2)
    slopes = summary.query("estimator == 'R' and parameter in ('phi1', 'phi2')")
    assert len(slopes) == 4
    assert slopes[["diff", "diff_mcse"]].abs().max(axis=None) < 1e-12
    run(study, tmp_path / "one")
    one, two = ((tmp_path / name / "summary.parquet").read_bytes() for name in ("one", "two"))
    assert one == two
    assert load_replicates(tmp_path / "two")["draw"].nunique() == 800


@pytest.mark.r
def test_errors_and_warnings_are_counted(r_file, tmp_path):
    estimators = {"R": in_r(r_file, "moody"), "py": lambda y: {"a": y[0], "b": y[1]}}
    row = run(Study(ar.AR, estimators, replicates=100), tmp_path).iloc[0]
    data = load_replicates(tmp_path).query("estimator == 'py'")
    assert json.loads(row["failures"]) == {
        "RError: too high": (data["a"] > 1).sum(),
        "non-finite gap": ((data["a"] <= 1) & (data["b"] > 1.5)).sum(),
    }
    assert json.loads(row["warnings"]) == {"RWarning: rather low: é": (data["a"] < -1).sum()}


@pytest.mark.r
def test_factors_and_settings_reach_the_r_function(r_file):
    estimators = {
        "burg": in_r(r_file, "burg"),
        "test": in_r(r_file, "portmanteau", **{"lag.max": 3}),
    }
    summary = run(Study(ar.AR(phi=[0.9]), estimators, {"p": [2]}, replicates=5))
    rows = summary.set_index("parameter")
    assert list(rows.index) == ["phi1", "phi2", "draw", "statistic", "p_value"]
    assert rows.loc["p_value", "reject0.05"] == 1


@pytest.mark.r
def test_a_matrix_keeps_its_layout(r_file):
    found = estimator(np.array([[1, 2], [3, 4]]), file=r_file, function="shape", weights=[1, 10])
    assert found == {"total": 64, "status": "ok"}


@pytest.mark.r
def test_mistakes_are_refused_before_the_work(r_file):
    with pytest.raises(SettingError, match="no function brug; it defines burg, "):
        Study(ar.AR, {"R": in_r(r_file, "brug")})
    with pytest.raises(SettingError, match="estimator.R.q is not a setting"):
        Study(ar.AR, {"R": in_r(r_file, "burg", q=1)})
    with pytest.raises(SettingError, match="estimator.R needs weights"):
        Study(ar.AR, {"R": in_r(r_file, "shape")})
    with pytest.raises(RunError, match="notthere"):
        run(Study(ar.AR, {"R": in_r(r_file, "needy")}, replicates=2))


@pytest.mark.r
def test_an_edit_to_the_r_file_is_never_mixed_in(r_file, tmp_path):
    def study(replicates):
        return Study(ar.AR, {"R": in_r(r_file, "burg")}, replicates=replicates)

    run(study(10), tmp_path / "run")
    r_file.write_text("# a comment\n" + CODE, encoding="utf-8")
    with pytest.warns(SimstudyWarning, match="so they are kept"):
        assert run(study(20), tmp_path / "run").set_index("parameter").loc["phi1", "n_ok"] == 20
    r_file.write_text(CODE.replace("fit$ar", "2 * fit$ar"), encoding="utf-8")
    with pytest.raises(RunError, match="redo=R"):
        run(study(30), tmp_path / "run")
