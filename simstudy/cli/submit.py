"""usage: simstudy submit study=NAME shards=N out=DIR [key=value ...]

Writes DIR/slurm/array.sbatch and merge.sbatch, and submits the array with a merge job that follows
it. Every key of `simstudy run` is accepted too. Submitting again sends only the shards that are
missing and not queued. It keeps the earlier keys, and the lines that you added to the scripts.

  simstudy submit study=lyman_mcwm shards=16 out=big time=0:30:00 mem=2G
  simstudy submit out=big time=1:00:00     the missing shards, with more time
"""

import contextlib
import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy import checks
from simstudy.cli import outcome, sbatch_script, screen, slurm, studies
from simstudy.cli.arguments import key_of, parse, take_text
from simstudy.cli.compile import compile_study
from simstudy.cli.config_files import own_keys
from simstudy.cli.hydra_keys import RUN_DIR, is_multirun
from simstudy.cli.plain_config import compose
from simstudy.cli.sbatch_script import Directives, Place, quoted
from simstudy.cli.submission import (
    ARRAY_SCRIPT,
    MERGE_SCRIPT,
    Submission,
    last_submission,
    read_script,
)
from simstudy.engine.execution import runner
from simstudy.engine.execution.plan import MAX_SHARDS
from simstudy.engine.execution.shards import status
from simstudy.engine.execution.workers import available_cores
from simstudy.engine.storage import atomic
from simstudy.engine.storage.manifest import MANIFEST, read_manifest
from simstudy.engine.study.study import Study
from simstudy.errors import RunError, SettingError

_WORD_OPTIONS = ("time", "mem", "partition", "account", "qos")
_OPTIONS = (*_WORD_OPTIONS, "constraint")
#: sbatch's options that `submit` needs for itself, with the key that serves instead.
_RESERVED = {
    "array": "shards and max_running",
    "cpus-per-task": "cpus",
    **dict.fromkeys(("wrap", "wait", "test-only", "parsable", "quiet"), "dry_run=true"),
}
_FOLDER_KEYS = ("out", RUN_DIR)
#: Keys of `run` that hold for one submission only.
_PASSING_KEYS = ("redo", "timeout")
#: A login node is shared.
_MOST_COMPILERS = 4


def main(arguments: list[str]) -> int:
    typed = [word for word in arguments if is_own(word)]
    own = compose_own(typed)
    given = {key_of(word) for word in typed}
    passed = _in_one_word([word for word in arguments if not is_own(word)])
    folder = _folder(passed)
    last = last_submission(folder) or Submission(Place(folder, Path.cwd()))
    if own["reset"]:
        last = Submission(Place(folder, Path.cwd()), jobs=last.jobs, request=last.request)
    if studies.names_a_study(passed) or not last.place.project.is_dir():
        last.place = Place(folder, Path.cwd())
    if "modules" in given:
        last.modules = own["modules"]
    last.arguments = _standing(last.arguments, passed, last.place.project)
    once = [word for word in passed if key_of(word) in _PASSING_KEYS]
    with contextlib.chdir(last.place.project):
        last.arguments = studies.with_study(last.arguments)
        _submit(last, once, own, given)
    return 0


def is_own(word: str) -> bool:
    """Whether a word sets one of `submit`'s own keys, and not one of `run`'s."""
    return key_of(word).partition(".")[0] in own_keys("submit")


def compose_own(words: Sequence[str]) -> dict[str, Any]:
    """`submit`'s own keys, checked. Values for sbatch and `module` are taken as typed."""
    others = {key_of(word) for word in words if key_of(word).startswith("sbatch.")}
    text, rest = take_text(words, [*others, "modules"])
    rest = [f"++{word}" if word.startswith("sbatch") else word for word in rest]
    own = compose("submit", rest, _OPTIONS, warn=False)
    listed = text.pop("modules", "").strip("[]").replace(",", " ").split()
    own["modules"] = [name.strip("'\"") for name in listed]
    flags = {"true": True, "false": False}
    more = {key.removeprefix("sbatch."): flags.get(value, value) for key, value in text.items()}
    if not isinstance(own["sbatch"], dict):
        raise checks.refuse("sbatch", own["sbatch"], "options such as sbatch.mail-type=END")
    own["sbatch"] = {key.replace("_", "-"): value for key, value in (own["sbatch"] | more).items()}
    for key in own["sbatch"]:
        if key in _RESERVED:
            raise SettingError(f"sbatch.{key} is not accepted: use {_RESERVED[key]}.")
        if not re.fullmatch(r"[a-z][a-z-]+", key):
            raise checks.refuse("sbatch", key, "an option's long name, such as sbatch.mail-type")
    for key in _WORD_OPTIONS:
        if own[key] is not None and not re.fullmatch(r"[A-Za-z0-9_.:,@+-]+", own[key]):
            raise checks.refuse(key, own[key], "letters, digits and _ . : , @ + - only")
    for key in ("compile", "reset", "dry_run"):
        checks.flag(key, own[key])
    own["cpus"] = checks.whole("cpus", own["cpus"], 1)
    if own["max_running"] is not None:
        own["max_running"] = checks.whole("max_running", own["max_running"], 1)
    return own


