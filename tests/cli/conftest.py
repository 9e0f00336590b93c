import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from simstudy import compiling
from simstudy.cli.main import main

TOY_STUDY = """\
# @package _global_
replicates: 40
n_jobs: 1
process: {_target_: toy.normal, mu: 0.0}
design: {grid: {n: [5, 20]}}
estimator:
  mean: {_target_: toy.mean}
  median: {_target_: toy.median}
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A user's folder with one study, as the working directory."""
    folder = tmp_path / "my étude's"
    (folder / "conf" / "study").mkdir(parents=True)
    (folder / "conf" / "study" / "mine.yaml").write_text(TOY_STUDY)
    shutil.copy(Path(__file__).parents[1] / "toy.py", folder)
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return folder


@pytest.fixture
def command(capsys):
    """Runs a command line in this process."""

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        err = err.replace(f"{compiling.MESSAGE}\n", "")  # it depends on what ran before
        return SimpleNamespace(code=code, out=out, err=err)

    return run
