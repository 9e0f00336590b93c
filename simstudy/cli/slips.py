"""The usual slips in a study's file, which Hydra reports in terms that do not name the fix."""

from collections.abc import Sequence
from pathlib import Path

from simstudy.cli import config_files, yaml_file
from simstudy.errors import SettingError

_CHOSEN_GROUPS = ("process", "estimator", "hydra/launcher")
_MISSPELT_TARGET = ("target", "_target", "target_", "__target__")


def refuse_slips(name: str, folders: Sequence[Path]) -> None:
    """For a study that could not be composed, raise a `SettingError` if its file shows why."""
    path = config_files.options("study", folders).get(name)
    if path is None:
        return
    content, package, _ = yaml_file.read(path)
    if not isinstance(content, dict):
        raise SettingError(f"{path} must hold `key: value` lines, such as `replicates: 1000`.")
    if package != "_global_":
        raise SettingError(f"{path} must begin with the line `# @package _global_`.")
    defaults = content.get("defaults") or []
    if not isinstance(defaults, list):
        raise SettingError(f"{path}: each line under `defaults:` must start with a dash.")
    for item in defaults:
        for key, choice in item.items() if isinstance(item, dict) else ():
            group = str(key).removeprefix("override").strip(" /")
            if group in _CHOSEN_GROUPS and key != f"override /{group}":
                raise SettingError(
                    f"{path}: under `defaults:`, write `- {_line(group, choice)}` in place of "
                    f"`- {key}: ...`."
                )
    for group in ("process", "estimator"):
        refuse_name(group, content.get(group), f"{path}: ")


def refuse_name(group: str, value: object, place: str = "") -> None:
    """Raise a `SettingError` if `value` is the name of a config, where its content belongs."""
    names = value if isinstance(value, list) else [value]
    if names and all(isinstance(name, str) for name in names):
        raise SettingError(
            f"{place}`{group}:` takes a map with _target_. To choose one by name, remove it and "
            f"write `defaults: [{_line(group, value)}]`."
        )


def _line(group: str, choice: object) -> str:
    shown = f"[{', '.join(map(str, choice))}]" if isinstance(choice, list) else choice
    return f"override /{group}: {shown}"


def refuse_misspelt_target(key: str, entry: object) -> None:
    """Raise a `SettingError` if the `entry` at `key` names its function, but not by `_target_`."""
    if isinstance(entry, str):
        raise SettingError(f"{key} must be a map: write `{{_target_: {entry}}}`.")
    if isinstance(entry, dict) and "_target_" not in entry:
        for word in _MISSPELT_TARGET:
            if word in entry:
                raise SettingError(
                    f"{key} has `{word}:`. Write `_target_:`, with one underscore at each end."
                )
