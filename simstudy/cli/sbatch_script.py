"""The scripts of `simstudy submit`: writing one, and updating one that the user may have edited.

A script is its `#SBATCH` directives, a marked block of variables, and a command that reads them.
An update changes the directives that it is given and the block, and leaves every other line.
Users' text stands only in quoted words, and in directives, which the shell takes for comments.
"""

import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from simstudy import checks
from simstudy.errors import RunError

#: A directive's value: text, True for an option that takes none, or None to remove it.
Directives = Mapping[str, str | bool | None]

_BEGIN = "# >>> Each `simstudy submit` writes these lines again. Lines of your own are kept."
_END = "# <<<"
_ARGUMENTS = "arguments=("
_COMMAND = '-m simstudy "${arguments[@]}"'
_SHORT = {
    "account": "A",
    "array": "a",
    "clusters": "M",
    "constraint": "C",
    "cpus-per-task": "c",
    "job-name": "J",
    "partition": "p",
    "qos": "q",
    "time": "t",
}
# Slurm runs a copy of the script, so only scontrol knows where the original is.
_FIND_FOLDER = """\
script=${BASH_SOURCE[0]}
if [[ $script != *.sbatch && -n ${SLURM_JOB_ID:-} ]]; then
    script=$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s///p;q;}') || true
fi
if [[ -f $script && -f $(dirname "$script")/../manifest.json ]]; then
    folder=$(cd "$(dirname "$script")/.." && pwd -P)
fi
[[ -f $folder/manifest.json ]] || { echo "$folder has moved: submit it again" >&2; exit 1; }"""
_FIND_PROJECT = """\
if [[ $folder == */"$below" && -d ${folder%/"$below"}/conf ]]; then
    project=${folder%/"$below"}
fi"""
_UNMARKED = re.compile(r"^cd (.*)\n((?:(?!cd ).*\n)*?.*)-m simstudy \\\n((?:.|\n)*)", re.MULTILINE)


class Place(NamedTuple):
    """A run's folder, and the working directory in which its study's files are found."""

    folder: Path
    project: Path

    def moved_to(self, folder: Path) -> "Place":
        """The place once the run is at `folder`, where its project may have come along."""
        if self.folder.is_relative_to(self.project):
            below = self.folder.relative_to(self.project).parts
            above = Path(*folder.parts[: -len(below) or None])
            if above.joinpath(*below) == folder and (above / "conf").is_dir():
                return Place(folder, above)
        return Place(folder, self.project)


def block(place: Place, modules: Sequence[str], words: Sequence[str]) -> list[str]:
    """The lines that load `modules`, find the folders, and set the arguments to the quoted `words`.

    The script follows a folder that was moved or copied, as `Place.moved_to` does.
    """
    lines = [f"folder={quoted(place.folder)}", *_FIND_FOLDER.splitlines()]
    lines.append(f"project={quoted(place.project)}")
    if place.folder.is_relative_to(place.project):
        lines.append(f"below={quoted(place.folder.relative_to(place.project))}")
        lines += _FIND_PROJECT.splitlines()
    if modules:  # a module's script may read variables that are not set
        lines.append(f"set +u; module load {' '.join(map(quoted, modules))}; set -u")
    lines += ['cd "$project"', f"python={quoted(sys.executable)}"]
    return [*lines, _ARGUMENTS, *(f"    {word}" for word in words), ")"]


def quoted(text: object) -> str:
    """Text as one word of bash, on one line."""
    return shlex.quote(str(text)).replace("\n", "'$'\\n''")


def new(purpose: str) -> str:
    """A script with no directives and an empty block, for `updated` to fill in."""
    command = f'exec "$python" {_COMMAND}'
    return f"#!/bin/bash\n# {purpose}\nset -euo pipefail\n{_BEGIN}\n{_END}\n{command}\n"


def updated(
    script: str, directives: Directives, lines: Sequence[str], earlier: Sequence[str], path: Path
) -> str:
    """`script` with these directives, and `lines` as its block in place of the `earlier` ones.

    Lines that the user added within the block are put after it.
    """
    text = script.replace("\r\n", "\n")
    if _BEGIN not in text and (found := _UNMARKED.search(text)):
        # The Python that wrote the script may be gone; a command of the user's making stays.
        start = re.sub(r"^exec (\S+|'.*') \Z", 'exec "$python" ', found[2], flags=re.MULTILINE)
        text = f"{text[: found.start()]}{_BEGIN}\n{_END}\n{start}{_COMMAND}\n"
    head, _, rest = text.partition(f"{_BEGIN}\n")
    inside, has_end, tail = f"\n{rest}".partition(f"\n{_END}\n")
    if not has_end:
        raise RunError(
            f"{path} has lost the lines that mark what simstudy writes. Give it to sbatch "
            "yourself, or add reset=true to write it afresh."
        )
    added = _added(inside.split("\n")[1:], earlier or lines, path)
    head_lines = head.splitlines()
    for option, value in directives.items():
        head_lines = _with_directive(head_lines, option, value)
    return "\n".join([*head_lines, _BEGIN, *lines, _END, *added, tail])


def _added(found: Sequence[str], written: Sequence[str], path: Path) -> list[str]:
    """The lines of a block that are the user's. If ours were changed, nothing can be kept."""
    added, expected = [], list(written) if found else []
    for line in found:
        if expected and line == expected[0]:
            expected.pop(0)
        elif expected and _ARGUMENTS not in expected:
            break  # an argument of the user's, which anywhere else would be run as a command
        else:
            added.append(line)
    if expected:
        raise RunError(
            f"The lines of {path} that simstudy writes were changed, and would be lost. Give it to "
            "sbatch yourself, or add reset=true to write it afresh."
        )
    return added


def _directive(option: str) -> re.Pattern[str]:
    short = f"|-{_SHORT[option]}" if option in _SHORT else ""
    return re.compile(rf"#SBATCH\s+(?:--{re.escape(option)}(?![\w-]){short})[=\s]*(.*)")


def value_of(script: str, option: str) -> str | None:
    """The value that the script's last directive for `option` gives it."""
    found = [each[1] for each in map(_directive(option).match, script.splitlines()) if each]
    return found[-1].strip() if found else None


def _with_directive(lines: Sequence[str], option: str, value: str | bool | None) -> list[str]:
    """sbatch reads directives up to the first command, and the last of two wins."""
    pattern = _directive(option)
    # A line with several options is left, since the new directive comes after it.
    kept = [line for line in lines if not pattern.match(line) or re.search(r"\s-.*\s-", line)]
    if value is None or value is False:
        return kept
    commands = (number for number, line in enumerate(kept) if line.strip()[:1] not in ("", "#"))
    end = next(commands, len(kept))
    written = "" if value is True else f"={_directive_value(option, str(value))}"
    return [*kept[:end], f"#SBATCH --{option}{written}", *kept[end:]]


def _directive_value(option: str, value: str) -> str:
    if not value.isprintable():
        raise checks.refuse(option, value, "one line of text")
    if re.fullmatch(r"[\w.:,@+%/=-]+", value):
        return value
    return '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'


def unmarked_command(script: str) -> tuple[Path, list[str]] | None:
    """The working directory and the arguments in a script of release 0.1, which has no block."""
    found = None if _BEGIN in script else _UNMARKED.search(script)
    if found is None:
        return None
    return Path(shlex.split(found[1])[0]), shlex.split(found[3].replace("\\\n", ""))
