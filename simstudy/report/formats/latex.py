"""A table as LaTeX in the booktabs style, laid out to fit a page.

A table that is too wide is set closer, then smaller, then with each MCSE under its estimate. Only
if none of these fits does it continue in further parts, which keep its number.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from simstudy import checks
from simstudy.report.formats.frames import format_frame
from simstudy.report.formats.numbers import MISSING, Column, paddings
from simstudy.report.formats.tex import for_latex, needs_unicode_engine
from simstudy.report.formats.text import Math, Text, pieces_of, spelt

#: In centimetres: a thesis's usual text block, and the narrower one of the article class.
TEXT_WIDTH, _NARROW = 15.0, 12.1
_POINTS_PER_CM = 28.45
_LINES_ON_A_PAGE = 40
#: A column of text that is wider than so many ems is set as paragraphs of that width.
_PARAGRAPH = 16
#: The width in ems of Computer Modern's characters, where it is far from a digit's.
_EMS = {
    **dict.fromkeys(".,:;'!il[]", 0.28),
    **dict.fromkeys(" fjI", 0.34),
    **dict.fromkeys("()rst", 0.4),
    **dict.fromkeys("ABCDEFGHKLNOPQRTUVXYZw-+=<>&", 0.77),
    **dict.fromkeys("mMW%", 0.92),
}
_DIGIT, _OTHER = 0.5, 0.55


class _Style(NamedTuple):
    """`em` is the type's size in an 11-point document, and `gap` is the space beside a column."""

    size: str
    em: float
    gap: int
    stacked: bool = False

    @property
    def lines_per_row(self) -> int:
        """Two if each MCSE is `stacked` under its estimate."""
        return 2 if self.stacked else 1


_ROOMY = _Style(r"\small", 10, 6)
_STYLES = (_ROOMY, _Style(r"\small", 10, 4), _Style(r"\footnotesize", 9.25, 3))


def table(
    caption: str,
    stubs: Sequence[Column],
    headers: Sequence[tuple[str, ...]],
    columns: Sequence[Column],
    label: str | None = None,
    *,
    notes: Sequence[str] = (),
    width: float = TEXT_WIDTH,
) -> str:
    """One captioned table for a text block of `width` centimetres.

    `stubs` name the rows, and `headers` has each column's headings from the outermost inwards.
    """
    check_label(label)
    room = checks.number("width", width, 3, 100) * _POINTS_PER_CM
    whole = _fitted(stubs, headers, columns, room)
    lines = []
    for index, part in enumerate(whole.parts(room)):
        if index:
            title = r"\caption[]{(Continued.)}"
            lines.append(r"\addtocounter{table}{-1}")
        else:
            title = rf"\caption{{{for_latex(caption)}}}" + (rf"\label{{{label}}}" if label else "")
        lines += part.lines(title, [for_latex(note) for note in notes])
    source = "\n".join(lines) + "\n"
    packages = "booktabs,longtable" if whole.long else "booktabs"
    engine = ", and XeLaTeX or LuaLaTeX for its script" if needs_unicode_engine(source) else ""
    return rf"% Needs \usepackage{{{packages}}}{engine}" + "\n" + source


def check_label(label: str | None) -> None:
    """Refuse a label that LaTeX might not read as one."""
    if label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", str(label)):
        raise checks.refuse("label", label, "letters, digits and any of : . _ -")


def frame_table(
    frame: pd.DataFrame,
    caption: str,
    label: str | None = None,
    *,
    names: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
) -> str:
    """Any frame as a table, with `x` and `x_mcse` in one column.

    `names` gives the text to show for a header or for an entry that is not a number.
    """
    shown = names or {}
    columns = []
    for header, entries, numeric in format_frame(frame):
        name = header.removesuffix(" (MCSE)")
        if name != header:
            notes = list(dict.fromkeys([*notes, "Monte Carlo standard errors are in parentheses."]))
        texts = entries if numeric else [shown.get(entry, entry) for entry in entries]
        columns.append(Column(shown.get(name, name), texts, numeric))
    stubs, rest = (columns[:1], columns[1:]) if len(columns) > 1 else ([], columns)
    while len(rest) > 1 and len(stubs) < 3 and _repeats(stubs):
        stubs.append(rest.pop(0))
    return table(caption, stubs, [(column.header,) for column in rest], rest, label, notes=notes)


def _repeats(stubs: Sequence[Column]) -> bool:
    rows = list(zip(*(stub.entries for stub in stubs), strict=True))
    return len(set(rows)) < len(rows)


