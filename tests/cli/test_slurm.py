"""Array jobs without Slurm. tests/slurm/run.sh tries the real thing."""

import os
import shutil
import subprocess
from types import SimpleNamespace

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


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Stand-ins for sbatch, which numbers its jobs from 1, and squeue, which prints `queue`."""
    tools = tmp_path / "bin"
    tools.mkdir()
    calls, queue = tools / "calls", tools / "queue"
    scripts = {
        "sbatch": f'echo "$@" >> {calls}; echo "$(wc -l < {calls});west"',
        "squeue": f"cat {queue}",
        "module": f'echo "$@" > {tools}/loaded',
    }
    for name, text in scripts.items():
        (tools / name).write_text(f"#!/bin/sh\n{text}\n")
        (tools / name).chmod(0o755)
    queue.touch()
    monkeypatch.setenv("PATH", f"{tools}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr("simstudy.cli.submit.compile_study", lambda *_: True)
    return SimpleNamespace(calls=lambda: calls.read_text().splitlines(), queue=queue, tools=tools)


def test_without_sbatch_the_scripts_are_still_written(command, project, monkeypatch):
    monkeypatch.setenv("PATH", str(project))
    assert "sbatch was not found" in command("submit", "shards=4", "out=o").err
    assert (project / "o" / "slurm" / "merge.sbatch").exists()


def test_only_shards_that_are_missing_and_not_queued_are_sent(command, slurm):
    command("run", "out=o", "shard=1/4")
    assert command("submit", "out=o", "max_running=2").code == 0
    slurm.queue.write_text("CLUSTER: west\n1_3 x\n2 x\n77_0 another.sbatch\n")
    assert "scancel 1" in command("submit", "out=o", "replicates=80").err
    assert command("submit", "out=o").code == 0
    slurm.queue.write_text("1_3 x\n3_[0,2%2] x\n4 x\n")
    assert "Shards 0,2-3 are still queued" in command("submit", "out=o").out
    assert slurm.calls() == [
        "--parsable --array=0,2-3%2 array.sbatch",
        "--parsable --clusters=west --dependency=afterany:1 merge.sbatch",
        "--parsable --clusters=west --array=0,2%2 array.sbatch",
        "--parsable --clusters=west --dependency=afterany:1:2:3 merge.sbatch",
    ]


def test_submitting_again_keeps_keys_and_edits(command, project, slurm):
    first = ["shards=2", "replicates=6", "time=0:30:00", "cpus=4", "mem=8G", "qos=low"]
    more = ["modules=[R/4.4,gcc]", "constraint=a&b", 'sbatch.comment=it "is" $(x)', "timeout=50"]
    assert command("submit", "out=o", *first, *more, "sbatch.exclusive=true").code == 0
    path = project / "o" / "slurm" / "array.sbatch"
    assert "timeout=50" in path.read_text()
    edits = {"--mem=8G": "--mem 9G", "set -euo": "export A=1\nset -euo", "python=": "B=2\npython="}
    for old, new in edits.items():
        path.write_text(path.read_text().replace(old, new))
    assert "replicates=6" in command("submit", "out=o", "time=1:00:00", "qos=null").out
    lines = path.read_text().splitlines()
    assert {line.removeprefix("#SBATCH ") for line in lines if line.startswith("#SBATCH")} == {
        *("--job-name=mine", "--array=0-1", "--cpus-per-task=4", "--mem 9G", "--time=1:00:00"),
        *('--constraint="a&b"', '--comment="it \\"is\\" $(x)"', "--exclusive"),
    }
    assert {"export A=1", "B=2", "    replicates=6"} <= set(lines)
    assert "timeout" not in path.read_text()
    assert "set +u; module load R/4.4 gcc; set -u" in lines

    path.write_text(path.read_text().replace("    run\n", "    run\n    seed=2\n"))
    assert "would be lost" in command("submit", "out=o").err
    assert command("submit", "study=mine", "out=o", "reset=true").code == 0
    assert "export A=1" not in path.read_text()


def test_redo_is_carried_out_once_and_not_by_the_tasks(command, project, slurm):
    command("run", "out=o")
    assert command("submit", "shards=2", "out=o", "redo=median").code == 0
    assert slurm.calls()[0] == "--parsable --array=0-1 array.sbatch"
    assert "redo=median" not in (project / "o" / "slurm" / "array.sbatch").read_text()
    assert "redo=" not in command("submit", "out=o").out


def test_a_project_that_was_moved_goes_on_where_it_is(command, project, slurm, monkeypatch):
    command("submit", "shards=2", "out=runs/o", "modules=R")
    monkeypatch.chdir(project.parent)
    moved = shutil.move(project, project.with_name("moved"))
    environment = os.environ | {"SLURM_ARRAY_TASK_ID": "0"}
    subprocess.run(["bash", moved / "runs/o/slurm/array.sbatch"], env=environment, check=True)
    assert not project.exists()
    assert (slurm.tools / "loaded").read_text() == "load R\n"
    assert command("submit", "out=moved/runs/o").code == 0
    assert slurm.calls()[2] == "--parsable --array=1 array.sbatch"


@pytest.mark.parametrize(
    ("start", "kept"), [("srun python", "srun python"), ("'/gone/a b/python'", '"$python"')]
)
def test_a_script_of_the_first_release_is_brought_up_to_date(command, project, slurm, start, kept):
    command("run", "replicates=6", "out=o", "shard=0/2")
    path = project / "o" / "slurm" / "array.sbatch"
    path.parent.mkdir()
    words = ["run", "study=mine", "replicates=6", "out=/gone/o", '"shard=${SLURM_ARRAY_TASK_ID}/2"']
    head = "#!/bin/bash\n#SBATCH --array=0-1%5\n#SBATCH --mem=3G\nset -euo pipefail\ncd /gone\n"
    path.write_text(head + f"module load R\nexec {start} -m simstudy \\\n" + " \\\n".join(words))
    assert command("submit", "out=o").code == 0
    assert slurm.calls()[0] == "--parsable --array=1%5 array.sbatch"
    text = path.read_text()
    assert all(
        part in text for part in ("--mem=3G", f"module load R\nexec {kept} -m", "replicates=6")
    )
    assert "/gone" not in text
