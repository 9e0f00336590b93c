"""usage: simstudy list [studies | processes | estimators | models | papers] [--config-dir DIR]

Names what can be given to study=, process=, estimator=, model= and paper=, with your own configs
from ./conf among them.
"""

import sys
from pathlib import Path

import yaml

from simstudy import checks
from simstudy.cli import config
from simstudy.cli.arguments import parse

_HEADINGS = dict(
    zip(("studies", "processes", "estimators", "models", "papers"), config.GROUPS, strict=True)
)


def main(arguments: list[str]) -> int:
    parsed = parse(arguments, flags=_HEADINGS)
    for override in parsed.overrides:
        checks.choice("list", override, _HEADINGS)
    folders = config.user_dirs(parsed.config_dirs)
    for heading, group in _HEADINGS.items():
        if not parsed.flags or heading in parsed.flags:
            print(f"{heading.capitalize()} ({group}=NAME)")
            for name, path in config.options(group, folders).items():
                own = "" if path.is_relative_to(config.PACKAGED) else f"  [{path}]"
                print(f"  {name:<24} {_about(path)}{own}")
            print()
    for path in config.hidden_files(folders):
        print(f"simstudy: warning: {config.hidden_message(path)}", file=sys.stderr)
    return 0


def _about(path: Path) -> str:
    try:
        content = yaml.safe_load(path.read_text(encoding="utf-8"))
        entry = content.get(path.stem, content) if path.parent.name == "estimator" else content
        return str(entry.get("description") or entry.get("_target_", ""))
    except (yaml.YAMLError, UnicodeError, AttributeError):
        return "(cannot be read)"
