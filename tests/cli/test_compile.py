import importlib
import os
import pkgutil
import subprocess
import sys

import pytest
import yaml

from simstudy.cli import kernels, studies
from simstudy.cli.config import compose
from simstudy.cli.config_files import options
from simstudy.models.compiler.jit import Kernel

CODE = """\
import time
from simstudy.models.common.jit import kernel

@kernel
def twice(x):
    return 2 * x

def estimate(y, seconds=0):
    doubled = twice(y[0])
    time.sleep(seconds)
    return doubled
"""


def test_the_list_names_every_model_and_what_the_papers_ask_for():
    lines = [line for own in kernels.EXERCISES.values() for line in own]
    assert {f"fit model={name}" for name in options("model")} <= set(lines)
    for path in options("paper").values():
        assert set(yaml.safe_load(path.read_text()).get("precompile", ())) <= set(kernels.EXERCISES)


@pytest.mark.slow
def test_each_exercise_can_be_composed():
    for group in kernels.exercises(kernels.EXERCISES):
        for kind, *words in group:
            if kind == "fit":
                assert "_target_" in compose("fit", words)["model"]
            else:
                assert studies.build_study(studies.compose_study(words)).cells


@pytest.mark.parametrize("seconds", [0, pytest.param(3600, marks=pytest.mark.slow)])
def test_a_studys_kernels_are_compiled_however_long_it_would_run(
    command, project, monkeypatch, seconds
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(project / "cache"))
    (project / "with_kernel.py").write_text(CODE)
    line = ["estimator.k._target_=with_kernel.estimate", f"estimator.k.seconds={seconds}"]
    assert command("compile", "study=mine", *line, "n_jobs=1").code == 0
    assert len(list((project / "cache").rglob("with_kernel.twice*.entry"))) == 1


@pytest.mark.slow
def test_the_exercises_reach_every_kernel(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-m", "simstudy", "compile"], env=environment, check=True)
    compiled = {path.stem.rpartition("-")[0] for path in tmp_path.rglob("*.body")}
    missed = set()
    for package in map(importlib.import_module, ("simstudy.models", "simstudy.experiments")):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for value in vars(importlib.import_module(found.name)).values():
                if isinstance(value, Kernel) and value.targetoptions.get("inline") != "always":
                    missed |= {f"{value.__module__}.{value.__name__}"} - compiled
    assert not missed
