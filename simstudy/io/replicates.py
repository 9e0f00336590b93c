"""A table of replicates from a user's file, as `measures.summarize` takes it."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError, SettingError
from simstudy.io.headings import REPLICATE_NAME
from simstudy.io.numbers import BadCell
from simstudy.io.reading import split_names
from simstudy.io.suspects import check_summary_rows, observations
from simstudy.io.table import Table
from simstudy.protocols import FloatArray

Labels: TypeAlias = np.ndarray | pd.api.extensions.ExtensionArray
_NUMERIC = ("estimate", "se", "lower", "upper")


def _labels(table: Table, column: str, numeric: bool) -> Labels:
    """A column that names methods, scenarios or replicates: numbers if it holds only those."""
    if numeric and table.kind(column) == "number":
        try:
            values = table.numbers(column)
        except DataError:
            if table.decimal is None and any("," in text for text in table.labels(column)[1]):
                raise
        else:
            if not np.isnan(values).any():
                whole = (np.abs(values) < 2**53).all() and (values == values.round()).all()
                return values.astype(np.int64) if whole else values
    codes, labels = table.labels(column)
    for code, label in enumerate(labels):
        if label == "" or "\ufffd" in label:
            reason = "is damaged, and would be a new label" if label else "is no label"
            raise table.refuse(column, BadCell(int(np.argmax(codes == code)), reason))
    if len({label.casefold() for label in labels}) < len(labels):
        table.notes.append(f"Labels in column {column!r} that differ only in case are kept apart.")
    return (
        pd.Series(labels).array.take(codes) if numeric else pd.Categorical.from_codes(codes, labels)
    )


def _truth(table: Table, text: str | None) -> float | str | None:
    if text is None:
        return None
    try:
        return checks.number("truth", float(text))
    except ValueError:
        return table.find(text, "truth")


def _values(table: Table, column: str, is_limit: bool) -> FloatArray:
    """A column of numbers, with a note on unusable ones. An interval may be open, or absent."""
    values = observations(table, column)
    bad = np.flatnonzero(np.isnan(values) if is_limit else ~np.isfinite(values))
    if bad.size == len(values) and not is_limit:
        raise DataError(f"{table.name}: column {column!r} has no values.")
    flaw = "missing" if is_limit else "missing or infinite"
    table.note(table.lines[bad], f"value(s) in column {column!r} are {flaw}")
    return values


def _has_repeats(columns: list[pd.Series | Labels]) -> bool:
    """Whether two rows agree in every column.

    Each row gets one number, as digits make one, and these are marked in an array. That is several
    times as fast as `DataFrame.duplicated`. Numbers that grow too large are packed together again.
    """
    places, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        small = column.dtype.kind == "i" and np.ptp(column) < len(column)
        codes = np.asarray(column - column.min()) if small else pd.factorize(column)[0]
        count = int(codes.max()) + 1
        places, size = places * count + codes, size * count
        if size > 20 * len(places):
            places, size = pd.factorize(places)[0], len(places)
    seen = np.zeros(size, dtype=bool)
    seen[places] = True
    return bool(np.count_nonzero(seen) < len(places))


def _find_replicate(table: Table, frame: pd.DataFrame, keys: list[str], paired: bool) -> str | None:
    """Add the column that numbers the replicates, if one is so named, and say how rows pair."""
    for name in table.columns:
        if name in frame or not REPLICATE_NAME.fullmatch(name):
            continue
        complete = table.columns[name].index("").as_py() < 0
        ids = _labels(table, name, numeric=True) if complete else table.labels(name)[0]
        if _has_repeats([*(frame[key] for key in keys), ids]):
            table.notes.append(
                f"Column {name!r} repeats within a method, and all such rows are pooled. If they "
                "are different scenarios or methods, name their columns with by= or method=."
            )
        elif paired and complete:
            frame[name] = ids
            table.notes.append(f"Methods are paired by column {name!r}; replicate= changes that.")
            return name
    if paired:
        table.notes.append("Methods are paired by the order of their rows; see replicate=.")
    return None


def read_replicates(
    table: Table, wanted: Mapping[str, str | None]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The columns in use, and the arguments of `summarize` that name them.

    `wanted` has those arguments as they were typed: `estimate`, `se`, `lower`, `upper`, `truth`,
    `method`, `by` and `replicate`. What was assumed is added to the table's notes.
    """
    if wanted.get("estimate") is None:
        raise SettingError(
            f"Name the column of estimates with estimate=: {checks.one_of('', table.columns)}."
        )
    names: dict[str, Any] = {
        key: table.find(wanted[key], key)
        for key in (*_NUMERIC, "method", "replicate")
        if wanted.get(key) is not None
    }
    by = wanted.get("by")
    names["by"] = [table.find(x, "by") for x in ([by] if by in table.columns else split_names(by))]
    names["truth"] = _truth(table, wanted.get("truth"))
    groups = [*names["by"], *([names["method"]] if "method" in names else [])]
    labelled = [*groups, *([names["replicate"]] if "replicate" in names else [])]
    if len(set(labelled)) < len(labelled) or names["estimate"] in labelled:
        raise SettingError("estimate, method, by and replicate must name different columns.")
    table = table.with_empty_rows(bool(labelled) or isinstance(names["truth"], str))
    numbers = {
        names[key]: _values(table, names[key], key in ("lower", "upper"))
        for key in (*_NUMERIC, "truth")
        if isinstance(names.get(key), str)
    }
    check_summary_rows(table, names["estimate"], numbers[names["estimate"]], {*groups, *numbers})
    labels = {name: _labels(table, name, name != names.get("method")) for name in labelled}
    frame = pd.DataFrame(labels | numbers)
    if "replicate" not in names:
        names["replicate"] = _find_replicate(table, frame, labelled, "method" in names)
    return frame, names
