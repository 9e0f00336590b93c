"""Text that fits the terminal."""

import shutil
import sys
import textwrap

_WIDEST = 100
_NARROWEST = 40


def width() -> int:
    """The columns to fill: the terminal's, within reason, and 80 where there is none."""
    return max(_NARROWEST, min(shutil.get_terminal_size().columns, _WIDEST))


def wrapped(text: str, first: str = "", later: str | None = None) -> str:
    """`text` in lines that fit, broken only between words.

    The first line starts with `first`, and the others with `later`, by default as many spaces.
    """
    lines = textwrap.wrap(
        text,
        width(),
        initial_indent=first,
        subsequent_indent=" " * len(first) if later is None else later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines) or first.rstrip()


def entry(name: str, text: str, column: int) -> str:
    """An indented `name` with `text` from `column` on, and below it if the name is too long."""
    head = f"  {name} "
    if len(head) <= column:
        return wrapped(text, head.ljust(column))
    return f"{wrapped(name, '  ', '      ')}\n{wrapped(text, ' ' * column)}".rstrip()


def note(text: str) -> None:
    """Show a notice, on one line so that it can be searched for in a job's log."""
    print(f"simstudy: warning: {text}", file=sys.stderr, flush=True)
