"""Finding each of a paper's printed numbers in a summary, to score it as the documents' are."""

import json
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simstudy import checks
from simstudy.measures import columns
from simstudy.report.paper.scorecard import Value, build_scorecard, rescaled_mcse
from simstudy.report.study.glossary import SHARE, describe
from simstudy.report.study.summaries import factors_of

UNMATCHED, AMBIGUOUS = "Unmatched", "Ambiguous"


class _NotFound(Exception):
    """A printed number is in no row of the summary, or in several."""


def keys_of(summary: pd.DataFrame) -> list[str]:
    """The columns by which a printed number can say which row it is."""
    return [*factors_of(summary), "estimator", "parameter"]


def score(summary: pd.DataFrame, numbers: pd.DataFrame, keys: pd.DataFrame) -> pd.DataFrame:
    """The scorecard of `numbers`, whose `keys` say which row of `summary` each belongs to.

    A number that belongs to no row or to several is `not run`, with a note that says why.
    """
    rows = _Rows(summary)
    printed, values = [], {}
    for line, number in numbers.to_dict("index").items():
        given = {name: text for name, text in keys.loc[line].items() if text}
        name = f"line {line}"
        try:
            values[name] = rows.value(given, number)
        except _NotFound as problem:
            values[name] = Value(note=str(problem))
        printed.append(
            {
                "id": name,
                "table": number["table"] or "printed numbers",
                "label": number["label"] or _label(given, number["measure"]),
                "published": number["published"],
                "decimals": number["decimals"],
            }
        )
    return build_scorecard(pd.DataFrame(printed), values)


def _label(given: Mapping[str, str], measure: str) -> str:
    named = [given[name] for name in ("estimator", "parameter") if name in given]
    settings = [
        f"{name}={_shown(_comparable(text))}"
        for name, text in given.items()
        if name not in ("estimator", "parameter")
    ]
    return ", ".join([*settings, *named, measure])


def _comparable(value: object) -> Hashable:
    """A factor's value in a form that is equal however it was written: `0.50` is `[0.5]`."""
    if isinstance(value, str):
        if value.lower() in ("true", "false"):
            return value.lower()
        try:
            value = json.loads(value)
        except ValueError:
            return value
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, list):
        return _comparable(value[0]) if len(value) == 1 else tuple(map(_comparable, value))
    if isinstance(value, dict):
        return json.dumps(value, sort_keys=True)
    if value is None or pd.isna(value):
        return "null"
    return value if isinstance(value, str) else float(f"{value:.12g}")


def _shown(value: Hashable) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _listed(values: Iterable[Hashable]) -> str:
    return checks.listed(dict.fromkeys(map(_shown, values)))


