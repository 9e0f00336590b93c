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
from simstudy.io.headings import CALENDAR_NAME, DATE_NAME, TIME_NAME, times_across, words
from simstudy.io.table import Table, key, listed

_QUARTER = words(r"(?:q|qtr|quarter) ?([1-4])")
_YEAR = re.compile(r"[12]\d{3}")


def _rows_labelled(table: Table, column: str, label: str) -> np.ndarray:
    codes, labels = table.labels(column)
    wanted = [at for at, text in enumerate(labels) if text == label]
    return np.isin(codes, wanted or [at for at, x in enumerate(labels) if key(x) == key(label)])


def _matching(table: Table, term: str, setting: str) -> np.ndarray:
    """The rows of `column:label`, or of a label that picks the same rows wherever it stands."""
    for mark in re.finditer("[:=]", term):
        for column in table.columns:
            if key(column) == key(term[: mark.start()]):
                label = term[mark.end() :].strip()
                rows = _rows_labelled(table, column, label)
                if not rows.any():
                    labels = listed(table.labels(column)[1])
                    raise checks.refuse(setting, term, f"a label of column {column!r}: {labels}")
                return rows
    texts = table.text_columns
    found = {name: _rows_labelled(table, name, term) for name in texts}
    found = {name: rows for name, rows in found.items() if rows.any()}
    if len({rows.tobytes() for rows in found.values()}) == 1:
        return next(iter(found.values()))
    examples = [f"{name}:{term}" for name in found]
    examples = examples or [f"{name}:{table.cell(name, 0)}" for name in texts or table.columns]
    raise checks.refuse(setting, term, f"a column and its label, such as {listed(examples, 4)}")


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
    terms = [*table.chosen, *(f"{name}:{table.cell(name, 0)}" for name in columns)]
    quoted = [f'"{term}"' if "," in term else term for term in terms]
    example = terms[0] if len(terms) == 1 else f"[{','.join(quoted)}]"
    told = " and ".join(f"{name!r} ({listed(table.labels(name)[1], 5)})" for name in columns)
    return DataError(
        f"{table.name} holds several series{how}, told apart by column {told}. "
        f"Choose one, as in where={shlex.quote(example)}."
    )


def seasons(texts: Sequence[str], any_order: bool = False) -> dict[int, str]:
    """The texts that name every month or quarter, by position, as the end of a date: `-03`.

    They must run from January, as a year from July would need its second half moved to the next.
    """
    months = {at: MONTHS.get(text.lower().rstrip(".")) for at, text in enumerate(texts)}
    quarters = {at: _QUARTER.fullmatch(text) for at, text in enumerate(texts)}
    for found, count in (
        ({at: f"-{month:02}" for at, month in months.items() if month}, 12),
        ({at: f"-Q{match[1]}" for at, match in quarters.items() if match}, 4),
    ):
        if len(found) == count and (any_order or sorted(found.values()) == list(found.values())):
            return found
    return {}


def _unfolded(table: Table, columns: list[str], times: list[str], name: str, how: str) -> Table:
    """The cells of `columns`, one column after another, as a table of `times` and values."""
    table.notes.append(f"Time runs across the columns: {how}.")
    values = pa.concat_arrays([table.columns[column] for column in columns])
    stored = {name: np.concatenate([table.stored[x] for x in columns])} if table.stored else {}
    lines = np.tile(table.lines, len(columns))
    both = {"time": pa.array(times), name: values}
    long = replace(table, columns=both, stored=stored, aliases={}, lines=lines, blank_lines=[])
    return long.select(np.argsort(times, kind="stable")) if len(table.lines) > 1 else long


def _by_season(table: Table) -> Table | None:
    """A row for each year and a column for each month or quarter."""
    names = list(table.columns)
    found = seasons(names)
    columns = [names[at] for at in found]
    for year in (name for name in names if found and name not in columns):
        years = table.texts(year)
        if all(map(_YEAR.fullmatch, years)):
            labels = telling_apart(table, np.array(years), {year, *columns})
            if len(set(years)) < len(years) and labels:
                raise several_series(table, labels)
            times = [text + season for season in found.values() for text in years]
            how = f"{columns[0]} to {columns[-1]} were read year by year"
            return _unfolded(table, columns, times, "value", how)
    labels = table.columns[names[0]][:13].to_pylist()
    by_month = CALENDAR_NAME.fullmatch(names[0]) or seasons(labels, any_order=True)
    if seasons(names, any_order=True) or (times_across(names) and by_month):
        raise DataError(
            f"{table.name} has time running both down its rows and across its columns. Save it "
            "with a row for each time, or with a row for each year and columns Jan to Dec."
        )
    return None


def _one_row(table: Table, column: str | int | None) -> Table | None:
    """The chosen row of a table that has a column for each time."""
    names = list(table.columns)
    times = times_across(names)
    others = [name for at, name in enumerate(names) if at not in times]
    if not times or any(
        table.variety(name) > 1
        and (table.kind(name) == "date" or DATE_NAME.fullmatch(name) or TIME_NAME.fullmatch(name))
        for name in others
    ):
        return None
    table = choose_rows(table, [] if column is None else [str(column)], "column")
    if len(table.lines) > 1:
        how = ", each in a row with time running across the columns"
        labels = telling_apart(table, np.zeros(len(table.lines)), set(names) - set(others))
        if labels:
            raise several_series(table, labels, how)
        raise DataError(
            f"{table.name} holds several series{how}. Choose one by setting first_line= and "
            "last_line= to its line."
        )
    texts = [table.cell(name, 0) for name in others if table.kind(name) == "text"]
    name = next((text for text in texts if text != "time"), "value")
    how = f"{table.unit} {table.lines[0]} was read as the series"
    return _unfolded(table, [names[at] for at in times], list(times.values()), name, how)


def unfold(table: Table, column: str | int | None) -> Table | None:
    """A table whose time runs across the columns as a `time` and a value a row, or None.

    `column` may name the row. Where it names a column, the user wants that column as it stands.
    """
    names = list(table.columns)
    if column is not None:
        heading = key(column) in {*map(key, names), *table.aliases}
        if heading or (str(column).isdigit() and 0 < int(column) <= len(names)):
            name = table.find(column)
            if names.index(name) in (seasons(names, any_order=True) or times_across(names)):
                table.notes.append(
                    f"Column {name!r} is one of several periods that stand side by side, and was "
                    "read alone. To read across the columns, leave out column=."
                )
            return None
    return (_by_season(table) if column is None else None) or _one_row(table, column)
