"""Composing a command's configuration with Hydra, with short errors."""

import re
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy import checks
from simstudy.cli.arguments import key_of, parse, take_text
from simstudy.errors import SettingError

PACKAGED = Path(str(files("simstudy.conf")))
GROUPS = ("study", "process", "estimator", "model", "paper")
_OWN_FOLDER = Path("conf")


def user_dirs(given: Sequence[Path] = ()) -> list[Path]:
    """The folders named with --config-dir, and `conf` in the working directory."""
    folders = [*given, *([_OWN_FOLDER.resolve()] if _OWN_FOLDER.is_dir() else [])]
    # A checkout's own conf/ is the packaged one, whichever copy of simstudy is installed.
    return [f for f in dict.fromkeys(folders) if not (f / "__init__.py").exists() or f in given]


def options(group: str, folders: Sequence[Path] = ()) -> dict[str, Path]:
    """A group's files by name. As in Hydra, a packaged file hides a user's of the same name."""
    found: dict[str, Path] = {}
    for folder in (PACKAGED, *folders):
        for path in sorted((folder / group).glob("*.yaml")):
            found.setdefault(path.stem, path)
    return found


def hidden_files(folders: Sequence[Path]) -> list[Path]:
    """Users' configs that can never be chosen, because a packaged one has the same name."""
    return [
        path
        for folder in folders
        for group in GROUPS
        for path in sorted((folder / group).glob("*.yaml"))
        if (PACKAGED / group / path.name).exists() and folder != PACKAGED.resolve()
    ]


def hidden_message(path: Path) -> str:
    return f"{path} is hidden by the packaged {path.parent.name} of the same name: rename it."


def quote(text: str) -> str:
    """Text as a quoted value of Hydra's override grammar."""
    return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + (m[2] and "\\'"), text) + "'"


def grammatical(override: str) -> str:
    """Quote a value that Hydra could not read bare, such as one with accents or brackets."""
    key, equals, value = override.partition("=")
    if equals and not re.fullmatch(r"[A-Za-z0-9_./+-]*", value) and value[0] not in "[{'\"":
        try:
            OverridesParser.create().parse_overrides([override])
        except HydraException:
            return f"{key}={quote(value)}"
    return override


def search_path(folders: Sequence[Path]) -> list[str]:
    """The override that adds users' configs."""
    listed = ",".join(quote(f"file://{folder}".replace("${", r"\${")) for folder in folders)
    return [f"hydra.searchpath=[{listed}]"] if folders else []


def own_keys(name: str) -> list[str]:
    """The top-level keys of a packaged config, its groups included."""
    content = yaml.safe_load((PACKAGED / f"{name}.yaml").read_text(encoding="utf-8"))
    groups = [key for item in content.pop("defaults", []) if item != "_self_" for key in item]
    return [*groups, *content]


@contextmanager
def short_errors(name: str, overrides: Sequence[str], folders: Sequence[Path]) -> Iterator[None]:
    """Turn Hydra's complaints about config `name` into a `SettingError`."""
    try:
        yield
    except MissingConfigException as error:
        group, _, option = (error.missing_cfg_file or "").rpartition("/")
        known = options(group, folders) if group in GROUPS else error.options or []
        raise checks.refuse(group, option, checks.one_of(option, known)) from error
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        if isinstance(error, SettingError):
            raise
        message = " ".join(str(error).partition("See https://")[0].split())
        if unknown := re.match(r"Could not override '([^']+)'", message):
            raise _unknown_key(name, unknown[1], overrides, folders) from error
        if message.startswith("Ambiguous value"):
            typed = message.split("'")[1]
            message = (
                f"{typed} gives several values: put them in [brackets] for a list, or use "
                "`simstudy run -m` for a sweep."
            )
        cause = f" {' '.join(str(error.__cause__).split())}" if error.__cause__ else ""
        raise SettingError(f"The configuration cannot be read: {message}{cause}") from error


def _unknown_key(
    name: str, key: str, overrides: Sequence[str], folders: Sequence[Path]
) -> SettingError:
    parent, _, leaf = key.rpartition(".")
    known: Any = own_keys(name)
    if parent:
        chosen = [override for override in overrides if key_of(override) in GROUPS]
        node = OmegaConf.select(compose_raw(name, chosen, folders), parent)
        known = [k for k in node if k != "_target_"] if isinstance(node, DictConfig) else []
    return SettingError(f"{key} is not a key: expected {checks.one_of(leaf, known)}.")


@contextmanager
def private_hydra() -> Iterator[None]:
    """Hydra allows one instance; a caller's own application gets its instance back afterwards."""
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra = outer


def compose_raw(name: str, overrides: Sequence[str], folders: Sequence[Path]) -> DictConfig:
    """Hydra's own result, with its `hydra` node."""
    with private_hydra(), hydra.initialize_config_module("simstudy.conf", version_base="1.3"):
        return hydra.compose(name, [*overrides, *search_path(folders)], return_hydra_config=True)


def as_plain(config: DictConfig) -> dict[str, Any]:
    """A config as dictionaries and lists, with interpolations resolved."""
    keys = [str(key) for key in config if key != "hydra"]
    own = OmegaConf.masked_copy(config, keys)
    return cast(dict[str, Any], OmegaConf.to_container(own, resolve=True, throw_on_missing=True))


def compose(
    name: str, arguments: Sequence[str], text: Collection[str] = (), warn: bool = True
) -> dict[str, Any]:
    """The config `conf/<name>.yaml` after a command line's overrides, as plain values.

    The values of the top-level keys in `text` are taken as typed: use it for paths and names.
    Users' folders of configs are searched too, and their Python files become importable.
    """
    parsed = parse(arguments)
    folders = user_dirs(parsed.config_dirs)
    typed, overrides = take_text(parsed.overrides, text)
    overrides = [grammatical(override) for override in overrides]
    with short_errors(name, overrides, folders):
        raw = compose_raw(name, overrides, folders)
        for path in hidden_files(folders):
            chosen = raw.hydra.runtime.choices.get(path.parent.name)
            if chosen == path.stem or path.stem in (raw.get(path.parent.name) or ()):
                raise SettingError(hidden_message(path))
            if warn:
                print(f"simstudy: warning: {hidden_message(path)}", file=sys.stderr)
        config = as_plain(raw)
    known = own_keys(name)
    for key in config:
        if key not in known:
            raise SettingError(f"{key} is not a key: expected {checks.one_of(key, known)}.")
    allow_imports(folders)
    return config | typed


def allow_imports(folders: Sequence[Path]) -> None:
    """Let `_target_` name a Python file here, or in or beside a folder of configs."""
    places = [Path.cwd(), *(place for folder in folders for place in (folder.parent, folder))]
    sys.path[:0] = [text for text in dict.fromkeys(map(str, places)) if text not in sys.path]
