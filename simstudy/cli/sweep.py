"""`simstudy run -m`: one run for each combination of the swept values, on a Hydra launcher."""

import json
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import count, product
from pathlib import Path
from typing import Any
from unittest import mock

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString
from omegaconf import DictConfig

from simstudy.cli import config as configs
from simstudy.cli import studies
from simstudy.cli.arguments import key_of, parse, take_text
from simstudy.cli.outcome import print_troubles
from simstudy.engine.execution.interrupts import interruptible
from simstudy.engine.execution.runner import execute
from simstudy.engine.execution.workers import available_cores, worker_count
from simstudy.engine.storage import atomic
from simstudy.engine.storage.manifest import MANIFEST, read_manifest
from simstudy.engine.storage.sweeps import StoredRun, write_sweep
from simstudy.engine.study.values import digest
from simstudy.errors import RunError, SettingError, SimstudyError

MAX_JOBS = 10_000
_HYDRA_FOLDER = "SIMSTUDY_SWEEP_FOLDER"


@dataclass(frozen=True)
class _Job:
    """One combination, composed and checked before anything is launched."""

    run: StoredRun
    config: dict[str, Any]


@dataclass(frozen=True)
class _Task:
    """What a launcher calls. `at_once` jobs share a machine; `queue` makes the others wait."""

    jobs: list[_Job]
    config_dirs: list[Path]
    at_once: int
    queue: Path | None

    def __call__(self, _: DictConfig) -> None:
        job = self.jobs[HydraConfig.get().job.num]
        configs.allow_imports(self.config_dirs)
        share = max(1, available_cores() // self.at_once)
        wanted = worker_count(job.config["n_jobs"])
        n_jobs = wanted if self.at_once == 1 else min(wanted, share)
        resources = studies.resources_of({**job.config, "n_jobs": n_jobs})
        try:
            with _turn(self.queue, self.at_once) if self.queue else nullcontext():
                execute(studies.build_study(job.config), job.run.folder, resources)
        except SimstudyError as error:
            print(f"simstudy: {error}", file=sys.stderr)
            atomic.write(_error_file(job), str(error).encode(errors="replace"))


def _error_file(job: _Job) -> Path:
    return job.run.folder.parent / ".hydra" / f"{job.run.folder.name}.error"


@contextmanager
def _turn(folder: Path, places: int) -> Iterator[None]:
    """Wait for one of so many places."""
    for attempt in count():
        with atomic.Lock(folder / f"place-{attempt % places}") as lock:
            if lock.acquire():
                yield
                return
        time.sleep(0.2)


def sweep(arguments: Sequence[str]) -> int:
    """Run or resume every job of a sweep."""
    parsed = parse(studies.with_study(arguments))
    folders = configs.user_dirs(parsed.config_dirs)
    launching = [word for word in parsed.overrides if key_of(word).startswith("hydra")]
    typed, overrides = take_text(
        [word for word in parsed.overrides if word not in launching], studies.TEXT_KEYS
    )
    fixed = [f"--config-dir={folder}" for folder in parsed.config_dirs]
    with configs.short_errors("config", overrides, folders):
        combinations = _combinations(overrides, folders)
        launcher = configs.compose_raw("config", launching, folders).hydra.launcher

    composed: list[dict[str, Any]] = []
    for words, _ in combinations:
        config = studies.compose_study([*words, *fixed], warn=not composed) | typed
        if config["shard"] is not None:
            raise SettingError("A sweep cannot be sharded: use hydra/launcher=submitit_slurm.")
        studies.resources_of(config)
        studies.build_study(config)
        composed.append(config)
    names = {config["name"] for config in composed}
    name = f"{names.pop()}-sweep" if len(names) == 1 else "sweep"
    root = studies.folder_of({**composed[0], "name": name}).resolve()
    if (root / MANIFEST).exists():
        raise RunError(f"{root} holds a single run: give the sweep another folder with out=.")
    jobs = [
        _Job(StoredRun(root / _folder_name(swept), swept), config)
        for (_, swept), config in zip(combinations, composed, strict=True)
    ]
    if len({job.run.folder for job in jobs}) < len(jobs):
        raise SettingError("The sweep lists one combination twice: remove the repeated value.")
    write_sweep(root, [job.run for job in jobs])
    for job in jobs:
        _error_file(job).unlink(missing_ok=True)

    kind, cores = str(launcher._target_), available_cores()
    at_once, queue, extra = 1, None, []
    if "joblib" in kind:
        at_once = min(len(jobs), cores if launcher.n_jobs < 0 else launcher.n_jobs)
        extra = [f"hydra.launcher.n_jobs={at_once}"]
    elif "LocalLauncher" in kind:  # it starts every job at once
        at_once, queue = min(len(jobs), cores), root / ".hydra"
    _launch(_Task(jobs, folders, at_once, queue), [*launching, *extra], root, folders)
    return _conclude(jobs, root)


def _combinations(
    overrides: Sequence[str], folders: Sequence[Path]
) -> list[tuple[list[str], dict[str, Any]]]:
    """Each job's overrides, and its values of the swept keys."""
    words = [configs.grammatical(word) for word in overrides]
    choices, total = [], 1
    for word, override in zip(words, OverridesParser.create().parse_overrides(words), strict=True):
        choices.append(
            _choices(override, folders) if override.is_sweep_override() else [(word, {})]
        )
        total *= len(choices[-1])
        if not 0 < total <= MAX_JOBS:
            raise SettingError(
                f"{word} is not accepted: a sweep has from 1 to {MAX_JOBS:,} jobs. Many values "
                "belong in design.grid."
            )
    return [
        ([word for word, _ in picks], {k: v for _, swept in picks for k, v in swept.items()})
        for picks in product(*choices)
    ]


def _choices(override: Override, folders: Sequence[Path]) -> list[tuple[str, dict[str, Any]]]:
    key, prefixed = override.key_or_group, override.get_key_element()
    if isinstance(pattern := override.value(), Glob):
        names = pattern.filter(list(configs.options(key, folders)))
        return [(f"{prefixed}={name}", {key: name}) for name in names]
    if not override.is_discrete_sweep():
        raise SettingError(
            f"{override.input_line} is not accepted: list the values, or use range()."
        )
    pairs = zip(override.sweep_string_iterator(), override.sweep_iterator(), strict=True)
    return [
        (f"{prefixed}={text}", {key: _unquoted(value)})
        for (text, value), _ in zip(pairs, range(MAX_JOBS + 1), strict=False)
    ]


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def _folder_name(swept: dict[str, Any]) -> str:
    """From the values, not the position, so that a sweep can be extended."""
    texts = {k: v if isinstance(v, str) else json.dumps(v) for k, v in sorted(swept.items())}
    name = ",".join(f"{key}={text}" for key, text in texts.items()) or "job"
    safe = studies.safe_name(name)
    return name if safe == name else f"{safe}-{digest(swept)[:8]}"


def _launch(task: _Task, launching: list[str], root: Path, folders: Sequence[Path]) -> None:
    """Hydra launches the jobs by number, and keeps its own files out of the way."""
    line = [
        "--multirun",
        f"+job=range({len(task.jobs)})",
        f"hydra.sweep.dir=${{oc.env:{_HYDRA_FOLDER}}}",
        "hydra.output_subdir=null",
        "hydra/job_logging=none",
        "hydra/hydra_logging=none",
        *launching,
        *configs.search_path(folders),
    ]
    application = hydra.main(
        config_path="pkg://simstudy.conf", config_name="config", version_base="1.3"
    )
    variables = {_HYDRA_FOLDER: str(root / ".hydra"), "HYDRA_FULL_ERROR": "1"}
    with (
        interruptible(),
        configs.private_hydra(),
        mock.patch.dict(os.environ, variables),
        mock.patch.object(sys, "argv", ["simstudy", *line]),
    ):
        try:
            application(lambda config: task(config))()
        except Exception as error:
            cause = " ".join(str(error).split())[:400]
            raise RunError(
                f"The launcher stopped: {type(error).__name__}: {cause} Finished work is kept: "
                "run the same command again to go on."
            ) from error


def _conclude(jobs: Sequence[_Job], root: Path) -> int:
    failed = []
    for job in jobs:
        if _error_file(job).exists():
            failed.append(f"{job.run.folder.name}: {_error_file(job).read_text(encoding='utf-8')}")
        else:
            print(f"{job.run.folder}: complete")
            print_troubles(read_manifest(job.run.folder))
    if failed:
        raise RunError(f"{len(failed)} of {len(jobs)} jobs failed.\n" + "\n".join(failed))
    print(f"For one table of all jobs: simstudy.load({str(root)!r})")
    return 0
