"""Composing a command's configuration with Hydra, with short errors."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, cast

import hydra
import yaml
from hydra._internal.hydra import Hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy import checks
from simstudy.cli import config_files, yaml_file
from simstudy.cli.arguments import key_of, parse, take_text
from simstudy.cli.config_files import GROUPS, options, own_keys, user_dirs
from simstudy.errors import SettingError
from simstudy.notices import notify

#: What Hydra fills in itself, or uses only while it composes.
_BOOKKEEPING = (
    "hydra.runtime",
    "hydra.overrides",
    "hydra.searchpath",
    "hydra.job.override_dirname",
    "hydra.job.config",
    "hydra.job.config_name",
)
#: Settings that ask for what simstudy does anyway.
_AS_IT_IS = {"hydra.job.chdir": False, "hydra.output_subdir": None}


class SeveralValues(SettingError):
    """An override that only a sweep can take."""


class Composed(NamedTuple):
    """A command's configuration.

    `values` are plain, `raw` is Hydra's own result, and `hydra_keys` are the keys under `hydra`
    that the command line or a file has changed. `typed` are the keys on the command line.
    """

    values: dict[str, Any]
    raw: DictConfig
    hydra_keys: list[str]
    typed: set[str]


class _UserSource(ConfigSource):
    """Gives Hydra a user's folder of configs through `yaml_file`, which Hydra's reader is not."""

    @staticmethod
    def scheme() -> str:
        return "user"

    def load_config(self, config_path: str) -> ConfigResult:
        document = yaml_file.read(cast(Path, config_files.find(Path(self.path), config_path)))
        if not isinstance(document.content, dict | list):
            raise SettingError(f"{self.path}/{config_path} has no `key: value` lines.")
        config, header = OmegaConf.create(document.content), {"package": document.package}
        return ConfigResult(self.provider, self.full_path(), config, header)

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        return Path(self.path, config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return config_files.find(Path(self.path), config_path) is not None

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        folder = Path(self.path, config_path)
        if results_filter is ObjectType.GROUP:
            return sorted(path.name for path in folder.iterdir() if path.is_dir())
        return [path.stem for path in config_files.files_in(folder)]


def quote(text: str) -> str:
    """Text as a quoted value of Hydra's override grammar."""
    # A backslash is an escape only before a quote, which includes the closing one.
    escaped = re.sub(r"(\\+)(?='|\Z)", r"\1\1", text).replace("'", "\\'")
    return f"'{escaped}'"


def literal(text: object) -> str:
    """Text in which Hydra finds nothing to interpolate."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", str(text))


def grammatical(override: str) -> str:
    """Quote a value that Hydra could not read bare, such as one with accents or brackets."""
    key, equals, value = override.partition("=")
    if equals and not re.fullmatch(r"[A-Za-z0-9_./+-]*", value) and value[0] not in "[{'\"":
        try:
            OverridesParser.create().parse_overrides([f"key={value}"])
        except HydraException:
            return f"{key}={quote(value)}"
    return override


def with_search_path(overrides: Sequence[str], folders: Sequence[Path]) -> list[str]:
    """The overrides, with users' folders added to any `hydra.searchpath` among them."""
    listed = [quote(literal(f"user://{folder}")) for folder in folders]
    given = [word for word in overrides if key_of(word) == "hydra.searchpath"]
    listed += filter(None, (word.partition("=")[2].strip("[]") for word in given))
    others = [word for word in overrides if word not in given]
    return [*others, f"hydra.searchpath=[{','.join(listed)}]"] if listed else others


@contextmanager
def short_errors(name: str, overrides: Sequence[str], folders: Sequence[Path]) -> Iterator[None]:
    """Turn Hydra's complaints about config `name` into a `SettingError`."""
    try:
        yield
    except MissingConfigException as error:
        group, _, option = (error.missing_cfg_file or "").rpartition("/")
        for folder in folders:
            for path in (folder / group).glob("*.txt"):
                if path.name.startswith(f"{option}."):  # as Notepad names a new file
                    raise SettingError(f"{path} is not read: name it {option}.yaml.") from error
        known = options(group, folders) if group in GROUPS else error.options or []
        raise checks.refuse(group, option, checks.one_of(option, known)) from error
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        if isinstance(error, SettingError):
            raise
        message = " ".join(str(error).partition("See https://")[0].split())
        if unknown := re.match(r"Could not override '([^']+)'", message):
            raise _unknown_key(name, unknown[1], overrides, folders) from error
        if message.startswith(("Ambiguous value", "Sweep parameters")):
            typed = message.split("'")[1].lstrip("+")
            raise SeveralValues(
                f"{typed} gives several values: put them in [brackets] for a list, or use "
                "`simstudy run -m` for a sweep."
            ) from error
        cause = f" {' '.join(str(error.__cause__).split())}" if error.__cause__ else ""
        raise SettingError(f"The configuration cannot be read: {message}{cause}") from error