def _in_one_word(words: Sequence[str]) -> list[str]:
    """The arguments, with each `--config-dir DIR` as one word and an absolute path."""
    parsed = parse(words)
    return [*parsed.overrides, *(f"--config-dir={folder}" for folder in parsed.config_dirs)]


def _folder(passed: Sequence[str]) -> Path:
    """A folder that was submitted before knows its study, so `out=` alone is enough."""
    out = take_text(passed, ["out"])[0].get("out")
    if out is not None and (Path(out).expanduser() / ARRAY_SCRIPT).is_file():
        return Path(out).expanduser().resolve()
    return studies.folder_of(studies.compose_study(passed, warn=False)).resolve()


def _standing(earlier: Sequence[str], passed: Sequence[str], project: Path) -> list[str]:
    """The earlier arguments of `run`, with those given now in place of any that they set."""
    now = [word for word in passed if key_of(word) not in (*_FOLDER_KEYS, *_PASSING_KEYS)]
    now = [_within(project, word) for word in now]
    chosen = [[word for word in words if key_of(word) == "study"] for words in (earlier, now)]
    if studies.names_a_study(now) and chosen[0] != chosen[1]:
        return now
    keys = {key_of(word) for word in now}
    kept = [word for word in earlier if key_of(word) not in keys and not _is_gone(project, word)]
    if kept:
        print(screen.wrapped(f"Kept from the last submission: {shlex.join(kept)}", "", "  "))
    return [*kept, *now]


def _within(project: Path, word: str) -> str:
    """A folder of configs inside the project is named from there, so that both can move."""
    option, _, path = word.partition("=")
    if option == "--config-dir" and Path(path).is_relative_to(project):
        return f"{option}={os.path.relpath(path, project)}"
    return word


def _is_gone(project: Path, word: str) -> bool:
    option, _, path = word.partition("=")
    return option == "--config-dir" and not (project / path).is_dir()


def _submit(now: Submission, once: Sequence[str], own: Mapping[str, Any], given: set[str]) -> None:
    folder = now.place.folder
    composed = studies.compose([*now.arguments, *once])
    if is_multirun(composed):
        raise SettingError("submit takes one run: add hydra.mode=RUN, or sweep with `run`.")
    config = studies.single_run(composed)
    if config["shard"] is not None:
        raise SettingError("submit runs every shard: give shards=N, not shard=I/N.")
    studies.resources_of(config)
    study, exists = studies.build_study(config), (folder / MANIFEST).exists()
    stored = read_manifest(folder).get("shards") if exists else None
    count = stored if own["shards"] is None else own["shards"]
    count = checks.whole("shards", count, 1, MAX_SHARDS)
    runner.check_shards(study, count)
    # `redo` is carried out here, once; a task that did it too would undo the others' work.
    words = [*now.arguments, *(word for word in once if key_of(word) != "redo")]
    words += [] if config["redo"] is None else ["redo=null"]
    scripts = _scripts(now, study, count, words, own, given)

    paths = [folder / path for path in scripts]
    was_submitted = paths[0].exists() and not own["dry_run"]
    now.jobs = slurm.queued(now.jobs, paths) if was_submitted else now.jobs
    request = f"{study.run_spec.digest}/{count}"
    busy = [job for job in now.jobs if job.tasks] if was_submitted else []
    if busy and (now.request not in (None, request) or config["redo"] is not None):
        raise RunError(
            f"Shards of {folder} are still queued, and this asks for other work. Wait for them, or "
            f"end them: scancel {' '.join(job.id for job in busy)}"
        )
    if busy or (own["dry_run"] and exists):
        runner.check(study, folder, config["redo"], config["timeout"])
    else:
        # Recording the study now lets `status` answer before any task has started.
        runner.prepare(study, folder, count, config["redo"], config["timeout"])
        now.request = request
    outcome.print_takers(study)
    for path, script in zip(paths, scripts.values(), strict=True):
        atomic.write(path, script.encode(errors="surrogateescape"))
        print(f"Wrote {path}")
    now.save()
    if own["dry_run"]:
        print("Nothing was submitted. To do that, repeat the command without dry_run.")
    else:
        _send(now, study, own["compile"])


