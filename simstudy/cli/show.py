"""Hydra's `--cfg` and `--info`: showing a command's configuration in place of running it."""

import argparse
import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra._internal import hydra as hydra_module
from omegaconf import OmegaConf

from simstudy import checks
from simstudy.cli import config as configs
from simstudy.cli import config_files, hydra_keys, studies, submit, sweep
from simstudy.cli.arguments import SWEEP_FLAGS, is_override, key_of, parse
from simstudy.errors import SettingError

_PARTS = ("job", "hydra", "all")
_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def main(arguments: Sequence[str], names: Sequence[str]) -> int:
    """Show what the flags among `arguments` ask for; `names` are the command's configs."""
    if not names:
        raise SettingError("This command has no configuration to show.")
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--cfg", "-c", nargs="?", const="job")
    parser.add_argument("--info", "-i", nargs="?", const="all")
    parser.add_argument("--package", "-p")
    parser.add_argument("--config-dir", "-cd", action="append", default=[])
    parser.add_argument("--resolve", action="store_true")  # values are always shown resolved
    parser.add_argument(*SWEEP_FLAGS, dest="sweep", action="store_true")
    try:
        flags, _ = parser.parse_known_args([word for word in arguments if not is_override(word)])
    except argparse.ArgumentError as error:
        raise SettingError(f"{error}.") from error
    line = [*filter(is_override, arguments), *(f"--config-dir={d}" for d in flags.config_dir)]
    composed = _composed(names[0], line, flags.sweep)
    if flags.cfg is None:
        folders = config_files.user_dirs(parse(line).config_dirs)
        _print_info(checks.choice("--info", flags.info, _TOPICS), composed, folders)
        return 0
    hydra = {"hydra": OmegaConf.to_container(composed.raw.hydra)}
    parts = {"job": composed.values, "hydra": hydra, "all": hydra | composed.values}
    shown: Any = parts[checks.choice("--cfg", flags.cfg, _PARTS)]
    for key in flags.package.split(".") if flags.package not in (None, "_global_") else ():
        shown = shown[checks.choice("--package", key, shown if isinstance(shown, dict) else ())]
    print(yaml.safe_dump(shown, sort_keys=False, allow_unicode=True).removesuffix("...\n"), end="")
    return 0


def _composed(name: str, line: list[str], is_sweep: bool) -> configs.Composed:
    if name == "submit":
        own = [word for word in line if submit.is_own(word)]
        study = _composed("config", [word for word in line if word not in own], is_sweep)
        return study._replace(values=study.values | submit.compose_own(own))
    if name != "config":
        return configs.compose_fully(name, line)
    composed = sweep.first_job(line) if is_sweep else studies.compose(line)
    out = hydra_keys.folder(composed, sweep=is_sweep)
    return composed._replace(values=composed.values | {"out": out})


def _print_info(topic: str, composed: configs.Composed, folders: Sequence[Path]) -> None:
    """Hydra writes this through its logger, which is pointed at the screen meanwhile."""
    given = composed.raw.hydra.overrides
    words = [w for w in [*given.hydra, *given.task] if key_of(w) != "hydra.searchpath"]
    root = logging.getLogger()
    handlers, level, outer_log = root.handlers, root.level, hydra_module.log
    root.handlers = [logging.StreamHandler(sys.stdout)]
    try:
        with configs.private_hydra() as hydra:
            name = composed.raw.hydra.job.config_name
            hydra.show_info(topic, name, configs.with_search_path(words, folders))
    finally:
        root.handlers, hydra_module.log = handlers, outer_log
        root.setLevel(level)