def _unknown_key(
    name: str, key: str, overrides: Sequence[str], folders: Sequence[Path]
) -> SettingError:
    parent, _, leaf = key.rpartition(".")
    known: Any = own_keys(name)
    if parent and "@" not in key:
        groups = (*GROUPS, "hydra/launcher")
        chosen = [override for override in overrides if key_of(override) in groups]
        node = OmegaConf.select(compose_raw(name, chosen, folders), parent)
        known = [k for k in node if k != "_target_"] if isinstance(node, DictConfig) else []
    return SettingError(f"{key} is not a key: expected {checks.one_of(leaf, known)}.")


@contextmanager
def private_hydra() -> Iterator[Hydra]:
    """A Hydra for our configs. It allows one, so a caller's own is put back afterwards."""
    outer, outer_config = GlobalHydra.instance().hydra, HydraConfig.instance().cfg
    GlobalHydra.instance().clear()
    Plugins.instance().register(_UserSource)
    try:
        with hydra.initialize_config_module("simstudy.conf", "simstudy", version_base="1.3"):
            yield cast(Hydra, GlobalHydra.instance().hydra)
    finally:
        GlobalHydra.instance().hydra, HydraConfig.instance().cfg = outer, outer_config


@contextmanager
def resolving(raw: DictConfig) -> Iterator[None]:
    """Let `${hydra:...}` refer to the `hydra` node of `raw`."""
    outer, HydraConfig.instance().cfg = HydraConfig.instance().cfg, cast(Any, raw)
    try:
        yield
    finally:
        HydraConfig.instance().cfg = outer


def compose_raw(name: str, overrides: Sequence[str], folders: Sequence[Path]) -> DictConfig:
    """Hydra's own result, with its `hydra` node."""
    with private_hydra():
        return hydra.compose(name, with_search_path(overrides, folders), return_hydra_config=True)


def compose_fully(
    name: str,
    arguments: Sequence[str],
    text: Collection[str] = (),
    warn: bool = True,
    unresolved: Collection[str] = (),
) -> Composed:
    """As `compose`, but keys under `hydra` are left to the caller to honour or refuse.

    The top-level keys in `unresolved` keep their `${interpolations}`.
    """
    parsed = parse(arguments)
    folders = user_dirs(parsed.config_dirs)
    typed, overrides = take_text(parsed.overrides, text)
    overrides = [grammatical(override) for override in overrides]
    with short_errors(name, overrides, folders):
        raw = compose_raw(name, overrides, folders)
        for path in config_files.hidden_files(folders):
            chosen = raw.hydra.runtime.choices.get(path.parent.name)
            if chosen == path.stem or path.stem in (raw.get(path.parent.name) or ()):
                raise SettingError(config_files.hidden_message(path))
            if warn:
                notify(config_files.hidden_message(path))
        for key, value in typed.items():
            raw[key] = literal(value)
        values = _as_plain(raw, [*unresolved, *typed])
    known = own_keys(name)
    for key in values:
        if key not in known:
            raise SettingError(f"{key} is not a key: expected {checks.one_of(key, known)}.")
    config_files.allow_imports(folders)
    keys = {key_of(override) for override in parsed.overrides}
    may_differ = folders or any(key.startswith("hydra") for key in keys)
    return Composed(values | typed, raw, _changed_keys(raw) if may_differ else [], keys)


def compose(
    name: str, arguments: Sequence[str], text: Collection[str] = (), warn: bool = True
) -> dict[str, Any]:
    """The config `conf/<name>.yaml` after a command line's overrides, as plain values.

    The values of the top-level keys in `text` are taken as typed: use it for paths and names.
    Users' folders of configs are searched too, and their Python files become importable.
    """
    composed = compose_fully(name, arguments, text, warn)
    for key in composed.hydra_keys:
        raise SettingError(f"{key} would have no effect on this command: leave it out.")
    return composed.values


def _as_plain(raw: DictConfig, unresolved: Collection[str]) -> dict[str, Any]:
    values = {}
    with resolving(raw):
        for key, value in raw.items_ex(resolve=False):
            if key != "hydra":
                values[str(key)] = value if key in unresolved else _resolved(raw[key])
    return values


def _resolved(value: object) -> object:
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    return value


def _changed_keys(raw: DictConfig) -> list[str]:
    usual, given = _usual_hydra(), _flat("hydra", OmegaConf.to_container(raw.hydra))
    choices = raw.hydra.runtime.choices
    silenced = [
        f"hydra.{group}"
        for group in ("job_logging", "hydra_logging")
        if choices.get(f"hydra/{group}") in ("none", "disabled")
    ]
    return [
        key
        for key, value in given.items()
        if (key, value) not in (*_AS_IT_IS.items(), (key, usual.get(key, ...)))
        and not is_under(key, [*_BOOKKEEPING, *silenced])
    ]


@cache
def _usual_hydra() -> dict[str, Any]:
    with private_hydra():
        return _flat("hydra", OmegaConf.to_container(hydra.compose(return_hydra_config=True).hydra))


def _flat(key: str, value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        return {key: value}
    return {k: v for name, item in value.items() for k, v in _flat(f"{key}.{name}", item).items()}


def is_under(key: str, parents: Collection[str]) -> bool:
    """Whether the dotted `key` is one of `parents`, or lies within one."""
    return any(key == parent or key.startswith(f"{parent}.") for parent in parents)