def _scripts(
    now: Submission,
    study: Study,
    count: int,
    words: Sequence[str],
    own: Mapping[str, Any],
    given: set[str],
) -> dict[Path, str]:
    """Both scripts, brought up to date. Their new blocks are put in the record `now`."""
    paths = {path: now.place.folder / path for path in (ARRAY_SCRIPT, MERGE_SCRIPT)}
    old = {path: "" if own["reset"] else read_script(full) for path, full in paths.items()}
    name = re.sub(r"[^A-Za-z0-9_.-]+", "_", study.name)[:60]
    limit = own["max_running"] if "max_running" in given else _limit(old[ARRAY_SCRIPT])
    common = {key: own[key] for key in _OPTIONS if key in given} | own["sbatch"]
    of_array = {"array": f"0-{count - 1}" + (f"%{limit}" if limit else "")}
    if "cpus" in given or not old[ARRAY_SCRIPT]:
        of_array["cpus-per-task"] = own["cpus"]

    def script(path: Path, title: str, purpose: str, options: Directives, line: list[str]) -> str:
        directives = {**({} if old[path] else {"job-name": title}), **options}
        lines = sbatch_script.block(now.place, now.modules, line)
        earlier, now.blocks[path.name] = now.blocks.get(path.name, []), lines
        text = old[path] or sbatch_script.new(purpose)
        return sbatch_script.updated(text, directives, lines, earlier, paths[path])

    run = ["run", *map(quoted, words), '"out=$folder"', f'"shard=$SLURM_ARRAY_TASK_ID/{count}"']
    purpose = "Joins the shards, or names those that are missing."
    return {
        ARRAY_SCRIPT: script(ARRAY_SCRIPT, name, "One shard of a study.", of_array | common, run),
        MERGE_SCRIPT: script(
            MERGE_SCRIPT, f"{name}-merge", purpose, common, ["merge", '"$folder"']
        ),
    }


def _limit(script: str) -> str:
    """The most tasks at once, as the script's `--array=0-15%4` has it."""
    found = re.search(r"%(\d+)", sbatch_script.value_of(script, "array") or "")
    return found[1] if found else ""


def _send(now: Submission, study: Study, wants_compiling: bool) -> None:
    """Submit the shards that are neither done nor queued, and a merge to follow them all."""
    folder = now.place.folder
    found = status(folder)
    if found.merged and not found.missing_shards:
        print("Nothing to submit: the run is complete.")
        return
    waiting = {task for job in now.jobs for task in job.tasks}
    if waiting:
        print(f"Shards {slurm.array_of(waiting)} are still queued or running, as they were.")
    tasks = [shard for shard in found.missing_shards if shard not in waiting]
    has_merge = any(not job.tasks for job in now.jobs)
    # A dependency holds only within one cluster, so all of a run's jobs follow the first.
    cluster = now.jobs[0].cluster if now.jobs else None
    if tasks:
        if wants_compiling and shutil.which("sbatch"):
            compile_study(study, now.arguments, min(available_cores(), _MOST_COMPILERS))
        limit, listed = _limit(read_script(folder / ARRAY_SCRIPT)), slurm.array_of(tasks)
        option = f"--array={listed}%{limit}" if limit else f"--array={listed}"
        array = slurm.sbatch(folder / ARRAY_SCRIPT, [option], cluster, tasks)
        print(f"Submitted shards {listed} of {found.shards} as job {array.id}.")
        now.jobs.append(array)
        now.save()
        cluster = array.cluster
    if tasks or not has_merge:
        # With afterok, one failed task would leave the merge waiting for ever. An earlier merge
        # is waited for too, since two cannot work on one folder.
        earlier = ":".join(job.id for job in now.jobs)
        options = [f"--dependency=afterany:{earlier}"] if earlier else []
        now.jobs.append(slurm.sbatch(folder / MERGE_SCRIPT, options, cluster, []))
        now.save()
        print(f"Submitted the merge as job {now.jobs[-1].id}.")
    print(f"To follow them: simstudy status {shlex.quote(str(folder))}")
