"""One series out of a table that holds several, or whose time runs across the columns."""

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.dates import MONTHS
from simstudy.io.grid import Doubt
from simstudy.io.headings import (
    CALENDAR_NAME,
    DATE_NAME,
    PARTS,
    SERIES_NAME,
    TIME_NAME,
    times_across,
)
from simstudy.io.table import Table, folded

_QUARTER = re.compile(r"(q|qtr|quarter) ?[1-4]")
_YEAR = re.compile(r"[12]\d{3}")


def _labels_carried_down(table: Table, column: str) -> tuple[np.ndarray, list[str]]:
    """As `Table.labels`, but a label that stands only in the first of its rows holds for them all.

    Merged cells of a spreadsheet are saved like that.
    """
    codes, labels = table.labels(column)
    if "" in labels[1:]:  # the first row has a label, and another has none
        filled = codes != labels.index("")
        if np.count_nonzero(filled) == len(labels) - 1 <= len(codes) / 2:
            codes = codes[filled][np.cumsum(filled) - 1]
    return codes, labels


def _rows_labelled(table: Table, column: str, label: str) -> np.ndarray:
    codes, labels = _labels_carried_down(table, column)
    wanted = [at for at, text in enumerate(labels) if text == label]
    return np.isin(
        codes, wanted or [at for at, x in enumerate(labels) if folded(x) == folded(label)]
    )


def _matching(table: Table, term: str, setting: str) -> np.ndarray:
    """The rows of `column:label`, or of a label that picks the same rows wherever it stands."""
    # A name or a label may hold a colon itself, so every place to split the term is tried.
    colons = re.finditer("[:=]", term)
    splits = {folded(term[: x.start()]): term[x.end() :].strip() for x in colons}
    wanted = {name: splits[folded(name)] for name in table.columns if folded(name) in splits}
    wanted = wanted or dict.fromkeys(table.text_columns, term)
    tried = {name: _rows_labelled(table, name, label) for name, label in wanted.items()}
    found = {name: rows for name, rows in tried.items() if rows.any()}
    if len({rows.tobytes() for rows in found.values()}) == 1:
        return next(iter(found.values()))
    examples = [f"{name}:{term}" for name in found] or [
        f"{name}:{label}" for name in wanted or table.columns for label in table.labels(name)[1][:9]
    ]
    raise checks.refuse(
        setting, term, f"a column and its label, such as {checks.listed(examples, 12)}"
    )


def choose_rows(table: Table, terms: Sequence[str], setting: str = "where") -> Table:
    """The rows that pass every term of `where`."""
    if not terms:
        return table
    count = len(table.lines)
    for term in terms:
        table = table.select(np.flatnonzero(_matching(table, term, setting)))
    table.notes.append(f"{setting} keeps {len(table.lines)} of {count} rows.")
    return replace(table, blank_lines=[], empty_lines=[], chosen=(*table.chosen, *terms))


def telling_apart(table: Table, times: np.ndarray, used: Collection[str]) -> list[str]:
    """The columns of labels that leave one row for each of `times`, or none if none do."""
    free = [name for name in table.columns if name not in used]
    labels = [name for name in free if table.kind(name) == "text"]
    # A number is a label only if it stays the same over many times.
    most = len(times) // min(3, len(np.unique(times)))
    labels += [name for name in free if name not in labels and table.variety(name) <= most]
    frame = pd.DataFrame({name: table.labels(name)[0] for name in labels[:50]})

    def repeats(columns: list[str]) -> int:
        return int(frame[columns].assign(**{"": times}).duplicated().sum())

    found = list(frame)
    if not found or repeats(found) > repeats([]) // 10:
        return []
    fewest = repeats(found)
    for name in reversed(list(found)):
        if repeats([x for x in found if x != name]) == fewest:
            found.remove(name)
    return found


def several_series(table: Table, columns: list[str], how: str = "") -> DataError:
    """The error for rows of several series, with a `where` that picks the first of them."""
    if not columns:
        return DataError(
            f"{table.name} holds several series{how}. Keep one with first_line= and last_line=."
        )
    terms = [*table.chosen, *(f"{name}:{table.cell(name, 0)}" for name in columns)]
    quoted = [f'"{term}"' if "," in term else term for term in terms]
    example = terms[0] if len(terms) == 1 else f"[{','.join(quoted)}]"
    told = " and ".join(f"{name!r} ({checks.listed(table.labels(name)[1], 5)})" for name in columns)
    return DataError(
        f"{table.name} holds several series{how}, told apart by column {told}. "
        f"Choose one, as in where={shlex.quote(example)}."
    )


