"""`simstudy run -m`: one run for each combination of the swept values, on a Hydra launcher."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import OmegaConf

from simstudy import notices
from simstudy.cli import config as configs
from simstudy.cli import config_files, hydra_keys, outcome, screen, studies, sweep_jobs
from simstudy.cli.arguments import key_of, parse
from simstudy.cli.launch import launch
from simstudy.cli.sweep_jobs import Combination
from simstudy.engine.execution import runner
from simstudy.engine.execution.workers import available_cores, worker_count
from simstudy.engine.storage import atomic
from simstudy.engine.storage.manifest import MANIFEST, read_manifest
from simstudy.engine.storage.sweeps import StoredRun, write_sweep
from simstudy.errors import RunError, SettingError, SimstudyError

_HYDRA_FOLDER = ".hydra"


class _Job(NamedTuple):
    """One combination, composed and checked before anything is launched."""

    run: StoredRun
    config: dict[str, Any]

    @property
    def error_file(self) -> Path:
        return self.run.folder.parent / _HYDRA_FOLDER / f"{self.run.folder.name}.error"


@dataclass(frozen=True)
class _Work:
    """Does a job by its number, perhaps on another machine, and leaves word if it fails."""

    jobs: list[_Job]
    config_dirs: list[Path]

    def __call__(self, number: int, at_once: int) -> None:
        job = self.jobs[number]
        config_files.allow_imports(self.config_dirs)
        wanted = worker_count(job.config["n_jobs"])
        n_jobs = wanted if at_once == 1 else min(wanted, max(1, available_cores() // at_once))
        resources = studies.resources_of({**job.config, "n_jobs": n_jobs})
        try:
            with notices.shown_by(lambda _: None):  # shown when the jobs were checked
                study = studies.build_study(job.config)
            with notices.shown_by(screen.note):
                runner.execute(study, job.run.folder, resources, redo=job.config["redo"])
            outcome.require_results(job.run.folder)
        except SimstudyError as error:
            print(f"simstudy: {error}", file=sys.stderr)
            atomic.write(job.error_file, str(error).encode(errors="replace"))


def first_job(arguments: Sequence[str]) -> configs.Composed:
    """The configuration of a sweep's first job, whose keys under `hydra` hold for them all."""
    parsed = parse(studies.with_study(arguments))
    folders = config_files.user_dirs(parsed.config_dirs)
    first = sweep_jobs.combinations(parsed.overrides, folders)[0]
    return studies.compose([*first.overrides, *(f"--config-dir={each}" for each in folders)])


def sweep(arguments: Sequence[str]) -> int:
    """Run or resume every job of a sweep."""
    parsed = parse(studies.with_study(arguments))
    folders = config_files.user_dirs(parsed.config_dirs)
    first = first_job(arguments)
    typed = {key_of(word) for word in parsed.overrides}
    params = first.raw.hydra.sweeper.get("params") or {}
    in_file = [f"{key}={value}" for key, value in params.items() if key_of(key) not in typed]
    combinations = sweep_jobs.combinations([*in_file, *parsed.overrides], folders)
    root, jobs = _jobs(combinations, first, folders)
    _check(jobs)

    write_sweep(root, [job.run for job in jobs])
    for job in jobs:
        job.error_file.unlink(missing_ok=True)
    launch(_Work(jobs, folders), len(jobs), first.raw, root / _HYDRA_FOLDER)
    return _conclude(jobs, root)


def _jobs(
    combinations: Sequence[Combination], first: configs.Composed, folders: Sequence[Path]
) -> tuple[Path, list[_Job]]:
    """The sweep's folder, and its jobs."""
    values, outs, subfolders = [], [], []
    launcher = OmegaConf.to_container(first.raw.hydra.launcher)
    for number, (overrides, _) in enumerate(combinations):
        line = [*overrides, *(f"--config-dir={folder}" for folder in folders)]
        composed = studies.compose(line, warn=False)
        OmegaConf.copy_cache(first.raw, composed.raw)  # so that ${now:...} is one moment
        hydra_keys.check(composed, sweep=True)
        if composed.values["shard"] is not None:
            raise SettingError("A sweep cannot be sharded: use hydra/launcher=submitit_slurm.")
        if OmegaConf.to_container(composed.raw.hydra.launcher) != launcher:
            raise SettingError("The swept studies name different launchers: sweep them apart.")
        values.append(composed.values)
        outs.append(hydra_keys.folder(composed, sweep=True))
        subfolders.append(hydra_keys.subfolder(composed, number))
        OmegaConf.copy_cache(composed.raw, first.raw)
    names = {config["name"] for config in values}
    name = f"{names.pop()}-sweep" if len(names) == 1 else "sweep"
    given = [studies.folder_of({"out": out, "name": name}).resolve() for out in outs]
    swept = [combination.swept for combination in combinations]
    if len(set(given)) == 1 and not any(subfolders):
        places = [given[0] / each for each in sweep_jobs.folder_names(given[0], swept)]
    else:
        places = [folder / (each or "") for folder, each in zip(given, subfolders, strict=True)]
        _check_own_folders(places)
    root = places[0].parent
    if (root / MANIFEST).exists():
        raise RunError(f"{root} holds a single run: give the sweep another folder with out=.")
    runs = map(StoredRun, places, swept)
    return root, list(map(_Job, runs, values))


def _check_own_folders(places: Sequence[Path]) -> None:
    """Folders that the user named for each job must be distinct, and side by side."""
    distinct = len({str(place).casefold() for place in places}) == len(places)
    if not distinct or len({place.parent for place in places}) > 1:
        shown = ", ".join(map(str, places[:3]))
        raise SettingError(
            f"The jobs' folders ({shown}) must all differ, and lie in one folder. Put each swept "
            "key in the last part of the name, or give a plain out= and they are named for you."
        )


def _check(jobs: Sequence[_Job]) -> None:
    """Refuse the whole sweep if any job would be refused, so that no table mixes two studies."""
    for job in jobs:
        studies.resources_of(job.config)
        study = studies.build_study(job.config)
        try:
            runner.check(study, job.run.folder, job.config["redo"], job.config["timeout"])
        except RunError as error:
            raise RunError(f"No job was started. {error}") from error
        if job is jobs[0]:
            outcome.print_takers(study)


def _conclude(jobs: Sequence[_Job], root: Path) -> int:
    failed = []
    for job in jobs:
        if job.error_file.exists():
            failed.append(f"{job.run.folder.name}: {job.error_file.read_text(encoding='utf-8')}")
        else:
            print(f"{job.run.folder}: complete")
            outcome.print_troubles(read_manifest(job.run.folder))
    if failed:
        raise RunError(f"{len(failed)} of {len(jobs)} jobs failed.\n" + "\n".join(failed))
    print(f"For one table of all jobs: simstudy.load({str(root)!r})")
    return 0
