"""The `kernel` decorator: numba's `njit` with a disk cache that cannot go stale.

numba keeps a cached caller when a callee in another file changes, and fails at import when it has
nowhere to write. Here each module's cache folder is named by a hash of its source and of the
sources of the kernels it imports, under the first writable of several places. Each kind of
processor and each compiler version has folders of its own, so that two kinds of node that share a
home folder are never handed each other's machine code.
"""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, overload

import numba
from llvmlite import binding as llvm
from numba.core import event

from simstudy import compiling
from simstudy.models.common.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_digests: dict[str, str] = {}


@cache
def _cache_root() -> Path | None:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places = [Path(chosen)]
    else:
        places = [Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))]
    owner = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    for folder in [places[0] / "simstudy", Path(tempfile.gettempdir()) / f"simstudy-{owner}"]:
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
    """The name of the cache folder for this processor and this compiler."""
    name = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES
    if features is None:
        features = llvm.get_host_cpu_features().flatten()
    return f"{name}-{hashlib.sha256(features.encode()).hexdigest()[:8]}-numba{numba.__version__}"


def _digest(function: Callable[..., Any]) -> str:
    module = function.__module__
    if module not in _digests:
        used = {
            value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
            for value in function.__globals__.values()
        }
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name in sorted(used & _digests.keys()):
            digest.update(_digests[name].encode())
        _digests[module] = digest.hexdigest()[:16]
    return _digests[module]


def _cache_of(function: Callable[..., Any]) -> KernelCache | None:
    """A kernel's cache, or None if it has no source file or its folder cannot be written."""
    root = _cache_root()
    if root is None:
        return None
    previous = numba.config.CACHE_DIR
    try:
        folder = root / _machine() / _digest(function)
        numba.config.CACHE_DIR = str(folder)
        found = KernelCache(function)
    except (OSError, RuntimeError):
        return None
    finally:
        numba.config.CACHE_DIR = previous
    # numba falls back on __pycache__, where a caller would outlive a change to its callee.
    return found if Path(found.cache_path).is_relative_to(folder) else None


class _Announcer(event.Listener):
    """Hears of each compilation, and not of code that is loaded from the cache."""

    def on_start(self, _: event.Event) -> None:
        compiling.announce()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first call. Division by zero gives inf or NaN; options go to numba."""
    if function is None:
        return lambda function: kernel(function, **options)  # type: ignore[call-overload]
    options = {"error_model": "numpy", "nogil": True, **options}
    wants_cache = options.pop("cache", True)
    compiled = numba.njit(**options)(function)
    if wants_cache and not numba.config.DISABLE_JIT:
        compiled._cache = _cache_of(function) or compiled._cache
    return compiled
