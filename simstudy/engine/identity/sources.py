"""The user's own code: what a function reaches, and a digest of that.

The digest does not decide whether results may be combined; recomputing them does. It says when to
look hard, and it is all that there is for code that does not repeat itself.
"""

import ast
import dis
import hashlib
import inspect
import random
import sys
import sysconfig
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from simstudy.engine.study.components import TARGET, Component
from simstudy.import_path import root_of

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_SCALARS = (type(None), bool, int, float, complex, str, bytes, range, np.generic)
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
# The engine seeds these two for each replicate.
_GLOBAL_GENERATORS = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]


def is_installed(file: str) -> bool:
    """Whether a file belongs to Python or to an installed library."""
    return "site-packages" in file or "dist-packages" in file or file.startswith(_STANDARD_LIBRARY)


def is_users(value: Any) -> bool:
    """Whether a function, class or module is the user's own, and not part of a library."""
    if isinstance(value, ModuleType):
        namespace = vars(value)
    elif isinstance(value, FunctionType):
        # Not its `__module__`, which `functools.wraps` takes from the function that is wrapped.
        namespace = value.__globals__
    else:
        home = getattr(value, "__module__", None) or "builtins"
        namespace = vars(sys.modules[home]) if home in sys.modules else {"__name__": home}
    name = namespace.get("__name__") or "__main__"
    file = namespace.get("__file__") or next(iter(namespace.get("__path__", ())), None)
    if name.partition(".")[0] == "simstudy":
        return False
    if file is None:
        return name == "__main__" or name.partition(".")[0] not in sys.stdlib_module_names
    return not is_installed(file)


def is_built_in(component: Component) -> bool:
    """Whether a component runs nothing but simstudy's own code."""
    return not component.files and all(
        name.startswith("simstudy.") for name in targets_in(component.describe())
    )


def targets_in(described: Any) -> Iterator[str]:
    """Every `_target_` in a component's description."""
    if isinstance(described, dict) and TARGET in described:
        yield described[TARGET]
    if isinstance(described, dict | list):
        for item in described.values() if isinstance(described, dict) else described:
            yield from targets_in(item)


def import_roots(components: Iterable[Component]) -> list[str]:
    """The folders that must be on `sys.path` to find the user's targets and files."""
    roots: set[str | None] = set()
    for component in components:
        roots.update(str(path.parent) for path in component.files)
        module = inspect.getmodule(component.target)
        if module is not None and is_users(module):
            roots.add(root_of(module))
    return sorted(filter(None, roots))


def module_file(name: str) -> Path | None:
    """The file that a module would be imported from, found without importing it."""
    for root in sys.path:
        stem = Path(root, *name.split("."))
        for path in (stem / "__init__.py", stem.with_name(stem.name + ".py")):
            with suppress(OSError):
                if path.is_file():
                    return path
    return None


def reaches_generator(value: Any) -> bool:
    """Whether a user's code or setting holds a random generator of its own."""
    return any(
        isinstance(each, _GENERATORS) and each not in _GLOBAL_GENERATORS
        for each in _reached(value, {})
    )


def source_digests(components: Mapping[str, Component]) -> dict[str, str]:
    """`source_digest` of those components that have one."""
    digests = {key: source_digest(component) for key, component in components.items()}
    return {key: digest for key, digest in digests.items() if digest is not None}


def source_digest(component: Component) -> str | None:
    """A hash of the user's code in a component, with the helpers and values that it names.

    Comments, docstrings, layout and the names of local variables do not count. Library code has
    no digest.
    """
    pieces = [getattr(component.function, "source", "")] if component.files else []
    for value in _reached(_code_of(component), {}):
        if isinstance(value, FunctionType) and is_users(value):
            pieces += _statements(value)
        elif isinstance(value, _SCALARS):
            pieces.append(repr(value))
        elif isinstance(value, np.ndarray) or type(value).__module__.startswith("pandas"):
            import joblib

            with suppress(Exception):  # it may hold objects that cannot be pickled
                pieces.append(joblib.hash(value))
    return (
        hashlib.sha256("\n".join(pieces).encode(errors="replace")).hexdigest()[:16]
        if pieces
        else None
    )


def own_functions(component: Component) -> list[FunctionType]:
    """The user's functions that a component can call."""
    reached = _reached(_code_of(component), {})
    return [value for value in reached if isinstance(value, FunctionType) and is_users(value)]


