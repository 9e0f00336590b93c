"""The fits that failed or warned, counted from a summary."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from simstudy.measures.cell import DOMINATED
from simstudy.report.formats.numbers import Column, as_text, significant
from simstudy.report.study.names import Namer
from simstudy.report.study.summaries import factors_of

_MOST_CELLS = 10
_MOST_REASONS = 10


class Account(NamedTuple):
    """The number of fits, and the tables of those that failed or warned."""

    fits: int
    totals: Sequence[Column] = ()
    reasons: Sequence[Column] = ()
    worst: Sequence[Column] = ()


def count_fits(summary: pd.DataFrame) -> pd.DataFrame:
    """A row per cell and estimator, with `n_fits`. The summary repeats these for each parameter."""
    keys = ["cell", *factors_of(summary), "estimator"]
    counts = ["n_ok", "n_failed", "n_warned", "failures", "warnings"]
    rows = summary.reindex(columns=[*keys, "parameter", *counts])
    # A parameter that some replicates lack has a smaller n_ok than the estimator itself.
    best = rows.sort_values("n_ok", ascending=False, kind="stable").drop_duplicates(keys)
    best = best.sort_index().fillna(dict.fromkeys(counts[:3], 0))
    best = best.astype(dict.fromkeys(counts[:3], int))
    return best.assign(n_fits=best["n_ok"] + best["n_failed"])


def percent(part: float, whole: float) -> str:
    """A share that shows as 100% only if it is."""
    share = 100 * part / max(whole, 1)
    return f"{significant(share, 2 if share < 99 else 6)}%"


def account(fits: pd.DataFrame, namer: Namer) -> Account:
    """Counts by estimator and by reason, and the cells with the most failures."""
    by_estimator = fits.groupby("estimator", sort=False, observed=True)
    sums = by_estimator[["n_fits", "n_failed", "n_warned"]].sum()
    if not sums[["n_failed", "n_warned"]].any(axis=None):
        return Account(sums["n_fits"].sum())
    shares = [percent(*pair) for pair in zip(sums["n_failed"], sums["n_fits"], strict=True)]
    totals = [
        Column("Estimator", [namer.estimator(as_text(name)) for name in sums.index], False),
        _counts("Fits", sums["n_fits"]),
        _counts("Failed", sums["n_failed"]),
        Column("Share failed", shares, True),
        _counts("Warned", sums["n_warned"]),
    ]
    several = fits["n_failed"].any() and fits["cell"].nunique() > 1
    worst = _worst_cells(fits, namer) if several else []
    return Account(sums["n_fits"].sum(), totals, _reasons(fits, namer), worst)


def _counts(header: str, values: "pd.Series | list[int]") -> Column:
    return Column(header, [f"{value:,}" for value in values], True)


def _reasons(fits: pd.DataFrame, namer: Namer) -> list[Column]:
    rows = []
    for column, outcome in (("failures", "failed"), ("warnings", "warned")):
        for estimator, texts in fits.groupby("estimator", sort=False, observed=True)[column]:
            reasons: Counter[str] = Counter()
            for text, cells in texts.value_counts().items():
                reasons.update({why: count * cells for why, count in json.loads(text).items()})
            for about_a_row in DOMINATED.values():
                del reasons[about_a_row]
            listed = reasons.most_common(_MOST_REASONS)
            if rest := reasons.total() - sum(count for _, count in listed):
                listed.append(("all remaining reasons", rest))
            name = namer.estimator(as_text(estimator))
            rows += [(name, outcome, reason, count) for reason, count in listed]
    if not rows:
        return []
    *texts_by_column, counts = map(list, zip(*rows, strict=True))
    headers = ("Estimator", "Outcome", "Reason")
    columns = [Column(h, t, False) for h, t in zip(headers, texts_by_column, strict=True)]
    return [*columns, _counts("Fits", counts)]


def _worst_cells(fits: pd.DataFrame, namer: Namer) -> list[Column]:
    share = (fits["n_failed"] / fits["n_fits"])[fits["n_failed"] > 0]
    worst = fits.loc[share.nlargest(_MOST_CELLS).index]
    varying = [name for name in factors_of(fits) if fits[name].nunique(dropna=False) > 1]
    columns = [
        Column(namer.factor(name), [namer.level(name, as_text(v)) for v in worst[name]], False)
        for name in ("cell", *varying, "estimator")
    ]
    failed = [f"{a:,} of {b:,}" for a, b in zip(worst["n_failed"], worst["n_fits"], strict=True)]
    return [*columns, Column("Failed", failed, True)]
