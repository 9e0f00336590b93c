"""Names that a package imports on first use."""

from collections.abc import Callable, Collection, Mapping
from importlib import import_module
from typing import Any


def importer(package: str, homes: Mapping[str, Collection[str]]) -> Callable[[str], Any]:
    """A `__getattr__` for `package`. `homes` gives each module's names, by its path inside it."""

    def find(name: str) -> Any:
        for home, names in homes.items():
            if name in names:
                return getattr(import_module(f"{package}.{home}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
