"""A command's help: its docstring and its YAML file, read as text so that nothing is imported."""

import ast
import re
import textwrap
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from simstudy.cli import screen

_COMMENT_COLUMN = 24


def command_help(command: str, configs: Sequence[str]) -> str:
    """The help of `command`, with the keys of the packaged `configs`, fitted to the screen."""
    source = Path(__file__).with_name(f"{command}.py").read_text(encoding="utf-8")
    paragraphs = (ast.get_docstring(ast.parse(source), clean=False) or "").strip().split("\n\n")
    sections = [_paragraph(paragraph) for paragraph in paragraphs]
    for name in configs:
        text = (files("simstudy.conf") / f"{name}.yaml").read_text(encoding="utf-8")
        sections.append(f"Keys, with their defaults:\n{_keys(text)}")
    return "\n\n".join(sections)


def _paragraph(text: str) -> str:
    if text.startswith("usage:"):
        return "\n".join(screen.wrapped(line, "", " " * 11) for line in text.splitlines())
    if text.startswith(" "):
        return "\n".join(map(_example, text.splitlines()))
    return screen.wrapped(text)


def _example(line: str) -> str:
    """A command line, continued as a shell would have it, with its remark below if need be."""
    if len(line) <= screen.width():
        return line
    command, _, remark = line.strip().partition("  ")
    pieces = textwrap.wrap(
        command, screen.width() - 8, break_long_words=False, break_on_hyphens=False
    )
    shown = "  " + " \\\n      ".join(pieces)
    return f"{shown}\n{screen.wrapped(remark.strip(), ' ' * 6)}".rstrip()


def _keys(text: str) -> str:
    # The file's heading and Hydra's own `defaults` list are not keys to set.
    text = re.sub(r"\A(#.*\n)+", "", text)
    text = re.sub(r"^defaults:.*\n( .*\n)*", "", text, flags=re.MULTILINE)
    # An indented comment on a line of its own continues the one above.
    text = re.sub(r"\n {4,}# ", " ", text)
    lines = []
    for line in text.strip().splitlines():
        key, _, comment = line.partition("# ")
        if key.strip() and comment:
            lines.append(screen.entry(key.rstrip(), comment, _COMMENT_COLUMN))
        else:
            lines.append(screen.wrapped(line, "  ", "  # " if comment else "      "))
    return "\n".join(lines)
