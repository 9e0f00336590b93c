"""HTML built from text. Whatever is not already `Html` is escaped."""

import html
import re
from collections.abc import Iterable, Sequence
from functools import cache
from importlib import resources
from itertools import groupby
from pathlib import Path

import jinja2
from markupsafe import Markup

from simstudy.report.formats.numbers import Column, counted, paddings
from simstudy.report.formats.text import spelt

# The browser itself enforces that a page runs no script and fetches nothing but its own figures.
_POLICY = "default-src 'none'; img-src 'self' file: data:; style-src 'unsafe-inline'"
_VOID = ("img", "meta", "link")
_BLOCKS = ("tr", "p", "li", "h1", "h2", "h3", "figure", "details", "section", "table", "dd")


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


class Html(str):
    """Markup that is safe as it is. Any string operation gives plain text again."""

    def __html__(self) -> str:
        return self


def join(parts: Iterable[str]) -> Html:
    """Text and markup, one after another."""
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def tag(name: str, /, *children: str, **attributes: str | bool) -> Html:
    """An element. `class_` is `class`, and `aria_label` is `aria-label`."""
    settings = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{"" if value is True else html.escape(value)}"'
        for key, value in attributes.items()
        if value
    )
    closing = "" if name in _VOID else f"</{name}>"
    return Html(f"<{name}{settings}>{join(children)}{closing}" + "\n" * (name in _BLOCKS))


def bullets(items: Iterable[str]) -> Html:
    """A list."""
    return tag("ul", *(tag("li", item) for item in items))


def facts(pairs: Iterable[tuple[str, str]]) -> Html:
    """Names beside their values."""
    return tag("dl", *(join([tag("dt", name), tag("dd", value)]) for name, value in pairs))


def notices(items: Sequence[str]) -> Html:
    """What a reader must know before any result."""
    return tag("aside", *(tag("p", item) for item in items), role="note") if items else Html()


def folded(title: str, *children: str, unfolded: bool = False) -> Html:
    """A part that opens on a click."""
    return tag("details", tag("summary", title), *children, open=unfolded)


def figure(source: str, caption: str, *extra: str, width: int | None = None) -> Html:
    """An image over its caption."""
    image = tag("img", src=source, alt=caption, width=str(width or ""))
    return tag("figure", image, tag("figcaption", caption, *extra))


def table(columns: Sequence[Column], *, head: Html | None = None) -> Html:
    """A table that scrolls sideways if it must. `head` stands in for the row of headers."""
    styles = [_style(column) for column in columns]
    head = head or tag(
        "tr", *(tag("th", c.header, class_=s) for c, s in zip(columns, styles, strict=True))
    )
    rows = (
        tag("tr", *(tag("td", entry, class_=s) for entry, s in zip(row, styles, strict=True)))
        for row in zip(*(column.entries for column in columns), strict=True)
    )
    grid = tag("table", tag("thead", head), tag("tbody", *rows))
    return tag("div", grid, class_="scroll tall" if len(columns[0].entries) > 60 else "scroll")


def _style(column: Column) -> str:
    if column.numeric:
        return "n"
    longest = max((len(re.sub("<.*?>", "", entry)) for entry in column.entries), default=0)
    return "prose" if longest > _LONGEST_UNWRAPPED else ""


def page(title: str, lead: Iterable[str], sections: Sequence[tuple[str, str]]) -> str:
    """A whole document: the title, what leads it, and each (heading, content) that has content."""
    style = resources.files(__package__).joinpath("templates/page.css").read_text(encoding="utf-8")
    filled = {f"part{i}": part for i, part in enumerate(sections, 1) if part[1]}
    links = [tag("a", heading, href=f"#{key}") for key, (heading, _) in filled.items()]
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", Html(style)),
    )
    body = tag(
        "body",
        tag("header", tag("h1", title), *lead, tag("nav", *links) if len(links) > 1 else ""),
        *(
            tag("section", tag("h2", heading), content, id=key)
            for key, (heading, content) in filled.items()
        ),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"