def edited_since_import(functions: Iterable[FunctionType]) -> set[str]:
    """The functions' modules whose file has other code than that which would run."""
    compiled: dict[str, list[CodeType]] = {}
    found = set()
    for value in functions:
        loader, file = value.__globals__.get("__loader__"), value.__code__.co_filename
        if type(loader) is SourceFileLoader and loader.path == file:
            if file not in compiled:
                compiled[file] = []
                with suppress(OSError, SyntaxError, ValueError):
                    compiled[file] += _nested(loader.source_to_code(loader.get_data(file), file))
            if value.__code__ not in compiled[file]:
                found.add(value.__globals__["__name__"])
    return found


def _code_of(component: Component) -> list[Any]:
    """The target and those settings that are code. The others are compared as settings."""
    return [component.target, *filter(callable, component.settings.values())]


def _reached(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    """`value` and all that it holds or names. `seen` keeps objects alive, and so ids unique."""
    if isinstance(value, _SCALARS):
        yield value
    elif id(value) not in seen:
        seen[id(value)] = value
        yield value
        for member in _members(value):
            yield from _reached(member, seen)


def _members(value: Any) -> Iterable[Any]:
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, set | frozenset):
        return sorted((item for item in value if isinstance(item, _SCALARS)), key=repr)
    if isinstance(value, dict):
        return [item for pair in value.items() for item in pair]
    if isinstance(value, partial):
        return [value.func, *filter(None, [value.args, value.keywords])]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, ModuleType):
        return []
    if isinstance(value, FunctionType) and is_users(value):
        return _named_values(value)
    if inspect.isclass(value):
        if not is_users(value):
            return []
        own = [item for name, item in vars(value).items() if callable(item) or name[0] != "_"]
        return [*value.__bases__, *own]
    if inspect.isroutine(value) and isinstance(getattr(value, "__self__", None), _GENERATORS):
        return [value.__self__]  # type: ignore[union-attr]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__] if is_users(value.__func__) else []
    if isinstance(value, SimpleNamespace) or is_users(type(value)):
        return [type(value), getattr(value, "__dict__", None)]
    wraps = callable(value) or isinstance(value, classmethod)
    return [value.__wrapped__] if wraps and hasattr(value, "__wrapped__") else []


def _named_values(function: FunctionType) -> Iterator[Any]:
    """Defaults, and the outside values that a function reads and does not itself assign."""
    yield from (function.__defaults__, function.__kwdefaults__)
    steps = [step for code in _nested(function.__code__) for step in dis.get_instructions(code)]

    def names(*operations: str) -> list[str]:
        return sorted({step.argval for step in steps if step.opname in operations})

    namespace = function.__globals__
    outside = {name: namespace[name] for name in names("LOAD_GLOBAL") if name in namespace}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            outside[name] = cell.cell_contents
    assigned, attributes = names("STORE_GLOBAL", "STORE_DEREF"), names("LOAD_ATTR", "LOAD_METHOD")
    waiting = [value for name, value in outside.items() if name not in assigned]
    modules = set()
    for value in waiting:
        if not isinstance(value, ModuleType):
            yield value
        elif value not in modules and is_users(value):
            modules.add(value)
            waiting += [vars(value)[name] for name in attributes if name in vars(value)]
    for path in map(module_file, filter(None, names("IMPORT_NAME"))):
        if path is not None and not is_installed(str(path)):
            with suppress(OSError, SyntaxError, ValueError):
                yield "\n".join(_syntax(ast.parse(path.read_bytes()), ()))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _statements(function: FunctionType) -> list[str]:
    code = function.__code__
    if code.co_name != "<lambda>":
        with suppress(OSError, SyntaxError):
            tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
            return list(_syntax(tree, code.co_varnames))
    # A lambda shares its line with other things, and typed-in code has no source.
    return [
        f"{step.opname} {step.argval if isinstance(step.argval, _SCALARS) else ''!s}"
        for each in _nested(code)
        for step in dis.get_instructions(each)
    ]


def _syntax(node: ast.AST, local_names: tuple[str, ...]) -> Iterator[str]:
    """A syntax tree as text that is the same under every version of Python."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring
    yield f"{type(node).__name__}("
    for field, value in ast.iter_fields(node):
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, ast.AST):
                yield from (f"{field} {text}" for text in _syntax(item, local_names))
            elif isinstance(node, ast.Name | ast.arg) and item in local_names:
                yield f"local {local_names.index(item)}"
            elif item is not None:
                yield repr(item)
    yield ")"
