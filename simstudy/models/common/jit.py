"""The `kernel` decorator: numba's `njit` with a disk cache that cannot go stale.

numba keeps a cached caller when a callee in another file changes, and fails at import when it has
nowhere to write. Here each module's cache folder is named by a hash of its source and of the
sources of the kernels it imports, under the first writable of several places.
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
        numba.config.CACHE_DIR = str(root / _digest(function))
    try:
        return numba.njit(**options)(function)
    finally:
        numba.config.CACHE_DIR = previous
