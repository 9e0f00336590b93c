"""From a YAML study to a `Study`."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy import checks
from simstudy.cli import config as configs
from simstudy.cli import config_files, hydra_keys, slips
from simstudy.cli.arguments import key_of, parse
from simstudy.engine.execution.runner import Resources
from simstudy.engine.study.components import TARGET
from simstudy.engine.study.design import Design
from simstudy.engine.study.run_spec import target_of
from simstudy.engine.study.study import Study
from simstudy.errors import SettingError

TEXT_KEYS = ("out", "name", "description", "scheduler")
# The engine checks these against the functions' arguments, so they need no entry in a YAML file.
_OPEN_KEY = re.compile(
    r"((process|(processes|estimator|measures)\.[^.=]+)\.[^.=]+|names|measures|null_cells)="
)
# In these maps a key may have dots and brackets, as the factor `noise.df` does.
_NAMED = re.compile(r"([+~]*)(design\.grid|names|null_cells)\.([^=]+)(=.*|$)", re.DOTALL)
_STAND_IN, _REMOVED = "_named_", "_removed_"


def load_study(name: str, *overrides: str) -> Study:
    """Build a study from its YAML file.

    Parameters
    ----------
    name : str
        A packaged study, or one in ``./conf/study``.
    *overrides : str
        Settings as on the command line, such as ``"replicates=200"``.

    Returns
    -------
    Study
        The study, checked and ready for `run`.

    Examples
    --------
    >>> import simstudy
    >>> simstudy.load_study("lyman_ar", "replicates=50").replicates
    50
    """
    return build_study(compose_study([f"study={name}", *overrides]))


def with_study(arguments: Sequence[str]) -> list[str]:
    """In a folder with exactly one study of the user's own, that study is the default."""
    parsed = parse(arguments)
    if names_a_study(parsed.overrides):
        return list(arguments)
    studies = config_files.options("study", config_files.user_dirs(parsed.config_dirs))
    own = [name for name, path in studies.items() if not path.is_relative_to(config_files.PACKAGED)]
    if len(own) != 1:
        raise SettingError(f"Name a study with study=NAME, {checks.one_of('', studies)}.")
    return [f"study={own[0]}", *arguments]


def names_a_study(overrides: Sequence[str]) -> bool:
    """Whether the overrides choose a study, or a process to make one of."""
    return any(key_of(override) in ("study", "process") for override in overrides)


def compose(arguments: Sequence[str], warn: bool = True) -> configs.Composed:
    """A study's configuration for a command line, before Hydra's keys and `out` are looked at."""
    arguments = with_study(arguments)
    parsed = parse(arguments)
    chosen = [word.partition("=")[2] for word in parsed.overrides if key_of(word) == "study"]
    name = re.sub(r"\.ya?ml$", "", chosen[-1].strip("'\"")) if chosen else "study"
    try:
        words = [for_hydra(word) for word in arguments]
        composed = configs.compose_fully("config", words, TEXT_KEYS, warn, unresolved=["out"])
        if "study" in composed.values:
            raise SettingError("A study's file must begin with the line `# @package _global_`.")
    except SettingError:
        if chosen:
            slips.refuse_slips(name, config_files.user_dirs(parsed.config_dirs))
        raise
    config = composed.values
    config["name"] = str(config["name"] or name)
    composed.raw["name"] = configs.literal(config["name"])
    grid = config["design"].get("grid") if isinstance(config["design"], dict) else None
    for named in (grid, config["names"], config["null_cells"]):
        _restore_names(named)
    _refuse_overridden(config["design"], composed.typed)
    return composed


def single_run(composed: configs.Composed, warn: bool = True) -> dict[str, Any]:
    """The configuration of one run, whose `out` is the folder that was asked for, if any."""
    hydra_keys.check(composed, sweep=False, warn=warn)
    return composed.values | {"out": hydra_keys.folder(composed, sweep=False)}


def compose_study(arguments: Sequence[str], warn: bool = True) -> dict[str, Any]:
    """The configuration of `simstudy run` for a command line."""
    return single_run(compose(arguments, warn), warn)


def for_hydra(word: str) -> str:
    """An override that needs no leading plus, and in which a dotted name is one key."""
    named = _NAMED.fullmatch(word)
    if named is None:
        return f"++{word}" if _OPEN_KEY.match(word) else word
    prefix, parent, name, value = named.groups()
    if re.fullmatch(r"[\w-]+", name, re.ASCII):
        return f"{prefix or '++'}{parent}.{name}{value}"
    value = f"={_REMOVED}" if prefix == "~" else value
    return f"++{parent}.{_STAND_IN}{name.encode().hex()}{value}"


