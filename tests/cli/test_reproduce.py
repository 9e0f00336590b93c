import subprocess
import sys

import pandas as pd
import yaml

from simstudy.cli.config import options


def test_without_its_data_a_paper_is_written_as_not_run(command, tmp_path):
    out = tmp_path / "résultats, 1"
    done = command("reproduce", "paper=cavarga", f"out={out}", "n_jobs=2")
    assert done.code == 0
    assert "Office for National Statistics" in done.out
    assert str(out / "index.html") in done.out
    assert set(pd.read_parquet(out / "cavarga" / "scorecard.parquet")["verdict"]) == {"not run"}


def test_the_families_that_papers_name_can_be_precompiled():
    entries = [yaml.safe_load(path.read_text()) for path in options("paper").values()]
    families = sorted({name for entry in entries for name in entry.get("precompile", ())})
    assert families
    subprocess.run([sys.executable, "-m", "simstudy.cli.precompile", *families], check=True)
