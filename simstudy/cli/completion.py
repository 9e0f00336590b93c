"""Tab completion in bash and zsh, under Hydra's flag: `eval "$(simstudy -sc install=bash)"`."""

import os
from collections.abc import Mapping, Sequence

from simstudy import checks
from simstudy.cli import config_files

_INSTALL = "complete -o nospace -o default -C 'simstudy -sc query' simstudy"
_SCRIPTS = {
    "install=bash": _INSTALL,
    "install=zsh": f"autoload -U bashcompinit && bashcompinit\n{_INSTALL}",
    "uninstall=bash": "complete -r simstudy",
    "uninstall=zsh": "complete -r simstudy",
}


def main(arguments: Sequence[str], commands: Mapping[str, tuple[str, Sequence[str]]]) -> int:
    """Print the line that installs completion, or the words that complete the shell's line."""
    if arguments[:1] != ["query"]:
        print(_SCRIPTS[checks.choice("--shell-completion", " ".join(arguments), _SCRIPTS)])
        return 0
    line = os.environ.get("COMP_LINE", "")
    *before, last = line[: int(os.environ.get("COMP_POINT", len(line)))].split(" ")
    words = list(filter(None, before))
    key, equals, start = last.rpartition("=")
    if len(words) < 2:
        offered = [f"{command} " for command in commands]
    elif equals:  # the shell replaces only what follows the sign
        found = config_files.options(key, config_files.user_dirs())
        offered = [f"{name} " for name in found] if key in config_files.GROUPS else []
    else:
        names = list(commands[words[1]][1]) if words[1] in commands else []
        names += ["config"] if words[1] == "submit" else []
        offered = [f"{each}=" for name in names for each in config_files.own_keys(name)]
    for word in offered:
        if word.startswith(start):
            print(word)
    return 0
