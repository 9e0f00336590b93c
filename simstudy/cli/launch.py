"""Handing a sweep's jobs to one of Hydra's launchers."""

import copy
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import env_override
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from simstudy.cli import config as configs
from simstudy.engine.execution.interrupts import interruptible
from simstudy.engine.execution.workers import available_cores
from simstudy.engine.storage import atomic
from simstudy.errors import RunError


@dataclass(frozen=True)
class _Task:
    """What a launcher calls. `at_once` jobs share a machine; `queue` makes the others wait."""

    work: Callable[[int, int], None]
    variables: dict[str, str]
    at_once: int
    queue: Path | None

    def __call__(self, _: DictConfig) -> None:
        turn = _turn(self.queue, self.at_once) if self.queue else nullcontext()
        with turn, env_override(self.variables):
            self.work(int(HydraConfig.get().job.num), self.at_once)


@contextmanager
def _turn(folder: Path, places: int) -> Iterator[None]:
    """Wait for one of so many places."""
    for attempt in count():
        with atomic.Lock(folder / f"place-{attempt % places}") as lock:
            if lock.acquire():
                yield
                return
        time.sleep(0.2)


def launch(work: Callable[[int, int], None], jobs: int, raw: DictConfig, folder: Path) -> None:
    """Call `work(number, at_once)` for each job, on the launcher that the config `raw` names.

    `at_once` is the number of jobs that share a machine. Hydra's own files go to `folder`.
    """
    config = _launchers_config(raw, folder)
    launcher = config.hydra.launcher
    at_once, queue = 1, None
    if "joblib" in launcher._target_:
        at_once = min(jobs, available_cores() if launcher.n_jobs < 0 else launcher.n_jobs)
        launcher.n_jobs = at_once
    elif "LocalLauncher" in launcher._target_:  # it starts every job at once
        at_once, queue = min(jobs, available_cores()), folder
    task = _Task(work, dict(config.hydra.job.env_set), at_once, queue)
    batch = config.hydra.sweeper.max_batch_size or jobs
    with interruptible(), configs.private_hydra() as hydra, configs.resolving(config):
        try:
            callbacks = Callbacks(config)
            plugin = Plugins.instance().instantiate_launcher(
                hydra_context=HydraContext(hydra.config_loader, callbacks),
                task_function=task,
                config=config,
            )
            callbacks.on_multirun_start(config=config, config_name="config")
            for first in range(0, jobs, batch):
                lines = [[f"+job={number}"] for number in range(jobs)[first : first + batch]]
                for result in plugin.launch(lines, first):
                    _ = result.return_value  # raises what the job raised
            callbacks.on_multirun_end(config=config, config_name="config")
        except Exception as error:
            cause = " ".join(str(error).split())[:400]
            raise RunError(
                f"The launcher stopped: {type(error).__name__}: {cause} Finished work is kept: "
                "run the same command again to go on."
            ) from error


def _launchers_config(raw: DictConfig, folder: Path) -> DictConfig:
    """The study's config, with Hydra's files out of the way and its logging off.

    A launcher composes each job again from `hydra.overrides`. The jobs are composed already and
    go by number, so these leave out the study, whose file may be edited while they wait.
    """
    config = copy.deepcopy(raw)
    with open_dict(config):
        config.hydra.sweep.dir = configs.literal(folder)
        config.hydra.hydra_logging = {"version": 1, "root": None}  # which changes nothing
        config.hydra.overrides.hydra = [
            f"hydra.sweep.dir={configs.quote(configs.literal(folder))}",
            "hydra.output_subdir=null",
            "hydra/job_logging=none",
        ]
    return config
