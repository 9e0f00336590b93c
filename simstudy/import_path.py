"""Where users' modules are imported from."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType


def allow_imports_from(folders: Iterable[str | os.PathLike[str]]) -> None:
    """Put these folders first on `sys.path`, in this order, unless they are on it already."""
    names = dict.fromkeys(os.fspath(folder) for folder in folders)
    sys.path[:0] = [name for name in names if name not in sys.path]


def root_of(module: ModuleType) -> str | None:
    """The folder that must be on `sys.path` to import this module; None if it has no file."""
    file = getattr(module, "__file__", None)
    if file is None:
        return None
    depth = module.__name__.count(".") + (Path(file).stem == "__init__")
    return str(Path(file).resolve().parents[depth])
