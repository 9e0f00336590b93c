"""Any measure pivoted into a table, rounded to what its Monte Carlo standard error supports."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import groupby, product
from pathlib import Path

import pandas as pd
from pandas.api.types import is_numeric_dtype

from simstudy import checks
from simstudy.report.formats import html as markup
from simstudy.report.formats import latex
from simstudy.report.formats.escape import for_markdown
from simstudy.report.formats.files import csv_text
from simstudy.report.formats.html import Html, join, tag
from simstudy.report.formats.numbers import MISSING, Column, fixed, round_to_mcse, significant
from simstudy.report.study.glossary import describe
from simstudy.report.study.selection import Names, Selection, as_list, select

_DIMENSIONS = ("estimator", "parameter", "cell")
_MOST_COLUMNS = 500


@dataclass(frozen=True)
class MeasureTable:
    """Estimates and their MCSEs as rounded text.

    Attributes
    ----------
    stubs : the columns that name the rows.
    headers : for each column of numbers, its header from the outermost level to the innermost.
    entries : for each column of numbers, its (estimate, MCSE) pairs.
    """

    caption: str
    stubs: list[Column]
    headers: list[tuple[str, ...]]
    entries: list[list[tuple[str, str]]]

    def _numbers(self) -> list[Column]:
        return [
            Column(
                ", ".join(header),
                [value if error == MISSING else f"{value} ({error})" for value, error in pairs],
                True,
            )
            for header, pairs in zip(self.headers, self.entries, strict=True)
        ]

    def to_latex(self, label: str | None = None) -> str:
        """A captioned table for booktabs, and for longtable too if it has over 40 rows."""
        return latex.table(self.caption, self.stubs, self.headers, self._numbers(), label)

    def to_markdown(self) -> str:
        """The caption and a pipe table."""
        lines = []
        for column in [*self.stubs, *self._numbers()]:
            header, *entries = map(for_markdown, [column.header, *column.entries])
            width = max(3, len(header), *map(len, entries))
            rule = "-" * (width - 1) + (":" if column.numeric else "-")
            pad = str.rjust if column.numeric else str.ljust
            lines.append([pad(text, width) for text in (header, rule, *entries)])
        rows = "".join(f"| {' | '.join(row)} |\n" for row in zip(*lines, strict=True))
        return f"{for_markdown(self.caption)}\n\n{rows}"

    def to_csv(self) -> str:
        """One header row, and each MCSE in a column of its own so that both stay numbers."""
        columns = [(stub.header, stub.entries) for stub in self.stubs]
        for header, pairs in zip(self.headers, self.entries, strict=True):
            values, errors = zip(*pairs, strict=True)
            columns.append((", ".join(header), list(values)))
            if set(errors) != {MISSING}:
                columns.append((f"{', '.join(header)} MCSE", list(errors)))
        texts = [["" if text == MISSING else text for text in entries] for _, entries in columns]
        return csv_text(pd.DataFrame(zip(*texts, strict=True), columns=[n for n, _ in columns]))

    def to_html(self) -> Html:
        """The caption and an HTML table."""
        rows = []
        for depth in range(len(self.headers[0])):
            last = depth == len(self.headers[0]) - 1
            cells = [
                tag("th", stub.header if last else "", class_="n" if stub.numeric else "")
                for stub in self.stubs
            ]
            for path, members in groupby(header[: depth + 1] for header in self.headers):
                span = str(len(list(members)))
                cells.append(tag("th", path[-1], colspan=span, class_="n" if last else "group"))
            rows.append(tag("tr", *cells))
        grid = markup.table([*self.stubs, *self._numbers()], head=join(rows))
        return join([tag("p", self.caption, class_="soft"), grid])

    def save(self, path: str | Path) -> None:
        """Write LaTeX, Markdown or CSV, as the ending `.tex`, `.md` or `.csv` says."""
        writers = {".tex": self.to_latex, ".md": self.to_markdown, ".csv": self.to_csv}
        ending = Path(path).suffix.lower()
        if ending not in writers:
            raise checks.refuse("path", str(path), "a name ending in .tex, .md or .csv")
        Path(path).write_text(writers[ending](), encoding="utf-8")

    def __str__(self) -> str:
        return self.to_markdown()

    def _repr_html_(self) -> str:
        return self.to_html()


def pivot(
    summary: pd.DataFrame,
    measure: Names = "bias",
    parameter: Names | None = None,
    *,
    rows: Names | None = None,
    columns: Names = "estimator",
    decimals: int | None = None,
    mcse: bool = True,
    caption: str | None = None,
) -> MeasureTable:
    """One or more measures as a table for a paper or a thesis.

    Parameters
    ----------
    parameter : one or several; by default all that have the measure.
    rows, columns : factors, `estimator` or `parameter`. By default the rows are all the factors
        that vary. A factor in neither is averaged over, and the caption says so; estimators and
        parameters never are, and are added to the rows if left out. Several measures stand side
        by side, or one under another if `rows` includes `measure`.
    decimals : the same number of decimals everywhere, in place of what each MCSE supports.
    mcse : whether each MCSE is shown.
    """
    chosen = select(summary, measure, parameter, several=True)
    across = chosen.checked("columns", columns, _DIMENSIONS)
    stacked = "measure" in as_list(rows or ()) and "measure" not in chosen.keys
    if rows is None:
        down = [name for name in chosen.factors if name not in across]
    else:
        given = [name for name in as_list(rows) if not (stacked and name == "measure")]
        down = chosen.checked("rows", given, _DIMENSIONS)
    if set(down) & set(across):
        raise checks.refuse("rows", as_list(rows or []), "names that are not also in columns")
    if chosen.count(across) > _MOST_COLUMNS:
        raise checks.refuse("columns", across, f"names that make at most {_MOST_COLUMNS} columns")
    if decimals is not None:
        decimals = checks.whole("decimals", decimals, 0, 15)
    if "parameter" not in down + across and chosen.count(["parameter"]) > 1:
        down.insert(0, "parameter")
    if "estimator" not in down + across:
        down.append("estimator")
    rounded = partial(_rounded, decimals=decimals, mcse=checks.flag("mcse", mcse))
    return _build(chosen, down, across, stacked or not down, rounded, caption)


def _rounded(value: float, error: float, decimals: int | None, mcse: bool) -> tuple[str, str]:
    if decimals is None:
        pair = round_to_mcse(value, error)
    else:
        pair = fixed(value, decimals), fixed(error, decimals)
        # An MCSE shown as 0.00 would claim an exact result.
        if error > 0 and float(pair[1]) == 0:
            pair = pair[0], significant(error, 1)
    return pair if mcse else (pair[0], MISSING)


def _combinations(chosen: Selection, keys: list[str]) -> list[tuple[str, ...]]:
    if not keys:
        return [()]
    distinct = chosen.keys[keys].drop_duplicates().sort_values(keys)
    return list(distinct.itertuples(index=False, name=None))


def _build(
    chosen: Selection,
    down: list[str],
    across: list[str],
    stacked: bool,
    rounded: Callable[[float, float], tuple[str, str]],
    caption: str | None,
) -> MeasureTable:
    """The table, with its measures down the rows if `stacked` and otherwise over the columns."""
    sizes = chosen.keys.groupby(down + across, observed=True).size()
    found, gaps = {}, False
    for measure in chosen.measures:
        means = chosen.average(down + across, measure)
        gaps |= bool(((means["cells"] > 0) & (means["cells"] < sizes)).any())
        for key, value, error, _ in means.itertuples(name=None):
            found[measure, key if isinstance(key, tuple) else (key,)] = rounded(value, error)

    # A row or a column is its measure, if it has one of its own, and its levels.
    lines = list(product(chosen.measures if stacked else [""], _combinations(chosen, down)))
    heads = list(product([""] if stacked else chosen.measures, _combinations(chosen, across)))
    entries = [
        [found.get((own or other, line + head), (MISSING, MISSING)) for other, line in lines]
        for own, head in heads
    ]
    headers = []
    for measure, head in heads:
        names = [v if k in _DIMENSIONS else f"{k} = {v}" for k, v in zip(across, head, strict=True)]
        if not names or (measure and len(chosen.measures) > 1):
            names.insert(0, describe(measure).label or "value")
        headers.append(tuple(names))
    stubs = [
        Column(name, [line[i] for _, line in lines], is_numeric_dtype(chosen.rows[name]))
        for i, name in enumerate(down)
    ]
    if stacked:
        stubs.insert(0, Column("measure", [describe(name).label for name, _ in lines], False))
    if caption is None:
        has_mcse = any(error != MISSING for pairs in entries for _, error in pairs)
        caption = _caption(chosen, chosen.averaged_over(down + across), has_mcse, gaps)
    return MeasureTable(caption, stubs, headers, entries)


def _caption(chosen: Selection, averaged: list[str], has_mcse: bool, gaps: bool) -> str:
    text = describe(chosen.measures[0]).label if len(chosen.measures) == 1 else "Performance"
    if chosen.count(["parameter"]) == 1:
        text += f" {'of' if len(chosen.measures) == 1 else 'for'} {chosen.parameter}"
    if averaged:
        text += f", averaged over {', '.join(averaged)}"
    if gaps:
        text += " (leaving out the cells in which an estimator has no value)"
    return text + (". Monte Carlo standard errors are in parentheses." if has_mcse else ".")
