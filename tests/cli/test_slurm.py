"""Array jobs without Slurm. tests/slurm/run.sh tries the real thing."""

import os
import subprocess

import pytest
import toy

import simstudy

pytestmark = pytest.mark.usefixtures("project")


def as_task(monkeypatch, task, count, low, high):
    for key, value in {"ID": task, "COUNT": count, "MIN": low, "MAX": high}.items():
        monkeypatch.setenv(f"SLURM_ARRAY_TASK_{key}", str(value))


@pytest.mark.parametrize("first", [0, 1])
def test_shards_come_from_slurms_variables_also_when_resubmitted(command, monkeypatch, first):
    command("run", "out=serial")
    for task in {first, first + 1, first + 2} - {2}:
        as_task(monkeypatch, task, 3, first, first + 2)
        assert command("run", "out=o").code == 0
    assert "sbatch --array=2 " in command("status", "o").out
    assert command("merge", "o").code == 1
    as_task(monkeypatch, 2, 1, 2, 2)
    assert "give shard=I/N" in command("run", "out=fresh").err
    assert "Shard 2/3 is complete" in command("run", "out=o").out
    assert command("merge", "o").code == 0
    assert toy.summary_bytes("o") == toy.summary_bytes("serial")


def test_users_text_stays_text_in_the_script(command, project):
    name = 'it\'s "a" $(touch hacked) `touch hacked`\n#SBATCH --uid=0; touch hacked'
    out = project / "a b $(touch hacked) 'c'"
    assert command("submit", "shards=1", f"name={name}", f"out={out}", "dry_run=true").code == 0
    assert simstudy.status(out).missing_shards == (0,)
    directives = (out / "slurm" / "array.sbatch").read_text().partition("set -euo")[0]
    assert not set("$`'\"") & set(directives)
    for script in ("array.sbatch", "merge.sbatch"):
        environment = os.environ | {"SLURM_ARRAY_TASK_ID": "0"}
        subprocess.run(["bash", out / "slurm" / script], env=environment, cwd=out, check=True)
    assert simstudy.status(out).name == name
    assert len(simstudy.load(out)) == 4
    assert not list(project.rglob("hacked"))


def test_a_dry_run_leaves_a_finished_run_as_it_is(command):
    command("run", "out=o")
    assert command("submit", "shards=3", "replicates=99", "out=o", "dry_run=true").code == 0
    assert simstudy.status("o").merged


def test_submit_sends_only_missing_shards_and_then_the_merge(command, project, monkeypatch):
    tools = project / "bin"
    tools.mkdir()
    monkeypatch.setenv("PATH", str(tools))
    assert "sbatch was not found" in command("submit", "shards=4", "out=o").err
    (tools / "sbatch").write_text('#!/bin/sh\necho "$@" >> calls\necho "41;cluster"\n')
    (tools / "sbatch").chmod(0o755)
    command("run", "out=o", "shard=1/4")
    assert command("submit", "out=o", "time=1:30:00", "max_running=2").code == 0
    assert (project / "o" / "slurm" / "calls").read_text().splitlines() == [
        "--parsable --array=0,2-3%2 array.sbatch",
        "--parsable --dependency=afterany:41 merge.sbatch",
    ]
    assert "#SBATCH --time=1:30:00\n" in (project / "o" / "slurm" / "array.sbatch").read_text()
