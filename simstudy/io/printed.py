"""A paper's printed numbers, with the digits to which each was printed."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError
from simstudy.io.files import Source
from simstudy.io.numbers import is_missing, plain
from simstudy.io.reading import open_table
from simstudy.io.table import Table, folded

#: The columns that say something of the number itself; the others say which number it is.
ABOUT = ("measure", "published", "decimals", "scale", "replicates", "table", "label", "note")


class Printed(NamedTuple):
    """Printed numbers, indexed by their lines in the file.

    Attributes
    ----------
    numbers : the columns `ABOUT`.
    keys : as text, the columns that say which row of a summary each belongs to.
    notes : how the file was read.
    notices : what bears on the verdicts.
    """

    numbers: pd.DataFrame
    keys: pd.DataFrame
    notes: list[str]
    notices: list[str]


def read_printed_table(source: Source, keys: Collection[str], **options: Any) -> Printed:
    """The file's numbers, whose other columns must be among `keys`."""
    notices = []
    table = open_table(source, **options)
    own, identifying = _sort_columns(table, keys)
    published = table.numbers(own["published"])
    numbers = pd.DataFrame({"published": published}, index=table.lines)
    for name in ("measure", "table", "label", "note"):
        numbers[name] = table.texts(own[name]) if name in own else ""
    for name in ("decimals", "scale", "replicates"):
        numbers[name] = _checked(table, own[name], name) if name in own else np.nan
    written = table.texts(own["published"])
    per_cent = np.array(["%" in text for text in written])
    numbers["scale"] = numbers["scale"].fillna(pd.Series(np.where(per_cent, 100, 1), table.lines))
    mark = "." if table.decimal_mark(own["published"]) == "point" else ","
    counted = pd.Series([_decimals(text, mark) for text in written], table.lines)
    present = np.isfinite(published)
    if not present.any():
        raise DataError(f"{table.name} has no number in its column {own['published']!r}.")
    if not present.all():
        notices.append(
            f"{np.count_nonzero(~present)} row(s) have no printed number and were left out, the "
            f"first at {table.unit} {table.lines[~present][0]}."
        )
    inferred = present & numbers["decimals"].isna().to_numpy()
    numbers["decimals"] = numbers["decimals"].fillna(counted).astype(int)
    _restore_zeros(numbers, inferred, np.array(written), notices)
    # `none` is a factor's value as often as it is a gap, so only an empty cell says nothing.
    texts = {name: _values(table, column) for name, column in identifying.items()}
    identified = pd.DataFrame(texts, index=table.lines)
    return Printed(numbers[present], identified[present], table.notes, notices)


def _sort_columns(table: Table, keys: Collection[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The file's columns by the name in `ABOUT`, and by the key, that each stands for."""
    own, identifying = {}, {}
    for column in table.columns:
        spellings = (column, f"design.{column}", f"sweep.{column}")
        # Beside a factor of that name, `estimator` is the summary's own column.
        found = [column] if column in keys else [name for name in keys if name in spellings]
        found = found or [name for name in keys if folded(name) == folded(column)]
        if len(found) == 1 and folded(column) not in ("measure", "published"):
            identifying[found[0]] = column
        elif folded(column) in ABOUT:
            own[folded(column)] = column
        else:
            accepted = checks.one_of(column, dict.fromkeys([*keys, *ABOUT]))
            raise DataError(f"{table.name} has a column {column!r}: expected {accepted}.")
    for name in ("measure", "published"):
        if name not in own:
            raise DataError(f"{table.name} needs a column {name!r}, in one row for each number.")
    return own, identifying


def _checked(table: Table, column: str, name: str) -> np.ndarray:
    values = table.numbers(column)
    sound = {
        "decimals": ((np.abs(values) <= 20) & (values % 1 == 0), "a whole number from -20 to 20"),
        "scale": ((values > 0) & np.isfinite(values), "a factor above 0, such as 100"),
        "replicates": ((values >= 1) & (values % 1 == 0), "a whole number of at least 1"),
    }
    accepted, wording = sound[name]
    refused = ~accepted & ~np.isnan(values)
    if refused.any():
        position = int(refused.argmax())
        raise DataError(
            f"{table.at(position)}: {name}={table.cell(column, position)} is not accepted: "
            f"expected {wording}."
        )
    return values


def _values(table: Table, column: str) -> list[str]:
    """A key's cells as text, with numbers in one spelling whatever the file's decimal mark."""
    texts = table.texts(column)
    if table.kind(column) != "number":
        return texts
    try:
        numbers = table.numbers(column)
    except DataError:  # a word among them, such as "limit", which no cell will have
        return texts
    return [
        text if is_missing(text) else repr(x)
        for text, x in zip(texts, numbers.tolist(), strict=True)
    ]


def _decimals(text: str, mark: str) -> int:
    """The place of the last digit: 2 for `0.50`, and 4 for `1.5e-3`."""
    digits, _, exponent = plain(text).lower().partition("e")
    power = re.match(r"[+-]?\d+", exponent)
    return len(re.sub(r"\D", "", digits.partition(mark)[2])) - (int(power[0]) if power else 0)


def _restore_zeros(
    numbers: pd.DataFrame, inferred: np.ndarray, written: np.ndarray, notices: list[str]
) -> None:
    """Give a measure's numbers equal decimals if the file seems to have lost its final zeros.

    A spreadsheet saves 0.200 as 0.2, which anything from 0.15 to 0.25 would then match.
    """
    if any(re.search(r"[.,]\d*0%?$", text) for text in written[inferred]):
        return
    groups = numbers[inferred].groupby(["table", "measure", "scale"])["decimals"]
    most = groups.transform("max")
    raised = most.index[most > numbers.loc[inferred, "decimals"]]
    if len(raised):
        numbers.loc[raised, "decimals"] = most[raised]
        notices.append(
            f"No number ends in a decimal zero, as after saving from a spreadsheet, so "
            f"{len(raised)} were given the decimals of the others of their measure, the first at "
            f"line {raised[0]}. A column `decimals` says otherwise."
        )
