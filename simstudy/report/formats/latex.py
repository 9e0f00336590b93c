"""A table as LaTeX in the booktabs style, laid out to fit a page."""

import re
from collections.abc import Sequence
from itertools import groupby

from simstudy import checks
from simstudy.report.formats.escape import for_latex
from simstudy.report.formats.numbers import MISSING, Column

_ROWS_ON_A_PAGE = 40
#: Digits of \small type across a 15 cm text block, and the digits that a column gap takes.
_LINE, _GAP = 84, 2


def table(
    caption: str,
    stubs: Sequence[Column],
    headers: Sequence[tuple[str, ...]],
    numbers: Sequence[Column],
    label: str | None,
) -> str:
    """One table, followed by its continuations if the columns do not fit across a page."""
    if label is not None and not re.fullmatch(r"[A-Za-z0-9:._-]+", str(label)):
        raise checks.refuse("label", label, "letters, digits and any of : . _ -")
    long = len(stubs[0].entries) > _ROWS_ON_A_PAGE
    lines = [r"% Needs \usepackage{booktabs" + (",longtable}" if long else "}")]
    for index, block in enumerate(_blocks(stubs, headers, numbers)):
        title = rf"\caption{{{for_latex(caption)}{' (Continued.)' if index else ''}}}"
        if label and not index:
            title += rf"\label{{{label}}}"
        shown = [numbers[i] for i in block]
        layout = "".join("r" if column.numeric else "l" for column in [*stubs, *shown])
        head = [r"\toprule", *_head(stubs, [headers[i] for i in block]), r"\midrule"]
        body = _body(stubs, shown, repeat=long)
        if long:
            lines += [r"\begingroup\small", rf"\begin{{longtable}}{{{layout}}}", title + r" \\"]
            lines += [*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"]
            lines += [*body, r"\end{longtable}", r"\endgroup"]
        else:
            lines += [r"\begin{table}[htbp]", r"\centering\small", title, r"\smallskip"]
            lines += [rf"\begin{{tabular}}{{{layout}}}", *head, *body, r"\bottomrule"]
            lines += [r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _blocks(
    stubs: Sequence[Column], headers: Sequence[tuple[str, ...]], numbers: Sequence[Column]
) -> list[list[int]]:
    room = _LINE - sum(max(map(len, [stub.header, *stub.entries])) + _GAP for stub in stubs)
    widths = [
        max(map(len, [header[-1], *column.entries])) + _GAP
        for header, column in zip(headers, numbers, strict=True)
    ]
    blocks: list[list[int]] = []
    for _, members in groupby(range(len(headers)), key=lambda index: headers[index][:-1]):
        group = list(members)
        for index in group:
            # The columns under one heading stay together if they can.
            coming = group if index == group[0] else [index]
            if not blocks or sum(widths[i] for i in blocks[-1] + coming) > room:
                blocks.append([])
            blocks[-1].append(index)
    return blocks


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _head(stubs: Sequence[Column], headers: Sequence[tuple[str, ...]]) -> list[str]:
    lines = []
    for depth in range(1, len(headers[0])):
        cells, rules, start = [""] * len(stubs), "", len(stubs) + 1
        for path, members in groupby(header[:depth] for header in headers):
            span = len(list(members))
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{for_latex(path[-1])}}}")
            rules += rf"\cmidrule(lr){{{start}-{start + span - 1}}}"
            start += span
        lines += [_row(cells), rules]
    names = [stub.header for stub in stubs] + [header[-1] for header in headers]
    return [*lines, _row([for_latex(name) for name in names])]


def _entry(text: str, numeric: bool) -> str:
    if text == MISSING:
        return "--"
    if not numeric:
        return for_latex(text)
    text = re.sub(r"e([+-]\d+)", lambda power: rf"\times10^{{{int(power[1])}}}", text)
    return "$" + text.replace("inf", r"\infty").replace(" ", r"\ ") + "$"


def _body(stubs: Sequence[Column], numbers: Sequence[Column], *, repeat: bool) -> list[str]:
    """The rows. Unless a page break could hide it, a label is not repeated down its group."""
    columns = [*stubs, *numbers]
    rows = list(zip(*(column.entries for column in columns), strict=True))
    grouped = len(stubs) > 1 and len(set(stubs[0].entries)) < len(rows)
    lines = []
    for index, row in enumerate(rows):
        cells = [_entry(text, column.numeric) for text, column in zip(row, columns, strict=True)]
        if index and grouped and row[0] != rows[index - 1][0]:
            lines.append(r"\addlinespace")
        for depth in range(len(stubs) - 1):
            if index and not repeat and row[: depth + 1] == rows[index - 1][: depth + 1]:
                cells[depth] = ""
        lines.append(_row(cells))
    return lines
