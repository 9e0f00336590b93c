"""The manual's examples run, and its links lead somewhere.

Each page runs from top to bottom in a folder that holds only `series.csv`. A `python` block is
executed, a block with `title="PATH"` is saved as that file, and of a `bash` block the `simstudy`,
`cd` and `cat` lines are run. An `output` block must be part of what the block before it printed, on
a screen of 100 columns. `console` blocks, for commands that need a cluster or minutes, are not run.
"""

import json
import os
import re
import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simstudy.cli.main import main
from simstudy.report.paper.verdicts import count_verdicts

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PUBLISHED = ROOT / "results/published"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


def write_series():
    rng, values = np.random.default_rng(0), [0.0]
    for _ in range(299):
        last = values[-1]
        values.append((0.5 + 0.6 * last if last <= 0 else -0.5 - 0.4 * last) + rng.normal())
    dates = pd.date_range("2000-01-01", periods=300, freq="MS")
    pd.DataFrame({"date": dates, "value": np.add(values, 20)}).to_csv("series.csv", index=False)


def run_commands(text, capsys):
    for line in text.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True) or [""]
        if program == "cd":
            os.chdir(*words)
        elif program == "cat":
            print(Path(*words).read_text())
        elif program == "simstudy":
            assert main(words) == 0, f"{line}\n{capsys.readouterr().err}"


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(python|bash)", p.read_text())], ids=name_of
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setenv("COLUMNS", "100")
    write_series()
    namespace = {"__name__": "__main__"}
    for language, title, text in BLOCK.findall(page.read_text()):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text)
            if title.endswith(".py"):  # another page may have had a module of this name
                monkeypatch.delitem(sys.modules, Path(title).stem, raising=False)
        elif language == "output":
            printed = capsys.readouterr().out
            assert text in printed, f"The page shows\n{text}\nbut the output is\n{printed}"
        elif language == "python":
            capsys.readouterr()
            exec(compile(text, name_of(page), "exec"), namespace)
        elif language == "bash":
            capsys.readouterr()
            run_commands(text, capsys)


def anchors(page):
    """Those that a git host gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)', BLOCK.sub("", page.read_text())):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_text_names_each_file_to_save():
    """A git host does not show a block's title."""
    unnamed = [
        (name_of(page), title)
        for page in PAGES
        for _, title, _ in BLOCK.findall(page.read_text())
        if title and f"`{title}`" not in BLOCK.sub("", page.read_text())
    ]
    assert unnamed == []


def test_the_readme_lists_every_page():
    table = README.read_text().partition("\n## Manual\n")[2]
    assert [name_of(page) for page in PAGES[1:] if f"({name_of(page)})" not in table] == []


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name == "reproduction" else pytest.mark.slow)
        for page in PAGES
        for name in re.findall(r"<!-- generated: (\w+) -->", page.read_text())
    ],
)
def test_generated_tables_are_up_to_date(name):
    page, text = runpy.run_path(str(ROOT / "docs/generate.py"))["rewritten"](name)
    assert page.read_text() == text, f"run `python docs/generate.py {name}`"


@pytest.mark.parametrize("path", sorted(PUBLISHED.glob("*/findings.json")), ids=name_of)
def test_the_published_counts_are_those_of_the_scorecard(path):
    scorecard = pd.read_parquet(path.with_name("scorecard.parquet"))
    assert json.loads(path.read_text())["verdicts"] == count_verdicts(scorecard)
