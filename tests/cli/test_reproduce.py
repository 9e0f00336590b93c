import multiprocessing
import os
import time

import pandas as pd
import pytest

from simstudy.cli import reproduce
from simstudy.engine.execution.isolation import can_fork
from simstudy.errors import DataError
from simstudy.notices import SimstudyWarning


def test_without_its_data_a_paper_is_written_as_not_run(command, tmp_path):
    out = tmp_path / "résultats, 1"
    done = command("reproduce", "paper=cavarga", f"out={out}", "n_jobs=2")
    assert done.code == 0
    assert "Office for National Statistics" in " ".join(done.out.split())
    assert str(out / "index.html") in done.out
    assert set(pd.read_parquet(out / "cavarga" / "scorecard.parquet")["verdict"]) == {"not run"}


@pytest.mark.slow
def test_all_papers_side_by_side_end_with_one_screen(command, tmp_path):
    done = command("reproduce", "paper=all", f"out={tmp_path}", "n_jobs=2")
    assert done.code == 0
    lines = done.out.splitlines()
    assert len(lines) + len(done.err.splitlines()) <= 24
    for paper in reproduce._ORDER:
        assert any(line.startswith(f"{paper} ") for line in lines)
        assert (tmp_path / paper / "report.html").is_file()


def pretend(paper, request, n_jobs):
    if paper == "lyman":
        time.sleep(600)
    if request.seed == 1:
        os._exit(1)
    raise DataError("The file is too short.")


@pytest.mark.skipif(not can_fork(), reason="only a copy of this process has the stand-in")
@pytest.mark.parametrize(("seed", "message"), [(1, "process died"), (2, "too short")])
def test_a_paper_that_fails_ends_the_others(command, tmp_path, monkeypatch, seed, message):
    monkeypatch.setattr(reproduce, "_reproduce", pretend)
    monkeypatch.setattr(reproduce, "_function_of", lambda paper: None)
    before = multiprocessing.active_children()
    done = command("reproduce", "paper=all", f"out={tmp_path}", "n_jobs=2", f"seed={seed}")
    assert (done.code, message in done.err) == (1, True)
    assert set(multiprocessing.active_children()) <= set(before)


def test_a_data_file_that_no_paper_reads_gets_a_notice():
    with pytest.warns(SimstudyWarning, match="olteanu reads no data file"):
        assert reproduce._data_file(__file__, ["olteanu"]) is None
