"""A table of measures, and its forms as LaTeX, Markdown, CSV and HTML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from simstudy import checks
from simstudy.report.formats import latex
from simstudy.report.formats.escape import for_markdown
from simstudy.report.formats.files import csv_rows
from simstudy.report.formats.html import render
from simstudy.report.formats.numbers import MISSING, Column, bracketed
from simstudy.report.formats.text import series

DAGGER = "†"


@dataclass(frozen=True)
class MeasureTable:
    """Estimates and their MCSEs as rounded text. `pivot` makes one.

    Attributes
    ----------
    caption : str
        What the table shows.
    stubs : list of Column
        The columns that name the rows.
    headers : list of tuple of str
        For each column of numbers, its header from the outermost level to the innermost.
    entries : list of list of (str, str)
        For each column of numbers, its (estimate, MCSE) pairs.
    notes : sequence of str
        Sentences that stand under the table.
    replicates : mapping
        By (column, row), the replicates behind each entry that has fewer than `n_ok`.
    dominated : frozenset
        The (column, row) of each entry that a few replicates dominate.

    Examples
    --------
    >>> import pandas as pd
    >>> import simstudy
    >>> from simstudy import report
    >>> draws = pd.DataFrame({"n": [10, 10, 40, 40], "mu": [0.1, 0.5, 0.0, 0.2]})
    >>> summary = simstudy.summarize(draws, estimate="mu", truth=0, by="n")
    >>> table = report.pivot(summary, "bias", rows="n", decimals=2)
    >>> table.entries
    [[('0.30', '0.20'), ('0.10', '0.10')]]
    >>> table.save("bias.tex")
    """

    caption: str
    stubs: list[Column]
    headers: list[tuple[str, ...]]
    entries: list[list[tuple[str, str]]]
    notes: Sequence[str] = ()
    replicates: Mapping[tuple[int, int], int] = field(default_factory=dict)
    dominated: frozenset[tuple[int, int]] = frozenset()

    def _numbers(self) -> list[Column]:
        """Each column of numbers with its marks, under its innermost heading."""
        columns = []
        for place, (header, pairs) in enumerate(zip(self.headers, self.entries, strict=True)):
            texts = [bracketed(*pair) for pair in pairs]
            for row in range(len(texts)):
                if (place, row) in self.dominated:
                    texts[row] += DAGGER
                if (place, row) in self.replicates:
                    texts[row] += f" [{self.replicates[place, row]}]"
            columns.append(Column(header[-1], texts, True))
        return columns

    def to_latex(self, label: str | None = None, *, width: float = latex.TEXT_WIDTH) -> str:
        """A captioned table for booktabs, and for longtable too if it has over 40 lines.

        Parameters
        ----------
        label : str, optional
            For `\\ref`.
        width : float
            That of the document's text, in centimetres.

        Returns
        -------
        str
            The source, whose first line names the packages that it needs.
        """
        return latex.table(
            self.caption,
            self.stubs,
            self.headers,
            self._numbers(),
            label,
            notes=self.notes,
            width=width,
        )

    def to_markdown(self) -> str:
        """The caption, a pipe table and the notes.

        Returns
        -------
        str
            The Markdown, which is also what ``print(table)`` shows.
        """
        pairs = zip(self.headers, self._numbers(), strict=True)
        numbers = [column._replace(header=series(header)) for header, column in pairs]
        lines = []
        for column in [*self.stubs, *numbers]:
            header, *entries = map(for_markdown, [column.header, *column.entries])
            width = max(3, len(header), *map(len, entries))
            rule = "-" * (width - 1) + (":" if column.numeric else "-")
            pad = str.rjust if column.numeric else str.ljust
            lines.append([pad(text, width) for text in (header, rule, *entries)])
        rows = "".join(f"| {' | '.join(row)} |\n" for row in zip(*lines, strict=True))
        notes = f"\n{for_markdown(series(self.notes, ' '))}\n" if self.notes else ""
        return f"{for_markdown(self.caption)}\n\n{rows}{notes}"

    def to_csv(self) -> str:
        """One header row. Each MCSE and mark has a column of its own, so numbers stay numbers.

        Returns
        -------
        str
            The text of a CSV file.
        """
        columns = [(stub.header, stub.entries) for stub in self.stubs]
        for place, (header, pairs) in enumerate(zip(self.headers, self.entries, strict=True)):
            name, spots = ", ".join(filter(None, header)), [(place, i) for i in range(len(pairs))]
            beside = {
                "MCSE": [error for _, error in pairs],
                "replicates": [str(self.replicates.get(spot, MISSING)) for spot in spots],
                "dominated": ["true" if spot in self.dominated else MISSING for spot in spots],
            }
            columns.append((name, [value for value, _ in pairs]))
            columns += [(f"{name} {k}", v) for k, v in beside.items() if set(v) != {MISSING}]
        texts = [[name, *("" if e == MISSING else e for e in entries)] for name, entries in columns]
        return csv_rows(zip(*texts, strict=True))

    def to_html(self) -> str:
        """The caption, an HTML table and the notes.

        Returns
        -------
        str
            A fragment of a page, with all text escaped.
        """
        return str(render("table.html", table=self, columns=[*self.stubs, *self._numbers()]))

    def save(self, path: str | Path) -> None:
        """Write LaTeX, Markdown or CSV, as the ending `.tex`, `.md` or `.csv` says.

        Parameters
        ----------
        path : str or path
            The file to write. One that exists is replaced.
        """
        writers = {".tex": self.to_latex, ".md": self.to_markdown, ".csv": self.to_csv}
        ending = Path(path).suffix.lower()
        if ending not in writers:
            raise checks.refuse("path", str(path), "a name ending in .tex, .md or .csv")
        Path(path).write_text(writers[ending](), encoding="utf-8")

    def __str__(self) -> str:
        return self.to_markdown()

    def _repr_html_(self) -> str:
        return self.to_html()