def _fitted(
    stubs: Sequence[Column],
    headers: Sequence[tuple[str, ...]],
    columns: Sequence[Column],
    room: float,
) -> "_Layout":
    """The most readable layout that fits; if it can, one that fits a narrower page too."""
    for stacked in (False, True):
        styles = [style._replace(stacked=stacked) for style in _STYLES]
        layouts = [_Layout(stubs, headers, columns, style) for style in styles]
        for limit in (min(room, _NARROW * _POINTS_PER_CM), room):
            for layout in layouts:
                if layout.width <= limit:
                    return layout
    return layouts[-1]


@dataclass(frozen=True)
class _Layout:
    """A table's content in one style."""

    stubs: Sequence[Column]
    headers: Sequence[tuple[str, ...]]
    columns: Sequence[Column]
    style: _Style

    @property
    def long(self) -> bool:
        """Whether the rows may run over a page."""
        prose = [c.entries for c in (*self.stubs, *self.columns) if _is_prose(c)]
        heights = [max(map(_ems, row)) // _PARAGRAPH + 1 for row in zip(*prose, strict=True)]
        lines = sum(heights) or len(self.columns[0].entries)
        return lines * self.style.lines_per_row > _LINES_ON_A_PAGE

    def _lines_of(self, column: Column) -> list[str]:
        """A column's text line by line, with two lines to a row if MCSEs are stacked."""
        if not self.style.stacked:
            return column.entries
        if not column.numeric:
            return [line for entry in column.entries for line in (entry, "")]
        halves = (entry.partition(" ") for entry in column.entries)
        return [line for estimate, _, error in halves for line in (estimate, error)]

    def _body_ems(self, column: Column) -> float:
        if _is_prose(column):
            return _PARAGRAPH
        lines = self._lines_of(column)
        if column.numeric:
            lines = [line + unseen for line, unseen in zip(lines, _phantoms(lines), strict=True)]
        return max(map(_ems, lines), default=0)

    def _heading(self, text: str, ems: float) -> list[str]:
        """A heading's lines: unless there is room to spare, a long one is broken."""
        if self.style.gap == _ROOMY.gap or any(isinstance(p, Math) for p in pieces_of(text)):
            return [text]
        letters = max(round(ems / _DIGIT), len(spelt(text)) // 3 + 1, 8)
        return textwrap.wrap(spelt(text), letters, break_long_words=False) or [""]

    def _points(self, heading: str, column: Column) -> float:
        body = self._body_ems(column)
        ems = max(body, *map(_ems, self._heading(heading, body)))
        return ems * self.style.em + 2 * self.style.gap

    @cached_property
    def width(self) -> float:
        """An estimate in points."""
        pairs = zip(self.headers, self.columns, strict=True)
        spans = [(header, self._points(header[-1], column)) for header, column in pairs]
        for depth in range(len(self.headers[0]) - 1, 0, -1):
            # A heading that is wider than the columns under it widens them.
            spans = [
                (path, max(sum(points for _, points in run), self._span_points(path[-1])))
                for path, run in groupby(spans, key=lambda span, end=depth: span[0][:end])  # type: ignore[misc]
            ]
        stubs = sum(self._points(stub.header, stub) for stub in self.stubs)
        return stubs + sum(points for _, points in spans)

    def _span_points(self, heading: str) -> float:
        return _ems(heading) * self.style.em + 2 * self.style.gap

    def _only(self, places: list[int]) -> "_Layout":
        headers, columns = [self.headers[i] for i in places], [self.columns[i] for i in places]
        return _Layout(self.stubs, headers, columns, self.style)

    def parts(self, room: float) -> list["_Layout"]:
        """The table itself if it fits, or its columns in parts that do."""
        if self.width <= room:
            return [self]
        parts: list[list[int]] = []
        for _, run in groupby(range(len(self.headers)), key=lambda i: self.headers[i][:-1]):
            group = list(run)
            for index in group:
                # The columns under one heading stay together if they can.
                coming = group if index == group[0] else [index]
                if not parts or self._only(parts[-1] + coming).width > room:
                    parts.append([])
                parts[-1].append(index)
        return [self._only(places) for places in parts]

    def lines(self, title: str, notes: list[str]) -> list[str]:
        """The source, under the command `title`."""
        layout = "".join(_alignment(column) for column in (*self.stubs, *self.columns))
        size = self.style.size + rf"\setlength{{\tabcolsep}}{{{self.style.gap}pt}}"
        head = [r"\toprule", *self._head(), r"\midrule"]
        foot = []
        if notes:
            foot = [r"\par\smallskip\noindent\parbox{\linewidth}{\footnotesize", *notes, "}"]
        if self.long:
            return [
                r"\begingroup" + size,
                rf"\begin{{longtable}}{{{layout}}}",
                title + r" \\",
                *[*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"],
                *self._body(),
                r"\end{longtable}",
                *foot,
                r"\par\endgroup",
            ]
        return [
            r"\begin{table}[htbp]",
            r"\centering" + size,
            title,
            r"\smallskip",
            rf"\begin{{tabular}}{{{layout}}}",
            *[*head, *self._body(), r"\bottomrule"],
            r"\end{tabular}",
            *foot,
            r"\end{table}",
        ]

    def _head(self) -> list[str]:
        lines = []
        for depth in range(1, len(self.headers[0])):
            cells, rules, start = [""] * len(self.stubs), "", len(self.stubs) + 1
            for path, members in groupby(header[:depth] for header in self.headers):
                span = len(list(members))
                cells.append(rf"\multicolumn{{{span}}}{{c}}{{{for_latex(path[-1])}}}")
                rules += rf"\cmidrule(lr){{{start}-{start + span - 1}}}"
                start += span
            lines += [_row(cells), rules]
        names = [stub.header for stub in self.stubs] + [header[-1] for header in self.headers]
        cells = []
        for name, column in zip(names, (*self.stubs, *self.columns), strict=True):
            parts = [for_latex(line) for line in self._heading(name, self._body_ems(column))]
            side = "r" if column.numeric else "l"
            broken = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(parts)
            cells.append(broken + r"\end{tabular}" if len(parts) > 1 else parts[0])
        return [*lines, _row(cells)]

    def _body(self) -> list[str]:
        """The rows. Unless a page break could hide it, a label is not repeated down its group."""
        height, repeat = self.style.lines_per_row, self.long
        sources = [_source(self._lines_of(c), c.numeric) for c in (*self.stubs, *self.columns)]
        labels = list(zip(*(stub.entries for stub in self.stubs), strict=True))
        grouped = len(self.stubs) > 1 and _repeats(self.stubs[:1])
        lines = []
        for place, row in enumerate(zip(*sources, strict=True)):
            cells, (index, under) = list(row), divmod(place, height)
            if grouped and index and not under:
                if labels[index][0] != labels[index - 1][0]:
                    lines.append(r"\addlinespace")
                for depth in range(len(self.stubs) - 1):
                    if not repeat and labels[index][: depth + 1] == labels[index - 1][: depth + 1]:
                        cells[depth] = ""
            if any(cells):
                lines.append(_row(cells) + ("[2pt]" if under else ""))
        return lines


def _ems(text: str) -> float:
    return _plain_ems(spelt(text) if isinstance(text, Text) else text)


@lru_cache(maxsize=4096)  # each style that is tried measures every entry again
def _plain_ems(shown: str) -> float:
    return sum(_EMS.get(letter, _DIGIT if letter.isdigit() else _OTHER) for letter in shown)


def _is_prose(column: Column) -> bool:
    return not column.numeric and any(_ems(e) > _PARAGRAPH and " " in e for e in column.entries)


def _alignment(column: Column) -> str:
    if _is_prose(column):
        return f"p{{{_PARAGRAPH}em}}"
    return "r" if column.numeric else "l"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _phantoms(lines: list[str]) -> list[str]:
    """The unseen text that lines up the points, that of an MCSE on its own line too."""
    return paddings([line.removeprefix("(") for line in lines])


def _source(lines: list[str], numeric: bool) -> list[str]:
    if not numeric:
        return ["--" if line == MISSING else for_latex(line) for line in lines]
    return [_number(line, unseen) for line, unseen in zip(lines, _phantoms(lines), strict=True)]


def _number(text: str, unseen: str) -> str:
    if text == MISSING:
        return "--"
    if isinstance(text, Text) or not re.fullmatch(r"([-+\d.,()\[\] †%e]|inf)+", text):
        return for_latex(text)
    text = re.sub(r"e([+-]\d+)", lambda power: rf"{{\times}}10^{{{int(power[1])}}}", text)
    text += rf"\phantom{{{unseen}}}" if unseen else ""
    for old, new in (("inf", r"\infty"), (" ", r"\ "), (",", "{,}"), ("%", r"\%")):
        text = text.replace(old, new)
    return "$" + text.replace("†", r"{}^\dagger") + "$"
