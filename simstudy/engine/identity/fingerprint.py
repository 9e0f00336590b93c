"""A fingerprint of a user's code, so that results of different code are never mixed."""

import ast
import dis
import hashlib
import inspect
import random
import re
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

_GENERATOR = "<a random generator>"


def is_users(value: Any) -> bool:
    """Whether a function, class or module is the user's own, and not part of a library."""
    module = value if isinstance(value, ModuleType) else inspect.getmodule(value)
    name = getattr(module, "__name__", None) or getattr(value, "__module__", None) or ""
    if name.partition(".")[0] == "simstudy":
        return False
    file = getattr(module, "__file__", None)
    if file is None:
        return name == "__main__" or (module is None and name not in ("", "builtins"))
    path = Path(file)
    installed = {"site-packages", "dist-packages"}.intersection(path.parts)
    return not (installed or path.is_relative_to(Path(inspect.__file__).parent))


def code_fingerprint(target: Any) -> str | None:
    """A hash of the user's function or class, with the user's helpers and constants that it names.

    Comments, docstrings and layout do not count. Library code has no fingerprint.
    """
    if not is_users(target):
        return None
    return hashlib.sha256("\n".join(_pieces(target, {})).encode()).hexdigest()[:16]


def reaches_generator(value: Any) -> bool:
    """Whether a user's code or setting holds a random generator of its own."""
    return _GENERATOR in _pieces(value, {})


def _pieces(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    """Text for all that decides what `value` does. `seen` keeps objects alive, and ids unique."""
    if value is None or isinstance(value, bool | int | float | str | np.generic):
        yield repr(value)
    elif isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
        yield _GENERATOR
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
    elif id(value) not in seen:
        seen[id(value)] = value
        value = inspect.unwrap(value) if callable(value) else value
        if (inspect.isclass(value) or inspect.isfunction(value)) and is_users(value):
            yield _source(value)
        for member in _members(value):
            yield from _pieces(member, seen)


def _members(value: Any) -> Iterable[Any]:
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, dict):
        return [item for pair in value.items() for item in pair]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__] if is_users(value.__func__) else []
    if inspect.isfunction(value):
        return _used_values(value) if is_users(value) else []
    if inspect.isclass(value):
        methods = filter(inspect.isfunction, vars(value).values()) if is_users(value) else []
        return [*value.__bases__, *(used for each in methods for used in _used_values(each))]
    return [type(value), getattr(value, "__dict__", None)] if is_users(type(value)) else []


def _used_values(function: Any) -> Iterator[Any]:
    """Defaults, and the outside values that a function names and does not itself change."""
    yield from (function.__defaults__, function.__kwdefaults__)
    steps = list(_instructions(function.__code__))
    loaded = sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})
    outside = {name: function.__globals__[name] for name in loaded if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            outside[name] = cell.cell_contents
    attributes = sorted({s.argval for s in steps if s.opname in ("LOAD_ATTR", "LOAD_METHOD")})
    for name, value in outside.items():
        if isinstance(value, ModuleType):
            if is_users(value):
                yield from (vars(value)[each] for each in attributes if each in vars(value))
        elif not _changes(function, name, value):
            yield value


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _changes(function: Any, name: str, value: Any) -> bool:
    """Whether `name` is a counter, a cache or a log, whose contents change as a study runs."""
    try:
        source = inspect.getsource(function)
    except (OSError, TypeError):
        return isinstance(value, list | dict)
    adds = rf"\b{name}\.(append|extend|insert|update|setdefault|pop|clear)\("
    assigns = rf"\b{name}(\[.*\]|\.\w+)\s*[-+*/]?=(?!=)|\b(global|nonlocal)\b.*\b{name}\b"
    return re.search(f"{adds}|{assigns}", source) is not None


def _source(value: Any) -> str:
    if value.__name__ != "<lambda>":
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(value)))
        except (OSError, TypeError, SyntaxError):
            pass
        else:
            for node in ast.walk(tree):
                if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
                    del node.body[0]
            return ast.unparse(tree)
    members = vars(value).values() if inspect.isclass(value) else [value]
    return "".join(_bytecode(member.__code__) for member in filter(inspect.isfunction, members))


def _bytecode(code: CodeType) -> str:
    constants = [
        _bytecode(c) if isinstance(c, CodeType) else repr(sorted(map(repr, c)))
        if isinstance(c, frozenset) else repr(c)
        for c in code.co_consts
    ]  # fmt: skip
    return f"{code.co_code.hex()}{constants}{code.co_names}"
