"""The disk cache of compiled kernels, which cannot go stale.

numba's own keeps a caller when a callee or a constant in another file changes, and fails at import
when it has nowhere to write. Here a file is named by a hash of all that goes into the code. Each
kind of processor and each compiler version has a folder of its own, so that two kinds of node that
share a home folder are never handed each other's machine code.

The cache only ever saves time: whatever goes wrong with it, the kernel is compiled again.
"""

import enum
import getpass
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType

import numba
import numpy as np
from llvmlite import binding as llvm
from numba import types

Function = Callable[..., object]

#: Raise this when `build` changes what it stores.
_FORMAT = 2
_CHECKSUM_BYTES = hashlib.sha256().digest_size
#: Another process that compiles for longer than this may have been suspended.
_LONGEST_WAIT = 120
_SECONDS_BETWEEN_LOOKS = 0.05

#: By module, a hash of its source and of the sources of the kernel modules that it imports.
_digests: dict[str, str] = {}


def register(function: Function) -> None:
    """Note the source of a kernel's module, at its import: the file may be edited afterwards."""
    module = function.__module__
    if module in _digests:
        return
    used = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        for value in function.__globals__.values()
    }
    with suppress(OSError):  # a kernel typed at the prompt has no source, and is not cached
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name in sorted(used & _digests.keys()):
            digest.update(_digests[name].encode())
        _digests[module] = digest.hexdigest()


def key(function: Function, arguments: Sequence[types.Type]) -> str | None:
    """A hash of all that decides a kernel's code for these types, or None if it has no source."""
    if function.__module__ not in _digests:
        return None
    facts = [*_frozen_into(function, set()), *map(_type_name, arguments)]
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()


def path_of(function: Function, arguments: Sequence[types.Type], suffix: str) -> Path | None:
    """The file for a kernel's code, or None if there can be none."""
    root, found = _root(), key(function, arguments)
    if root is None or found is None:
        return None
    return root / _machine() / f"{function.__module__}.{function.__name__}-{found[:20]}{suffix}"


def _frozen_into(function: Function, seen: set[Function]) -> Iterator[str]:
    """A kernel's source and the constants that it names, then the same for those that it calls."""
    seen.add(function)
    code = function.__code__
    yield f"{_digests.get(function.__module__)} {function.__qualname__} {code.co_firstlineno}"
    names = _names_in(code)
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module)[name] for name in names if name in vars(module)]
    for value in values:
        callee = getattr(value, "py_func", None) if callable(value) else None
        if callee is None:
            yield _constant(value)
        elif callee not in seen:
            yield from _frozen_into(callee, seen)


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _constant(value: object) -> str:
    if isinstance(value, enum.EnumMeta):
        return repr(value.__members__)
    if isinstance(value, type):
        return repr((getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.tolist()))
    is_constant = isinstance(value, int | float | complex | str | tuple | np.generic | enum.Enum)
    return repr(value) if is_constant else ""


def _type_name(kind: types.Type) -> str:
    """numba's name for a record leaves out its fields, whose order the code depends on."""
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    record = getattr(kind, "instance_class", tuple)
    members = [_type_name(member) for member in kind]
    return f"{record.__module__}.{record.__qualname__}{_constant(record)}{members}"


@cache
def _root() -> Path | None:
    """The first of the places for a cache that can be written."""
    usual = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = Path(os.environ.get("NUMBA_CACHE_DIR") or usual)
    owner = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    for folder in [chosen / "simstudy", Path(tempfile.gettempdir()) / f"simstudy-{owner}"]:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        # Cached code is executed, so a folder that someone else made is never used.
        if not isinstance(owner, int) or folder.stat().st_uid == owner:
            return folder
    return None


@cache
def _machine() -> str:
    """The name of the folder for this processor and this compiler."""
    config = numba.config
    name = config.CPU_NAME or llvm.get_host_cpu_name()
    features = config.CPU_FEATURES
    if features is None:
        features = llvm.get_host_cpu_features().flatten()
    settings = repr((features, config.BOUNDSCHECK, int(config.OPT), _FORMAT))
    versions = f"numba{numba.__version__}-{sys.implementation.cache_tag}"
    return f"{name}-{hashlib.sha256(settings.encode()).hexdigest()[:8]}-{versions}"


def read(path: Path) -> bytes | None:
    """What `write` stored, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    # Damaged machine code can load well and crash later.
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def write(path: Path, content: bytes) -> None:
    """Store `content`, whole or not at all, if the disk allows."""
    partial = path.with_name(f"{path.name}.{os.urandom(4).hex()}.tmp")
    with suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def turn_to_write(path: Path) -> Iterator[None]:
    """Wait while another process makes this file, so that workers never compile the same kernel.

    Where files cannot be locked, each goes ahead.
    """
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(open(f"{path}.lock", "wb"))
            deadline = time.monotonic() + _LONGEST_WAIT
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        yield
        with suppress(OSError):
            os.unlink(f"{path}.lock")
