"""The `kernel` decorator: numba's `njit` with a disk cache that cannot go stale.

numba keeps a cached caller when a callee in another file changes, and fails at import when it has
nowhere to write. Here each module's cache folder is named by a hash of its source and of the
sources of the kernels it imports, under the first writable of several places. Each kind of
processor and each compiler version has folders of its own: numba numbers its files without a lock,
so two kinds of node that share a home folder could otherwise be handed each other's machine code.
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


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first call. Division by zero gives inf or NaN; options go to numba."""
    if function is None:
        return lambda function: kernel(function, **options)  # type: ignore[call-overload]
    root = _cache_root()
    options = {"error_model": "numpy", "nogil": True, "cache": root is not None, **options}
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / _machine() / _digest(function))
    try:
        return numba.njit(**options)(function)
    finally:
        numba.config.CACHE_DIR = previous
