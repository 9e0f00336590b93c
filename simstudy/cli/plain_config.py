"""A command's configuration, without Hydra where a command line needs nothing of it.

Importing Hydra and composing take about a fifth of a short command's time. Most command lines only
give words and numbers to keys that exist, and those are applied here. Every other one, a mistaken
one included, goes to Hydra.
"""

import re
from collections.abc import Collection, Sequence
from typing import Any

from simstudy.cli import config_files
from simstudy.cli.arguments import parse, take_text

_CONSTANTS = {"null": None, "true": True, "false": False}
#: The other words that Hydra does not read as text, in any case of letters.
_SPECIAL_WORDS = (*_CONSTANTS, "inf", "nan")


class _NeedsHydra(Exception):
    pass


def compose(
    name: str, arguments: Sequence[str], text: Collection[str] = (), warn: bool = True
) -> dict[str, Any]:
    """The same as `config.compose`."""
    try:
        return _compose(name, arguments, text)
    except _NeedsHydra:
        from simstudy.cli import config

    return config.compose(name, arguments, text, warn)


def _compose(name: str, arguments: Sequence[str], text: Collection[str]) -> dict[str, Any]:
    parsed = parse(arguments)
    if config_files.user_dirs(parsed.config_dirs):
        raise _NeedsHydra
    typed, overrides = take_text(parsed.overrides, text)
    values = config_files.read_packaged(config_files.PACKAGED / f"{name}.yaml")
    groups = [key for item in values.pop("defaults", []) if item != "_self_" for key in item]
    if groups not in ([], ["model"]):  # the other groups' files have defaults lists of their own
        raise _NeedsHydra
    pairs = [override.partition("=")[::2] for override in overrides]
    for key, option in pairs:
        if key in groups:
            path = config_files.options(key).get(option)
            if path is None:
                raise _NeedsHydra
            values[key] = config_files.read_packaged(path)
    for key, value in pairs:
        if key not in groups:
            _replace(values, key.split("."), _value(value))
    config_files.allow_imports([])
    return values | typed


def _replace(values: object, path: Sequence[str], value: object) -> None:
    if not isinstance(values, dict) or path[0] not in values:
        raise _NeedsHydra
    if path[1:]:
        _replace(values[path[0]], path[1:], value)
    else:
        values[path[0]] = value


def _value(text: str) -> object:
    if text in _CONSTANTS:
        return _CONSTANTS[text]
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,17})", text):
        return int(text)
    if re.fullmatch(r"-?(0|[1-9][0-9]*)\.[0-9]+", text):
        return float(text)
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", text) and text.lower() not in _SPECIAL_WORDS:
        return text
    raise _NeedsHydra
