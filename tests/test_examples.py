"""Each example is short, and its three commands end in a scorecard and a LaTeX table."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from simstudy.cli.main import main

EXAMPLES = Path(__file__).parents[1] / "examples"
PREAMBLE = r"\documentclass{article}\usepackage{booktabs}\begin{document}"


@pytest.mark.parametrize(("name", "numbers", "rows"), [("fuller", 32, 4), ("mann_kendall", 20, 4)])
def test_an_example_runs(name, numbers, rows, tmp_path, monkeypatch):
    folder = shutil.copytree(
        EXAMPLES / name, tmp_path / name, ignore=shutil.ignore_patterns("results")
    )
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "trend", raising=False)
    code = [*folder.rglob("*.yaml"), *folder.rglob("*.py")]
    assert sum(len(path.read_text().splitlines()) for path in code) <= 25
    readme = (folder / "README.md").read_text()
    run, compare, report = (shlex.split(x) for x in re.findall(r"^simstudy (.*)$", readme, re.M))
    assert main([*run, "replicates=100", "n_jobs=1"]) == main(compare) == 0
    assert main([*report, "plots=[]"]) == 0

    results = folder / "results/runs" / name
    scorecard = pd.read_parquet(results / "scorecard.parquet")
    assert scorecard["reproduced"].notna().sum() == numbers
    # 100 replicates give the outermost quantiles no MCSE, so they are judged by rounding alone.
    judged = scorecard[scorecard["mcse"].notna()]
    assert (judged["verdict"] != "differs").mean() > 0.85
    table = (results / re.search(r"`(tables/.*\.tex)`", readme)[1]).read_text()
    body = table.partition(r"\midrule")[2].partition(r"\bottomrule")[0]
    assert (body.count(r"\\"), body.count("&")) == (rows, numbers)
    if shutil.which("pdflatex"):
        Path("paper.tex").write_text(PREAMBLE + "\n" + table + r"\end{document}")
        subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, capture_output=True)