def _restore_names(named: Any) -> None:
    """Give each stand-in of `for_hydra` its name again."""
    for key in list(named) if isinstance(named, dict) else ():
        if str(key).startswith(_STAND_IN):
            name, value = bytes.fromhex(key.removeprefix(_STAND_IN)).decode(), named.pop(key)
            if value == _REMOVED:
                del named[checks.choice("the key to remove", name, named)]
            elif name in named or not _set_within(named, name.split("."), value):
                named[name] = value


def _set_within(whole: Any, path: Sequence[str], value: Any) -> bool:
    """Replace one number that is there, as `design.grid.n.0=30` does the first sample size."""
    key: Any = int(path[0]) if isinstance(whole, list) and path[0].isdecimal() else path[0]
    keys = range(len(whole)) if isinstance(whole, list) else whole
    if isinstance(value, list) or not isinstance(whole, list | dict) or key not in keys:
        return False
    if path[1:]:
        return _set_within(whole[key], path[1:], value)
    whole[key] = value
    return True


def _refuse_overridden(given: object, typed: set[str]) -> None:
    """A factor overrides the process's setting, so setting that on the command line is a slip."""
    design = _design(given)
    for key in sorted(typed):
        setting = re.fullmatch(r"(process|processes\.[^.]+)\.(.+)", key)
        if setting is None:
            continue
        for factor in design.factors:
            address = factor.removeprefix(f"{setting[1]}.").removeprefix("process.")
            if configs.is_under(setting[2], [re.sub(r"\[(\d+)\]", r".\1", address)]):
                place = f"design.grid.{factor}" if factor in design.grid else "design.cells"
                raise SettingError(
                    f"{key} would have no effect, since the design varies {factor}: set {place}."
                )


def _design(given: object) -> Design:
    if not isinstance(given, Mapping):
        raise checks.refuse("design", given, "a map with grid, cells, where or labels")
    for key in given:
        checks.choice("design key", key, ("grid", "cells", "where", "labels"))
    return Design(**{key: value for key, value in given.items() if value is not None})


def _estimators(config: Mapping[str, Any]) -> dict[str, Any]:
    defined, wanted = config.get("estimator"), config["estimators"]
    if isinstance(wanted, Mapping):
        raise SettingError("Define estimators under `estimator`; `estimators` lists those to run.")
    slips.refuse_name("estimator", defined)
    if not isinstance(defined, Mapping) or not defined or TARGET in defined:
        raise checks.refuse("estimator", defined, f"a map from names to entries with {TARGET}")
    complete = {
        str(name): spec
        for name, spec in defined.items()
        if isinstance(spec, Mapping) and TARGET in spec
    }
    for name, entry in defined.items():
        if str(name) not in complete:
            slips.refuse_misspelt_target(f"estimator.{name}", entry)
            others = f", or name {checks.one_of(name, complete)}" if complete else ""
            raise SettingError(f"estimator.{name} has no {TARGET}: give it one{others}.")
    if wanted is None:
        return complete
    names = wanted if isinstance(wanted, list) else [wanted]
    return {name: complete[checks.choice("estimators", name, complete)] for name in map(str, names)}


def build_study(config: Mapping[str, Any]) -> Study:
    """Check a composed configuration and build its study."""
    process, several = config.get("process"), config["processes"]
    if process and several:
        raise SettingError("This study has several processes: set processes.NAME.key, not process.")
    slips.refuse_name("process", process)
    slips.refuse_misspelt_target("process", process)
    for key in ("processes", "measures"):
        for name, entry in config[key].items() if isinstance(config[key], Mapping) else ():
            if isinstance(entry, Mapping):
                slips.refuse_misspelt_target(f"{key}.{name}", entry)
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
        "description": "" if config["description"] is None else str(config["description"]),
    }
    # Every other field of a study is a key of the same name.
    fields = [field.name for field in dataclasses.fields(Study) if field.name in config]
    return Study(**{name: config[name] for name in fields} | built)


def resources_of(config: Mapping[str, Any]) -> Resources:
    """Where the run's work is done: each field of `Resources` that is a key of the config."""
    fields = [field.name for field in dataclasses.fields(Resources) if field.name in config]
    return Resources(**{name: config[name] for name in fields}, progress=True)


def safe_name(name: str) -> str:
    """A name that is one harmless file name."""
    return re.sub(r"[^\w.=,+-]+", "_", name).lstrip(".-")[:60] or "study"


def folder_of(config: Mapping[str, Any]) -> Path:
    """The run's folder."""
    if config["out"] is None:
        return Path("results", "runs", safe_name(config["name"]))
    return Path(str(config["out"])).expanduser()
