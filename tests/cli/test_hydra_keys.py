import pytest
import yaml

import simstudy

pytestmark = pytest.mark.usefixtures("project")


def add(project, text):
    path = project / "conf" / "study" / "mine.yaml"
    path.write_text(path.read_text() + text)


@pytest.mark.parametrize(
    ("in_file", "typed", "folder"),
    [
        ("", "hydra.run.dir=runs/${name}-${seed}", "runs/mine-1"),
        ("", "out=é (${process.mu})/${hydra:runtime.choices.study}", "é (0.0)/mine"),
        ("out: runs/${name}", "seed=1", "runs/mine"),
        ("hydra: {run: {dir: 'in/${seed}'}, sweep: {dir: other}}", "seed=3", "in/3"),
        ("hydra: {run: {dir: in}}", "out=typed", "typed"),
        ("out: in", "hydra.run.dir=typed", "typed"),
    ],
)
def test_the_folder_of_a_run(command, project, in_file, typed, folder):
    add(project, in_file)
    done = command("run", typed, "hydra.job.chdir=false")
    assert "warning" not in done.err
    assert (project / folder / "summary.parquet").exists()


@pytest.mark.parametrize(
    ("typed", "job"),
    [
        (["hydra.sweep.dir=s"], "seed=2"),
        (["out=s/run${seed}"], "run2"),
        (["out=s", "hydra.sweep.subdir=${hydra.job.num}"], "1"),
    ],
)
def test_the_folders_of_a_sweep(command, project, typed, job):
    assert command("run", "-m", "seed=1,2", *typed).code == 0
    assert (project / "s" / job / "summary.parquet").exists()
    assert set(simstudy.load("s")["seed"]) == {1, 2}


def test_a_file_can_declare_its_sweep_which_has_one_moment(command, project):
    add(project, "hydra:\n  mode: MULTIRUN\n  sweep: {dir: 's/${now:%f}'}\n")
    add(project, "  sweeper:\n    params:\n      seed: 1,2")
    assert command("run", "process.mu=0,1").code == 0
    (folder,) = (project / "s").iterdir()
    assert len(simstudy.load(folder).groupby(["seed", "process.mu"])) == 4


@pytest.mark.slow
def test_a_launcher_in_the_file_is_used_by_sweeps_and_noted_otherwise(command, project):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    add(project, "defaults: [override /hydra/launcher: submitit_local]")
    assert "hydra.launcher is not used" in command("run", "out=one").err
    assert command("run", "-m", "hydra.launcher.timeout_min=5", "out=s").code == 0
    assert (project / "s" / ".hydra" / ".submitit").is_dir()


def test_the_configuration_is_shown_and_nothing_is_run(command, project):
    shown = yaml.safe_load(command("run", "seed=4", "out=r/${seed}", "--cfg", "job").out)
    assert (shown["out"], shown["name"], shown["replicates"]) == ("r/4", "mine", 40)
    assert command("run", "--cfg=job", "-p", "design.grid").out == "n:\n- 5\n- 20\n"
    assert "launcher:" in command("run", "-c", "hydra").out
    assert "cpus: 3" in command("submit", "cpus=3", "--cfg", "job").out
    assert "study/mine" in command("run", "--info", "defaults").out
    assert not (project / "r").exists()


def test_a_factor_on_the_command_line_keeps_its_dots_and_brackets():
    study = simstudy.load_study(
        "lyman_ar",
        "design.grid.phi=[[0.5]]",
        "design.grid.phi[0]=[0.1,0.2]",
        "design.grid.n.0=30",
        "process.noise={kind:t,df:9}",
        "design.grid.noise.df=[3,5]",
        "names.noise.df=tails",
    )
    assert study.design.grid == {
        "n": [30, 50, 100],
        "phi": [[0.5]],
        "phi[0]": [0.1, 0.2],
        "noise.df": [3, 5],
    }
    assert study.names["noise.df"] == "tails"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simstudy su", "submit \nsummarize \n"),
        ("simstudy run study=mi", "mine \nmixture_ar \n"),
        ("simstudy run repl", "replicates=\n"),
    ],
)
def test_tab_completion(command, monkeypatch, line, words):
    monkeypatch.setenv("COMP_LINE", line)
    assert sorted(command("-sc", "query").out.splitlines()) == words.splitlines()
