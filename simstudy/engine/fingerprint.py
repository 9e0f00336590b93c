"""A fingerprint of a user's code, so that results of different code are never mixed."""

import ast
import hashlib
import inspect
import pickle
import textwrap
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np


def is_users(value: Any) -> bool:
    """Whether a function, class or module is the user's own, and not part of a library."""
    module = value if isinstance(value, ModuleType) else inspect.getmodule(value)
    name = getattr(module, "__name__", None) or getattr(value, "__module__", None) or ""
    if name.partition(".")[0] == "simstudy":
        return False
    file = getattr(module, "__file__", None)
    if file is None:
        return name == "__main__" or module is None
    path = Path(file)
    installed = {"site-packages", "dist-packages"}.intersection(path.parts)
    return not (installed or path.is_relative_to(Path(inspect.__file__).parent))


def code_fingerprint(target: Any) -> str | None:
    """A hash of the user's function or class, with the user's helpers and constants that it names.

    Comments, docstrings and layout do not count. Library code has no fingerprint.
    """
    if not is_users(target):
        return None
    return hashlib.sha256("\n".join(_pieces(target, set())).encode()).hexdigest()[:16]


def _pieces(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, partial):
        for item in (value.func, value.args, *sorted(value.keywords.items())):
            yield from _pieces(item, seen)
    elif value is None or isinstance(value, bool | int | float | str | np.generic):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield hashlib.sha256(pickle.dumps(value.tolist(), protocol=4)).hexdigest()
    elif id(value) in seen:
        return
    elif isinstance(value, tuple):
        for item in value:
            yield from _pieces(item, seen)
    elif callable(value):
        seen.add(id(value))
        value = inspect.unwrap(value)
        if (inspect.isclass(value) or inspect.isfunction(value)) and is_users(value):
            yield _source(value)
            members = vars(value).values() if inspect.isclass(value) else [value]
            for function in filter(inspect.isfunction, members):
                for used in _used_values(function):
                    yield from _pieces(used, seen)


def _used_values(function: Any) -> Iterator[Any]:
    names = list(dict.fromkeys(_names(function.__code__)))
    for name in names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType) and is_users(value):
            yield from (vars(value)[member] for member in names if member in vars(value))
        elif isinstance(value, list | dict):
            # Lower-case containers are taken to be caches and logs, which change as a study runs.
            if name.isupper():
                yield tuple(value.items() if isinstance(value, dict) else value)
        elif name in function.__globals__:
            yield value
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            continue


def _names(code: CodeType) -> Iterator[str]:
    yield from sorted(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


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
