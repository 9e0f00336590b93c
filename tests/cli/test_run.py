import os
import subprocess
import sys

import pandas as pd
import pytest
import toy

import simstudy
from simstudy.cli.main import COMMANDS

pytestmark = pytest.mark.usefixtures("project")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run study=lyman_ar replicates=0", "replicates=0 is not accepted"),
        ("run study=lyman_ar replicats=5", "did you mean replicates?"),
        ("run study=lyman_ar +replicats=5", "did you mean replicates?"),
        ("run study=lyman_ar design.gird.n=[5]", "design.gird.n is not a key"),
        ("run study=lyman", "did you mean lyman_ar?"),
        ("run study=lyman_ar estimator=ar_lss", "did you mean ar_ls?"),
        ("run study=lyman_ar estimators=[ar_ls,nope]", "estimators='nope'"),
        ("run study=lyman_ar estimator.nope.p=1", "estimator.nope has no _target_"),
        ("run study=lyman_ar process.sgima=2", "did you mean sigma?"),
        ("run study=lyman_ar process.n=30", "set design.grid.n"),
        ("run study=lyman_ar design.grid.phi=[[0.5,0.5]]", "expected stationary AR"),
        ("run process=ar estimator=ar_ls process.phi=[1.1]", "phi=[1.1] is not accepted"),
        (
            "run process=ar estimator=ar_ls "
            "process.noise={kind:mixture,weights:[0.5,0.6],means:[0,1],sds:[1,1]}",
            "sum to 1.1",
        ),
        ("run seed=1,2", "simstudy run -m"),
        ("run design.grid.n=[5", "cannot be read"),
        ("run reference=[mean]", "reference=['mean']"),
        ("run n_jobs=0", "n_jobs=0"),
        ("run shard=3/3", "shard='3/3'"),
        ("run backend=ray", "one of loky, dask"),
        ("run process._target_=toy.normall", "did you mean normal?"),
        ("run process._target_=absent.f", "No module named 'absent'"),
        ("run mine", "expected key=value"),
        ("run -m replicates=5,0", "replicates=0"),
        ("run -m seed=range(1000000)", "10,000 jobs"),
        ("run -m seed=1,1.0", "one combination twice"),
        ("run hydra.job.chdir=true", "hydra.job.chdir would have no effect"),
        ("run hydra.sweep.dir=x", "only to a sweep"),
        ("run -m seed=1,2 hydra.run.dir=x", "only to a single run"),
        ("run hydra.run.dir=x out=y", "keep one"),
        ("run -m seed=1,2 replicates=4,5 out=x/${seed}", "must all differ"),
        ("reproduce paper=lyman hydra.run.dir=x", "no effect on this command"),
        ("list setr", "did you mean setar?"),
        ("compile families=[arr]", "did you mean ar?"),
        ("submit shards=2 sbatch.array=1-3", "use shards"),
        ("submit shards=0", "shards=0"),
        ("submit shards=2 time=1;reboot", "time='1;reboot'"),
        ("reproduce paper=lymann", "did you mean lyman?"),
        ("reproduce paper=lyman preset=fast", "one of quick, full"),
        ("reproduce paper=cavarga data=absent.csv", "is not a file"),
        ("status conf", "no manifest.json"),
        ("merge", "Name a run's folder"),
        ("new lyman_ar", "packaged study"),
        ("rnu", "did you mean run?"),
    ],
)
def test_a_mistake_is_refused_before_any_work(command, project, line, cause):
    done = command(*line.split())
    assert done.code != 0
    assert cause in done.err
    assert done.err.count("\n") == 1
    assert not (project / "results").exists()


def test_the_command_and_python_agree_and_a_path_is_text(command):
    out = "résultats [1], a=b ${x} $(y) 'z'"
    done = command("run", "study=mine", "replicates=1e2", f"out={out}")
    assert done.code == 0
    assert "200 of 200 replicates" in done.err
    assert "Computed 0 of 200" in command("run", "replicates=100", f"out={out}").out
    assert "Complete" in command("status", out).out
    study = toy.study(
        estimators={"mean": toy.mean, "median": toy.median}, design={"n": [5, 20]}, replicates=100
    )
    assert simstudy.load(out).equals(simstudy.run(study))


def test_failures_reach_the_screen_and_replay_raises_them(command):
    done = command(
        "run", "estimator.mean._target_=toy.raises", "estimator.w._target_=toy.warns", "out=o"
    )
    failed = simstudy.load_replicates("o").query("status != 'ok'")
    assert done.code == 0
    assert f"mean failed in {len(failed)} of 80 replicates" in done.out
    assert "ArithmeticError: first value" in done.out
    assert f"w warned in {len(failed)} of 80" in done.out
    which = [f"{key}={failed.iloc[0][key]}" for key in ("cell", "replicate")]
    with pytest.raises(ArithmeticError):
        command("replay", "o", *which, "save=data.csv")
    assert pd.read_csv("data.csv")["y"][0] > 1.28
    assert "mu_truth" in command("replay", "o", *which, "estimator=median").out


def test_a_hidden_config_is_reported(command, project):
    (project / "conf" / "study" / "lyman_ar.yaml").write_text("# @package _global_\n")
    chosen = command("run", "study=lyman_ar")
    assert chosen.code != 0
    assert "is hidden by the packaged study" in chosen.err
    for other in (command("run", "study=mine"), command("list")):
        assert other.code == 0
        assert "lyman_ar.yaml is hidden" in other.err


def test_a_study_without_its_header_is_explained(command, project):
    (project / "conf" / "study" / "bare.yaml").write_text("replicates: 5\n")
    assert "# @package _global_" in command("run", "study=bare").err


def test_a_config_folder_elsewhere(command, project, monkeypatch):
    monkeypatch.chdir(project.parent)
    assert command("run", "--config-dir", project / "conf", "study=mine", "out=o").code == 0
    assert len(simstudy.load("o")) == 4


def test_a_new_study_runs_at_once_on_two_workers(command, project):
    assert command("new", "first try").code == 0
    assert "left as it is" in command("new", "first try").err
    line = [sys.executable, "-P", "-m", "simstudy", "run", "n_jobs=2", "replicates=400"]
    subprocess.run(line, cwd=project / "first try", check=True, capture_output=True)
    rows = simstudy.load(project / "first try" / "results" / "runs" / "first_try")
    bias = rows.query("n == 25 and phi == 0.9").set_index("estimator")["bias"]
    assert bias["least_squares"] < -abs(2 * bias["corrected"])


def test_help_covers_every_command_and_imports_nothing_heavy():
    script = (
        "import sys; from simstudy.cli.main import COMMANDS, main\n"
        "for name in COMMANDS: main([name, '--help'])\n"
        "sys.exit(bool({'numpy', 'pandas', 'hydra', 'numba'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"COLUMNS": "80"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert all(f"simstudy {name}" in done.stdout for name in COMMANDS)
    assert "target_mcse" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
