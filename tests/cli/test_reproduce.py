import pandas as pd
import pytest

from simstudy.cli import reproduce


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
