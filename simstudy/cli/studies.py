"""From a YAML study to a `Study`."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy import checks
from simstudy.cli import config as configs
from simstudy.cli.arguments import key_of, parse
from simstudy.engine.execution.runner import Resources
from simstudy.engine.study.components import TARGET
from simstudy.engine.study.design import Design
from simstudy.engine.study.run_spec import target_of
from simstudy.engine.study.study import Study
from simstudy.errors import SettingError

TEXT_KEYS = ("out", "name", "description", "scheduler")
# The engine checks these against the functions' arguments, so they need no entry in a YAML file.
_OPEN_KEY = re.compile(r"(design\.grid|process|(processes|estimator)\.[^.=]+)\.[^.=]+=")


def load_study(name: str, *overrides: str) -> Study:
    """A packaged study, or one in `./conf/study`, with overrides such as `"replicates=200"`."""
    return build_study(compose_study([f"study={name}", *overrides]))


def open_keys(arguments: Sequence[str]) -> list[str]:
    """Let settings and factors be given without Hydra's leading plus."""
    return [f"++{word}" if _OPEN_KEY.match(word) else word for word in arguments]


def with_study(arguments: Sequence[str]) -> list[str]:
    """In a folder with exactly one study of the user's own, that study is the default."""
    parsed = parse(arguments)
    if {"study", "process"} & {key_of(override) for override in parsed.overrides}:
        return list(arguments)
    studies = configs.options("study", configs.user_dirs(parsed.config_dirs))
    own = [name for name, path in studies.items() if not path.is_relative_to(configs.PACKAGED)]
    if len(own) != 1:
        raise SettingError(f"Name a study with study=NAME, {checks.one_of('', studies)}.")
    return [f"study={own[0]}", *arguments]


def compose_study(arguments: Sequence[str], warn: bool = True) -> dict[str, Any]:
    """The configuration of `simstudy run` for a command line."""
    arguments = with_study(arguments)
    config = configs.compose("config", open_keys(arguments), TEXT_KEYS, warn)
    if "study" in config:
        raise SettingError("A study's file must begin with the line `# @package _global_`.")
    overrides = parse(arguments).overrides
    chosen = [word.partition("=")[2].strip("'\"") for word in overrides if key_of(word) == "study"]
    config["name"] = str(config["name"] or (chosen[-1] if chosen else "study"))
    factors = _design(config["design"]).factors
    for key in map(key_of, overrides):
        owner, _, setting = key.rpartition(".")
        if owner.split(".")[0] in ("process", "processes") and setting in factors:
            place = (
                f"design.grid.{setting}" if setting in config["design"]["grid"] else "design.cells"
            )
            raise SettingError(
                f"{key} would have no effect, since the design varies {setting}: set {place}."
            )
    return config


def _design(given: Any) -> Design:
    if not isinstance(given, Mapping):
        raise checks.refuse("design", given, "a map with grid, cells, where or labels")
    for key in given:
        checks.choice("design key", key, ("grid", "cells", "where", "labels"))
    return Design(**{key: value for key, value in given.items() if value is not None})


def _estimators(config: Mapping[str, Any]) -> dict[str, Any]:
    defined, wanted = config.get("estimator"), config["estimators"]
    if isinstance(wanted, Mapping):
        raise SettingError("Define estimators under `estimator`; `estimators` lists those to run.")
    if not isinstance(defined, Mapping) or not defined or TARGET in defined:
        raise checks.refuse("estimator", defined, f"a map from names to entries with {TARGET}")
    complete = {
        str(name): spec
        for name, spec in defined.items()
        if isinstance(spec, Mapping) and TARGET in spec
    }
    for name in map(str, defined):
        if name not in complete:
            raise SettingError(
                f"estimator.{name} has no {TARGET}: give it one, or name "
                f"{checks.one_of(name, complete)}."
            )
    if wanted is None:
        return complete
    names = wanted if isinstance(wanted, list) else [wanted]
    return {name: complete[checks.choice("estimators", name, complete)] for name in map(str, names)}


def build_study(config: Mapping[str, Any]) -> Study:
    """Check a composed configuration and build its study."""
    process, several = config.get("process"), config["processes"]
    if process and several:
        raise SettingError("This study has several processes: set processes.NAME.key, not process.")
    if not several and not (isinstance(process, Mapping) and TARGET in process):
        raise checks.refuse("process", process, f"a packaged process or a map with {TARGET}")
    estimators = _estimators(config)
    reference = config["reference"]
    if reference in list(config["estimator"]) and reference not in estimators:
        reference = None  # left out by `estimators=`
    built = {
        "process": process or several,
        "estimators": estimators,
        "design": _design(config["design"]),
        "reference": reference,
        "target": target_of(config),
        "description": str(config["description"]),
    }
    # Every other field of a study is a key of the same name.
    fields = [field.name for field in dataclasses.fields(Study) if field.name in config]
    return Study(**{name: config[name] for name in fields} | built)


def resources_of(config: Mapping[str, Any]) -> Resources:
    return Resources(config["n_jobs"], config["backend"], config["scheduler"], progress=True)


def safe_name(name: str) -> str:
    """A name that is one harmless file name."""
    return re.sub(r"[^\w.=,+-]+", "_", name).lstrip(".-")[:60] or "study"


def folder_of(config: Mapping[str, Any]) -> Path:
    """The run's folder."""
    if config["out"] is None:
        return Path("results", "runs", safe_name(config["name"]))
    return Path(str(config["out"])).expanduser()
