"""Telling paths, flags and `key=value` pairs apart."""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from simstudy.errors import SettingError

SWEEP_FLAGS = ("-m", "--multirun")
SHOW_FLAGS = ("--cfg", "-c", "--info", "-i")
_PAIR = re.compile(r"~[\w.@/\[\]-]+$|[+~]{0,2}[A-Za-z_][\w.@/\[\]-]*=")


class Arguments(NamedTuple):
    """A command line: Hydra overrides, folders of users' configs, and the flags that were given."""

    overrides: list[str]
    config_dirs: list[Path]
    flags: set[str]


def take_path(arguments: Sequence[str], what: str) -> tuple[str, list[str]]:
    """The command's PATH and the other arguments. A path that exists may contain `=`."""
    for position, word in enumerate(arguments):
        is_flag = word.startswith("-") and word != "-"
        if os.path.exists(word) or not (is_flag or _PAIR.match(word)):
            return word, [*arguments[:position], *arguments[position + 1 :]]
    raise SettingError(f"Name {what} after the command; --help shows how.")


def only_path(arguments: Sequence[str], what: str) -> Path:
    """The PATH of a command that takes nothing else."""
    path, rest = take_path(arguments, what)
    if rest:
        raise SettingError(f"{rest[0]!r} is not accepted: this command takes only {what}.")
    return Path(path)


def parse(arguments: Sequence[str], flags: Collection[str] = ()) -> Arguments:
    """Sort out a command line, on which `flags` may stand anywhere."""
    parsed = Arguments([], [], set())
    words = iter(arguments)
    for word in words:
        option, _, value = word.partition("=")
        if option in ("--config-dir", "-cd"):
            folder = Path(value or next(words, "."))
            if not folder.is_dir():
                raise SettingError(f"--config-dir {folder} is not a folder.")
            parsed.config_dirs.append(folder.resolve())
        elif word in flags:
            parsed.flags.add(word)
        elif _PAIR.match(word):
            parsed.overrides.append(word)
        else:
            raise SettingError(f"{word!r} is not accepted: expected key=value; --help lists keys.")
    return parsed


def is_override(word: str) -> bool:
    """Whether a word has the form `key=value`, or `~key`."""
    return _PAIR.match(word) is not None


def key_of(override: str) -> str:
    """The key that an override sets."""
    return override.partition("=")[0].lstrip("+~")


def take_text(overrides: Sequence[str], keys: Collection[str]) -> tuple[dict[str, str], list[str]]:
    """Set aside the values of `keys` as they were typed, so that Hydra never interprets them."""
    text, rest = {}, []
    for override in overrides:
        value = override.partition("=")[2]
        if key_of(override) not in keys or value == "null" or override.startswith("~"):
            rest.append(override)
        elif not value:
            raise SettingError(f"{key_of(override)}= is not accepted: expected a value after it.")
        else:
            # Those who know Hydra quote such values themselves.
            quoted = re.fullmatch(r"""'([^']+)'|"([^"]+)["]""", value)
            text[key_of(override)] = (quoted[1] or quoted[2]) if quoted else value
    return text, rest
