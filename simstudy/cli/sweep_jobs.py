"""A sweep's jobs: the combinations of its values, and a folder for each."""

import json
import re
from collections.abc import Mapping, Sequence
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString

from simstudy.cli import config as configs
from simstudy.cli import config_files, studies
from simstudy.cli.arguments import key_of
from simstudy.engine.study.values import digest
from simstudy.errors import SettingError

MAX_JOBS = 10_000


class Combination(NamedTuple):
    """One job's overrides, and its values of the swept keys."""

    overrides: list[str]
    swept: dict[str, Any]


def combinations(overrides: Sequence[str], folders: Sequence[Path]) -> list[Combination]:
    """Every combination of the values in `overrides`; `folders` hold the user's configs."""
    choices, total = [], 1
    for word in overrides:
        with configs.short_errors("config", [], folders):
            choices.append(_choices(word, folders))
        total *= len(choices[-1])
        if not 0 < total <= MAX_JOBS:
            raise SettingError(
                f"{word} is not accepted: a sweep has from 1 to {MAX_JOBS:,} jobs. Many values "
                "belong in design.grid."
            )
    found = [
        Combination(
            [word for pick in picks for word in pick.overrides],
            {key: value for pick in picks for key, value in pick.swept.items()},
        )
        for picks in product(*choices)
    ]
    if len({digest(each.swept) for each in found}) < len(found):
        raise SettingError("The sweep lists one combination twice: remove the repeated value.")
    return found


def _choices(word: str, folders: Sequence[Path]) -> list[Combination]:
    """The values of one override."""
    prefixed, equals, value = configs.grammatical(word).partition("=")
    key = key_of(word)
    if not equals or key in studies.TEXT_KEYS:
        return [Combination([word], {})]
    override: Override = OverridesParser.create().parse_override(f"key={value}")
    if not override.is_sweep_override():
        return [Combination([word], {})]
    if key.startswith("hydra"):
        raise SettingError(f"{word} is not accepted: Hydra's own keys cannot be swept.")
    pattern = override.value()
    if isinstance(pattern, Glob):
        names = pattern.filter(list(config_files.options(key, folders)))
        return [Combination([f"{prefixed}={name}"], {key: name}) for name in names]
    if not override.is_discrete_sweep():
        raise SettingError(f"{word} is not accepted: list the values, or use range().")
    pairs = zip(override.sweep_string_iterator(), override.sweep_iterator(), strict=True)
    return [
        Combination([f"{prefixed}={text}"], {key: _unquoted(each)})
        for text, each in islice(pairs, MAX_JOBS + 1)
    ]


def _unquoted(value: object) -> object:
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def folder_names(root: Path, jobs: Sequence[Mapping[str, Any]]) -> list[str]:
    """A folder under `root` for each job's swept values.

    A name comes from the values, not the position, so that a sweep can be extended. Equal values,
    such as 1 and 1.0, find the same folder. A name that is unsafe, or that some disk could not tell
    from another job's, ends in a hash of the values.
    """
    present = [path.name for path in root.iterdir()] if root.is_dir() else []
    by_spelling = {_whole_numbers(name): name for name in present}
    by_hash = {name[-9:]: name for name in present}
    taken = {name.casefold() for name in present}
    chosen: dict[str, None] = {}
    for swept in jobs:
        texts = {k: v if isinstance(v, str) else json.dumps(v) for k, v in sorted(swept.items())}
        typed = ",".join(f"{key}={text}" for key, text in texts.items()) or "job"
        ending = f"-{digest(swept)[:8]}"
        stored = typed if typed in present else by_spelling.get(_whole_numbers(typed))
        name = by_hash.get(ending) or stored
        if name is None or name in chosen:
            safe = studies.safe_name(typed)
            is_plain = safe == typed and not typed.endswith(".") and typed.casefold() not in taken
            name = typed if is_plain else safe + ending
        taken.add(name.casefold())
        chosen[name] = None
    return list(chosen)


def _whole_numbers(name: str) -> str:
    return re.sub(r"(=-?\d+)\.0(?=,|$)", r"\1", name)
