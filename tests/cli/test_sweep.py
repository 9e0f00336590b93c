import shutil

import pytest

import simstudy
from simstudy.cli.sweep_jobs import folder_names
from simstudy.engine.execution.workers import available_cores

pytestmark = pytest.mark.usefixtures("project")


def test_a_sweep_loads_as_one_table_and_can_be_extended(command, project):
    assert command("run", "seed=1,2", "-m", "process.mu=0.5,3", "out=my sweep").code == 0
    table = simstudy.load("my sweep")
    assert list(table.columns[:5]) == ["cell", "seed", "process.mu", "n", "estimator"]
    assert (table["truth"] == table["process.mu"]).all()
    command("run", "seed=2", "process.mu=3", "out=one")
    job = table.query("seed == 2 and `process.mu` == 3")
    assert job["bias"].tolist() == simstudy.load("one")["bias"].tolist()

    wider = command("run", "-m", "seed=3,2,1", "process.mu=3,0.5", "out=my sweep")
    assert wider.err.count("80 of 80") == 2
    assert len(simstudy.load_replicates("my sweep")) == 6 * 160
    assert "holds a sweep" in command("run", "out=my sweep").err
    shutil.rmtree(project / "my sweep" / "process.mu=3,seed=1")
    assert "not started" in command("status", "my sweep").out
    with pytest.raises(simstudy.RunError, match="seed=1 never started"):
        simstudy.load("my sweep")


def test_no_job_starts_if_one_would_be_refused(command, project):
    command("run", "seed=9", "out=s/seed=2")
    done = command("run", "-m", "seed=1,2", "out=s")
    assert done.code == 1
    assert "No job was started" in done.err
    assert [path.name for path in (project / "s").iterdir()] == ["seed=2"]


def test_a_job_in_which_everything_failed_fails_the_sweep_but_not_the_others(command):
    done = command(
        "run",
        "-m",
        "process.mu=50,0",
        "estimator.mean._target_=toy.raises",
        "estimators=[mean]",
        "out=s",
    )
    assert done.code == 1
    assert "1 of 2 jobs failed" in done.err
    assert simstudy.load("s/process.mu=0")["n_ok"].min() > 0


def test_equal_values_share_a_folder_and_no_disk_confuses_two_others(tmp_path):
    for name in ("a=1.0", "b=x"):
        (tmp_path / name).mkdir()
    jobs = [{"a": 1}, {"a": 2.0}, {"b": "X"}, {"b": "x"}, {"b": "y."}, {"b": "y"}, {"a": "2.0"}]
    names = folder_names(tmp_path, jobs)
    assert names[:2] == ["a=1.0", "a=2.0"]
    assert len({name.casefold().rstrip(".") for name in names}) == len(jobs)
    for name in names:
        (tmp_path / name).mkdir(exist_ok=True)
    assert folder_names(tmp_path, jobs[::-1]) == names[::-1]


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
@pytest.mark.slow
def test_parallel_launchers_share_the_cores(command, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.split('_')[0]}_launcher")
    if available_cores() > 3:
        pytest.skip("with more cores, each job has workers of its own")
    done = command(
        *("run", "-m", "seed=1,2", "n_jobs=2", "out=s", f"hydra/launcher={launcher}"),
        "estimator.where._target_=toy.worker_id",
    )
    assert done.code == 0, done.err
    table = simstudy.load_replicates("s")
    assert table.groupby("seed")["pid"].nunique().tolist() == [1, 1]
    command("run", "seed=2", "out=one")
    swept = simstudy.load("s").query("seed == 2 and estimator != 'where'")
    assert swept["bias"].tolist() == simstudy.load("one")["bias"].tolist()
