"""HTML built from text. Whatever is not already `Html` is escaped."""

import html
import re
from collections.abc import Iterable, Sequence
from importlib import resources

from simstudy.report.formats.numbers import Column

# The browser itself enforces that a page runs no script and fetches nothing but its own figures.
_POLICY = "default-src 'none'; img-src 'self' file: data:; style-src 'unsafe-inline'"
_VOID = ("img", "meta", "link")
_BLOCKS = ("tr", "p", "li", "h1", "h2", "h3", "figure", "details", "section", "table", "dd")


class Html(str):
    """Markup that is safe as it is. Any string operation gives plain text again."""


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
    return "prose" if longest > 30 else ""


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
