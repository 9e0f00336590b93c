"""usage: simstudy list [studies | processes | estimators | models | papers] [--config-dir DIR]
usage: simstudy list NAME

Names what can be given to study=, process=, estimator=, model= and paper=, with your own configs
from ./conf among them. With a NAME it gives a process's settings and truths, the settings of an
estimator or a model, or a study's design.

  simstudy list estimators
  simstudy list setar            the study, the process and the model of that name
  simstudy list process=setar    only the process
"""

import re
from collections.abc import Sequence
from pathlib import Path

from simstudy import checks
from simstudy.cli import config_files, screen, yaml_file
from simstudy.cli.arguments import parse
from simstudy.cli.config_files import GROUPS
from simstudy.errors import SettingError
from simstudy.notices import notify

_HEADINGS = dict(
    zip(("studies", "processes", "estimators", "models", "papers"), GROUPS, strict=True)
)
_COLUMN = 26


def main(arguments: list[str]) -> int:
    parsed = parse(
        arguments, flags=[word for word in arguments if re.fullmatch(r"\w[\w.-]*", word)]
    )
    folders = config_files.user_dirs(parsed.config_dirs)
    names = [*sorted(parsed.flags - _HEADINGS.keys()), *parsed.overrides]
    groups = [group for heading, group in _HEADINGS.items() if heading in parsed.flags] or GROUPS
    for name in names:
        _print_details(name, groups, folders)
    for heading, group in _HEADINGS.items():
        if group in groups and not names:
            print(f"{heading.capitalize()} ({group}=NAME)")
            for name, path in config_files.options(group, folders).items():
                own = "" if path.is_relative_to(config_files.PACKAGED) else f" [{_near(path)}]"
                first_sentence = re.split(r"(?<=\.) (?=[A-Z])", _about(path))[0]
                print(screen.entry(name, (first_sentence + own).strip(), _COLUMN))
            print()
    for path in config_files.hidden_files(folders):
        notify(config_files.hidden_message(path))
    return 0


def _print_details(word: str, groups: Sequence[str], folders: Sequence[Path]) -> None:
    from simstudy.cli.details import detail_lines

    group, _, name = word.rpartition("=")
    groups = [checks.choice("list", group, GROUPS)] if group else groups
    files = {group: config_files.options(group, folders) for group in groups}
    if not any(name in found for found in files.values()):
        known = dict.fromkeys([*_HEADINGS, *(each for found in files.values() for each in found)])
        raise checks.refuse("list", name, checks.one_of(name, known))
    for group, found in files.items():
        if name in found:
            print(f"{group}={name}", screen.wrapped(_about(found[name]), "  "), sep="\n")
            print(*detail_lines(group, found[name], folders), "", sep="\n")


def _near(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _about(path: Path) -> str:
    """A config's `description`, or else its opening comment, or else its function."""
    try:
        content, _, comment = yaml_file.read(path)
    except SettingError as error:
        return f"Cannot be read: {str(error).removeprefix(str(path)).lstrip(', ')}"
    entry = content.get(path.stem, content) if isinstance(content, dict) else None
    if not isinstance(entry, dict):
        return comment
    return str(entry.get("description") or comment or entry.get("_target_", ""))
