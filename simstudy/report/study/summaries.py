"""Reading a summary of any release: its factors, its measures and its flags."""

import json
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures import columns
from simstudy.measures.columns import ADJUSTED, MCSE, NULL, QUANTILE, REJECT
from simstudy.report.formats.numbers import as_text
from simstudy.report.study.glossary import MEASURES, SHARE, kind_of

Names: TypeAlias = str | Sequence[str]
T = TypeVar("T")
KEYS = ("cell", "estimator", "parameter")
#: The names that stand for all of a summary's measures of one kind.
_PLURALS = {"quantiles": QUANTILE, "reject": REJECT, "adjusted": ADJUSTED}
_ASKED_BY = {QUANTILE: "quantiles=[...]", REJECT: "alpha=[...]", ADJUSTED: "null_cells={...}"}


class NothingToShow(DataError):
    """The summary is sound, but has nothing for this plot or table."""


def as_list(names: Names) -> list[str]:
    """One name or several, without repeats."""
    return list(dict.fromkeys(names)) if pd.api.types.is_list_like(names) else [str(names)]


def spread(items: Sequence[T], count: int) -> list[T]:
    """At most `count` of the items, evenly spaced from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)
    return [items[place] for place in places]


def factors_of(summary: pd.DataFrame) -> list[str]:
    """The design's factors and a sweep's keys: the columns between `cell` and `estimator`."""
    names = list(getattr(summary, "columns", []))
    if missing := [name for name in KEYS if name not in names]:
        raise DataError(f"A summary is a DataFrame with the columns {', '.join(missing)}.")
    return names[names.index("cell") + 1 : names.index("estimator")]


def levels(column: pd.Series) -> pd.Categorical:
    """A column as text, ordered by size if it is numeric and otherwise as the design lists it."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.notna().all():
        codes, values = column.cat.codes.to_numpy(), column.cat.categories
    else:
        numeric = pd.api.types.is_numeric_dtype(column)
        codes, values = pd.factorize(column, sort=numeric, use_na_sentinel=False)
    merged, labels = pd.factorize(np.array([as_text(v) for v in values.tolist()], dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(labels, dtype=object), ordered=True)


def flagged(rows: pd.DataFrame, name: str) -> np.ndarray:
    """Which rows have the summary's own flag `name`; none, if it has no such column."""
    column = columns.find(name, rows.columns.tolist())
    if column is None:
        return np.zeros(len(rows), bool)
    flags = rows[column]
    # In a sweep, the flags of jobs that lack the column are missing.
    return (flags if flags.dtype == bool else flags.isin([True])).to_numpy()


def texts_of(rows: pd.DataFrame, name: str) -> list[str]:
    """The distinct texts in the summary's own column `name`, if it has one."""
    column = columns.find(name, rows.columns.tolist())
    return [text for text in rows[column].dropna().unique() if text] if column else []


def factor_named(setting: str, name: str, options: Sequence[str]) -> str:
    """The column of a factor that the user named, with or without its `design.`."""
    stored = f"design.{name}"
    if name not in options and stored in options:
        return stored
    return checks.choice(setting, name, options)


def only(summary: pd.DataFrame, where: Mapping[str, object] | None) -> pd.DataFrame:
    """The rows in which each factor of `where` has the level, or one of the levels, given."""
    if where is not None and not isinstance(where, Mapping):
        raise checks.refuse("where", where, "a mapping such as {n: 100, phi: [0, 0.5]}")
    for name, wanted in (where or {}).items():
        factor = factor_named("where", name, [*factors_of(summary), "estimator"])
        column = levels(summary[factor])
        several = isinstance(wanted, list | tuple) and as_text(wanted) not in column.categories
        texts = [as_text(each) for each in (wanted if several else [wanted])]  # type: ignore[attr-defined]
        for text in texts or [""]:
            checks.choice(f"where.{name}", text, list(column.unique()))
        summary = summary[column.isin(texts)]
    return summary


def _numeric(summary: pd.DataFrame) -> list[str]:
    """The summary's own columns of numbers, and any that the user added, without the MCSEs."""
    names = summary.columns.tolist()
    own, dtypes = columns.own_columns(names), dict(zip(names, summary.dtypes, strict=True))
    numeric = [name for name in own if dtypes[name].kind in "biuf" and isinstance(name, str)]
    return [name for name in numeric if not name.endswith(MCSE) and name not in KEYS]


def own_measures(summary: pd.DataFrame) -> list[str]:
    """The measures of the study's own, and the columns of numbers that the user added."""
    numeric = _numeric(summary)
    taken = {*columns.COLUMNS, NULL, *map(columns.own_count, numeric)}
    return [name for name in numeric if kind_of(name)[0] not in taken and not kind_of(name)[1]]


def of_kind(summary: pd.DataFrame, kind: str) -> list[str]:
    """A summary's quantiles, rejection rates or adjusted powers, by rising probability."""
    found = [name for name in _numeric(summary) if kind_of(name)[0] == kind and kind_of(name)[1]]
    return sorted(found, key=lambda name: float(kind_of(name)[1]))


def has_value(column: pd.Series) -> np.ndarray:
    """Which rows have a number, or in `shares` a text."""
    known = ~column.array.isna()
    return known if pd.api.types.is_numeric_dtype(column) else known & (column != "").to_numpy()


def with_any(rows: pd.DataFrame, measures: Sequence[str]) -> np.ndarray:
    """Which rows have a value of any of these columns."""
    return np.any([np.zeros(len(rows), bool), *(has_value(rows[m]) for m in measures)], axis=0)


def valued(rows: pd.DataFrame, measures: Sequence[str]) -> list[str]:
    """The columns of those measures that have a value somewhere."""
    names = rows.columns.tolist()
    found = filter(None, (columns.find(name, names) for name in measures))
    return [name for name in found if has_value(rows[name]).any()]


def measures_of(summary: pd.DataFrame) -> list[str]:
    """Every measure that has a value somewhere."""
    at_probabilities = [name for kind in _PLURALS.values() for name in of_kind(summary, kind)]
    return valued(summary, [*MEASURES, *at_probabilities, *own_measures(summary)])


def resolve(summary: pd.DataFrame, measures: Names, setting: str = "measure") -> list[str]:
    """The columns of the measures that the user named. `quantiles` and the like name several."""
    known = {name.removeprefix("summary."): [name] for name in _numeric(summary)}
    for plural, kind in _PLURALS.items():
        if of_kind(summary, kind):
            known.setdefault(plural, of_kind(summary, kind))
    if shares := columns.find("shares", summary.columns):
        known["shares"] = [shares]
    found = []
    for name in [str(each).removeprefix("summary.") for each in as_list(measures)]:
        kind = _PLURALS.get(name) or (kind_of(name)[1] and kind_of(name)[0])
        if name not in known and kind in _ASKED_BY:
            stored = ", ".join(of_kind(summary, kind)) or "none"
            accepted = f"one that is stored ({stored}); run the study again with {_ASKED_BY[kind]}"
            raise checks.refuse(setting, name, accepted)
        found += known[checks.choice(setting, name, known)]
    if not found:
        raise checks.refuse(setting, measures, checks.one_of(measures, known))
    return as_list(found)


def unpack_shares(rows: pd.DataFrame, measures: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The rows and the measures, with `shares` made into a measure for each value that occurs."""
    source = columns.find("shares", rows.columns.tolist())
    if source not in measures:
        return rows, measures
    parsed: list[dict[str, float]] = [
        json.loads(text) if isinstance(text, str) and text else {} for text in rows[source]
    ]
    values = sorted({value for shares in parsed for value in shares}, key=int)
    added = {}
    for value in values:
        share = np.array([shares.get(value, 0.0) if shares else np.nan for shares in parsed])
        added[SHARE + value] = share
        added[SHARE + value + MCSE] = np.sqrt(share * (1 - share) / rows["n_ok"].to_numpy())
    place = measures.index(source)
    unpacked = [*measures[:place], *(SHARE + value for value in values), *measures[place + 1 :]]
    return pd.concat([rows, pd.DataFrame(added, index=rows.index)], axis="columns"), unpacked
