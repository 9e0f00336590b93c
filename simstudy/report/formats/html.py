"""Pages from Jinja templates, in which all text is escaped."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from pathlib import Path

import jinja2
from markupsafe import Markup

from simstudy.report.formats.numbers import Column, counted, paddings
from simstudy.report.formats.text import spelt

_LONGEST_UNWRAPPED = 30


def render(template: str, /, **context: object) -> Markup:
    """A template of any `templates` folder in `simstudy.report`, filled in.

    Every value is escaped, unless it is `Markup`. A name that is not given is an error.
    """
    return Markup(_environment().get_template(template).render(context))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(sorted(Path(__file__).parents[1].glob("*/templates"))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        counted=counted,
        spelt=spelt,
        thousands="{:,}".format,
        style=_style,
        cells=_cells,
        spans=_spans,
    )
    return environment


def _cells(columns: Sequence[Column]) -> list[tuple[tuple[str, str, str], ...]]:
    """Each row's cells, as their style, their text and the spaces that line up their points."""
    styled = []
    for column in columns:
        style = _style(column)
        unseen = paddings(column.entries) if column.numeric else [""] * len(column.entries)
        # The figure space is as wide as a digit, and the punctuation space as a point.
        spaces = [re.sub("[^\u2007]", "\u2008", re.sub("[0†]", "\u2007", u)) for u in unseen]
        styled.append([(style, *pair) for pair in zip(column.entries, spaces, strict=True)])
    return list(zip(*styled, strict=True))


def _spans(headers: Sequence[tuple[str, ...]]) -> list[list[tuple[str, int]]]:
    """For each level of the headers but the last, its headings and the columns that each spans."""
    return [
        [(path[-1], len(list(run))) for path, run in groupby(each[:depth] for each in headers)]
        for depth in range(1, len(headers[0]))
    ]


def _style(column: Column) -> str:
    if column.numeric:
        return "n"
    longest = max((len(_as_seen(entry)) for entry in column.entries), default=0)
    return "prose" if longest > _LONGEST_UNWRAPPED else ""


def _as_seen(entry: str) -> str:
    return entry.striptags() if isinstance(entry, Markup) else spelt(entry)