class _Rows:
    """A summary, indexed by the values of its keys."""

    def __init__(self, summary: pd.DataFrame) -> None:
        self._summary = summary.reset_index(drop=True)
        self._codes: dict[str, np.ndarray] = {}
        self._levels: dict[str, dict[Hashable, int]] = defaultdict(dict)
        for name in keys_of(summary):
            codes, found = pd.factorize(summary[name], use_na_sentinel=False)
            levels = self._levels[name]
            merged = [levels.setdefault(_comparable(value), len(levels)) for value in found]
            self._codes[name] = np.array(merged)[codes]

    def value(self, given: Mapping[str, str], number: Mapping[str, Any]) -> Value:
        """Our side of one printed number."""
        measure = self._measure(number["measure"])
        row = self._summary.iloc[self._position(given, measure)]
        count = row[columns.count_of(measure, list(row.index))]
        if measure.startswith(SHARE):
            ours = self._share(row, measure.removeprefix(SHARE))
            mcse = math.sqrt(ours * (1 - ours) / count) if count else math.nan
        else:
            ours, mcse = float(row[measure]), float(row.get(measure + columns.MCSE, math.nan))
        if math.isnan(ours):
            raise _NotFound(f"{UNMATCHED}: that row has no {measure}; {row['n_failed']} failed.")
        # The paper's count of replicates is NaN if it is not known, and so is then its MCSE.
        scale, theirs = number["scale"], number["replicates"]
        published_mcse = rescaled_mcse(mcse, count, theirs)
        printed = number["published"] / scale
        if describe(measure).share and 0 <= printed <= 1:
            # A share near 0 or 1 has too small an MCSE of its own; the two together say more.
            pooled = printed
            if not math.isnan(theirs):
                pooled = (count * ours + theirs * printed) / (count + theirs)
            published_mcse = math.sqrt(pooled * (1 - pooled) / theirs)
            mcse = mcse or math.sqrt(pooled * (1 - pooled) / count)
        notes = [number["note"], *_cautions(row, mcse)]
        return Value(
            scale * ours,
            scale * mcse,
            note=" ".join(filter(None, notes)),
            published_mcse=scale * published_mcse,
        )

    def _measure(self, written: str) -> str:
        """The summary's column for a measure as the user wrote it."""
        names = list(self._summary.columns)
        if written.startswith(SHARE) and columns.find("shares", names):
            return written
        at = columns.probability_of(written.lower())
        spellings = [written, written.lower(), *([columns.at_probability(*at)] if at else [])]
        offered = [*columns.measures_in(names), *columns.DESCRIPTIVES]
        for spelling in spellings:
            if columns.find(spelling, names) in offered:
                return str(columns.find(spelling, names))
        if at is not None:
            setting = {columns.QUANTILE: "quantiles", columns.REJECT: "alpha"}
            needs = setting.get(at[0], "null_cells, and in alpha")
            raise _NotFound(f"{UNMATCHED}: for {written}, run the study with {at[1]:g} in {needs}.")
        valued = [name for name in offered if self._summary[name].notna().any()]
        raise _NotFound(f"{UNMATCHED}: measure={written} is not {checks.one_of(written, valued)}.")

    def _position(self, given: Mapping[str, str], measure: str) -> int:
        chosen = np.ones(len(self._summary), dtype=bool)
        for name, text in given.items():
            levels = self._levels[name]
            if _comparable(text) not in levels:
                shown = _shown(_comparable(text))
                raise _NotFound(
                    f"{UNMATCHED}: the study has no {name}={shown}, only {_listed(levels)}."
                )
            chosen &= self._codes[name] == levels[_comparable(text)]
        if not chosen.any():
            raise _NotFound(f"{UNMATCHED}: no row of the summary has these values together.")
        if "parameter" not in given and not measure.startswith(SHARE):
            # A parameter that never has this measure, as `statistic` has no rejection rate.
            parameters = self._codes["parameter"]
            possible = chosen & np.isin(parameters, parameters[self._summary[measure].notna()])
            chosen = possible if possible.any() else chosen
        positions = np.flatnonzero(chosen)
        if len(positions) > 1:
            open_keys = [
                f"{name} ({_listed(list(self._levels[name])[code] for code in codes[positions])})"
                for name, codes in self._codes.items()
                if len(np.unique(codes[positions])) > 1
            ]
            which = " and ".join(open_keys)
            raise _NotFound(f"{AMBIGUOUS}: it could be {len(positions)} rows. Say which {which}.")
        return int(positions[0])

    def _share(self, row: pd.Series, value: str) -> float:
        text = row[columns.find("shares", row.index)]
        if not (isinstance(text, str) and text and value.lstrip("-").isdecimal()):
            return math.nan
        return json.loads(text).get(str(int(value)), 0.0)


def _cautions(row: pd.Series, mcse: float) -> list[str]:
    """What weakens a verdict on this row."""
    dominated = columns.find("dominated", row.index)
    conditions = {
        "Ours has no MCSE, so only rounding is allowed for.": math.isnan(mcse),
        "A few replicates dominate this row, so the MCSE may be too small.": (
            dominated is not None and pd.notna(row[dominated]) and row[dominated]
        ),
        f"{row['n_failed']:,} of our replicates failed, and are left out.": row["n_failed"] > 0,
    }
    return [text for text, holds in conditions.items() if holds]
