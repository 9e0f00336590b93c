"""The rows of a summary that a plot or a table shows, grouped by the factors that fit in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.errors import DataError
from simstudy.measures import columns
from simstudy.measures.cell import DOMINATED
from simstudy.measures.columns import ADJUSTED, MCSE, NULL, REJECT
from simstudy.report.study.glossary import FRAGILE, FRAGILE_IN_SE, SHARE, is_of_a_test, kind_of
from simstudy.report.study.names import Namer
from simstudy.report.study.summaries import (
    KEYS,
    Names,
    NothingToShow,
    as_list,
    factor_named,
    factors_of,
    flagged,
    levels,
    resolve,
    unpack_shares,
    with_any,
)


@dataclass(frozen=True)
class Selection:
    """Rows of a summary, and in `keys` their factors, estimator and parameter as ordered text.

    `factors` are those that vary among the rows, with `cell` last if they do not tell them apart.
    The private fields remember answers, since pandas is slow to give them again.
    """

    rows: pd.DataFrame
    keys: pd.DataFrame
    factors: list[str]
    measures: list[str]
    names: Namer
    _groups: dict[tuple[str, ...], np.ndarray] = field(default_factory=dict, repr=False)
    _arrays: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    _present: dict[str, list[str]] = field(default_factory=dict, repr=False)

    @cached_property
    def parameter(self) -> str:
        """The first parameter's name."""
        return str(self.rows["parameter"].iloc[0])

    def showing(self, measures: list[str]) -> "Selection":
        """The same rows for other columns of measures, which is quicker than selecting again."""
        own = [name for name in self._columns if kind_of(name)[0] != SHARE]
        rows = self.rows if len(own) == self.rows.shape[1] else self.rows[own]
        rows, unpacked = unpack_shares(rows, measures)
        return replace(self, rows=rows, measures=unpacked)

    def present(self, key: str) -> list[str]:
        """The levels of a key that occur."""
        if key not in self._present:
            column = self.keys[key].array
            self._present[key] = column.categories[np.unique(column.codes)].tolist()
        return list(self._present[key])

    def groups(self, keys: Sequence[str]) -> np.ndarray:
        """Each row's combination of these keys, numbered from 0 in their order."""
        keys = tuple(keys)
        if not keys:
            return np.zeros(len(self.rows), int)
        if keys not in self._groups:
            *outer, last = keys
            if outer:
                combined = self.groups(outer) * self.count([last]) + self.groups([last])
            else:
                combined = self.keys[last].array.codes
            self._groups[keys] = np.unique(combined, return_inverse=True)[1]
        return self._groups[keys]

    def count(self, keys: Sequence[str]) -> int:
        """How many combinations of these keys occur."""
        return int(self.groups(keys).max()) + 1

    def firsts(self, keys: Sequence[str]) -> np.ndarray:
        """The first row of each combination of these keys."""
        return np.unique(self.groups(keys), return_index=True)[1]

    def combinations(self, keys: Sequence[str]) -> pd.DataFrame:
        """The combinations of these keys that occur, in their order."""
        return self.keys[list(keys)].iloc[self.firsts(keys)]

    def checked(self, setting: str, names: Names, also: Sequence[str] = ()) -> list[str]:
        """Names given by the user, each of which must be a factor or one of `also`."""
        options = [name for name in self.keys if name not in KEYS] + list(also)
        return [factor_named(setting, name, options) for name in as_list(names)]

    def averaged_over(self, keys: Sequence[str]) -> list[str]:
        """The factors that still vary once these keys are fixed."""
        kept = list(dict.fromkeys([*keys, "estimator", "parameter"]))
        groups = self.count(kept)
        left = [f for f in self.factors if f not in kept and self.count([*kept, f]) > groups]
        return [name for name in self.essential([*kept, *left], kept) if name in left]

    def _hypotheses(self, measure: str) -> np.ndarray:
        """A number for each row: 0 if it is no test, 1 if it is null, or else one of its own.

        Rows whose numbers differ must not be averaged together. Only the cells that the study calls
        null are known to be alike. Any other cell of a test may be null too, and size-adjusted
        powers share the error of one critical value.
        """
        kind, each_alone = kind_of(measure)[0], np.arange(len(self.rows)) + 2
        if kind == "power" and "truth" in self.rows:
            truth = self.numbers("truth")
            return np.where(np.isnan(truth), each_alone, truth == 0)
        tested = self._tested | (kind in (REJECT, ADJUSTED))
        if not tested.any():
            return np.zeros(len(self.rows), int)
        return np.where(tested, np.where(flagged(self.rows, NULL), 1, each_alone), 0)

    def mixes(self, keys: Sequence[str], measure: str) -> bool:
        """Whether a mean within these keys could put a test's size together with its power."""
        hypotheses = self._hypotheses(measure)
        if not hypotheses.any():
            return False
        valued = self.rows[measure].notna().to_numpy()
        groups = self.groups([*keys, "estimator", "parameter"])[valued]
        return np.unique([groups, hypotheses[valued]], axis=1).shape[1] > len(np.unique(groups))

    def separating(self, keys: Sequence[str]) -> list[str]:
        """The further factors that it takes to keep size and power apart."""
        mixed = [measure for measure in self.measures if self.mixes(keys, measure)]
        if not mixed:
            return []
        needed = [name for name in self.essential(self.factors, keys) if name not in keys]
        for factor in reversed(list(needed)):
            others = [name for name in needed if name != factor]
            if not any(self.mixes([*keys, *others], measure) for measure in mixed):
                needed = others
        return needed

    def apart(self, keys: Sequence[str]) -> list[str]:
        """The keys, and any further factors that it takes to keep size and power apart."""
        return [*keys, *self.separating(keys)]

    def average(self, keys: Sequence[str], measure: str) -> dict[str, np.ndarray]:
        """For each of `combinations(keys)`, the measure's mean over the cells that have a value.

        Cells are independent. The jobs of a sweep may share a cell's data, so within one cell the
        MCSEs are added, which is an upper bound whatever their correlation.

        Returns
        -------
        `value` and `mcse`; `gaps`, whether only some cells have a value; `dominated`, whether a
        few replicates dominate any; and `fewer`, the least count of replicates that is below its
        row's `n_ok`, or 0.
        """
        if self.mixes(keys, measure):
            raise NothingToShow(
                f"{measure} is not averaged over {', '.join(self.separating(keys))}, which could "
                "mix a test's size with its power. Show that too, or only one of its levels."
            )
        value, groups, size = self.numbers(measure), self.groups(keys), self.count(keys)
        valued = ~np.isnan(value)
        in_cell = self.groups([*keys, "cell"])
        errors = np.bincount(in_cell, np.where(valued, self.numbers(measure + MCSE), 0))
        owners = groups[self.firsts([*keys, "cell"])]
        cells = np.bincount(groups, valued)
        counts = self.replicates(measure)
        short = valued & (counts < self.numbers("n_ok"))
        fewer = np.full(size, np.inf)
        np.minimum.at(fewer, groups[short], counts[short])
        wild = valued & self.dominated(measure)
        with np.errstate(all="ignore"):
            return {
                "value": np.bincount(groups, np.where(valued, value, 0)) / cells,
                "mcse": np.sqrt(np.bincount(owners, errors**2)) / cells,
                "gaps": (cells > 0) & (cells < np.bincount(groups)),
                "dominated": np.bincount(groups, wild) > 0,
                "fewer": np.nan_to_num(fewer, posinf=0).astype(int),
            }

    def dominated(self, measure: str) -> np.ndarray:
        """The rows in which a few replicates dominate this measure."""
        estimates, errors = self._dominated_rows
        return (estimates & (measure in FRAGILE)) | (errors & (measure in FRAGILE_IN_SE))

    def numbers(self, column: str) -> np.ndarray:
        """A column as floats, or NaN if there is none of that name."""
        if column not in self._arrays:
            if column not in self.rows or column in self.keys:
                return np.full(len(self.rows), np.nan)
            self._arrays[column] = self.rows[column].to_numpy(dtype=float, na_value=np.nan)
        return self._arrays[column]

    @cached_property
    def _columns(self) -> list[str]:
        return self.rows.columns.tolist()

    @cached_property
    def _tested(self) -> np.ndarray:
        """The rows that are a test's statistic, p-value or verdict."""
        parameters = self.keys["parameter"].array
        return np.array([is_of_a_test(name) for name in parameters.categories])[parameters.codes]

    @cached_property
    def _dominated_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows with a few wild estimates, and those with a few wild standard errors."""
        wild = flagged(self.rows, "dominated")
        if not wild.any() or "warnings" not in self.rows:
            return wild, np.zeros_like(wild)
        estimates, errors = (
            self.rows["warnings"].str.contains(DOMINATED[flag], regex=False, na=False).to_numpy()
            for flag in ("dominated", "se_dominated")
        )
        return wild & (estimates | ~errors), errors

    def replicates(self, measure: str) -> np.ndarray:
        """The replicates behind each row's measure."""
        counts = self.numbers(columns.count_of(measure, self._columns))
        # In a sweep of old and new runs, only the new ones have every count.
        return np.where(np.isnan(counts), self.numbers("n_ok"), counts)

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
        """The most influential factors that make at most `limit` groups, in the design's order.

        Those that keep size and power apart are among them, whatever the limit.
        """
        if self.count(self.factors) <= limit:
            return list(self.factors)
        chosen = self.apart(keep)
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
    summary: pd.DataFrame,
    measure: Names,
    parameter: Names | None,
    *,
    several: bool = False,
    names: Mapping[str, str] | None = None,
    math: bool | None = None,
) -> Selection:
    """The rows of the given parameters; by default the first, or if `several` all, with a value.

    `names` add to those that came with the summary, and `math` is by default as it came.
    """
    factors, stored = factors_of(summary), summary.attrs
    if isinstance(names, Mapping) or names is None:
        names = {**(stored.get("names") or {}), **(names or {})}
    # Estimators keep their place in the whole summary, so that each has one colour everywhere.
    estimators = levels(summary["estimator"])
    namer = Namer(names, bool(stored.get("math")) if math is None else math, estimators.categories)
    sources = resolve(summary, measure)
    valued = with_any(summary, sources)
    if parameter is None:
        wanted = list(summary["parameter"][valued].unique())[: None if several else 1]
    else:
        options = summary["parameter"].unique()
        given = as_list(parameter) if several else [parameter]
        wanted = [checks.choice("parameter", name, options) for name in given]
    chosen = summary["parameter"].isin(wanted).to_numpy()
    rows, measures = unpack_shares(summary[chosen].reset_index(drop=True), sources)
    if not (measures and (chosen & valued).any()):
        subject = f" for {', '.join(map(str, wanted))}" if wanted else ""
        raise NothingToShow(f"The summary has no value of {', '.join(as_list(measure))}{subject}.")
    keys = pd.DataFrame({name: levels(rows[name]) for name in (*factors, "cell")})
    keys["estimator"] = estimators[chosen]
    keys["parameter"] = levels(rows["parameter"].astype(pd.CategoricalDtype(wanted)))
    selection = Selection(rows, keys, [], measures, namer)
    selection.factors.extend(_varying(selection, factors))
    return selection


def _varying(chosen: Selection, factors: list[str]) -> list[str]:
    varying = [name for name in factors if chosen.count([name]) > 1]
    for name in {"estimators", "sweep.estimator"}.intersection(varying):
        # A sweep that only deals the estimators out to its jobs adds no factor.
        if chosen.count(["estimator", name]) == chosen.count(["estimator"]):
            varying.remove(name)
    for candidates in (varying, [*varying, "cell"]):
        if chosen.count([*candidates, "estimator", "parameter"]) == len(chosen.rows):
            return candidates
    raise DataError(
        "The summary has several rows for one cell, estimator and parameter. "
        "Put the column that tells them apart between `cell` and `estimator`."
    )
