import pandas as pd


def test_without_its_data_a_paper_is_written_as_not_run(command, tmp_path):
    out = tmp_path / "résultats, 1"
    done = command("reproduce", "paper=cavarga", f"out={out}", "n_jobs=2")
    assert done.code == 0
    assert "Office for National Statistics" in done.out
    assert str(out / "index.html") in done.out
    assert set(pd.read_parquet(out / "cavarga" / "scorecard.parquet")["verdict"]) == {"not run"}
