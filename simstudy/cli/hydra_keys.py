"""Hydra's own keys in a study: each is honoured or refused, and none is ignored."""

import os
import re
from pathlib import Path

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.cli.config import Composed, is_under, resolving
from simstudy.errors import SettingError
from simstudy.notices import notify

RUN_DIR, SWEEP_DIR, SUBDIR = "hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir"
_OF_A_RUN = (RUN_DIR,)
_OF_A_SWEEP = (
    SWEEP_DIR,
    SUBDIR,
    "hydra.launcher",
    "hydra.callbacks",
    "hydra.sweeper.params",
    "hydra.sweeper.max_batch_size",
    "hydra.job.env_set",
    "hydra.job.env_copy",
)
_OF_BOTH = ("hydra.mode", "hydra.job.name")
# An interpolation, which may hold one more, or an escaped one.
_INTERPOLATION = re.compile(r"\\\$\{|\$\{(?:[^{}]|\{[^{}]*\})*\}")


def is_multirun(composed: Composed) -> bool:
    """Whether `hydra.mode` asks for a sweep."""
    mode = composed.raw.hydra.mode
    return mode is not None and mode.name == "MULTIRUN"


def check(composed: Composed, *, sweep: bool, warn: bool = True) -> None:
    """Refuse the keys under `hydra` that would have no effect on a sweep, or on a single run.

    A study's file may serve both, so what it says of the other kind gets only a notice.
    """
    honoured, other = (_OF_A_SWEEP, _OF_A_RUN) if sweep else (_OF_A_RUN, _OF_A_SWEEP)
    applies = "a single run" if sweep else "a sweep (-m)"
    for key in composed.hydra_keys:
        if is_under(key, (*honoured, *_OF_BOTH)):
            continue
        kind = next((parent for parent in other if is_under(key, [parent])), None)
        if kind is None:
            accepted = ", ".join(parent.removeprefix("hydra.") for parent in honoured)
            raise SettingError(
                f"{key} would have no effect: leave it out. Of Hydra's keys, "
                f"{'a sweep' if sweep else 'a single run'} takes {accepted}."
            )
        if any(is_under(typed.replace("/", "."), [kind]) for typed in composed.typed):
            raise SettingError(f"{kind} would have no effect: it applies only to {applies}.")
        names_a_folder = kind in (RUN_DIR, SWEEP_DIR, SUBDIR)
        if warn and not (names_a_folder and _folder_keys(composed, sweep)):
            notify(f"The study's {kind} is not used: it applies only to {applies}.")


def _folder_keys(composed: Composed, sweep: bool) -> list[str]:
    """The keys that name the folder: those on the command line, or else those in a file."""
    key = SWEEP_DIR if sweep else RUN_DIR
    given = ["out"] if composed.values["out"] is not None else []
    given += [key] if key in composed.hydra_keys else []
    return [each for each in given if each in composed.typed] or given


def folder(composed: Composed, *, sweep: bool) -> str | None:
    """The folder that `out` or Hydra's key for it names, with its interpolations filled in."""
    keys = _folder_keys(composed, sweep)
    if len(keys) > 1:
        raise SettingError(f"{' and '.join(keys)} both name the folder: keep one.")
    if keys == ["out"] and "out" in composed.typed:
        return _typed_folder(composed.values["out"], composed.raw)
    return _selected(composed.raw, keys[0]) if keys else None


def subfolder(composed: Composed, number: int) -> str | None:
    """What `hydra.sweep.subdir` calls the folder of a sweep's job `number`, if it was set."""
    if SUBDIR not in (*composed.hydra_keys, *composed.typed):
        return None
    composed.raw.hydra.job.num = number
    return _selected(composed.raw, SUBDIR)


def _selected(raw: DictConfig, key: str) -> str:
    try:
        with resolving(raw):
            return str(OmegaConf.select(raw, key, throw_on_missing=True))
    except OmegaConfBaseException as error:
        raise SettingError(f"{key} cannot be filled in: {str(error).splitlines()[0]}.") from error


def _typed_folder(text: str, raw: DictConfig) -> str:
    """Fill in each `${key}` that has a value, unless the path exists as it was typed."""

    def filled(found: re.Match[str]) -> str:
        try:
            with resolving(raw):
                return str(DictConfig({"piece": found[0]}, parent=raw)["piece"])
        except OmegaConfBaseException:
            notify(f"{found[0]} in out= names no key, and is kept as it was typed.")
            return found[0]

    return text if os.path.exists(Path(text).expanduser()) else _INTERPOLATION.sub(filled, text)
