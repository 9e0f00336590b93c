"""Where the packaged configs and the user's own are."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from simstudy.cli import yaml_file
from simstudy.errors import SettingError
from simstudy.import_path import allow_imports_from

PACKAGED = Path(str(files("simstudy.conf")))
GROUPS = ("study", "process", "estimator", "model", "paper")
ENDINGS = (".yaml", ".yml")
_OWN_FOLDER = Path("conf")


def user_dirs(given: Sequence[Path] = ()) -> list[Path]:
    """The folders named with --config-dir, and `conf` in the working directory."""
    folders = [*given, *([_OWN_FOLDER.resolve()] if _OWN_FOLDER.is_dir() else [])]
    # A checkout's own conf/ is the packaged one, whichever copy of simstudy is installed.
    return [f for f in dict.fromkeys(folders) if not (f / "__init__.py").exists() or f in given]


def files_in(folder: Path) -> list[Path]:
    """A folder's configs. Hidden files, such as the `._NAME.yaml` of macOS, are none."""
    paths = sorted(folder.glob("[!.]*"))
    return [path for path in paths if path.suffix.lower() in ENDINGS and path.is_file()]


def find(folder: Path, name: str) -> Path | None:
    """The file of the config `name`, which may have a group before it and an ending after it."""
    wanted = folder / name
    stem = wanted.stem if wanted.suffix.lower() in ENDINGS else wanted.name
    found = [path for path in files_in(wanted.parent) if path.stem == stem]
    if len(found) > 1:
        raise SettingError(f"{found[0]} and {found[1].name} have one name: keep one of them.")
    return found[0] if found else None


def options(group: str, folders: Sequence[Path] = ()) -> dict[str, Path]:
    """A group's files by name. As in Hydra, a packaged file hides a user's of the same name."""
    found: dict[str, Path] = {}
    for folder in (PACKAGED, *folders):
        for path in files_in(folder / group):
            found.setdefault(path.stem, path)
    return found


def hidden_files(folders: Sequence[Path]) -> list[Path]:
    """Users' configs that can never be chosen, because a packaged one has the same name."""
    return [
        path
        for folder in folders
        for group in GROUPS
        for path in files_in(folder / group)
        if (PACKAGED / group / f"{path.stem}.yaml").exists() and folder != PACKAGED.resolve()
    ]


def hidden_message(path: Path) -> str:
    """What to say of one of `hidden_files`."""
    return f"{path} is hidden by the packaged {path.parent.name} of the same name: rename it."


def read_packaged(path: Path) -> dict[str, Any]:
    """The content of one of our own configs, which needs none of the checks of a user's."""
    return yaml_file.parse(path.read_text(encoding="utf-8"))


def allow_imports(folders: Sequence[Path]) -> None:
    """Let `_target_` name a Python file here, or in or beside a folder of configs."""
    beside = [place for folder in folders for place in (folder.parent, folder)]
    allow_imports_from([Path.cwd(), *beside])


def own_keys(name: str) -> list[str]:
    """The top-level keys of a packaged config, its groups included."""
    content = read_packaged(PACKAGED / f"{name}.yaml")
    groups = [key for item in content.pop("defaults", []) if item != "_self_" for key in item]
    return [*groups, *content]
