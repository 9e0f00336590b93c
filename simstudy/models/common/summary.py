"""A fit's summary, as text and as HTML."""

import html
import json
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simstudy.protocols import Status
from simstudy.timeline import label_texts

if TYPE_CHECKING:
    from simstudy.models.common.fit import Fit, TestResult

SCORES = {"loglik": "log-likelihood", "rss": "RSS", "aic": "AIC", "bic": "BIC"}
_LONGEST_DETAIL, _WIDTH = 400, 80


class Table(NamedTuple):
    """Columns of text by heading. The first names the rows, and the others hold numbers."""

    title: str
    columns: Mapping[str, Sequence[str]]

    def as_text(self) -> str:
        """With the numbers lined up on their decimal points."""
        (heading, names), *others = self.columns.items()
        names = [_printable(name) for name in (heading, *names)]
        width = max(map(len, names))
        columns = [[name.ljust(width) for name in names]]
        for heading, cells in others:
            aligned = [heading, *_on_the_point(cells)]
            width = max(map(len, aligned))
            columns.append([cell.rjust(width) for cell in aligned])
        head, *rows = ("  ".join(row) for row in zip(*columns, strict=True))
        lines = [_printable(self.title), head, "-" * len(head), *rows]
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        """A `table` element."""
        head = "".join(f"<th>{html.escape(heading)}</th>" for heading in self.columns)
        rows = []
        for name, *cells in zip(*self.columns.values(), strict=True):
            numbers = "".join(f'<td align="right">{html.escape(cell)}</td>' for cell in cells)
            rows.append(f'<tr><th style="text-align:left">{html.escape(name)}</th>{numbers}</tr>')
        return (
            f"<table><caption>{html.escape(self.title)}</caption>"
            f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
        )


class Summary(str):
    """The text of a summary. A notebook shows its HTML."""

    _html: str

    @classmethod
    def of(cls, blocks: Sequence[Table | list[str]]) -> "Summary":
        """From tables and lists of sentences."""
        texts, elements = [], []
        for block in filter(None, blocks):
            if isinstance(block, Table):
                texts.append(block.as_text())
                elements.append(block.as_html())
            else:
                texts.append("\n".join(map(wrapped, block)))
                elements.append(f"<p>{'<br>'.join(map(html.escape, block))}</p>")
        summary = cls("\n\n".join(texts))
        summary._html = "\n".join(['<div class="simstudy-fit">', *elements, "</div>"])
        return summary

    def as_text(self) -> str:
        """The summary as a plain string."""
        return str(self)

    def as_html(self) -> str:
        """The summary as a fragment of HTML."""
        return self._html

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def _printable(text: str) -> str:
    """A user's names must not reach a terminal as control codes."""
    return "".join(character if character.isprintable() else " " for character in text)


def wrapped(text: str) -> str:
    """A sentence as lines for a terminal."""
    return textwrap.fill(_printable(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _on_the_point(cells: Sequence[str]) -> list[str]:
    parts = [cell.partition(".") for cell in cells]
    longest = max((len(point + decimals) for _, point, decimals in parts), default=0)
    return [whole + (point + decimals).ljust(longest) for whole, point, decimals in parts]


def number(value: float, error: float | None = None) -> str:
    """Five digits, or as many as reach the third digit of its standard error."""
    if not math.isfinite(value):
        return ""
    digits = 5
    if error is not None and 0 < error < abs(value):
        digits = min(max(digits, math.ceil(math.log10(abs(value) / error)) + 3), 15)
    return f"{value:z.{digits}g}"


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, float):
        return f"{value:z.{5 if abs(value) < 1000 else 10}g}"
    return value if isinstance(value, str) else json.dumps(value)


def summarise(fit: "Fit", level: float, tests: Sequence["TestResult"]) -> Summary:
    """The data, the estimates, the family's own results, the notes and the `tests`."""
    origin = fit._origin
    opening = [f"{'y' if origin.name is None else origin.name}: {fit.n:,} points"]
    if origin.labels is not None and origin.has_times:
        first, last = label_texts(origin.labels[[0, -1]])
        opening[0] += f", {first} to {last}"
    if origin.inputs:
        opening.append(f"exog, in order: {', '.join(map(str, origin.inputs))}")
    if fit.status != Status.OK:
        reason = Status(fit.status).reason
        opening.append(f"Warning: {reason}. The estimates are where the search stopped.")
    scores = {label: getattr(fit, name) for name, label in SCORES.items()}
    shown = [f"{label} {value:.6g}" for label, value in scores.items() if value is not None]
    results = [", ".join(shown)] if shown else []
    for key, value in fit.details().items():
        text = _brief(value)
        if len(text) > _LONGEST_DETAIL:
            text = "see details(), or format=json"
        results.append(f"{key}: {text}")
    notes = [f"Note: {note}" for note in fit.notes]
    return Summary.of(
        [opening, _estimates(fit, level), results, notes, _diagnostics(tests) if tests else []]
    )


def _estimates(fit: "Fit", level: float) -> Table:
    limits = fit._limits(level)
    # A threshold has no standard error, and must still be told from its neighbours.
    errors = {name: float(fit.y.std()) / 100 for name in fit.params if name.startswith("threshold")}
    errors |= fit.se
    columns = {
        "parameter": list(fit.params),
        "estimate": [number(value, errors.get(name)) for name, value in fit.params.items()],
        "standard error": [number(fit.se.get(name, math.nan)) for name in fit.params],
    }
    for side, heading in enumerate(("lower", "upper")):
        columns[f"{heading} {100 * level:g}%"] = [
            number(limits[name][side], errors.get(name)) if name in limits else ""
            for name in fit.params
        ]
    return Table(fit.model, columns)


def _diagnostics(tests: Sequence["TestResult"]) -> Table:
    columns = {
        "test": [test.name for test in tests],
        "statistic": [f"{test.statistic:z.3f}" for test in tests],
        "df": ["" if test.df is None else f"{test.df:g}" for test in tests],
        "p-value": ["<0.0001" if test.p_value < 1e-4 else f"{test.p_value:.4f}" for test in tests],
    }
    return Table("Diagnostics", columns)