def check_one_series(table: Table, used: Collection[str], all_rows: str | None) -> None:
    """Look for series that follow one another in time, so that no time repeats to show them.

    A column of labels that changes along the rows is the evidence. It may as well mark phases of
    one series, so it only raises a doubt, unless it is named like `country`. `all_rows` is then the
    setting that takes all the rows regardless, or None if the user has set it.
    """
    for name in table.columns:
        names_series = bool(SERIES_NAME.fullmatch(name))
        of_time = any(pattern.fullmatch(name) for pattern in (TIME_NAME, *PARTS.values()))
        if name in used or of_time or not (names_series or table.kind(name) == "text"):
            continue
        codes, labels = _labels_carried_down(table, name)
        rows = np.flatnonzero(codes != labels.index("")) if "" in labels else np.arange(len(codes))
        changes = rows[1:][np.diff(codes[rows]) != 0]
        count = len(labels) - ("" in labels)
        if not 1 < count <= len(codes) / 2:
            continue
        # A label that only one row has is more likely mistyped than a series.
        several = np.count_nonzero(np.bincount(codes[rows]) > 1) > 1
        in_stretches = len(rows) == len(codes) and len(changes) == count - 1
        if several and names_series and all_rows is not None:
            error = several_series(table.select(rows), [name], ", one after another")
            raise DataError(f"{error} If they are one series, set {all_rows}.")
        if names_series or (several and in_stretches):
            at = changes[0]
            doubt = Doubt(
                f"Column {name!r} changes from {table.cell(name, rows[0])!r} to "
                f"{table.cell(name, at)!r} at {table.unit} {table.lines[at]}, and all rows were "
                "read as one series. If they are several, choose one with where=."
            )
            table.notes.append(doubt)
            return


def seasons(texts: Sequence[str]) -> dict[int, str]:
    """The texts that name every month or quarter, by position, as the end of a date: `-03`."""
    bare = dict(enumerate(text.lower().rstrip(".") for text in texts))
    months = {at: f"-{MONTHS[text]:02}" for at, text in bare.items() if text in MONTHS}
    quarters = {at: f"-Q{text[-1]}" for at, text in bare.items() if _QUARTER.fullmatch(text)}
    return months if len(months) == 12 else quarters if len(quarters) == 4 else {}


def _year_column(table: Table, periods: dict[str, str], by_season: bool) -> str | None:
    """The column that gives the year to `periods`, if they are months or quarters and need one.

    Any other table with time both down and across is refused. The periods must run from January,
    as a year from July would need its second half moved to the next.
    """
    first = next(iter(table.columns))
    if not by_season:
        if not (CALENDAR_NAME.fullmatch(first) or seasons(table.labels(first)[1][:13])):
            return None
    elif sorted(periods.values()) == list(periods.values()):
        for name in table.columns:
            if name not in periods and all(map(_YEAR.fullmatch, table.labels(name)[1])):
                return name
    raise DataError(
        f"{table.name} has time running both down its rows and across its columns. Save it with a "
        "row for each time, or with a row for each year and columns Jan to Dec."
    )


def unfold(table: Table, column: str | int | None) -> Table | None:
    """A table whose time runs across the columns as a `time` and a `value` a row, or None.

    The headings are dates, or else months or quarters beside a column of years. `column` may name
    a row. Where it names a column, the user wants that column as it stands.
    """
    names = list(table.columns)
    by_season = seasons(names)
    periods = {names[at]: text for at, text in (by_season or times_across(names)).items()}
    if not periods:
        return None
    numbers = map(str, range(1, len(names) + 1))
    if column is not None and folded(column) in {*map(folded, names), *table.aliases, *numbers}:
        if table.find(column) in periods:
            table.notes.append(
                f"Column {table.find(column)!r} is one of several periods that stand side by side, "
                "and was read alone. To read across the columns, leave out column=."
            )
        return None
    year = _year_column(table, periods, bool(by_season))
    if year is None and any(
        table.kind(name) == "date" or DATE_NAME.fullmatch(name) or TIME_NAME.fullmatch(name)
        for name in names
        if name not in periods and table.variety(name) > 1
    ):
        return None  # time runs down the rows, and the headings only look like it
    table = choose_rows(table, [] if column is None else [str(column)], "column")
    years = table.texts(year) if year else [""] * len(table.lines)
    if len(set(years)) < len(years):
        labels = telling_apart(table, np.array(years), {*periods, year or ""})
        raise several_series(table, labels, ", with time running across the columns")
    table.notes.append(f"Time runs across the columns {checks.listed(list(periods), 3)}.")
    texts = [] if year else [table.cell(x, 0) for x in table.text_columns if x not in periods]
    name = next((text for text in texts if text != "time"), "value")
    times = pa.array([start + end for end in periods.values() for start in years])
    long = replace(
        table,
        columns={"time": times, name: pa.concat_arrays([table.columns[x] for x in periods])},
        stored={name: np.concatenate([table.stored[x] for x in periods])} if table.stored else {},
        aliases={},
        lines=np.tile(table.lines, len(periods)),
        blank_lines=[],
    )
    return long.select(np.argsort(long.lines, kind="stable"))
