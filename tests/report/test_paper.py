import dataclasses
import json
import shutil
import subprocess

import pandas as pd
import pytest
from PIL import Image

from simstudy import RunError
from simstudy.report.paper.findings import Findings, Plot, Table
from simstudy.report.paper.index import write_index
from simstudy.report.paper.page import write_paper
from simstudy.report.paper.scorecard import Value, build_scorecard
from simstudy.report.plots.style import new_figure

PRINTED = pd.DataFrame(
    {"id": list("abcdef"), "table": "4.1", "label": "<i>x</i>", "published": 1.5, "decimals": 1}
)
VALUES = {
    "a": Value(1.52, corrected=1.48),
    "b": Value(1.5, corrected=-7.25, note="The sign is wrong."),
    "c": Value(1.7, span=(1, 2), share=0.091),
    "d": Value(2.0, corrected=2.0, note="=A1 is a misprint.", cause="misprint"),
    "e": Value(1.5, basis="formula"),
}


@pytest.fixture
def findings():
    figure, axes = new_figure(size=(3, 2))
    axes[0, 0].plot([1, 3, 2])
    frame = pd.DataFrame({"name": ["=1+1", "<script>"], "mixed": [1, "a"], "bias": [-0.5, 0.25]})
    return Findings(
        title="A <script>thesis</script>",
        citation="Author (2007)",
        scorecard=build_scorecard(PRINTED, VALUES),
        tables=[Table("table_4.1", "Bias & more", frame, main=True)],
        plots=[Plot("path", 'A "path"', figure)],
        differences=["Table 4.1 has a misprint."],
        conclusions=["EM wins by 3%."],
        notices=["Only 50 replicates."],
    )


def test_files_hold_the_findings(findings, tmp_path):
    write_paper(findings, tmp_path)
    scorecard = pd.read_parquet(tmp_path / "scorecard.parquet")
    pd.testing.assert_frame_equal(scorecard, findings.scorecard, check_dtype=False)
    assert scorecard.attrs["notices"] == ["Only 50 replicates."]
    assert pd.read_parquet(tmp_path / "tables/table_4.1.parquet")["name"][0] == "=1+1"
    assert "'=1+1,1,-0.5" in (tmp_path / "tables/table_4.1.csv").read_text()
    with Image.open(tmp_path / "figures/path.png") as image:
        assert (image.mode, image.size) == ("P", (450, 300))
        assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    assert (tmp_path / "figures/path.pdf").read_bytes().startswith(b"%PDF")
    assert r"Bias \& more" in (tmp_path / "tables/table_4.1.tex").read_text()
    counts = json.loads((tmp_path / "findings.json").read_text())["verdicts"]
    assert counts == {"matches": 3, "consistent": 1, "differs": 1, "not run": 1, "corrected": 1}
    assert "<script>" not in (tmp_path / "README.md").read_text()


def test_the_page_leads_with_notices_and_shows_corrections(findings, tmp_path, read_page):
    write_paper(findings, tmp_path)
    source = (tmp_path / "report.html").read_text(encoding="utf-8")
    page = read_page(source)
    assert not page.tags & {"script", "i"}
    assert page.text.index("Only 50 replicates.") < page.text.index("Of 6 printed numbers")
    assert '<span class="corrected">-7.25</span>' in source
    assert '<span class="corrected">1.48</span>' not in source
    for text in (
        "occurs in 9.1% of our draws",
        "differences: misprint 1.",
        "Of the numbers that agree, 1 is only",
    ):
        assert text in page.text
    files = [name for name in page.addresses if not name.startswith(("#", "data:"))]
    assert "figures/path.png" in files
    assert all((tmp_path / name).is_file() for name in files)


def test_stale_files_go_and_the_users_stay(findings, tmp_path):
    write_paper(findings, tmp_path)
    (tmp_path / "figures/mine.png").write_text("mine")
    write_paper(dataclasses.replace(findings, tables=[], plots=[]), tmp_path)
    assert [path.name for path in tmp_path.glob("*/*")] == ["mine.png"]


def test_a_damaged_inventory_removes_nothing_outside(findings, tmp_path):
    (tmp_path / "paper").mkdir()
    (tmp_path / "keep.txt").write_text("kept")
    (tmp_path / "paper/.report-files.json").write_text('["../keep.txt"]')
    write_paper(findings, tmp_path / "paper")
    assert (tmp_path / "keep.txt").exists()


def test_the_index_sums_the_papers_that_are_there(findings, tmp_path, read_page):
    with pytest.raises(RunError, match="no reproduced paper"):
        write_index(tmp_path)
    nothing = build_scorecard(PRINTED[:0], {})
    empty = dataclasses.replace(findings, scorecard=nothing, notices=[], tally="2 claims hold.")
    for name, paper in (("one", findings), ("two", findings), ("no numbers", empty)):
        write_paper(paper, tmp_path / name)
    page = read_page(write_index(tmp_path).read_text(encoding="utf-8"))
    assert "Of 12 printed numbers, 6 match, 2 are within Monte Carlo error, 2 differ" in page.text
    for text in ("2 claims hold.", "EM wins by 3%.", "misprint 1", "Only 50 replicates."):
        assert text in page.text
    assert "no%20numbers/report.html" in page.addresses
    (tmp_path / "one/findings.json").write_text("{}")
    with pytest.raises(RunError, match="damaged"):
        write_index(tmp_path)


def test_a_browser_loads_the_figures_and_nothing_else(findings, tmp_path, browser):
    write_paper(findings, tmp_path / "paper")
    page = tmp_path / "paper/report.html"
    dom, console = browser(page)
    assert "<script" not in dom
    assert console == []
    # The console would have spoken: the page's policy reports whatever it refuses.
    page.write_text(page.read_text("utf-8") + "<script>document.write(6 * 7171)</script>", "utf-8")
    dom, console = browser(page)
    assert "43026" not in dom
    assert any("Content Security Policy" in line for line in console)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile(findings, tmp_path):
    write_paper(findings, tmp_path)
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}"
    body = r"\begin{document}\input{tables/table_4.1.tex}\end{document}"
    (tmp_path / "thesis.tex").write_text(preamble + body)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "thesis.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0
