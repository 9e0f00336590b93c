"""What a process runs with: the user's files, the libraries' versions and the processor.

Each is a fact: a name such as ``file helpers`` or ``version numpy``, and a text.
"""

import hashlib
import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from simstudy.engine.identity.sources import is_installed, module_file
from simstudy.engine.storage import manifest

FILE, DATA, VERSION = "file ", "data ", "version "
SCRIPT = "__main__"

_MOST_DATA_FILES = 50
_LARGEST_HASHED = 1 << 26
_NOT_DATA = re.compile(
    r"^/(proc|sys|dev|etc|usr|lib\w*)/|\.(py|pyc|nbi|nbc|so)$|/\.cache/|\.(dist|egg)-info/"
)

# By module name: the import that was looked at, and its fact. A reload is another import.
_imports: dict[str, tuple[object, dict[str, str]]] = {}
_read: dict[str, None] = {}
_written: set[str] = set()


def facts() -> dict[str, str]:
    """The files and libraries that this process has imported, and the data that it has read."""
    found = {}
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType:
            imported = vars(module).get("__spec__") or module
            if name not in _imports or _imports[name][0] is not imported:
                _imports[name] = imported, _fact_of(name, module)
            found.update(_imports[name][1])
    for path in list(_read):
        if path not in _written and (content := _file_hash(path)) is not None:
            inside = Path(path).is_relative_to(Path.cwd())
            found[DATA + (os.path.relpath(path) if inside else path)] = content
    return found | {VERSION + name: version for name, version in manifest.versions().items()}


def script() -> dict[str, str]:
    """The fact of the script's file. It counts only where the study has code in it."""
    content = _file_hash(getattr(sys.modules[SCRIPT], "__file__", None) or "")
    return {} if content is None else {FILE + SCRIPT: content}


def look_up(fact: str) -> str | None:
    """What a fact would be, for a file or library that this process has not yet opened."""
    name = fact.partition(" ")[2]
    if fact.startswith(FILE) and name != SCRIPT:
        path = module_file(name)
        return None if path is None else _file_hash(str(path))
    if fact.startswith(DATA):
        return _file_hash(name)
    if fact.startswith(VERSION):
        return next(filter(None, (_installed_in(root).get(name) for root in sys.path)), None)
    return None


@cache
def watch_data_files() -> None:
    """From here on, count the files that are read among the facts. This cannot be undone."""

    def listen(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or not isinstance(arguments[0], str | os.PathLike):
            return
        path = os.path.abspath(os.fsdecode(arguments[0]))
        if len(_read) < _MOST_DATA_FILES and not is_installed(path) and not _NOT_DATA.search(path):
            _read[path] = None
        # What the code writes itself, such as a log or a scratch file, is no input.
        if path in _read and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            _written.add(path)

    sys.addaudithook(listen)


@cache
def processor() -> str:
    """The processor's model, and the vector instructions that NumPy and numba use on it."""
    model = platform.machine()
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        model = next((s.partition(":")[2].strip() for s in lines if "model name" in s), model)
    used = list(np.show_config(mode="dicts")["SIMD Extensions"].get("found", ()))[-1:]
    used += [
        f"{k}={os.environ[k]}" for k in ("NUMBA_CPU_NAME", "OPENBLAS_CORETYPE") if k in os.environ
    ]
    return f"{model} ({', '.join(used) or 'baseline'})"


def _fact_of(name: str, module: ModuleType) -> dict[str, str]:
    file, package = vars(module).get("__file__"), name.partition(".")[0]
    if not isinstance(file, str) or package in ("simstudy", SCRIPT, "__mp_main__"):
        return {}
    if not is_installed(file):
        content = _file_hash(file)
        return {} if content is None else {FILE + name: content}
    if name != package or name in sys.stdlib_module_names:
        return {}
    root = Path(file).parents[Path(file).name.startswith("__init__.")]
    version = _installed_in(str(root)).get(name)
    return {} if version is None else {VERSION + name: version}


def _file_hash(path: str) -> str | None:
    try:
        if not os.path.isfile(path):
            return None
        stat = os.stat(path)
        return _content_hash(os.path.abspath(path), stat.st_size, stat.st_mtime_ns)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _content_hash(path: str, size: int, modified: int) -> str:
    with open(path, "rb") as file:
        return hashlib.sha256(b"%d " % size + file.read(_LARGEST_HASHED)).hexdigest()[:16]


def _installed_in(root: str) -> dict[str, str]:
    try:
        return _versions_in(root, os.stat(root).st_mtime_ns)
    except OSError:
        return {}


@lru_cache(maxsize=32)
def _versions_in(root: str, modified: int) -> dict[str, str]:
    """By the name under which it is imported, the version of each library in a folder.

    `importlib.metadata` would parse every library's description, which takes a second.
    """
    found = {}
    for path in Path(root).glob("*.dist-info"):
        name, _, version = path.stem.partition("-")
        if os.path.isdir(os.path.join(root, name)):
            found[name] = version
            continue
        files = metadata.PathDistribution(path).read_text("RECORD") or ""
        found.update(dict.fromkeys(re.findall(r"^(\w+)(?:/__init__)?\.py,", files, re.M), version))
    return found
