"""The manual's examples run, and its links lead somewhere.

Each page runs from top to bottom in a folder that holds only `series.csv`. A `python` block is
executed, a block with `title="PATH"` is saved as that file, and of a `bash` block the `simstudy`
and `cd` lines are run. `console` blocks, for commands that need a cluster or minutes, are not.
"""

import os
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simstudy.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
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


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(python|bash)", p.read_text())], ids=name_of
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.delitem(sys.modules, "methods", raising=False)
    write_series()
    namespace = {"__name__": "__main__"}
    for language, title, text in BLOCK.findall(page.read_text()):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text)
        elif language == "python":
            exec(compile(text, name_of(page), "exec"), namespace)
        elif language == "bash":
            for line in text.replace("\\\n", " ").splitlines():
                program, *words = shlex.split(line, comments=True) or [""]
                if program == "cd":
                    os.chdir(*words)
                elif program == "simstudy":
                    assert main(words) == 0, f"{line}\n{capsys.readouterr().err}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r'(?:\]\(|src=")(?!https?:|#)([^)#"\s]+)', BLOCK.sub("", page.read_text()))
    assert [link for link in links if not (page.parent / link).exists()] == []
