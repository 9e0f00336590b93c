"""Settings as plain values: for ids, comparisons and table columns."""

import copy
import dataclasses
import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simstudy import checks

_SORTED_JSON = json.JSONEncoder(sort_keys=True)


def plain(value: Any, name: str) -> Any:
    """The value of setting `name` as numbers, text, lists and dictionaries."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), name)
    if isinstance(value, Mapping):
        return {str(key): plain(item, name) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [plain(item, name) for item in value]
    raise checks.refuse(name, value, "numbers, text, true, false, null, or lists or maps of them")


def canonical(value: Any) -> Any:
    """A plain value in which 100.0 and 100 are the same."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if isinstance(value, list):
        return [canonical(item) for item in value]
    if isinstance(value, dict):
        return {key: canonical(item) for key, item in value.items()}
    return value


def digest(value: Any) -> str:
    """Sixteen hexadecimal digits that depend on a plain value alone."""
    text = _SORTED_JSON.encode(canonical(value))
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def as_column(values: Sequence[Any]) -> list[Any]:
    """Plain values with one type: numbers or flags if all of them are, and otherwise text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds in ({bool}, {str}) or (kinds == {int} and all(abs(v or 0) < 2**63 for v in values)):
        return list(values)
    if kinds and kinds <= {int, float}:
        return [None if value is None else float(value) for value in values]
    # A grid's cells share their values, so each is spelled out once.
    distinct = {id(value): value for value in values}
    texts = {
        key: value if isinstance(value, str | None) else json.dumps(value, ensure_ascii=False)
        for key, value in distinct.items()
    }
    return [texts[id(value)] for value in values]


def fresh(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with lists and arrays copied, so that their receiver cannot change another's."""
    return {
        name: copy.deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value
        for name, value in settings.items()
    }


def field_values(instance: Any) -> dict[str, Any]:
    """The arguments that would build this dataclass instance again."""
    fields = dataclasses.fields(instance)
    return {field.name: getattr(instance, field.name) for field in fields if field.init}
