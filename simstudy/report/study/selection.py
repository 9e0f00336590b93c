"""The rows of a summary that a plot or a table shows, grouped by the factors that fit in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError
from simstudy.report.formats.numbers import MCSE, as_text
from simstudy.report.study.glossary import MEASURES

Names: TypeAlias = str | Sequence[str]
T = TypeVar("T")
_KEYS = ("cell", "estimator", "parameter")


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
    columns = list(getattr(summary, "columns", []))
    if missing := [name for name in _KEYS if name not in columns]:
        raise DataError(f"A summary is a DataFrame with the columns {', '.join(missing)}.")
    return columns[columns.index("cell") + 1 : columns.index("estimator")]


def measures_of(summary: pd.DataFrame) -> list[str]:
    """The measures that have a value somewhere."""
    return [name for name in MEASURES if name in summary and summary[name].notna().any()]


def levels(column: pd.Series) -> pd.Categorical:
    """A column as text, ordered by size if it is numeric and otherwise as the design lists it."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.notna().all():
        codes, values = column.cat.codes.to_numpy(), column.cat.categories
    else:
        numeric = pd.api.types.is_numeric_dtype(column)
        codes, values = pd.factorize(column, sort=numeric, use_na_sentinel=False)
    merged, labels = pd.factorize(pd.Series([as_text(value) for value in values], dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(labels), ordered=True)


@dataclass(frozen=True)
class Selection:
    """Rows of a summary, and in `keys` their factors, estimator and parameter as ordered text.

    `factors` are those that vary among the rows, with `cell` last if they do not tell them apart.
    """

    rows: pd.DataFrame
    keys: pd.DataFrame
    factors: list[str]
    measures: list[str]

    @property
    def parameter(self) -> str:
        """The first parameter's name."""
        return str(self.rows["parameter"].iloc[0])

    def present(self, key: str) -> list[str]:
        """The levels of a key that occur."""
        return list(self.keys[key].cat.remove_unused_categories().cat.categories)

    def count(self, keys: Sequence[str]) -> int:
        """How many combinations of these keys occur."""
        return self.keys.groupby(list(keys), observed=True).ngroups if keys else 1

    def checked(self, setting: str, names: Names, also: Sequence[str] = ()) -> list[str]:
        """Names given by the user, each of which must be a factor."""
        options = [name for name in self.keys if name not in _KEYS or name in also]
        return [checks.choice(setting, name, options) for name in as_list(names)]

    def averaged_over(self, keys: Sequence[str]) -> list[str]:
        """The factors that still vary once these keys are fixed."""
        kept = list(dict.fromkeys([*keys, "estimator", "parameter"]))
        groups = self.count(kept)
        return [f for f in self.factors if f not in kept and self.count([*kept, f]) > groups]

    def average(self, keys: Sequence[str], measure: str) -> pd.DataFrame:
        """`value`, `mcse` and `cells`, indexed by `keys`: the mean over cells that have a value.

        Cells are independent. The jobs of a sweep may share a cell's data, so within one cell the
        MCSEs are added, which is an upper bound whatever their correlation.
        """
        value = self.rows[measure].astype(float)
        error = self.rows.get(measure + MCSE, value * np.nan).astype(float).fillna(np.inf)
        parts = pd.DataFrame({"sum": value, "error": error.where(value.notna())})
        parts["cells"] = value.notna()
        groupers = [self.keys[key] for key in keys] + [self.keys["cell"].rename(None)]
        by_cell = parts.groupby(groupers, observed=True).sum()
        by_cell["error"] **= 2
        totals = by_cell.groupby(level=list(range(len(keys))), observed=True).sum()
        cells = totals["cells"].where(totals["cells"] > 0)
        mcse = (totals["error"] ** 0.5 / cells).replace(np.inf, np.nan)
        return pd.DataFrame(
            {"value": totals["sum"] / cells, "mcse": mcse, "cells": totals["cells"]}
        )

    def by_influence(self) -> list[str]:
        """The factors, first those that explain most of the first measure's ranks."""
        within = [self.keys["estimator"], self.keys["parameter"]]
        ranks = self.rows[self.measures[0]].groupby(within, observed=True).rank(pct=True)

        def unexplained(factor: str) -> float:
            # Different processes are different questions, and are the last to be pooled.
            if factor == "process":
                return -1.0
            groups = ranks.groupby([*within, self.keys[factor]], observed=True)
            freedom = ranks.count() - (groups.count() > 0).sum()
            residual = ((ranks - groups.transform("mean")) ** 2).sum()
            return float(residual / freedom) if freedom else 0.0

        return sorted(self.factors, key=unexplained)

    def fitting(self, limit: int, keep: Sequence[str] = ()) -> list[str]:
        """The most influential factors that make at most `limit` groups, in the design's order."""
        if self.count(self.factors) <= limit:
            return list(self.factors)
        chosen = list(keep)
        for factor in self.by_influence():
            if factor not in chosen and self.count([*chosen, factor]) <= limit:
                chosen.append(factor)
        return [factor for factor in self.factors if factor in chosen]

    def essential(self, factors: Sequence[str], keep: Sequence[str] = ()) -> list[str]:
        """Without the factors that the others determine. Lists go first, then the later ones."""
        kept, groups = list(factors), self.count(factors)
        lists = [name for name in factors if self.present(name)[0].startswith(("[", "{"))]
        for factor in dict.fromkeys(reversed([*factors, *lists])):
            others = [name for name in kept if name != factor]
            if factor not in keep and self.count(others) == groups:
                kept = others
        return kept


def select(
    summary: pd.DataFrame, measure: Names, parameter: Names | None, *, several: bool = False
) -> Selection:
    """The rows of the given parameters; by default the first, or if `several` all, with a value."""
    factors = factors_of(summary)
    known = [name for name in (*MEASURES, "truth", "n_ok", "n_failed") if name in summary]
    known += [n for n in summary.columns if f"{n}{MCSE}" in summary and n not in known]
    measures = [checks.choice("measure", name, known) for name in as_list(measure)]
    if not measures:
        raise checks.refuse("measure", measure, checks.one_of(measure, known))
    valued = summary[measures].notna().any(axis="columns")
    if parameter is None:
        wanted = list(summary["parameter"][valued].unique())[: None if several else 1]
    else:
        options = summary["parameter"].unique()
        given = as_list(parameter) if several else [parameter]
        wanted = [checks.choice("parameter", name, options) for name in given]
    chosen = summary["parameter"].isin(wanted)
    if not (chosen & valued).any():
        subject = f" for {', '.join(map(str, wanted))}" if wanted else ""
        raise NothingToShow(f"The summary has no value of {', '.join(measures)}{subject}.")
    rows = summary[chosen].reset_index(drop=True)
    # Estimators keep their place in the whole summary, so that each has one colour everywhere.
    keys = pd.DataFrame({name: levels(rows[name]) for name in (*factors, *_KEYS)})
    keys["estimator"] = levels(summary["estimator"])[chosen.to_numpy()]
    varying = [name for name in factors if keys[name].nunique() > 1]
    for name in {"estimators", "sweep.estimator"}.intersection(varying):
        # A sweep that only deals the estimators out to its jobs adds no factor.
        if keys.groupby("estimator", observed=True)[name].nunique().max() == 1:
            varying.remove(name)
    if keys.duplicated([*varying, "estimator", "parameter"]).any():
        varying.append("cell")
    if keys.duplicated([*varying, "estimator", "parameter"]).any():
        raise DataError(
            "The summary has several rows for one cell, estimator and parameter. "
            "Put the column that tells them apart between `cell` and `estimator`."
        )
    return Selection(rows, keys, varying, measures)
